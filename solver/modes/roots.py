"""A flat batch of solved modes, each with the parameters of its own point."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.limits import NEGLIGIBLE
from modeatlas.solver.model.modes import Modes
from modeatlas.solver.model.problem import Points, Problem

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]
Rates = Mapping[str, Complex]  # derivatives of arrays of `Points`, by name; one that is left out is 0

# Stands in for a transverse wavenumber of exactly 0, of which every formula here has the limit.
ON_LIGHT_LINE = 1e-290j
# Stands in for neff = 0. A limit taken there is off by its square, and by rounding divided by it.
_SMALL_NEFF = 1e-6


def _oscillators(terms: Real, k: Complex) -> tuple[Complex, Complex]:
    strength, resonance_squared, damping = np.moveaxis(terms, -1, 0)
    k = k[..., None]
    detuning = np.where(strength == 0, 1, resonance_squared - k**2 - 1j * damping * k)
    each = strength / detuning
    return each.sum(-1), (each * (2 * k + 1j * damping) / detuning).sum(-1)


def _drude_sheet(terms: Real, k: Complex) -> tuple[Complex, Complex]:
    weight, damping = np.moveaxis(terms, -1, 0)
    detuning = np.where(weight == 0, 1, k + 1j * damping)
    return 1j * weight / detuning, -1j * weight / detuning**2


# The arrays of `Points` that depend on k. For each, the array of the terms that a k problem adds to it,
# and the function that gives their sum and its slope.
DISPERSIVE = {
    "eps": ("oscillators", _oscillators),
    "eps_z": ("oscillators_z", _oscillators),
    "conductivity": ("drude", _drude_sheet),
}


@dataclass(frozen=True)
class RootBatch:
    """n modes. Whichever of k, β and ε was the eigenvalue, all three can be read here."""

    problem: Problem
    points: Points
    value: Complex  # (n,) β, ε or k
    alpha: Complex  # (n, outer media)
    family: NDArray[np.int8]  # (n,)
    rank: Index  # (n,) place in its point's list, which tells apart twins that rounding has merged

    @classmethod
    def of(cls, problem: Problem, points: Points, modes: Modes, point: Index, place: Index) -> Self:
        """The modes at these places in the lists of these points."""
        at = point, place
        return cls(problem, points[point], modes.value[at], modes.alpha[at], modes.family[at], place)

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Any) -> Self:
        names = ("points", "value", "alpha", "family", "rank")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def off_normal(self) -> Self:
        """The same modes with a β of 0 made slightly positive, for the limit of what vanishes with β.

        The relations are even in β, so the eigenvalue is still right to the square of that step.
        """
        if self.beta.all():
            return self
        beta = np.where(self.beta == 0, _SMALL_NEFF * np.abs(self.k), self.beta)
        if self.problem.eigenvalue == "beta":
            return replace(self, value=beta)
        return replace(self, points=replace(self.points, beta=beta.real))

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
        return self._with_unknown(self._analytic["eps"][0])

    @cached_property
    def eps_z(self) -> Complex | None:
        """(n, media) the same along z, if there are crystals."""
        return None if self.points.eps_z is None else self._with_unknown(self._analytic["eps_z"][0])

    @property
    def conductivity(self) -> Complex | None:
        """(n, layers + 1) Z₀σ at each interface, if there are sheets."""
        return None if self.points.conductivity is None else self._analytic["conductivity"][0]

    @property
    def slopes(self) -> Rates:
        """d/dk of the analytic models of a k problem."""
        return {name: slope for name, (_, slope) in self._analytic.items() if slope is not None}

    @cached_property
    def _analytic(self) -> dict[str, tuple[Complex, Complex | None]]:
        """Each array of `DISPERSIVE` at the mode's own k, and its slope if it has a model."""
        found: dict[str, tuple[Complex, Complex | None]] = {}
        for name, (model_name, model) in DISPERSIVE.items():
            constant, terms = getattr(self.points, name), getattr(self.points, model_name)
            if terms is not None and self.problem.eigenvalue == "k":
                value, slope = model(terms, self.k[:, None])
                found[name] = constant + value, slope
            elif constant is not None:
                found[name] = constant, None
        return found

    def _with_unknown(self, eps: Complex) -> Complex:
        eps = eps.astype(complex)
        if self.problem.eigenvalue == "eps":
            eps[:, self.problem.unknown_layer] = self.value
        return eps

    @cached_property
    def stretch(self) -> Complex:
        """(n, media) ε_z/ε_x, by which a crystal multiplies a TM wave's transverse wavenumber squared."""
        if self.eps_z is None:
            return np.ones(self.eps.shape, complex)
        return np.where(self.eps_z == self.eps, 1, self.eps_z / np.where(self.eps == 0, NEGLIGIBLE, self.eps))

    @cached_property
    def inner_squared(self) -> Complex:
        """(n, layers) the square of the transverse wavenumber in each layer: k²εμ - β², times `stretch`."""
        index_squared = self.eps * self.points.mu
        inner, outer = index_squared[:, : self.layers], index_squared[:, self.layers :]
        k, beta = self.k[:, None], self.beta[:, None]
        square = k**2 * inner - beta**2
        if outer.shape[1]:
            # Near a light line α holds digits that β has lost.
            outer_square = self.alpha**2 / self.stretch[:, self.layers :]
            nearest = np.abs(outer_square).argmin(1)[:, None]
            outer_square, outer = (np.take_along_axis(array, nearest, 1) for array in (outer_square, outer))
            square = np.where(
                np.abs(outer_square) < np.abs(beta) ** 2, outer_square + k**2 * (inner - outer), square
            )
        return square if self.eps_z is None else square * self.stretch[:, : self.layers]

    @cached_property
    def on_light_line(self) -> Mask:
        """(n, outer media) whether α is 0, exactly or by underflow."""
        return np.abs(self.alpha) <= abs(ON_LIGHT_LINE)

    @cached_property
    def nonzero_alpha(self) -> Complex:
        return np.where(self.on_light_line, ON_LIGHT_LINE, self.alpha)

    @property
    def _alpha_as_meant(self) -> Complex:
        """A mode whose α has underflowed is bound. In an ε problem α is given, and 0 means 0."""
        return self.alpha if self.problem.eigenvalue == "eps" else self.nonzero_alpha

    @cached_property
    def bound(self) -> Mask:
        """Whether the field decays in every open medium faster than it oscillates."""
        alpha = self._alpha_as_meant
        return np.asarray((alpha.imag > np.abs(alpha.real)).all(1))

    @cached_property
    def travels(self) -> Mask:
        """Whether the phase turns along z faster than the field falls off, so that it is not evanescent."""
        return np.abs(self.beta.real) > np.abs(self.beta.imag)

    @cached_property
    def holds_mode(self) -> Mask:
        """(n, media) whether the field's square has an integral there: in a layer, or where it decays."""
        return np.pad(self._alpha_as_meant.imag > 0, ((0, 0), (self.layers, 0)), constant_values=True)

    @cached_property
    def decays(self) -> Mask:
        """Whether the field decays in every open medium, however slowly."""
        return np.asarray(self.holds_mode.all(1))
