"""A shell's transfer as a power series in γ², with real coefficients that depend only on its shape.

This serves a thin shell, and any shell near its own light line, where Bessel functions would cancel.
With D = r·d/dr, the four functions of `shell.Transfer` start from (0, 1, 0, 0) and obey

    Db = d      Dd = (ν² + γ²r²)·b      Df = g - r²·b      Dg = ν²·f + r²·(d + γ²f)
"""

import math

from modeatlas.solver.engine.point import SERIES_TERMS, Point
from modeatlas.solver.numerics.arithmetic import modulus, scaled, squared
from modeatlas.solver.numerics.dual import Dual, chain
from modeatlas.solver.numerics.jit import inlined, kernel

_REACH = 6.0  # of |γ|·thickness: the first term left out, 6^40 / 40!, is below rounding
_MOST_GROWTH = 4.0  # of ν·log(r₂/r₁). Past it the order alone keeps Bessel functions from cancelling
_LONGEST_STEP = 0.25  # in log r, of the Taylor series that gives the coefficients
_TAYLOR_TERMS = 2 * SERIES_TERMS + 8


@kernel
def tabulate_series(point: Point, index: int, order: float) -> None:
    """Fill in a shell's coefficients of (γ·thickness)²ⁿ, unless the last point left the same ones."""
    radius, thickness, shape = point.radii[index - 1], point.size[index], point.series_shape
    if shape[index, 0] == order and shape[index, 1] == radius and shape[index, 2] == thickness:
        return
    shape[index, 0], shape[index, 1], shape[index, 2] = order, radius, thickness
    span = math.log1p(thickness / radius)
    for n in range(SERIES_TERMS):
        for part in range(4):
            point.series[index, n, part] = 0.0
    # The logarithms of orders 0 and 1 cancel at any size, so those orders always need the series.
    if order > 1 and order * span > _MOST_GROWTH:
        return
    point.series[index, 0, 1] = 1.0
    steps = math.ceil(span / _LONGEST_STEP)
    for step in range(steps):
        _advance(point, index, order, radius * math.exp(span * step / steps), math.expm1(span / steps))


@kernel
def _advance(point: Point, index: int, order: float, radius: float, stride: float) -> None:
    """Carry the coefficients from `radius` to (1 + stride)·radius."""
    table, area, weight = point.series, radius * radius, (radius / point.size[index]) ** 2
    # The Taylor terms of r²·(b + i·f), by which each power of γ² drives the next.
    sources = point.workspace
    for j in range(_TAYLOR_TERMS):
        sources[j, 0] = 0j
    for n in range(SERIES_TERMS):
        b, d, f, g = table[index, n, 0], table[index, n, 1], table[index, n, 2], table[index, n, 3]
        sum_b = sum_d = sum_f = sum_g = last_b = last_d = last_f = last_rb = last_rd = last_rf = 0.0
        for j in range(_TAYLOR_TERMS):
            sum_b, sum_d, sum_f, sum_g = sum_b + b, sum_d + d, sum_f + f, sum_g + g
            rb, rd, rf = b + stride * last_b, d + stride * last_d, f + stride * last_f
            rrb, rrd, rrf = rb + stride * last_rb, rd + stride * last_rd, rf + stride * last_rf
            last_b, last_d, last_f, last_rb, last_rd, last_rf = b, d, f, rb, rd, rf
            source, rate = sources[j, 0], stride / (j + 1)
            sources[j, 0] = complex(weight * rrb, weight * rrf)
            b, d, f, g = (
                rate * (d - j * b),
                rate * (order * order * b + source.real - j * d),
                rate * (g - area * rrb - j * f),
                rate * (order * order * f + area * rrd + source.imag - j * g),
            )
        table[index, n, 0], table[index, n, 1] = sum_b, sum_d
        table[index, n, 2], table[index, n, 3] = sum_f, sum_g


@inlined
def series_applies(point: Point, index: int, square: complex) -> bool:
    return point.series[index, 0, 1] != 0 and modulus(square) * point.size[index] ** 2 <= _REACH * _REACH


@inlined
def sum_series(point: Point, index: int, square: Dual) -> tuple[Dual, Dual, Dual, Dual]:
    """b, d, f and g."""
    table, area = point.series, point.size[index] * point.size[index]
    argument = Dual(scaled(square.value, area), scaled(square.slope, area))
    b, d = complex(table[index, 0, 0]), complex(table[index, 0, 1])
    f, g = complex(table[index, 0, 2]), complex(table[index, 0, 3])
    rate_b = rate_d = rate_f = rate_g = 0j
    power, negligible = 1 + 0j, 1e-34 * d.real * d.real
    for n in range(1, SERIES_TERMS):
        rate, power = scaled(power, float(n)), power * argument.value
        b, rate_b = b + scaled(power, table[index, n, 0]), rate_b + scaled(rate, table[index, n, 0])
        d, rate_d = d + scaled(power, table[index, n, 1]), rate_d + scaled(rate, table[index, n, 1])
        f, rate_f = f + scaled(power, table[index, n, 2]), rate_f + scaled(rate, table[index, n, 2])
        g, rate_g = g + scaled(power, table[index, n, 3]), rate_g + scaled(rate, table[index, n, 3])
        if squared(scaled(rate, table[index, n, 1])) < negligible:
            break
    return (
        chain(b, rate_b, argument),
        chain(d, rate_d, argument),
        chain(f, rate_f, argument),
        chain(g, rate_g, argument),
    )
