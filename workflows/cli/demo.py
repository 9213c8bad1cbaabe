"""`modeatlas demo`."""

from pathlib import Path

import click

from modeatlas.workflows.cli import EXIT_INCOMPLETE, note
from modeatlas.workflows.cli.options import workers_option
from modeatlas.workflows.figure_files import FORMATS, check_folder, journal_style, save_figure
from modeatlas.workflows.gallery import WORKFLOWS


@click.command()
@click.argument(
    "name", default="paper", metavar="[WORKFLOW]", type=click.Choice(WORKFLOWS, case_sensitive=False)
)
@click.option(
    "-o",
    "--output",
    "folder",
    default="modeatlas-demo",
    show_default=True,
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Where atlas.zarr and the figures go.",
)
@workers_option
@click.option(
    "--points", type=click.IntRange(min=4), metavar="N", help="At most N values on each continuous axis."
)
@click.option("--format", "suffix", default="png", type=click.Choice(FORMATS, case_sensitive=False))
@click.option("--overwrite", is_flag=True, help="Discard the stored results of this workflow's studies.")
@click.pass_context
def command(
    context: click.Context,
    name: str,
    folder: Path,
    workers: int | None,
    points: int | None,
    suffix: str,
    overwrite: bool,
) -> None:
    """Run a worked study into DIR/atlas.zarr, draw its figures and print its headline numbers.

    \b
    paper               the paper's four dispersion figures (the default)
    zero-dispersion     where a telecom fiber's dispersion vanishes
    gold-film           long- and short-range plasmons
    whispering-gallery  Q of a silica sphere against radius and order
    oxide-leakage       loss of a silicon film through its buried oxide
    antiresonant-tube   loss of a hollow glass tube against wavelength
    nanoshell           plasmons of a gold shell against its thickness
    graphene-plasmon    graphene's plasmon against its Fermi level
    lithium-niobate     second-harmonic phase matching in a thin film
    """
    from modeatlas.pipeline.store.reading import open_atlas
    from modeatlas.workflows.gallery.listing import analysis_of, studies_of, study_file
    from modeatlas.workflows.running import run_studies

    check_folder(folder, folder)
    store, studies = folder / "atlas.zarr", studies_of(name, points)
    click.echo(f"Running {study_file(name)}")
    if not run_studies(studies, store, workers, overwrite=overwrite):
        note(f"Nothing was analysed. `modeatlas plot {store}` marks the points that are not complete.")
        context.exit(EXIT_INCOMPLETE)
    atlas = open_atlas(store)
    with journal_style():
        analysis = analysis_of(name)
        for title, figure in analysis.figures(atlas).items():
            save_figure(figure, path := folder / f"{title}.{suffix}")
            click.echo(f"Drew {path}")
    for quantity, value in analysis.headlines(atlas).items():
        click.echo(f"{quantity}: {value:.7g}")
