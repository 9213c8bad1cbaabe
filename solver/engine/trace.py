"""What the search did at one point, for pictures."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.engine.batch import Batch, load_point
from modeatlas.solver.engine.loading import as_batch, new_point
from modeatlas.solver.engine.point import Point
from modeatlas.solver.engine.relation import Places, search_variable, with_poles
from modeatlas.solver.engine.riemann import branches
from modeatlas.solver.engine.solving import compile_kernels, find_modes
from modeatlas.solver.model.problem import Method, Points, Problem, Selection, Window
from modeatlas.solver.numerics.jit import entry_point
from modeatlas.solver.search.contours import pole_at
from modeatlas.solver.search.flags import Stage
from modeatlas.solver.search.strategy import new_search

Complex = NDArray[np.complex128]

_MOST_POLES = 2000
_SQUARE = np.array([1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 97))


@dataclass(frozen=True)
class Trace:
    """Everything is in the plane of neff², ε or k."""

    contours: list[tuple[Stage, Complex]]  # closed polylines; Stage.NONE marks the boxes that were counted
    poles: Complex  # of the paper's relation
    branch_points: Complex
    cut_direction: complex
    roots: Complex
    log10_abs: Callable[
        [Complex], NDArray[np.float64]
    ]  # of the relation, with the paper's poles and no growth


def trace_search(problem: Problem, point: Points, selection: Selection, method: Method = "auto") -> Trace:
    """Solve one point from nothing, and keep the contours that it took."""
    compile_kernels(problem)
    search = new_search()
    modes = find_modes(problem, point, selection, method=method, search=search)
    shown = {"beta": 1, "eps": -1 / point.mu[0, problem.unknown_layer], "k": -1}[problem.eigenvalue]
    contours = []
    for centre, radii, stage in search["trail"][: search["trail_count"]].tolist():
        outline = _SQUARE if stage in (Stage.NONE, Stage.SUBDIVISION) else _CIRCLE
        contours.append(
            (Stage(stage), shown * (centre + radii.real * outline.real + 1j * radii.imag * outline.imag))
        )

    poles = np.full((2, _MOST_POLES), complex(np.nan, np.nan))
    typical_k = abs(selection.low + selection.high) / 2 if isinstance(selection, Window) else 1.0
    _list_poles(new_point(problem), as_batch(problem, point, typical_k), poles)
    places, powers, _ = branches(problem, point)
    used = powers[0].any(axis=0) & ((places[0].real < 0) | (problem.eigenvalue != "k"))
    factors = np.unique(search["region"]["sheet"][: search["region_count"]] & 1)

    def log10_abs(grid: Complex) -> NDArray[np.float64]:
        z = np.ravel(grid) / shown
        sides = ((z[:, None].real >= places[0].real) * (2 << np.arange(places.shape[1]))).sum(axis=1)
        many, total = point[np.zeros(len(z), int)], np.zeros(len(z))
        for factor in factors:
            total += np.log10(
                np.abs(with_poles(problem, many, Places(np.full(len(z), -1), z, sides + factor)))
            )
        return total.reshape(np.shape(grid))

    roots = search_variable(problem, point, modes.value[0, : modes.count[0]])
    cut_direction = -1j if problem.eigenvalue == "k" else 1j
    return Trace(
        contours,
        shown * poles[np.isfinite(poles)],
        shown * np.unique(places[0, used]),
        cut_direction,
        shown * roots,
        log10_abs,
    )


@entry_point
def _list_poles(point: Point, batch: Batch, poles: Complex) -> None:
    load_point(point, batch, 0)
    for chain in range(2):
        for index in range(poles.shape[1]):
            pole = pole_at(point.plane, chain == 1, index)
            if point.plane.pole_weight == 0:
                break
            poles[chain, index] = pole
