"""Finds the header among the lines of text above some rows, with its units and second row of titles."""

import re
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from typing import NamedTuple

from modeatlas.solver.errors import InputError, shown
from modeatlas.solver.materials.tables.rows import DELIMITERS, Line, split_cells
from modeatlas.solver.materials.tables.stated import positions_of
from modeatlas.solver.materials.tables.titles import (
    AXES,
    IMAGINARY_TERM,
    SCALE,
    TitledColumn,
    is_header,
    read_column,
    split_titles,
    with_decrement,
)
from modeatlas.solver.materials.tables.units import AXIS_UNITS, folded, read_unit

# Of a long preamble, only this many lines at each end are read closely.
_CLOSELY_READ = 60
_LONGEST_HEADER = 2_000

_MENTIONS_AXIS = re.compile(r"(?i)wl|wvl|wn|wav|lam|λ|energ|freq|omega|ω|ev|hz|[nuµμmc]m|micro|nano|[åÅ]|ang")
_INTRODUCTION = re.compile(r"(?i)^.*[:=]\s*|^\W*(?:columns?|cols|format|fields|data)(?: are)?\s+")
_NUMBERED_TITLE = re.compile(r"(?i)\s*col(?:umn|\.)?\s*(\d+)\s*[:=.)-]\s*(.+)")
_NO_UNIT = re.compile(
    r"[\W_]*(?:1|none|n/a|unitless|dimensionless|no units?|a\.? ?u|arb\.? ?(?:units?|u)?|riu)?[\W_]*"
)
_WORD = re.compile(r"[(\[][^()\[\]]*[)\]]|\S+")
_PART = re.compile(r"\W*(?:re|real|im|imag|imaginary)(?: part)?\W*")
_UNIT_REMARK = re.compile(
    r"(?:\bvs\.?|\bunits?|wavelengths?|lambda|\bwl|λ|energy|energies|frequency)"
    r"(?:\W+(?:units?|are|is|given|in))*[\s:=(\[]+([^\s,;()\[\]]+)"
)
_OFFSET_REMARK = re.compile(r"\bn ?- ?1\b|\b1 ?- ?n\b|\b(?:delta|δ)\b.*\b(?:beta|β)\b")
_SCALE_REMARK = re.compile(
    r"\b(?:k|n|kappa|extinction|eps\w*|wavelengths?)\b[a-z ]{0,30}?[ (\[]*"
    r"(?:[x×*]|units of|multiplied by|divided by|scaled by|times) ?(?:10|1e)"
)


class Header(NamedTuple):
    line: Line
    columns: list[TitledColumn]


def find_header(above: list[Line], delimiter: str, width: int) -> Header | None:
    """The titles of `width` columns. Preferred is a header with as many, then a plain one, then the last."""
    lines = _ends([line for line in above if not line.is_comment or _MENTIONS_AXIS.search(line.text)])
    found = [Header(line, columns) for line in lines if (columns := _columns_of(line.text, delimiter, width))]
    if not any(len(header.columns) == width for header in found):
        found += _spread_over_lines(_ends(above), delimiter)
    if not found:
        return None
    header = max(found, key=lambda h: (_fits(h, width), not h.line.is_comment, h.line.number))
    twins = [other for other in found if other is not header and len(other.columns) == len(header.columns)]
    for twin in twins:
        header = _reconciled(header, twin)
    titles = {other.line for other in twins}
    return with_units(header, [line for line in above if line not in titles], delimiter)


def header_with(titles: tuple[str, ...], above: list[Line], delimiter: str, width: int) -> Header | None:
    """The line that has most of these titles, whether or not they are understood."""
    found = [
        ((count, len(own) == width, not line.is_comment, line.number), line, own)
        for line in (_ends(above) if titles else [])
        for text in (_INTRODUCTION.sub("", line.text[:_LONGEST_HEADER]), line.text)
        for own in _splits(text, delimiter)
        if len(own) >= width and (count := sum(bool(positions_of(title, own)) for title in titles))
    ]
    if not found:
        return None
    _, line, own = max(found, key=lambda item: item[0])
    return with_units(Header(line, [read_column(title) for title in own]), above, delimiter)


