"""The YAML files that refractiveindex.info hands out."""

import re
from typing import Any

import numpy as np
import yaml

from modeatlas.solver.errors import InputError, shown
from modeatlas.solver.input.values import lower_keys, read_reals
from modeatlas.solver.materials.database import plain_text
from modeatlas.solver.materials.formulas import FORMULAS
from modeatlas.solver.materials.measured import Curve, Formula, repeats_note

_EXPECTED = 'a list under DATA with items of type "tabulated nk" (or n, or k) or "formula 1" to 9'


def read_yaml(text: str, notes: list[str]) -> tuple[dict[str, Curve | Formula], str]:
    """Those of n and k that the file gives, and its references."""
    try:
        # This loader builds nothing but text, lists and dicts.
        document = yaml.load(text.expandtabs(2), Loader=yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"the YAML cannot be read: {' '.join(str(error).split())}") from None
    document = lower_keys(document) if isinstance(document, dict) else {}
    items = document.get("data")
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"there must be {_EXPECTED}.")
    parts: dict[str, Curve | Formula] = {}
    for item in items:
        for quantity, part in _read_item(lower_keys(item), notes).items():
            if parts.setdefault(quantity, part) is not part:
                raise InputError(f"DATA gives {quantity} twice. Keep one of them.")
    # Where a stretch of the table is positive, only the other wavelengths are refused, when they are used.
    negative = index.values < 0 if isinstance(index := parts.get("n"), Curve) else np.zeros(1, bool)
    if negative.any() and (negative[1:] | negative[:-1]).all():
        raise InputError("n is negative, and ε = n² loses its sign; describe a negative index by ε and μ.")
    references = document.get("references")
    return parts, plain_text(references) if isinstance(references, str) else ""


def _read_item(item: dict[str, Any], notes: list[str]) -> dict[str, Curve | Formula]:
    kind = " ".join(_text(item, "type").lower().split())
    if (formula := re.fullmatch(r"formula (\d)", kind)) and int(formula[1]) in FORMULAS:
        span = _numbers(item, "range" if "range" in item else "wavelength_range")
        if len(span) != 2 or min(span) <= 0:
            raise InputError(f"wavelength_range must be two wavelengths in µm, not {shown(span)}.")
        return {"n": Formula(int(formula[1]), _numbers(item, "coefficients"), span)}
    if not (table := re.fullmatch(r"tabulated (nk|n|k)", kind)):
        raise InputError(f"the type {shown(kind)} is not known: there must be {_EXPECTED}.")
    quantities = table[1]
    rows = [read_reals("data", line.split()) for line in _text(item, "data").splitlines() if line.strip()]
    for row in rows:
        if len(row) != 1 + len(quantities) or row[0] <= 0:
            raise InputError(
                f"the row {shown(row)} must hold a wavelength in µm and {' and '.join(quantities)}."
            )
    wavelength, *columns = np.array(rows).T
    curves: dict[str, Curve | Formula] = {}
    for part, values in zip(quantities, columns, strict=True):
        curves[part] = Curve.averaged(wavelength, values)
        notes += repeats_note(part, wavelength, values)
    return curves


def _text(item: dict[str, Any], key: str) -> str:
    if not isinstance(value := item.get(key), str) or not value.strip():
        raise InputError(f"an item of DATA has no text under {key!r}.")
    return value


def _numbers(item: dict[str, Any], key: str) -> tuple[float, ...]:
    return read_reals(key, _text(item, key).split())
