"""The compiled count and search, run on a Python function whose poles are known."""

import ctypes
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.numerics.records import new
from modeatlas.solver.rootfinder.cell_edge import MOMENTS, Cell, Obstacle, Outliner
from modeatlas.solver.rootfinder.regions import MARGINS, Area, Complexes, Ellipse
from modeatlas.solver.rootfinder.user_function import UserFunction
from modeatlas.solver.search.flags import MAX_MODES, Verdict
from modeatlas.solver.search.interruption import called_from
from modeatlas.solver.search.state import PLANE
from modeatlas.solver.search.strategy import new_search

_BUDGET = 1_000_000  # samples of the function
# In units of the region's size. A moment magnifies the error of a root by its power.
_MOMENT_TOLERANCES = 1e-6 * np.maximum(1, np.arange(MOMENTS) / 4)
_NOISE_CIRCLE = 1e-5  # the radius on which the noise beside a root is measured
_ROUGHEST_MOMENT = 1e-3  # the error up to which a noisy function's moments still count as a check
_POLE_OR_CUT = "a branch cut or an undeclared pole is suspected"
_SUSPICIONS = {
    Verdict.COUNT_UNCERTAIN: "the function jumps or is singular near {place:.6g} on the edge: "
    + _POLE_OR_CUT,
    Verdict.MORE_ROOTS_THAN_COUNTED: "the count is below the roots found: an undeclared pole is suspected",
    Verdict.ROOTS_MISSING: "some counted roots could not be isolated: " + _POLE_OR_CUT,
    Verdict.NOT_FINITE: "the function is not finite near {place:.6g}: "
    "an undeclared pole or an overflow is suspected",
    Verdict.TOO_MANY_ROOTS: f"the region holds more than {MAX_MODES:,} roots",
}
_HIDDEN = "the roots found do not explain the function on the edge: " + _POLE_OR_CUT


class RootsOrPoles(NamedTuple):
    """Roots, or poles."""

    places: Complexes
    orders: NDArray[np.int64]
    errors: NDArray[np.float64]

    def take(self, which: NDArray[np.bool_] | NDArray[np.intp]) -> "RootsOrPoles":
        return RootsOrPoles(self.places[which], self.orders[which], self.errors[which])


def counted_roots(
    function: UserFunction, area: Area, seeds: Sequence[complex] = (), total: int | None = None
) -> tuple[RootsOrPoles, str]:
    """The roots in and about an area, and what is suspected if the count or the moments disagree with them.

    `total` is the number of roots, if a survey has already found that they explain the moments.
    """
    for margin in MARGINS:
        searched = area._grown(margin * function.size)
        search = _search(function, searched, seeds)
        if search["reason"] == Verdict.AGREED or search["region_count"]:
            break
    reason = _SUSPICIONS.get(search["reason"], "").format(place=search["sample"]["offset"])
    found = _sharpened_roots(function, searched, search)
    if not reason and (
        _hides_singularity(function, searched, found)
        if total is None
        else total != found.orders[area._depth(found.places) > 0].sum()
    ):
        reason = _HIDDEN
    if reason and search["reason"] != Verdict.TOO_MANY_ROOTS:
        found = uncounted_roots(function, area, [*found.places, *seeds])
    return found, reason


def uncounted_roots(function: UserFunction, area: Area, seeds: Sequence[complex]) -> RootsOrPoles:
    """Whatever roots can be found where the count cannot be trusted."""
    return _sharpened_roots(function, area, _search(function, area, [*seeds[:MAX_MODES], *_grid(area)]))


