"""The compiled loop over the points of a batch: search each, then pick, order and store its modes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.engine.loading import Batch, load_point
from modeatlas.solver.engine.point import BETA, EPS, K, Point, decay
from modeatlas.solver.model.flags import Kind, Reason, Status
from modeatlas.solver.numerics.arithmetic import (
    EPSILON,
    exponential,
    modulus,
    reciprocal,
    scaled,
    square_root,
)
from modeatlas.solver.numerics.jit import call, entry_point, kernel
from modeatlas.solver.search.continuation import remember_roots
from modeatlas.solver.search.ledger import rank_roots
from modeatlas.solver.search.places import core_radius, extent, sheet_at
from modeatlas.solver.search.state import MAX_ROOTS, Root, Search
from modeatlas.solver.search.strategy import SPARE_ROOTS

_PAUSE = 200_000  # evaluations, after which Python gets a turn to see Ctrl-C
_TOLERABLE = 1e-6  # a larger relative error makes the point incomplete
_TIE = 1e-12  # real parts that agree this well are equal


class Request(NamedTuple):
    number: int  # of leading modes, or 0
    guided: bool
    low: complex  # a window's corners, where neither of those applies
    high: complex


class Results(NamedTuple):
    """The arrays of `Modes`."""

    value: NDArray[np.complex128]
    alpha: NDArray[np.complex128]
    error: NDArray[np.float64]
    kind: NDArray[np.int8]
    family: NDArray[np.int8]
    stage: NDArray[np.int8]
    count: NDArray[np.int32]  # type: ignore[assignment]
    status: NDArray[np.int8]
    reason: NDArray[np.int8]
    evaluations: NDArray[np.int64]


@entry_point
def solve_rows(
    search: Search,
    point: Point,
    batch: Batch,
    request: Request,
    rows: NDArray[np.int64],
    coordinates: NDArray[np.float64],
    start: int,
    results: Results,
) -> int:
    """Solve `rows` from position `start` on, and return the position reached.

    A coordinate of 0 starts a new run, with nothing to continue from. If a row has more modes than
    `results` has room for, it stops there with only the row's `count` set; a call with more room goes on.
    """
    spent = 0
    for position in range(start, len(rows)):
        row = rows[position]
        if results.count[row] == 0:
            load_point(point, batch, row)
            results.reason[row] = _search_point(search, point, request, coordinates[position])
        selected = _select(search, point, request)
        results.count[row] = _tally(search, selected, request.number)
        if results.count[row] > results.value.shape[1]:
            return position
        _store(search, point, selected, results, row)
        _keep_seeds(search, request, coordinates[position])
        spent += search.evaluations
        if spent > _PAUSE:
            return position + 1
    return len(rows)


@kernel
def _search_point(search: Search, point: Point, request: Request, coordinate: float) -> int:
    if coordinate == 0 or search.contours_only:
        search.root_count = 0
    search.low, search.high = _region(point, request)
    search.number, search.coordinate = request.number, coordinate
    call(search.run, search, point.plane)
    return search.reason


@kernel
def _region(point: Point, request: Request) -> tuple[complex, complex]:
    """A rectangle of the z plane that holds the modes asked for."""
    plane = point.plane
    if request.guided or request.number > 0:
        # An edge at 0 is moved off it, since a plain grid can land on a mode with β = 0.
        left = -1e-9 * plane.scale
        for j in range(plane.branch_count):
            left = max(left, plane.branch_points[j].real)
        return complex(left, -math.inf), complex(math.inf, math.inf)
    low, high = request.low, request.high
    if point.eigenvalue == BETA:
        low = complex(max(low.real, 0.0), low.imag)
    left, right, bottom, top = math.inf, -math.inf, math.inf, -math.inf
    # The extremes of z lie at the corners, or where a side crosses the real axis.
    for across in (low.real, max(high.real, low.real)):
        for up in (low.imag, high.imag, min(max(low.imag, 0.0), high.imag)):
            corner = complex(across, up)
            z = -corner * point.mu[point.unknown] if point.eigenvalue == EPS else -corner
            z = corner * corner if point.eigenvalue == BETA else z
            left, right, bottom, top = (
                min(left, z.real),
                max(right, z.real),
                min(bottom, z.imag),
                max(top, z.imag),
            )
    # A margin, so that a root on the window's edge is inside the contour.
    margin = 1.3e-3 * min(right - left, top - bottom) + 1e-6 * max(right - left, top - bottom)
    margin += 1e-12 * max(abs(left), abs(right), abs(bottom), abs(top), plane.scale)
    right = min(right + margin, -1e-6 * plane.scale) if point.eigenvalue == K else right + margin
    return complex(left - margin, bottom - margin), complex(right, top + margin)


@kernel
def _eigenvalue(point: Point, root: Root) -> tuple[complex, float]:
    """neff, ε or k, and its error."""
    z = root.anchor + root.offset
    error = root.error + EPSILON * modulus(z)
    if point.eigenvalue == BETA:
        index = square_root(z)
        return index, error / (modulus(index) + math.sqrt(modulus(z) + error))
    weight = reciprocal(point.mu[point.unknown]) if point.eigenvalue == EPS else 1 + 0j
    return 0 - z * weight, error * modulus(weight)


@kernel
def _is_bound(point: Point, root: Root) -> bool:
    """The paper's rule: Re β² lies above every outer light line, which is Re x² > 0."""
    for index in range(point.outer):
        x = _decay_at(point, root, index, True)
        if not abs(x.real) > abs(x.imag) or x.real < 0:
            return False
    return True


