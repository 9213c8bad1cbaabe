"""Graphene's sheet conductivity, from the local Kubo formula (G. W. Hanson, J. Appl. Phys. 103, 064302).

With Ω = ħω + iħ/τ and σ₀ = e²/4ħ, at zero temperature and a Fermi level E,

    σ/σ₀ = (4i/π)·|E|/Ω + (i/π)·log((2|E| - Ω)/(2|E| + Ω))

At a temperature T, both terms are averaged over E with the derivative of Fermi's distribution.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from modeatlas.solver.materials.base import HBAR_C
from modeatlas.solver.model.parameters import Numbers, Parameter, read_parameter, snapshot
from modeatlas.solver.model.quantities import OF_GRAPHENE, WAVELENGTH, Key

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

VACUUM_IMPEDANCE = 376.730313412  # Ω
_UNIVERSAL = math.pi * 1.602176634e-19**2 / (2 * 6.62607015e-34)  # σ₀ in S, from the exact e and h
_BOLTZMANN = 1.380649e-23 / 1.602176634e-19  # eV/K
_COLDEST = 1e-30  # eV; stands in for T = 0
# Ends of the pieces of the thermal average, in kT from the Fermi level. Beyond them its weight is rounding.
_PIECES = np.array([-38.0, -8.0, 0.0, 8.0, 38.0])
_POINTS_AT_ONCE = 2_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Graphene:
    """The conductivity of a graphene monolayer, for an entry of `layers`. With it, lengths are in µm.

    It is the local Kubo formula, with its intraband and interband terms. Frequency modes, which need σ at
    complex k, use the intraband term alone: that holds for ħω well below twice the Fermi level.
    Any argument may be a sequence, which becomes a dimension of the result.

    Parameters
    ----------
    fermi_ev
        The Fermi level, in eV from the Dirac point.
    damping_ev
        ħ/τ, in eV.
    temperature
        In K.

    Examples
    --------
    >>> import modeatlas as ma
    >>> sheet = ma.Slab(layers=[{"conductivity": ma.Graphene(fermi_ev=0.4, damping_ev=0.003)}])
    >>> round(ma.solve(sheet, wavelength=10, polarization="TM", modes=1).neff.item().real)
    22
    """

    fermi_ev: Numbers
    damping_ev: Numbers
    temperature: Numbers = 300

    def __post_init__(self) -> None:
        for quantity in OF_GRAPHENE:
            object.__setattr__(
                self, quantity.symbol, snapshot(quantity.symbol, getattr(self, quantity.symbol))
            )
        self._parameters("")

    def _parameters(self, sheet: str) -> list[Parameter]:
        return [read_parameter(Key(q, sheet), getattr(self, q.symbol)) for q in OF_GRAPHENE]

    def conductivity(self, wavelength: ArrayLike) -> NDArray[np.complex128]:
        """σ at vacuum wavelengths in µm.

        Returns
        -------
        numpy.ndarray
            In siemens. It has an axis for each argument of the model that is a sequence, then the
            wavelength's.

        Examples
        --------
        >>> import modeatlas as ma
        >>> f"{ma.Graphene(fermi_ev=0, damping_ev=0).conductivity(0.5).real:.3g}"  # e²/4ħ
        '6.09e-05'
        """
        values = [p.values for p in self._parameters("")]
        values.append(WAVELENGTH.convert("wavelength", np.asarray(wavelength)))
        later = np.cumsum([0, *(array.ndim for array in values[:0:-1])])[::-1]
        *model, lengths = (a.reshape(a.shape + (1,) * n) for a, n in zip(values, later, strict=True))
        return kubo_conductivity(2 * np.pi / lengths, *model)[()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graphene) and self._parameters("") == other._parameters("")

    def __hash__(self) -> int:
        return hash(tuple(self._parameters("")))


def intraband_term(fermi_ev: Any, damping_ev: Any, temperature: Any) -> tuple[Any, Any]:
    """The weight and the damping, both in 1/µm, of Z₀σ = i·weight/(k + i·damping)."""
    thermal = np.maximum(_BOLTZMANN * temperature, _COLDEST)
    mean_level = np.abs(fermi_ev) + 2 * thermal * np.log1p(np.exp(-np.abs(fermi_ev) / thermal))
    return VACUUM_IMPEDANCE * _UNIVERSAL * 4 / np.pi * mean_level / HBAR_C, damping_ev / HBAR_C


def kubo_conductivity(k: Any, fermi_ev: Any, damping_ev: Any, temperature: Any) -> NDArray[np.complex128]:
    """σ in siemens at real k in 1/µm. The arguments broadcast together."""
    weight, damping = intraband_term(fermi_ev, damping_ev, temperature)
    photon = HBAR_C * k + 1j * np.maximum(damping_ev, _COLDEST)
    arrays = np.broadcast_arrays(photon, np.abs(fermi_ev), np.maximum(_BOLTZMANN * temperature, _COLDEST))
    parts = [
        _interband(*(array.flat[start : start + _POINTS_AT_ONCE][:, None] for array in arrays))
        for start in range(0, max(arrays[0].size, 1), _POINTS_AT_ONCE)
    ]
    interband = np.concatenate(parts).reshape(arrays[0].shape)
    return np.asarray(1j * weight / (k + 1j * damping) / VACUUM_IMPEDANCE + _UNIVERSAL * interband)


def _interband(photon: Any, level: Any, thermal: Any) -> NDArray[np.complex128]:
    """The thermal average of the logarithm, by tanh-sinh rules that end on its singularity at 2E = ħω."""
    threshold = (photon.real / 2 - level) / thermal
    ends = np.sort(np.hstack([threshold, _PIECES + 0 * threshold]))
    ends = np.clip(ends, np.maximum(-level / thermal, _PIECES[0]), _PIECES[-1])[:, :, None]
    t, step = np.linspace(-3.2, 3.2, 103, retstep=True)
    stretched = np.pi / 2 * np.sinh(t)
    widths = np.diff(ends, axis=1)
    u = ends[:, :-1] + widths / (1 + np.exp(-2 * stretched))
    rule = widths * (step * np.pi / 4 * np.cosh(t) / np.cosh(stretched) ** 2)
    photon, level, thermal = photon[:, None], level[:, None], thermal[:, None]
    holes = np.minimum(u + 2 * level / thermal, 100)  # the share of negative E, folded over
    occupation = 0.25 / np.cosh(u / 2) ** 2 + 0.25 / np.cosh(holes / 2) ** 2
    gap = 2 * (level + thermal * u)
    return 1j / np.pi * (rule * occupation * (np.log(gap - photon) - np.log(gap + photon))).sum((1, 2))