def _hides_singularity(function: UserFunction, area: Area, roots: RootsOrPoles) -> bool:
    """An undeclared pole cancels a root in the count, but not in the higher moments of F′/F on the edge."""
    moments, error = function.unexplained_moments(area, roots.places, roots.orders)
    differ = bool((np.abs(moments) > _MOMENT_TOLERANCES + 10 * error).any())
    if differ and function.df is not None:  # or else `df` is wrong
        return True
    if not differ and error < _MOMENT_TOLERANCES[0]:
        return False
    # That quick quadrature fails along a thin region, and its finite differences reach beyond the edge, where
    # a cut may begin. The values on the edge alone then decide.
    try:
        outline = Outliner(function.scaled_logs, most_noise=_ROUGHEST_MOMENT).outline(Cell(area))
    except Obstacle:
        return differ or not error < _ROUGHEST_MOMENT
    inside = roots.take(area._depth(roots.places) > 0)
    powers = np.arange(MOMENTS)[:, None]
    explained = ((inside.places - outline.centre) / outline.radius) ** powers @ inside.orders
    return bool((np.abs(outline.moments - explained) > _MOMENT_TOLERANCES + outline.noise).any())


def _search(function: UserFunction, region: Area, seeds: Iterable[complex]) -> Any:
    """Run the compiled search, which calls back into Python for each sample."""
    search, plane = new_search(), new(PLANE)

    def evaluate() -> None:
        z = complex(plane["offset"])
        plane["value"], plane["slope"] = function.value_and_slope(z, float(plane["stride"]))
        plane["log_scale"] = function.log_scale(z)

    plane["factor"], plane["factors"], plane["floor"], plane["branch_power"] = 1, 1, -math.inf, 1
    plane["unit"], plane["scale"] = function.size, 0.1 * function.size
    search["untrusted"], search["caution"], search["budget"] = True, 2.0, _BUDGET
    middle, half = region._frame()
    if isinstance(region, Ellipse):
        search["centre"], search["radii"], middle, half = middle, half, 0, 1 + 1j
    search["low"], search["high"], search["longest_step"] = middle - half, middle + half, abs(half) / 12
    for seed in seeds:
        root = search["roots"][search["root_count"]]
        root["offset"], root["branch"] = seed, -1
        search["root_count"] += 1
    run = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(int(search["run"]))
    with called_from(search, evaluate) as plane["evaluate"]:
        run(search.base.ctypes.data, plane.base.ctypes.data)
    return search


def _sharpened_roots(function: UserFunction, region: Area, search: Any) -> RootsOrPoles:
    """The roots found, with measured errors. Each that rounding blurred is moved to its blur's centre."""
    table = search["roots"][: search["root_count"]]
    roots, multiplicities, errors = (
        table["offset"].copy(),
        table["multiplicity"].copy(),
        table["error"].copy(),
    )
    for i in np.flatnonzero((multiplicities > 1) | (errors > 1e-11 * function.size)):
        others = np.abs(np.delete(roots, i) - roots[i])
        radius = 0.4 * min(others.min(initial=0.25 * function.size), region._depth(roots[i]))
        if radius > 2 * errors[i]:
            centre = function.centre_of_cluster(roots[i], multiplicities[i], radius)
            roots[i] = centre if abs(centre - roots[i]) < errors[i] else roots[i]
    return _with_measured_errors(function, region, RootsOrPoles(roots, multiplicities, errors))


def _with_measured_errors(function: UserFunction, region: Area, found: RootsOrPoles) -> RootsOrPoles:
    """Newton's method ends where the rounded function vanishes, so its last step may be far too hopeful."""
    errors = found.errors.copy()
    for i, root in enumerate(found.places):
        gap = np.abs(np.concatenate([np.delete(found.places, i), function.poles]) - root).min(initial=np.inf)
        radius = min(_NOISE_CIRCLE * function.size, 0.1 * gap, 0.9 * region._depth(root))
        if radius > errors[i]:
            measured = function.error_of_root(root, found.orders[i], radius)
            errors[i] = np.fmax(errors[i], np.minimum(measured, gap))
    return found._replace(errors=errors)


def _grid(region: Area) -> Complexes:
    """Starting points for Newton's method, for when the count cannot be trusted to lead the search."""
    middle, half = region._frame()
    steps = np.linspace(-0.93, 0.91, 12)
    places = (middle + half.real * steps[:, None] + 1j * half.imag * steps).ravel()
    return places[region._depth(places) > 0]
