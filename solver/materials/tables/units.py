"""The units in which tables give their axis, and an absorption coefficient."""

import re
import unicodedata

import numpy as np

from modeatlas.solver.materials.base import HBAR_C

_HC = 2 * np.pi * HBAR_C  # eV·µm
_C = 299_792_458e6  # µm/s

# How many of each make a µm.
_PER_MICROMETRE = {"nm": 1e3, "um": 1.0, "Å": 1e4, "mm": 1e-3, "cm": 1e-4, "m": 1e-6}
# The wavelength in µm at which each is 1. Of the inverse lengths, only 1/cm is sure to have no 2π in it.
_RECIPROCAL = {"eV": _HC, "meV": _HC * 1e3, "keV": _HC / 1e3, "1/cm": 1e4, "rad/s": 2 * np.pi * _C} | {
    f"{prefix}Hz": _C / 1e3**power for power, prefix in enumerate(("", "k", "M", "G", "T", "P"))
}
AXIS_UNITS = (*_PER_MICROMETRE, *_RECIPROCAL)
INVERSE_LENGTHS = {f"1/{length}": size for length, size in _PER_MICROMETRE.items()}  # in 1/µm

_METRE = r"met(?:er|re)s?"
_LENGTH_SPELLINGS = {
    "nm": rf"nm|nano{_METRE}",
    # A µ that has been through the wrong code page is still a µ.
    "um": rf"[âî]?(?:u|μ|æ|1⁄4)m|\\?mu ?m|mic|microns?|micro{_METRE}",
    "Å": r"å|[aå]ngstr(?:o|ö|oe)ms?|ang|aa",
    "mm": rf"mm|milli{_METRE}",
    "cm": rf"cm|centi{_METRE}",
    "m": rf"(?<![^\s(\[{{/_,])m|{_METRE}",  # but not "?m", a lost µ
}
_SPELLINGS = (
    {
        f"1/{name}": rf"(?:1 ?/ ?|per[ _]|inv(?:erse)?[ _]?|(?<=[(\[])/)(?:{text})"
        rf"|(?:{text}) ?\^?[({{]?-1[)}}]?"
        for name, text in _LENGTH_SPELLINGS.items()
    }
    | {"eV": r"ev|electron ?volts?", "rad/s": r"rad/s(?:ec)?|rad s\^?-1", "THz": "thz|terahertz"}
    | {name: name.lower() for name in ("meV", "keV", "Hz", "kHz", "MHz", "GHz", "PHz")}
    | _LENGTH_SPELLINGS
)
_IN_TITLE = {
    name: re.compile(rf"(?:\bin )?(?<![a-z\d])(?:{text})(?![a-z]|\^?-\d)")
    for name, text in _SPELLINGS.items()
}
_DASHES = str.maketrans("−–—‐", "----")


def folded(text: str) -> str:
    """Lower case, with one form of each sign."""
    text = unicodedata.normalize("NFKC", text).lower().replace("ϵ", "ε")
    return text.replace("′", "'").replace("’", "'").replace('"', "''").translate(_DASHES)


def split_unit(text: str) -> tuple[str, str | None]:
    """Folded text without its unit, and that unit."""
    for name, pattern in _IN_TITLE.items():
        rest, found = pattern.subn("", text)
        if found:
            return rest, name
    return text, None


def read_unit(text: str) -> str | None:
    """The unit, if that is all the text holds."""
    rest, unit = split_unit(folded(text[:100]))
    rest = rest.strip("()[]{} ")
    if rest == "a" and not unit:
        return "Å"
    return None if rest else unit


def is_length(unit: str) -> bool:
    return unit in _PER_MICROMETRE


def to_micrometres(value: float, unit: str) -> float:
    """The vacuum wavelength that a value of the axis stands for."""
    if unit in _RECIPROCAL:
        return _RECIPROCAL[unit] / value
    # Moving the decimal point gives the very number that a table in µm would hold.
    return value if unit == "um" else float(f"{value / _PER_MICROMETRE[unit]:.15g}")
