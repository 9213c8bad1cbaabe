"""`modeatlas plot`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from modeatlas.workflows.cli import EXIT_INCOMPLETE, note
from modeatlas.workflows.cli.options import atlas_argument, studies_option
from modeatlas.workflows.cli.selections import read_selections, select_option
from modeatlas.workflows.figure_files import FORMATS, check_folder, journal_style, save_figure

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

# Draws a named study into a figure, or into a new one, and returns that.
Drawing = Callable[[str, "xr.Dataset", Any], Any]

_SUFFIXES = (*FORMATS, "eps", "jpg", "jpeg", "tif", "tiff", "webp")
_MOST_IN_ONE_FILE = 12
# The options that each kind of figure takes.
_OPTIONS = {"modes": ("quantity", "x", "y", "color"), "fields": ("component", "plane"), "search": ("sheet",)}


@click.command()
@atlas_argument
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    type=click.Path(path_type=Path),
    help="A folder, for one file a study, or one file such as modes.pdf. Default: ATLAS's name + -figures.",
)
@studies_option
@click.option(
    "--kind", default="modes", show_default=True, type=click.Choice(list(_OPTIONS), case_sensitive=False)
)
@select_option
@click.option(
    "--quantity", metavar="NAME", help="What to show, such as neff, neff.imag, beta^2, loss or count."
)
@click.option("-x", "--x", metavar="NAME", help="The horizontal axis.")
@click.option("-y", "--y", metavar="NAME", help="The vertical axis. Two swept axes make a map.")
@click.option("--color", metavar="NAME", help="A quantity, or `branch` for a colour for each mode.")
@click.option("--component", metavar="NAME", help="For fields: E, H, or one component such as Ez.")
@click.option("--plane", metavar="xy|xz|yz", help="For fields: a plane in place of a line.")
@click.option("--sheet", metavar="WORD", help="For a search: outgoing, decaying or growing.")
@click.option("--format", "suffix", type=click.Choice(FORMATS, case_sensitive=False), help="Default: png.")
@click.option("--dpi", default=200, show_default=True, type=click.IntRange(30, 1200), metavar="N")
@click.pass_context
def command(
    context: click.Context,
    store: str,
    output: Path | None,
    names: tuple[str, ...],
    kind: str,
    selections: tuple[str, ...],
    suffix: str | None,
    dpi: int,
    **options: str | None,
) -> None:
    """Draw each study of an atlas: its modes, one mode's fields, or the search at one point."""
    from modeatlas.pipeline.store.catalog import Catalog
    from modeatlas.pipeline.store.folder import open_folder
    from modeatlas.pipeline.store.group import open_group
    from modeatlas.pipeline.store.reading import open_result
    from modeatlas.pipeline.store.survey import survey
    from modeatlas.solver.errors import InputError
    from modeatlas.workflows.display import counted

    catalog = Catalog.read(open_folder(store))
    groups = [open_group(catalog, name) for name in catalog.select(names)]
    if not groups:
        raise InputError(f"{store} holds no study yet.")
    draw = _drawing(kind, options, selections)
    output = output or Path(f"{Path(catalog.folder.location).stem}-figures")
    one_file = _is_file(output, suffix, catalog.folder.location, len(groups))
    studies = {group.name: open_result(group) for group in groups}
    with journal_style():
        # Every figure is made before any is saved, so that a refusal leaves nothing written.
        if one_file and len(studies) > 1:
            files = {output: _stacked(studies, draw)}
        else:
            ending = f"-{kind}" * (kind != "modes") + f".{suffix or 'png'}"
            paths = [output if one_file else output / f"{name}{ending}" for name in studies]
            files = {
                path: draw(name, ds, None) for path, (name, ds) in zip(paths, studies.items(), strict=True)
            }
        for path, figure in files.items():
            save_figure(figure, path, dpi)
            click.echo(f"Drew {path}")
    if lacking := sum(survey(group).lacking for group in groups):
        note(f"{counted(lacking, 'point')} not complete: see `modeatlas status {store}`.")
        context.exit(EXIT_INCOMPLETE)


def _drawing(kind: str, options: dict[str, str | None], selections: tuple[str, ...]) -> Drawing:
    from modeatlas.pipeline.analysis.holding import check_coordinates
    from modeatlas.solver.errors import InputError, refusal

    given = {key: value for key, value in options.items() if value is not None}
    for key in given.keys() - set(_OPTIONS[kind]):
        owner = next(other for other, keys in _OPTIONS.items() if key in keys)
        raise refusal(f"--{key}", given[key], f"belongs to --kind {owner}")
    where = read_selections(selections)

    def draw(name: str, ds: "xr.Dataset", into: Any) -> Any:
        method = getattr(ds.atlas, "plot" if kind == "modes" else f"plot_{kind}")
        try:
            check_coordinates(ds, where)
            return method(**given, **where, ax=into).figure
        except InputError as error:
            raise InputError(f"study [{name}]: {error}") from None

    return draw


def _is_file(output: Path, suffix: str | None, atlas: str, studies: int) -> bool:
    """Whether the output names one file and not a folder. Refuses what could not be written."""
    from modeatlas.solver.errors import refusal

    ending = output.suffix.lower().lstrip(".")
    is_file = bool(ending) and not output.is_dir()
    rules = (
        (not output.resolve().is_relative_to(atlas), "lies inside the atlas"),
        (not is_file or ending in _SUFFIXES, f"must be a folder, or end in .{', .'.join(_SUFFIXES)}"),
        (not is_file or suffix in (None, ending), f"does not end as --format {suffix} asks"),
        (
            not is_file or studies <= _MOST_IN_ONE_FILE,
            f"one file takes up to {_MOST_IN_ONE_FILE} studies; give a folder, or choose with --study",
        ),
    )
    for holds, rule in rules:
        if not holds:
            raise refusal("output", str(output), rule, "-o figures")
    check_folder(output.parent if is_file else output, output)
    return is_file


def _stacked(studies: dict[str, "xr.Dataset"], draw: Drawing) -> "Figure":
    """One figure with a row for each study."""
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(9.5, 4.6 * len(studies)), layout="constrained")
    for row, (name, ds) in zip(
        figure.subfigures(len(studies), squeeze=False).flat, studies.items(), strict=True
    ):
        row.suptitle(name, fontweight="bold")
        draw(name, ds, row)
    return figure
