"""How far out a slab's modes can lie: no mode exists where every round trip loses amplitude."""

import math

from modeatlas.solver.engine.point import INNER, Point, depth_of_half_plane, set_bounds
from modeatlas.solver.geometries.planar.transfer import weighs_by_eps
from modeatlas.solver.numerics.arithmetic import modulus, reciprocal
from modeatlas.solver.numerics.jit import kernel

_FARTHEST = 1e15


@kernel
def bound_beta_modes(point: Point) -> None:
    least = 2.0
    for upper in range(point.layers + 1):
        least = max(
            least, 1.5 * math.sqrt(_contrast(point, _from_top(point, upper), _from_top(point, upper + 1)))
        )
    while least < _FARTHEST and not _echoes_fade(point, least):
        least *= 1.3
    least = least if least < _FARTHEST else math.nan
    set_bounds(point, least, least)


@kernel
def _echoes_fade(point: Point, least: float) -> bool:
    """Whether, wherever each Re γ ≥ `least`, the reflections from above and below multiply to under 1."""
    echo = 0.0
    for upper in range(point.layers + 1):
        reflection = _most_reflection(point, upper, least)
        if not (reflection < math.inf and reflection * echo < 0.8):
            return False
        echo = (reflection + echo) / (1 - reflection * echo)
        if upper < point.layers:
            echo *= math.exp(-2 * least * point.size[INNER + upper])
    return True


@kernel
def _most_reflection(point: Point, upper: int, least: float) -> float:
    """An upper limit of one interface's |r|. Behind an outer medium's cut, r turns into 1/r."""
    first, second = _from_top(point, upper), _from_top(point, upper + 1)
    p_first, p_second = _weight(point, first), _weight(point, second)
    # |γ₁/γ₂ - 1| times the smaller |p| lies between these two.
    skew = min(modulus(p_first), modulus(p_second)) * _contrast(point, first, second)
    most, fewest = 0.6 * skew / (least * least), 0.4 * skew / (depth_of_half_plane(point) + 2 * least * least)
    total, difference = modulus(p_first + p_second), modulus(p_first - p_second)
    flips = False
    for index in (first, second):
        flips |= index < INNER and point.plane.left < point.plane.branch_points[index].real
    reflection = 0.0
    for numerator, denominator, applies in ((difference, total, True), (total, difference, flips)):
        if not applies:
            continue
        if denominator > 0:
            lower = denominator - most if denominator > 1.3 * most else 0.0
        else:
            # This r grows as γ², so the layers beside it must already damp faster than that.
            thinnest = min(
                point.size[first] if first >= INNER else 1.0, point.size[second] if second >= INNER else 1.0
            )
            lower = fewest if least * thinnest > 2 else 0.0
        reflection = max(reflection, (numerator + most) / lower)
    return reflection


@kernel
def leftmost_interface_mode(point: Point) -> float:
    """A line left of the one mode that a bare interface can have."""
    cover, substrate = point.plane.branch_points[0], point.plane.branch_points[1]
    a, b = _weight(point, 0) ** 2, _weight(point, 1) ** 2
    mode = (a * substrate - b * cover) * reciprocal(a - b) if a != b else cover
    return min(mode.real, cover.real, substrate.real) - 1 - 0.1 * modulus(mode)


@kernel
def bound_eps_modes(point: Point) -> None:
    """Far out, the layer's admittance γ/p (TE: rising as γ; TM: falling as 1/γ) matches neither side's."""
    mu, radius = modulus(point.mu[point.unknown]), 0.0
    for side in range(2):
        outside = modulus(point.outside[side])
        if not weighs_by_eps(point):
            radius = max(radius, mu * outside)
        elif outside > 0:
            radius = max(radius, point.beta + point.k * point.k * mu / outside)
    set_bounds(point, 2.2 * radius, 2 / point.size[point.unknown])


@kernel
def _from_top(point: Point, position: int) -> int:
    """The index of the medium at this position, counting from the cover."""
    return 0 if position == 0 else 1 if position > point.layers else INNER + position - 1


@kernel
def _weight(point: Point, index: int) -> complex:
    return point.eps[index] if weighs_by_eps(point) else point.mu[index]


@kernel
def _contrast(point: Point, first: int, second: int) -> float:
    return (
        point.k * point.k * modulus(point.eps[first] * point.mu[first] - point.eps[second] * point.mu[second])
    )
