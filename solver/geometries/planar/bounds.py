"""How far out a slab's modes can lie: none exists where every round trip loses amplitude.

g is a medium's √(β² - k²εμ), with Re g ≥ 0. An interface reflects as (w₁ - w₂)/(w₁ + w₂) for large g, with
the weights w = 1/μ (TE) or √(ε_x·ε_z) (TM). The derivation and its margins: docs/derivations/bounds.md.
"""

import math

from modeatlas.solver.engine.point import INNER, Point, depth_of_half_plane, set_bounds
from modeatlas.solver.geometries.planar.strata import SHORT_CIRCUIT, has_sheet, open_medium, weighs_by_eps
from modeatlas.solver.numerics.arithmetic import modulus, reciprocal, square_root
from modeatlas.solver.numerics.jit import kernel

_FARTHEST = 1e15  # a bound beyond this is none
_GROWTH = 1.3  # of the trial bound, from one attempt to the next
_LEAST_G = 2.0
_OVER_CONTRAST = 1.5  # g is at least this times √|g₁² - g₂²| of every interface. Then ...
_MOST_SKEW, _LEAST_SKEW = 0.6, 0.4  # ... |g₁/g₂ - 1| lies between these times |g₁² - g₂²|/|g|²
_DOMINANCE = 1.3  # a term leads a sum if it is this much larger than the rest
_MOST_ROUND_TRIP = 0.8
_OPAQUE = 2.0  # from this Re g·d on, exp(-2·g·d) falls faster than g² rises
_OVER_MATCH = 2.2  # an ε problem's γ is this much beyond any at which the layer matches its surroundings
_WALL = -1  # in place of the index of a medium


@kernel
def bound_beta_modes(point: Point) -> None:
    least = _quiet_beyond(point, False)
    set_bounds(point, least, least)


@kernel
def leftmost_interface_mode(point: Point) -> float:
    """A line left of the few modes that a single interface has on any sheet; -inf if none is known."""
    least, left = _quiet_beyond(point, True), math.inf
    for index in range(point.outer):
        left = min(left, point.plane.branch_points[index].real)
    return left - (least / point.k) ** 2 if least == least else -math.inf


@kernel
def _quiet_beyond(point: Point, either_sign: bool) -> float:
    """A limit such that no mode has Re g beyond it in every medium, or NaN."""
    least = _LEAST_G
    for interface in range(point.layers + 1):
        contrast = _contrast(point, _medium_at(point, interface), _medium_at(point, interface + 1))
        least = max(least, _OVER_CONTRAST * math.sqrt(contrast))
    while least < _FARTHEST and not _round_trips_fade(point, least, either_sign):
        least *= _GROWTH
    return least if least < _FARTHEST else math.nan


@kernel
def _round_trips_fade(point: Point, least: float, either_sign: bool) -> bool:
    """Whether, wherever each Re g ≥ `least`, the reflections from above and below multiply to under 1."""
    returning = 0.0  # the most that comes back from above, as a share of what goes up
    for interface in range(point.layers + 1):
        reflection, passage = _most_reflection(point, interface, least, either_sign)
        if not (reflection < math.inf and reflection * returning < _MOST_ROUND_TRIP):
            return False
        returning = (reflection + passage * returning) / (1 - reflection * returning)
        if interface < point.layers:
            damping = _least_damping(point, INNER + interface, least)
            if not damping > 0:
                return False
            returning *= math.exp(-2 * damping)
    return True


@kernel
def _least_damping(point: Point, index: int, least: float) -> float:
    """A lower limit of Re γ·d in a layer. In a hyperbolic one it is never positive."""
    if index < INNER:
        return math.inf
    stretch = _anisotropy(point, index)
    tilt = abs(stretch.imag) * (least + 0.5 * depth_of_half_plane(point) / least)
    return (stretch.real * least - tilt) * point.size[index]


