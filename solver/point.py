"""One point of a sweep as the kernels see it: its media as functions of the search variable.

Lengths are in units of the radius or the total thickness. A geometry's relation is written in terms
of `medium` and `decay`, and so serves every eigenvalue.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from modeatlas.solver.arithmetic import modulus, reciprocal, scaled, square_root, squared
from modeatlas.solver.dual import Dual, constant, inverse, root, times
from modeatlas.solver.jit import inlined, kernel
from modeatlas.solver.problem import MAX_LAYERS, MAX_OSCILLATORS, NEGLIGIBLE
from modeatlas.solver.search.state import MAX_BRANCH_POINTS, PLANE, record
from modeatlas.solver.sheet import sided_root

BETA, EPS, K = range(3)
EIGENVALUE_CODES = {"beta": BETA, "eps": EPS, "k": K}
INNER = 2  # the index of the first inner medium; the outer ones come before it

_MEDIA = INNER + MAX_LAYERS
Point: TypeAlias = Any

POINT = record(
    ("plane", PLANE),  # first, so that the search's pointer to it is a pointer to the point
    ("prepare", np.intp),  # the geometry's C function that completes a newly loaded point
    ("eigenvalue", int),
    ("outer", int),
    ("layers", int),
    ("unknown", int),  # the medium whose ε is the eigenvalue, or -1
    ("terms", int),
    ("length", float),
    ("k", float),  # in a k problem, a typical one
    ("beta", float),
    ("order", int),
    ("polarization", int),
    ("denominator", complex),  # what the last value was multiplied by, to clear the paper's poles
    ("lead", complex, 2),
    ("outside", complex, 2),  # what an ε problem's surroundings amount to, which z does not change
    ("powers", np.int8, (2, MAX_BRANCH_POINTS)),
    ("size", float, _MEDIA),
    ("eps", complex, _MEDIA),
    ("mu", complex, _MEDIA),
    ("oscillators", float, (_MEDIA, MAX_OSCILLATORS, 3)),
    ("admittances", complex, (_MEDIA, 2)),  # room for a stack's sweep
    ("log_amplitudes", float, _MEDIA),
)


class Medium(NamedTuple):
    square: Dual  # γ² = β² - k²εμ
    eps: Dual
    mu: Dual
    product: Dual  # εμ


@inlined
def k_squared(point: Point) -> Dual:
    if point.eigenvalue != K:
        return constant(point.k * point.k + 0j)
    k = Dual(scaled(point.plane.anchor + point.plane.offset, -point.length), -point.length + 0j)
    return k * k


@inlined
def medium(point: Point, index: int) -> Medium:
    plane, eps, mu, k2 = point.plane, point.eps[index], point.mu[index], point.k * point.k
    if point.eigenvalue == BETA:
        square = Dual(scaled((plane.anchor - eps * mu) + plane.offset, k2), k2 + 0j)
        return Medium(square, constant(eps), constant(mu), constant(eps * mu))
    z = plane.anchor + plane.offset
    if index == point.unknown:
        product = Dual(-z if z != 0 else NEGLIGIBLE + 0j, -1 + 0j)
        permittivity = product * constant(reciprocal(mu))
    else:
        permittivity = _permittivity(point, index, Dual(-z, -1 + 0j))
        product = permittivity * constant(mu)
    square = constant(point.beta * point.beta + 0j) - k_squared(point) * product
    return Medium(square, permittivity, constant(mu), product)


@kernel
def _permittivity(point: Point, index: int, k: Dual) -> Dual:
    eps = constant(point.eps[index])
    for n in range(point.terms):
        strength, resonance = point.oscillators[index, n, 0], point.oscillators[index, n, 1]
        if strength != 0:
            damping = constant(complex(0, point.oscillators[index, n, 2]))
            eps = eps + times(strength, inverse(constant(resonance + 0j) - k * (k + damping)))
    return eps if eps.value != 0 else Dual(NEGLIGIBLE + 0j, eps.slope)


@inlined
def decay(point: Point, index: int) -> Dual:
    """x = -i·α of an outer medium, on the sheet that the search asks for."""
    plane = point.plane
    x, rate, nearest = point.lead[index], 0j, math.inf
    for j in range(plane.branch_count):
        power = point.powers[index, j]
        if power != 0:
            offset = (plane.anchor - plane.branch_points[j]) + plane.offset
            factor = sided_root(offset, plane.sheet & (2 << j) != 0)
            x *= factor if power > 0 else reciprocal(factor)
            rate += scaled(reciprocal(offset), 0.5 * power)
            nearest = min(nearest, squared(offset))
    if point.eigenvalue == K:
        # The product's rounding would spoil a tiny imaginary part, so where it can it only picks the sign.
        direct = root(medium(point, index).square)
        if nearest > 1e-6 * squared(plane.anchor + plane.offset):
            return direct if (direct.value * x.conjugate()).real > 0 else times(-1.0, direct)
        if direct.value.imag == 0 and abs(x.imag) < 1e-12 * abs(x.real):
            x, rate = complex(x.real), complex(rate.real)
    return Dual(x, x * rate)


@kernel
def same_medium(point: Point, first: int, second: int) -> bool:
    same = point.eps[first] == point.eps[second] and point.mu[first] == point.mu[second]
    for n in range(point.terms):
        for part in range(3):
            same &= point.oscillators[first, n, part] == point.oscillators[second, n, part]
    return same and first != point.unknown and second != point.unknown


@kernel
def place_where(point: Point, index: int, square: complex) -> complex:
    """The z at which a medium's γ² is `square`; only roughly so for a dispersive medium."""
    if point.eigenvalue == BETA:
        return point.eps[index] * point.mu[index] + scaled(square, 1 / (point.k * point.k))
    if point.eigenvalue == EPS:
        return scaled(square - point.beta * point.beta, 1 / (point.k * point.k))
    product = _permittivity(point, index, constant(point.k / point.length + 0j)).value * point.mu[index]
    return scaled(square_root((point.beta * point.beta - square) * reciprocal(product)), -1 / point.length)


