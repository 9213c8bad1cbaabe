"""Single values as people write them. Text is matched against patterns, never evaluated."""

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from modeatlas.solver.errors import check_keys, refusal, suggestion

# Squares and products of a few such numbers still fit a double.
MAX_MAGNITUDE = 1e50
FINITE = f"must be finite, and below {MAX_MAGNITUDE:g} in magnitude"

_DIGITS = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_TERM = re.compile(
    rf"\s*(?P<sign>\+\s*-|[+-])?\s*"
    rf"(?:(?P<digits>{_DIGITS})(?P<unit>\s*\*?\s*[ij])?|[ij](?:\s*\*?\s*(?P<factor>{_DIGITS}))?)\s*"
)
_DASHES = str.maketrans("−–", "--")
_LONGEST_NUMBER = 100


def parse_number(text: str) -> complex | None:
    """The number in text such as `1.5`, `12+1i`, `12 + i` or `(12+1j)`, or None if it holds none."""
    text = text.strip().lower().translate(_DASHES)
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    if len(text) > _LONGEST_NUMBER:
        return None
    parts: dict[bool, float] = {}
    position = 0
    while position < len(text):
        term = _TERM.match(text, position)
        if term is None or (parts and not term["sign"]):
            return None
        imaginary = term["digits"] is None or term["unit"] is not None
        if imaginary in parts:
            return None
        size = float(term["digits"] or term["factor"] or 1)
        parts[imaginary] = -size if "-" in (term["sign"] or "") else size
        position = term.end()
    return complex(parts.get(False, 0.0), parts.get(True, 0.0)) if parts else None


def read_complex(key: str, value: Any) -> complex:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str):
        number = parse_number(value)
        if number is None:
            hint = " with a decimal point; write a list in [brackets]" if "," in value else ""
            raise refusal(key, value, f"must be one number{hint}", '1.5, or "12+1j" if it may be complex')
    elif isinstance(value, numbers.Number) and not isinstance(value, bool):
        try:
            number = complex(value)  # type: ignore[call-overload]
        except OverflowError:
            raise refusal(key, value, FINITE) from None
    else:
        raise refusal(key, value, "must be a number", "1.5")
    if not (abs(number.real) < MAX_MAGNITUDE and abs(number.imag) < MAX_MAGNITUDE):
        raise refusal(key, value, FINITE, "1.5")
    return number


def read_real(key: str, value: Any) -> float:
    number = read_complex(key, value)
    if number.imag:
        raise refusal(key, value, "must be real", repr(number.real))
    return number.real


def read_integer(key: str, value: Any, allowed: range) -> int:
    number = read_real(key, value)
    if not number.is_integer() or int(number) not in allowed:
        raise refusal(key, value, whole_number_rule(allowed), str(max(allowed.start, 3)))
    return int(number)


def whole_number_rule(allowed: range) -> str:
    return f"must be a whole number from {allowed.start:,} to {allowed[-1]:,}"


def read_reals(key: str, values: Any) -> tuple[float, ...]:
    """A short list of real numbers; one number counts as a list of one."""
    several = isinstance(values, list | tuple | range) or getattr(values, "ndim", 0) > 0
    return tuple(read_real(key, value) for value in (values if several else [values]))


def read_word(key: str, value: Any, choices: Iterable[str], aliases: Mapping[str, str] | None = None) -> str:
    """One of `choices`, whatever the letter case. `aliases` maps other lower-case spellings to them."""
    choices = tuple(choices)
    spellings = {choice.lower(): choice for choice in choices} | dict(aliases or {})
    if isinstance(value, str) and (word := spellings.get(value.strip().lower())):
        return word
    raise refusal(key, value, f"is not known; {suggestion(str(value), choices)}")


def is_word(value: Any, word: str) -> bool:
    return isinstance(value, str) and value.strip().lower() == word


def lower_keys(table: Mapping[Any, Any]) -> dict[str, Any]:
    """The table with its keys trimmed and in lower case."""
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if (name := str(key).strip().lower()) in lowered:
            raise refusal(str(key), value, f"repeats the key {name!r}; keep one of them")
        lowered[name] = value
    return lowered


def read_table(
    key: str, value: Any, required: Iterable[str], optional: Iterable[str], example: str
) -> dict[str, Any]:
    """A mapping with all the required keys and no unknown one."""
    if not isinstance(value, Mapping):
        raise refusal(key, value, "must be a table (a dict in Python)", example)
    table, required = lower_keys(value), tuple(required)
    check_keys(table, (*required, *optional), key)
    for name in required:
        if name not in table:
            raise refusal(key, value, f"needs the key {name!r}", example)
    return table
