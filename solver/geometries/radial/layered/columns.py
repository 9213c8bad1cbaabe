"""The solutions that one side allows, as columns of the four tangential fields at some radius.

A vector fiber of order m ≥ 1 has two columns. Where the polarizations separate, one is enough, and it
uses either (e, q) or (h, p). Columns are kept in the rows of `point.columns`.
"""

from typing import NamedTuple

from modeatlas.solver.engine.point import Point
from modeatlas.solver.numerics.arithmetic import squared, taxicab
from modeatlas.solver.numerics.dual import Dual, constant, inverse
from modeatlas.solver.numerics.jit import inlined, kernel

# Rows: the two sides as they are carried; an ε problem's two sides at its unknown layer; one for each layer.
INSIDE, OUTSIDE, FIXED_INSIDE, FIXED_OUTSIDE, SAVED = range(5)
_CANCELS = 1e-3  # a determinant below this share of its terms may have lost its digits


class Column(NamedTuple):
    """In a fiber E_z, i·H_z, i·r·H_φ and r·E_φ. In a β problem h and p are divided by β."""

    e: Dual
    h: Dual
    q: Dual
    p: Dual


@inlined
def entry(point: Point, row: int, which: int, part: int) -> Dual:
    return Dual(point.columns[row, which, part, 0], point.columns[row, which, part, 1])


@inlined
def set_entry(point: Point, row: int, which: int, part: int, value: Dual) -> None:
    point.columns[row, which, part, 0], point.columns[row, which, part, 1] = value.value, value.slope


@kernel
def load(point: Point, row: int, which: int) -> Column:
    e, h = entry(point, row, which, 0), entry(point, row, which, 1)
    return Column(e, h, entry(point, row, which, 2), entry(point, row, which, 3))


@kernel
def store(point: Point, row: int, which: int, column: Column) -> None:
    set_entry(point, row, which, 0, column.e)
    set_entry(point, row, which, 1, column.h)
    set_entry(point, row, which, 2, column.q)
    set_entry(point, row, which, 3, column.p)


@kernel
def copy_row(point: Point, source: int, target: int) -> None:
    for which in range(2):
        for part in range(4):
            set_entry(point, target, which, part, entry(point, source, which, part))


@kernel
def size_of(point: Point, row: int, which: int) -> float:
    size = 0.0
    for part in range(4):
        size += taxicab(point.columns[row, which, part, 0])
    return size


@kernel
def multiply(point: Point, row: int, which: int, factor: Dual) -> None:
    for part in range(4):
        set_entry(point, row, which, part, entry(point, row, which, part) * factor)


@kernel
def subtract_other(point: Point, row: int, which: int, factor: Dual) -> None:
    """Take a multiple of the other column from this one, which changes no determinant."""
    for part in range(4):
        rest = entry(point, row, which, part) - factor * entry(point, row, 1 - which, part)
        set_entry(point, row, which, part, rest)


@kernel
def separate(point: Point, row: int) -> None:
    """Keep the columns from turning parallel, as they would where one polarization outgrows the other.

    The least multiple that clears an entry swamps no other entry, whatever their units.
    """
    pivot, above, below = -1, 1.0, 0.0
    for part in range(4):
        first, second = squared(point.columns[row, 0, part, 0]), squared(point.columns[row, 1, part, 0])
        if second * below < above * first:
            pivot, above, below = part, second, first
    if pivot >= 0 and above > 0:
        _clear_entry(point, row, 1, pivot)


@kernel
def _clear_entry(point: Point, row: int, which: int, part: int) -> None:
    subtract_other(
        point, row, which, entry(point, row, which, part) * inverse(entry(point, row, 1 - which, part))
    )
    set_entry(point, row, which, part, constant(0j))


@kernel
def to_admittances(point: Point, row: int, first: int, stop: int) -> None:
    """Make one entry of each column 1, and 0 in the other. The rest is then real, unless power flows."""
    for which in range(first, stop):
        pivot = 0
        for part in range(1, 4):
            if taxicab(point.columns[row, which, part, 0]) > taxicab(point.columns[row, which, pivot, 0]):
                pivot = part
        multiply(point, row, which, inverse(entry(point, row, which, pivot)))
        set_entry(point, row, which, pivot, constant(1 + 0j))
        if stop - first == 2:
            subtract_other(point, row, 1 - which, entry(point, row, 1 - which, pivot))


@kernel
def minor(point: Point, row: int, first: int, second: int) -> complex:
    """The determinant of two entries of the two columns."""
    table = point.columns
    return (
        table[row, 0, first, 0] * table[row, 1, second, 0]
        - table[row, 0, second, 0] * table[row, 1, first, 0]
    )


@kernel
def mismatch(point: Point, inside: int, which: int, outside: int, other: int) -> Dual:
    """The reciprocity product of two columns. It is the same at every radius, and 0 within one side."""
    a, b = load(point, inside, which), load(point, outside, other)
    return a.e * b.q - a.q * b.e + a.h * b.p - a.p * b.h


@kernel
def determinant(point: Point, inside: int, outside: int, first: int, stop: int) -> Dual:
    """What vanishes where the two sides share a solution."""
    if stop - first == 1:
        return mismatch(point, inside, first, outside, first)
    direct, crossed = _products(point, inside, outside)
    if taxicab(direct.value - crossed.value) < _CANCELS * taxicab(direct.value):
        _gather_heaviest(point, inside, outside)
        direct, crossed = _products(point, inside, outside)
    return direct - crossed


@kernel
def _products(point: Point, inside: int, outside: int) -> tuple[Dual, Dual]:
    direct = mismatch(point, inside, 0, outside, 0) * mismatch(point, inside, 1, outside, 1)
    return direct, mismatch(point, inside, 0, outside, 1) * mismatch(point, inside, 1, outside, 0)


@kernel
def _gather_heaviest(point: Point, inside: int, outside: int) -> None:
    """Leave the entry that weighs most with the outside in one inner column, so that it hides no other."""
    table, heaviest, holder, pivot = point.columns, 0.0, 0, 0
    for part in range(4):
        partner = taxicab(table[outside, 0, part ^ 2, 0]) * size_of(point, outside, 1)
        partner += taxicab(table[outside, 1, part ^ 2, 0]) * size_of(point, outside, 0)
        for which in range(2):
            weight = partner * taxicab(table[inside, which, part, 0]) * size_of(point, inside, 1 - which)
            if weight > heaviest:
                heaviest, holder, pivot = weight, which, part
    _clear_entry(point, inside, 1 - holder, pivot)
