"""From the solver's arrays to the variables, attributes and Dataset of a result."""

from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from modeatlas.pipeline.result.coordinates import Coordinate, length_unit
from modeatlas.pipeline.result.provenance import add_provenance, has_graphene
from modeatlas.pipeline.result.quantities import quantity_arrays, quantity_variables
from modeatlas.pipeline.result.variables import ResultVariable, alpha_names, variables_of
from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.tabulated import TABULATED, tabulated_media
from modeatlas.solver.model.modes import Modes
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Points

if TYPE_CHECKING:
    import xarray as xr

CONVENTION = "time factor exp(-iωt): loss is Im ε > 0, and a decaying resonance has Im k < 0"
_INTRABAND_ONLY = (
    "Frequency modes use graphene's intraband term alone: it holds for ħω well below twice the Fermi level."
)


def result_variables(study: Study) -> dict[str, ResultVariable]:
    """The data variables of a study's result. `status` comes last."""
    solved = _solved_variables(study)
    per_mode = {name: variable for name, variable in solved.items() if variable.dims}
    return per_mode | quantity_variables(study) | solved


def _solved_variables(study: Study) -> dict[str, ResultVariable]:
    return variables_of(study.problem, length_unit(study.grid), study.selection)


def mode_coordinate(width: int) -> Coordinate:
    return Coordinate(("mode",), np.arange(width), {"long_name": "mode number", "units": "1"})


def result_arrays(study: Study, points: Points, modes: Modes) -> dict[str, Array]:
    """The values of `result_variables` but for the quantities, each with a leading axis of points."""
    eigenvalue, value = study.problem.eigenvalue, modes.value
    arrays: dict[str, Array] = {eigenvalue: value}
    if eigenvalue == "beta":
        # Part by part: complex division would round twice.
        arrays["neff"] = (np.ascontiguousarray(value).view(float) / points.k[:, None]).view(complex)
    elif eigenvalue == "k":
        with np.errstate(all="ignore"):
            arrays["q_factor"] = np.where(value.imag == 0, np.inf, -0.5 * value.real / value.imag)
            arrays["wavelength"] = 2 * np.pi / value.real
    for column, name in enumerate(alpha_names(study.problem)):
        arrays[name] = modes.alpha[:, :, column]
    return {
        name: arrays[name] if name in arrays else getattr(modes, name) for name in _solved_variables(study)
    }


def dataset_attrs(study: Study) -> dict[str, Any]:
    """Text attributes which, with the coordinates, let `recover` rebuild every point."""
    attrs = {**study.description.attrs, "sign_convention": CONVENTION}
    if tabulated := tabulated_media(study.grid):
        attrs[TABULATED] = " ".join(tabulated)
    if has_graphene(attrs) and not study.grid.frequency:
        attrs["approximation"] = _INTRABAND_ONLY
    return attrs


def build_dataset(study: Study, points: Points, modes: Modes) -> "xr.Dataset":
    """The result of a whole study, in memory."""
    import xarray as xr

    dims, shape = study.dims, study.shape
    flat = result_arrays(study, points, modes)
    arrays = {name: array.reshape(shape + array.shape[1:]) for name, array in flat.items()}
    arrays |= quantity_arrays(study, arrays)
    variables = {}
    for name, (extra_dims, dtype, _, described) in result_variables(study).items():
        values = arrays[name].astype(dtype, copy=False)
        own_attrs = {key: copy(value) for key, value in described.items()}
        variables[name] = xr.Variable(dims + extra_dims, values, own_attrs, fastpath=True)
    coords = {**study.coords, "mode": mode_coordinate(modes.value.shape[1])}
    labels = {name: xr.Variable(c.dims, c.values.copy(), c.attrs) for name, c in coords.items()}
    attrs = dataset_attrs(study)
    add_provenance(variables, labels, attrs)
    return _assembled(variables, labels, attrs)


def _assembled(variables: dict[Any, Any], coords: dict[Any, Any], attrs: dict[str, Any]) -> "xr.Dataset":
    """`xr.Dataset(...)` without its merging and aligning, which take longer than solving one point."""
    import xarray as xr

    axes = {name: variable for name, variable in coords.items() if variable.dims == (name,)}
    try:
        indexes: dict[Any, Any] = {
            name: xr.indexes.PandasIndex.from_variables({name: axis}, options={})
            for name, axis in axes.items()
        }
        indexed = {name: index.create_variables(axes)[name] for name, index in indexes.items()}
        return xr.Dataset._construct_direct(
            variables | coords | indexed, set(coords), attrs=attrs, indexes=indexes
        )
    except (AttributeError, TypeError):  # xarray does not promise to keep that shortcut
        return xr.Dataset(variables, coords, attrs)
