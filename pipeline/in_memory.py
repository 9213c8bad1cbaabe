"""The modes of a whole study within a limit on memory, which counts points × (modes + media) as values."""

import math

import numpy as np

from modeatlas.pipeline.run.workload import estimate_workload
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.model.modes import ListTooLong, Modes
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Leading, Points
from modeatlas.solver.search.flags import MAX_MODES

# The lists are sampled unless there is room for this many times their estimate, and for this many modes.
_MARGIN, _AMPLE = 4, 100
_MOST_SAMPLES = 125
# The solver needs up to ten times the room of its results, so it gets this share of the limit at a time.
_SHARE_AT_A_TIME = 0.02


def modes_in_memory(study: Study, most_values: int) -> tuple[Points, Modes]:
    """Raises `ListTooLong` before more than `most_values` are held.

    Every point takes the room of the longest list. An estimate of that only decides whether to look:
    a study is refused for a list that was asked for, or really found.
    """
    media = len(study.grid.media)
    most_modes = most_values // study.size - media
    known = likely = study.selection.number if isinstance(study.selection, Leading) else 1
    if known > most_modes:
        raise ListTooLong(known)
    if most_modes < MAX_MODES and not isinstance(study.selection, Leading):
        likely = estimate_workload(study).modes
        if most_modes < max(_AMPLE, _MARGIN * likely):
            known = likely = _longest_sampled(study, most_modes)
    points, at_a_time = study.points(), int(_SHARE_AT_A_TIME * most_values) // (likely + media)
    if study.size <= at_a_time:
        return points, _solve(study, points, study.shape, most_modes)
    return points, _solve_in_parts(study, points, at_a_time, known, most_modes)


def _solve(study: Study, points: Points, shape: tuple[int, ...], most_modes: int) -> Modes:
    from modeatlas.solver.engine.solving import find_modes

    return find_modes(
        study.problem, points, study.selection, method=study.method, shape=shape, most_modes=most_modes
    )


def _solve_in_parts(study: Study, points: Points, at_a_time: int, width: int, most_modes: int) -> Modes:
    whole, start, longest = Modes.empty(study.size, width, len(study.problem.outer)), 0, 1
    for index in study.grid.batches(at_a_time):
        shape = tuple(len(range(length)[cut]) for length, cut in zip(study.shape, index, strict=True))
        rows = slice(start, start + math.prod(shape))
        part = _solve(study, points[rows], shape, most_modes)
        whole = whole.resized(max(whole.width, part.width))
        whole.put(rows, part.resized(whole.width))
        start, longest = rows.stop, max(longest, part.width)
    return whole.resized(longest)


def _longest_sampled(study: Study, most_modes: int) -> int:
    points = study.points(_coarse_grid(study))
    return max(_solve(study, points[row : row + 1], (1,), most_modes).width for row in range(len(points)))


def _coarse_grid(study: Study) -> list[Array]:
    """For each axis, as many of its `_likeliest_places` as can be afforded."""
    places = [_likeliest_places(study, dim) for dim in study.dims]
    counts = [1] * len(places)
    for count in range(2, max(map(len, places), default=0) + 1):
        for axis, own in enumerate(places):
            if count <= len(own) and math.prod(counts) // counts[axis] * count <= _MOST_SAMPLES:
                counts[axis] = count
    return [np.array(own[:count]) for own, count in zip(places, counts, strict=True)]


def _likeliest_places(study: Study, dim: str) -> list[int]:
    """Where along an axis the longest list may be: at an extreme of a parameter, an end, or in between."""
    last = study.shape[study.dims.index(dim)] - 1
    sizes = [np.abs(given.values) for given in study.grid.parameters.values() if given.dims == (dim,)]
    extremes = [int(pick(size)) for size in sizes for pick in (np.argmax, np.argmin)]
    return list(dict.fromkeys([*extremes, last, 0, last // 2, last // 4, 3 * last // 4]))
