"""The derivative of an eigenvalue with respect to a parameter, from the relation at the mode's own point.

It is dz/dp = -(∂F/∂p)/(∂F/∂z), at a fixed distance from the nearest light line, which itself moves with p.
F is smooth in p there even at cutoff, where the root is not. ∂F/∂p is a central difference, extrapolated
to a step of 0 over a ladder of steps.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from modeatlas.solver.engine import relation
from modeatlas.solver.engine.relation import Places
from modeatlas.solver.model.problem import Points
from modeatlas.solver.modes.locations import places_of
from modeatlas.solver.modes.roots import Complex, Index, Real, RootBatch

# The points of some of the roots, with the parameter moved by an amount for each.
Shifted = Callable[[Index, Real], Points]
Quotient = Callable[[Index, Real], Complex]

_FIRST_STEP, _RUNGS = 2e-3, 16  # of the parameter's scale; each rung divides the step by 4
_GOOD_ENOUGH = 1e-10
_ON_LIGHT_LINE = 1e-100  # a root with a smaller offset goes where its light line goes
_MERGED = 1e-11  # twins with a smaller relative gap move as one
_FAINT = 1e-5  # an imaginary part below this share of the real one gets a derivative of its own


def sensitivity(roots: RootBatch, shifted: Shifted, scale: Real) -> Complex:
    """d(neff, ε or k)/dp. `scale` is a change of p over which the structure changes much."""
    problem, places, everyone = roots.problem, places_of(roots), np.arange(len(roots))
    first_step: Real = np.exp2(np.round(np.log2(_FIRST_STEP * scale)))  # so that p + step is seldom rounded
    z = relation.search_variable(problem, roots.points, roots.value)
    extent = np.where(places.anchor >= 0, np.abs(places.offset), np.abs(z))
    slope = _limit(_implicit_quotient(roots, places, shifted), everyone, first_step, extent)

    # Rounding of the real part would drown the change of a faint leak, which the roots themselves show.
    faint = (np.abs(z.imag) < _FAINT * np.abs(z)) & (np.abs(slope.imag) < _FAINT * np.abs(slope))
    if (rows := np.flatnonzero(faint & (z.imag != 0))).size:
        found = _limit(_leak_quotient(roots, places, shifted, slope), rows, first_step, np.abs(z.imag)).real
        agrees = np.abs(found - slope.imag[rows]) < 1e-2 * _FAINT * np.abs(slope[rows])
        slope.imag[rows[agrees]] = found[agrees]
    slope.imag[faint & (z.imag == 0) & (np.abs(slope.imag) < 1e-8 * np.abs(slope))] = 0

    if problem.eigenvalue == "beta":
        return slope * roots.points.k / (2 * roots.value)
    if problem.eigenvalue == "k":
        return 0 - slope
    mu, moved_mu = (p.mu[:, problem.unknown_layer] for p in (roots.points, shifted(everyone, first_step)))
    return 0 - (slope + roots.value * (moved_mu - mu) / first_step) / mu


def _implicit_quotient(roots: RootBatch, places: Places, shifted: Shifted) -> Quotient:
    problem = roots.problem
    rides = (places.anchor >= 0) & (np.abs(places.offset) < _ON_LIGHT_LINE)
    places = replace(places, offset=np.where(rides, _ON_LIGHT_LINE, places.offset))
    extent = np.maximum(np.abs(places.offset), places.anchor < 0)
    left, right = (
        relation.evaluate(problem, roots.points, replace(places, offset=places.offset + side * extent))
        for side in (-1e-9, 1e-9)
    )
    right_slope = right.slope * right.scale_against(left)
    curvature = (right_slope - left.slope) / (2e-9 * extent)
    merged = np.abs(right_slope + left.slope) < _MERGED * extent * np.abs(curvature)

    def quotient(rows: Index, step: Real) -> Complex:
        here, sides = places[rows], (shifted(rows, step), shifted(rows, -step))
        above, below = (relation.evaluate(problem, points, here) for points in sides)
        up, down = (visit.scale_against(left.rows(rows)) for visit in (above, below))
        # Dividing by the mean slope of the two sides, not that between them, leaves out the scale of F.
        move = 2 * (below.value * down - above.value * up) / (above.slope * up + below.slope * down)
        # The middle of two merged twins is a simple root of ∂F/∂z.
        move = np.where(merged[rows], (below.slope * down - above.slope * up) / curvature[rows], move)
        drift = np.subtract(*(relation.anchors(problem, points, here.anchor) for points in sides))
        return np.asarray((drift + np.where(rides[rows], 0, move)) / (2 * step))

    return quotient


def _leak_quotient(roots: RootBatch, places: Places, shifted: Shifted, slope: Complex) -> Quotient:
    problem, anchors = roots.problem, relation.anchors(roots.problem, roots.points, places.anchor)

    def leak(rows: Index, step: Real) -> Real:
        points, here = shifted(rows, step), places[rows]
        move = slope[rows].real * step - (relation.anchors(problem, points, here.anchor) - anchors[rows])
        visit = relation.polish(problem, points, replace(here, offset=here.offset + move))
        return np.where(visit.converged, visit.z.imag, np.nan)

    return lambda rows, step: ((leak(rows, step) - leak(rows, -step)) / (2 * step)).astype(complex)


def _limit(quotient: Quotient, rows: Index, first_step: Real, size: Real) -> Complex:
    """Richardson's limit of a central difference of something of this size, on the rung of least error."""
    best, least = np.full(len(rows), complex(np.nan, np.nan)), np.full(len(rows), np.inf)
    second_order, fourth_order = np.full((2, len(rows)), complex(np.nan, np.nan))
    going = np.arange(len(rows))
    for rung in range(_RUNGS):
        step = first_step[rows[going]] / 4**rung
        second = quotient(rows[going], step)
        fourth = second + (second - second_order[going]) / 15
        sixth = fourth + (fourth - fourth_order[going]) / 255
        rounding = np.finfo(float).eps * size[rows[going]] / step
        error = np.abs(sixth - fourth_order[going]) + rounding
        second_order[going], fourth_order[going] = second, fourth
        better = error < least[going]
        best[going[better]], least[going[better]] = sixth[better], error[better]
        going = going[~(least[going] <= np.maximum(4 * rounding, _GOOD_ENOUGH * np.abs(best[going])))]
        if not len(going):
            break
    return best
