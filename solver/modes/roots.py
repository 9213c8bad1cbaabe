"""A flat batch of solved modes, each with the parameters of its own point."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.problem import Points, Problem

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Stands in for a transverse wavenumber of exactly 0, of which every formula here has the limit.
ON_LIGHT_LINE = 1e-290j


@dataclass(frozen=True)
class RootBatch:
    """n modes. Whichever of k, β and ε was the eigenvalue, all three can be read here."""

    problem: Problem
    points: Points
    value: Complex  # (n,) β, ε or k
    alpha: Complex  # (n, outer media)
    family: NDArray[np.int8]  # (n,)
    rank: Index  # (n,) place in its point's list, which tells apart twins that rounding has merged

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Any) -> Self:
        names = ("points", "value", "alpha", "family", "rank")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    @property
    def layers(self) -> int:
        return self.points.size.shape[1]

    @cached_property
    def k(self) -> Complex:
        return self.value if self.problem.eigenvalue == "k" else self.points.k.astype(complex)

    @cached_property
    def beta(self) -> Complex:
        if not self.problem.geometry.propagates:
            return np.zeros(len(self), complex)
        return self.value if self.problem.eigenvalue == "beta" else self.points.beta.astype(complex)

    @cached_property
    def eps(self) -> Complex:
        """(n, media) permittivities as the mode sees them."""
        eps = self.points.eps + self._oscillators[0]
        if self.problem.eigenvalue == "eps":
            eps[:, self.problem.unknown_layer] = self.value
        return eps

    @property
    def eps_slope(self) -> Complex:
        """(n, media) dε/dk of the analytic models of a k problem; zero in other problems."""
        return self._oscillators[1]

    @cached_property
    def _oscillators(self) -> tuple[Complex, Complex]:
        if self.problem.eigenvalue != "k" or self.points.oscillators is None:
            return np.zeros_like(self.points.eps), np.zeros_like(self.points.eps)
        strength, resonance_squared, damping = np.moveaxis(self.points.oscillators, -1, 0)
        k = self.k[:, None, None]
        detuning = np.where(strength == 0, 1, resonance_squared - k**2 - 1j * damping * k)
        terms = strength / detuning
        return terms.sum(-1), (terms * (2 * k + 1j * damping) / detuning).sum(-1)

    @cached_property
    def inner_squared(self) -> Complex:
        """(n, layers) k²εμ - β² in each inner medium."""
        index_squared = self.eps * self.points.mu
        inner, outer = index_squared[:, : self.layers], index_squared[:, self.layers :]
        nearest = np.abs(self.alpha).argmin(1)[:, None]
        alpha = np.take_along_axis(self.alpha, nearest, 1)
        k, beta = self.k[:, None], self.beta[:, None]
        # Near a light line α holds digits that β has lost.
        from_alpha = alpha**2 + k**2 * (inner - np.take_along_axis(outer, nearest, 1))
        return np.where(np.abs(alpha) < np.abs(beta), from_alpha, k**2 * inner - beta**2)

    @cached_property
    def on_light_line(self) -> Mask:
        """(n, outer media) whether α is 0, exactly or by underflow."""
        return np.abs(self.alpha) <= abs(ON_LIGHT_LINE)

    @cached_property
    def nonzero_alpha(self) -> Complex:
        return np.where(self.on_light_line, ON_LIGHT_LINE, self.alpha)

    @cached_property
    def bound(self) -> Mask:
        """Whether the field decays in every outer medium faster than it oscillates."""
        # A mode whose α has underflowed is bound. In an ε problem α is given, and 0 means 0.
        alpha = self.alpha if self.problem.eigenvalue == "eps" else self.nonzero_alpha
        return np.asarray((alpha.imag > np.abs(alpha.real)).all(1))
