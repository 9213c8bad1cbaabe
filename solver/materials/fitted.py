"""A Drude-Lorentz model that follows another material, so that measured data can serve at complex k."""

from __future__ import annotations

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from modeatlas.solver.errors import InputNote, refusal
from modeatlas.solver.input.values import read_real, read_reals
from modeatlas.solver.materials.base import HBAR_C, Material, Oscillators, Reals
from modeatlas.solver.materials.function import Function, for_solver
from modeatlas.solver.materials.models import DrudeLorentz
from modeatlas.solver.materials.oscillator_fit import fit_oscillators, is_clear
from modeatlas.solver.model.lengths import in_micrometres
from modeatlas.solver.model.limits import MAX_OSCILLATORS

_GOOD, _FAIR = 0.05, 0.1  # errors
# A loss is followed if it is nowhere off by more. Measured losses of metals scatter by about as much.
_GOOD_LOSS = 0.15
# Of Im ε / |ε|. Below it, modes can have a high Q, so that poles beneath the range cost a window little.
_WEAK_ABSORBER = 0.01
# Shares of the peak loss. A smaller loss is weighed, and judged afterwards, as if it were this large.
_LEAST_WEIGHED, _LEAST_JUDGED = 1e-3, 1e-6
# A repeated fit counts this relative miss of the loss as much as the error of the first fit.
_LOSS_TRADE = 0.05
_SMALL_ERROR = 1e-4  # less than measured indices are known to
_Q_LADDER = (3, 4, 5, 6, 10, 15, 30, 100, 1000)
_FITTED_SAMPLES, _CHECKED_SAMPLES = 160, 4001
# Rounding the parameters hides the last bits, in which machines differ.
_DIGITS = 6


class Fitted(DrudeLorentz):
    """What `Material.fit` returns, which describes its attributes."""

    error: float
    loss_error: float
    loss_ratio: tuple[float, float]
    fitted_range: tuple[float, float]
    q_min: float
    parameters: dict[str, Any]
    _first: Fitted | None = None  # the fit that this one replaces, because it missed the loss

    def __init__(
        self, original: Material, span: tuple[float, float], parameters: dict[str, Any], q_min: float
    ) -> None:
        super().__init__(**parameters, name=f"{original.name} (fit)")
        wavelength = np.geomspace(*span, _CHECKED_SAMPLES)
        eps = original.eps(wavelength)
        miss = self._eps(wavelength) - eps
        error = float(np.max(abs(miss) / np.maximum(abs(eps), 1e-12)))
        peak = abs(eps.imag).max()
        loss = np.maximum(abs(eps.imag), _LEAST_JUDGED * (peak or 1))
        ratio = 1 + miss.imag / np.where(eps.imag < 0, -loss, loss)
        low, high = max(float(ratio.min()), 0.0), float(ratio.max())
        self._loss_text = f"{low:.3g} to {high:.3g} times the loss" if peak else "no loss"
        self._is_weak = bool((eps.imag < _WEAK_ABSORBER * eps.real).all())
        source = (
            f"{self.source}, fitted over {span[0]:g} to {span[1]:g} µm with an error of {error:.2%} "
            f"and {self._loss_text}, to {original.name}: {original.source}"
        )
        vars(self).update(source=source, error=error, loss_error=float(abs(miss.imag).max() / (peak or 1)))
        vars(self).update(loss_ratio=(low, high), fitted_range=span, q_min=q_min, parameters=parameters)

    @property
    def _follows_loss(self) -> bool:
        return all(abs(ratio - 1) <= _GOOD_LOSS for ratio in self.loss_ratio)

    @property
    def _loss_factor(self) -> float:
        """How many times too large or too small the loss is at worst."""
        low, high = self.loss_ratio
        return max(high, 1 / max(low, _LEAST_JUDGED))

    def check_range(self, wavelength: Reals) -> None:
        super().check_range(wavelength)
        low, high = self.fitted_range
        if ((wavelength < low * (1 - 1e-6)) | (wavelength > high * (1 + 1e-6))).any():
            warnings.warn(
                f"{self.name} is used outside {low:g} to {high:g} µm, where it does not follow its data. "
                "Fit it over all the wavelengths that you need.",
                InputNote,
                stacklevel=3,
            )

    def __repr__(self) -> str:
        low, high = self.fitted_range
        span = f"over {low:g} to {high:g} µm"
        return f"<material {self.name}, ε within {self.error:.2%} and {self._loss_text} {span}>"


