"""From the solver's arrays to the variables, attributes and Dataset of a result."""

import json
from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from modeatlas.pipeline.result.coordinates import (
    Coordinate,
    label_coordinate,
    length_unit,
    plain_values,
    unlisted,
)
from modeatlas.pipeline.result.variables import ResultVariable, variables_of
from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.selection import selection_keywords
from modeatlas.solver.materials.stored import stored_form
from modeatlas.solver.model.modes import Modes
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Points

if TYPE_CHECKING:
    import xarray as xr

CONVENTION = "time factor exp(-iωt): loss is Im ε > 0, and a decaying resonance has Im k < 0"


def result_variables(study: Study) -> dict[str, ResultVariable]:
    """The data variables of a study's result. `status` comes last."""
    return dict(variables_of(study.problem, length_unit(study.grid)))


def mode_coordinate(width: int) -> Coordinate:
    return Coordinate(("mode",), np.arange(width), {"long_name": "mode number", "units": "1"})


def result_arrays(study: Study, points: Points, modes: Modes) -> dict[str, Array]:
    """The values of `result_variables`, each with a leading axis of points."""
    eigenvalue, value = study.problem.eigenvalue, modes.value
    arrays: dict[str, Array] = {eigenvalue: value}
    if eigenvalue == "beta":
        # Part by part: complex division would round twice.
        arrays["neff"] = (np.ascontiguousarray(value).view(float) / points.k[:, None]).view(complex)
    elif eigenvalue == "k":
        with np.errstate(all="ignore"):
            arrays["q_factor"] = np.where(value.imag == 0, np.inf, -0.5 * value.real / value.imag)
    for column, medium in enumerate(study.problem.outer):
        arrays[f"alpha_{medium}"] = modes.alpha[:, :, column]
    return {
        name: arrays[name] if name in arrays else getattr(modes, name) for name in result_variables(study)
    }


def dataset_attrs(study: Study) -> dict[str, Any]:
    """Text attributes which, with the coordinates, let `recover` rebuild every point."""
    grid = study.grid
    attrs = {
        "geometry": study.problem.geometry.name,
        "eigenvalue": study.problem.eigenvalue,
        "method": study.method,
        "selection": json.dumps(selection_keywords(study.selection)),
        "length_unit": length_unit(grid),
        "sign_convention": CONVENTION,
        "inner_media": " ".join(grid.inner_media),
        "parameters": " ".join(grid.parameters),
    }
    if study.problem.eigenvalue == "eps":
        attrs["unknown_medium"] = grid.inner_media[study.problem.unknown_layer]
    if parts := {key: value for key, value in grid.section.description().items() if key != "layers"}:
        attrs["cross_section"] = json.dumps(parts)
    if hidden := unlisted(grid):
        attrs["fixed_values"] = json.dumps(
            {name: plain_values(grid.parameters[name].values) for name in hidden}
        )
    if dispersive := [parameter for parameter in grid.parameters.values() if parameter.materials]:
        uses = {
            p.name: {"coordinate": label_coordinate(p), "labels": {m.name: m._digest for m in p.materials}}
            for p in dispersive
        }
        distinct = {material._digest: material for p in dispersive for material in p.materials}
        definitions = {digest: stored_form(material) for digest, material in distinct.items()}
        attrs["materials"] = json.dumps({"uses": uses, "definitions": definitions})
    return attrs


def build_dataset(study: Study, points: Points, modes: Modes) -> "xr.Dataset":
    """The result of a whole study, in memory."""
    import xarray as xr

    dims, shape = study.dims, study.shape
    arrays = result_arrays(study, points, modes)
    variables = {}
    for name, (extra_dims, dtype, _, attrs) in result_variables(study).items():
        values = arrays[name].astype(dtype, copy=False).reshape(shape + arrays[name].shape[1:])
        own_attrs = {key: copy(value) for key, value in attrs.items()}
        variables[name] = xr.Variable(dims + extra_dims, values, own_attrs, fastpath=True)
    coords = {**study.coords, "mode": mode_coordinate(modes.value.shape[1])}
    writable = {name: (c.dims, c.values.copy(), c.attrs) for name, c in coords.items()}
    return xr.Dataset(variables, writable, dataset_attrs(study))
