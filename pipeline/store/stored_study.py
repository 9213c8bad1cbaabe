"""A study as its group describes it, and whether the coordinates there are the ones that it was given."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from modeatlas.pipeline.result.recover import grid_of, selection_of
from modeatlas.pipeline.store.axis_values import Axes, is_sampled, on_stored_axes
from modeatlas.pipeline.store.catalog import Entry
from modeatlas.pipeline.store.changes import stored_settings
from modeatlas.pipeline.study.definition import Study

if TYPE_CHECKING:
    import xarray as xr

_SAME_COORDINATE = 1e-9  # relative, for one that is computed, perhaps by another machine's libraries


def study_of(ds: "xr.Dataset", quantities: Sequence[str]) -> Study:
    """Raises InputError if the coordinates make no study."""
    grid = grid_of(ds)
    labels = {
        dim: (ds[dim].values, ds[dim].attrs)
        for dim in grid.sizes
        if dim in ds.coords and dim not in grid.parameters
    }
    parameters = {
        name: replace(given, labels={dim: labels[dim] for dim in given.dims if dim in labels})
        for name, given in grid.parameters.items()
    }
    method: Any = ds.attrs.get("method", "auto")
    return Study(replace(grid, parameters=parameters), selection_of(ds), method, tuple(quantities))


def wrong_coordinates(ds: "xr.Dataset", study: Study, entry: Entry, axes: Axes) -> Iterator[str]:
    """Those that differ from the catalog or the record of the axes, or do not follow from them."""
    settings, found = stored_settings(study), study.axes()
    yield from (name for name in study.grid.parameters if settings.get(name) != entry.settings.get(name))
    for dim, axis in axes.items():
        yield from (
            name
            for name in axis
            if not is_sampled(name) and not np.array_equal(axis[name], found[dim].get(name, ()))
        )
    for name, (_, values, _) in on_stored_axes(study, axes).coords.items():
        is_stored_number = name in entry.coordinates and values.dtype.kind in "fc"
        if is_stored_number and not np.allclose(ds[name].values, values, _SAME_COORDINATE, 0, equal_nan=True):
            yield name