def partial_header(above: list[Line], delimiter: str, width: int) -> Header | None:
    """The last line that has `width` titles, of which only some are understood."""
    for line in reversed(_ends(above)):
        if delimiter != " ":
            titles = split_cells(line.text, delimiter)
        else:
            titles = split_titles(line.text[:_LONGEST_HEADER])[0]
        columns = [read_column(title) for title in titles]
        is_prose = delimiter == " " and not (columns and columns[0].role in AXES)
        is_known = any(column.role or column.unit for column in columns)
        is_prose = is_prose and not any(column.offset for column in with_decrement(columns))
        if len(columns) == width and is_known and not is_prose and not all(map(_is_unit_cell, titles)):
            return with_units(Header(line, columns), above, delimiter)
    return None


def remarked_units(above: list[Line]) -> set[str]:
    """The units that sentences such as "wavelengths in nm" or "... vs. eV" give to the axis."""
    words = (word for line in _ends(above) for word in _UNIT_REMARK.findall(folded(line.text[:500])))
    return {unit for word in words if (unit := read_unit(word.rstrip("."))) in AXIS_UNITS and word != "a"}


def remarked_signs(above: list[Line]) -> set[str]:
    """The signs with which the text writes a complex index, as in "N = n - ik"."""
    return {sign for line in _ends(above) for sign in IMAGINARY_TERM.findall(folded(line.text[:500]))}


def check_no_offset(above: list[Line]) -> None:
    """For rows without a header that are stated to hold n: the text just above must not say otherwise."""
    for line in above[-2:]:
        if "=" not in line.text and _OFFSET_REMARK.search(folded(line.text[:500])):
            raise InputError(
                f"line {line.number}, {shown(line.text.strip())}, suggests that no column holds n itself. "
                'In columns, write "n-1", or "delta" and "beta"; or else remove that line.'
            )


def check_no_scale(above: list[Line]) -> None:
    for line in _ends(above):
        if _SCALE_REMARK.search(folded(line.text[:500])):
            raise InputError(
                f"line {line.number}, {shown(line.text.strip())}, gives a column a factor. "
                "Multiply the numbers out and remove the factor."
            )


def _ends(lines: list[Line]) -> list[Line]:
    return lines[:_CLOSELY_READ] + lines[_CLOSELY_READ:][-_CLOSELY_READ:]


def _fits(header: Header, width: int) -> bool:
    titled = [column for column in header.columns if column.title]
    return len(titled) <= width <= len(header.columns) or (not header.line.is_comment and len(titled) > width)


def _columns_of(text: str, delimiter: str, width: int) -> list[TitledColumn] | None:
    """The first reading of a line that is a header of `width` columns, or else the first that is a header."""
    text = text[:_LONGEST_HEADER]
    readings = []
    for variant in dict.fromkeys((_INTRODUCTION.sub("", text), text)):
        for titles in _splits(variant, delimiter):
            if len(titles) > 1 and is_header(columns := [read_column(title) for title in titles]):
                ends_in_remark = len(columns) > width and all(c.label or not c.role for c in columns[width:])
                if len(columns) == width or (
                    ends_in_remark and titles == split_cells(variant, delimiter) and delimiter != " "
                ):
                    return columns
                readings.append(columns)
        if readings:
            return readings[0]
    return None


def _splits(text: str, delimiter: str) -> Iterator[list[str]]:
    for mark in dict.fromkeys((delimiter, *DELIMITERS)):
        if mark != " " and mark in text:
            yield split_cells(text, mark)
    yield from split_titles(text)


def _spread_over_lines(lines: list[Line], delimiter: str) -> list[Header]:
    """Headers that no one line holds: "Column 1: ...", "Column 2: ..."; or two rows of titles."""
    found = []
    numbered = [(line, match) for line in lines if (match := _NUMBERED_TITLE.match(line.text))]
    if numbered and [int(match[1]) for _, match in numbered] == list(range(1, len(numbered) + 1)):
        found.append(Header(numbered[-1][0], [read_column(match[2]) for _, match in numbered]))
    for upper, lower in pairwise(lines[-4:] if delimiter != " " else []):
        pairs = zip_longest(*(split_cells(line.text, delimiter) for line in (upper, lower)), fillvalue="")
        columns = [
            read_column(low if read_column(low).role and not read_unit(low) else f"{up} {low}")
            for up, low in pairs
        ]
        found.append(Header(lower, columns))
    return [header for header in found if is_header(header.columns)]


