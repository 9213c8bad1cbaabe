"""Sums of oscillators at complex k, as `Points` holds them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]


def permittivity_at(k: Any, constants: Complex, oscillators: Real | None) -> Complex:
    """(n, media) ε at one k, or at one for each point."""
    if oscillators is None:
        return constants
    strength, resonance, damping = np.moveaxis(oscillators, -1, 0)
    k = np.reshape(k, (-1, 1, 1))
    return constants + (strength / np.where(strength == 0, 1, resonance - k * (k + 1j * damping))).sum(-1)


def as_fraction(constant: complex, oscillators: Real) -> tuple[Complex, Complex]:
    """The polynomials in k whose ratio is this permittivity."""
    numerator, denominator = np.array([constant]), np.array([1 + 0j])
    for strength, resonance, damping in oscillators:
        if strength:
            term = [-1, -1j * damping, resonance]
            numerator = np.polyadd(np.polymul(numerator, term), strength * denominator)
            denominator = np.polymul(denominator, term)
    return numerator, denominator
