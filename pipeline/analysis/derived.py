"""The quantities of `per_mode`, as labelled arrays over a result."""

from collections.abc import Sequence

import xarray as xr

from modeatlas.pipeline.analysis import per_mode
from modeatlas.pipeline.analysis.blockwise import blockwise, blockwise_with_dispersion
from modeatlas.pipeline.analysis.branch_labels import named_by_branch
from modeatlas.pipeline.analysis.per_mode import METRES, Derived
from modeatlas.pipeline.result.recover import problem_of
from modeatlas.solver.errors import refusal
from modeatlas.solver.input.values import read_word


def evaluate(ds: xr.Dataset, quantity: Derived, also: Sequence[str] = ()) -> xr.DataArray:
    if quantity.needs_dispersion:
        result = blockwise_with_dispersion(quantity.work, ds, quantity.name, dtype=quantity.dtype)
    else:
        result = blockwise(quantity.work, ds, dtype=quantity.dtype, also=also)
    return result.rename(quantity.name).assign_attrs(quantity.attrs)


def labels(ds: xr.Dataset, convention: str | None = None) -> xr.DataArray:
    if convention is None:
        return named_by_branch(ds, _names(ds, per_mode.label()))
    read_word("convention", convention, ("LP",))
    return _names(ds, per_mode.lp_label(problem_of(ds)))


def _names(ds: xr.Dataset, quantity: Derived) -> xr.DataArray:
    """From those that the run stored, if it did."""
    stored = ds.data_vars.get(quantity.name)
    is_stored = stored is not None and stored.attrs.get("long_name") == quantity.long_name
    return evaluate(ds, quantity, also=[quantity.name] * is_stored)


def group_index(ds: xr.Dataset) -> xr.DataArray:
    return evaluate(ds, per_mode.group_index(problem_of(ds)))


def dispersion(ds: xr.Dataset, length_unit: str | None) -> xr.DataArray:
    return evaluate(ds, per_mode.dispersion(problem_of(ds), _length_unit(ds, length_unit)))


def loss(ds: xr.Dataset, per: str | None, length_unit: str | None) -> xr.DataArray:
    problem, own = problem_of(ds), _length_unit(ds, length_unit)
    if not per:
        return evaluate(ds, per_mode.loss(problem, own if length_unit else ds.attrs["length_unit"]))
    unit = _unit("per", per)
    return evaluate(ds, per_mode.loss(problem, unit, METRES[unit] / METRES[own]))


def confinement(ds: xr.Dataset, medium: str | Sequence[str] | None) -> xr.DataArray:
    return evaluate(ds, per_mode.confinement(problem_of(ds), medium))


def effective_area(ds: xr.Dataset) -> xr.DataArray:
    return evaluate(ds, per_mode.effective_area(problem_of(ds), ds.attrs["length_unit"]))


def mode_field_diameter(ds: xr.Dataset) -> xr.DataArray:
    return evaluate(ds, per_mode.mode_field_diameter(problem_of(ds), ds.attrs["length_unit"]))


def mode_volume(ds: xr.Dataset) -> xr.DataArray:
    return evaluate(ds, per_mode.mode_volume(problem_of(ds), ds.attrs["length_unit"]))


def require_waveguide(ds: xr.Dataset, quantity: str) -> None:
    per_mode.require_waveguide(problem_of(ds), quantity)


def _unit(keyword: str, given: str) -> str:
    unit = {"um": "µm", "μm": "µm", "micron": "µm"}.get(str(given), str(given))
    if unit not in METRES:
        raise refusal(keyword, given, f"must be one of {', '.join(METRES)}", '"cm"')
    return unit


def _length_unit(ds: xr.Dataset, given: str | None) -> str:
    """The unit of the Dataset's lengths: µm, unless they are free and the caller names another."""
    unit, fixed = _unit("length_unit", given or "µm"), ds.attrs["length_unit"]
    if fixed in METRES and unit != fixed:
        rule = f"this result uses a material or lengths with units, so its lengths are in {fixed}"
        raise refusal("length_unit", given, rule)
    return unit
