"""A material from the user's own table: delimited text, or refractiveindex.info's YAML."""

import os
import re
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from modeatlas.solver.errors import InputError, refusal, shown
from modeatlas.solver.input.text import decode, read_bytes
from modeatlas.solver.input.values import MAX_MAGNITUDE
from modeatlas.solver.materials.base import HBAR_C
from modeatlas.solver.materials.measured import Curve, Measured
from modeatlas.solver.materials.tables.header import AXES, PARTS, Column, is_header, read_column, read_unit
from modeatlas.solver.materials.tables.rows import HOW_TO_STATE, Block, cell_number, read_blocks

# For each quantity, its value and line number by wavelength.
_Samples = dict[str, dict[float, tuple[float, int]]]


def read_table_file(file: str | os.PathLike[str], unit: Any = None, columns: Any = None) -> Measured:
    """`unit` and `columns` state what the file's header does not."""
    path = Path(os.path.expanduser(file))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    if unit is not None and not (isinstance(unit, str) and read_unit(unit)):
        raise refusal("unit", unit, 'must be "nm", "um" or "eV"')
    stated = None if columns is None else _stated_columns(columns)
    text = decode(read_bytes(path))[0]
    if "\0" in text:
        raise InputError(f"{path} is not a text file. From a spreadsheet, save it as CSV.")
    try:
        return _parse(text, path.name, unit and read_unit(unit), stated)
    except InputError as error:
        raise InputError(f"in {path.name}, {error}") from None


@lru_cache(maxsize=8)  # the layers of a stack name the same few files many times
def _parse(text: str, name: str, unit: str | None, stated: tuple[Column, ...] | None) -> Measured:
    if name.lower().endswith((".yml", ".yaml")) or re.search(r"(?m)^DATA *:\s*-", text):
        from modeatlas.solver.materials.tables.yaml_file import read_yaml

        if unit or stated:
            raise InputError("a YAML file states its own columns, in µm; leave out unit and columns.")
        return read_yaml(text, name)
    blocks = read_blocks(text, list(stated or ()))
    _check_decimal_mark(blocks)
    samples: _Samples = defaultdict(dict)
    for block in blocks:
        _collect(block, unit, samples)
    return _material(name, samples)


def _stated_columns(columns: Any) -> tuple[Column, ...]:
    titles = columns.replace(",", " ").split() if isinstance(columns, str) else columns
    if isinstance(titles, list | tuple) and is_header(
        stated := [read_column(str(title)) for title in titles]
    ):
        return tuple(Column("", None, None) if c.title.lower() == "skip" else c for c in stated)
    rule = 'must name "wavelength" or "energy", and "n" and "k" or "eps1" and "eps2"; "skip" ignores a column'
    raise refusal("columns", columns, rule, '["wavelength", "n", "k"]')


def _check_decimal_mark(blocks: list[Block]) -> None:
    """With both marks in use, one of them may separate thousands."""
    first: dict[str, str] = {}
    for block in blocks:
        for line, cells in block.rows.items():
            for column, cell in zip(block.columns, cells, strict=False):
                for mark in ".,":
                    if column.role and mark in cell and mark not in first:
                        first[mark] = f"{shown(cell)} on line {line}"
    if len(first) > 1:
        raise InputError(
            f"the decimal mark is ambiguous: {first['.']} has a point and {first[',']} a comma. "
            "Use one of them throughout, and no thousands separator."
        )


def _collect(block: Block, stated_unit: str | None, samples: _Samples) -> None:
    columns = block.columns
    _check_columns(block)
    axes = [position for position, column in enumerate(columns) if column.role in AXES]
    for position, column in enumerate(columns):
        if column.role is None or column.role in AXES:
            continue
        # Blocks may stand side by side, each to the right of its own wavelengths.
        axis = max((p for p in axes if p < position), default=axes[0])
        unit = _unit_of(columns[axis], stated_unit)
        is_complex = any(re.search("[ijIJ]", cells[position]) for cells in block.rows.values())
        for line, cells in block.rows.items():
            if not cells[position]:
                continue
            wavelength = _wavelength(_number(cells[axis], columns[axis], line), unit, line)
            value = _number(cells[position], column, line)
            _add(samples, column.role, wavelength, value.real, line)
            if column.role in PARTS and is_complex:
                _add(samples, PARTS[column.role], wavelength, value.imag, line)
            elif value.imag:
                raise InputError(f"line {line}: {column.title} = {shown(cells[position])} must be real.")


