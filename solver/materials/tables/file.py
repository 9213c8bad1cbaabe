"""A material from the user's own table: delimited text, a workbook, or refractiveindex.info's YAML.

Text goes through `rows` (cells), `header`, `titles` and `stated` (what they mean), `blocks` (which rows have
which titles), `columns`, `axes` and `signs` (numbers) and `joining` (curves). Each refuses what it cannot
account for.
"""

import os
import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.text import decode, read_bytes
from modeatlas.solver.materials.measured import Curve, Formula, Measured
from modeatlas.solver.materials.tables import workbook
from modeatlas.solver.materials.tables.blocks import read_blocks
from modeatlas.solver.materials.tables.columns import read_samples
from modeatlas.solver.materials.tables.joining import join_samples
from modeatlas.solver.materials.tables.stated import Stated, read_stated
from modeatlas.solver.materials.tables.titles import LOSSES, PARTS, read_column
from modeatlas.solver.materials.tables.units import AXIS_UNITS, read_unit
from modeatlas.solver.materials.tables.vendors import as_plain_table

_OTHER_PROGRAMS = {
    b"MATLAB": "a MATLAB array, not a Woollam or SOPRA table. Write it out with writematrix",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as .xlsx or CSV",
}


class _Table(NamedTuple):
    name: str
    parts: dict[str, Curve | Formula]  # by role
    notes: list[str]
    references: str | None = None  # of a YAML file


def read_table_file(
    file: str | os.PathLike[str],
    unit: object = None,
    columns: object = None,
    worksheet: object = None,
    k_file: str | os.PathLike[str] | None = None,
) -> Measured:
    """`unit` and `columns` state what the headers do not."""
    stated_unit = read_unit(unit) if isinstance(unit, str) else None
    if unit is not None and stated_unit not in AXIS_UNITS:
        raise refusal("unit", unit, f"must be one of {', '.join(AXIS_UNITS)}")
    if not isinstance(worksheet, str | int | None) or isinstance(worksheet, bool):
        raise refusal("worksheet", worksheet, "must be a name, or a number from 1", '"Sheet2"')
    stated = Stated() if columns is None else read_stated(columns)
    table = _read(file, stated_unit, stated if k_file is None else stated.without(LOSSES), worksheet, False)
    real = "eps" if "eps" in table.parts else "n"
    source, imag, notes = f"the table {table.name}", table.parts.get(PARTS[real]), table.notes
    source += "" if table.references is None else f". {table.references}"
    if k_file is not None:
        if imag is not None:
            raise InputError(
                f'{table.name} gives a loss too. Leave out k_file, or "skip" that column in columns.'
            )
        second = _read_loss(_located(k_file, file), stated_unit, stated, worksheet)
        if (imag := second.parts.get(PARTS[real])) is None:
            raise InputError(
                f"{table.name} gives {real}, so {second.name} must give {PARTS[real]}, and does not."
            )
        source = f"{source.strip()}, with the loss from {second.name}"
        notes = [note for note in notes if "chooses no loss" not in note]
        notes += [f"for {second.name}, {note}" for note in second.notes]
    assert not isinstance(imag, Formula)
    try:
        if real not in table.parts:
            raise InputError("DATA gives no index n.")
        return Measured(table.name, source.strip(), table.parts[real], imag, real == "n", notes)
    except InputError as error:
        raise InputError(f"in {table.name}, {error}") from None


def _located(k_file: str | os.PathLike[str], file: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """A relative path may start from the current folder, as any does, or from that of the first file."""
    here, beside = os.path.expanduser(k_file), Path(os.path.expanduser(file)).parent / k_file  # noqa: PTH111
    if not os.path.isfile(beside):  # noqa: PTH113 (Path.is_file raises for a long name)
        return here
    if os.path.isfile(here) and not beside.samefile(here):  # noqa: PTH113
        raise refusal(
            "k_file", here, f"is both in the current folder and in {beside.parent}; give its whole path"
        )
    return beside


def _read_loss(
    file: str | os.PathLike[str], unit: str | None, stated: Stated, worksheet: str | int | None
) -> _Table:
    """The second file goes by its own header; without one, it is laid out as the first, with k for n."""
    if any(column.role in LOSSES for column in stated.columns):
        return _read(file, unit, stated.without((*PARTS, "aside")), worksheet, True)
    try:
        return _read(file, unit, Stated(), worksheet, True)
    except InputError:
        if stated.titles or all(column.role != "n" for column in stated.columns):
            raise
    columns = (read_column("k") if c.role == "n" else c for c in stated.without(("aside",)).columns)
    return _read(file, unit, Stated(tuple(columns)), worksheet, True)


def _read(
    file: str | os.PathLike[str],
    unit: str | None,
    stated: Stated,
    worksheet: str | int | None,
    loss_only: bool,
) -> _Table:
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    data = read_bytes(path)
    try:
        return _parse(data, path.name, unit, stated, worksheet, loss_only)
    except InputError as error:
        raise InputError(f"in {path.name}, {error}") from None


@lru_cache(maxsize=8)  # the layers of a stack name the same few files many times
def _parse(
    data: bytes, name: str, unit: str | None, stated: Stated, worksheet: str | int | None, loss_only: bool
) -> _Table:
    notes: list[str] = []

    def curves(text: str, delimiter: str | None = None) -> dict[str, Curve | Formula]:
        blocks = read_blocks(text, stated, delimiter)
        captions = {line for block in blocks for line in block.captions}
        samples = read_samples(blocks, unit, notes, loss_only)
        return {role: join_samples(role, some, captions, notes) for role, some in samples.items()}

    if data.startswith(b"PK\x03\x04"):
        title, text = workbook.worksheet_text(data, worksheet)
        try:
            label = name if worksheet is None else f"{name} ({title})"
            return _Table(label, curves(text, workbook.DELIMITER), notes)
        except InputError as error:
            raise InputError(f"worksheet {title!r}, {error}") from None
    text, _ = decode(data)
    if "\0" in text:
        known = (kind for mark, kind in _OTHER_PROGRAMS.items() if data.startswith(mark))
        raise InputError(f"the content is {next(known, 'not text. From a spreadsheet, save it as CSV')}.")
    if worksheet is not None and not loss_only:
        raise InputError("there are no worksheets, since it is not an .xlsx workbook; leave out worksheet.")
    suffix = Path(name).suffix.lower()
    if suffix in (".yml", ".yaml") or re.search(r"(?m)^DATA *:\s*-", text):
        from modeatlas.solver.materials.tables.yaml_file import read_yaml

        if unit or stated.columns:
            raise InputError("a YAML file states its own columns, in µm; leave out unit and columns.")
        parts, references = read_yaml(text, notes)
        return _Table(name, parts, notes, references)
    return _Table(name, curves(as_plain_table(text, suffix)), notes)
