"""Lengths written with a unit, such as "220 nm". They are converted to µm."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from modeatlas.solver.errors import refusal
from modeatlas.solver.input.values import parse_number

# The power of ten that turns each unit into µm.
POWERS = {"pm": -6, "Å": -4, "nm": -3, "µm": 0, "mm": 3, "cm": 4, "m": 6, "km": 9}
_SPELLINGS = dict.fromkeys(("um", "μm", "micron", "microns"), "µm") | {"\u212b": "Å", "angstrom": "Å"}
_LENGTH = re.compile(
    r"\s*([+-]?(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eE][+-]?\d{1,3})?)\s*([^\W\d]\w{0,20})\s*"
)


def unit_named(word: str) -> str | None:
    """The usual spelling of a unit of length, or None if this is none."""
    unit = _SPELLINGS.get(word, word)
    return unit if unit in POWERS else None


def in_micrometres(name: str, given: Any) -> tuple[Any, bool]:
    """A keyword's value with each length that has a unit as a number of µm, and whether there was any."""
    if isinstance(given, str):
        match = _LENGTH.fullmatch(given)
        if match is None or parse_number(given) is not None:
            return given, False
        if (unit := unit_named(match[2])) is None:
            raise refusal(name, given, f"the unit must be one of {', '.join(POWERS)}", '"220 nm"')
        # In decimal, so that "220 nm" is the very number that 0.22 is.
        return float(Decimal(match[1]).scaleb(POWERS[unit])), True
    if isinstance(given, Mapping):
        parts = {key: in_micrometres(f"{name}.{key}", value) for key, value in given.items()}
        return {key: value for key, (value, _) in parts.items()}, _all_or_none(
            name,
            given,
            [marked for key, (_, marked) in parts.items() if str(key).lower() in ("start", "stop")],
        )
    is_text = getattr(getattr(given, "dtype", None), "kind", "") in ("O", "U", "T")
    if is_text or (isinstance(given, list | tuple) and any(isinstance(item, str) for item in given)):
        items = np.asarray(given).ravel().tolist() if is_text else given
        pairs = [in_micrometres(name, item) if isinstance(item, str) else (item, False) for item in items]
        if _all_or_none(name, given, [marked for _, marked in pairs]):
            values = np.reshape([value for value, _ in pairs], np.shape(given))
            return given.copy(data=values) if hasattr(given, "dims") else values, True
    return given, False


def _all_or_none(name: str, given: Any, marked: list[bool]) -> bool:
    """In ["200", "300 nm"] the unit may or may not be meant for both."""
    if any(marked) and not all(marked):
        raise refusal(name, given, "give each value its unit, or none of them", '["200 nm", "300 nm"]')
    return any(marked)
