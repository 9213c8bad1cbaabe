"""Splits delimited text into sections: lines of text, and the rows of numbers below them."""

import csv
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from modeatlas.solver.errors import InputError, shown
from modeatlas.solver.input.values import MAX_MAGNITUDE, parse_number
from modeatlas.solver.materials.tables.units import read_unit

DELIMITERS = ("\t", ";", ",", "|", " ")

# A spreadsheet's #DIV/0! or #N/A is a cell, not a comment.
_COMMENT = re.compile(r'\s*"?(?!#[A-Z/0]+[!?]|#N/A)(?:[#%!]+|//)\s*')
_SEMICOLON_COMMENT = re.compile(r"\s*;+\s*")
_REAL = re.compile(r"[+-]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_OTHER_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]| ?[x×*·] ?10(?:\^|(?=[-+−])))(?=[-+−]?\d+$)")
_LONGEST_LINE = 10_000
NOT_MEASURED = re.compile(r"(?i)[-–—]*|[-+]?nan|#?n/a|n\.?a\.?")
FORMULA = re.compile(r"=[-+($']*\w")  # of a spreadsheet, in place of its result

Rows = dict[int, list[str]]  # cells by line number


class Line(NamedTuple):
    number: int
    text: str  # without the mark of a comment
    is_comment: bool


@dataclass
class RowGroup:
    above: list[Line] = field(default_factory=list)
    rows: Rows = field(default_factory=dict)


def cell_number(cell: str) -> complex | None:
    """The number in a cell, which may have a decimal comma, or an exponent as in 2D-3 or 2×10^-3."""
    if _REAL.fullmatch(cell):
        return float(cell.replace(",", "."))
    # Brackets belong to complex numbers; around a real one, a spreadsheet means a minus sign.
    if not re.search(r"\d", cell) or cell[-1] == "," or (cell[0] == "(" and not re.search("[ij]", cell)):
        return None
    return parse_number(_OTHER_EXPONENT.sub("e", cell).replace(",", "."))


def read_cell(line: int, title: str, cell: str) -> complex:
    number = cell_number(cell)
    if number is None or not abs(number) < MAX_MAGNITUDE:
        advice = "Mend or remove the row."
        if FORMULA.match(cell):
            advice = "The formula was never calculated: recalculate the file in a spreadsheet, and save it."
        raise InputError(f"line {line}: {title} = {shown(cell)} is not a number. {advice}")
    return number


def count_numbers(cells: list[str]) -> int:
    return sum(cell_number(cell) is not None for cell in cells)


def split_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip("\"'") for cell in line.split()]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().lstrip("'") for cell in cells]


def read_sections(text: str, delimiter: str | None = None) -> tuple[list[RowGroup], str]:
    """The sections, of which only the last may lack rows, and the delimiter of their cells."""
    lines: list[Line] = []
    for number, line in enumerate(text.split("\n"), 1):
        if comment := _COMMENT.match(line):
            if comment.end() < len(line) or not (lines and lines[-1].is_comment):
                lines.append(Line(number, line[comment.end() :][:_LONGEST_LINE], True))
        elif len(line) > _LONGEST_LINE:
            raise InputError(
                f"line {number} has more than {_LONGEST_LINE:,} characters: write one row a line."
            )
        elif line.strip(' \t,;|"'):
            lines.append(Line(number, re.split(" #(?!N/A)", line)[0], False))
    delimiter = delimiter or _find_delimiter([line.text for line in lines if not line.is_comment])
    sections = [RowGroup()]
    for entry in lines:
        if delimiter != ";" and not entry.is_comment and (mark := _SEMICOLON_COMMENT.match(entry.text)):
            entry = Line(entry.number, entry.text[mark.end() :], True)
        cells = [] if entry.is_comment else split_cells(entry.text, delimiter)
        if cells and sections[-1].rows and all(map(NOT_MEASURED.fullmatch, cells)) and len(cells) > 1:
            continue
        if _is_row(cells, delimiter):
            sections[-1].rows[entry.number] = cells
        else:
            if sections[-1].rows:
                sections.append(RowGroup())
            sections[-1].above.append(entry)
    return sections, delimiter


def _find_delimiter(lines: list[str]) -> str:
    """The one that leaves the most digits in cells that are numbers."""
    lines = [line for line in lines if re.search(r"\d", line)]
    sample = lines[:: len(lines) // 100 + 1] + (lines[-20:] if len(lines) > 100 else [])

    def score(delimiter: str) -> int:
        rows = (
            [cell for cell in split_cells(line, delimiter) if cell_number(cell) is not None]
            for line in sample
        )
        return sum(sum(map(str.isdigit, "".join(row))) for row in rows if len(row) > 1)

    return max(DELIMITERS, key=score)


def _is_row(cells: list[str], delimiter: str) -> bool:
    """A few numbers are enough: a damaged row is then refused, not skipped as a note."""
    filled = [cell for cell in cells if cell]
    if filled and FORMULA.match(filled[0]) and delimiter != " ":
        return len(filled) > 1
    if not (numbers := count_numbers(filled)):
        return False
    measured = [cell for cell in filled if not NOT_MEASURED.fullmatch(cell)]
    if numbers == len(measured) < len(filled) and (filled[0] == "1" or set(measured) != {"1"}):
        return True  # numbers and gaps, unless they are the units "- 1 1"
    if not cells[0] and len(filled) == 1 and re.fullmatch(r"1[eE][-+]?\d+", filled[0]):
        return False  # the factor of a column
    if cell_number(filled[0]) is not None:
        return delimiter != " " or numbers > 1 or len(filled) < 3
    # In a row of units, 1 stands for none.
    is_units = all(cell == "1" or read_unit(cell) for cell in filled)
    return 2 * numbers >= len(filled) and not is_units