@kernel
def _most_reflection(point: Point, interface: int, least: float, either_sign: bool) -> tuple[float, float]:
    """Upper limits of |r| and |t·t′ - r·r′|. Where an open medium's field grows outward, r turns into 1/r."""
    first, second = _medium_at(point, interface), _medium_at(point, interface + 1)
    sheet = modulus(point.conductivity[interface]) if has_sheet(point, interface) else 0.0
    if _WALL in (first, second) and sheet == 0:
        return 1.0, 1.0
    # A sheet can only be on a magnetic wall, whose weight is 0.
    w_first, w_second = _weight(point, first), _weight(point, second)
    skew = min(modulus(w_first), modulus(w_second)) * _contrast(point, first, second)
    most = _MOST_SKEW * skew / (least * least)
    total, difference = modulus(w_first + w_second), modulus(w_first - w_second)
    inverts = False
    for index in (first, second):
        if 0 <= index < INNER:
            inverts |= either_sign or point.half_turns[index] != 0
            inverts |= point.plane.left < point.plane.branch_points[index].real
    if sheet and weighs_by_eps(point):  # its term s·g/k outgrows the others, as a metal's would
        current, rest = sheet * least / point.k, max(total, difference) + most
        ratio = (current + rest) / (current - rest) if current > _DOMINANCE * rest else math.inf
        return ratio, ratio
    current = sheet * point.k / least
    lower = _least_sum(point, interface, least, total, most, skew, current)
    reflection, passage = (difference + most + current) / lower, (total + most + current) / lower
    if inverts:
        lower = _least_sum(point, interface, least, difference, most, skew, current)
        reflection = max(reflection, (total + most + current) / lower)
        passage = max(passage, (difference + most + current) / lower)
    return reflection, passage if sheet else 1.0


@kernel
def _least_sum(
    point: Point, interface: int, least: float, limit: float, most: float, skew: float, current: float
) -> float:
    """A lower limit of the denominator of r, which tends to `limit`; 0 if no one term leads it."""
    if limit > 0:
        return limit - most - current if limit > _DOMINANCE * (most + current) else 0.0
    # This r grows as g², or as g with a sheet, so the layers beside it must already damp faster than that.
    for position in (interface, interface + 1):
        if not _least_damping(point, _medium_at(point, position), least) > _OPAQUE:
            return 0.0
    largest_square = depth_of_half_plane(point) + 2 * least * least
    if current == 0:
        return _LEAST_SKEW * skew / largest_square
    return (current - most) * least / math.sqrt(largest_square) if current > _DOMINANCE * most else 0.0


@kernel
def bound_eps_modes(point: Point) -> None:
    """Far out, the layer's admittance γ/p (TE: rising as γ; TM: falling as 1/γ) matches neither side's."""
    mu, radius = modulus(point.mu[point.unknown]), 0.0
    for side in range(2):
        outside = modulus(point.outside[side])
        if not weighs_by_eps(point):
            radius = max(radius, mu * outside if outside != SHORT_CIRCUIT else 0.0)
        elif outside > 0:
            radius = max(radius, point.beta + point.k * point.k * mu / outside)
    set_bounds(point, _OVER_MATCH * radius, _OPAQUE / point.size[point.unknown])


@kernel
def _medium_at(point: Point, position: int) -> int:
    """The index of the medium at this position, counting from the cover."""
    if 0 < position <= point.layers:
        return INNER + position - 1
    side = min(position, 1)
    return _WALL if point.walls[side] else open_medium(point, side)


@kernel
def _anisotropy(point: Point, index: int) -> complex:
    return square_root(point.eps_z[index] * reciprocal(point.eps[index])) if point.anisotropic else 1 + 0j


@kernel
def _weight(point: Point, index: int) -> complex:
    if index == _WALL:
        return 0j
    if not weighs_by_eps(point):
        return reciprocal(point.mu[index])
    if point.anisotropic and point.eps_z[index] != point.eps[index]:
        return point.eps[index] * _anisotropy(point, index)
    return point.eps[index]


@kernel
def _contrast(point: Point, first: int, second: int) -> float:
    """|g₁² - g₂²|."""
    if _WALL in (first, second):
        return 0.0
    return (
        point.k * point.k * modulus(point.eps[first] * point.mu[first] - point.eps[second] * point.mu[second])
    )