@kernel
def _decay_at(point: Point, root: Root, index: int, direction_only: bool) -> complex:
    plane = point.plane
    offset = complex(core_radius(plane)) if root.deep else root.offset
    plane.anchor, plane.offset = root.anchor, offset
    plane.sheet = sheet_at(plane, root.anchor, offset, 0) if root.deep else root.sheet
    x = decay(point, index).value
    if not root.deep:
        return x
    depth = 0.5 * (root.log_offset - math.log(offset.real))
    return x * exponential(complex(0, depth.imag) if direction_only else depth)


@kernel
def _select(search: Search, point: Point, request: Request) -> int:
    """Put the roots that were asked for at the front of `search.ranking`, in order. Returns their number."""
    rank_roots(search)
    selected = 0
    for rank in range(search.root_count):
        index = search.ranking[rank]
        root = search.roots[index]
        if not _is_requested(point, root, request):
            continue
        place = selected
        while place > 0 and _wins_tie(point, root, search.roots[search.ranking[place - 1]]):
            search.ranking[place] = search.ranking[place - 1]
            place -= 1
        search.ranking[place] = index
        selected += 1
    return selected


@kernel
def _is_requested(point: Point, root: Root, request: Request) -> bool:
    if request.number > 0:
        return True
    if request.guided:
        zero = 8 * root.error + 1e-13 * point.plane.scale  # a grid can land on β = 0, which is not guided
        return (root.anchor + root.offset).real > zero and _is_bound(point, root)
    value, error = _eigenvalue(point, root)
    slack = min(error, 1e-13 * modulus(value)) + 16 * EPSILON * modulus(value)
    low, high = request.low, request.high
    rise = min(slack, 1e-6 * abs(value.imag))  # a tiny imaginary part is known to all its digits
    inside = (
        low.real - slack <= value.real <= high.real + slack
        and low.imag - rise <= value.imag <= high.imag + rise
    )
    return inside and (point.eigenvalue != K or value.real > 1e-6 * point.plane.scale)


@kernel
def _wins_tie(point: Point, root: Root, other: Root) -> bool:
    gap = (root.anchor - other.anchor) + (root.offset - other.offset)
    if abs(gap.real) > _TIE * max(extent(point.plane, root), extent(point.plane, other)):
        return False
    if point.eigenvalue == BETA:
        return gap.imag < 0
    return _eigenvalue(point, root)[0].imag < _eigenvalue(point, other)[0].imag


@kernel
def _tally(search: Search, selected: int, number: int) -> int:
    total = 0
    for rank in range(selected):
        total += search.roots[search.ranking[rank]].multiplicity
    return min(total, number if number > 0 else MAX_ROOTS)


@kernel
def _store(search: Search, point: Point, selected: int, results: Results, row: int) -> None:
    column, reason = 0, results.reason[row]
    weight = point.k / point.length if point.eigenvalue == BETA else 1.0
    for rank in range(selected):
        root = search.roots[search.ranking[rank]]
        value, error = _eigenvalue(point, root)
        for _ in range(min(root.multiplicity, results.count[row] - column)):
            results.value[row, column], results.error[row, column] = scaled(value, weight), error * weight
            for index in range(point.outer):
                results.alpha[row, column, index] = 0 + scaled(
                    1j * _decay_at(point, root, index, False), 1 / point.length
                )
            results.kind[row, column] = Kind.BOUND.value if _is_bound(point, root) else Kind.LEAKY.value
            results.family[row, column], results.stage[row, column] = root.label, root.stage
            column += 1
            if reason == 0 and root.error > _TOLERABLE * max(
                modulus(root.anchor + root.offset), point.plane.scale
            ):
                reason = Reason.ROOT_IMPRECISE.value
    failed = reason in (
        Reason.RELATION_NOT_FINITE.value,
        Reason.NO_BOUND_ON_MODES.value,
        Reason.TOO_MANY_MODES.value,
    )
    status = Status.FAILED.value if failed else Status.INCOMPLETE.value
    results.status[row] = Status.COMPLETE.value if reason == 0 else status
    results.reason[row], results.evaluations[row] = reason, search.evaluations


@kernel
def _keep_seeds(search: Search, request: Request, coordinate: float) -> None:
    """Drop the roots that the next point will not need, and note the rest for extrapolation."""
    low, high = complex(-math.inf, -math.inf), complex(math.inf, math.inf)
    if search.root_count > request.number + SPARE_ROOTS > SPARE_ROOTS:
        last = search.roots[search.ranking[request.number + SPARE_ROOTS - 1]]
        low = complex((last.anchor + last.offset).real, -math.inf)
    elif request.number == 0 and search.region_count > 0:
        low, high = search.region[0].low, search.region[search.region_count - 1].high
    kept = 0
    for i in range(search.root_count):
        z = search.roots[i].anchor + search.roots[i].offset
        if low.real <= z.real <= high.real and low.imag <= z.imag <= high.imag:
            if kept < i:
                search.roots[kept] = search.roots[i]
            kept += 1
    search.root_count = kept
    remember_roots(search, coordinate)
