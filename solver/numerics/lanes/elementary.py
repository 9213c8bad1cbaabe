"""The functions of `math` for lanes, which the C library has only for single numbers.

Each reduces its argument to a short interval and sums a Taylor series there. Results are right to a few
units of the last digit, in relative terms near 0 as well, and are exact where C's are: sin 0, exp 0, log 1.
"""

import math
from collections.abc import Callable
from typing import Any

from modeatlas.solver.numerics.jit import extend, inlined
from modeatlas.solver.numerics.lanes.masks import primitive, where
from modeatlas.solver.numerics.lanes.vectors import DOUBLES, INTEGERS, REAL

# Constants in parts, of which all but the last have so few bits that a whole multiple of them is exact.
_LOG_TWO = (0.6931471803691238, 1.9082149292705877e-10)
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023

# Highest power first.
_EXP = tuple(1 / math.factorial(n) for n in range(13, 1, -1))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8, 0, -1))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(8, 0, -1))
_ATANH = tuple(1 / (2 * n + 1) for n in range(10, 0, -1))
_TAN_SIXTEENTHS = tuple(math.tan(n * math.pi / 16) for n in range(4))


def _for_lanes(function: Callable[..., float]) -> Callable[[Any], Any]:
    def register(implementation: Any) -> Any:
        extend(function, implementation, lambda *given: all(each == REAL for each in given))
        return implementation

    return register


def _power_of_two(exponent: float) -> float:
    """For a whole exponent from -1022 to 1023."""
    return 2.0**exponent


@primitive(_power_of_two, lambda exponent: REAL)
def _set_exponent_bits(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # Adding 2⁵² leaves a whole number in the lowest bits.
    biased = builder.fadd(values[0], DOUBLES(2.0**_MANTISSA_BITS + _EXPONENT_BIAS))
    return builder.bitcast(builder.shl(builder.bitcast(biased, INTEGERS), INTEGERS(_MANTISSA_BITS)), DOUBLES)


def _binary_exponent(positive: float) -> float:
    return math.frexp(positive)[1] - 1.0


@primitive(_binary_exponent, lambda positive: REAL)
def _get_exponent_bits(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    biased = builder.lshr(builder.bitcast(values[0], INTEGERS), INTEGERS(_MANTISSA_BITS))
    return builder.fsub(builder.sitofp(biased, DOUBLES), DOUBLES(float(_EXPONENT_BIAS)))


@inlined
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule in x², for the odd and the even powers side by side. Their number is even."""
    square, odd, even = x * x, coefficients[0], coefficients[1]
    for n in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[n], even * square + coefficients[n + 1]
    return odd * x + even


@inlined
def _split_exponential(x: float) -> tuple[float, float, float]:
    """exp(x) as (1 + excess) times two powers of 2: one alone could not reach overflow or underflow."""
    x = min(max(x, -750.0), 710.0)
    doublings = math.floor(x * (1 / math.log(2.0)) + 0.5)
    rest, half = (x - doublings * _LOG_TWO[0]) - doublings * _LOG_TWO[1], math.floor(0.5 * doublings)
    return rest + rest * rest * _polynomial(_EXP, rest), _power_of_two(half), _power_of_two(doublings - half)


@_for_lanes(math.exp)
def _exp(x: float) -> float:
    excess, first, second = _split_exponential(x)
    return (1 + excess) * first * second


@_for_lanes(math.expm1)
def _expm1(x: float) -> float:
    excess, first, second = _split_exponential(x)
    return where(x > 40, (1 + excess) * first * second, excess * (first * second) + (first * second - 1))


@_for_lanes(math.log)
def _log(x: float) -> float:
    shift = where(x < 1, 100.0, -100.0)  # away from both ends of the range of exponents
    shifted = x * _power_of_two(shift)
    exponent = _binary_exponent(shifted * math.sqrt(2.0))
    mantissa, exponent = shifted * _power_of_two(-exponent), exponent - shift
    ratio = 2 * (mantissa - 1) / (mantissa + 1)
    square = 0.25 * ratio * ratio
    small = ratio * square * _polynomial(_ATANH, square) + exponent * _LOG_TWO[1]
    result = exponent * _LOG_TWO[0] + (ratio + small)
    return where(x > 0, where(x < math.inf, result, x), where(x == 0, -math.inf, math.nan))


@inlined
def _sin_and_cos(x: float) -> tuple[float, float]:
    """Beyond |x| = 1e6 the reduction's error is at most that of rounding x itself."""
    quarters = math.floor(x * (2 / math.pi) + 0.5)
    rest = ((x - quarters * _HALF_PI[0]) - quarters * _HALF_PI[1]) - quarters * _HALF_PI[2]
    square = rest * rest
    sin, cos = rest + rest * square * _polynomial(_SIN, square), 1 + square * _polynomial(_COS, square)
    quadrant = quarters - 4 * math.floor(0.25 * quarters)
    sin, cos = where((quadrant == 1) | (quadrant == 3), (cos, -sin), (sin, cos))
    return where(quadrant > 1, (-sin, -cos), (sin, cos))


@_for_lanes(math.sin)
def _sin(x: float) -> float:
    return _sin_and_cos(x)[0]


@_for_lanes(math.cos)
def _cos(x: float) -> float:
    return _sin_and_cos(x)[1]


@_for_lanes(math.atan2)
def _atan2(y: float, x: float) -> float:
    steep = abs(y) > abs(x)
    short, long = where(steep, (abs(x), abs(y)), (abs(y), abs(x)))
    scale = where(long < 1, 2.0**100, 2.0**-10)  # away from both ends of the range of exponents
    short, long = short * scale, long * scale
    # The angle is measured from the nearest of 0, π/8 and π/4.
    base, tangent = where(short > _TAN_SIXTEENTHS[1] * long, (math.pi / 8, _TAN_SIXTEENTHS[2]), (0.0, 0.0))
    base, tangent = where(short > _TAN_SIXTEENTHS[3] * long, (math.pi / 4, 1.0), (base, tangent))
    rest = (short - tangent * long) / where(long == 0, 1.0, long + tangent * short)
    square = -rest * rest
    angle = base + (rest + rest * square * _polynomial(_ATANH, square))
    angle = where(steep, math.pi / 2 - angle, angle)
    return math.copysign(where(math.copysign(1.0, x) < 0, math.pi - angle, angle), y)


@_for_lanes(math.hypot)
def _hypot(x: float, y: float) -> float:
    size = abs(x) + abs(y)
    scale = where(size < 1e-100, 2.0**600, where(size > 1e100, 2.0**-600, 1.0))
    return math.sqrt((x * scale) * (x * scale) + (y * scale) * (y * scale)) / scale
