"""Splits delimited text into blocks: a header and the rows of numbers below it."""

import csv
import re
from dataclasses import dataclass, field

from modeatlas.solver.errors import InputError, shown
from modeatlas.solver.input.values import parse_number
from modeatlas.solver.materials.tables.header import Column, is_header, read_column, read_unit, split_titles

HOW_TO_STATE = (
    'Name them in a header such as "wavelength (nm), n, k" or "energy (eV), eps1, eps2", '
    'or beside the file: { file = "...", columns = ["wavelength", "n", "k"], unit = "nm" }'
)

_DELIMITERS = ("\t", ";", ",", "|", " ")
# A spreadsheet's #DIV/0! or #N/A is a damaged cell, not a comment.
_COMMENT = re.compile(r'\s*"?(?!#[A-Z/0]+[!?]|#N/A)(?:[#%!]+|//)\s*')
_REAL = re.compile(r"[+-]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_LONGEST_LINE = 10_000


@dataclass
class Block:
    columns: list[Column]
    rows: dict[int, list[str]] = field(default_factory=dict)  # cells by line number


def cell_number(cell: str) -> complex | None:
    """The number in a cell, which may have a decimal comma."""
    if _REAL.fullmatch(cell):
        return float(cell.replace(",", "."))
    # Brackets belong to complex numbers; around a real one, a spreadsheet means a minus sign.
    if not re.search(r"\d", cell) or cell[-1] == "," or (cell[0] == "(" and not re.search("[ij]", cell)):
        return None
    return parse_number(cell.replace(",", "."))


def read_blocks(text: str, stated: list[Column]) -> list[Block]:
    """`stated` columns, if there are any, take the place of any header."""
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')}
    for number, line in lines.items():
        if len(line) > _LONGEST_LINE:
            raise InputError(
                f"line {number} has more than {_LONGEST_LINE:,} characters: write one row a line."
            )
    delimiter = _find_delimiter([line for line in lines.values() if not _COMMENT.match(line)])
    blocks = [Block(stated)]
    stray = None  # text below data: a footnote if no more rows follow
    for number, line in lines.items():
        comment = _COMMENT.match(line)
        cells = [] if comment else _cells(line.partition(" #")[0], delimiter)
        block = blocks[-1]
        if _is_data(cells, started=bool(block.rows if stated else block.columns)):
            if stray:
                raise InputError(f"{stray} is neither a row of numbers nor a header. Start notes with #.")
            block.rows[number] = cells
        elif header := _header(line[comment.end() :] if comment else line, delimiter):
            # Below a plain header, a comment that merely reads like one changes nothing.
            if not (comment and block.columns and not block.rows and len(header) != len(block.columns)):
                blocks.append(Block(stated or header))
                stray = None
        elif block.rows and block.columns and not comment:
            stray = stray or f"line {number}, {shown(line.strip())},"
        elif block.columns and not block.rows:
            _add_units(block, cells or _cells(line[comment.end() :] if comment else line, delimiter))
    # One row of numbers above the header is a date or a count; more are data without a header.
    if not blocks[0].columns and len(blocks[0].rows) > 1:
        first = min(blocks[0].rows)
        above = [line.strip() for number, line in lines.items() if number < first]
        found = f"{shown(above[-1])} does not say" if above else "there is no header to say"
        raise InputError(f"the columns are ambiguous: {found} what line {first} holds. {HOW_TO_STATE}")
    blocks = [block for block in blocks if block.columns and block.rows]
    if not blocks:
        raise InputError("it holds no table: that needs a header and at least two rows of numbers.")
    return blocks


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip("\"'") for cell in line.split()]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().lstrip("'") for cell in cells]


def _find_delimiter(lines: list[str]) -> str:
    """The one that leaves the most digits in cells that are numbers."""
    sample = lines[:: len(lines) // 100 + 1]

    def score(delimiter: str) -> int:
        rows = (
            [cell for cell in _cells(line, delimiter) if cell_number(cell) is not None] for line in sample
        )
        return sum(sum(map(str.isdigit, "".join(row))) for row in rows if len(row) > 1)

    return max(_DELIMITERS, key=score)


def _is_data(cells: list[str], started: bool) -> bool:
    """Among the rows, one number is enough: a damaged row is then refused, not skipped as a note."""
    filled = [cell for cell in cells if cell]
    numbers = [cell_number(cell) is not None for cell in filled]
    if started:
        return bool(filled) and (filled[0][0].isdigit() or 2 * sum(numbers) >= len(filled))
    return 2 * sum(numbers) >= len(filled) > 1


def _header(line: str, delimiter: str) -> list[Column] | None:
    splits = [_cells(line, mark) for mark in (delimiter, *_DELIMITERS) if mark != " "]
    for titles in (*splits, split_titles(line)):
        columns = [read_column(title) for title in titles]
        if is_header(columns):
            return columns
    return None


def _add_units(block: Block, cells: list[str]) -> None:
    """Take units from a row of their own below the header."""
    for position, (column, cell) in enumerate(zip(block.columns, cells, strict=False)):
        if column.unit is None and (unit := read_unit(cell)):
            block.columns[position] = column._replace(unit=unit)
