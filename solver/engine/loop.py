"""The compiled loop over the points of a batch: search each, then pick, order and store its modes."""

import math

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.engine.accuracy import may_have_lost_digits, measure_error, measure_gaps
from modeatlas.solver.engine.batch import Batch, load_point
from modeatlas.solver.engine.point import BETA, Point
from modeatlas.solver.engine.selection import (
    Request,
    confines,
    decay_at,
    eigenvalue_at,
    is_requested,
    make_reflectionless_roots_real,
    search_region,
)
from modeatlas.solver.model.flags import Kind, Reason, Status
from modeatlas.solver.model.modes import Modes
from modeatlas.solver.numerics.arithmetic import (
    modulus,
    scaled,
    taxicab,
)
from modeatlas.solver.numerics.jit import call, copy_record, entry_point, inlined, kernel
from modeatlas.solver.search.continuation import remember_roots
from modeatlas.solver.search.ledger import rank_roots
from modeatlas.solver.search.places import extent
from modeatlas.solver.search.state import MAX_ROOTS, Root, Search
from modeatlas.solver.search.strategy import SPARE_ROOTS

_TOLERABLE = 1e-6  # a larger relative error makes the point incomplete
_TIE = 1e-12  # real parts that agree this well are equal


@entry_point
def solve_rows(
    search: Search,
    point: Point,
    batch: Batch,
    request: Request,
    rows: NDArray[np.int64],
    coordinates: NDArray[np.float64],
    start: int,
    results: Modes,
) -> int:
    """Solve `rows` from position `start` on, and return the position reached.

    A coordinate of 0 starts a new run, with nothing to continue from. If a row has more modes than
    `results` has room for, it stops there with only the row's `count` set; a call with more room goes on.
    """
    for position in range(start, len(rows)):
        row = rows[position]
        if results.count[row] == 0:
            load_point(point, batch, row)
            results.reason[row] = _search_point(search, point, request, coordinates[position])
        if search.stopped:
            return position
        selected = _select(search, point, request)
        results.count[row] = _tally(search, selected, request.number)
        if results.count[row] > results.value.shape[1]:
            return position
        _store_modes(search, point, selected, results, row)
        # This comes second, since it may leave the point perturbed.
        _correct_errors(search, point, batch, selected, results, row)
        _store_status(search, point, results, row)
        _keep_seeds(search, request, coordinates[position])
    return len(rows)


@kernel
def _search_point(search: Search, point: Point, request: Request, coordinate: float) -> int:
    if coordinate == 0 or search.contours_only:
        search.root_count = 0
    search.low, search.high = search_region(point, request)
    if request.number == 0 and point.half_turns[0] < 0:
        search.low = complex(max(search.low.real, point.plane.floor), search.low.imag)
        if search.low.real >= search.high.real:
            point.plane.floor = math.inf
    search.number, search.coordinate = request.number, coordinate
    call(search.run, search, point.plane)
    make_reflectionless_roots_real(search, point)
    return search.reason


@kernel
def _select(search: Search, point: Point, request: Request) -> int:
    """Put the roots that were asked for at the front of `search.ranking`, in order. Returns their number."""
    rank_roots(search)
    measure_gaps(search, point)
    selected = 0
    for rank in range(search.root_count):
        index = search.ranking[rank]
        root = search.roots[index]
        if not is_requested(point, root, request):
            continue
        place = selected
        while place > 0 and _wins_tie(point, root, search.roots[search.ranking[place - 1]]):
            search.ranking[place] = search.ranking[place - 1]
            place -= 1
        search.ranking[place] = index
        selected += 1
    return selected


@inlined
def _wins_tie(point: Point, root: Root, other: Root) -> bool:
    gap = (root.anchor - other.anchor) + (root.offset - other.offset)
    if abs(gap.real) > _TIE * (taxicab(root.offset) + taxicab(other.offset) + point.plane.scale):
        return False  # as below, but sooner
    if abs(gap.real) > _TIE * max(extent(point.plane, root), extent(point.plane, other)):
        return False
    if point.eigenvalue == BETA:
        return gap.imag < 0
    return eigenvalue_at(point, root)[0].imag < eigenvalue_at(point, other)[0].imag


