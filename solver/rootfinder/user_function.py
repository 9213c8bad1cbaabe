"""A Python function, with its declared poles multiplied out, as the search and its checks see it."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import quad_vec

from modeatlas.solver.rootfinder.cell_edge import MOMENTS
from modeatlas.solver.rootfinder.regions import Area, Complexes

Function = Callable[[complex], complex]
_NAN = complex(math.nan, math.nan)
_CIRCLE_SAMPLES = 14  # for the noise of a function beside a root


class UserFunction:
    """F(z) = f(z)·Π(z - pole)^order."""

    def __init__(self, f: Function, df: Function | None, region: Area) -> None:
        self.f, self.df, self.region = f, df, region
        self.size = abs(region._frame()[1])
        self.calls = 0
        self.declare({})

    def declare(self, poles: Mapping[complex, int]) -> None:
        self.poles, self.orders = np.array(list(poles), complex), np.array(list(poles.values()), float)

    def value(self, z: complex) -> complex:
        self.calls += 1
        return self._guarded(self.f, z)

    def logs(self, places: Complexes) -> Complexes:
        """Of f itself, with principal phases."""
        return np.log(np.array([self.value(z) for z in places], complex))

    def scaled_logs(self, places: Complexes) -> Complexes:
        """Of F."""
        return self.logs(places) + np.log(places[:, None] - self.poles) @ self.orders

    def ignores_direction(self) -> bool:
        """Whether f breaks the Cauchy-Riemann equations at each place tried, as `abs` or `math.sin` do."""
        middle, half = self.region._frame()
        step = min(1e-6 * self.size, 0.1 * half.real, 0.1 * half.imag)
        for u, v in ((0.31, 0.53), (-0.59, 0.17), (0.13, -0.43)):
            z = middle + complex(u * half.real, v * half.imag)
            east, north, west, south = np.array([self.value(z + step * 1j**turn) for turn in range(4)])
            along, across = east - west, (north - south) / 1j
            if not abs(along - across) > 0.1 * abs(along + across) + 1e-9 * abs(east):
                return False
        return True

    def log_scale(self, z: complex) -> complex:
        return complex(self.orders @ np.log(z - self.poles)) if len(self.poles) else 0j

    def value_and_slope(self, z: complex, stride: float) -> tuple[complex, complex]:
        """F and F′ over exp(`log_scale`). Without `df`, a difference well inside `stride` gives F′."""
        value = self.value(z)
        if self.df is not None:
            return value, self._guarded(self.df, z) + value * complex(self.orders @ (1 / (z - self.poles)))
        longest = max(1e-5 * self.size, 1e-12 * abs(z))
        step = min(max(1e-2 * stride, 1e-15 * max(abs(z), 0.1 * self.size)), longest)
        slope, doubt = self._difference(z, value, step)
        # Rounding in f spoils a short difference. A longer one tells that from true curvature.
        while doubt > 1e-3 and step < longest:
            step = min(100 * step, longest)
            wider = self._difference(z, value, step)
            if 30 * doubt < wider[1] < math.inf:
                break
            slope, doubt = min((slope, doubt), wider, key=lambda estimate: estimate[1])
        return value, slope

    def _difference(self, z: complex, value: complex, step: float) -> tuple[complex, float]:
        """The central difference, and how far the two one-sided ones disagree, relatively."""
        ends = z + step, z - step
        ahead, behind = (self.value(end) * self._pole_ratio(end, z) for end in ends)
        rise, bend = ahead - behind, (ahead - value) + (behind - value)
        doubt = abs(bend / rise) if rise else math.inf
        return rise / (ends[0] - ends[1]), doubt

    def _pole_ratio(self, end: complex, z: complex) -> complex:
        return (
            complex(np.prod(((end - self.poles) / (z - self.poles)) ** self.orders)) if len(self.poles) else 1
        )

    def centre_of_cluster(self, guess: complex, multiplicity: int, radius: float) -> complex:
        """The mean of the roots near `guess`, from a circle on which rounding does not blur them."""
        turns = np.exp(2j * np.pi * np.arange(48) / 48)
        logs = np.array([np.log(self.value(z)) + self.log_scale(z) for z in guess + radius * turns])
        logs = logs.real + 1j * np.unwrap(logs.imag - multiplicity * np.angle(turns))
        return guess - radius * complex(np.mean((logs - logs.mean()) * turns)) / multiplicity

    def error_of_root(self, root: complex, multiplicity: int, radius: float) -> float:
        """How far rounding may have moved a root, from F on a circle that is too small for F to bend.

        There F = Σ cₙwⁿ with w = (z - root)/radius, and the high terms are noise. A change of δF moves a
        root of multiplicity m by radius·(δF/cₘ)^(1/m).
        """
        count = _CIRCLE_SAMPLES + 2 * multiplicity
        circle = root + radius * np.exp(2j * np.pi * np.arange(count) / count)
        logs = self.scaled_logs(circle.astype(complex))
        terms = np.abs(np.fft.fft(np.exp(logs - logs.real.max()))) / count
        noise = math.sqrt(count) * terms[multiplicity + _CIRCLE_SAMPLES // 2 :].max()  # of one value
        return float(radius * ((terms[0] + noise) / terms[multiplicity]) ** (1 / multiplicity))

    def unexplained_moments(
        self, region: Area, roots: Complexes, multiplicities: NDArray[np.int64]
    ) -> tuple[Complexes, float]:
        """The moments of F′/F on the edge, less those of these roots, and the quadrature's error."""
        middle, powers = region._frame()[0], np.arange(MOMENTS)

        def integrand(turn: float) -> Complexes:
            z, velocity = region._edge(turn)
            value, slope = self.value_and_slope(z, 1e-3 * self.size / (1 + len(roots)))
            unexplained = np.divide(slope, value) - multiplicities @ (1 / (z - roots))
            return unexplained * velocity * ((z - middle) / self.size) ** powers / (2 * np.pi)

        moments, error = quad_vec(integrand, 0, 1, epsabs=1e-8, epsrel=0, limit=150, points=(0.25, 0.5, 0.75))
        return moments, float(error)

    def _guarded(self, function: Function, z: complex) -> complex:
        try:
            return complex(function(np.complex128(z)))
        except ArithmeticError:
            return _NAN
        except ValueError:
            if self.region._depth(z) > 0:
                raise
            return _NAN  # Newton's method may stray where the function was never promised to exist
