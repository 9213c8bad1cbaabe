"""What must hold between a study's media and its frequencies before work starts."""

from dataclasses import replace

import numpy as np

from modeatlas.pipeline.study.first_fits import fit_for_window
from modeatlas.pipeline.study.grid import Grid
from modeatlas.pipeline.study.notes import warn_caller
from modeatlas.solver.errors import GainWarning, InputError
from modeatlas.solver.materials.base import Material
from modeatlas.solver.materials.function import Function
from modeatlas.solver.model.dispersion import as_fraction
from modeatlas.solver.model.flags import Family
from modeatlas.solver.model.limits import MAX_OSCILLATORS
from modeatlas.solver.model.parameters import Array, Parameter
from modeatlas.solver.model.problem import Selection, Window


def prepare_media(grid: Grid, selection: Selection) -> Grid:
    """Check every material, replace functions by their values, and warn once of gain."""
    parameters = dict(grid.parameters)
    amplifying = []
    for name, parameter in grid.parameters.items():
        if parameter.materials:
            try:
                parameters[name], gain = _prepare(grid, parameter, selection)
            except InputError as error:
                raise InputError(f"{name}: {error}") from error.__cause__
        else:
            rule = parameter.key.quantity.gain
            gain = rule is not None and bool(rule.amplifies(parameter.values).any())
        if gain:
            amplifying.append(parameter)
    if amplifying:
        _warn_of_gain(amplifying[0])
    return replace(grid, parameters=parameters)


def _prepare(grid: Grid, parameter: Parameter, selection: Selection) -> tuple[Parameter, bool]:
    """The parameter with materials fit to be stored, and whether any of them amplifies."""
    prepared, gain = [], False
    for number, material in enumerate(parameter.materials):
        if grid.frequency is None:
            assert isinstance(selection, Window)
            material = fit_for_window(material, selection)
            gain |= _check_at_complex_k(material, selection)
            if parameter.key.component == "x" and parameter.key.region in grid.inner_media:
                _check_normal_component(grid, material, selection)
        else:
            wavelength = _wavelengths_of(number, parameter, grid.frequency)
            if isinstance(material, Function):
                material = material.sampled(wavelength)
            gain |= bool((material.eps(wavelength).imag < 0).any())
        prepared.append(material)
    return replace(parameter, materials=tuple(prepared)), gain


def _wavelengths_of(number: int, parameter: Parameter, frequency: Parameter) -> Array:
    """The wavelengths at which one of a parameter's materials is used."""
    values = frequency.values
    if shared := [dim for dim in frequency.dims if dim in parameter.dims]:
        used = np.moveaxis(
            parameter.values == number, [parameter.dims.index(d) for d in shared], range(len(shared))
        )
        used = used.any(axis=tuple(range(len(shared), used.ndim)))
        values = np.moveaxis(values, [frequency.dims.index(d) for d in shared], range(len(shared)))[used]
    return np.ravel(values if frequency.name == "wavelength" else 2 * np.pi / values)


def _check_at_complex_k(material: Material, window: Window) -> bool:
    """Refuse a material that is not analytic throughout the window. Returns whether it amplifies."""
    model = material._oscillators()
    if model is None:
        raise InputError(
            f"{material.name} is known only at real wavelengths, as any table or function is, and frequency "
            "modes need ε at complex k. Use a constant, a Drude, Drude-Lorentz or Sellmeier model, or a "
            "database entry that `modeatlas materials` lists as Sellmeier "
            "(with lossless = true if it also has k). Measured data become such a model through fit: "
            'material.fit((0.5, 1.0)) in Python, or { material = "...", fit = [0.5, 1.0] }.'
        )
    if len(model.terms) > MAX_OSCILLATORS:
        raise InputError(
            f"{material.name} has {len(model.terms)} poles: frequency modes take at most {MAX_OSCILLATORS} "
            "a medium. Fold the distant ones into the constant term."
        )
    low, high = window.low, window.high
    for pole in model.poles():
        _refuse_within(window, pole, f"a pole of {material.name}")
    shortest, longest = material.wavelength_range
    with np.errstate(divide="ignore"):
        least, most, *wavelengths = 2 * np.pi / np.array([longest, shortest, low.real, high.real])
    try:
        material.check_range(np.array(wavelengths))
    except InputError as error:
        raise InputError(f"window.re must lie within {least:.6g} to {most:.6g} per µm: {error}") from None
    strength, _, damping = model.terms.T
    return bool(model.constant.imag < 0 or (strength * damping < 0).any())


def _check_normal_component(grid: Grid, material: Material, window: Window) -> None:
    """A crystal's TM wavenumber is divided by ε_x, so a zero of that is what a pole is to other media."""
    model = material._oscillators()
    if model and (grid.parameters["polarization"].values == Family.TM).any():
        for zero in np.roots(as_fraction(*model)[0]):
            _refuse_within(window, zero, f"a zero of ε_x, in {material.name},")


def _refuse_within(window: Window, k: complex, what: str) -> None:
    if window.holds(k):
        raise InputError(
            f"the window holds {what} at k = {k + 0:.6g} per µm, where infinitely many modes gather. "
            "Move the window off it."
        )


def _warn_of_gain(parameter: Parameter) -> None:
    rule = parameter.key.quantity.gain
    assert rule is not None
    warn_caller(
        f"{parameter.name} {rule.fault}, which is gain and is solved as given. The sign convention "
        f"here is exp(-iωt), so loss is {rule.loss}: if you meant loss, change the sign.",
        GainWarning,
    )
