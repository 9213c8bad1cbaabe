"""Carry one side's columns across shells and conducting sheets (docs/derivations/layered-relations.md)."""

import math

from modeatlas.solver.engine.point import INNER, Medium, Point, conductivity, medium
from modeatlas.solver.geometries.radial.layered.columns import (
    INSIDE,
    Column,
    load,
    multiply,
    separate,
    size_of,
    store,
    subtract_other,
)
from modeatlas.solver.geometries.radial.layered.ends import couplings, weights
from modeatlas.solver.geometries.radial.layered.layers import bessel_order, has_sheet, is_sphere, is_vector
from modeatlas.solver.geometries.radial.layered.series import series_applies, sum_series
from modeatlas.solver.geometries.radial.layered.shell import Scale, Transfer, bessel_transfer
from modeatlas.solver.numerics.arithmetic import squared, taxicab
from modeatlas.solver.numerics.dual import Dual, constant, inverse, times
from modeatlas.solver.numerics.jit import inlined, kernel

_QUASI_STATIC = 1e-3  # with k²εμ below this share of γ² + m², a radial field can swamp the others
_WIDEST_RANGE = 1e30  # of a column's size


@kernel
def cross_sheet(point: Point, row: int, index: int, first: int, stop: int) -> None:
    """Cross the sheet on the outside of a layer, if it has one."""
    if not has_sheet(point, index):
        return
    radius = point.radii[index]
    current = constant(1j if row == INSIDE else -1j) * conductivity(point, index - INNER + 1)
    for which in range(first, stop):
        e, h, q, p = load(point, row, which)
        store(
            point,
            row,
            which,
            Column(e, h - times(1 / radius, current * p), q + times(radius, current * e), p),
        )


@kernel
def layer_transfer(point: Point, index: int, square: Dual) -> tuple[Transfer, Scale]:
    if not series_applies(point, index, square.value):
        return bessel_transfer(bessel_order(point), square, point.radii[index - 1], point.radii[index])
    b, d, f, g = sum_series(point, index, square)
    return Transfer(b, d, f, g), Scale(1 + 0j, 0j, constant(0j), 0)


@kernel
def cross_layer(point: Point, row: int, index: int, first: int, stop: int) -> Scale:
    """Cross a whole shell: outward for the inner columns, and inward for the outer ones."""
    layer = medium(point, index)
    transfer, scale = layer_transfer(point, index, layer.square)
    apply_transfer(point, row, layer, transfer, first, stop)
    log = 0.0
    for which in range(first, stop):
        size = size_of(point, row, which)
        if size > _WIDEST_RANGE or 0 < size < 1 / _WIDEST_RANGE:
            multiply(point, row, which, constant(1 / size + 0j))
            log += math.log(size) / (stop - first)
    return Scale(scale.phase, scale.log + log, scale.asymptote, scale.kind)


@kernel
def apply_transfer(point: Point, row: int, layer: Medium, transfer: Transfer, first: int, stop: int) -> None:
    (b, d, f, g), order, square = transfer, bessel_order(point), layer.square
    a, (k_eps, k_mu) = d + square * f, weights(point, layer)
    if row != INSIDE:
        a, b, d, f, g = d, times(-1.0, b), a, times(-1.0, f), times(-1.0, g)
    if stop - first == 2:
        _carry_both(point, row, layer, a, Transfer(b, d, f, g))
        return
    column = load(point, row, first)
    u, v = (column.e, column.q) if first == 0 else (column.h, column.p)
    if is_vector(point):
        weight = k_eps if first == 0 else k_mu
        u, v = a * u + b * square * inverse(weight) * v, d * v + weight * g * u
    else:
        weight, shift = k_mu if first == 0 else k_eps, 0.5 if is_sphere(point) else 0.0
        bending = times(order * order - shift * shift, b) + square * (g + times(shift, f))
        shear = times(shift, b)
        u, v = (a - shear) * u - b * weight * v, (d + shear) * v - bending * inverse(weight) * u
    zero = constant(0j)
    store(point, row, first, Column(u, zero, v, zero) if first == 0 else Column(zero, u, zero, v))


@inlined
def _carry_both(point: Point, row: int, layer: Medium, a: Dual, transfer: Transfer) -> None:
    (b, d, f, g), m, square = transfer, float(point.order), layer.square
    (k_eps, k_mu), (up, down) = weights(point, layer), couplings(point, row)
    over_eps, over_mu = inverse(k_eps), inverse(k_mu)
    # Far from the light line the slopes come from the radial fields, so that a static field's
    # rounding stays a static field. Near it that form would cancel.
    static = 4 * squared(square.value) >= squared(k_eps.value * k_mu.value)
    without_e_r = without_h_r = -1
    if static and taxicab(k_eps.value * k_mu.value) < _QUASI_STATIC * (taxicab(square.value) + m * m):
        without_e_r, without_h_r = _gather_radial_field(point, row, layer)
    else:
        separate(point, row)
    twist, g_eps, g_mu, zero = times(m, f), k_eps * g, k_mu * g, constant(0j)
    for which in range(2):
        e, h, q, p = load(point, row, which)
        e_r = zero if which == without_e_r else (down * q - times(m, h)) * over_eps
        h_r = zero if which == without_h_r else (up * p - times(m, e)) * over_mu
        up_h, down_e = up * h, down * e
        if static:
            slope_e, slope_h = up * e_r - k_mu * q, down * h_r - k_eps * p
        else:
            slope_e, slope_h = (
                (square * q - times(m, up_h)) * over_eps,
                (square * p - times(m, down_e)) * over_mu,
            )
        q = d * q + times(m, b * h_r) + twist * up_h + g_eps * e
        p = d * p + times(m, b * e_r) + twist * down_e + g_mu * h
        store(point, row, which, Column(a * e + b * slope_e, a * h + b * slope_h, q, p))


@kernel
def _gather_radial_field(point: Point, row: int, layer: Medium) -> tuple[int, int]:
    """Clear the stronger of the radial E and H from one column. Returns which column lacks each, or -1."""
    (up, down), m = couplings(point, row), float(point.order)
    first, second = load(point, row, 0), load(point, row, 1)
    electric = down * first.q - times(m, first.h), down * second.q - times(m, second.h)
    magnetic = up * first.p - times(m, first.e), up * second.p - times(m, second.e)
    sizes = size_of(point, row, 0), size_of(point, row, 1)
    e_r = taxicab(electric[0].value) / sizes[0], taxicab(electric[1].value) / sizes[1]
    h_r = taxicab(magnetic[0].value) / sizes[0], taxicab(magnetic[1].value) / sizes[1]
    is_electric = max(e_r) * taxicab(layer.mu.value) > max(h_r) * taxicab(layer.eps.value)
    fluxes, shares = (electric, e_r) if is_electric else (magnetic, h_r)
    which = 0 if shares[0] < shares[1] else 1
    if shares[which] > 0:
        subtract_other(point, row, which, fluxes[which] * inverse(fluxes[1 - which]))
    return (which, -1) if is_electric else (-1, which)
