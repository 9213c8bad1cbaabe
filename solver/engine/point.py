"""One point of a sweep as the kernels see it: its media as functions of the search variable.

Lengths are in units of the radius or the total thickness. A geometry's relation is written in terms
of `medium` and `decay`, and so serves every eigenvalue. Whatever depends on the place takes lanes too.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from modeatlas.solver.model.limits import MAX_LAYERS, MAX_OSCILLATORS, NEGLIGIBLE
from modeatlas.solver.numerics.arithmetic import conjugate, modulus, reciprocal, scaled, square_root, squared
from modeatlas.solver.numerics.dual import Dual, constant, inverse, root, times
from modeatlas.solver.numerics.jit import inlined, kernel
from modeatlas.solver.numerics.lanes.masks import spread, where
from modeatlas.solver.numerics.records import PerLane, Table, record_type
from modeatlas.solver.search.state import MAX_BRANCH_POINTS, Plane

BETA, EPS, K = range(3)
EIGENVALUE_CODES = {"beta": BETA, "eps": EPS, "k": K}
INNER = 2  # the index of the first inner medium; the outer ones come before it

MAX_MEDIA = INNER + MAX_LAYERS
SERIES_TERMS = 20


class Point:
    """A record. Media are the open outer ones from 0, and the layers from INNER.

    Interface i lies before layer i, so a structure has one more of them than it has layers.
    """

    plane: Plane  # first, so that the search's pointer to it is a pointer to the point
    prepare: int  # the address of the geometry's function that completes a newly loaded point
    eigenvalue: int
    outer: int  # the number of open media
    layers: int
    unknown: int  # the medium whose ε is the eigenvalue, or -1
    terms: int  # oscillators in each medium
    length: float  # the radius or the total thickness
    k: float  # in a k problem, a typical one
    beta: float
    order: int
    polarization: int
    # The `Conductor` at each boundary, or 0. A fiber's or sphere's first is its innermost layer.
    walls: Annotated[Table[int], 2]
    perturbation: int  # 0, or the number of the pattern by which `accuracy` has altered the layers' ε
    conducts: bool  # some interface has a conductivity
    anisotropic: bool  # `eps_z` is in use
    # For each open medium, the half turns by which x lies from the outgoing sheet: 0, 1 or -1.
    half_turns: Annotated[Table[int], 2]
    denominator: PerLane[complex]  # what the last value was multiplied by, to clear the paper's poles
    lead: Annotated[Table[complex], 2]  # see `riemann`; it has the sign of `half_turns`
    outside: Annotated[Table[complex], 2]  # what an ε problem's surroundings amount to, whatever z is
    powers: Annotated[Table[np.int8], 2, MAX_BRANCH_POINTS]
    size: Annotated[Table[float], MAX_MEDIA]  # thicknesses; a core's is its radius
    eps: Annotated[Table[complex], MAX_MEDIA]
    mu: Annotated[Table[complex], MAX_MEDIA]
    eps_z: Annotated[Table[complex], MAX_MEDIA]
    conductivity: Annotated[Table[complex], MAX_LAYERS + 1]  # Z₀σ
    drude: Annotated[Table[float], MAX_LAYERS + 1, 2]
    oscillators: Annotated[Table[float], MAX_MEDIA, MAX_OSCILLATORS, 3]
    oscillators_z: Annotated[Table[float], MAX_MEDIA, MAX_OSCILLATORS, 3]
    # Room for a geometry's own use, such as a sweep through the layers.
    workspace: Annotated[Table[complex], MAX_MEDIA, 16]
    log_amplitudes: Annotated[Table[float], MAX_MEDIA]
    # Of layered fibers and spheres. A shell's series is kept for as long as its order and radii are the same.
    radii: Annotated[Table[float], MAX_MEDIA]
    series: Annotated[Table[float], MAX_MEDIA, SERIES_TERMS, 4]
    series_shape: Annotated[Table[float], MAX_MEDIA, 3]
    columns: Annotated[Table[complex], MAX_LAYERS + 4, 2, 4, 2]


POINT = record_type(Point)


class Medium(NamedTuple):
    square: Dual  # γ² = β² - k²εμ
    eps: Dual
    mu: Dual
    product: Dual  # εμ


@inlined
def wavenumber(point: Point) -> Dual:
    """k times the structure's length."""
    return where(point.eigenvalue == K, times(point.length, _wavenumber(point)), constant(point.k + 0j))


@inlined
def k_squared(point: Point) -> Dual:
    if point.eigenvalue != K:
        return spread(point.plane.offset, constant(point.k * point.k + 0j))
    k = Dual(scaled(point.plane.anchor + point.plane.offset, -point.length), -point.length + 0j)
    return k * k


