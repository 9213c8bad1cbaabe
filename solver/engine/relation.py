"""The dispersion relation near a known mode, for implicit derivatives, cutoffs and pictures.

The search variable z is neff², -εμ or -k. A place is held as an offset from an anchor: the origin, or a
branch point, which moves with the parameters. So nearness to cutoff keeps its digits.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.engine.batch import Batch, load_point
from modeatlas.solver.engine.loading import as_batch, new_point, plain
from modeatlas.solver.engine.point import Point, decay
from modeatlas.solver.engine.riemann import branches
from modeatlas.solver.model.flags import Family
from modeatlas.solver.model.problem import Points, Problem
from modeatlas.solver.numerics.arithmetic import reciprocal
from modeatlas.solver.numerics.jit import entry_point
from modeatlas.solver.numerics.records import new
from modeatlas.solver.search.newton import polish as newton_polish
from modeatlas.solver.search.newton import settle_imaginary_part
from modeatlas.solver.search.places import branch_anchor
from modeatlas.solver.search.places import evaluate as evaluate_plane
from modeatlas.solver.search.state import SEARCH, Search

Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class Places:
    """One place of the z plane for each point."""

    anchor: NDArray[np.int64]  # the index of a branch point, or -1 for the origin
    offset: Complex
    sheet: NDArray[np.int64]


def search_variable(problem: Problem, points: Points, value: Complex) -> Complex:
    """z, from β, ε or k."""
    if problem.eigenvalue == "beta":
        return (value / points.k) ** 2
    return -value * points.mu[:, problem.unknown_layer] if problem.eigenvalue == "eps" else -value


def eigenvalue(problem: Problem, points: Points, z: Complex) -> Complex:
    """β, ε or k, from z."""
    if problem.eigenvalue == "beta":
        return np.multiply(points.k, np.sqrt(z + 0j))
    return -z / points.mu[:, problem.unknown_layer] if problem.eigenvalue == "eps" else -z


def locate(problem: Problem, points: Points, value: Complex, alpha: Complex, family: NDArray[Any]) -> Places:
    """The places of stored modes, one for each point."""
    z, rows = search_variable(problem, points, np.asarray(value, complex)), np.arange(len(points))
    second_factor = (not problem.polarized) & (points.order == 0) & (np.asarray(family) == Family.TM)
    places, powers, lead = branches(problem, points)
    if not places.shape[1]:
        return Places(np.full(len(z), -1), z, second_factor.astype(np.int64))
    offsets = z[:, None] - places
    nearest = np.abs(offsets).argmin(axis=1)
    # z itself may not show a small offset, but α does: divide the other branch points' factors out of it.
    owner = np.abs(powers[rows, :, nearest]).argmax(axis=1)
    square = -((alpha[rows, owner] / lead[rows, owner]) ** 2)
    others = np.where(np.arange(places.shape[1]) == nearest[:, None], 0, powers[rows, owner])
    with np.errstate(all="ignore"):
        refined = square / np.prod(np.where(others == 0, 1, offsets**others), axis=1)
    close = np.abs(offsets[rows, nearest]) < 1e-3 * np.abs(z)
    offset = np.where(close, refined, offsets[rows, nearest])
    right = ((places[rows, nearest][:, None] - places) + offset[:, None]).real >= 0
    sheet = second_factor + (right * (2 << np.arange(places.shape[1]))).sum(axis=1)
    anchored = np.abs(offset) < 3 * np.abs(z)
    return Places(np.where(anchored, nearest, -1), np.where(anchored, offset, z), sheet)


def anchors(problem: Problem, points: Points, places: Places) -> Complex:
    """Where the places' anchors are: z = anchors + offset."""
    branch_points = branches(problem, points).places
    return np.column_stack([branch_points, np.zeros(len(points))])[np.arange(len(points)), places.anchor]


def evaluate(problem: Problem, points: Points, places: Places) -> tuple[Complex, Complex, Complex]:
    """value, slope and log_scale: the pole-free relation is value·exp(log_scale), and slope likewise d/dz."""
    values = _visit(problem, points, places, polishing=False)[1]
    return values[:, 0], values[:, 1], values[:, 2]


def transverse(problem: Problem, points: Points, places: Places) -> Complex:
    """α of each outer medium."""
    return _visit(problem, points, places, polishing=False)[1][:, 4:]


def with_poles(problem: Problem, points: Points, places: Places) -> Complex:
    """The relation as the paper writes it, with poles and without growth, up to a smooth factor."""
    return _visit(problem, points, places, polishing=False)[1][:, 3]


def polish(problem: Problem, points: Points, places: Places) -> tuple[Places, NDArray[np.bool_]]:
    """Newton's method from each place, on its sheet, and whether it converged. A failure stays put."""
    polished, _, converged = _visit(problem, points, places, polishing=True)
    return polished, converged


def _visit(problem: Problem, points: Points, places: Places, polishing: bool) -> tuple[Places, Complex, Any]:
    anchor, sheet = (
        np.array(np.broadcast_to(a, len(points)), np.int64) for a in (places.anchor, places.sheet)
    )
    offset = np.array(np.broadcast_to(places.offset, len(points)), complex)
    values = np.empty((len(points), 4 + len(problem.outer)), complex)
    converged = plain(np.full(len(points), polishing), bool)
    _visit_rows(
        new(SEARCH), new_point(problem), as_batch(problem, points), anchor, offset, sheet, converged, values
    )
    return Places(anchor, offset, sheet), values, converged


@entry_point
def _visit_rows(
    search: Search,
    point: Point,
    batch: Batch,
    anchor: Any,
    offset: Any,
    sheet: Any,
    polishing: Any,
    values: Any,
) -> None:
    plane = point.plane
    for row in range(len(offset)):
        load_point(point, batch, row)
        search.evaluations, search.budget = 0, 1000
        if polishing[row]:
            origin = branch_anchor(plane, anchor[row])
            polishing[row] = newton_polish(search, plane, origin, offset[row], sheet[row], math.inf, False)
        if polishing[row]:
            root = search.candidate
            settle_imaginary_part(search, plane, root)
            anchor[row], offset[row], sheet[row] = root.branch, root.offset, root.sheet
        evaluate_plane(search, plane, branch_anchor(plane, anchor[row]), offset[row], sheet[row])
        values[row, 0] = plane.value * plane.factor
        values[row, 1] = (plane.slope + plane.value * plane.asymptote_slope) * plane.factor
        values[row, 2] = plane.log_scale + plane.asymptote
        values[row, 3] = plane.value * reciprocal(point.denominator)
        for index in range(point.outer):
            values[row, 4 + index] = 1j * decay(point, index).value * (1 / point.length)
