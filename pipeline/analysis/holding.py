"""Holds coordinates of a result at one value each, as figures and `--select` do."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from modeatlas.pipeline.analysis import by_name
from modeatlas.pipeline.result.fingerprint import FINGERPRINT
from modeatlas.solver.errors import refusal, suggestion
from modeatlas.solver.model.parameters import Array

LIST_DIMS = ("mode", "branch")
_NAME = re.compile(r"TEM([\['′].*)?|(TE|TM|HE|EH|LP)[ _]?[0-9(].*", re.IGNORECASE)


def hold(ds: xr.Dataset, wanted: Mapping[str, Any]) -> xr.Dataset:
    """Keep one value of each coordinate named: the nearest if it is continuous. `mode` may be a name."""
    name, others = split_name(wanted)
    check_coordinates(ds, others)
    for key, value in others.items():
        position = _position(key, np.ravel(ds[key].values), value)
        ds = ds.isel(dict.fromkeys(ds[key].dims, position))
    return ds if name is None else by_name.select(ds, name)


def is_mode_name(given: object) -> bool:
    """Whether it looks like the name of some geometry's mode."""
    return isinstance(given, str) and bool(_NAME.fullmatch(given.strip()))


def split_name(wanted: Mapping[str, Any]) -> tuple[str | None, dict[str, Any]]:
    """The name of the mode that is wanted, if it is wanted by name, and the rest."""
    others = dict(wanted)
    for key in LIST_DIMS:
        if isinstance(value := wanted.get(key), str) and value.strip()[:1].isalpha():
            return others.pop(key), others
    return None, others


def check_coordinates(ds: xr.Dataset, wanted: Mapping[str, Any]) -> None:
    choices = [str(name) for name in ds.coords if ds[name].ndim <= 1 and name != FINGERPRINT]
    for name, value in split_name(wanted)[1].items():
        if name not in choices:
            raise refusal(name, value, f"this result has no such coordinate; {suggestion(name, choices)}")


def _position(name: str, held: Array, value: Any) -> int:
    if held.dtype.kind in "OUT":
        words = [str(word).lower() for word in held]
        if str(value).lower() not in words:
            raise refusal(name, value, f"is not in this result; {suggestion(str(value), map(str, held))}")
        return words.index(str(value).lower())
    try:
        distance = np.abs(held - complex(value.replace("i", "j") if isinstance(value, str) else value))
    except (TypeError, ValueError):
        raise refusal(
            name, value, "must be one number; for several, use sel first", f"{name}={held[0]}"
        ) from None
    span = np.abs(held - held[0]).max()
    allowed = 0 if held.dtype.kind in "iu" else max(span / 2, 1e-3 * np.abs(held).max())
    if not distance.min() <= allowed:
        raise refusal(name, value, f"is not in this result, which runs from {held[0]:g} to {held[-1]:g}")
    return int(distance.argmin())
