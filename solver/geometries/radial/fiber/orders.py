"""Where to start looking for the last order that a fiber guides (docs/derivations/bounds.md).

A wave of order m runs round the axis with a wavenumber of m/r. So m is at most the radius times the largest
wavenumber of the bulk or of the surface.
"""

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.flags import RiemannSheet
from modeatlas.solver.model.problem import Points, Problem

_SPARE = 2  # an HE mode's order is one above that of its scalar wave
_OPPOSED = 0.5  # weights whose phases differ by more than 60° can hold a wave slower than either medium's


def order_limits(problem: Problem, points: Points) -> NDArray[np.float64]:
    """For each point, an order past its guided modes."""
    size = points.k * points.size[:, 0]
    core, clad = (points.eps * points.mu).T
    limit = size * np.sqrt(np.maximum(core.real - guided_edge(problem, clad), 0))
    for inside, outside in (points.eps.T, points.mu.T):
        with np.errstate(all="ignore"):
            flat = np.abs((inside**2 * clad - outside**2 * core) / (inside**2 - outside**2))  # its neff²
            surface = size * np.sqrt(flat) + 0.5 * np.abs((inside - outside) / (inside + outside))
        opposed = (inside * outside.conj()).real < _OPPOSED * np.abs(inside * outside)
        limit = np.where(opposed, np.maximum(limit, np.nan_to_num(surface, nan=np.inf)), limit)
        # Any difference of phase allows Zenneck's wave, which lies below the denser medium's light line.
        zenneck = ((inside * outside.conj()).imag != 0) & (problem.sheets == (RiemannSheet.DECAYING,))
        limit = np.maximum(limit, zenneck * size * np.sqrt(np.fmin(flat, clad.real).clip(0)))
    return np.ceil(limit) + _SPARE


def guided_edge(problem: Problem, clad: NDArray[np.complex128]) -> NDArray[np.float64]:
    """The least Re neff² of a guided mode, in a cladding of this εμ."""
    if problem.sheets == (RiemannSheet.OUTGOING,):
        return np.maximum(clad.real, 0)
    if problem.sheets == (RiemannSheet.DECAYING,):
        return np.zeros(clad.shape)
    # They lie beside the zeros of the Hankel function, of which each order has its own.
    raise ValueError("a fiber has growing modes of every order, so this sheet has no last one")
