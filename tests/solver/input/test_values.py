import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modeatlas.solver.input.values import parse_number


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("12+1i", 12 + 1j),
        ("12 + i", 12 + 1j),
        ("(12+1j)", 12 + 1j),
        (" 12+1J ", 12 + 1j),
        ("12 + i0.5", 12 + 0.5j),
        ("12 - 0.5*i", 12 - 0.5j),
        ("2i + 3", 3 + 2j),
        ("−18.3+.48j", -18.3 + 0.48j),
        ("1E-3i", 0.001j),
        ("-i", -1j),
        ("3.", 3),
    ],
)
def test_numbers_as_people_write_them(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    "text", ["", "1 2", "1,5", "1+2", "i+j", "2*3", "nan", "inf", "1+", "1.5.2", "1e", "2**3"]
)
def test_other_text_is_no_number(text):
    assert parse_number(text) is None


@settings(derandomize=True, database=None, deadline=None)
@given(st.complex_numbers(allow_nan=False, allow_infinity=False))
def test_whatever_python_prints_reads_back(number):
    assert parse_number(repr(number)) == number
