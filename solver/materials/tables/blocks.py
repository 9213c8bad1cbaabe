"""Gives every row of a text its columns, and refuses the rows that do not fit them."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from modeatlas.solver.errors import InputError, shown, suggestion
from modeatlas.solver.materials.tables.header import (
    check_no_offset,
    check_no_scale,
    find_header,
    header_with,
    partial_header,
    remarked_signs,
    remarked_units,
)
from modeatlas.solver.materials.tables.rows import (
    Line,
    RowGroup,
    Rows,
    cell_number,
    count_numbers,
    read_sections,
)
from modeatlas.solver.materials.tables.stated import Stated, positions_of, stated_columns
from modeatlas.solver.materials.tables.titles import (
    AXES,
    HOW_TO_STATE,
    SCALE,
    VALUES,
    TitledColumn,
    with_decrement,
)
from modeatlas.solver.materials.tables.units import folded, split_unit

# Links, dates and amounts, whose digits look like a factor.
_NO_FACTOR = re.compile(r"\S*(?://|10\.\d{4,}/)\S*|\d+[-/.]\d+[-/.]\d+|\d+ ?(?:%|[nμu]m|k\b|°|rpm)")


@dataclass
class DataBlock:
    """A header and its rows."""

    columns: list[TitledColumn]
    rows: Rows
    remarked_units: set[str] = field(default_factory=set)  # of the axis, by the text above the header
    captions: list[int] = field(default_factory=list)  # the rows that have a note above them
    remarked_signs: set[str] = field(default_factory=set)  # in "n - ik" or "n + ik", above the rows

    def cells(self, position: int) -> list[str]:
        return [cells[position] if position < len(cells) else "" for cells in self.rows.values()]


def read_blocks(text: str, stated: Stated, delimiter: str | None = None) -> list[DataBlock]:
    """`stated` columns, if there are any, say what the header does not, and must agree with the rest."""
    sections, delimiter = read_sections(text, delimiter)
    blocks: list[DataBlock] = []
    preamble: list[RowGroup] = []
    in_order = 0 if stated.titles else len(stated.columns)
    titles: list[str] = []  # of all headers
    harmless = set()  # comments between rows, of which a log may have one for each row
    for section in sections:
        if not section.rows:
            _check_not_damaged(section.above if blocks else [])
            break
        first, width = next(iter(section.rows)), _width(section.rows, delimiter)
        wording = (width, *((line.is_comment, re.sub(r"\d\d+", "00", line.text)) for line in section.above))
        above = [] if wording in harmless else section.above
        header = header_with(stated.titles, above, delimiter, width) or find_header(above, delimiter, width)
        if header and header.line.is_comment and len(header.columns) != width and (blocks or in_order):
            header = None  # a remark that merely reads like one
        if header is None and blocks:
            if wording not in harmless:
                _check_continues(section, delimiter, width)
                harmless.add(wording)
            blocks[-1].rows |= section.rows
            blocks[-1].captions.append(first)
        elif header or (in_order and _is_table(section, in_order, is_last=section is sections[-1])):
            header = header or partial_header(section.above, delimiter, width)
            below = [line for line in section.above if header and line.number > header.line.number]
            _check_not_damaged([line for line in below if re.match(r"\W*\d[\d.]*\W+\d*\.\d", line.text)])
            check_no_scale([line for line in section.above if not header or line != header.line])
            if not header and any(column.role == "n" and not column.offset for column in stated.columns):
                check_no_offset(section.above)
            above = [line for earlier in (*preamble, section) for line in earlier.above]
            columns = header.columns if header else []
            captions = [first] if len(section.above) > 1 else []
            block = DataBlock(
                columns, dict(section.rows), remarked_units(above), captions, remarked_signs(above)
            )
            _close_double_tabs(block, delimiter, in_order)
            titles += [column.title for column in block.columns if column.title]
            if header and delimiter != " ":
                _drop_remarks(block, header.line)
            own = block.columns
            block.columns = stated_columns(stated, own) if stated.columns else with_decrement(own)
            blocks.append(block)
        else:
            preamble.append(section)
    _check_preamble(preamble, alone=not blocks)
    if not blocks:
        raise InputError("it holds no table: that needs a header and at least two rows of numbers.")
    for title in stated.titles:
        if not positions_of(title, titles):
            raise InputError(f"no column has the title {shown(title)}; {suggestion(title, titles)}")
    if stated.titles:  # the other tables of the file are not asked for
        blocks = [block for block in blocks if any(c.role in VALUES for c in block.columns)] or blocks
    for block in blocks:
        _check_titles(block)
        _drop_count_line(block)
        _check_widths(block, delimiter, "stated columns" if in_order else "titles of the header")
    return blocks


def _width(rows: Rows, delimiter: str) -> int:
    """The usual number of cells, without the empty ones that end a row."""
    ends = (max(p for p, cell in enumerate(cells) if cell) + 1 for cells in rows.values())
    counts = Counter(ends)
    return max(counts, key=lambda width: (counts[width], width) if delimiter == " " else (0, width))


def _is_table(section: RowGroup, width: int, is_last: bool) -> bool:
    """Whether rows without a header are more than settings such as "thickness, 120" or a date."""
    full = [cells for cells in section.rows.values() if count_numbers(cells) > 1]
    return is_last or len(full) > 1 or any(len(cells) >= width for cells in full)


def _check_preamble(preamble: list[RowGroup], alone: bool) -> None:
    """One row of numbers above the header is a date or a count; more are data without a header."""
    data = [
        (number, section)
        for section in preamble
        for number, cells in section.rows.items()
        if 2 * count_numbers(cells) >= max(4, sum(map(bool, cells)))
    ]
    if len(data) > 1:
        first, section = data[0] if not alone else max(data, key=lambda item: len(item[1].rows))
        above = [line.text.strip() for line in section.above if re.search(r"\w", line.text)]
        found = f"{shown(' / '.join(above[-2:]))} does not say" if above else "there is no header to say"
        raise InputError(f"the columns are ambiguous: {found} what line {first} holds. {HOW_TO_STATE}")


def _check_not_damaged(lines: list[Line]) -> None:
    for line in lines:
        if not line.is_comment and re.match(r'[\s"]*\d', line.text):
            raise _stray(line)


def _check_continues(section: RowGroup, delimiter: str, width: int) -> None:
    """Only comments may interrupt a table, and none that gives its columns other titles."""
    for line in section.above:
        if not line.is_comment:
            raise _stray(line)
    titles = partial_header(section.above, delimiter, width)
    if titles and titles.columns[0].role in AXES and not titles.columns[0].label:
        raise InputError(
            f"line {titles.line.number}, {shown(titles.line.text.strip())}, begins another table, "
            'whose titles are not known. Use titles such as "n" and "k", or remove that table.'
        )


def _stray(line: Line) -> InputError:
    return InputError(
        f"line {line.number}, {shown(line.text.strip())}, is neither a row of numbers nor a header. "
        "Start notes with #, and keep one material in a file."
    )


def _close_double_tabs(block: DataBlock, delimiter: str, stated: int) -> None:
    """Tabs that only align: every row has just one value for each title."""
    titled = [column for column in block.columns if column.title]
    rows = {number: [cell for cell in cells if cell] for number, cells in block.rows.items()}
    if delimiter != "\t" or {len(cells) for cells in rows.values()} != {len(titled) or stated}:
        return
    lines = [*block.rows.values(), [column.title for column in block.columns[1:]]]
    has_gaps = any(not left and right for cells in lines for left, right in pairwise(cells))
    if has_gaps and stated in (0, len(titled) or stated):
        block.columns, block.rows = titled, rows


def _drop_remarks(block: DataBlock, line: Line) -> None:
    """Text at the end of the header, with no cells below it, unless it may be a factor, a unit or a loss."""
    longest = max(map(len, block.rows.values()))
    while len(block.columns) > longest:
        *others, last = block.columns
        text = _NO_FACTOR.sub("", folded(last.title))
        is_new = last.role in (*AXES, *VALUES) and (
            not last.label or all(c.role != last.role for c in others)
        )
        if (
            is_new
            or split_unit(text)[1]
            or SCALE.search(text)
            or any(c.title and not c.role for c in others[:longest])
        ):
            return
        check_no_scale([line._replace(text=last.title)])
        block.columns = others


def _check_titles(block: DataBlock) -> None:
    """A row of units can undo what the titles alone seemed to say."""
    roles = {column.role for column in block.columns}
    if roles.isdisjoint(AXES) or roles.isdisjoint(VALUES):
        unknown = [column.title for column in block.columns if column.title and not column.role]
        raise InputError(f"the columns are ambiguous: {shown(unknown)[1:-1]} is not known. {HOW_TO_STATE}")


def _drop_count_line(block: DataBlock) -> None:
    """A short first row that begins with the number of rows, as in "120" or "120 2.2" (a density)."""
    (number, first), *rest = block.rows.items()
    filled = [cell for cell in first if cell]
    if not rest or not first[0].isdecimal() or len(filled) >= min(sum(map(bool, c)) for _, c in rest):
        return
    if first[0].lstrip("0") == str(len(rest)) and (len(filled) == 1 or len(first) < len(block.columns)):
        del block.rows[number]
    elif len(first) < len(block.columns):
        raise InputError(
            f"line {number}, {shown(first)}, is too short for a row, and is no count of the {len(rest)} rows "
            "below it. Mend it, or start it with #."
        )


def _check_widths(block: DataBlock, delimiter: str, what: str) -> None:
    columns = block.columns
    needed = max(position for position, column in enumerate(columns) if column.role in (*AXES, *VALUES)) + 1
    if delimiter == " ":
        # Spaces leave no trace of an empty cell, nor of where a title of two words ends.
        numeric = (p for p in range(len(columns)) if any(cell_number(c) is not None for c in block.cells(p)))
        needed = max(needed, max(numeric, default=0) + 1)
    longest = max(map(len, block.rows.values()))
    spare = [column for column in columns[longest:] if column.title]
    if spare and (
        any(SCALE.search(folded(column.title)) or column.unit for column in spare)
        or any(column.title and not column.role for column in columns[:needed])
    ):
        needed = len(columns)
    for line, cells in block.rows.items():
        # Of two tables side by side, the right one may end first.
        ends_table = delimiter != " " and len(cells) < needed and columns[len(cells)].role in AXES
        if (len(cells) < needed and not ends_table) or any(cells[len(columns) :]):
            if len(cells) < needed:
                advice = "Fill the row, or separate cells by commas or tabs, so that an empty one shows."
            elif delimiter == "," and not any("." in cell for cell in cells):
                advice = "With decimal commas, separate cells by semicolons."
            else:
                advice = f"Every column needs a title. {HOW_TO_STATE}"
            titles = [column.title for column in columns]
            raise InputError(
                f"the columns are ambiguous: line {line}, {shown(cells)}, does not match the "
                f"{len(columns)} {what}, {shown(titles)}. {advice}"
            )
