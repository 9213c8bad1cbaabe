"""The oracle's arithmetic on NumPy arrays: a determinant at many places at once, in double precision.

Every function's result is disturbed by a little more than its own error. So two evaluations differ
wherever cancellation has eaten the digits, and the caller turns to high precision there.
"""

import cmath

import numpy as np
from numpy.polynomial import Polynomial
from scipy.linalg.lapack import zgbtrf
from scipy.special import ive, kve

_ROUNDING, _BESSEL_ERROR = 1e-15, 1e-13
_NOISE = np.random.default_rng(0).normal(size=(2**16, 2)) @ [1, 1j]
_OFFSETS = np.random.default_rng(1)


class Scaled:
    """The array mantissa·exp(scale), which neither overflows nor underflows."""

    __array_ufunc__ = None  # NumPy's numbers leave their arithmetic with this to the methods below

    def __init__(self, mantissa, scale=0.0):
        self.mantissa, self.scale = mantissa, scale

    @classmethod
    def exp(cls, logarithm):
        return cls(np.exp(1j * logarithm.imag), logarithm.real)

    def log(self):
        return np.log(self.mantissa) + self.scale

    def plain(self):
        return self.mantissa * np.exp(self.scale)

    def disturbed(self, error):
        start = _OFFSETS.integers(len(_NOISE))
        noise = _NOISE.take(np.arange(start, start + len(self.mantissa)), mode="wrap")
        return Scaled(self.mantissa * (1 + error * noise), self.scale)

    def __add__(self, other):
        if not isinstance(other, Scaled):
            return self + Scaled(other) if other else self
        if isinstance(self.scale, float) and isinstance(other.scale, float):  # both are 0
            return Scaled(self.mantissa + other.mantissa)
        scale = np.maximum(self.scale, other.scale)
        return Scaled(
            self.mantissa * np.exp(self.scale - scale) + other.mantissa * np.exp(other.scale - scale), scale
        )

    def __mul__(self, other):
        if isinstance(other, Scaled):
            return Scaled(self.mantissa * other.mantissa, self.scale + other.scale)
        return Scaled(self.mantissa * other, self.scale) if other else 0

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self):
        return Scaled(-self.mantissa, self.scale)

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    def __truediv__(self, other):
        return self * (1 / other)

    def __rtruediv__(self, other):
        return Scaled(1 / self.mantissa, -self.scale) * other

    def __pow__(self, power):
        return Scaled.exp(power * self.log())


def _plain(z):
    return z.plain() if isinstance(z, Scaled) else np.array([z], complex)


def _debye_polynomials(terms=7):
    """DLMF 10.41.9."""
    p, found = Polynomial([0, 1]), [Polynomial([1])]
    while len(found) < terms:
        found.append(p**2 * (1 - p**2) * found[-1].deriv() / 2 + ((1 - 5 * p**2) * found[-1]).integ() / 8)
    return found


_DEBYE = _debye_polynomials()


def _log_debye(order, z, sign):
    """log I (sign 1) or log K (sign -1) by DLMF 10.41.3 and 10.41.4; NaN near or past a turning point."""
    root = np.sqrt(1 + (z / order) ** 2)
    series = sum(u(1 / root) * (sign / order) ** n for n, u in enumerate(_DEBYE))
    exponent = order * (root + np.log(z / (order * (1 + root))))
    logarithm = sign * (exponent - np.log(np.pi) / 2) + np.log(series / np.sqrt(2 * order * root))
    return np.where(abs(z.imag) < 0.7 * order, logarithm, np.nan)


def _bessel(order, z, sign):
    """I (sign 1) or K (sign -1) for Re z ≥ 0. SciPy's leave the range where the order is far above |z|."""
    value = ive(order, z) if sign > 0 else kve(order, z)
    size, lost = abs(value), ~((abs(value) > 1e-280) & (abs(value) < 1e280))
    mantissa = value / size if sign > 0 else value / size * np.exp(-1j * z.imag)
    scale = np.log(size) + sign * z.real
    error = _BESSEL_ERROR
    if lost.any() and order > 0:
        far = Scaled.exp(_log_debye(order, z[lost], sign))
        mantissa[lost], scale[lost] = far.mantissa, far.scale
        error = error + lost * (_ROUNDING * abs(scale) + float(order) ** -len(_DEBYE))
    return Scaled(mantissa, scale).disturbed(error)


def _banded_determinants(size, rows, columns, entries):
    """The logarithms, for `entries` (matrices, nonzeros)."""
    below, above = max(rows - columns), max(columns - rows)
    band, found = np.zeros((2 * below + above + 1, size), complex), []
    for own in entries:
        band[below + above + rows - columns, columns] = own
        factors, pivots, _ = zgbtrf(band, below, above)
        found.append((factors[below + above], pivots))
    diagonals, pivots = map(np.array, zip(*found, strict=True))
    return np.log(diagonals).sum(1) + 1j * np.pi * (pivots != np.arange(size)).sum(1)


class Arrays:
    """Constants stay Python's complex numbers, and whatever depends on the place is `Scaled`."""

    number, log = complex, staticmethod(cmath.log)

    @staticmethod
    def sqrt(z):
        return Scaled(np.sqrt(z.plain())).disturbed(_ROUNDING) if isinstance(z, Scaled) else cmath.sqrt(z)

    either_root = sqrt

    @staticmethod
    def cosh(z):
        z = _plain(z)
        return (Scaled.exp(z) + Scaled.exp(-z)).disturbed(_ROUNDING) / 2

    @staticmethod
    def sinh(z):
        z = _plain(z)
        sign = np.where(z.real < 0, -1, 1)
        return (Scaled.exp(sign * z) * Scaled(-sign * np.expm1(-2 * sign * z) / 2)).disturbed(_ROUNDING)

    @staticmethod
    def besseli(order, z):
        """DLMF 10.34.1 brings z into the right half plane."""
        z = _plain(z)
        turns = (z.real < 0) * np.copysign(1, z.imag)
        return _bessel(order, np.where(turns, -z, z), 1) * Scaled(np.exp(1j * np.pi * (order * turns % 2)))

    @staticmethod
    def besselk(order, z):
        """And so does DLMF 10.34.2."""
        z = _plain(z)
        turns = (z.real < 0) * np.copysign(1, z.imag)
        z = np.where(turns, -z, z)
        direct = _bessel(order, z, -1) * Scaled(np.exp(-1j * np.pi * (order * turns % 2)))
        if not turns.any():
            return direct
        return direct + _bessel(order, z, 1) * Scaled(-1j * np.pi * turns, np.where(turns, 0, -np.inf))

    @staticmethod
    def det(matrix):
        """Each column, and then each row, is first divided by its largest entry."""
        held = [(i, j, entry) for i, row in enumerate(matrix) for j, entry in enumerate(row) if entry]
        rows, columns = (np.array([cell[axis] for cell in held]) for axis in (0, 1))
        parts = [entry if isinstance(entry, Scaled) else Scaled(entry) for *_, entry in held]
        mantissas = np.array(np.broadcast_arrays(*(part.mantissa for part in parts)))
        scales = np.array([np.broadcast_to(part.scale, mantissas.shape[1]) for part in parts])
        sizes, taken_out = np.log(abs(mantissas)), 0
        for lines in (columns, rows):
            largest = np.array([(sizes[lines == n] + scales[lines == n]).max(0) for n in range(len(matrix))])
            scales, taken_out = scales - largest[lines], taken_out + largest.sum(0)
        entries = (mantissas * np.exp(scales)).T
        return Scaled.exp(_banded_determinants(len(matrix), rows, columns, entries) + taken_out)
