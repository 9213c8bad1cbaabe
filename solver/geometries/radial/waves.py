"""Radial waves of three neighbouring orders, from which the fields of fibers and spheres are built."""

import numpy as np
from numpy.typing import ArrayLike

from modeatlas.solver.modes.roots import Complex, Index, Real, RootBatch
from modeatlas.solver.numerics.log_bessel import log_bessel, log_hankel

_STEPS = np.array([1, -1, 0])
# Stand in for zero where a logarithm is taken. Both change the result by less than rounding.
_TINY_ARGUMENT = 1e-30
TINY_RADIUS = 1e-100


class RadialWaves:
    """x^power·Z(xρ) for the orders ν + 1, ν - 1 and ν, scaled together so that the largest is 1 at ρ = 1.

    Z is the Bessel function on ρ ≤ 1 or, if `outgoing`, the Hankel function on ρ ≥ 1.
    """

    def __init__(self, order: Real, x: Complex, powers: ArrayLike, *, outgoing: bool) -> None:
        self.order, self.x, self.outgoing = order, x, outgoing
        self._log = log_hankel if outgoing else log_bessel
        # Orders ν - 2 to ν + 2 at the boundary: Lommel's integrals need each wave's neighbours.
        self._ladder = self._log(order[:, None] + np.arange(-2, 3), x[:, None])
        self.log_scale = np.multiply(powers, np.log(x)[:, None])
        self.log_scale -= self._rung(0).real.max(1, keepdims=True)

    @classmethod
    def inside(cls, roots: RootBatch, order: Real, powers: ArrayLike) -> "RadialWaves":
        x = np.sqrt(roots.inner_squared[:, 0]) * roots.points.size[:, 0]
        return cls(order, np.where(x == 0, _TINY_ARGUMENT, x), powers, outgoing=False)

    @classmethod
    def outside(cls, roots: RootBatch, order: Real, powers: ArrayLike) -> "RadialWaves":
        return cls(order, roots.nonzero_alpha[:, 0] * roots.points.size[:, 0], powers, outgoing=True)

    def _rung(self, shift: int) -> Complex:
        return self._ladder[:, 2 + _STEPS + shift] + self.log_scale

    def at_boundary(self) -> Complex:
        """(n, 3) values at ρ = 1."""
        return np.exp(self._rung(0))

    def at(self, rows: Index, rho: Real) -> Complex:
        """(p, 3) values of the waves `rows`, each at its own radius."""
        argument = self.x[rows] * np.maximum(rho, TINY_RADIUS)
        return np.exp(self._log(self.order[rows, None] + _STEPS, argument[:, None]) + self.log_scale[rows])

    def log_extent(self) -> Real:
        """Half the logarithm of the size of the largest term of `squares`."""
        return np.maximum(self._rung(0).real, (self._rung(1) + self._rung(-1)).real / 2).max(1)

    def squares(self) -> Complex:
        """(n, 3) ∫ wave² ρ dρ over the region (DLMF 10.22.5), continued analytically if the wave grows."""
        inward = (np.exp(2 * self._rung(0)) - np.exp(self._rung(1) + self._rung(-1))) / 2
        return -inward if self.outgoing else inward

    def moduli(self) -> Real:
        """(n, 3) ∫ |wave|² ρ dρ over the region (DLMF 10.22.4), for waves that decay."""
        x = self.x[:, None]
        twist = np.sin(2 * np.angle(x))
        # The general formula is 0/0 for real x², where the wave has one phase and `squares` serves.
        steady = np.abs(twist) * (1 + np.abs(x)) < 3e-6
        # Either neighbour gives the integral. The smaller one does so without cancellation.
        step = -1 if self.outgoing else 1
        product = np.exp(self._rung(step) + self._rung(0).conj() - np.log(x).conj())
        return np.where(steady, np.abs(self.squares()), product.imag / np.where(steady, 1, twist))


def best_multiple(target: Complex, basis: Complex) -> Complex:
    """The factor c of each row for which c·basis is nearest to target."""
    size = np.abs(basis).max(1, keepdims=True)
    unit = basis / size
    return (unit.conj() * target / size).sum(1) / (np.abs(unit) ** 2).sum(1)
