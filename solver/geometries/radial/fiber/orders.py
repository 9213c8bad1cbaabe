"""Where to start looking for the last order that a fiber guides."""

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.flags import RiemannSheet
from modeatlas.solver.model.problem import Points, Problem


def order_limits(problem: Problem, points: Points) -> NDArray[np.float64]:
    """For each point, an order past its guided modes: V for core modes, more where a surface can guide."""
    size = points.k * points.size[:, 0]
    core, clad = (points.eps * points.mu).T
    # On the other sheets a mode need not lie above the cladding's light line.
    lowest = np.maximum(clad.real, 0) if problem.sheets == (RiemannSheet.OUTGOING,) else 0
    limit = size * np.sqrt(np.maximum(core.real - lowest, 0))
    for inside, outside in (points.eps.T, points.mu.T):
        with np.errstate(all="ignore"):
            flat = np.abs((inside**2 * clad - outside**2 * core) / (inside**2 - outside**2))
            surface = size * np.sqrt(flat) + 0.5 * np.abs((inside - outside) / (inside + outside))
        opposed = (inside * outside.conj()).real < 0.5 * np.abs(inside * outside)
        limit = np.where(opposed, np.maximum(limit, np.nan_to_num(surface, nan=np.inf)), limit)
    return np.ceil(limit) + 2
