"""What the search did at one point, for pictures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.engine.batch import Batch, load_point
from modeatlas.solver.engine.loading import as_batch, new_point
from modeatlas.solver.engine.point import Point
from modeatlas.solver.engine.relation import Places, search_variable, with_poles
from modeatlas.solver.engine.riemann import branches, decay_on_sheet
from modeatlas.solver.engine.solving import compile_kernels, find_modes
from modeatlas.solver.engine.union import modes_on_sheets
from modeatlas.solver.model.flags import RiemannSheet
from modeatlas.solver.model.modes import Modes
from modeatlas.solver.model.problem import Method, Points, Problem, Selection, Window
from modeatlas.solver.numerics.jit import entry_point
from modeatlas.solver.search.contours import pole_at
from modeatlas.solver.search.flags import Stage
from modeatlas.solver.search.strategy import new_search

Complex = NDArray[np.complex128]

_MOST_POLES = 2000
_CORNERS = np.array([1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
_SQUARE = np.interp(np.linspace(0, 4, 801), np.arange(5), _CORNERS)
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 97))


@dataclass(frozen=True)
class Trace:
    """Everything is in the plane of neff², ε or k, on one Riemann sheet of each open medium."""

    # Polylines, NaN where they run on another sheet. Stage.NONE marks the boxes that were counted.
    contours: list[tuple[Stage, Complex]]
    poles: Complex  # of the paper's relation
    branch_points: Complex
    cuts: list[tuple[complex, complex]]  # the start and the direction of each ray
    roots: Complex
    log10_abs: Callable[[Complex], NDArray[np.float64]]  # of the relation, with poles and no growth


def single_sheets(problem: Problem) -> Iterator[Problem]:
    """The problem on each sheet that fills the plane once: "all" is "decaying" and "growing"."""
    both = (RiemannSheet.DECAYING, RiemannSheet.GROWING)
    for sheets in product(*(both if sheet == RiemannSheet.ALL else (sheet,) for sheet in problem.sheets)):
        yield replace(
            problem, section=problem.section.on_sheets(dict(zip(problem.outer, sheets, strict=True)))
        )


def trace_search(
    problem: Problem, point: Points, selection: Selection, method: Method = "auto"
) -> dict[tuple[RiemannSheet, ...], Trace]:
    """Solve one point from nothing, and keep the contours that it took on each of `single_sheets`."""
    compile_kernels(problem)
    trails: dict[tuple[int, ...], list[tuple[Stage, Complex]]] = {}
    factors: set[int] = set()

    def solve(_: object, wanted: Selection, half_turns: tuple[int, ...]) -> Modes:
        search, trails[half_turns] = new_search(), []
        modes = find_modes(problem, point, wanted, method=method, search=search, half_turns=half_turns)
        for centre, radii, stage in search["trail"][: search["trail_count"]].tolist():
            unit = _SQUARE if stage in (Stage.NONE, Stage.SUBDIVISION) else _CIRCLE
            outline = centre + radii.real * unit.real + 1j * radii.imag * unit.imag
            trails[half_turns].append((Stage(stage), outline))
        factors.update(search["region"]["sheet"][: search["region_count"]] & 1)
        return modes

    if any(problem.sheets):
        modes = modes_on_sheets(problem, point, selection, solve)
    else:
        modes = solve(None, selection, (0,) * len(problem.outer))
    roots = search_variable(problem, point, modes.value[0, : modes.count[0]])
    decays = modes.alpha[0, : modes.count[0]].imag >= 0
    signs = np.where(decays, RiemannSheet.DECAYING, RiemannSheet.GROWING)

    poles = np.full((2, _MOST_POLES), complex(np.nan, np.nan))
    if problem.section.layers:
        typical_k = abs(selection.low + selection.high) / 2 if isinstance(selection, Window) else 1.0
        _list_poles(new_point(problem), as_batch(problem, point, typical_k), poles)
    inner, outer = (chain[np.isfinite(chain)] for chain in poles)
    shown = {"beta": 1, "eps": -1 / point.mu[0, problem.unknown_layer], "k": -1}[problem.eigenvalue]
    places, powers, _ = branches(problem, point)
    starts = shown * np.unique(
        places[0, powers[0].any(0) & ((places[0].real < 0) | (problem.eigenvalue != "k"))]
    )

    traces = {}
    for sheet in single_sheets(problem):
        turns = partial(_half_turns, sheet, point)
        contours = [
            (stage, shown * np.where(visible, outline, np.nan))
            for half_turns, trail in trails.items()
            for stage, outline in trail
            if (visible := (turns(outline) == half_turns).all(1)).any()
        ]
        own = ((signs == sheet.sheets) | (np.array(problem.sheets) != RiemannSheet.ALL)).all(1)
        traces[sheet.sheets] = Trace(
            contours,
            shown * np.concatenate([inner, outer[~turns(outer).any(1)]]),
            starts,
            _cuts(sheet, point, starts),
            shown * roots[own],
            partial(_log10_abs, sheet, point, factors or {0}, shown),
        )
    return traces


def _half_turns(problem: Problem, point: Points, z: Complex) -> NDArray[np.int64]:
    """(places, open media) the turn from the outgoing sheet that leads onto the problem's."""
    if not any(problem.sheets):
        return np.zeros((len(z), len(problem.outer)), np.int64)
    (places, _, lead), sheets = branches(problem, point), np.array(problem.sheets)
    x = lead * decay_on_sheet(z[:, None] - places)
    turned = (sheets != RiemannSheet.OUTGOING) & ((x.real > 0) != (sheets == RiemannSheet.DECAYING))
    return turned * np.where(problem.geometry.radial & (x.imag > 0), -1, 1)


def _cuts(problem: Problem, point: Points, starts: Complex) -> list[tuple[complex, complex]]:
    if not any(problem.sheets):
        return [(start, -1j if problem.eigenvalue == "k" else 1j) for start in starts]
    (places, _, lead), cuts = branches(problem, point), []
    for sheet, start, factor in zip(problem.sheets, places[0], lead[0], strict=True):
        real_x = (abs(factor) / factor) ** 2  # the direction in which x² is positive
        cuts.append((start, 1j if sheet == RiemannSheet.OUTGOING else -real_x))
        if sheet == RiemannSheet.GROWING and problem.geometry.radial:
            cuts.append((start, real_x))  # that of the logarithm in K_m
    return list(dict.fromkeys(cuts))


def _log10_abs(
    problem: Problem, point: Points, factors: set[int], shown: complex, grid: Complex
) -> NDArray[np.float64]:
    z, places = np.ravel(grid) / shown, branches(problem, point).places[0]
    sides = ((z[:, None].real >= places.real) * (2 << np.arange(len(places)))).sum(axis=1)
    many, turns = point[np.zeros(len(z), int)], _half_turns(problem, point, z)
    values = [
        with_poles(problem, many, Places(np.full(len(z), -1), z, sides + one, turns)) for one in factors
    ]
    return np.asarray(np.log10(np.abs(values)).sum(0)).reshape(np.shape(grid))


@entry_point
def _list_poles(point: Point, batch: Batch, poles: Complex) -> None:
    load_point(point, batch, 0)
    for chain in range(2):
        for index in range(poles.shape[1]):
            pole = pole_at(point.plane, chain == 1, index)
            if point.plane.pole_weight == 0:
                break
            poles[chain, index] = pole
