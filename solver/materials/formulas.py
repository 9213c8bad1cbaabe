"""The nine dispersion formulas of refractiveindex.info, with coefficients in the order of its files."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from modeatlas.solver.materials.base import Complexes, Oscillators, Reals
from modeatlas.solver.materials.models import sellmeier_oscillators

FORMULAS = range(1, 10)


def oscillators_from_formula(formula: int, coefficients: Sequence[float]) -> Oscillators | None:
    """The two Sellmeier formulas as oscillators; None for the others."""
    if formula not in (1, 2):
        return None
    pairs = [(b, c * c if formula == 1 else c) for b, c in _pairs(coefficients[1:])]
    return sellmeier_oscillators(1 + coefficients[0], pairs)


def index_from_formula(formula: int, coefficients: Sequence[float], wavelength: Reals) -> Complexes:
    """The index at wavelengths in µm. Where a formula gives n² < 0, it is imaginary."""
    c = [*coefficients, *[0.0] * 9]  # files leave out trailing zeros
    square = wavelength * wavelength
    zero: Any = np.zeros(np.shape(wavelength), dtype=complex)

    def powers(start: int) -> Any:
        return sum((factor * wavelength**power for factor, power in _pairs(c[start:])), zero)

    if model := oscillators_from_formula(formula, coefficients):
        return np.sqrt(model.eps(2 * np.pi / wavelength).real + zero)
    match formula:
        case 3:  # polynomial
            return np.sqrt(c[0] + powers(1))
        case 4:  # two resonances and a polynomial
            resonant = (
                factor * wavelength**power / (square - np.float64(base) ** exponent)
                for factor, power, base, exponent in (c[1:5], c[5:9])
                if factor
            )
            return np.sqrt(c[0] + sum(resonant) + powers(9))
        case 5:  # Cauchy
            return c[0] + powers(1)
        case 6:  # gases
            return zero + 1 + c[0] + sum(b / (pole - 1 / square) for b, pole in _pairs(c[1:]))
        case 7:  # Herzberger
            near = 1 / (square - 0.028)
            return (
                zero + c[0] + near * (c[1] + c[2] * near) + square * (c[3] + square * (c[4] + square * c[5]))
            )
        case 8:  # Lorentz-Lorenz, for (n² - 1) / (n² + 2)
            ratio = c[0] + c[1] * square / (square - c[2]) + c[3] * square
            return np.sqrt(zero + (1 + 2 * ratio) / (1 - ratio))
        case 9:  # a resonance and a dispersive line
            detuning = wavelength - c[4]
            return np.sqrt(zero + c[0] + c[1] / (square - c[2]) + c[3] * detuning / (detuning**2 + c[5]))
    raise ValueError(f"there is no formula {formula}")


def _pairs(values: Sequence[float]) -> list[tuple[float, float]]:
    """Consecutive pairs, without those whose first member switches the term off."""
    return [(a, b) for a, b in zip(values[::2], [*values[1::2], 0.0], strict=False) if a]
