"""Names of the hybrid modes of a layered fiber, from their place among all the modes of their point.

No theorem counts the nodes of a hybrid mode, so its point is solved again. Guided HE_mn and EH_mn then
follow one another as the scalar modes LP_(m-1)n and LP_(m+1)n do, into which they turn under weak guidance.
"""

from dataclasses import replace

import numpy as np

from modeatlas.solver.engine.solving import find_modes
from modeatlas.solver.geometries.radial.fiber.fields import FiberProfile
from modeatlas.solver.geometries.radial.lobes import conductors, on_a_surface
from modeatlas.solver.model.flags import Conductor, Family, RiemannSheet, Status
from modeatlas.solver.model.modes import Modes
from modeatlas.solver.model.problem import Guided, Leading, Points, Problem
from modeatlas.solver.model.section import CrossSection, Wall
from modeatlas.solver.modes.roots import Index, Real, RootBatch

_SERIES = np.array([Family.HE, Family.EH])
_SPARE_MODES = 8
_MEDIA_AT_ONCE = 20_000


def ranked_names(roots: RootBatch) -> tuple[Index, Index]:
    """The family and radial order of each mode; the order is -1 where its list could not be completed."""
    points, own = _distinct_points(roots)
    problem = Problem(roots.problem.section, "beta").on_sheet(RiemannSheet.OUTGOING)
    modes = find_modes(problem, points, Guided())
    series, radial = _in_scalar_order(problem, points, modes)
    at = own, _nearest(roots, modes, own)
    return _SERIES[series[at]], np.where(modes.status[own] == Status.COMPLETE, radial[at], -1)


def places_in_a_pipe(roots: RootBatch) -> Index:
    """How many modes come before each, with a perfect wall in place of a good one; -1 if that is unknown."""
    points, own = _distinct_points(roots)
    section, layers = roots.problem.section, roots.layers
    if section.outer:
        section = replace(section, boundaries=(section.boundaries[0], Wall(Conductor.PEC)))
        points = replace(points, eps=points.eps[:, :layers], mu=points.mu[:, :layers])
    # Each family has a mode for every half wave across the filling.
    kappa = np.sqrt(roots.inner_squared)
    half_waves = np.where(conductors(roots)[:, :layers], 0, kappa.real * roots.points.size).sum(1) / np.pi
    modes = find_modes(Problem(section, "beta"), points, Leading(2 * int(half_waves.max()) + _SPARE_MODES))
    place = _nearest(roots, modes, own)
    return np.where((modes.status[own] == Status.COMPLETE) & (place < modes.count[own] - 1), place, -1)


def _nearest(roots: RootBatch, modes: Modes, own: Index) -> Index:
    distance = np.abs(modes.value[own] ** 2 - roots.beta[:, None] ** 2)
    return np.where(np.isnan(distance), np.inf, distance).argmin(1)


def _distinct_points(roots: RootBatch) -> tuple[Points, Index]:
    """The β problems of which these modes are solutions, each once, and the row of each mode among them."""
    points = replace(
        roots.points,
        eps=roots.eps,
        conductivity=roots.conductivity,
        k=np.abs(roots.k.real),
        beta=np.zeros(len(roots)),
        order=np.abs(roots.points.order),
        oscillators=None,
        drude=None,
    )
    return points.distinct()


def _leanings(problem: Problem, points: Points, modes: Modes) -> Real:
    """(points, width) from -1 for a pure HE field to 1 for EH; NaN for a plasmon, which is in no series."""
    point, mode = np.nonzero(present := np.isfinite(modes.value))
    roots = RootBatch.of(problem, points, modes, point, mode)
    result = np.full(present.shape, np.nan)
    for start in range(0, len(roots), step := _MEDIA_AT_ONCE // roots.layers):
        rows = slice(start, start + step)
        some = roots[rows]
        plus, minus = FiberProfile(some).overlaps()[:, :, 0, 1, :2].sum(1).T
        leaning = np.clip(np.nan_to_num(((plus + minus) / (plus - minus)).real), -1, 1)
        result[point[rows], mode[rows]] = np.where(
            on_a_surface(some, some.inner_squared.real > 0), np.nan, leaning
        )
    return result


def _in_scalar_order(problem: Problem, points: Points, modes: Modes) -> tuple[Index, Index]:
    """(points, width) each mode's series, 0 for HE and 1 for EH, and its radial order."""
    bare = Problem(CrossSection.plain(problem.geometry, problem.section.inner), "beta", scalar=True)
    scalar = replace(points, conductivity=None, polarization=np.full(len(points), Family.LP, np.int8))
    levels = [
        (find_modes(bare, replace(scalar, order=points.order + step), Guided()).value ** 2).real
        for step in (-1, 1)
    ]
    square, leaning = (modes.value**2).real, _leanings(problem, points, modes)
    counted = ~np.isnan(leaning)
    # Polarization moves a mode off its scalar level, so the levels are counted halfway to the next mode.
    halfway = np.nan_to_num((square + np.pad(square[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan)) / 2)
    rows, taken = np.arange(len(points)), np.zeros((len(points), 2), np.intp)
    series, radial = np.zeros((2, *square.shape), np.intp)
    for mode in range(square.shape[1]):
        due = np.stack([(level > halfway[:, mode, None]).sum(1) for level in levels], 1) - taken
        # The series that is further behind goes first, unless the field plainly belongs to the other.
        is_eh = due[:, 1] - due[:, 0] + 2 * leaning[:, mode] > 0
        # HE_mn always comes before EH_mn.
        series[:, mode] = is_eh & (taken[:, 1] < taken[:, 0])
        taken[rows, series[:, mode]] += counted[:, mode]
        radial[:, mode] = np.where(counted[:, mode], taken[rows, series[:, mode]], -1)
    return series, radial
