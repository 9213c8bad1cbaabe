"""How far out a layered fiber's β modes can lie (docs/derivations/layered-bounds.md)."""

import math

from modeatlas.solver.engine.point import INNER, Point, depth_of_half_plane, set_bounds
from modeatlas.solver.geometries.radial.layered.echoes import (
    FARTHEST,
    RUNG,
    Limits,
    all_round_trips,
    damped,
    fading,
    least_real,
    product,
)
from modeatlas.solver.geometries.radial.layered.interfaces import interface_reflection, wall_reflection
from modeatlas.solver.geometries.radial.layered.layers import has_sheets, is_vector, last_layer
from modeatlas.solver.numerics.arithmetic import modulus, reciprocal
from modeatlas.solver.numerics.jit import kernel

_MOST_CONTRAST = 0.6  # of 1/ε about its middle; the bound on decaying modes is infinite at 1/√2
_OUTRUNS_POWERS = 3.0  # from this Re γ·thickness on, a round trip fades faster than its reflections rise
_SHEET_MARGIN = 4.0  # times each |x|/k at which some term can rival a sheet's on a magnetic wire
_CLEARANCE = 1.0  # between the decaying modes' bound and the contour, in units of the plane


@kernel
def bound_beta_modes(point: Point) -> None:
    """Behind the cut the open medium's field changes from decaying to growing, or the other way round."""
    plane = point.plane
    grows = point.outer > 0 and point.half_turns[0] != 0
    if grows or not _bound_decaying_modes(point):
        least = _quiet_beyond(point, grows)
        set_bounds(point, least, 0 * least)
    if point.outer > 0 and plane.left < plane.branch_points[0].real:
        top = plane.band_high.imag + (_quiet_beyond(point, not grows) / point.k) ** 2
        plane.top_behind_cut = top if not top < plane.top else plane.top


@kernel
def leftmost_wire_mode(point: Point) -> float:
    """A line left of the few modes of a wall with no layer round it."""
    # Without a sheet they are the zeros of K_m and K_m′, which all have |x|·radius < m + 1.
    reach = (point.order + 2) / (point.k * point.radii[INNER])
    if has_sheets(point):
        s, eps, mu = modulus(point.conductivity[1]), modulus(point.eps[0]), modulus(point.mu[0])
        reach = _SHEET_MARGIN * (reach + eps / s + s * mu + math.sqrt(eps * mu))
    return point.plane.branch_points[0].real - reach * reach


@kernel
def _bound_decaying_modes(point: Point) -> bool:
    """A mode that decays needs enough contrast to bind it. False where that gives no useful bound."""
    plane, vector = point.plane, is_vector(point)
    if point.walls[0] != 0 or point.walls[1] != 0 or has_sheets(point):
        return False
    low = high = _binding_weight(point, 0)
    for index in range(INNER, INNER + point.layers):
        if vector and point.mu[index] != point.mu[0]:
            return False
        weight = _binding_weight(point, index)
        low = complex(min(low.real, weight.real), min(low.imag, weight.imag))
        high = complex(max(high.real, weight.real), max(high.imag, weight.imag))
    centre, reach = 0.5 * (low + high), 0.5 * modulus(high - low)
    if vector:
        contrast, centre = reach / modulus(centre), point.mu[0] * reciprocal(centre)
        if not contrast < _MOST_CONTRAST:
            return False
        depth = max(centre.real - plane.left, 0.0)
        reach = contrast * (modulus(centre) + 2 * depth) / (1 - math.sqrt(2.0) * contrast)
    reach = 1.1 * reach + _CLEARANCE * plane.unit
    plane.right, plane.bottom, plane.top = centre.real + reach, centre.imag - reach, centre.imag + reach
    plane.top_behind_cut = plane.top
    return True


@kernel
def _binding_weight(point: Point, index: int) -> complex:
    """What stands for a medium in the wave equation: 1/ε in that of H, and εμ in the scalar one."""
    return reciprocal(point.eps[index]) if is_vector(point) else point.eps[index] * point.mu[index]


@kernel
def _quiet_beyond(point: Point, inverted: bool) -> float:
    """A modulus such that there is no mode where every |γ| is at least that; NaN if none is found."""
    gamma = max(math.sqrt(depth_of_half_plane(point)), (2 * point.order + 4) / point.radii[INNER])
    while gamma < FARTHEST:
        if _echoes_fade(point, gamma, inverted):
            return gamma
        gamma *= RUNG
    return math.nan


@kernel
def _echoes_fade(point: Point, gamma: float, inverted: bool) -> bool:
    """Whether at each interface a wave that goes inward and comes back is weaker than it left."""
    last, echo, rose = last_layer(point), Limits(0.0, 0.0, 0.0, 0.0), False
    for index in range(INNER, last + 1):
        following, rises = index + 1 if index < last else 0, False
        if index > INNER:
            echo = damped(echo, fading(point, gamma, point.size[index]))
        if index == INNER and point.walls[0] != 0:
            limits = wall_reflection(point, index, following, gamma)
        elif index == last and point.walls[1] != 0:
            limits = wall_reflection(point, index, index, gamma)
        else:
            limits, rises, loading, mixing = interface_reflection(
                point, index, following, gamma, inverted and index == last
            )
            onward = Limits(1.0, 0.0, mixing / (1 - loading), 1 / (1 - loading))
            echo = product(product(onward, echo), onward)
        if (
            index > INNER
            and (rises or rose)
            and least_real(point, gamma) * point.size[index] < _OUTRUNS_POWERS
        ):
            return False
        through = Limits(1 + limits.ee, limits.eh, limits.he, 1 + limits.hh)
        back = product(product(through, echo), product(all_round_trips(product(limits, echo)), through))
        echo = Limits(limits.ee + back.ee, limits.eh + back.eh, limits.he + back.he, limits.hh + back.hh)
        if not echo.ee + echo.hh < math.inf:
            return False
        rose = rises
    return True
