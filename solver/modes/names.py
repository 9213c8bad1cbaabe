"""Conventional names of modes. Each is read from the mode and its point, whatever else was selected.

A geometry's `names` module gives `identify(roots)`, the family and the radial order or node count of each
mode (-1 where no convention applies), and `spell(family, order, number)`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.geometries.protocol import naming_of
from modeatlas.solver.model.flags import Family
from modeatlas.solver.modes.roots import Index, RootBatch

Names = NDArray[np.object_]


def names_of(roots: RootBatch, *, with_order: bool = True) -> Names:
    """The name of each mode, or "". Without the order, the modes of one series (HE11, HE21, ...) share it."""
    if _is_bare_wall(roots):
        return np.full(len(roots), "", object)
    convention = naming_of(roots.problem)
    family, number = convention.identify(roots)
    order = np.abs(roots.points.order) if with_order else np.ones(len(roots), int)
    return _spelled(convention.spell, family, order, number)


def scalar_names_of(roots: RootBatch) -> Names:
    """The LP name of each mode of a fiber, or "". Several vector modes share one."""
    from modeatlas.solver.geometries.radial.fiber import names

    if _is_bare_wall(roots):
        return np.full(len(roots), "", object)
    return _spelled(names.spell, np.full(len(roots), Family.LP), *names.scalar_orders(roots))


def _is_bare_wall(roots: RootBatch) -> bool:
    """The waves that creep round a conducting wire or ball have no names."""
    return roots.problem.section.solid_core and roots.layers == 1


def _spelled(spell: Callable[[str, int, int], str], family: Index, order: Index, number: Index) -> Names:
    distinct, inverse = np.unique([family, order, number], axis=1, return_inverse=True)
    names = [
        spell(Family(family).name, order, number) if number >= 0 else ""
        for family, order, number in distinct.T.tolist()
    ]
    return np.array(names, dtype=object)[inverse.ravel()]
