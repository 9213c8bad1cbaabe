"""Arrays of what a user gave, checked and turned into numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.errors import refusal
from modeatlas.solver.input.values import FINITE, MAX_MAGNITUDE, read_complex

Array = NDArray[Any]


def require(name: str, raw: Array, holds: Any, rule: str, example: str | None = None) -> None:
    """Refuse the first value for which a rule does not hold."""
    if not holds.all():
        raise refusal(name, raw.flat[np.argmin(holds)], rule, example)


def complex_values(name: str, raw: Array) -> Array:
    """Finite numbers: float64 if all are real, otherwise complex128."""
    if raw.dtype.kind in "iufc":
        values = raw.astype(complex if raw.dtype.kind == "c" else float)
        require(name, raw, abs(values) < MAX_MAGNITUDE, FINITE, "1.5")
    else:
        values = np.array([read_complex(name, value) for value in raw.flat]).reshape(raw.shape)
    return values.real.copy() if values.dtype.kind == "c" and not values.imag.any() else values


def real_values(name: str, raw: Array) -> Array:
    values = complex_values(name, raw)
    if values.dtype.kind == "c":
        require(name, raw, values.imag == 0, "must be real", "1.5")
    return values


def positive_values(name: str, raw: Array) -> Array:
    values = real_values(name, raw)
    require(name, raw, values > 0, "must be above 0", "1.5")
    require(name, raw, values > 1 / MAX_MAGNITUDE, f"must be above {1 / MAX_MAGNITUDE:g}", "1.5")
    return values


def non_negative_values(name: str, raw: Array) -> Array:
    values = real_values(name, raw)
    require(name, raw, values >= 0, "must not be negative", "0.01")
    return values
