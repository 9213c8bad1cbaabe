"""Upper limits of reflections far from every light line (docs/derivations/layered-bounds.md).

There the waves I and K are nearly plane. A reflection is a 2×2 matrix that acts on (E_z, H_z).
"""

import math
from typing import NamedTuple

from modeatlas.solver.engine.point import Point, depth_of_half_plane
from modeatlas.solver.geometries.radial.layered.layers import bessel_order
from modeatlas.solver.numerics.jit import kernel

FARTHEST = 1e15  # no bound is sought beyond this |γ| ...
RUNG = 1.25  # ... and each try is this much further out than the last
MOST_SLACK = 0.6
_DAMPING = 1.7  # a round trip fades as exp(-2·Re γ·d), less what curvature takes where |γ|r ≥ 2ν + 4
_LEAST_MARGIN = 0.2  # by which a round trip must stay below 1


class Limits(NamedTuple):
    """Upper limits of the moduli of a matrix's entries."""

    ee: float
    eh: float
    he: float
    hh: float


@kernel
def product(a: Limits, b: Limits) -> Limits:
    return Limits(
        a.ee * b.ee + a.eh * b.he,
        a.ee * b.eh + a.eh * b.hh,
        a.he * b.ee + a.hh * b.he,
        a.he * b.eh + a.hh * b.hh,
    )


@kernel
def inverse_limits(least_ee: float, eh: float, he: float, least_hh: float, margin: float) -> Limits:
    """Of a matrix whose diagonal is at least this. NaN unless the diagonal leads by `margin`."""
    least = least_ee * least_hh - eh * he
    sure = least_ee > 0 and least_hh > 0 and least > margin * least_ee * least_hh
    weight = 1 / least if sure else math.nan
    return Limits(least_hh * weight, eh * weight, he * weight, least_ee * weight)


@kernel
def all_round_trips(trip: Limits) -> Limits:
    """Of 1 + trip + trip² + ...; NaN unless that plainly converges, in which case there is no mode."""
    fades = trip.ee < 1 - _LEAST_MARGIN and trip.hh < 1 - _LEAST_MARGIN
    return inverse_limits(1 - trip.ee if fades else math.nan, trip.eh, trip.he, 1 - trip.hh, _LEAST_MARGIN)


@kernel
def least_real(point: Point, gamma: float) -> float:
    """The least Re γ in the half plane where |γ| = `gamma`."""
    return math.sqrt(0.5 * max(gamma * gamma - depth_of_half_plane(point), 0.0))


@kernel
def fading(point: Point, gamma: float, length: float) -> float:
    """The most that is left after a round trip over this length."""
    return math.exp(-_DAMPING * least_real(point, gamma) * length)


@kernel
def damped(echo: Limits, left: float) -> Limits:
    return Limits(echo.ee * left, echo.eh * left, echo.he * left, echo.hh * left)


@kernel
def curvature_slack(point: Point, gamma: float, radius: float) -> float:
    return slack_of_waves(bessel_order(point), gamma * radius, fading(point, gamma, radius))


@kernel
def slack_of_waves(order: float, w: float, from_axis: float) -> float:
    """The relative error of r·Z′/Z ≈ ±γr for I and K, of their sum ≈ -1, and of their changes with γ.

    `w` is |γ|r, and `from_axis` is what is left of a wave that comes back from the axis.
    """
    return 1.3 / w + 2 * (order / w) ** 2 + 8 * w * from_axis if w >= 2 * order + 4 else math.inf
