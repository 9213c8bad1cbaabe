"""Arguments that several commands take."""

import click

atlas_argument = click.argument("store", metavar="ATLAS")
workers_option = click.option(
    "--workers",
    type=int,
    metavar="N",
    help="Worker processes to start. Default: one for each core granted. 0: work in this process.",
)
studies_option = click.option(
    "--study", "names", multiple=True, metavar="NAME", help="Only this study. May be repeated."
)
