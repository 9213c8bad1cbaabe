"""Conventional names of modes. Each is read from the mode alone, whatever else its list holds."""

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.physics.profile import geometry_module
from modeatlas.solver.physics.roots import RootBatch

Names = NDArray[np.object_]


def names_of(roots: RootBatch) -> Names:
    """The name of each mode, or "" where no convention gives one."""
    return np.array(geometry_module(roots.problem.geometry, "names").names(roots), dtype=object)
