"""Match the two sides where the mode is strongest: for the digits of a faint leak, and for its family."""

import math
from typing import NamedTuple

from modeatlas.solver.engine.point import INNER, Point, medium
from modeatlas.solver.geometries.radial.layered.carry import apply_transfer, cross_layer, cross_sheet
from modeatlas.solver.geometries.radial.layered.columns import (
    INSIDE,
    OUTSIDE,
    SAVED,
    copy_row,
    determinant,
    mismatch,
    to_admittances,
)
from modeatlas.solver.geometries.radial.layered.ends import start_inside, start_outside
from modeatlas.solver.geometries.radial.layered.layers import (
    bessel_order,
    columns_in_use,
    has_sheet,
    last_layer,
)
from modeatlas.solver.geometries.radial.layered.shell import bessel_transfer
from modeatlas.solver.numerics.arithmetic import modulus, square_root, taxicab
from modeatlas.solver.numerics.dual import Dual, constant
from modeatlas.solver.numerics.jit import kernel

_GROWTH_PER_STEP = 5.0  # a step across a barrier costs the leak exp(2·this) roundings
_MOST_STEPS = 200  # a leak through more is below the range of floats


class Peak(NamedTuple):
    mismatch: Dual  # of the two sides' admittances. It has poles, but its imaginary part has all its digits
    layer: int  # on whose outside the peak lies
    e: complex  # the mode's axial fields there, if they were asked for
    h: complex


@kernel
def find_peak(point: Point, for_family: bool) -> Peak:
    """The interface at which the mismatch changes least with z."""
    plane, (first, stop), last = point.plane, columns_in_use(point), last_layer(point)
    start_inside(point)
    for index in range(INNER, last + 1):
        if index > INNER:
            cross_sheet(point, INSIDE, index - 1, first, stop)
            _cross_in_steps(point, INSIDE, index, for_family)
        to_admittances(point, INSIDE, first, stop)
        copy_row(point, INSIDE, SAVED + index - INNER)
    start_outside(point)
    # Behind a barrier a pole hides the root. There the slope may be small, but the value is not.
    nearby = 1e-6 * min(modulus(plane.offset) if plane.anchor != 0 else math.inf, plane.unit)
    least, best, peak, e, h = math.inf, constant(complex(math.nan)), last, 1 + 0j, 0j
    for index in range(last, INNER - 1, -1):
        if index < last:
            _cross_in_steps(point, OUTSIDE, index + 1, for_family)
        cross_sheet(point, OUTSIDE, index, first, stop)
        to_admittances(point, OUTSIDE, first, stop)
        row = SAVED + index - INNER
        here = determinant(point, row, OUTSIDE, first, stop)
        weakness = modulus(here.value) + nearby * modulus(here.slope)
        on_wall = (index == INNER and point.walls[0] != 0) or (index == last and point.walls[1] != 0)
        if for_family and on_wall and not has_sheet(point, index):
            weakness = 1e300  # a wall has no E_z or no H_z to compare
        if weakness < least:
            least, best, peak = weakness, here, index
            if for_family:
                e, h = _axial_fields(point, row)
    return Peak(best, peak, e, h)


@kernel
def _axial_fields(point: Point, row: int) -> tuple[complex, complex]:
    """e and h of that mixture of the inner columns which the outside allows."""
    one = other = 0j
    for which in range(2):
        first, second = mismatch(point, row, 0, OUTSIDE, which), mismatch(point, row, 1, OUTSIDE, which)
        if taxicab(first.value) + taxicab(second.value) > taxicab(one) + taxicab(other):
            one, other = second.value, -first.value
    fields, shrink = point.columns, 1 / (taxicab(one) + taxicab(other))
    e = one * fields[row, 0, 0, 0] + other * fields[row, 1, 0, 0]
    return e * shrink, (one * fields[row, 0, 1, 0] + other * fields[row, 1, 1, 0]) * shrink


@kernel
def _cross_in_steps(point: Point, row: int, index: int, at_once: bool) -> None:
    """Cross a shell in steps so short that the power which flows is never lost beside the field."""
    layer, order, (first, stop) = medium(point, index), bessel_order(point), columns_in_use(point)
    start, end, square = point.radii[index - 1], point.radii[index], layer.square.value
    span = math.log(end / start)
    rate = max(square_root(square * start * start + order * order).real, square_root(square).real * end)
    steps = min(rate * span / _GROWTH_PER_STEP, _MOST_STEPS)
    if at_once or not steps > 1 or (order <= 1 and modulus(square) * end * end < 1):
        cross_layer(point, row, index, first, stop)
        return
    count = math.ceil(steps)
    for step in range(count):
        radius = start * math.exp(span * (step if row == INSIDE else count - 1 - step) / count)
        transfer, _ = bessel_transfer(order, layer.square, radius, radius * math.exp(span / count))
        apply_transfer(point, row, layer, transfer, first, stop)
        to_admittances(point, row, first, stop)
