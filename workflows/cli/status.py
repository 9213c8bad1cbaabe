"""`modeatlas status`."""

import click

from modeatlas.workflows.cli import EXIT_INCOMPLETE
from modeatlas.workflows.cli.options import atlas_argument, studies_option


@click.command()
@atlas_argument
@studies_option
@click.pass_context
def command(context: click.Context, store: str, names: tuple[str, ...]) -> None:
    """Show how many points of each study are complete, and why others are not. Works during a run."""
    from modeatlas.pipeline.store.catalog import Catalog
    from modeatlas.pipeline.store.folder import open_folder
    from modeatlas.pipeline.store.group import open_group
    from modeatlas.pipeline.store.lock import live_driver
    from modeatlas.pipeline.store.survey import survey
    from modeatlas.solver.model.flags import Status
    from modeatlas.workflows.display import describe_surveys

    folder = open_folder(store)
    driver = live_driver(folder)
    if driver and not Catalog.find(folder):
        click.echo(f"A run is starting: {driver}.")
        context.exit(EXIT_INCOMPLETE)
    catalog, latest = None, Catalog.read(folder)
    while not catalog or catalog.entries != latest.entries:  # a run may replace a study that is being read
        catalog = latest
        chosen = catalog.select(names) if names else list(catalog.entries)
        surveys = {name: survey(open_group(catalog, name)) for name in chosen}
        latest = Catalog.read(folder)
    click.echo(describe_surveys(surveys))
    unsound = [name for name in chosen if catalog.entries[name].state != "ready"]
    if driver:
        click.echo(f"A run is under way: {driver}.")
    elif unsound or any(found.points[Status.PENDING] for found in surveys.values()):
        click.echo("No run is under way. `modeatlas run` finishes the atlas.")
    context.exit(EXIT_INCOMPLETE if unsound or any(found.lacking for found in surveys.values()) else 0)
