"""What every material can do. Wavelengths are in µm."""

import hashlib
import json
from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modeatlas.solver.errors import InputError, refusal

HBAR_C = 0.1973269804593025  # eV·µm

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

# Lets an end of the range survive the trip through k or eV.
_RANGE_SLACK = 1e-12


class Oscillators(NamedTuple):
    """ε(k) = constant + Σ strength / (resonance² - k² - i·damping·k), with k in 1/µm."""

    constant: complex
    terms: Reals  # (terms, 3) of strength, resonance², damping

    def eps(self, k: Reals) -> Complexes:
        total = np.full(np.shape(k), self.constant, dtype=complex)
        for strength, resonance_squared, damping in self.terms:
            total += strength / (resonance_squared - k * (k + 1j * damping))
        return total

    def poles(self) -> Complexes:
        _, resonance_squared, damping = self.terms.T
        split = np.sqrt(resonance_squared - damping**2 / 4 + 0j)
        return np.concatenate([split - 0.5j * damping, -split - 0.5j * damping])


class Material(ABC):
    """A permittivity that depends on the vacuum wavelength, in µm. Read-only.

    Attributes
    ----------
    name
        Its label in results.
    source
        Where its numbers come from.
    wavelength_range
        The shortest and longest wavelength at which it may be used.
    """

    name: str
    source: str
    wavelength_range: tuple[float, float]

    def __init__(self, name: str, source: str, wavelength_range: tuple[float, float] = (0.0, np.inf)) -> None:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise refusal("name", name, "must be one line of text", '"gold"')
        vars(self).update(name=name, source=source, wavelength_range=wavelength_range)

    def eps(self, wavelength: ArrayLike) -> Complexes:
        """Relative permittivity at wavelengths in µm; loss is Im ε > 0. Refuses any outside the range."""
        wavelength = np.asarray(wavelength, dtype=float)
        self.check_range(wavelength)
        with np.errstate(all="ignore"):
            values = self._eps(wavelength)
        if not (finite := np.isfinite(values)).all():
            where = wavelength.flat[np.argmin(finite)]
            raise InputError(
                f"{self.name} has no finite value at {where:.10g} µm. Leave that wavelength out."
            )
        return values[()]

    def n(self, wavelength: ArrayLike) -> Complexes:
        """Complex refractive index n + ik at wavelengths in µm."""
        return np.sqrt(self.eps(wavelength) + 0j)

    def check_range(self, wavelength: Reals) -> None:
        low, high = self.wavelength_range
        inside = (wavelength > low * (1 - _RANGE_SLACK)) & (wavelength <= high * (1 + _RANGE_SLACK))
        if not inside.all():
            raise InputError(
                f"wavelength = {wavelength.flat[np.argmin(inside)]:.10g} µm is outside the range of "
                f"{self.name}, {low:.10g} to {high:.10g} µm. Stay within it or choose another material; "
                "with a material, all lengths are in µm."
            )

    @abstractmethod
    def _eps(self, wavelength: Reals) -> Complexes:
        """The permittivity, unchecked, and continued smoothly a little past the ends of the range."""

    @abstractmethod
    def _content(self) -> dict[str, Any]:
        """All that decides its values, for JSON. Stores hold this, so it must always stay readable."""

    def _oscillators(self) -> Oscillators | None:
        """Its continuation to complex k, if it has one."""
        return None

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(json.dumps(self._content(), sort_keys=True).encode()).hexdigest()[:16]

    def renamed(self, name: str) -> Self:
        """The same material under another label."""
        if name == self.name:
            return self
        twin = copy(self)
        Material.__init__(twin, name, self.source, self.wavelength_range)
        return twin

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a material is read-only: make a new one to change {name}")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Material) and (self.name, self._digest) == (other.name, other._digest)

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        low, high = self.wavelength_range
        span = f", {low:g} to {high:g} µm" if np.isfinite(high) else ""
        return f"<material {self.name}{span}>"
