"""How many half waves a Bessel function has gone through."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def bessel_phase(order: ArrayLike, x: NDArray[np.float64]) -> NDArray[np.float64]:
    """A rising function of x that is within 0.03 of n at the nth zero of J_order."""
    beyond = np.maximum(x, np.maximum(order, 1e-300))
    return (np.sqrt(beyond**2 - np.square(order)) - order * np.arccos(order / beyond)) / np.pi + 0.25
