"""What every material can do. Wavelengths are in µm."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modeatlas.solver.errors import InputError, refusal

if TYPE_CHECKING:
    from modeatlas.solver.materials.fitted import Fitted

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


class Material:
    """A permittivity that depends on the vacuum wavelength, in µm.

    `material`, `Drude`, `DrudeLorentz` and `Sellmeier` make materials, which are read-only. For a law of your
    own, derive a class and define its `eps`. A study samples that at its wavelengths, as it does a function.

    Parameters
    ----------
    name : str
        Its label in results.
    source : str
        Where its numbers come from.
    wavelength_range : (float, float)
        The shortest and longest wavelength at which it may be used.

    Attributes
    ----------
    name, source, wavelength_range
        As above.

    Examples
    --------
    >>> import modeatlas as ma
    >>> class Cauchy(ma.Material):
    ...     def __init__(self, a, b):
    ...         super().__init__("Cauchy glass", wavelength_range=(0.4, 2.0))
    ...         self.a, self.b = a, b
    ...
    ...     def eps(self, wavelength):
    ...         return (self.a + self.b / wavelength**2) ** 2
    >>> print(f"{Cauchy(1.45, 0.004).n(0.5).real:.3f}")
    1.466
    """

    name: str = "material"
    source: str = "a Python class"
    wavelength_range: tuple[float, float] = (0.0, np.inf)

    def __init__(
        self, name: str, source: str = source, wavelength_range: tuple[float, float] = wavelength_range
    ) -> None:
        if type(self)._eps is Material._eps and not self._is_users:
            raise TypeError("Material is a base class: derive one that defines eps, or call material().")
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise refusal("name", name, "must be one line of text", '"gold"')
        vars(self).update(name=name, source=source, wavelength_range=wavelength_range)

    def eps(self, wavelength: ArrayLike) -> Complexes:
        """The relative permittivity. Loss is Im ε > 0.

        Parameters
        ----------
        wavelength : float or array_like
            In vacuum, in µm. Any outside `wavelength_range` is refused.

        Returns
        -------
        complex or ndarray
            ε, in the shape of `wavelength`.

        Examples
        --------
        >>> import modeatlas as ma
        >>> print(f"{ma.material('main/Au/Johnson').eps(0.6595):.2f}")
        -13.65+1.04j
        """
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
        """The complex refractive index n + ik = √ε, with n ≥ 0. Loss is k > 0.

        Parameters
        ----------
        wavelength : float or array_like
            In vacuum, in µm.

        Returns
        -------
        complex or ndarray
            n + ik, in the shape of `wavelength`.

        Examples
        --------
        >>> import modeatlas as ma
        >>> ma.material("main/SiO2/Malitson").n([0.6328, 1.55]).real.round(4)
        array([1.457, 1.444])
        """
        from modeatlas.solver.materials.function import for_solver

        return np.sqrt(for_solver(self).eps(wavelength) + 0j)

    def fit(self, wavelength_range: Sequence[float | str], *, q_min: float | None = None) -> Fitted:
        """A passive `DrudeLorentz` that follows this material, for k modes, which need ε at complex k.

        It has at most 7 terms, and the same material and range always give the same model.

        Parameters
        ----------
        wavelength_range : (float, float)
            In µm. Using the fit at other wavelengths gives a warning.
        q_min : float, optional
            Lets poles lie beneath the range, clear of any window of modes with at least this Q: an absorption
            band within the range needs them. With 0, all lie beside the range and no window in it holds one.
            By default it is 0, unless the error is then above 10% or only such poles follow a weak loss.
            A warning tells of any other value, and of a loss that is missed by more than 15%.

        Returns
        -------
        DrudeLorentz
            With the attributes `error`, the largest |Δε|/|ε| in the range, which says little of a weak loss;
            `loss_ratio`, the least and greatest ratio of its Im ε to the material's; `loss_error`, the
            largest error of Im ε over the peak of Im ε; `fitted_range`; `q_min`; `parameters`, its keywords.

        Examples
        --------
        >>> import modeatlas as ma
        >>> gold = ma.material("main/Au/Johnson").fit((0.5, 1.0))
        >>> print(f"{gold.error:.0%}", gold.q_min)
        3% 0
        """
        from modeatlas.solver.materials.fitted import fit_material

        return fit_material(self, wavelength_range, q_min)

    def check_range(self, wavelength: Reals) -> None:
        """Raise `InputError` unless all these wavelengths lie in `wavelength_range`.

        Parameters
        ----------
        wavelength : ndarray
            In µm.

        Examples
        --------
        >>> import numpy as np, modeatlas as ma
        >>> ma.material("main/SiO2/Malitson").check_range(np.array([1.31, 1.55]))
        """
        low, high = self.wavelength_range
        inside = (wavelength > low * (1 - _RANGE_SLACK)) & (wavelength <= high * (1 + _RANGE_SLACK))
        if not inside.all():
            first = wavelength.flat[np.argmin(inside)]
            in_nm = (
                f": for {first:g} nm, write {first / 1000:g}" if max(low, 0.1) <= first / 1000 <= high else ""
            )
            raise InputError(
                f"wavelength = {first:.10g} µm is outside the range of "
                f"{self.name}, {low:.10g} to {high:.10g} µm. Stay within it or choose another material; "
                f"with a material, all lengths are in µm{in_nm}."
            )

    @property
    def _is_users(self) -> bool:
        """Whether it is of a user's class that defines `eps`."""
        return type(self).eps is not Material.eps

    def _eps(self, wavelength: Reals) -> Complexes:
        """The permittivity, unchecked, and continued smoothly a little past the ends of the range."""
        raise TypeError(f"the material {type(self).__name__} must define the method eps(wavelength).")

    def _content(self) -> dict[str, Any]:
        """All that decides its values, for JSON. Stores hold this, so it must always stay readable."""
        return {"object": id(self)}

    def _oscillators(self) -> Oscillators | None:
        """Its continuation to complex k, if it has one."""
        return None

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(json.dumps(self._content(), sort_keys=True).encode()).hexdigest()[:16]

    def renamed(self, name: str) -> Self:
        """The same material under another label.

        Parameters
        ----------
        name : str
            Its label in results.

        Returns
        -------
        Material

        Examples
        --------
        >>> import modeatlas as ma
        >>> ma.material("main/Au/Johnson").renamed("gold")
        <material gold, 0.1879 to 1.937 µm>
        """
        if name == self.name:
            return self
        twin = copy(self)
        Material.__init__(twin, name, self.source, self.wavelength_range)
        return twin

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and not self._is_users:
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
