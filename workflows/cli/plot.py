"""`modeatlas plot`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from modeatlas.workflows.cli import EXIT_INCOMPLETE, note
from modeatlas.workflows.cli.options import atlas_argument, studies_option
from modeatlas.workflows.figure_files import FORMATS, check_folder, journal_style, save_figure

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_SUFFIXES = (*FORMATS, "eps", "jpg", "jpeg", "tif", "tiff", "webp")
_MOST_IN_ONE_FILE = 12
# The options that each kind of figure takes.
_OPTIONS = {"modes": ("quantity", "x", "y", "color"), "fields": ("component", "plane"), "search": ()}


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
@click.option(
    "--select", "selections", multiple=True, metavar="NAME=VALUE", help="Hold a coordinate. May be repeated."
)
@click.option(
    "--quantity", metavar="NAME", help="What to show, such as neff, neff.imag, beta^2, loss or count."
)
@click.option("-x", "--x", metavar="NAME", help="The horizontal axis.")
@click.option("-y", "--y", metavar="NAME", help="The vertical axis. Two swept axes make a map.")
@click.option("--color", metavar="NAME", help="A quantity, or `branch` to name each curve.")
@click.option("--component", metavar="NAME", help="For fields: E, H, or one component such as Ez.")
@click.option("--plane", metavar="xy|xz|yz", help="For fields: a plane in place of a line.")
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
    from modeatlas.pipeline.store.reading import open_dataset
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
    with journal_style():
        import matplotlib

        figures = {}
        # Every figure is made before any is saved, so that a refusal leaves nothing written.
        with matplotlib.rc_context({"figure.max_open_warning": 0}):
            for group in groups:
                try:
                    figures[group.name] = draw(open_dataset(group))
                except InputError as error:
                    raise InputError(f"study [{group.name}]: {error}") from None
        if one_file:
            files = {output: _stacked(figures, dpi)}
        else:
            files = {output / f"{name}.{suffix or 'png'}": figure for name, figure in figures.items()}
        for path, figure in files.items():
            save_figure(figure, path, dpi)
            click.echo(f"Drew {path}")
    if lacking := sum(survey(group).lacking for group in groups):
        note(f"{counted(lacking, 'point')} not complete: see `modeatlas status {store}`.")
        context.exit(EXIT_INCOMPLETE)


def _drawing(
    kind: str, options: dict[str, str | None], selections: tuple[str, ...]
) -> Callable[["xr.Dataset"], Any]:
    from modeatlas.solver.errors import refusal

    given = {key: value for key, value in options.items() if value is not None}
    for key in given.keys() - set(_OPTIONS[kind]):
        owner = next(other for other, keys in _OPTIONS.items() if key in keys)
        raise refusal(f"--{key}", given[key], f"belongs to --kind {owner}")
    where = {}
    for text in selections:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise refusal("--select", text, "must be NAME=VALUE", "--select order=1")
        where[name] = value

    def draw(ds: "xr.Dataset") -> Any:
        from modeatlas.pipeline.figures.view import check_coordinates

        check_coordinates(ds, where)
        method = {"modes": ds.atlas.plot, "fields": ds.atlas.plot_fields, "search": ds.atlas.plot_search}[
            kind
        ]
        return method(**given, **where).figure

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


def _stacked(figures: dict[str, "Figure"], dpi: int) -> "Figure":
    """One figure as it is; several as pictures, one above the other under their names."""
    import numpy as np
    from matplotlib import pyplot

    if len(figures) == 1:
        return next(iter(figures.values()))
    pictures = []
    for name, figure in figures.items():
        figure.set_dpi(dpi)
        figure.suptitle(name, fontweight="bold")
        figure.canvas.draw()
        pictures.append(np.array(figure.canvas.buffer_rgba()))  # type: ignore[attr-defined]
        pyplot.close(figure)
    width = max(picture.shape[1] for picture in pictures)
    padded = [
        np.pad(one, ((0, 0), (0, width - one.shape[1]), (0, 0)), constant_values=255) for one in pictures
    ]
    sheet = pyplot.figure(dpi=dpi)
    sheet.figimage(np.concatenate(padded), resize=True)
    return sheet
