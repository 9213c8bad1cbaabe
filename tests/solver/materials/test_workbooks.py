import re
import tracemalloc
import zipfile

import pytest
from openpyxl import Workbook
from openpyxl.styles import Font

import modeatlas as ma

ROWS = [[400, 2.5, 0.4], [500, 2.4, 0.3], [600, 2.3, 0.2], [700, 2.2, 0.0]]


def workbook(path, **sheets):
    book = Workbook()
    book.active.append(["Measured on 3 May"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in [[], [None, "Wavelength (nm)", "n", "k"], *([None, *row] for row in rows)]:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_and_its_worksheets(tmp_path):
    gold, glass = [[400, 1.5, 1.9], [600, 0.25, 3]], [[400, 1.47, 0], [600, 1.46, 1e-7]]
    assert ma.material(workbook(tmp_path / "one.xlsx", Au=gold)).n(0.6) == pytest.approx(0.25 + 3j)
    both = workbook(tmp_path / "two.xlsx", Au=gold, Glass=glass)
    for choice in ("glass", 3):
        assert ma.material(both, worksheet=choice).n(0.6) == pytest.approx(1.46 + 1e-7j, rel=1e-14)
    with pytest.raises(ValueError, match="several worksheets hold numbers: 'Au', 'Glass'"):
        ma.material(both)
    with pytest.raises(ValueError, match="did you mean 'Glass'"):
        ma.material(both, worksheet="glas")
    with pytest.raises(ValueError, match=r"worksheet 'Au', line 5: k = '=D4\*2' is not a number"):
        ma.material(workbook(tmp_path / "formula.xlsx", Au=[*gold, [800, 0.15, "=D4*2"]]))


@pytest.fixture
def read(tmp_path):
    def read(*edits, **cells):
        """ROWS under a header, with other `cells`. Each edit replaces a pattern in the saved XML."""
        book = Workbook()
        for row in [["wavelength (nm)", "n", "k"], *ROWS]:
            book.active.append(row)
        for place, value in cells.items():
            book.active[place], book.active[place].font = value, Font(bold=True)
        book.save(tmp_path / "saved.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "saved.xlsx") as saved,
            zipfile.ZipFile(tmp_path / "film.xlsx", "w") as edited,
        ):
            parts = {name: saved.read(name).decode() for name in saved.namelist()}
            for pattern, text in edits:
                assert any(re.search(pattern, part) for part in parts.values())
                parts = {name: re.sub(pattern, text, part) for name, part in parts.items()}
            for name, part in parts.items():
                edited.writestr(name, part)
        return ma.material(tmp_path / "film.xlsx")

    return read


def result(formula, value):
    return rf"(<f>{formula}</f>)<v ?(?:/>|></v>)", rf"\1<v>{value}</v>"


def merged(cells):
    return "</sheetData>", f'</sheetData><mergeCells><mergeCell ref="{cells}"/></mergeCells>'


def test_a_formula_that_was_never_calculated_is_refused(read):
    with pytest.raises(ValueError, match=r"line 2: k = '=1/5'.*never calculated"):
        read(result("1/5", 0), C2="=1/5", C3="=1/5", C4="=1/5", C5="=1/5")  # as XlsxWriter saves it
    with pytest.raises(ValueError, match=r"line 6: .*never calculated"):
        read(A6="=A5+100", B6="=B5", C6="=C5")
    with pytest.raises(ValueError, match="'loss' is not known"):
        read(C1="loss", C2="=1/5", C3="=1/5", C4="=1/5", C5="=1/5")


def test_a_calculated_zero_or_empty_text_is_a_result(read):
    assert read(result("1-1", 0), (' fullCalcOnLoad="1"', ""), C4="=1-1").n(0.6) == pytest.approx(2.3)
    assert read(result("1-1", 0), result("1/4", 0.25), C3="=1/4", C4="=1-1").n(0.6) == pytest.approx(2.3)
    blank = read(result('""', ""), ('<c r="C5"', '<c r="C5" t="str"'), C5='=""')
    assert blank.wavelength_range == (0.4, 0.6)


def test_a_merged_number_holds_in_each_of_its_rows_but_in_one_column(read):
    assert read(merged("C3:C4"), C4=None).n(0.6) == pytest.approx(2.3 + 0.3j)
    assert read(merged("C3:C4")).n(0.6) == pytest.approx(2.3 + 0.3j)  # the covered 0.2 is not seen
    with pytest.raises(ValueError, match="line 4: k = 'merged cell'"):
        read(merged("B4:C4"), C4=None)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*is not used")
@pytest.mark.parametrize(
    ("edits", "cells"),
    [
        ([], {"XFD1048576": None}),
        ([], {"XFD1048576": "x"}),
        ([], {"XFD1048576": 7}),
        ([merged("A9:XFD1048576")], {"A9": "a note"}),
        ([('<dimension ref="[^"]*"', '<dimension ref="A1:XFD1048576"')], {}),
    ],
)
def test_the_size_of_a_sheet_costs_no_memory(read, edits, cells):
    tracemalloc.start()
    try:
        assert read(*edits, **cells).n(0.6) == pytest.approx(2.3 + 0.2j)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
