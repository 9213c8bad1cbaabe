"""Whether stored modes solve the points that they are said to belong to."""

from dataclasses import replace

import numpy as np

from modeatlas.solver.engine import relation
from modeatlas.solver.modes.locations import is_deep, places_of
from modeatlas.solver.modes.roots import Mask, Real, RootBatch

_TOLERANCE = 1e-9  # of the search variable: far above rounding, and below any change that matters
_ERROR_MARGIN = 100  # the solver's own `error` is only an estimate


def misfits(roots: RootBatch, error: Real) -> Mask:
    """The modes near which one Newton step finds no root of the relation. `error` is that of `value`."""
    problem, points, places = roots.problem, roots.points, places_of(roots)
    here = relation.evaluate(problem, points, places)
    z = relation.search_variable(problem, points, roots.value)
    spread = _ERROR_MARGIN * error * np.exp(1j * np.angle(roots.value))
    slack = np.abs(relation.search_variable(problem, points, roots.value + spread) - z)
    scale = np.abs(z) if problem.eigenvalue == "k" else np.maximum(np.abs(z), 1)
    # Near a branch point the place is read from α, so the eigenvalue is compared with it.
    displaced = ~(np.abs(here.z - z) <= _TOLERANCE * scale + slack)
    # There, too, a root moves as the square of the change in its parameters.
    nearness = np.where(places.anchor >= 0, np.sqrt(np.minimum(np.abs(places.offset) / scale, 1)), 1)
    reach = (_TOLERANCE * nearness + np.finfo(float).eps) * scale + slack
    far = (np.abs(here.value) > reach * np.abs(here.slope)) & ~is_deep(places.anchor, places.offset)
    if (rows := np.flatnonzero(far)).size:
        # Between twin roots the slope vanishes as well, but the relation still grows on either side.
        beside = replace(places[rows], offset=places.offset[rows] + reach[rows])
        there = relation.evaluate(problem, points[rows], beside)
        far[rows] = np.abs(there.value * there.scale_against(here.rows(rows))) < 2 * np.abs(here.value[rows])
    return np.asarray(displaced | far)
