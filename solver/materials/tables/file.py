"""A material from the user's own table: delimited text, a workbook, or refractiveindex.info's YAML.

Text goes through `rows` (cells), `header` and `titles` (what they mean), `blocks` (which rows have which
titles), `columns` and `axes` (numbers) and `joining` (curves). Each refuses what it cannot account for.
"""

import os
import re
from functools import lru_cache
from pathlib import Path

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.text import decode, read_bytes
from modeatlas.solver.materials.measured import Measured
from modeatlas.solver.materials.tables import workbook
from modeatlas.solver.materials.tables.blocks import read_blocks
from modeatlas.solver.materials.tables.columns import read_samples
from modeatlas.solver.materials.tables.joining import join_samples
from modeatlas.solver.materials.tables.titles import AXES, VALUES, TitledColumn, is_header, read_column
from modeatlas.solver.materials.tables.units import AXIS_UNITS, read_unit
from modeatlas.solver.materials.tables.vendors import as_plain_table

_OTHER_PROGRAMS = {
    b"MATLAB": "a MATLAB array, not a Woollam or SOPRA table. Write it out with writematrix",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as .xlsx or CSV",
}


def read_table_file(
    file: str | os.PathLike[str], unit: object = None, columns: object = None, worksheet: object = None
) -> Measured:
    """`unit` and `columns` state what the file's header does not."""
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    stated_unit = read_unit(unit) if isinstance(unit, str) else None
    if unit is not None and stated_unit not in AXIS_UNITS:
        raise refusal("unit", unit, f"must be one of {', '.join(AXIS_UNITS)}")
    if not isinstance(worksheet, str | int | None) or isinstance(worksheet, bool):
        raise refusal("worksheet", worksheet, "must be a name, or a number from 1", '"Sheet2"')
    stated = () if columns is None else _stated_columns(columns)
    data = read_bytes(path)
    try:
        return _parse(data, path.name, stated_unit, stated, worksheet)
    except InputError as error:
        raise InputError(f"in {path.name}, {error}") from None


@lru_cache(maxsize=8)  # the layers of a stack name the same few files many times
def _parse(
    data: bytes, name: str, unit: str | None, stated: tuple[TitledColumn, ...], worksheet: str | int | None
) -> Measured:
    if data.startswith(b"PK\x03\x04"):
        title, text = workbook.worksheet_text(data, worksheet)
        try:
            label = name if worksheet is None else f"{name} ({title})"
            return _from_text(text, label, unit, stated, workbook.DELIMITER)
        except InputError as error:
            raise InputError(f"worksheet {title!r}, {error}") from None
    text, _ = decode(data)
    if "\0" in text:
        known = (kind for mark, kind in _OTHER_PROGRAMS.items() if data.startswith(mark))
        raise InputError(f"the content is {next(known, 'not text. From a spreadsheet, save it as CSV')}.")
    if worksheet is not None:
        raise InputError("there are no worksheets, since it is not an .xlsx workbook; leave out worksheet.")
    suffix = Path(name).suffix.lower()
    if suffix in (".yml", ".yaml") or re.search(r"(?m)^DATA *:\s*-", text):
        from modeatlas.solver.materials.tables.yaml_file import read_yaml

        if unit or stated:
            raise InputError("a YAML file states its own columns, in µm; leave out unit and columns.")
        return read_yaml(text, name)
    return _from_text(as_plain_table(text, suffix), name, unit, stated)


def _from_text(
    text: str, name: str, unit: str | None, stated: tuple[TitledColumn, ...], delimiter: str | None = None
) -> Measured:
    notes: list[str] = []
    blocks = read_blocks(text, list(stated), delimiter)
    captions = {line for block in blocks for line in block.captions}
    samples = read_samples(blocks, unit, notes)
    real, *imag = (join_samples(role, some, captions, notes) for role, some in samples.items())
    return Measured(name, f"the table {name}", real, imag[0] if imag else None, "n" in samples, notes)


def _stated_columns(columns: object) -> tuple[TitledColumn, ...]:
    titles = columns.replace(",", " ").split() if isinstance(columns, str) else columns
    if isinstance(titles, list | tuple):
        stated = [read_column(str(title)) for title in titles]
        if is_header(stated):
            return tuple(
                column
                if column.role in (*AXES, *VALUES)
                else TitledColumn(
                    column.title, "aside" if column.title.lower() in ("skip", "") else column.role
                )
                for column in stated
            )
    rule = 'must name "wavelength" or "energy", and "n" and "k" or "eps1" and "eps2"; "skip" ignores a column'
    raise refusal("columns", columns, rule, '["wavelength", "n", "k"]')
