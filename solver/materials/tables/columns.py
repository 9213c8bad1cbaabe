"""Accounts for every column of numbers: as a value, as the axis of one, or as known to add nothing."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from modeatlas.solver.errors import InputError, shown
from modeatlas.solver.materials.tables.axes import Axes
from modeatlas.solver.materials.tables.blocks import DataBlock
from modeatlas.solver.materials.tables.rows import FORMULA, NOT_MEASURED, cell_number, read_cell
from modeatlas.solver.materials.tables.signs import sign_of_loss
from modeatlas.solver.materials.tables.titles import AXES, HOW_TO_STATE, LOSSES, PARTS, VALUES, TitledColumn
from modeatlas.solver.materials.tables.units import INVERSE_LENGTHS


class Measurement(NamedTuple):
    wavelength: float
    value: float
    line: int
    block: int


def read_samples(
    blocks: list[DataBlock], stated_unit: str | None, notes: list[str], loss_only: bool
) -> dict[str, list[Measurement]]:
    """The values of n and k, or of Re ε and Im ε, by role. The imaginary part may be missing."""
    _check_decimal_mark(blocks)
    for block in blocks:
        _set_aside_row_numbers(block)
        if any(column.role in PARTS and not column.offset for column in block.columns):
            block.columns = [
                c._replace(role="aside") if c.offset else c for c in block.columns
            ]  # n - 1 beside n
    label = _choose_label(blocks)
    samples: dict[str, list[Measurement]] = defaultdict(list)
    # α is read only if it is the only word on the loss.
    roles = VALUES[:-1] if _has_values(blocks, ("k", "eps_im"), label) else VALUES
    unknown = []
    for number, block in enumerate(blocks):
        used = [p for p, column in enumerate(block.columns) if column.role in roles and column.label == label]
        _check_distinct([block.columns[position] for position in used])
        axes = Axes(block, used, stated_unit, notes)
        for position in used:
            _collect(block, number, position, axes, samples, notes)
        for position, column in enumerate(block.columns):
            is_other_sample = column.role in VALUES and column.label != label and column.role in roles
            if (column.role in (None, "extra") or is_other_sample) and _is_numeric(block, position):
                unknown.append((column, position))
                if column.role is None:
                    _check_not_an_axis(block, position, axes)
    chosen = _choose_quantity(samples, [column.title for column, _ in unknown], loss_only)
    if chosen[-1] in PARTS:
        left_out = (c.title for block in blocks for c in block.columns if c.role == "other loss")
        notes += [f"{shown(title)} is not used, since columns chooses no loss" for title in left_out]
    for column, position in unknown:
        name = shown(column.title) if column.title else f"column {position + 1}, which has no title,"
        if chosen[-1] in PARTS:
            raise InputError(
                f"the columns are ambiguous: {name} is not known, and may hold the loss. {HOW_TO_STATE}"
            )
        if column.role != "extra":
            notes.append(f"{name} is not used")
    used_blocks = {sample.block for role in chosen for sample in samples[role]}
    for number, block in enumerate(blocks):
        if number not in used_blocks and any(s.block == number for some in samples.values() for s in some):
            notes.append(f"the table at line {min(block.rows)} is not used, since another gives {chosen[0]}")
    return {role: samples[role] for role in chosen}


def _check_decimal_mark(blocks: list[DataBlock]) -> None:
    """With both marks in use, one of them may separate thousands."""
    first: dict[str, str] = {}
    for block in blocks:
        read = [p for p, column in enumerate(block.columns) if column.role in (*AXES, *VALUES)]
        for line, cells in block.rows.items():
            for cell in (cells[position] for position in read if position < len(cells)):
                for mark in ".,":
                    if mark in cell and mark not in first and cell_number(cell) is not None:
                        first[mark] = f"{shown(cell)} on line {line}"
    if len(first) > 1:
        raise InputError(
            f"the decimal mark is ambiguous: {first['.']} has a point and {first[',']} a comma. "
            "Use one of them throughout, and no thousands separator."
        )


def _set_aside_row_numbers(block: DataBlock) -> None:
    """A first column of distinct whole numbers, titled "index", "No." or nothing, as pandas writes it."""
    first, *others = block.columns
    cells = block.cells(0)
    is_free = first.role is None or (first.role == "n" and any(other.role == "n" for other in others))
    is_whole = all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)
    if is_free and is_whole and (not first.title or set(cells) <= set(map(str, range(len(cells) + 1)))):
        block.columns[0] = first._replace(role="aside")


def _is_numeric(block: DataBlock, position: int) -> bool:
    return any(
        cell_number(cell) is not None or FORMULA.match(cell) or re.match(r"[<>~≈(]? ?\d*\.\d", cell)
        for cell in block.cells(position)
    )


def _has_values(blocks: list[DataBlock], roles: tuple[str, ...], label: str) -> bool:
    return any(
        column.role in roles and column.label == label and _is_numeric(block, position)
        for block in blocks
        for position, column in enumerate(block.columns)
    )


def _choose_label(blocks: list[DataBlock]) -> str:
    """The sample to read: that of the plain titles, or else the only one."""
    every = [column for block in blocks for column in block.columns]
    columns = [c for c in every if c.role in PARTS] or [c for c in every if c.role in LOSSES]
    labels = {column.label: column.title for column in columns}
    if len(labels) > 1 and "" not in labels:
        raise InputError(
            f"the columns are ambiguous: {shown(list(labels.values()))} are of different samples. "
            + HOW_TO_STATE
        )
    return "" if "" in labels else next(iter(labels), "")


def _check_distinct(columns: list[TitledColumn]) -> None:
    roles = [column.role for column in columns]
    for role in VALUES:
        if roles.count(role) > 1:
            raise InputError(
                f"the columns are ambiguous: {roles.count(role)} of them hold {role}. {HOW_TO_STATE}"
            )


def _check_not_an_axis(block: DataBlock, position: int, axes: Axes) -> None:
    """An unknown column that stands between a value and its axis may be that value's own axis."""
    column, numbers = block.columns[position], _numbers(block, position)
    is_sorted = numbers in (sorted(set(numbers)), sorted(set(numbers), reverse=True))
    for value, axis in axes.of.items():
        if numbers and min(numbers) > 0 and any(axis < other < position < value for other in axes.of):
            known = _numbers(block, axis)
            is_alike = min(numbers) <= max(known, default=0) and max(numbers) >= min(known, default=0)
            if is_sorted or is_alike or column.unit:
                raise InputError(
                    f"the columns are ambiguous: column {position + 1}, {shown(column.title)}, is not known, "
                    f"and may be the axis of {shown(block.columns[value].title)}. {HOW_TO_STATE}"
                )