@kernel
def depth_of_half_plane(point: Point) -> float:
    """The most that Re γ² of any medium falls below 0 right of the search's left edge."""
    return max(0.0, point.k * point.k * (point.plane.band_high.real - point.plane.left))


@kernel
def reach_of(point: Point, least_modulus: float, least_real: float) -> float:
    """How far from the band the half plane must be followed until each γ is this large, and its real part."""
    height = 2 * least_real * math.sqrt(least_real * least_real + depth_of_half_plane(point))
    return max(least_modulus * least_modulus, height) / (point.k * point.k)


@kernel
def set_bounds(point: Point, least_modulus: float, least_real: float) -> None:
    """Tell the search that no root has |γ| ≥ `least_modulus` together with Re γ ≥ `least_real`."""
    plane, reach = point.plane, reach_of(point, least_modulus, least_real)
    plane.right = plane.band_high.real + (max(least_modulus, least_real) / point.k) ** 2
    plane.bottom, plane.top = plane.band_low.imag - reach, plane.band_high.imag + reach
    plane.top_behind_cut = plane.top


@kernel
def describe_plane(point: Point) -> None:
    """The scales and the band, which follow from the media alone."""
    plane = point.plane
    plane.factors, plane.floor, plane.branch_power = 1, -math.inf, 1.0
    if point.eigenvalue == K:
        plane.unit, plane.scale = 0.3 / point.length, 1e-3 * min(point.k, 1.0) / point.length
        plane.band_low, plane.band_high = complex(0, -math.inf), complex(math.inf, math.inf)
        return
    level = place_where(point, INNER, 0j)
    plane.unit = 1 / (point.k * point.k)
    plane.scale = min(max(plane.unit, 1e-2 * modulus(level)), 1.0)
    right, bottom, top = level.real, level.imag, level.imag
    for index in range(INNER + point.layers):
        if index < point.outer or index >= INNER:
            level = place_where(point, index, 0j)
            right, bottom, top = max(right, level.real), min(bottom, level.imag), max(top, level.imag)
    plane.band_low, plane.band_high = complex(right, bottom), complex(right, top)
