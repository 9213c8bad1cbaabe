"""Quantities with one value a mode: names, group index, dispersion, loss, confinement, effective area."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.constants import speed_of_light

from modeatlas.pipeline.analysis.blockwise import blockwise
from modeatlas.pipeline.analysis.table import Table, eigenvalues
from modeatlas.pipeline.result.recover import problem_of
from modeatlas.pipeline.study.grid import Grid
from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.geometries.protocol import profile_type
from modeatlas.solver.modes import extent
from modeatlas.solver.modes.derivatives import Dispersion, dispersion_of, first_derivative, second_derivative
from modeatlas.solver.modes.names import names_of
from modeatlas.solver.modes.roots import Real, RootBatch

_METRES = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}
_DECIBELS = 20 / np.log(10)  # of power, for each neper of amplitude


def labels(ds: xr.Dataset) -> xr.DataArray:
    return _described(_per_mode(ds, _names, fill=""), "label", "mode name", "1")


def group_index(ds: xr.Dataset) -> xr.DataArray:
    require_waveguide(ds, "group_index")
    return _described(_per_mode(ds, _group_index), "group_index", "group index", "1")


def dispersion(ds: xr.Dataset, length_unit: str | None) -> xr.DataArray:
    require_waveguide(ds, "dispersion")
    unit = _length_unit(ds, length_unit)
    # D = -(λ/c)·d²neff/dλ² = -k²·(d²β/dk²)/(2πc), and 1 s/m² is 1e6 ps/(nm km).
    result = _per_mode(ds, _curvature) * (-1e6 / (2 * np.pi * speed_of_light * _METRES[unit]))
    result = _described(result, "dispersion", "group-velocity dispersion D", "ps/(nm km)")
    return result.assign_attrs(length_unit=unit)


def loss(ds: xr.Dataset, per: str | None, length_unit: str | None) -> xr.DataArray:
    require_waveguide(ds, "loss")
    own = _length_unit(ds, length_unit)
    unit = _unit("per", per) if per else own if length_unit else ds.attrs["length_unit"]
    factor = _DECIBELS * (_METRES[unit] / _METRES[own] if per else 1)
    values = eigenvalues(ds)
    decay = values.imag if problem_of(ds).eigenvalue == "beta" else -values.imag * np.abs(group_index(ds))
    return _described(factor * decay + 0.0, "loss", "propagation loss", f"dB/{unit}")


def confinement(ds: xr.Dataset, medium: str | Sequence[str] | None) -> xr.DataArray:
    _require_propagation(ds, "confinement")
    inner = ds.attrs["inner_media"].split()
    media = [*inner, *problem_of(ds).outer]
    chosen = inner if medium is None else [medium] if isinstance(medium, str) else list(medium)
    if not chosen or not set(chosen) <= set(media):
        raise refusal(
            "medium",
            medium,
            f"must name media of this structure: {', '.join(dict.fromkeys(media))}",
            repr(media[0]),
        )
    fraction = partial(extent.confinement, media=[i for i, name in enumerate(media) if name in chosen])
    return _described(_per_mode(ds, partial(_of_roots, fraction)), "confinement", "confinement factor", "1")


def effective_area(ds: xr.Dataset) -> xr.DataArray:
    _require_propagation(ds, "effective_area")
    planar = profile_type(problem_of(ds)).dimensions == 1
    result = _per_mode(ds, partial(_of_roots, extent.effective_area), cost=20)
    unit = ds.attrs["length_unit"]
    long_name, units = ("effective thickness", unit) if planar else ("effective area", f"{unit}^2")
    return _described(result, "effective_area", long_name, units)


def require_waveguide(ds: xr.Dataset, quantity: str) -> None:
    """Refuse results whose modes do not lie on a curve of β against k."""
    _require_propagation(ds, quantity)
    if problem_of(ds).eigenvalue == "eps":
        raise InputError(
            f"{quantity} belongs to a mode's curve of β against k, but ε modes have both given. "
            'Solve with eigenvalue="beta" or "k".'
        )


def _require_propagation(ds: xr.Dataset, quantity: str) -> None:
    if not (geometry := problem_of(ds).geometry).propagates:
        raise InputError(
            f"{quantity} needs a mode that travels along a guide, and a {geometry.name} has none. "
            "Its resonances are described by q_factor and by atlas.fields."
        )


def _unit(keyword: str, given: str) -> str:
    unit = {"um": "µm", "μm": "µm", "micron": "µm"}.get(str(given), str(given))
    if unit not in _METRES:
        raise refusal(keyword, given, f"must be one of {', '.join(_METRES)}", '"cm"')
    return unit


def _length_unit(ds: xr.Dataset, given: str | None) -> str:
    """The unit of the Dataset's lengths: µm, unless they are free and the caller names another."""
    unit, fixed = _unit("length_unit", given or "µm"), ds.attrs["length_unit"]
    if fixed in _METRES and unit != fixed:
        raise refusal("length_unit", given, f"this result uses a material, so its lengths are in {fixed}")
    return unit


def _per_mode(
    ds: xr.Dataset, compute: Callable[[RootBatch, Grid], Any], fill: Any = np.nan, cost: int = 1
) -> xr.DataArray:
    work = partial(Table.each_mode, compute=compute, fill=fill, cost=cost)
    return blockwise(work, ds, dtype=object if isinstance(fill, str) else float)


def _described(array: xr.DataArray, name: str, long_name: str, units: str) -> xr.DataArray:
    return array.drop_attrs(deep=False).rename(name).assign_attrs(long_name=long_name, units=units)


def _names(roots: RootBatch, _: Grid) -> Any:
    return names_of(roots)


def _group_index(roots: RootBatch, grid: Grid) -> Real:
    return first_derivative(roots, _material_dispersion(roots, grid).slope).real


def _curvature(roots: RootBatch, grid: Grid) -> Real:
    return roots.k.real**2 * second_derivative(roots, _material_dispersion(roots, grid)).real


def _of_roots(compute: Callable[[RootBatch], Real], roots: RootBatch, _: Grid) -> Real:
    return compute(roots)


def _material_dispersion(roots: RootBatch, grid: Grid) -> Dispersion:
    if grid.frequency is None or not any(parameter.materials for parameter in grid.parameters.values()):
        return Dispersion()
    return dispersion_of(roots.points, lambda shift: grid.points(shift={"k": shift}))
