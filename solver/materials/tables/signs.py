"""Tells loss written as n - ik from gain written as n + ik, or refuses the table. Both have Im < 0."""

import re

from modeatlas.solver.errors import InputError, shown
from modeatlas.solver.materials.tables.blocks import DataBlock
from modeatlas.solver.materials.tables.titles import IMAGINARY_TERM, PARTS, TitledColumn
from modeatlas.solver.materials.tables.units import folded

# No medium amplifies more: k = -0.1 is a gain of 12,000/cm at 1 µm.
_STRONGEST_GAIN = {"k": 0.1, "eps_im": 0.5}
# Positive values below this share of the most negative one are taken for noise.
_NOISE = 0.05


def sign_of_loss(block: DataBlock, column: TitledColumn, imag: list[float], notes: list[str]) -> int:
    """The factor, 1 or -1, that makes loss positive in the imaginary parts of a column."""
    if column.role not in PARTS and re.match("[-+]", column.title):  # stated as "-k" or "+k"
        return column.sign
    least = min(imag, default=0)
    if least >= 0 or max(imag) > _NOISE * -least:
        return 1
    written = set(IMAGINARY_TERM.findall(folded(column.title))) or block.remarked_signs
    if written == {"+"}:
        return 1
    if column.role in PARTS:
        if written == {"-"}:
            return -1
        names = ("n-ik", "n+ik") if column.role == "n" else ("eps1-ieps2", "eps1+ieps2")
    else:
        names = ("-k", "+k") if column.role == "k" else ("-eps2", "+eps2")
        if not written and -least < _STRONGEST_GAIN[column.role or ""]:
            notes.append(
                f"{shown(column.title)} is negative, which is gain; "
                f'if it is loss, call it "{names[0]}" in columns'
            )
            return 1
    raise InputError(
        f"the imaginary part in {shown(column.title)} is negative, which is gain here, but loss where the "
        f'index is written n - ik. In columns, call it "{names[0]}" for loss, or "{names[1]}" for gain.'
    )