def fit_material(material: Material, wavelength_range: object, q_min: object) -> Fitted:
    ends = sorted(read_reals("fit", in_micrometres("fit", wavelength_range)[0]))
    if len(ends) != 2 or not 0 < ends[0] < ends[1] <= 1e4 * ends[0]:
        rule = "must be two different wavelengths in µm, within a factor of 10,000"
        raise refusal("fit", wavelength_range, rule, "[0.5, 1.0]")
    least_q = None if q_min is None else read_real("q_min", q_min)
    if least_q is not None and least_q < 0:
        raise refusal("q_min", q_min, "must not be negative", "5")
    material = for_solver(material)
    material.check_range(np.array(ends))
    search = _best_fit.__wrapped__ if isinstance(material, Function) else _best_fit  # a function may change
    fit = search(material, (ends[0], ends[1]), least_q)
    remarks = []
    if fit.q_min and least_q is None:
        purpose = " to follow the loss" if fit._first else ""
        remarks.append(
            f"needs poles beneath that range{purpose}, so a window of k modes must keep to Q ≥ {fit.q_min:g}"
        )
    if fit.error > _GOOD:
        remarks.append(f"misses ε by up to {fit.error:.0%}")
    if not fit._follows_loss:
        remarks.append(f"gives {fit._loss_text} of the data, so a Q that absorption limits is as far off")
    if remarks:
        warnings.warn(
            f"the fit of {material.name} over {ends[0]:g} to {ends[1]:g} µm {', and '.join(remarks)}. "
            "A narrower range that leaves out absorption bands and edges fits better.",
            InputNote,
            stacklevel=3,
        )
    return fit


@lru_cache(maxsize=32)  # the studies of a file name the same fit many times
def _best_fit(material: Material, span: tuple[float, float], q_min: float | None) -> Fitted:
    """A fit that misses the loss is repeated with the loss weighed relative to itself, however weak it is.

    The repeat must not cost much of ε. It is taken if it follows the loss, for which a weak absorber may get
    poles beneath the range, or else if it misses the loss by less than half the factor.
    """
    first = _first_fit(material, span, q_min)
    if first._follows_loss:
        return first
    ladder = [q for q in _Q_LADDER if q > first.q_min] if q_min is None and first._is_weak else []
    best = first
    for least_q in (first.q_min, *ladder):
        fit = _fit(material, span, least_q, first)
        if fit.error > max(1.5 * first.error, _SMALL_ERROR):
            continue
        if fit._follows_loss:
            return fit
        is_closer = 2 * fit._loss_factor < first._loss_factor and fit.loss_error < first.loss_error
        if is_closer and least_q == first.q_min:
            best = fit
    return best


def _first_fit(material: Material, span: tuple[float, float], q_min: float | None) -> Fitted:
    """Poles come beneath the range only if the fit is useless without, and then lie as deep as they can.

    Atlases hold this fit, so it must stay the same to the last bit.
    """
    fits = [_fit(material, span, q_min or 0)]
    if q_min is None and fits[0].error > _FAIR:
        for least_q in _Q_LADDER:
            fits.append(_fit(material, span, least_q))
            if fits[-1].error <= _GOOD:
                return fits[-1]
    enough = 1.25 * min(fit.error for fit in fits)
    return next(fit for fit in fits if fit.error <= enough)


def _fit(material: Material, span: tuple[float, float], q_min: float, first: Fitted | None = None) -> Fitted:
    own = material._oscillators()
    if own is not None and _serves_as_it_is(own, span, q_min):
        return Fitted(material, span, _parameters(own, HBAR_C, digits=15), q_min)
    middle = (span[0] * span[1]) ** 0.5
    wavelength = np.geomspace(span[1], span[0], _FITTED_SAMPLES)
    eps, loss_scale = material.eps(wavelength), None
    if first:
        loss = np.maximum(abs(eps.imag), _LEAST_WEIGHED * (abs(eps.imag).max() or 1))
        loss_scale = loss * _LOSS_TRADE / max(first.error, _SMALL_ERROR)
    model = fit_oscillators(middle / wavelength, eps, MAX_OSCILLATORS, q_min, loss_scale)
    fit = Fitted(material, span, _parameters(model, 2 * np.pi * HBAR_C / middle, _DIGITS), q_min)
    fit._first = first
    return fit


def _serves_as_it_is(model: Oscillators, span: tuple[float, float], q_min: float) -> bool:
    low, high = 2 * np.pi / span[1], 2 * np.pi / span[0]
    is_passive = model.constant.imag >= 0 and (model.terms >= 0).all()
    return bool(is_passive and len(model.terms) <= MAX_OSCILLATORS) and all(
        is_clear(squared**0.5, damping, low, high, q_min) for _, squared, damping in model.terms
    )


def _parameters(model: Oscillators, unit_ev: float, digits: int) -> dict[str, Any]:
    """The keywords of `DrudeLorentz`, for a model whose energies are in units of `unit_ev`."""

    def rounded(value: float) -> float:
        return float(f"{value:.{digits}g}")

    found: dict[str, Any] = {
        "eps_inf": model.constant if model.constant.imag else rounded(model.constant.real)
    }
    oscillators = []
    for strength, squared, damping in sorted(model.terms.tolist(), key=lambda term: (term[1], -term[0])):
        if not squared and "plasma_ev" not in found:
            found |= {"plasma_ev": rounded(strength**0.5 * unit_ev), "damping_ev": rounded(damping * unit_ev)}
        else:
            squared = squared or 1e-12  # the model has one Drude term; a second is a resonance next to 0
            values = (strength / squared, squared**0.5 * unit_ev, damping * unit_ev)
            oscillators.append(
                dict(zip(("strength", "resonance_ev", "damping_ev"), map(rounded, values), strict=True))
            )
    return found | {"oscillators": oscillators}
