"""The dispersion relation near a known mode, for implicit derivatives, cutoffs and pictures.

The search variable z is neff², -εμ or -k. A place is held as an offset from an anchor: the origin, or a
branch point, which moves with the parameters. So nearness to cutoff keeps its digits.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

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
    sheet: NDArray[np.int64]  # the factor, and the side of each cut: see `search.state`
    half_turns: NDArray[np.int64] | None = None  # (n, open media) from the outgoing sheet; None for 0

    def __getitem__(self, rows: Any) -> "Places":
        turns = None if self.half_turns is None else self.half_turns[rows]
        return Places(self.anchor[rows], self.offset[rows], self.sheet[rows], turns)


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
    """The places of stored modes, one for each point. A mode's α tells its Riemann sheet."""
    z, rows = search_variable(problem, points, np.asarray(value, complex)), np.arange(len(points))
    second_factor = (not problem.polarized) & (points.order == 0) & (np.asarray(family) == Family.TM)
    places, powers, lead = branches(problem, points)
    half_turns = np.zeros(lead.shape, np.int64)
    if not places.shape[1]:
        return Places(np.full(len(z), -1), z, second_factor.astype(np.int64), half_turns)
    offsets = z[:, None] - places
    nearest = np.abs(offsets).argmin(axis=1) if places.shape[1] > 1 else np.zeros(len(z), np.int64)
    offset = offsets[rows, nearest]
    if (close := np.flatnonzero(np.abs(offset) < 1e-3 * np.abs(z))).size:
        # z may not show a small offset, but α does: divide the other branch points' factors out of it.
        owner = np.abs(powers[close, :, nearest[close]]).argmax(axis=1)
        square = -((alpha[close, owner] / lead[close, owner]) ** 2)
        others = np.where(np.arange(places.shape[1]) == nearest[close, None], 0, powers[close, owner])
        with np.errstate(all="ignore"):
            offset[close] = square / np.prod(np.where(others == 0, 1, offsets[close] ** others), axis=1)
    right = ((places[rows, nearest][:, None] - places) + offset[:, None]).real >= 0
    sheet = second_factor + right @ (2 << np.arange(places.shape[1]))
    if problem.eigenvalue == "beta":
        # An outgoing x is near the positive real axis right of its cut, and near -i|x| left of it.
        x = -1j * alpha / lead
        is_opposite = np.where(right, x.real < 0, x.imag > 0)
        half_turns[is_opposite] = np.where(x.imag[is_opposite] < 0, -1, 1)
    anchored = np.abs(offset) < 3 * np.abs(z)
    return Places(np.where(anchored, nearest, -1), np.where(anchored, offset, z), sheet, half_turns)


def anchors(problem: Problem, points: Points, anchor: NDArray[np.int64]) -> Complex:
    """Where the anchors of some `Places` are: z = anchors + offset."""
    branch_points = branches(problem, points).places
    return np.column_stack([branch_points, np.zeros(len(points))])[np.arange(len(points)), anchor]


class Visit(NamedTuple):
    """The relation at some places. Free of poles, it is value·exp(log_scale + asymptote)."""

    value: Complex
    slope: Complex  # d/dz, on the same scale, with the asymptote held
    log_scale: Complex
    asymptote: Complex  # a known growth, which may be too fast for any difference to follow
    asymptote_kind: NDArray[np.int64]  # equal at two places if their asymptotes have the same terms
    with_poles: Complex  # as the paper writes it, with poles and without growth, up to a smooth factor
    z: Complex
    alpha: Complex  # (n, open media)
    converged: NDArray[np.bool_]

    def rows(self, some: Any) -> "Visit":
        return Visit._make(array[some] for array in self)

    def scale_against(self, other: "Visit") -> Complex:
        """What puts `value` and `slope` on the scale of `other`, leaving out a growth that both share."""
        growth = np.where(self.asymptote_kind == other.asymptote_kind, 0, self.asymptote - other.asymptote)
        return np.exp(self.log_scale - other.log_scale + growth)


def evaluate(problem: Problem, points: Points, places: Places) -> Visit:
    return _visit(problem, points, places, polishing=False)


def with_poles(problem: Problem, points: Points, places: Places) -> Complex:
    return evaluate(problem, points, places).with_poles


def polish(problem: Problem, points: Points, places: Places) -> Visit:
    """Newton's method from each place, on its sheet. Of the result only `z`, `alpha` and `converged` hold."""
    return _visit(problem, points, places, polishing=True)


def _visit(problem: Problem, points: Points, places: Places, polishing: bool) -> Visit:
    count = len(points)
    batch = as_batch(problem, points, half_turns=0 if places.half_turns is None else places.half_turns)
    where = plain(places.anchor, np.int64), plain(places.offset, complex), plain(places.sheet, np.int64)
    value, slope, log_scale, asymptote, poles, z = np.empty((6, count), complex)
    kind, alpha = np.empty(count, np.int64), np.empty(batch.lead.shape, complex)
    visit = Visit(value, slope, log_scale, asymptote, kind, poles, z, alpha, np.zeros(count, bool))
    _visit_rows(new(SEARCH), new_point(problem), batch, *where, polishing, visit)
    return visit


@entry_point
def _visit_rows(
    search: Search,
    point: Point,
    batch: Batch,
    anchors: NDArray[np.int64],
    offsets: Complex,
    sheets: NDArray[np.int64],
    polishing: bool,
    visit: Visit,
) -> None:
    plane = point.plane
    for row in range(len(offsets)):
        load_point(point, batch, row)
        search.evaluations, search.budget = 0, 1000
        anchor, offset, sheet = branch_anchor(plane, anchors[row]), offsets[row], sheets[row]
        if polishing:
            if newton_polish(search, plane, anchor, offset, sheet, math.inf, False):
                root = search.candidate
                settle_imaginary_part(search, plane, root)
                anchor, offset, sheet, visit.converged[row] = root.anchor, root.offset, root.sheet, True
            plane.anchor, plane.offset, plane.sheet = anchor, offset, sheet
        else:
            evaluate_plane(search, plane, anchor, offset, sheet)
        visit.value[row], visit.slope[row] = plane.value * plane.factor, plane.slope * plane.factor
        visit.log_scale[row], visit.asymptote[row] = plane.log_scale, plane.asymptote
        visit.asymptote_kind[row], visit.z[row] = plane.asymptote_kind, anchor + offset
        visit.with_poles[row] = plane.value * reciprocal(point.denominator)
        for index in range(point.outer):
            visit.alpha[row, index] = 1j * decay(point, index).value * (1 / point.length)
