"""Symbols, units and titles."""

import re
from collections.abc import Hashable, Iterable
from typing import Any

import xarray as xr

_SYMBOLS = {
    "beta": r"\beta",
    "beta_a": r"\beta a",
    "k": "k",
    "ka": "ka",
    "neff": r"n_\mathrm{eff}",
    "eps": r"\varepsilon",
    "mu": r"\mu",
    "n": "n",
    "alpha": r"\alpha",
    "q_factor": "Q",
}
_MEDIUM_QUANTITY = re.compile(r"(eps|mu|n|alpha)_([A-Za-z0-9]+)(_[xyz])?")


def literal(text: Any) -> str:
    """Text that matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def symbol(name: str) -> str | None:
    """The TeX for a variable, if it has a customary symbol."""
    if name not in _SYMBOLS and (match := _MEDIUM_QUANTITY.fullmatch(name)):
        region = match[2] + (match[3] or "").replace("_", ",")
        return rf"{_SYMBOLS[match[1]]}_\mathrm{{{region}}}"
    return _SYMBOLS.get(name)


def with_unit(label: str, unit: str | None, power: int = 1) -> str:
    if unit in (None, "", "1"):
        return label
    if match := re.fullmatch(r"(1/)?(\w+)(?:\^(-?[\d.]+))?", str(unit)):
        exponent = power * float(match[3] or 1) * (-1 if match[1] else 1)
        return f"{label} ({match[2]}{'' if exponent == 1 else f'$^{{{exponent:g}}}$'})"
    brackets = "[{}]" if "(" in str(unit) else "({})"
    return f"{label} {brackets.format(literal(unit))}{'' if power == 1 else f'$^{power}$'}"


def number(value: Any) -> str:
    if isinstance(value, str):
        return literal(value)
    value = complex(value)
    text = f"{value.real:.6g}{value.imag:+.3g}i" if value.imag else f"{value.real:.6g}"
    return text.replace("-", "−")


def describe(ds: xr.Dataset, names: Iterable[Hashable]) -> str:
    """The values of these scalar coordinates, such as "TE, radius = 2 µm"."""
    parts = []
    for name in map(str, names):
        value, unit = ds[name].item(), ds[name].attrs.get("units", "1")
        if isinstance(value, str):
            parts.append(literal(value))
            continue
        tex = symbol(name)
        shown = f"${tex}$" if tex else literal(_in_words(ds[name]))
        suffix = "" if unit == "1" or "length" in unit else " " + re.sub(r"1/(.+)", r"\1$^{-1}$", unit)
        parts.append(f"{shown} = {number(value)}{suffix}")
    return ", ".join(parts)


def _in_words(coordinate: xr.DataArray) -> str:
    """Its name, unless that ends in the unit, which follows the value anyway."""
    if coordinate.attrs.get("units") == "eV":
        return long_name(coordinate)
    return str(coordinate.name).replace("_", " ")


def long_name(array: xr.DataArray) -> str:
    """With its region in words, because brackets are kept for the unit."""
    return re.sub(r"\(([\w, ]+)\)$", r"of \1", str(array.attrs.get("long_name", array.name)))
