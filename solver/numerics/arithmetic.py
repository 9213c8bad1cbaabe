"""Complex arithmetic for kernels: quicker than numba's own, and it never raises.

Each function keeps a tiny real or imaginary part right in relative terms, which Q factors rely on.
Each takes single numbers or lanes.
"""

import math

from modeatlas.solver.numerics.jit import inlined, kernel
from modeatlas.solver.numerics.lanes import elementary  # noqa: F401  # teaches `math` about lanes
from modeatlas.solver.numerics.lanes.masks import everywhere, where

EPSILON = 2.220446049250313e-16


@kernel
def squared(z: complex) -> float:
    """|z|²."""
    return z.real * z.real + z.imag * z.imag


@kernel
def _is_ordinary(square: float) -> bool:
    """Whether |z|² has neither overflowed nor lost digits to underflow."""
    return everywhere((square > 1e-290) & (square < 1e290))


@inlined
def modulus(z: complex) -> float:
    square = squared(z)
    return math.sqrt(square) if _is_ordinary(square) else math.hypot(z.real, z.imag)


@kernel
def taxicab(z: complex) -> float:
    """|Re z| + |Im z|, for when the modulus within √2 will do."""
    return abs(z.real) + abs(z.imag)


@kernel
def scaled(z: complex, factor: float) -> complex:
    return complex(z.real * factor, z.imag * factor)


@kernel
def conjugate(z: complex) -> complex:
    return complex(z.real, -z.imag)


@inlined
def reciprocal(z: complex) -> complex:
    square = squared(z)
    if _is_ordinary(square):
        return scaled(conjugate(z), 1 / square)
    shrink = 1 / taxicab(z)
    unit = scaled(z, shrink)
    return scaled(conjugate(unit), shrink / squared(unit))


@kernel
def square_root(z: complex) -> complex:
    """The principal root; on the negative axis it is +i·√|z| whatever the sign of zero."""
    larger = math.sqrt(0.5 * (modulus(z) + abs(z.real)))
    smaller = 0.5 * z.imag / where(larger > 0, larger, 1.0)
    leftward = complex(abs(smaller), where(z.imag >= 0, larger, -larger))
    return where(z.real >= 0, complex(larger, smaller), leftward)


@kernel
def logarithm(z: complex) -> complex:
    return complex(math.log(modulus(z)), math.atan2(z.imag, z.real))


@kernel
def exponential(z: complex) -> complex:
    return scaled(complex(math.cos(z.imag), math.sin(z.imag)), math.exp(z.real))


@kernel
def cosh_and_sinh(z: complex) -> tuple[complex, complex]:
    excess = math.expm1(abs(z.real))
    sinh = 0.5 * excess * (1 + 1 / (1 + excess))
    cosh = 1 + excess - sinh
    sinh = math.copysign(sinh, z.real)
    cos, sin = math.cos(z.imag), math.sin(z.imag)
    return complex(cosh * cos, sinh * sin), complex(sinh * cos, cosh * sin)


@kernel
def is_finite(z: complex) -> bool:
    return taxicab(z) < math.inf