def _reconciled(header: Header, twin: Header) -> Header:
    """Two lines that both read as headers: the second may give the symbols, and the first the units."""
    columns = list(header.columns)
    for position, (column, other) in enumerate(zip(header.columns, twin.columns, strict=True)):
        differs = column.role != other.role or len({column.unit, other.unit} - {None}) > 1
        if differs and column.role and other.role and twin.line.number > header.line.number:
            raise InputError(
                f"lines {header.line.number} and {twin.line.number} give one column two titles, "
                f"{shown(column.title)} and {shown(other.title)}. Remove one of the lines."
            )
        if not differs and not column.unit:
            columns[position] = column._replace(unit=other.unit)
    return Header(header.line, columns)


def with_units(header: Header, above: list[Line], delimiter: str) -> Header:
    """The header with what the lines next to it add to each title."""
    columns = header.columns
    before = [line for line in above if line.number == header.line.number - 1]
    for line in before + _ends([line for line in above if line.number > header.line.number]):
        cells = _cells_by_column(line, columns, delimiter, is_above=line in before)
        columns = _extended(columns, cells)
    return Header(header.line, columns)


def _cells_by_column(
    line: Line, columns: list[TitledColumn], delimiter: str, is_above: bool
) -> dict[int, str]:
    """What a line has for each column: nothing, if it is prose."""
    is_delimited = delimiter != " " and delimiter in line.text
    cells = split_cells(line.text, delimiter) if is_delimited else _WORD.findall(line.text)
    is_units, is_full = all(map(_is_unit_cell, cells)), len(cells) == len(columns)
    if is_above:
        return dict(enumerate(cells)) if is_units and is_full and any(map(_says_something, cells)) else {}
    axes = [position for position, column in enumerate(columns) if column.role in AXES]
    if (is_delimited and not line.is_comment) or (
        is_full and (is_units or any(read_unit(cells[p]) for p in axes))
    ):
        return dict(enumerate(cells))
    # Empty cells have left no trace, so only the axes can be told by their units.
    said = list(filter(_says_something, cells))
    if len(said) == len(axes):
        units = [read_unit(cell) for cell in said]
        may_be_loss = "1/cm" in units and any(columns[p].role == "wavelength" for p in axes)
        among_dashes = len(cells) > len(said) and not is_units
        if (set(units) <= set(AXIS_UNITS) and not may_be_loss) or among_dashes:
            return dict(zip(axes, said, strict=True))
    if is_units and said:
        raise InputError(
            f"line {line.number}, {shown(line.text.strip())}, does not show which column each of its units "
            "belongs to. Put each in its title, as in wavelength (nm)."
        )
    return {}


def _says_something(cell: str) -> bool:
    return "%" in cell or not _NO_UNIT.fullmatch(folded(cell))


def _is_unit_cell(cell: str) -> bool:
    text = folded(cell)
    return bool(read_unit(cell) or SCALE.search(text) or _NO_UNIT.fullmatch(text) or _PART.fullmatch(text))


def _extended(columns: list[TitledColumn], cells: dict[int, str]) -> list[TitledColumn]:
    """Add a unit, a factor or "real" to each title. Other words, such as a sample's name, add nothing."""
    extended, spanning = [], ""
    for position, column in enumerate(columns + [TitledColumn("")] * (len(cells) - len(columns))):
        cell = cells.get(position, "")
        text, spanning = folded(cell), column.title or spanning  # a merged cell has its title on the left
        if _PART.fullmatch(text):
            column = read_column(f"{spanning} {cell}")
        elif SCALE.search(text) or (unit := read_unit(cell)) not in (None, column.unit):
            joined = read_column(f"{column.title} ({cell.strip('()[]')})")
            column = joined if not column.unit else TitledColumn(joined.title)
        elif unit or _NO_UNIT.fullmatch(text):
            pass
        elif read_column(cell).role and (not column.role or read_column(cell).role in ("aside", "extra")):
            column = read_column(cell)
        elif (column.role in AXES and not column.unit) or re.search(r"[/^]|-1\b", text):
            column = read_column(f"{column.title} {cell}")  # perhaps a unit that is not known
        extended.append(column)
    return extended
