"""Zeros of Bessel and Hankel functions of any order: the poles on which the paper centres its contours."""

import math

from modeatlas.solver.numerics.arithmetic import logarithm, modulus, reciprocal, square_root
from modeatlas.solver.numerics.bessel import inner_pair, outer_pair
from modeatlas.solver.numerics.dual import Dual
from modeatlas.solver.numerics.jit import kernel


@kernel
def bessel_zero(order: float, index: int) -> float:
    """Zero number `index`, from 0, of J_ν, to four digits or more: enough to centre a contour on."""
    u = _argument_at_phase(order, (index + 0.75) * math.pi).real
    square = complex(-u * u)
    function = inner_pair(order, Dual(square, 1 + 0j), True).lower
    step = (function.value * reciprocal(function.slope)).real
    # Halley's correction, with the second derivative from Bessel's equation.
    return math.sqrt(u * u + step / (1 - step * (order + 1) / (2 * u * u)))


@kernel
def hankel_zero(order: float, index: int) -> complex:
    """Zero number `index` of H_ν(w) with Re w > 0, counted from w ≈ ν inward; NaN past the last."""
    if not 2 * index + 1.5 < order:
        return complex(math.nan, math.nan)
    x = -1j * _argument_at_phase(order, -(index + 0.75) * math.pi)
    for _ in range(3):
        function = outer_pair(order, Dual(x, 1 + 0j), 0, True).upper
        x -= function.value * reciprocal(function.slope - order * reciprocal(x) * function.value)
    return 1j * x


@kernel
def _argument_at_phase(order: float, phase: float) -> complex:
    """Solve Debye's √(w² - ν²) - ν·arccos(ν/w) = phase; w lies below the axis for a negative phase."""
    if order == 0:
        return complex(phase)
    # With w = ν·√(1 + t²) the equation is t - arctan t = phase / ν.
    target = abs(phase) / order
    t = complex(target + math.pi / 2 if target > 1 else (3 * target) ** (1 / 3))
    if phase < 0:
        t = min((3 * target) ** (1 / 3), 1.1) * complex(0.5, -math.sqrt(0.75))
        target = -target
    for _ in range(30):
        arctangent = 0.5j * (logarithm(1 - 1j * t) - logarithm(1 + 1j * t))
        step = (t - arctangent - target) * (1 + reciprocal(t * t))
        t -= step * min(1.0, 0.5 * t.real / modulus(step))
        if modulus(step) < 1e-7 * modulus(t):
            break
    return order * square_root(1 + t * t)
