"""Where a mode of a hollow fiber lives. Its core and its glass each have a series that starts with HE11.

The series that the fiber is made for keeps the plain names. In a tube that stands in a gas and has a thin
wall or a wide bore, that is the core's, and a mode of the glass is marked "wall". In any other fiber whose
layers guide light by themselves it is theirs, and a mode that leaks from the hole is marked "core".
"""

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.geometries.radial.lobes import Core, conductors
from modeatlas.solver.model.section import FIBER
from modeatlas.solver.modes.roots import RootBatch

REGIONS = ("wall", "core")

_DENSEST_GAS = 1.1  # in Re εμ
_FIRST_ZERO = 2.405  # of J₀. A hole whose radius has fewer radians holds no mode that travels.
_THIN_WALL = 0.25  # of the bore's radius
_WIDE_BORE = 10 * np.pi  # its radius in radians, which is five wavelengths


def regions(roots: RootBatch) -> NDArray[np.object_]:
    """For each mode "wall", "core", or "" if it belongs to the series with the plain names."""
    problem = roots.problem
    if problem.geometry != FIBER or roots.layers < 2 or not problem.outer or problem.eigenvalue == "eps":
        return np.full(len(roots), "", object)
    density, size = (roots.eps * roots.points.mu).real, roots.points.size
    core, glass, around = density[:, 0], density[:, :-1].max(1), density[:, -1]
    bore, wall = (size * Core.of(roots).layers).sum(1), (size * (density[:, :-1] > _DENSEST_GAS)).sum(1)
    radians = np.abs(roots.k) * bore
    hollow = (core < _DENSEST_GAS) & (radians > _FIRST_ZERO) & ~conductors(roots).any(1)
    hollow &= glass > np.maximum(around, _DENSEST_GAS)
    is_tube = (around < _DENSEST_GAS) & ((wall < _THIN_WALL * bore) | (radians > _WIDE_BORE))
    in_core = roots.inner_squared[:, 0].real > 0
    return np.select([hollow & is_tube & ~in_core, hollow & ~is_tube & in_core], REGIONS, "").astype(object)
