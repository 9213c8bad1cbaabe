"""Analytic models of dispersion. All are sums of oscillators, so they hold at complex k too."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.values import read_complex, read_real, read_reals, read_table
from modeatlas.solver.materials.base import HBAR_C, Complexes, Material, Oscillators, Reals

_OSCILLATOR_KEYS = ("strength", "resonance_ev", "damping_ev")
_OSCILLATOR_EXAMPLE = "oscillators = [{ strength = 1.1, resonance_ev = 2.7, damping_ev = 0.4 }]"


class Analytic(Material):
    """A constant plus oscillators; a plain number in a list of materials has none."""

    def __init__(
        self,
        name: str,
        source: str,
        constant: complex,
        terms: Any = (),
        wavelength_range: tuple[float, float] = (0.0, np.inf),
    ) -> None:
        super().__init__(name, source, wavelength_range)
        terms = np.array(terms, dtype=float).reshape(-1, 3)
        self._model = Oscillators(complex(constant), terms[terms[:, 0] != 0])

    def _eps(self, wavelength: Reals) -> Complexes:
        return self._model.eps(2 * np.pi / wavelength)

    def _oscillators(self) -> Oscillators:
        return self._model

    def _content(self) -> dict[str, Any]:
        constant, terms = self._model
        return {"model": "oscillators", "constant": [constant.real, constant.imag], "terms": terms.tolist()}


class DrudeLorentz(Analytic):
    """Free carriers and bound resonances, as a function of the photon energy E = ħck:

    ε = eps_inf - plasma² / (E² + i·damping·E) + Σ strength·resonance² / (resonance² - E² - i·damping·E)

    Parameters
    ----------
    eps_inf
        The permittivity far above all resonances.
    plasma_ev, damping_ev
        The Drude term, in eV. Leave them out for a pure Lorentz model.
    oscillators
        One dict a resonance, with `strength` (its share of the static ε), `resonance_ev` and `damping_ev`.
    name
        Its label in results.

    Examples
    --------
    >>> import modeatlas as ma
    >>> line = {"strength": 0.05, "resonance_ev": 2.0, "damping_ev": 0.1}
    >>> dye = ma.DrudeLorentz(eps_inf=2.2, oscillators=[line])
    >>> print(f"{dye.eps(0.619921):.3f}")  # at its resonance
    2.200+1.000j
    """

    def __init__(
        self,
        *,
        eps_inf: complex = 1.0,
        plasma_ev: float = 0.0,
        damping_ev: float = 0.0,
        oscillators: Sequence[Mapping[str, float]],
        name: str | None = None,
    ) -> None:
        constant = read_complex("eps_inf", eps_inf)
        plasma, damping = _energy("plasma_ev", plasma_ev), read_real("damping_ev", damping_ev)
        if not isinstance(oscillators, list | tuple):
            raise refusal("oscillators", oscillators, "must be a list", _OSCILLATOR_EXAMPLE)
        terms = [((plasma / HBAR_C) ** 2, 0.0, damping / HBAR_C)]
        listed = []
        for given in oscillators:
            table = read_table("oscillator", given, _OSCILLATOR_KEYS, (), _OSCILLATOR_EXAMPLE)
            strength, width = (
                read_real("strength", table["strength"]),
                read_real("damping_ev", table["damping_ev"]),
            )
            resonance = _energy("resonance_ev", table["resonance_ev"])
            if resonance == 0:
                raise refusal("resonance_ev", resonance, "must be above 0; free carriers go in plasma_ev")
            terms.append((strength * (resonance / HBAR_C) ** 2, (resonance / HBAR_C) ** 2, width / HBAR_C))
            listed.append((strength, resonance, width))
        model = "Drude-Lorentz" if listed else "Drude"
        source = (
            f"{model} model with eps_inf={number_text(constant)}, plasma_ev={plasma}, damping_ev={damping}"
        )
        if listed:
            source += f", ({', '.join(_OSCILLATOR_KEYS)})={listed}"
        label = model if listed else f"Drude({number_text(constant)}, {plasma:g} eV, {damping:g} eV)"
        super().__init__(label if name is None else name, source, constant, terms)


class Drude(DrudeLorentz):
    """Free carriers: ε = eps_inf - plasma² / (E² + i·damping·E), with the photon energy E = ħck.

    Parameters
    ----------
    eps_inf
        The permittivity far above the plasma frequency.
    plasma_ev, damping_ev
        In eV.
    name
        Its label in results.

    Examples
    --------
    >>> import modeatlas as ma
    >>> metal = ma.Drude(plasma_ev=9.0, damping_ev=0.07)
    >>> print(f"{metal.eps(1.239842):.1f}")  # at 1 eV
    -79.6+5.6j
    """

    def __init__(
        self, *, eps_inf: complex = 1.0, plasma_ev: float, damping_ev: float = 0.0, name: str | None = None
    ) -> None:
        super().__init__(
            eps_inf=eps_inf, plasma_ev=plasma_ev, damping_ev=damping_ev, oscillators=(), name=name
        )


class Sellmeier(Analytic):
    """A transparent medium: ε = eps_inf + Σ b·λ² / (λ² - c), with λ in µm.

    Parameters
    ----------
    b
        The strength of each term.
    c, resonance_um
        Give one: c in µm², as glass catalogues do, or the resonance wavelengths √c in µm.
    eps_inf
        The constant term.
    wavelength_range
        The shortest and longest wavelength at which the fit holds, in µm. Others are then refused.
    name
        Its label in results.

    Examples
    --------
    >>> import modeatlas as ma
    >>> bk7 = ma.Sellmeier(b=[1.03961212, 0.231792344, 1.01046945], c=[0.0060007, 0.0200179, 103.56065])
    >>> print(f"{bk7.n(0.5876).real:.4f}")
    1.5168
    """

    def __init__(
        self,
        *,
        b: Sequence[float],
        c: Sequence[float] | None = None,
        resonance_um: Sequence[float] | None = None,
        eps_inf: float = 1.0,
        wavelength_range: Sequence[float] | None = None,
        name: str | None = None,
    ) -> None:
        if (c is None) == (resonance_um is None):
            raise InputError("a Sellmeier model needs either c, in µm², or resonance_um, which is √c in µm.")
        strengths, constant = read_reals("b", b), read_real("eps_inf", eps_inf)
        squares = (
            tuple(x * x for x in read_reals("resonance_um", resonance_um))
            if c is None
            else read_reals("c", c)
        )
        if len(strengths) != len(squares):
            raise refusal("b", b, f"must have as many values as there are resonances, {len(squares)}")
        span = (0.0, np.inf)
        if wavelength_range is not None:
            ends = sorted(read_reals("wavelength_range", wavelength_range))
            if len(ends) != 2 or ends[0] < 0:
                raise refusal(
                    "wavelength_range", wavelength_range, "must be two wavelengths in µm", "[0.2, 6.7]"
                )
            span = (ends[0], ends[1])
        source = f"Sellmeier model with eps_inf={constant}, b={list(strengths)}, c={list(squares)} µm²"
        model = sellmeier_oscillators(constant, list(zip(strengths, squares, strict=True)))
        super().__init__("Sellmeier" if name is None else name, source, *model, span)


def sellmeier_oscillators(constant: float, pairs: Sequence[tuple[float, float]]) -> Oscillators:
    """constant + Σ b·λ² / (λ² - c) for pairs (b, c). A term with c = 0 is itself constant."""
    terms = [(b * 4 * np.pi**2 / c, 4 * np.pi**2 / c, 0.0) for b, c in pairs if b and c]
    return Oscillators(complex(constant + sum(b for b, c in pairs if not c)), np.array(terms).reshape(-1, 3))


def number_text(value: complex) -> str:
    return f"{value if value.imag else value.real:.15g}"


def _energy(key: str, value: Any) -> float:
    energy = read_real(key, value)
    if energy < 0:
        raise refusal(key, value, "must not be negative", "2.5")
    return energy
