"""`modeatlas verify`."""

from math import prod

import click

from modeatlas.workflows.cli import EXIT_INCOMPLETE, note
from modeatlas.workflows.cli.options import atlas_argument, studies_option

_MAX_LISTED = 20


@click.command()
@atlas_argument
@studies_option
@click.option(
    "--recount",
    type=click.IntRange(min=0),
    default=200,
    show_default=True,
    metavar="N",
    help="Solve this many points of each study alone, drawn at random.",
)
@click.option("--quick", is_flag=True, help="Do not solve every block again.")
@click.option("--read-only", is_flag=True, help="Only report damage: mark nothing for repair.")
@click.pass_context
def command(
    context: click.Context, store: str, names: tuple[str, ...], recount: int, quick: bool, read_only: bool
) -> None:
    """Check every checksum, and every block against its points. The next run mends what is damaged."""
    from modeatlas.pipeline.store.catalog import Catalog, LostCatalog
    from modeatlas.pipeline.store.folder import open_folder
    from modeatlas.pipeline.store.group import open_group
    from modeatlas.pipeline.store.lock import locked
    from modeatlas.pipeline.store.rebuild import find_or_rebuild
    from modeatlas.pipeline.store.verify import mark_for_repair, verify
    from modeatlas.solver.errors import InputError
    from modeatlas.workflows.display import ProgressDisplay, counted, table

    folder = open_folder(store)
    try:
        catalog = Catalog.read(folder)
    except LostCatalog as lost:
        if read_only:
            raise OSError(f"{lost} Leave out --read-only for that.") from None
        with locked(folder, note) as token:
            find_or_rebuild(folder.fenced(token), note)
        catalog = Catalog.read(folder)
    groups = [open_group(catalog, name) for name in catalog.select(names)]
    with ProgressDisplay(eager=True) as display:
        display.begin(sum(prod(group.layout.shape) for group in groups))
        results = [verify(group, recount, quick=quick, advance=display.advance) for group in groups]
    rows = [(found.group.name, found.checked, found.recounted, len(found.faults)) for found in results]
    click.echo(table(("study", "blocks checked", "points recounted", "faults"), rows))
    faults = [fault for found in results for fault in found.faults]
    for fault in faults[:_MAX_LISTED]:
        click.echo(fault)
    if len(faults) > _MAX_LISTED:
        click.echo(f"and {len(faults) - _MAX_LISTED:,} more")
    lacking = sum(found.lacking for found in results)
    if not faults:
        unfinished = f" {counted(lacking, 'point')} not complete: see `modeatlas status`." if lacking else ""
        click.echo(f"Nothing is damaged.{unfinished}")
    elif not read_only:
        try:
            mark_for_repair(catalog.folder, [found for found in results if found.faults])
            click.echo("The damage is marked. `modeatlas run` with the same study file mends it.")
        except (InputError, OSError) as error:
            note(f"The damage could not be marked for repair: {error}")
    context.exit(EXIT_INCOMPLETE if faults or lacking or not groups else 0)