@inlined
def medium(point: Point, index: int) -> Medium:
    plane, eps, mu, k2 = point.plane, point.eps[index], point.mu[index], point.k * point.k
    if point.eigenvalue == BETA:
        square = Dual(scaled((plane.anchor - eps * mu) + plane.offset, k2), k2 + 0j)
        return spread(plane.offset, Medium(square, constant(eps), constant(mu), constant(eps * mu)))
    z = plane.anchor + plane.offset
    if index == point.unknown:
        product = spread(z, Dual(where(z != 0, -z, NEGLIGIBLE), -1 + 0j))
        permittivity = product * constant(reciprocal(mu))
    else:
        permittivity = _permittivity(point, index, _wavenumber(point))
        product = permittivity * constant(mu)
    square = constant(point.beta * point.beta + 0j) - k_squared(point) * product
    return spread(z, Medium(square, permittivity, constant(mu), product))


@kernel
def permittivity_along_z(point: Point, index: int) -> Dual:
    """ε_z of a medium of an anisotropic point. The unknown of an ε problem is no crystal."""
    return _dispersive(point, point.eps_z[index], point.oscillators_z, index, _wavenumber(point))


@kernel
def conductivity(point: Point, interface: int) -> Dual:
    """s = Z₀σ of the sheet at an interface, or 0. In a k problem it may have a Drude term."""
    s, weight = spread(point.plane.offset, constant(point.conductivity[interface])), point.drude[interface, 0]
    if weight == 0:
        return s
    detuning = _wavenumber(point) + constant(complex(0, point.drude[interface, 1]))
    return s + constant(complex(0, weight)) * inverse(detuning)


@inlined
def _wavenumber(point: Point) -> Dual:
    """k of a k problem, in the user's unit."""
    return Dual(-(point.plane.anchor + point.plane.offset), -1 + 0j)


@inlined
def _permittivity(point: Point, index: int, k: Dual) -> Dual:
    return _dispersive(point, point.eps[index], point.oscillators, index, k)


@kernel
def _dispersive(point: Point, background: complex, terms: Table[float], index: int, k: Dual) -> Dual:
    eps = spread(k.value, constant(background))
    for n in range(point.terms):
        strength, resonance = terms[index, n, 0], terms[index, n, 1]
        if strength != 0:
            damping = constant(complex(0, terms[index, n, 2]))
            eps = eps + times(strength, inverse(constant(resonance + 0j) - k * (k + damping)))
    # As in `Points.constants`, the stand-in for 0 makes εμ negative.
    stand_in = NEGLIGIBLE if point.mu[index].real < 0 else -NEGLIGIBLE
    return Dual(where(eps.value != 0, eps.value, stand_in), eps.slope)


@inlined
def sided_root(offset: complex, from_right: bool) -> complex:
    """√offset on one side of a cut that runs straight up, continued analytically across it."""
    principal = square_root(where(from_right, offset, -offset))
    return where(from_right, principal, -1j * principal)


@inlined
def decay(point: Point, index: int) -> Dual:
    """x = -i·α of an outer medium, on the sheet that the search asks for."""
    plane = point.plane
    x, rate, nearest = spread(plane.offset, (point.lead[index], 0j, math.inf))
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
        own = medium(point, index)
        square = own.square
        if point.anisotropic:
            square = square * permittivity_along_z(point, index) * inverse(own.eps)
        direct = root(square)
        signed = where((direct.value * conjugate(x)).real > 0, direct, times(-1.0, direct))
        real = (direct.value.imag == 0) & (abs(x.imag) < 1e-12 * abs(x.real))
        x, rate = where(real, (x.real, rate.real), (x, rate))
        return where(nearest > 1e-6 * squared(plane.anchor + plane.offset), signed, Dual(x, x * rate))
    return Dual(x, x * rate)


@kernel
def same_medium(point: Point, first: int, second: int) -> bool:
    same = point.eps[first] == point.eps[second] and point.mu[first] == point.mu[second]
    for n in range(point.terms):
        for part in range(3):
            same &= point.oscillators[first, n, part] == point.oscillators[second, n, part]
    if point.anisotropic:
        same &= point.eps_z[first] == point.eps_z[second]
        for n in range(point.terms):
            for part in range(3):
                same &= point.oscillators_z[first, n, part] == point.oscillators_z[second, n, part]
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
    level = place_where(point, INNER if point.layers else 0, 0j)
    plane.unit = 1 / (point.k * point.k)
    plane.scale = min(max(plane.unit, 1e-2 * modulus(level)), 1.0)
    right, bottom, top = level.real, level.imag, level.imag
    for index in range(INNER + point.layers):
        if index < point.outer or index >= INNER:
            level = place_where(point, index, 0j)
            right, bottom, top = max(right, level.real), min(bottom, level.imag), max(top, level.imag)
    plane.band_low, plane.band_high = complex(right, bottom), complex(right, top)
