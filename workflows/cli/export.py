"""`modeatlas export`."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING

import click

from modeatlas.workflows.cli import EXIT_INCOMPLETE, note
from modeatlas.workflows.cli.options import atlas_argument, studies_option

if TYPE_CHECKING:
    from modeatlas.solver.model.parameters import Array

_FORMATS = {".csv": "csv", ".nc": "netcdf", ".nc4": "netcdf"}
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SPREADSHEET_ROWS = 1_048_575


@click.command()
@atlas_argument
@click.option("-o", "--output", required=True, metavar="FILE", help="A .csv or .nc file; - prints CSV.")
@studies_option
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
@click.pass_context
def command(context: click.Context, store: str, output: str, names: tuple[str, ...], overwrite: bool) -> None:
    """Write studies as tidy CSV, one row a mode, or as netCDF. Complex values become NAME_re and NAME_im."""
    from modeatlas.pipeline.export.netcdf import write_netcdf
    from modeatlas.pipeline.export.tidy import write_csv
    from modeatlas.pipeline.store.catalog import Catalog
    from modeatlas.pipeline.store.encoding import MENDABLE, DamagedFile
    from modeatlas.pipeline.store.folder import open_folder
    from modeatlas.pipeline.store.group import open_group
    from modeatlas.solver.errors import InputError
    from modeatlas.solver.model.flags import Status
    from modeatlas.workflows.display import ProgressDisplay, counted
    from modeatlas.workflows.signals import ending_in_order

    catalog = Catalog.read(open_folder(store))
    groups = [open_group(catalog, name) for name in catalog.select(names)]
    if not groups:
        raise InputError(f"{store} holds no study yet.")
    studies = f"[{groups[0].name}]" if len(groups) == 1 else f"{len(groups):,} studies"
    path, lacking = Path(output), 0
    file_format = "csv" if output == "-" else _check_output(path, catalog.folder.location, overwrite)
    # A bar would be drawn over a table that goes to the same terminal.
    display = ProgressDisplay(not (output == "-" and sys.stdout.isatty()), eager=True)

    def on_block(status: "Array") -> None:
        nonlocal lacking
        lacking += int((status != Status.COMPLETE).sum())
        display.advance(status.size)

    try:
        with ending_in_order("The export is not finished."), display:
            display.begin(sum(prod(group.layout.shape) for group in groups))
            if output == "-":
                rows = write_csv(groups, sys.stdout.buffer, on_block)
            elif file_format == "csv":
                with _whole_or_not(path) as partial, partial.open("wb") as file:
                    rows = write_csv(groups, file, on_block)
            else:
                with _whole_or_not(path) as partial:
                    write_netcdf(groups, partial, on_block)
    except DamagedFile as damage:
        raise OSError(f"{damage}. {MENDABLE}") from None
    if file_format == "netcdf":
        click.echo(f"Wrote {studies} to {output}{'' if len(groups) == 1 else ', a group each'}.")
    elif output != "-":
        click.echo(f"Wrote {counted(rows, 'row')} of {studies} to {output}.")
        if rows > _SPREADSHEET_ROWS:
            note(f"A spreadsheet shows only the first {_SPREADSHEET_ROWS:,} rows.")
    if lacking:
        note(f"{counted(lacking, 'point')} not complete: see `status` in the export.")
        context.exit(EXIT_INCOMPLETE)


def _check_output(path: Path, atlas: str, overwrite: bool) -> str:
    """The format that the file's name asks for."""
    from modeatlas.solver.errors import refusal

    rules = (
        (path.suffix.lower() in _FORMATS, "must end in .csv or .nc"),
        (path.parent.is_dir(), "its folder does not exist"),
        (os.access(path.parent, os.W_OK), "its folder cannot be written"),
        (not path.is_dir(), "is a folder"),
        (not path.resolve().is_relative_to(atlas), "lies inside the atlas"),
        (overwrite or not path.exists(), "exists; give --overwrite, or another name"),
    )
    for holds, rule in rules:
        if not holds:
            raise refusal("output", str(path), rule, "-o modes.csv")
    return _FORMATS[path.suffix.lower()]


@contextmanager
def _whole_or_not(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only once it is whole."""
    from modeatlas.pipeline.store.disk import retried

    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        retried(partial.replace, path)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise OSError(f"{path} could not be written: {error.strerror}.") from None
        raise
    finally:
        if partial.exists():
            retried(partial.unlink)
