"""One worksheet of an Excel workbook, as text. Only filled cells are kept: a stray one may lie far out."""

import csv
import io
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections import defaultdict
from typing import IO, Any
from xml.etree.ElementTree import fromstring, iterparse

from modeatlas.solver.errors import InputError, refusal, shown, suggestion
from modeatlas.solver.input.text import MAX_FILE_BYTES
from modeatlas.solver.materials.tables.rows import cell_number, count_numbers

DELIMITER = ";"

_MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_MAX_CELLS = 3_000_000
_WIDEST_GAP = 50  # of empty columns; a wider one is narrowed to this

_Cells = dict[int, dict[int, str]]  # by row and column, both from 1


def worksheet_text(data: bytes, worksheet: str | int | None) -> tuple[str, str]:
    """The name and text of a worksheet, chosen by name or number. Its rows keep their numbers."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            name, cells = _read(data, worksheet)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the library
        raise InputError(
            f"the content is no .xlsx workbook that can be read ({shown(error)}). "
            "From a spreadsheet, save it as CSV."
        ) from None
    columns: list[int] = []
    for column in _columns_of(cells):
        columns += range(max(columns[-1] + 1, column - _WIDEST_GAP) if columns else column, column + 1)
    _check_size(len(cells) * len(columns))
    text, last = io.StringIO(), 0
    writer = csv.writer(text, delimiter=DELIMITER, lineterminator="\n")
    for row in sorted(cells):
        text.write("\n" * (row - last - 1))
        writer.writerow(cells[row].get(column, "") for column in columns)
        last = row
    return name, text.getvalue()


def _read(data: bytes, worksheet: str | int | None) -> tuple[str, _Cells]:
    from openpyxl.reader.excel import ExcelReader

    if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MAX_UNPACKED_BYTES:
        raise InputError(
            f"the workbook unpacks to over {_MAX_UNPACKED_BYTES // 10**6} MB. Save the table as CSV."
        )
    reader: Any = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
    reader.read()
    paths = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
    # The library takes this flag for set when it is absent.
    settings = fromstring(reader.archive.read(reader.parser.workbook_part_name)).find("{*}calcPr")
    awaits_calculation = settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")

    def cells_of(name: str) -> _Cells:
        with reader.archive.open(paths[name]) as source:
            formulas, merged = _formulas_and_merges(source, awaits_calculation)
        cells = _values(reader.wb[name])
        # A formula that was never calculated stays as text, to be refused and not taken for a gap or for 0.
        for (row, column), formula in formulas.items():
            cells.setdefault(row, {})[column] = formula
        _spread_merged(cells, merged)
        return cells

    names = [sheet.title for sheet in reader.wb.worksheets]
    if worksheet is not None:
        name = _named(worksheet, names)
        return name, cells_of(name)
    sheets = {name: cells_of(name) for name in names}
    tables = [
        name
        for name, cells in sheets.items()
        if sum(count_numbers(list(row.values())) > 1 for row in cells.values()) > 1
    ]
    if len(tables) > 1:
        raise InputError(
            f"several worksheets hold numbers: {', '.join(map(shown, tables))}. "
            f'Choose one: {{ file = "...", worksheet = "{tables[0]}" }}'
        )
    name = (tables or names)[0]
    return name, sheets[name]


def _values(sheet: Any) -> _Cells:
    sheet.reset_dimensions()  # some programs state them wrongly
    cells, size = {}, 0
    for row, values in enumerate(sheet.values, 1):
        _check_size(size := size + len(values) + 1)
        if values:
            texts = ("" if value is None else " ".join(str(value).split()) for value in values)
            if filled := {column: text for column, text in enumerate(texts, 1) if text}:
                cells[row] = filled
    return cells


def _formulas_and_merges(
    source: IO[bytes], awaits_calculation: bool
) -> tuple[dict[tuple[int, int], str], list[str]]:
    """The formulas that have no result, and the merged ranges. The library's streaming mode tells neither.

    Some programs store 0 for every result, and mark the workbook as awaiting calculation. In such a
    workbook, zeros count as results only in a column where some formula has another.
    """
    from openpyxl.utils import coordinate_to_tuple

    missing, merged, calculated = {}, [], set()
    zeros: dict[int, dict[tuple[int, int], str]] = defaultdict(dict)
    row = column = size = 0
    for event, element in iterparse(source, ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "start":
            if tag == "row":
                row, column = int(float(element.get("r", row + 1))), 0
        elif tag == "c":
            _check_size(size := size + 1)
            column = coordinate_to_tuple(place)[1] if (place := element.get("r")) else column + 1
            if (formula := element.findtext("{*}f")) is not None:
                result, text = element.findtext("{*}v"), f"={' '.join(formula.split()) or 'formula'}"
                if result is None or (not result and element.get("t") != "str"):
                    missing[row, column] = text
                elif awaits_calculation and cell_number(result) == 0:
                    zeros[column][row, column] = text
                elif result:
                    calculated.add(column)
            element.clear()
        elif tag in ("row", "mergeCell"):
            merged += [element.get("ref")] if tag == "mergeCell" else []
            element.clear()
    for column in zeros.keys() - calculated:
        missing |= zeros[column]
    return missing, merged


def _spread_merged(cells: _Cells, merged: list[str]) -> None:
    """A number holds in every row that it covers, but cannot stand for a second column. Text stays put."""
    from openpyxl.utils import range_boundaries

    rows, columns, size = sorted(cells), _columns_of(cells), 0
    for left, top, right, bottom in map(range_boundaries, merged):
        value = cells.get(top, {}).get(left, "")
        is_number = cell_number(value) is not None
        covered = columns[bisect_left(columns, left) : bisect_right(columns, right)]
        for row in rows[bisect_left(rows, top) : bisect_right(rows, bottom)]:
            _check_size(size := size + len(covered) + 1)
            for column in covered:  # a covered cell may keep a value that no one sees
                if is_number:
                    cells[row][column] = value if column == left else "merged cell"
                elif (row, column) != (top, left):
                    cells[row].pop(column, None)


def _columns_of(cells: _Cells) -> list[int]:
    return sorted({column for row in cells.values() for column in row})


def _check_size(cells: int) -> None:
    if cells > _MAX_CELLS:
        raise InputError(f"a worksheet spans over {_MAX_CELLS:,} cells. Save the table as CSV.")


def _named(worksheet: str | int, names: list[str]) -> str:
    for name in names:
        if name.strip().lower() == str(worksheet).strip().lower():
            return name
    if isinstance(worksheet, int) and 1 <= worksheet <= len(names):
        return names[worksheet - 1]
    rule = f"the workbook has no such worksheet (numbers start at 1); {suggestion(str(worksheet), names)}"
    raise refusal("worksheet", worksheet, rule)
