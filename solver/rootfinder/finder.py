"""`find_roots`: the search, for a function of the user's own."""

import cmath
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.values import is_word
from modeatlas.solver.numerics.kernel_cache import announce_compilation
from modeatlas.solver.rootfinder.census import Census, survey, too_close
from modeatlas.solver.rootfinder.counted import RootsOrPoles, counted_roots, uncounted_roots
from modeatlas.solver.rootfinder.regions import Area, Circle, Complexes, Ellipse, Interval, Rectangle, Region
from modeatlas.solver.rootfinder.user_function import Function, UserFunction
from modeatlas.solver.search.strategy import run_search

__all__ = ["Circle", "Ellipse", "Interval", "Rectangle", "Roots", "find_roots"]

_NOT_ANALYTIC = (
    "the function is not analytic: abs, conj, a real part or a function of `math` is suspected. "
    "It must work on complex numbers, as those of NumPy do"
)


@dataclass(frozen=True)
class Roots:
    """What `find_roots` found in a region. Roots and poles are sorted by rising real part.

    Attributes
    ----------
    roots : ndarray of complex
        Each distinct root.
    multiplicities : ndarray of int
        Of each root.
    errors : ndarray of float
        Absolute estimates. For a multiple root, how far its members may lie apart.
    complete : bool
        An independent count agrees with these roots and poles, and they explain the function on the edge.
    reason : str
        What is suspected, if not complete.
    evaluations : int
        Calls of the function.
    poles : ndarray of complex
        The poles in the region: those found with ``poles="find"``, or else those declared.
    pole_orders : ndarray of int
        Of each pole.

    Examples
    --------
    >>> import modeatlas as ma
    >>> found = ma.find_roots(lambda z: (z - 1) ** 2 * (z + 2), ma.Circle(0, 3))
    >>> found.roots.real.round(10), found.multiplicities, found.complete
    (array([-2.,  1.]), array([1, 2]), True)
    """

    roots: Complexes
    multiplicities: NDArray[np.int64]
    errors: NDArray[np.float64]
    complete: bool
    reason: str
    evaluations: int
    poles: Complexes = field(default_factory=lambda: np.empty(0, complex))
    pole_orders: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))


def find_roots(
    f: Function,
    region: Region,
    df: Function | None = None,
    poles: Mapping[complex, int] | Iterable[complex] | Literal["find"] | None = None,
) -> Roots:
    """Find every root of a function in a region, edge included, with no initial guess.

    Parameters
    ----------
    f : callable
        Takes and returns one complex number. It must be analytic in the region, except at poles, and is
        also called a little outside it.
    region : Circle, Ellipse, Rectangle or Interval
        Where to search.
    df : callable, optional
        The derivative of `f`. Finite differences are used without one.
    poles : "find", dict or list, optional
        ``"find"`` searches for the poles too. Known ones cost less: give each with its order, as
        ``{0.5j: 2}``, or a list of simple poles.

    Returns
    -------
    Roots
        The `roots` and `poles` with their orders, and whether they are `complete`. A cut, an essential
        singularity or an undeclared pole gives ``complete=False``, a `reason`, and what was found.

    Raises
    ------
    InputError
        For a bad argument. An exception in `f` reaches the caller, unless it is an arithmetic error.

    Notes
    -----
    Roots or poles closer than rounding can separate come back as one, with their total order. A root and a
    pole hide each other when closer than about 1e-10 of the region's size with ``poles="find"`` (more, if
    `f` is noisy), or 1e-6 if the pole is neither declared nor searched for.

    Examples
    --------
    >>> import numpy as np
    >>> import modeatlas as ma
    >>> found = ma.find_roots(lambda x: np.tan(x) - x, ma.Interval(1, 8), poles="find")
    >>> found.roots.real.round(4)
    array([4.4934, 7.7253])
    >>> (found.poles.real / np.pi).round(10), found.pole_orders, found.complete
    (array([0.5, 1.5, 2.5]), array([1, 1, 1]), True)
    """
    if not isinstance(region, Region):
        raise refusal("region", region, "must be a Circle, Ellipse, Rectangle or Interval", "Circle(0, 3)")
    if not callable(f) or not (df is None or callable(df)):
        raise InputError("f and df must be functions of one complex number, such as lambda z: z**2 + 1")
    declared = None if is_word(poles, "find") else _pole_orders(poles)
    announce_compilation("the root search", run_search)
    attempts, calls = [], 0
    for area in region._strips() if isinstance(region, Interval) else [region]:
        function = UserFunction(f, df, area)
        with np.errstate(all="ignore"):
            roots, found_poles, reason = (
                _with_found_poles(function) if declared is None else _with_declared_poles(function, declared)
            )
        calls += function.calls
        attempts.append((_within(region, area, roots), _within(region, area, found_poles), reason))
        if not reason:
            break
    roots, found_poles, reason = max(attempts, key=lambda found: (not found[2], len(found[0].places)))
    return Roots(*roots, not reason, reason, calls, found_poles.places, found_poles.orders)


def _with_declared_poles(
    function: UserFunction, declared: Mapping[complex, int]
) -> tuple[RootsOrPoles, RootsOrPoles, str]:
    """Roots, poles, and why they may not be all."""
    function.declare(declared)
    roots, reason = counted_roots(function, function.region)
    if reason and function.ignores_direction():
        reason = _NOT_ANALYTIC
    poles = RootsOrPoles(function.poles, function.orders.astype(np.int64), np.zeros(len(declared)))
    # A pole declared with too high an order leaves a root of F that is none of f.
    return roots.take(~_on_a_pole(roots, function)), poles, reason


def _with_found_poles(function: UserFunction) -> tuple[RootsOrPoles, RootsOrPoles, str]:
    """The survey proposes the poles. With them multiplied out, the count must confirm its roots."""
    found = Census(function.region, doubt=_NOT_ANALYTIC) if function.ignores_direction() else survey(function)
    poles, roots = ([point for point in found.points if sign * point.order > 0] for sign in (-1, 1))
    function.declare({pole.place: -pole.order for pole in poles})
    seeds = [root.place for root in roots]
    if found.doubt:
        counted, reason = uncounted_roots(function, function.region, seeds), found.doubt
    else:
        counted, reason = counted_roots(function, found.area, seeds, sum(root.order for root in roots))
    if (on_pole := _on_a_pole(counted, function)).any() and not reason:
        reason = too_close(counted.places[on_pole][0])
    errors = np.array([pole.error for pole in poles], float)
    return (
        counted.take(~on_pole),
        RootsOrPoles(function.poles, function.orders.astype(np.int64), errors),
        reason,
    )


def _on_a_pole(roots: RootsOrPoles, function: UserFunction) -> NDArray[np.bool_]:
    return np.any(np.abs(roots.places[:, None] - function.poles) <= 10 * roots.errors[:, None], axis=1)


def _within(region: Region, area: Area, points: RootsOrPoles) -> RootsOrPoles:
    """Those that lie in the region, as far as their errors can tell, in order."""
    if isinstance(region, Interval):
        points = points.take(region._is_real(points.places, points.errors))
        points = points._replace(places=points.places.real.astype(complex))
    size = abs(area._frame()[1])
    slack = np.minimum(points.errors, 1e-10 * size) + 1e-14 * np.abs(points.places)
    points = points.take(area._depth(points.places) >= -slack)
    return points.take(np.lexsort((points.places.imag, np.round(points.places.real / size, 10))))


def _pole_orders(poles: Any) -> dict[complex, int]:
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
            "poles", poles, 'must be "find", or give finite places and whole orders from 1', "{0.5j: 2}"
        ) from None
    return orders
