"""What `modeatlas solve` prints."""

from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import xarray as xr

from modeatlas.pipeline.result.variables import alpha_names
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.model.flags import Family, Kind, Reason, Status
from modeatlas.solver.model.parameters import Array
from modeatlas.workflows.cli.columns import aligned

_EIGENVALUE_COLUMNS = ("neff", "beta", "eps", "k", "wavelength", "q_factor")
_FORMATS = {"error": ".0e", "q_factor": ".7g", "wavelength": ".10g"}
_EXACT, _DERIVED = ".12g", ".6g"
_GUIDED, _UNBOUND, _EVANESCENT, _LEAKY = _HEADINGS = (
    "",
    "Below a light line, yet decaying outward:",
    "Evanescent along the guide:",
    "Leaky, with fields that do not decay outward:",
)


def with_usual_quantities(study: Study) -> Study:
    usual = ("label", "loss", "group_index") if study.problem.eigenvalue == "beta" else ("label",)
    return replace(study, quantities=tuple(dict.fromkeys(usual + study.quantities)))


def mode_table(ds: xr.Dataset, study: Study) -> str:
    """One row a mode, with the guided ones first."""
    if "q_factor" in ds:
        with np.errstate(divide="ignore"):
            ds = ds.assign(wavelength=2 * np.pi / ds["k"].real)
    order = ("label", *_EIGENVALUE_COLUMNS, *study.quantities, "family", "kind", "error")
    names = [name for name in dict.fromkeys(order) if name in ds.data_vars]
    formats = dict.fromkeys(study.quantities, _DERIVED) | _FORMATS
    axes, values = [ds[dim].values for dim in study.dims], {name: ds[name].values for name in names}
    groups = _groups(ds, study)
    rows: dict[str, list[list[str]]] = {heading: [] for heading in _HEADINGS}
    for point, count in np.ndenumerate(ds["count"].values):
        where = [_cell("", axis[position], _EXACT) for axis, position in zip(axes, point, strict=True)]
        for mode in range(count):
            cells = (_cell(name, values[name][point][mode], formats.get(name, _EXACT)) for name in names)
            rows[groups[point][mode]].append([*where, str(mode), *cells])
    header = [*study.dims, "mode", *(_title(ds[name], study) for name in names)]
    lines = iter(aligned([header, *chain(*rows.values())]).split("\n"))
    table = [next(lines)]
    for heading, own in rows.items():
        # Resonances and ε modes are leaky as a rule, so they need the heading only beside bound ones.
        if heading and own and (rows[_GUIDED] or study.problem.eigenvalue == "beta"):
            table.append(heading)
        table += islice(lines, len(own))
    return "\n".join(table)


def _groups(ds: xr.Dataset, study: Study) -> Array:
    """The heading of each mode."""
    bound = ds["kind"].values == Kind.BOUND
    if study.problem.eigenvalue != "beta":
        return np.where(bound, _GUIDED, _LEAKY)
    decays = np.ones_like(bound)
    for name in alpha_names(study.problem):
        alpha = ds[name].values
        decays &= (alpha.imag > 0) | (bound & (alpha == 0))  # that of a bound mode may underflow
    travels = (ds["neff"].values ** 2).real > 0
    return np.select([~decays, ~travels, ~bound], [_LEAKY, _EVANESCENT, _UNBOUND], _GUIDED)


def _title(column: xr.DataArray, study: Study) -> str:
    """One word, so that the table still splits at spaces."""
    units = column.attrs["units"] if column.name in study.quantities else "1"
    return f"{column.name}" if units == "1" else f"{column.name}[{units.replace(' ', '·')}]"


def _cell(name: str, value: Any, spec: str) -> str:
    if name in ("family", "kind"):
        return Family(value).name if name == "family" else Kind(value).name.lower()
    if isinstance(value, str):
        return value or "-"
    return "-" if np.isnan(value) else format(value + 0 if value.imag else value.real, spec)


def verdict(ds: xr.Dataset) -> str:
    total = int(ds["count"].sum())
    found = f"{total} mode{'' if total == 1 else 's'}"
    faults = []
    for point, status in np.ndenumerate(ds["status"].values):
        if status != Status.COMPLETE:
            one = ds.isel(dict(zip(ds["status"].dims, point, strict=True)))
            where = "".join(f", {dim} = {one[dim].item()}" for dim in ds["status"].dims)
            reason = Reason(int(one["reason"])).name.lower().replace("_", " ")
            faults.append(f"\n{Status(status).name.lower()}{where}: {reason}")
    return f"{found}; NOT complete.{''.join(faults)}" if faults else f"{found}; complete: the count agrees."
