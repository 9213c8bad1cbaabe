"""Logarithms of Bessel and Hankel functions, finite at any order and argument.

SciPy supplies the value wherever a double can hold it, and Debye's expansion (DLMF 10.19) elsewhere.
"""

from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy import special

from modeatlas.solver.modes.roots import Complex, Real

_RANGE = 1e280
_DEBYE_TERMS = 10
# Below this order only |x| < 1e-12 leaves the range, and there the series' first term is exact.
_DEBYE_ORDER = 20


def log_bessel(order: ArrayLike, x: ArrayLike) -> Complex:
    """log J_order(x), for Re x ≥ 0 and x ≠ 0."""
    order, x, reflection = _broadcast(order, x)
    scaled = special.jve(order, x)
    at_a_zero = (scaled == 0) & (np.abs(x.imag) < 1) & (x.real > order)
    scaled[at_a_zero] = 10 / _RANGE
    result, lost = _log_in_range(scaled, np.abs(x.imag))
    result[lost] = _beyond_range(order[lost], x[lost], 1)
    return result + reflection


def log_hankel(order: ArrayLike, x: ArrayLike) -> Complex:
    """log H⁽¹⁾_order(x), for -π/2 ≤ arg x ≤ π and x ≠ 0."""
    order, x, reflection = _broadcast(order, x)
    # Below the real axis SciPy returns 0 at high orders, so there H⁽¹⁾ = 2J - H⁽²⁾ comes from above it.
    below = x.imag < 0
    above = x.real + 1j * np.abs(x.imag)
    result, lost = _log_in_range(special.hankel1e(order, above), 1j * above)
    result[lost] = _beyond_range(order[lost], above[lost], -1)
    terms = np.stack([np.log(2) + log_bessel(order[below], x[below]), result[below].conj()])
    largest = terms.real.max(0)
    result[below] = largest + np.log(np.subtract(*np.exp(terms - largest)))
    return result + reflection


def bessel_phase(order: ArrayLike, x: Real) -> Real:
    """A rising function of x that is within 0.03 of n at the nth zero of J_order."""
    beyond = np.maximum(x, np.maximum(order, 1e-300))
    return (np.sqrt(beyond**2 - np.square(order)) - order * np.arccos(order / beyond)) / np.pi + 0.25


def _broadcast(order: ArrayLike, x: ArrayLike) -> tuple[Real, Complex, Complex]:
    """The arrays in one shape, with negative integer orders reflected and the log of the sign that costs."""
    shape = np.broadcast_shapes(np.shape(order), np.shape(x), (1,))
    nu = np.broadcast_to(np.asarray(order, float), shape)
    reflected = (nu < 0) & (nu % 1 == 0)
    log_sign = np.where(reflected & (nu % 2 == 1), 1j * np.pi, 0j)
    return np.where(reflected, -nu, nu), np.broadcast_to(np.asarray(x, complex), shape), log_sign


def _log_in_range(scaled: Complex, log_factor: Complex | Real) -> tuple[Complex, np.ndarray]:
    lost = ~((np.abs(scaled) > 1 / _RANGE) & (np.abs(scaled) < _RANGE))
    return np.asarray(np.log(np.where(lost, 1, scaled)) + log_factor, complex), lost


def _beyond_range(order: Real, x: Complex, sign: int) -> Complex:
    """log J (sign 1) or log H⁽¹⁾ (sign -1), away from the turning point x = order."""
    if not len(x):
        return x
    order = np.maximum(order, 1e-8)
    t = x / order
    s = np.sqrt(1 - t * t)
    series = sum(term(1 / s) * (sign / order) ** power for power, term in enumerate(_debye_polynomials()))
    debye = sign * order * (s + np.log(t / (1 + s))) + np.log(series) - 0.5 * np.log(2 * np.pi * order * s)
    first_term = sign * (order * np.log(x / 2) - special.gammaln(order + 1))
    if sign < 0:
        debye += np.log(-2j)
        first_term += np.log(-1j / (np.pi * order))
    return np.where((order < _DEBYE_ORDER) & (np.abs(x) < 1), first_term, debye)


@cache
def _debye_polynomials() -> list[Polynomial]:
    """U_k(p), by DLMF 10.41.9."""
    terms = [Polynomial([1.0])]
    while len(terms) < _DEBYE_TERMS:
        last = terms[-1]
        terms.append(
            Polynomial([0, 0, 0.5, 0, -0.5]) * last.deriv() + (Polynomial([1, 0, -5]) * last).integ() / 8
        )
    return terms
