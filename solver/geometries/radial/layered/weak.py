"""The last digits of a strongly leaky mode, which only faint reflections hold.

Where the outer field grows, it is nearly the regular wave I, and so is the inner one: their determinant
cancels down to the reflections, of size V²/4γ². Here the inner admittance is carried as its excess over
that of I, which each interface raises by an amount that is found without cancellation.
"""

import math

from modeatlas.solver.engine.point import INNER, Medium, Point, decay, k_squared, medium, wavenumber
from modeatlas.solver.geometries.radial.layered.carry import layer_transfer
from modeatlas.solver.geometries.radial.layered.columns import INSIDE, OUTSIDE, entry
from modeatlas.solver.geometries.radial.layered.ends import couplings, open_wave
from modeatlas.solver.geometries.radial.layered.layers import (
    PEC,
    bessel_order,
    first_medium,
    has_sheets,
    is_sphere,
    is_vector,
    last_layer,
)
from modeatlas.solver.geometries.radial.layered.shell import Scale, combined, regular_wave
from modeatlas.solver.model.flags import Family
from modeatlas.solver.numerics.arithmetic import exponential, modulus, reciprocal, scaled
from modeatlas.solver.numerics.bessel import LEAKY_LIMIT
from modeatlas.solver.numerics.dual import Dual, times
from modeatlas.solver.numerics.jit import kernel

_WEAK = 1e-3  # V²/|γ|² at the last interface, below which the plain determinant loses too much
_FAINT = 1e-9  # the same, below which it loses its slope too, as for a wire's insulation at low frequency
_DIFFERENCE = 1e-5  # of x, in a finite difference
_LARGEST_ARGUMENT = 1e6  # of a continued fraction, which takes as many steps
_INFINITE = 1e100  # a wall's admittance


@kernel
def is_weakly_reflected(point: Point) -> bool:
    last = last_layer(point)
    if point.outer == 0 or first_medium(point) > last or has_sheets(point):
        return False
    x = decay(point, 0).value
    if x.real * point.radii[last] > LEAKY_LIMIT or modulus(x) > _LARGEST_ARGUMENT:
        return False
    weak = modulus(_contrast(point, medium(point, last), medium(point, 0))) < _WEAK * modulus(x * x)
    for index in range(first_medium(point), last):  # this form would cancel beside a layer's light line
        weak &= 1e-2 * modulus(x * x) < modulus(medium(point, index).square.value) < _LARGEST_ARGUMENT**2
    return weak


@kernel
def is_lost_in_rounding(point: Point) -> bool:
    """Whether the reflection is so faint that the plain determinant would not even serve a count."""
    contrast = _contrast(point, medium(point, last_layer(point)), medium(point, 0))
    return modulus(contrast) < _FAINT * modulus(medium(point, 0).square.value) and is_weakly_reflected(point)


@kernel
def weak_determinant(point: Point, first: int, stop: int) -> complex:
    """The value of the determinant of the columns that were just carried."""
    return _fields(point, first, stop).value * _admittance_mismatch(point, first, stop)


@kernel
def weak_determinant_and_slope(point: Point, first: int, stop: int) -> Dual:
    """The slope of the mismatch is a central difference, over which x changes by a fixed small amount."""
    plane, x = point.plane, decay(point, 0)
    offset, step = plane.offset, _DIFFERENCE / modulus(x.slope)
    plane.offset = offset + step
    ahead = _admittance_mismatch(point, first, stop)
    plane.offset = offset - step
    behind = _admittance_mismatch(point, first, stop)
    plane.offset = offset
    mismatch = Dual(_admittance_mismatch(point, first, stop), scaled(ahead - behind, 0.5 / step))
    return _fields(point, first, stop) * mismatch


@kernel
def _fields(point: Point, first: int, stop: int) -> Dual:
    """What the columns are divided by to give admittances."""
    if stop - first == 2:
        return _axial_minor(point, INSIDE) * _axial_minor(point, OUTSIDE)
    return times(-1.0, entry(point, INSIDE, first, first) * entry(point, OUTSIDE, first, first))


@kernel
def _axial_minor(point: Point, row: int) -> Dual:
    direct = entry(point, row, 0, 0) * entry(point, row, 1, 1)
    return direct - entry(point, row, 0, 1) * entry(point, row, 1, 0)


