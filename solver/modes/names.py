"""Conventional names of modes. Each is read from the mode alone, whatever else its list holds.

A geometry's `names` module gives `numbers(roots)`, the radial order or node count of each mode (-1 where
no convention applies), and `spell(family, order, number)`.
"""

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.geometries.protocol import naming_of
from modeatlas.solver.model.flags import Family
from modeatlas.solver.modes.roots import RootBatch

Names = NDArray[np.object_]


def names_of(roots: RootBatch, *, with_order: bool = True) -> Names:
    """The name of each mode, or "". Without the order, the modes of one series (HE11, HE21, ...) share it."""
    convention = naming_of(roots.problem)
    order = np.abs(roots.points.order) if with_order else np.ones(len(roots), int)
    distinct, inverse = np.unique(
        [roots.family, order, convention.numbers(roots)], axis=1, return_inverse=True
    )
    names = [
        convention.spell(Family(family).name, order, number) if number >= 0 else ""
        for family, order, number in distinct.T.tolist()
    ]
    return np.array(names, dtype=object)[inverse.ravel()]
