"""Find the modes of many points at once."""

import math
import threading
from dataclasses import replace
from typing import Any

import numpy as np

from modeatlas.solver.engine.loading import as_batch, new_point
from modeatlas.solver.engine.loop import Request, Results, solve_rows
from modeatlas.solver.engine.route import plan_route
from modeatlas.solver.geometries.protocol import Kernels, kernels_of, order_limits
from modeatlas.solver.model.limits import MAX_ORDER
from modeatlas.solver.model.problem import Guided, Leading, Method, Modes, Points, Problem, Selection, Window
from modeatlas.solver.numerics.kernel_cache import Announce, announce_compilation, compiling_aside
from modeatlas.solver.numerics.records import new
from modeatlas.solver.search.state import SEARCH
from modeatlas.solver.search.strategy import new_search, run_search

_MISSING = complex(math.nan, math.nan)
_COMPILING = threading.Lock()
_compiled: set[Kernels] = set()


def find_modes(
    problem: Problem,
    points: Points,
    selection: Selection,
    *,
    method: Method = "auto",
    shape: tuple[int, ...] | None = None,
    search: Any = None,
) -> Modes:
    """The modes of each point. The same arguments always give the same bits.

    `shape` says that the points are a C-ordered grid, along whose finest axis roots are continued.
    A `search` record that is passed in shows afterwards how the last point was solved.
    """
    compile_kernels(problem)
    request = _as_request(selection)
    batch = as_batch(problem, points, typical_k=abs(request.low + request.high) / 2 or 1.0)
    rows, coordinates = plan_route(batch, (len(points),) if shape is None else shape)
    point, search = new_point(problem), new_search() if search is None else search
    search["contours_only"] = method == "contours"
    results = _empty_results(len(points), request.number or 4, len(problem.geometry.outer))
    position = 0
    while position < len(rows):
        position = solve_rows(search, point, batch, request, rows, coordinates, position, results)
        if position < len(rows) and results.count[rows[position]] > results.value.shape[1]:
            results = _resized(results, int(1.5 * results.count[rows[position]]))
    width = request.number or int(results.count.max(initial=1))
    return Modes(*(results if width == results.value.shape[1] else _resized(results, width)))


def highest_guided_order(problem: Problem, points: Points, at_least: int = 0) -> int:
    """The last order at which any of the points guides a mode, or `at_least` if that is higher."""
    limits = order_limits(problem, points)
    if limits.max(initial=0) > MAX_ORDER:
        raise ValueError(
            f'order="all" would reach past the highest order, {MAX_ORDER}; list the orders instead'
        )
    for order in range(int(limits.max(initial=0)), at_least, -1):
        candidates = points[limits >= order]
        modes = find_modes(problem, replace(candidates, order=np.full(len(candidates), order)), Guided())
        # An order that cannot be shown to be empty is kept, so that its status is seen.
        if modes.count.any() or modes.reason.any():
            return order
    return at_least


def compile_kernels(problem: Problem, announce: Announce | None = None) -> None:
    """Compile what a geometry needs, or load it from the cache. `announce` is told of a compilation."""
    geometry, kernels = problem.geometry, kernels_of(problem)
    with _COMPILING:
        if kernels in _compiled:
            return
        needed = run_search, solve_rows.py_func, kernels.evaluate
        announce_compilation(f"the {geometry.name} solver", *needed, announce=announce)
        media, one = np.ones((1, 1 + len(geometry.outer)), complex), np.ones(1)
        points = Points(one[:, None], media, media, one, one, one.astype(np.int64), one.astype(np.int8))
        problem, no_rows = Problem(geometry, "k"), np.empty(0, np.int64)
        with compiling_aside(run_search, new_search):
            point, batch, request = new_point(problem), as_batch(problem, points), _as_request(Guided())
            solve_rows(new(SEARCH), point, batch, request, no_rows, one, 0, _empty_results(1, 1, 1))
        new_search()
        _compiled.add(kernels)


def _as_request(selection: Selection) -> Request:
    if isinstance(selection, Leading):
        return Request(int(selection.number), False, 0j, 0j)
    if isinstance(selection, Window):
        return Request(0, False, complex(selection.low), complex(selection.high))
    return Request(0, True, 0j, 0j)


def _empty_results(points: int, width: int, outer: int) -> Results:
    return Results(
        value=np.full((points, width), _MISSING),
        alpha=np.full((points, width, outer), _MISSING),
        error=np.full((points, width), math.nan),
        kind=np.zeros((points, width), np.int8),
        family=np.zeros((points, width), np.int8),
        stage=np.zeros((points, width), np.int8),
        count=np.zeros(points, np.int32),
        status=np.zeros(points, np.int8),
        reason=np.zeros(points, np.int8),
        evaluations=np.zeros(points, np.int64),
    )


def _resized(results: Results, width: int) -> Results:
    points, old_width, outer = results.alpha.shape
    resized, kept = _empty_results(points, width, outer), np.s_[:, : min(width, old_width)]
    for target, source in zip(map(np.asarray, resized), map(np.asarray, results), strict=True):
        part = kept if source.ndim > 1 else np.s_[:]
        target[part] = source[part]
    return resized
