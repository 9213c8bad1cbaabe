"""Find the modes of many points at once."""

import sys
import threading
from dataclasses import replace
from typing import Any

import numpy as np

from modeatlas.solver.engine.loading import as_batch, new_point
from modeatlas.solver.engine.loop import solve_rows
from modeatlas.solver.engine.route import plan_route
from modeatlas.solver.engine.selection import Request
from modeatlas.solver.engine.union import modes_on_sheets
from modeatlas.solver.geometries.protocol import Kernels, is_layered, kernels_of, order_limits
from modeatlas.solver.model.limits import MAX_ORDER
from modeatlas.solver.model.modes import ListTooLong, Modes
from modeatlas.solver.model.problem import Guided, Leading, Method, Points, Problem, Selection, Window
from modeatlas.solver.model.section import SLAB, CrossSection
from modeatlas.solver.numerics.kernel_cache import Announce, announce_compilation, compiling_aside
from modeatlas.solver.numerics.records import new
from modeatlas.solver.search.interruption import interruptible
from modeatlas.solver.search.state import SEARCH
from modeatlas.solver.search.strategy import new_search, run_search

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
    half_turns: tuple[int, ...] | int = 0,
    most_modes: int = sys.maxsize,
) -> Modes:
    """The modes of each point. The same arguments always give the same bits.

    `shape` says that the points are a C-ordered grid, along whose finest axis roots are continued.
    A `search` record that is passed in shows afterwards how the last point was solved.
    `half_turns` turns a problem on the outgoing sheet onto one other, whose roots are then all kept.
    Guided modes, or those of a window, raise `ListTooLong` if a point has more than `most_modes`.
    """
    compile_kernels(problem)
    search = new_search() if search is None else search
    search["contours_only"] = method == "contours"

    def on_one_sheet(rows: Any, wanted: Selection, half_turns: Any) -> Modes:
        chosen, grid = (points, shape or (len(points),)) if rows is None else (points[rows], rows.shape)
        return _solve(problem, chosen, _as_request(problem, wanted), search, grid, half_turns, most_modes)

    if any(problem.sheets) and not isinstance(half_turns, tuple):
        modes = modes_on_sheets(problem, points, selection, on_one_sheet)
    else:
        modes = on_one_sheet(None, selection, half_turns)
    if modes.width > most_modes:
        raise ListTooLong(modes.width)
    return modes


def _solve(
    problem: Problem,
    points: Points,
    request: Request,
    search: Any,
    shape: tuple[int, ...],
    half_turns: Any,
    most_modes: int,
) -> Modes:
    batch = as_batch(problem, points, abs(request.low + request.high) / 2 or 1.0, half_turns)
    rows, coordinates = plan_route(batch, shape)
    point, modes = new_point(problem), Modes.empty(len(points), request.number or 4, len(problem.outer))
    position = 0
    while True:
        with interruptible(search):
            position = solve_rows(search, point, batch, request, rows, coordinates, position, modes)
        if position == len(rows):
            break
        if (length := int(modes.count[rows[position]])) > most_modes:
            raise ListTooLong(length)
        modes = modes.resized(min(int(1.5 * length), most_modes))
    return modes.resized(request.number or int(modes.count.max(initial=1)))


def highest_order(problem: Problem, points: Points, selection: Guided | Window, at_least: int) -> int:
    """The last order at which any point has a mode of the selection, or `at_least` if that is higher."""
    limits = order_limits(problem, points, selection)
    if not limits.max(initial=0) <= MAX_ORDER:
        raise ValueError(f"modes may lie past the highest order, {MAX_ORDER}")
    for order in range(int(limits.max(initial=0)), at_least, -1):
        candidates = points[limits >= order]
        modes = find_modes(problem, replace(candidates, order=np.full(len(candidates), order)), selection)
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
        announce_compilation(
            f"the {'layered ' * is_layered(problem)}{geometry.name} solver", *needed, announce=announce
        )
        media, one = np.ones((1, 3), complex), np.ones(1)
        points = Points(one[:, None], media, media, one, one, one.astype(np.int64), one.astype(np.int8))
        film, no_rows = Problem(CrossSection.plain(SLAB), "beta"), np.empty(0, np.int64)
        with compiling_aside(run_search, new_search):
            point, batch, request = new_point(problem), as_batch(film, points), _as_request(film, Guided())
            solve_rows(new(SEARCH), point, batch, request, no_rows, one, 0, Modes.empty(1, 1, 2))
        new_search()
        _compiled.add(kernels)


def _as_request(problem: Problem, selection: Selection) -> Request:
    first, second, *_ = *map(int, problem.sheets), 0, 0
    request = Request(0, isinstance(selection, Guided), 0j, 0j, 0.0, (first, second), problem.geometry.radial)
    if isinstance(selection, Window):
        low, high = complex(selection.low), complex(selection.high)
        return request._replace(low=low, high=high, least_q=float(selection.least_q))
    return request._replace(number=int(selection.number)) if isinstance(selection, Leading) else request
