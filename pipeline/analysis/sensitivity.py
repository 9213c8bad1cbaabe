"""How each mode's eigenvalue answers a change of one parameter."""

from functools import partial

import numpy as np
import xarray as xr

from modeatlas.pipeline.analysis.blockwise import blockwise, blockwise_with_dispersion
from modeatlas.pipeline.analysis.table import ModeTable
from modeatlas.pipeline.result.recover import problem_of
from modeatlas.pipeline.study.grid import Grid
from modeatlas.solver.errors import refusal, suggestion
from modeatlas.solver.model import quantities
from modeatlas.solver.model.graphene import VACUUM_IMPEDANCE
from modeatlas.solver.model.problem import Points, Problem
from modeatlas.solver.model.quantities import Key
from modeatlas.solver.modes import sensitivity as implicit
from modeatlas.solver.modes.paths import relative_length
from modeatlas.solver.modes.roots import Complex, Index, Real, RootBatch

_EIGENVALUES = {
    "beta": Key(quantities.EFFECTIVE_INDEX),
    "eps": Key(quantities.PERMITTIVITY),
    "k": Key(quantities.WAVENUMBER),
}
# The least scale of a quantity that may be 0, in its own unit. That of β is k.
_LEAST_SCALES = {
    quantities.CONDUCTIVITY: 1e-3 / VACUUM_IMPEDANCE,
    quantities.FERMI_LEVEL: 1e-2,
    quantities.DAMPING: 1e-4,
}


def sensitivity(ds: xr.Dataset, parameter: str) -> xr.DataArray:
    problem = problem_of(ds)
    key, of = (
        _read_parameter(problem, ds.attrs["parameters"].split(), parameter),
        _EIGENVALUES[problem.eigenvalue],
    )
    work = partial(ModeTable.each_mode, compute=partial(_derivative, key=key), fill=complex(np.nan, np.nan))
    name = f"sensitivity_{key.keyword}"
    if key.quantity in (quantities.WAVENUMBER, quantities.WAVELENGTH):
        result = blockwise_with_dispersion(work, ds, name, dtype=complex)
    else:
        result = blockwise(work, ds, dtype=complex)
    result = result.drop_attrs(deep=False).rename(name)
    length, power = ds.attrs["length_unit"], of.quantity.length_power - key.quantity.length_power
    units = {0: "1", 1: length, -1: f"1/{length}", -2: f"1/{length}^2"}[power]
    if (unit := key.quantity.unit) != "1":
        units = f"1/({length} {unit})" if power else f"1/{unit}"
    return result.assign_attrs(long_name=f"d({of.keyword})/d({key.keyword})", units=units)


def _read_parameter(problem: Problem, given: list[str], name: str) -> Key:
    """The parameter of this keyword. That of a quantity alone will do if only one region has it."""
    keys = {key.keyword: key for key in problem.section.keys() if _is_free(problem, given, key)}  # noqa: SIM118
    if isinstance(name, str) and name in keys:
        return keys[name]
    alike = [keyword for keyword in keys if isinstance(name, str) and keyword.startswith(f"{name}_")]
    if len(alike) == 1:
        return keys[alike[0]]
    hint = f"name one of {', '.join(alike)}" if alike else suggestion(str(name), list(keys))
    raise refusal("parameter", name, f"is not one continuous parameter of this result; {hint}")


def _is_free(problem: Problem, given: list[str], key: Key) -> bool:
    section, quantity = problem.section, key.quantity
    if quantity in quantities.OF_GRAPHENE:
        return key.keyword in given
    if quantity in (quantities.WAVENUMBER, quantities.WAVELENGTH):
        return problem.eigenvalue != "k"
    if quantity == quantities.PROPAGATION_CONSTANT:
        return problem.geometry.propagates and problem.eigenvalue != "beta"
    if quantity == quantities.EFFECTIVE_INDEX:
        return problem.geometry.propagates and problem.eigenvalue == "eps"
    if quantity in (quantities.PERMITTIVITY, quantities.INDEX, quantities.PERMEABILITY):
        is_unknown = problem.eigenvalue == "eps" and key.region == section.inner[problem.unknown_layer]
        is_wall = section.solid_core and key.region == section.inner[0]
        return not (is_wall or (is_unknown and quantity != quantities.PERMEABILITY))
    return quantity.continuous


def _derivative(roots: RootBatch, grid: Grid, key: Key) -> Complex:
    def shifted(rows: Index, change: Real) -> Points:
        return grid.points([rows], {key.keyword: change})

    return implicit.sensitivity(roots, shifted, _scale(roots, grid, key, shifted))


def _scale(roots: RootBatch, grid: Grid, key: Key, shifted: implicit.Shifted) -> Real:
    """A change of the parameter that changes the structure much, but not beyond recognition."""
    quantity, given, k = key.quantity, grid.parameters.get(key.keyword), np.abs(roots.k)
    if quantity in (quantities.WAVENUMBER, quantities.WAVELENGTH):
        return k if quantity == quantities.WAVENUMBER else 2 * np.pi / k
    value = np.zeros(len(roots)) + (np.abs(given.values) if given and not given.materials else 0)
    if quantity.length_power == 1:
        # A radius may be the edge of a far thinner layer.
        return 1e-9 * value / relative_length(roots.points, shifted(np.arange(len(roots)), 1e-9 * value))
    if quantity in (quantities.PERMITTIVITY, quantities.INDEX) and not key.component:
        eps = np.abs(roots.eps[:, grid.media.index(key.region)])
        value = eps if quantity == quantities.PERMITTIVITY else np.sqrt(eps)
    return np.maximum(value, k if quantity.length_power else _LEAST_SCALES.get(quantity, 1.0))