@kernel
def _tally(search: Search, selected: int, number: int) -> int:
    total = 0
    for rank in range(selected):
        total += search.roots[search.ranking[rank]].multiplicity
    return min(total, number if number > 0 else MAX_ROOTS)


@kernel
def _store_modes(search: Search, point: Point, selected: int, results: Modes, row: int) -> None:
    column = 0
    for rank in range(selected):
        root = search.roots[search.ranking[rank]]
        for _ in range(min(root.multiplicity, results.count[row] - column)):
            _store_mode(point, root, results, row, column)
            column += 1


@kernel
def _correct_errors(
    search: Search, point: Point, batch: Batch, selected: int, results: Modes, row: int
) -> None:
    column = 0
    for rank in range(selected):
        root = search.roots[search.ranking[rank]]
        copies = min(root.multiplicity, results.count[row] - column)
        if copies == 0:
            break
        if may_have_lost_digits(root):
            measure_error(search, point, batch, row, root)
            for copy in range(copies):
                results.error[row, column + copy] = eigenvalue_at(point, root)[1] * _unit_of_eigenvalue(point)
        column += copies
        if results.reason[row] == 0 and _is_imprecise(point, root):
            results.reason[row] = Reason.ROOT_IMPRECISE.value


@kernel
def _store_status(search: Search, point: Point, results: Modes, row: int) -> None:
    reason = results.reason[row]
    failed = reason in (
        Reason.RELATION_NOT_FINITE.value,
        Reason.NO_BOUND_ON_MODES.value,
        Reason.TOO_MANY_MODES.value,
    )
    status = Status.FAILED.value if failed else Status.INCOMPLETE.value
    results.status[row] = Status.COMPLETE.value if reason == 0 else status
    results.evaluations[row] = search.evaluations
    left = search.region[0].low.real if search.region_count else -math.inf
    results.edge[row] = left if left > point.plane.floor else -math.inf


@inlined
def _store_mode(point: Point, root: Root, results: Modes, row: int, column: int) -> None:
    (value, error), weight, bound = eigenvalue_at(point, root), _unit_of_eigenvalue(point), True
    results.value[row, column], results.error[row, column] = scaled(value, weight), error * weight
    for index in range(point.outer):
        x = decay_at(point, root, index, False)
        results.alpha[row, column, index] = 0 + scaled(1j * x, 1 / point.length)
        bound &= confines(point, index, decay_at(point, root, index, True) if root.deep else x)
    results.kind[row, column] = Kind.BOUND.value if bound else Kind.LEAKY.value
    results.family[row, column], results.stage[row, column] = root.label, root.stage


@inlined
def _unit_of_eigenvalue(point: Point) -> float:
    """What turns neff into β."""
    return point.k / point.length if point.eigenvalue == BETA else 1.0


@inlined
def _is_imprecise(point: Point, root: Root) -> bool:
    return root.error > _TOLERABLE * point.plane.scale and root.error > _TOLERABLE * modulus(
        root.anchor + root.offset
    )


@kernel
def _keep_seeds(search: Search, request: Request, coordinate: float) -> None:
    """Drop the roots that the next point will not need, and note the rest for extrapolation."""
    low, high = complex(-math.inf, -math.inf), complex(math.inf, math.inf)
    if search.root_count > request.number + SPARE_ROOTS > SPARE_ROOTS:
        if request.sheets[0] or request.sheets[1]:
            rank_roots(search)  # the selection has left some out
        last = search.roots[search.ranking[request.number + SPARE_ROOTS - 1]]
        low = complex((last.anchor + last.offset).real, -math.inf)
    elif request.number == 0 and search.region_count > 0:
        low, high = search.region[0].low, search.region[search.region_count - 1].high
    kept = 0
    for i in range(search.root_count):
        z = search.roots[i].anchor + search.roots[i].offset
        if low.real <= z.real <= high.real and low.imag <= z.imag <= high.imag:
            if kept < i:
                copy_record(search.roots[kept], search.roots[i])
            kept += 1
    search.root_count = kept
    remember_roots(search, coordinate)
