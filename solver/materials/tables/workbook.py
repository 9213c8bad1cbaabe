"""One worksheet of an Excel workbook, as text."""

import csv
import io
import warnings
import zipfile
from itertools import zip_longest

from modeatlas.solver.errors import InputError, refusal, shown, suggestion
from modeatlas.solver.input.text import MAX_FILE_BYTES
from modeatlas.solver.materials.tables.rows import count_numbers

DELIMITER = ";"

_MAX_UNPACKED_BYTES = 5 * MAX_FILE_BYTES
_MAX_CELLS = 3_000_000

_Cells = list[list[str]]


def worksheet_text(data: bytes, worksheet: str | int | None) -> tuple[str, str]:
    """The name and text of a worksheet, chosen by name or number. Its rows keep their numbers."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
            name, rows = _read(data, worksheet)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the library
        raise InputError(
            f"the content is no .xlsx workbook that can be read ({shown(error)}). "
            "From a spreadsheet, save it as CSV."
        ) from None
    margin = min((next(p for p, cell in enumerate(row) if cell) for row in rows if any(row)), default=0)
    text = io.StringIO()
    csv.writer(text, delimiter=DELIMITER, lineterminator="\n").writerows(row[margin:] for row in rows)
    return name, text.getvalue()


def _read(data: bytes, worksheet: str | int | None) -> tuple[str, _Cells]:
    from openpyxl import load_workbook

    if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MAX_UNPACKED_BYTES:
        raise InputError(
            f"the workbook unpacks to over {_MAX_UNPACKED_BYTES // 10**6} MB. Save the table as CSV."
        )
    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
    )
    names = [sheet.title for sheet in values.worksheets]

    def cells_of(name: str) -> _Cells:
        rows, size = [], 0
        for book in (values, formulas):
            book[name].reset_dimensions()  # some programs state them wrongly
        for results, written in zip(values[name].values, formulas[name].values, strict=True):
            if (size := size + len(results) + 1) > _MAX_CELLS:
                raise InputError(
                    f"the worksheet {shown(name)} has over {_MAX_CELLS:,} cells. Save the table as CSV."
                )
            # A formula that was never calculated stays as text, to be refused and not taken for a gap.
            cells = (
                formula if result is None else result for result, formula in zip_longest(results, written)
            )
            rows.append(["" if cell is None else " ".join(str(cell).split()) for cell in cells])
        width = max(map(len, rows), default=0)
        return [row + [""] * (width - len(row)) for row in rows]

    if worksheet is not None:
        name = _named(worksheet, names)
        return name, cells_of(name)
    sheets = {name: cells_of(name) for name in names}
    tables = [name for name, rows in sheets.items() if sum(count_numbers(row) > 1 for row in rows) > 1]
    if len(tables) > 1:
        raise InputError(
            f"several worksheets hold numbers: {', '.join(map(shown, tables))}. "
            f'Choose one: {{ file = "...", worksheet = "{tables[0]}" }}'
        )
    name = (tables or names)[0]
    return name, sheets[name]


def _named(worksheet: str | int, names: list[str]) -> str:
    for name in names:
        if name.strip().lower() == str(worksheet).strip().lower():
            return name
    if isinstance(worksheet, int) and 1 <= worksheet <= len(names):
        return names[worksheet - 1]
    rule = f"the workbook has no such worksheet (numbers start at 1); {suggestion(str(worksheet), names)}"
    raise refusal("worksheet", worksheet, rule)
