"""What the header of a table says about its columns."""

import re
import unicodedata
from typing import NamedTuple

AXES = ("wavelength", "energy")
PARTS = {"n": "k", "eps": "eps_im"}  # each real part and its imaginary part

_UNITS = {
    "nm": r"nm|nanomet(?:er|re)s?",
    # A µ that has been through the wrong code page is still a µ.
    "um": r"[âî]?(?:u|μ|æ|1⁄4)m|microns?|micromet(?:er|re)s?",
    "eV": r"ev|electron ?volts?",
}
_EPS = r"(?:(?:relative)?permittivity|dielectric(?:constant|function)|epsilon|eps|ε|e)"
_INDEX = r"(?:n|(?:refractive)?indexn?|indexofrefractionn?|ri)"
_EXTINCTION = r"(?:k|κ|kappa|extinction(?:coeff(?:icient)?)?[kκ]?)"
_REAL, _IMAGINARY = r"(?:re|real|realpart(?:of)?)", r"(?:im|imag|imaginary|imaginarypart(?:of)?)"
# Matched in this order, against a title without its unit, spaces and punctuation.
_ROLES = {
    "wavelength": r"(?:vacuum|freespace)?(?:wl|wvl|wavelengths?|wavelen|wave|lambda|lam|λ)(?:λ|lambda|0)?",
    "energy": r"(?:photon)?energye?|e|hν|hv",
    "n": rf"{_REAL}?{_INDEX}(?:{_REAL}|r|')?",
    "k": rf"{_EXTINCTION}|{_IMAGINARY}{_INDEX}|{_INDEX}(?:{_IMAGINARY}|i|'')",
    "eps": rf"{_REAL}?{_EPS}(?:{_REAL}|r|1|')?",
    "eps_im": rf"{_IMAGINARY}{_EPS}|{_EPS}(?:{_IMAGINARY}|i|2|'')",
}


class Column(NamedTuple):
    title: str
    role: str | None  # a key of _ROLES, or None if the title is not understood
    unit: str | None


def read_unit(text: str) -> str | None:
    """The unit, if that is all the text holds."""
    bare = _folded(text).strip("()[]{} ")
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, bare)), None)


def read_column(title: str) -> Column:
    text, unit = _folded(title)[:100], None
    for name, pattern in _UNITS.items():
        text, found = re.subn(rf"(?:\bin )?(?<![a-z])(?:{pattern})(?![a-z]|\^?-1)", "", text)
        if found:
            unit = name
            break
    word = re.sub(r"[^\w']|_", "", text)
    role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, word)), None)
    if unit and not word:
        role = "energy" if unit == "eV" else "wavelength"
    return Column(title.strip(), role, unit)


def is_header(columns: list[Column]) -> bool:
    roles = {column.role for column in columns} - {None}
    return bool(roles.intersection(AXES) and roles.difference(AXES))


def split_titles(line: str) -> list[str]:
    """Titles that only spaces separate, although a title such as `Photon energy (eV)` holds some itself."""
    words, titles = line.split()[:200], []
    while words:
        spans = range(min(len(words), 4), 1, -1)
        length = next((span for span in spans if _is_one_title(words[:span])), 1)
        titles.append(" ".join(words[:length]))
        del words[:length]
    return titles


def _is_one_title(words: list[str]) -> bool:
    # In "nm n", the unit is a column of its own.
    column = read_column(" ".join(words))
    return column.role is not None and (column.unit is None or column.role in AXES)


def _folded(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower().replace("ϵ", "ε")
    return text.replace("′", "'").replace("’", "'").replace('"', "''").replace("−", "-")
