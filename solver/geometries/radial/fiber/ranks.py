"""Names of the guided hybrid modes of a layered fiber, from their place among all the guided modes.

No theorem counts the nodes of a hybrid mode, so its point is solved again. HE_mn and EH_mn then follow
one another as the scalar modes LP_(m-1)n and LP_(m+1)n do, into which they turn under weak guidance.
"""

from dataclasses import replace

import numpy as np

from modeatlas.solver.engine.solving import find_modes
from modeatlas.solver.geometries.radial.lobes import on_a_surface
from modeatlas.solver.model.flags import Family, RiemannSheet, Status
from modeatlas.solver.model.modes import Modes
from modeatlas.solver.model.problem import Guided, Points, Problem
from modeatlas.solver.model.section import CrossSection
from modeatlas.solver.modes.roots import Index, Mask, RootBatch

_SERIES = np.array([Family.HE, Family.EH])


def ranked_names(roots: RootBatch) -> tuple[Index, Index]:
    """The family and radial order of each mode; the order is -1 where its list could not be completed."""
    points, own = _distinct_points(roots)
    section = roots.problem.section.on_sheets(dict.fromkeys(roots.problem.outer, RiemannSheet.OUTGOING))
    problem = Problem(section, "beta")
    modes = find_modes(problem, points, Guided())
    series, radial = _in_scalar_order(problem, points, modes, _oscillating(problem, points, modes))
    distance = np.abs(modes.value[own] ** 2 - roots.beta[:, None] ** 2)
    nearest = np.where(np.isnan(distance), np.inf, distance).argmin(1)
    return _SERIES[series[own, nearest]], np.where(
        modes.status[own] == Status.COMPLETE, radial[own, nearest], -1
    )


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
    arrays = (points.size, points.eps, points.mu, points.k, points.order, points.conductivity)
    table = np.column_stack([array for array in arrays if array is not None])
    rows = np.ascontiguousarray(table).view(f"V{table.shape[1] * table.itemsize}").ravel()
    _, first, own = np.unique(rows, return_index=True, return_inverse=True)
    return points[first], own


def _oscillating(problem: Problem, points: Points, modes: Modes) -> Mask:
    """(points, width) the modes that are no plasmons, and so take a place in the series."""
    point, mode = np.nonzero(present := np.isfinite(modes.value))
    roots = RootBatch(
        problem, points[point], modes.value[present], modes.alpha[present], modes.family[present], mode
    )
    present[point, mode] = ~on_a_surface(roots, roots.inner_squared.real > 0)
    return present


def _in_scalar_order(problem: Problem, points: Points, modes: Modes, counted: Mask) -> tuple[Index, Index]:
    """(points, width) each mode's series, 0 for HE and 1 for EH, and its radial order."""
    bare = Problem(CrossSection.plain(problem.geometry, problem.section.inner), "beta", scalar=True)
    scalar = replace(points, conductivity=None, polarization=np.full(len(points), Family.LP, np.int8))
    levels = [
        (find_modes(bare, replace(scalar, order=points.order + step), Guided()).value ** 2).real
        for step in (-1, 1)
    ]
    square = (modes.value**2).real
    # Polarization moves a mode off its scalar level, so the levels are counted halfway to the next mode.
    halfway = np.nan_to_num((square + np.pad(square[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan)) / 2)
    rows, taken = np.arange(len(points)), np.zeros((len(points), 2), np.intp)
    series, radial = np.zeros((2, *square.shape), np.intp)
    for mode in range(square.shape[1]):
        due = np.stack([(level > halfway[:, mode, None]).sum(1) for level in levels], 1) - taken
        is_eh = np.where(due[:, 0] == due[:, 1], modes.family[:, mode] == Family.EH, due[:, 1] > due[:, 0])
        # HE_mn always comes before EH_mn.
        series[:, mode] = is_eh & (taken[:, 1] < taken[:, 0])
        taken[rows, series[:, mode]] += counted[:, mode]
        radial[:, mode] = np.where(counted[:, mode], taken[rows, series[:, mode]], -1)
    return series, radial
