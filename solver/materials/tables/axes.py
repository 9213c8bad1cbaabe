"""Which axis each column of values belongs to, and in what unit."""

import re

from modeatlas.solver.errors import InputError, shown
from modeatlas.solver.input.values import MAX_MAGNITUDE
from modeatlas.solver.materials.tables.blocks import DataBlock
from modeatlas.solver.materials.tables.rows import cell_number, read_cell
from modeatlas.solver.materials.tables.titles import AXES, HOW_TO_STATE, read_column
from modeatlas.solver.materials.tables.units import AXIS_UNITS, is_length, to_micrometres

# Of several forms of one axis, these are taken: the others are mostly derived from them, and rounded.
_PREFERRED = ("nm", "um", "eV")
# How far two forms of one axis may differ, with two digits or with hc = 1240 eV·nm.
_ROUNDING = 0.05


class Axes:
    """The axes of a block. `of` gives, for the position of each value, the position of its axis."""

    def __init__(
        self, block: DataBlock, values: list[int], stated_unit: str | None, notes: list[str]
    ) -> None:
        self._block, self._stated_unit = block, stated_unit
        self._positions = [p for p, column in enumerate(block.columns) if column.role in AXES]
        # Tables may stand side by side, each to the right of its axis, or each to the left.
        self._axis_last = bool(values) and values[0] < self._positions[0] and values[-1] < self._positions[-1]
        self.of = {value: self._axis_of(value) for value in values}
        self._units = {axis: self._unit(axis) for axis in self.of.values()}
        for other in self._positions:
            if values and other not in self._units and not any(self._agree(other, p) for p in self._units):
                title = shown(block.columns[other].title)
                if other < values[-1] and self._own_unit(other):
                    if block.columns[other + 1].role in ("other", "other loss"):
                        continue  # the axis of a sample that was not chosen
                    raise InputError(
                        f"the columns are ambiguous: {title} in column {other + 1} is a second axis, "
                        f"with other wavelengths than the first. {HOW_TO_STATE}"
                    )
                notes.append(f"{title} in column {other + 1} is not used")

    def wavelength(self, value: int, line: int) -> float:
        """In µm, for one cell of a column of values."""
        axis = self.of[value]
        number = read_cell(line, self._block.columns[axis].title, self._cell(axis, line))
        if number.imag or number.real < 1 / MAX_MAGNITUDE:
            raise InputError(f"line {line}: a wavelength or energy must be above 0, not {number:g}.")
        return to_micrometres(number.real, self._units[axis])

    def is_padding(self, value: int, line: int, cell: str) -> bool:
        """Whether zeros fill out the shorter of two tables side by side."""
        return cell_number(cell) == 0 and cell_number(self._cell(self.of[value], line)) == 0

    def _cell(self, position: int, line: int) -> str:
        cells = self._block.rows[line]
        return cells[position] if position < len(cells) else ""

    def _axis_of(self, value: int) -> int:
        columns = self._block.columns
        named = [p for p in self._positions if read_column(columns[p].label).role == columns[value].role]
        before, after = [p for p in self._positions if p < value], [p for p in self._positions if p > value]
        ordered = after + before[::-1] if self._axis_last else before[::-1] + after
        nearest = next(p for p in ordered if p in named or not named)
        if self._own_unit(nearest) in _PREFERRED or (self._stated_unit and not columns[nearest].unit):
            return nearest
        if self._own_unit(nearest) is None:  # the form beside it may have a unit
            return next((p for p in ordered if abs(p - nearest) == 1 and self._own_unit(p)), nearest)
        return next(
            (p for p in ordered if self._own_unit(p) in _PREFERRED and self._agree(p, nearest)), nearest
        )

    def _own_unit(self, position: int) -> str | None:
        """The unit by the titles alone. A title that repeats an earlier one, as "wl.1" does, has its unit."""
        column = self._block.columns[position]
        if column.unit or not self._is_bare(position):
            return column.unit
        for other in self._block.columns[:position]:
            if other.role == column.role and other.unit:
                return other.unit
        return "um" if re.match(r"(?i)wl(?![a-z])", column.title) else None

    def _is_bare(self, position: int) -> bool:
        """Whether the title has no word that might be an unknown unit."""
        label = self._block.columns[position].label
        return not label or label.isdecimal() or read_column(label).role is not None

    def _unit(self, position: int) -> str:
        column, stated = self._block.columns[position], self._stated_unit
        if stated and column.unit and stated != column.unit:
            raise InputError(
                f"the header says {column.unit} but unit = {stated!r}. Leave out unit, or correct it."
            )
        unit, remarked = stated or self._own_unit(position), self._block.remarked_units
        if not stated and not column.unit and remarked:
            if unit and unit not in remarked:
                raise InputError(
                    f"the unit of {shown(column.title)} is ambiguous: that title means µm, but the text "
                    f"above it says {min(remarked)}. State it beside the file: "
                    f'{{ file = "...", unit = "{min(remarked)}" }}'
                )
            unit = unit or (min(remarked) if len(remarked) == 1 and self._is_bare(position) else None)
        if unit is None:
            fault = (
                "is ambiguous" if self._is_bare(position) else "is ambiguous, since it is none that is known"
            )
            raise InputError(
                f"the unit of {shown(column.title)} {fault}. Name one of {', '.join(AXIS_UNITS)} "
                'in the header, as in "wavelength (nm)", or beside the file: { file = "...", unit = "nm" }'
            )
        # Ellipsometers do write "Wavelength (eV)". An ω in Hz may or may not hold its 2π.
        if (column.role != "wavelength" and is_length(unit)) or (column.role == "omega" and "Hz" in unit):
            raise InputError(
                f"the header says {shown(column.title)}, whose unit cannot be {unit}. Correct one."
            )
        return unit

    def _agree(self, first: int, second: int) -> bool:
        """Whether two columns are forms of one axis."""
        units = [self._own_unit(position) or self._stated_unit for position in (first, second)]
        if units[0] is None or units[1] is None:
            return False
        tolerance = 1e-6 if units[0] == units[1] else _ROUNDING
        for cells in zip(self._block.cells(first), self._block.cells(second), strict=True):
            one, other = (abs(cell_number(cell) or 0) for cell in cells)
            if one and other:
                ratio = to_micrometres(one, units[0]) / to_micrometres(other, units[1])
                if not abs(ratio - 1) <= tolerance:
                    return False
        return True