def _numbers(block: DataBlock, position: int) -> list[float]:
    return [number.real for cell in block.cells(position) if (number := cell_number(cell)) is not None]


def _collect(
    block: DataBlock,
    number: int,
    position: int,
    axes: Axes,
    samples: dict[str, list[Measurement]],
    notes: list[str],
) -> None:
    column = block.columns[position]
    assert column.role is not None
    cells = {
        line: cell
        for line, cell in zip(block.rows, block.cells(position), strict=True)
        if not NOT_MEASURED.fullmatch(cell) and not axes.is_padding(position, line, cell)
    }
    if not cells:
        notes.append(f"the column {shown(column.title)} is empty, and counts as absent")
    is_complex = column.role in PARTS and any(re.search("[ijIJ]", cell) for cell in cells.values())
    if column.role == "alpha" and cells and column.unit is None:
        raise InputError(f'the unit of {shown(column.title)} is ambiguous. Name it, as in "alpha (1/cm)".')
    imag: list[Measurement] = []
    for line, cell in cells.items():
        wavelength, value = axes.wavelength(position, line), read_cell(line, column.title, cell)
        if column.offset:
            value = complex(column.offset + column.sign * value.real, value.imag)
        if value.imag and not is_complex:
            raise InputError(f"line {line}: {column.title} = {shown(cell)} must be real.")
        if column.role == "n" and value.real < 0:
            raise InputError(
                f"line {line}: n = {value.real:g} is negative, and ε = n² loses its sign. "
                "If the column holds ε, name it eps1; describe a negative index by ε and μ."
            )
        if column.role == "alpha":  # of the intensity: α = 4πk/λ
            k = value.real * INVERSE_LENGTHS[column.unit or ""] * wavelength / (4 * np.pi)
            samples["k"].append(Measurement(wavelength, k, line, number))
            continue
        part = samples[column.role] if column.role in PARTS else imag
        part.append(Measurement(wavelength, value.real, line, number))
        if is_complex:
            imag.append(Measurement(wavelength, value.imag, line, number))
    if imag:
        if sign_of_loss(block, column, [sample.value for sample in imag], notes) < 0:
            imag = [sample._replace(value=0 - sample.value) for sample in imag]
        samples[PARTS.get(column.role, column.role)] += imag


def _choose_quantity(
    samples: dict[str, list[Measurement]], unknown: list[str], loss_only: bool
) -> tuple[str, ...]:
    if loss_only and (losses := [imag for imag in PARTS.values() if imag in samples]):
        return (losses[0],)
    for real, imag in PARTS.items():
        if real in samples and imag in samples:
            return real, imag
    if samples and set(PARTS.values()).isdisjoint(samples):
        return (next(real for real in PARTS if real in samples),)
    others = f" Not known: {shown(unknown)[1:-1]}." if unknown else ""
    raise InputError(
        f"the columns are ambiguous: it gives {' and '.join(samples) or 'no values'}, but a material "
        f"needs n (with k) or eps1 (with eps2).{others} {HOW_TO_STATE}"
    )
