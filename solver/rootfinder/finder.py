"""`find_roots`: the search, for a function of the user's own."""

import cmath
import ctypes
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.numerics.kernel_cache import announce_compilation
from modeatlas.solver.numerics.records import new
from modeatlas.solver.rootfinder.regions import Circle, Ellipse, Rectangle, Region
from modeatlas.solver.rootfinder.user_function import Function, UserFunction
from modeatlas.solver.search.flags import MAX_MODES, Verdict
from modeatlas.solver.search.state import PLANE
from modeatlas.solver.search.strategy import new_search, run_search

__all__ = ["Circle", "Ellipse", "Rectangle", "Roots", "find_roots"]

_BUDGET = 1_000_000  # samples of the function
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


@dataclass(frozen=True)
class Roots:
    """The roots in a region, by rising real part."""

    roots: NDArray[np.complex128]
    multiplicities: NDArray[np.int64]
    errors: NDArray[np.float64]  # estimates, absolute; for a multiple root, how far its members may lie apart
    complete: bool  # an independent count of the region agrees with these roots
    reason: str  # what is suspected, if not complete
    evaluations: int  # calls of the function


def find_roots(
    f: Function,
    region: Region,
    df: Function | None = None,
    poles: Mapping[complex, int] | Iterable[complex] | None = None,
) -> Roots:
    """Every root of `f` in a `Circle`, `Ellipse` or `Rectangle`, edge included, with no initial guess.

    Parameters
    ----------
    f
        Takes and returns one complex number. It must be analytic in the region, except at `poles`.
    df
        Its derivative. Finite differences are used without one.
    poles
        Each pole with its order, as ``{0.5j: 2}``, or a list of simple poles.

    Roots closer than rounding can separate come back as one, with their multiplicity. A cut or an
    undeclared pole that the search meets gives ``complete=False``, a `reason`, and the roots it did find.
    """
    if not isinstance(region, Region):
        raise refusal("region", region, "must be a Circle, an Ellipse or a Rectangle", "Circle(0, 3)")
    if not callable(f) or not (df is None or callable(df)):
        raise InputError("f and df must be functions of one complex number, such as lambda z: z**2 + 1")
    function = UserFunction(f, df, _pole_orders(poles), region)
    announce_compilation("the root search", run_search)
    with np.errstate(all="ignore"):
        # A root on the edge stops the count, so the edge is moved outward until it passes.
        for margin in (0, 1e-8, 1e-5, 1e-3):
            searched = region._grown(margin * function.size)
            search = _search(function, searched, seeds=())
            if search["reason"] == Verdict.AGREED or search["region_count"]:
                break
        reason = _SUSPICIONS.get(search["reason"], "").format(place=search["sample"]["offset"])
        found = _sharpened_roots(function, searched, search)
        if not reason and function.hides_singularity(searched, *found[:2]):
            reason = _HIDDEN
        if reason and search["reason"] != Verdict.TOO_MANY_ROOTS:
            found = _sharpened_roots(
                function, region, _search(function, region, seeds=[*found[0], *_grid(region)])
            )
    roots, multiplicities, errors = found
    slack = np.minimum(errors, 1e-10 * function.size) + 1e-14 * np.abs(roots)
    # A pole declared with too high an order leaves a root of F that is none of f.
    on_pole = (np.abs(roots[:, None] - function.poles) <= 10 * errors[:, None]).any(axis=1)
    kept = np.flatnonzero((region._depth(roots) >= -slack) & ~on_pole)
    kept = kept[np.lexsort((roots.imag[kept], np.round(roots.real[kept] / function.size, 10)))]
    return Roots(roots[kept], multiplicities[kept], errors[kept], not reason, reason, function.calls)


def _pole_orders(poles: Mapping[complex, int] | Iterable[complex] | None) -> dict[complex, int]:
    orders: dict[complex, int] = {}
    try:
        for pole, order in (
            poles.items()
            if isinstance(poles, Mapping)
            else ((p, 1) for p in (() if poles is None else poles))
        ):
            if not cmath.isfinite(pole) or order != int(order) or order < 1:
                raise ValueError
            orders[complex(pole)] = orders.get(complex(pole), 0) + int(order)
    except (TypeError, ValueError, OverflowError):
        raise refusal(
            "poles", poles, "must give finite places and whole orders from 1", "{0.5j: 2}"
        ) from None
    return orders


def _search(function: UserFunction, region: Region, seeds: Iterable[complex]) -> Any:
    """Run the compiled search, which calls back into Python for each sample."""
    search, plane, raised = new_search(), new(PLANE), []

    def evaluate(_: int) -> None:
        try:
            z = complex(plane["offset"])
            plane["value"], plane["slope"] = function.value_and_slope(z, float(plane["stride"]))
            plane["log_scale"] = function.log_scale(z)
        except BaseException as error:  # nothing can be raised through compiled code
            raised.append(error)
            plane["value"], search["stopped"] = math.nan, True

    pointer = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(evaluate)
    plane["evaluate"] = ctypes.cast(pointer, ctypes.c_void_p).value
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
    run(search.base.ctypes.data, plane.base.ctypes.data)
    if raised:
        raise raised[0]
    return search


def _sharpened_roots(
    function: UserFunction, region: Region, search: Any
) -> tuple[NDArray[np.complex128], NDArray[np.int64], NDArray[np.float64]]:
    """The roots found, with each that rounding blurred moved to the centre of its blur."""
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
    return roots, multiplicities, errors


def _grid(region: Region) -> NDArray[np.complex128]:
    """Starting points for Newton's method, for when the count cannot be trusted to lead the search."""
    middle, half = region._frame()
    steps = np.linspace(-0.93, 0.91, 12)
    places = (middle + half.real * steps[:, None] + 1j * half.imag * steps).ravel()
    return places[region._depth(places) > 0]