@kernel
def _admittance_mismatch(point: Point, first: int, stop: int) -> complex:
    order, last, m = bessel_order(point), last_layer(point), point.order * (stop - first - 1.0)
    shift, (up, down) = 0.5 if is_sphere(point) else 0.0, couplings(point, INSIDE)
    ee = eh = he = hh = slope = 0j
    for index in range(INNER, last + 1):
        outer = medium(point, index + 1 if index < last else 0)
        is_wall = index < first_medium(point)
        inner = outer if is_wall else medium(point, index)
        (own_e, step_e), (own_h, step_h) = (
            _weight(point, inner, outer, True),
            _weight(point, inner, outer, False),
        )
        if index > INNER:
            (b, d, f, _), scale = layer_transfer(point, index, inner.square)
            fall = reciprocal(d.value + inner.square.value * f.value + b.value * slope)
            per_e, per_h = b.value * fall * reciprocal(own_e), b.value * fall * reciprocal(own_h)
            both, fall = ee * hh - eh * he, fall * _inverse_of(scale)
            fall *= fall * reciprocal(1 + per_e * ee + per_h * hh + per_e * per_h * both)
            ee, eh, he, hh = fall * (ee + per_h * both), fall * eh, fall * he, fall * (hh + per_e * both)
        contrast = _contrast(point, inner, outer)
        slope, drop = _regular_slopes(order, outer.square.value, contrast, point.radii[index])
        if is_wall:
            ee = own_e * (_INFINITE if point.walls[0] == PEC else -(slope + shift))
            hh = own_h * (-(slope + shift) if point.walls[0] == PEC else _INFINITE)
            continue
        twist = -m * contrast * reciprocal(inner.square.value * outer.square.value)
        ee, hh = ee + own_e * drop + step_e * (slope + shift), hh + own_h * drop + step_h * (slope + shift)
        eh, he = eh + twist * up.value, he + twist * down.value
    around, x = medium(point, 0), decay(point, 0)
    i = regular_wave(order, around.square, point.radii[last], False)
    k = open_wave(point, x, False)
    wronskian = _inverse_of(combined(i.scale, k.scale)) * reciprocal(i.z.value * k.z.value)
    ee += _weight(point, around, around, True)[0] * wronskian
    hh += _weight(point, around, around, False)[0] * wronskian
    return ee * hh - eh * he if stop - first == 2 else ee if first == 0 else hh


@kernel
def _contrast(point: Point, inner: Medium, outer: Medium) -> complex:
    """The inner γ² less the outer."""
    return k_squared(point).value * (outer.product.value - inner.product.value)


@kernel
def _weight(point: Point, inner: Medium, outer: Medium, electric: bool) -> tuple[complex, complex]:
    """The inner medium's admittance for each unit of r·Z′/Z, and its excess over the outer one's."""
    k, by_eps = wavenumber(point).value, electric == is_vector(point)
    p, other = (inner.eps.value, outer.eps.value) if by_eps else (inner.mu.value, outer.mu.value)
    if point.polarization == Family.LP.value:
        return -reciprocal(k), 0j
    if not is_vector(point):
        return -reciprocal(k * p), (p - other) * reciprocal(k * p * other)
    common, skew = (
        k * reciprocal(inner.square.value),
        _contrast(point, inner, outer) * reciprocal(outer.square.value),
    )
    return common * p, common * ((p - other) - other * skew)


@kernel
def _regular_slopes(
    order: float, square: complex, contrast: complex, radius: float
) -> tuple[complex, complex]:
    """r·I′/I at γ² = `square`, and its rise to γ² + `contrast`, from a continued fraction."""
    square, contrast = square * radius * radius, contrast * radius * radius
    size = math.sqrt(modulus(square) + modulus(contrast))
    slope = rise = 0j
    for n in range(int(size + 8 * math.sqrt(size)) + 20, 0, -1):
        here, there = reciprocal(2 * (order + n) + slope), reciprocal(2 * (order + n) + slope + rise)
        slope, rise = square * here, (contrast - square * here * rise) * there
    return order + slope, rise


@kernel
def _inverse_of(scale: Scale) -> complex:
    return exponential(-scale.log - scale.asymptote.value) * scale.phase.conjugate()
