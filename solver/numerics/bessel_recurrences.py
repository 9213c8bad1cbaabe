"""The recurrences in the order ν behind `bessel`, whose notation they share."""

import math

from modeatlas.solver.numerics.arithmetic import logarithm, modulus, reciprocal, scaled, square_root, taxicab
from modeatlas.solver.numerics.jit import kernel
from modeatlas.solver.numerics.lanes.masks import anywhere, everywhere, largest, negated, only, spread, where

SERIES_REACH = 3.6  # see `reach`
_FAINT = 1e-5  # an x within this angle of the imaginary axis leaks faintly
_LARGE, _SMALL = 1e40, 1e-40
_UNCHECKED = 16  # steps of a recurrence between checks for overflow; each gains at most a factor |x| or 2ν
_LOG_LARGE = math.log(_LARGE)
_EULER = 0.5772156649015329
LOG_ROOT_HALF_PI = 0.5 * math.log(math.pi / 2)


@kernel
def recur_downward(
    order: float, steps: int, square: complex, gamma: complex, above: complex, here: complex, total: complex
) -> tuple[complex, complex, complex, float]:
    """Carry i_{n+1}, i_n and Σγ^j·i_{n+j} down to n = `order`. The last result is the log of a divisor."""
    twice, log_size = 2 * (order + steps), 0.0
    if steps % 2:
        above, here = here, scaled(here, twice) + square * above
        total, twice, steps = here + gamma * total, twice - 2, steps - 1
    while steps > 0:
        # Two steps at a time, or the processor would be left waiting for the sum.
        for _ in range(min(steps, _UNCHECKED) // 2):
            above = scaled(here, twice) + square * above
            here = scaled(above, twice - 2) + square * here
            total = (here + gamma * above) + square * total
            twice -= 4
        steps -= _UNCHECKED
        while anywhere(_is_large(taxicab(here) + taxicab(above))):
            large = _is_large(taxicab(here) + taxicab(above))
            shrink = where(large, _SMALL, 1.0)
            above, here, total = scaled(above, shrink), scaled(here, shrink), scaled(total, shrink)
            log_size += where(large, _LOG_LARGE, 0.0)
    return above, here, total, log_size


@kernel
def _is_large(size: float) -> bool:
    return (size > _LARGE) & (size < math.inf)


@kernel
def outer_by_recurrence(
    order: float, x: complex, added_angle: float, rough: bool
) -> tuple[complex, complex, complex, complex]:
    """k_{ν-1}/k_ν, k_{ν-2}/k_{ν-1}, and k_ν as a factor and a logarithm."""
    square = x * x
    if order == int(order):
        ratio, factor, log_scale = _first_order(x, added_angle, rough)
        previous, twice = reciprocal(square * ratio), 2.0
    else:
        ratio, factor, log_scale = reciprocal(1 + x), 1 + x, LOG_ROOT_HALF_PI - x
        previous, twice = reciprocal(x), 3.0
    # Only a division at every step keeps the digits of a faint leak; elsewhere a few divisions will do.
    steps, stride = int(order) - 1, 1 if anywhere(abs(x.real) < _FAINT * abs(x.imag)) else _UNCHECKED
    while steps > 0:
        taken, below, growth = max(1, min(steps - 1, stride)), ratio, 1 + 0j
        for _ in range(taken):
            below, growth = growth, scaled(growth, twice) + square * below
            twice += 2
        previous, ratio, steps = ratio, below * reciprocal(growth), steps - taken
        factor *= growth
        while anywhere(_is_large(taxicab(factor))):
            large = _is_large(taxicab(factor))
            factor = scaled(factor, where(large, _SMALL, 1.0))
            log_scale += where(large, _LOG_LARGE, 0.0)
    return ratio, previous, factor, log_scale


@kernel
def reach(x: complex) -> float:
    """The power series cancels as exp(reach), and Temme's recurrence needs 1/reach steps."""
    return modulus(x) + x.real


@kernel
def _first_order(x: complex, added_angle: float, rough: bool) -> tuple[complex, complex, complex]:
    """k_0/k_1, and k_1 as a factor and a logarithm."""
    near, found = reach(x) < SERIES_REACH, spread(x, (0j, 0j, 0j))
    if anywhere(near):
        found = _first_order_by_series(only(near, x), added_angle)
    if not everywhere(near):
        found = where(near, found, _first_order_by_recurrence(only(negated(near), x), rough))
    return found


@kernel
def _first_order_by_series(x: complex, added_angle: float) -> tuple[complex, complex, complex]:
    """DLMF 10.31.1."""
    quarter, bracket = scaled(x * x, 0.25), -logarithm(scaled(x, 0.5)) - complex(_EULER, added_angle)
    term, zeroth, first = 1 + 0j, 0j, 0j
    for n in range(1, 40):
        step = 1 / n
        zeroth += term * bracket
        first += scaled(term * (bracket + 0.5 * step), step)
        term *= scaled(quarter, step * step)
        bracket += step
        if everywhere(taxicab(term) < 1e-18):
            break
    first = 1 - scaled(quarter * first, 2.0)
    return spread(x, (zeroth * reciprocal(first), first, 0j))


@kernel
def _first_order_by_recurrence(x: complex, rough: bool) -> tuple[complex, complex, complex]:
    """Temme's. A lane is 0 until its own start: a large x would overflow in the steps of a small one."""
    start = 85 / reach(x) + 8 if rough else 300 / reach(x) + 15  # as in Miller's, the ratio converges first
    start = math.floor(where(start < 100, start, 100.0))
    above, here, total = spread(x, (0j, 0j, 0j))
    for n in range(int(largest(start)), 0, -1):
        weight = n / ((n - 0.5) * (n - 0.5))
        rest = complex(where(start == n, 1.0, 0.0), 0.0) - scaled(above, (n + 1) * weight)
        above, here = here, scaled(x + n, 2 * weight) * here + rest
        total += here
    growth = x + 0.5 - above * reciprocal(here)
    zeroth = here * reciprocal(total * square_root(x))
    return reciprocal(growth), zeroth * growth, LOG_ROOT_HALF_PI - x