def _check_columns(block: Block) -> None:
    columns = block.columns
    needed = max(position for position, column in enumerate(columns) if column.role) + 1
    for line, cells in block.rows.items():
        if len(cells) < needed or any(cells[len(columns) :]):
            raise InputError(
                f"the columns are ambiguous: line {line}, {shown(cells)}, does not have the "
                f"{len(columns)} cells of the header. With decimal commas, separate cells by semicolons. "
                + HOW_TO_STATE
            )
    roles = [column.role for column in columns]
    for role in (*PARTS, *PARTS.values()):
        if roles.count(role) > 1:
            raise InputError(
                f"the columns are ambiguous: {roles.count(role)} of them hold {role}. {HOW_TO_STATE}"
            )
    # An unknown column of numbers might be the loss, which must not be dropped in silence.
    if set(PARTS.values()).isdisjoint(roles):
        for column, cell in zip(columns, next(iter(block.rows.values())), strict=False):
            if column.title and not column.role and cell_number(cell) is not None:
                raise InputError(
                    f"the columns are ambiguous: {shown(column.title)} is not known. {HOW_TO_STATE}"
                )


def _unit_of(column: Column, stated: str | None) -> str:
    if stated and column.unit and stated != column.unit:
        raise InputError(
            f"the header says {column.unit} but unit = {stated!r}. Leave out unit, or correct it."
        )
    unit = stated or column.unit or ("um" if column.title.lower() == "wl" else None)
    if unit is None or (column.role == "energy" and unit != "eV"):
        raise InputError(
            f"the unit of {shown(column.title)} is ambiguous. Name nm, µm or eV in the header, as in "
            '"wavelength (nm)" or "energy (eV)", or beside the file: { file = "...", unit = "nm" }'
        )
    return unit


def _number(cell: str, column: Column, line: int) -> complex:
    value = cell_number(cell)
    if value is None or not abs(value) < MAX_MAGNITUDE:
        raise InputError(
            f"line {line}: {column.title} = {shown(cell)} is not a number. Mend or remove the row."
        )
    return value


def _wavelength(value: complex, unit: str, line: int) -> float:
    if value.imag or value.real < 1 / MAX_MAGNITUDE:
        raise InputError(f"line {line}: a wavelength or energy must be above 0, not {value:g}.")
    if unit == "eV":
        return 2 * np.pi * HBAR_C / value.real
    # Moving the decimal point gives the very number that a table in µm would hold.
    return float(f"{value.real / 1000:.15g}") if unit == "nm" else value.real


def _add(samples: _Samples, role: str, wavelength: float, value: float, line: int) -> None:
    if role == "n" and value < 0:
        raise InputError(f"line {line}: n = {value:g} is negative. If the column holds ε, name it eps1.")
    earlier, earlier_line = samples[role].setdefault(wavelength, (value, line))
    if earlier != value:
        raise InputError(
            f"lines {earlier_line} and {line} repeat the wavelength {wavelength:g} µm with different values "
            f"of {role}, {earlier:g} and {value:g}. Remove one."
        )


def _material(name: str, samples: _Samples) -> Measured:
    complete = [real for real, imag in PARTS.items() if real in samples and imag in samples]
    lossless = [real for real in PARTS if real in samples and set(PARTS.values()).isdisjoint(samples)]
    if not complete and not lossless:
        raise InputError(
            f"the columns are ambiguous: it gives {' and '.join(samples) or 'no values'}, but a material "
            f"needs n (with k) or eps1 (with eps2). {HOW_TO_STATE}"
        )
    real = (complete or lossless)[0]
    curves = []
    for role in (real, PARTS[real])[: 2 if complete else 1]:
        if len(samples[role]) < 2:
            raise InputError(f"{role} is given at one wavelength only. Add rows, or give a number instead.")
        wavelength = sorted(samples[role])
        curves.append(Curve(wavelength, [samples[role][one][0] for one in wavelength]))
    return Measured(
        name, f"the table {name}", curves[0], curves[1] if complete else None, is_index=real == "n"
    )
