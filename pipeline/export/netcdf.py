"""netCDF-4, with the dimensions and attributes of the store."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from modeatlas.pipeline.export.parts import PART_NAMES, OnBlock, real_parts, stored_blocks
from modeatlas.pipeline.export.sink import Sink, write_shielded
from modeatlas.pipeline.store.encoding import fill_value
from modeatlas.pipeline.store.group import Group
from modeatlas.pipeline.store.reading import open_dataset
from modeatlas.pipeline.store.watch import StudyChanged
from modeatlas.solver.model.parameters import Array


def write_netcdf(groups: Sequence[Group], path: Path, on_block: OnBlock) -> None:
    """A single study fills the root, where every reader looks. Several get a group each."""
    import h5netcdf

    def write(sink: Sink) -> None:
        def after_block(status: Array) -> None:
            sink.raise_fault()
            on_block(status)

        # Chunks are written whole and once, so a cache for each variable would only hold memory.
        with h5netcdf.File(sink, "w", rdcc_nbytes=0) as file:
            for group in groups:
                _write_study(group, file if len(groups) == 1 else file.create_group(group.name), after_block)

    write_shielded(path, write)


def _write_study(group: Group, target: Any, on_block: OnBlock) -> None:
    ds, layout = open_dataset(group), group.layout
    target.dimensions = dict(ds["kind"].sizes)
    auxiliary = []
    for name, coordinate in ds.coords.items():
        for suffix, variable in _create(target, str(name), coordinate, coordinate.values).items():
            variable[...] = real_parts(coordinate.values)[suffix]
            if f"{name}{suffix}" not in ds.dims:
                auxiliary.append(f"{name}{suffix}")
    target.attrs.update(ds.attrs | {"study": group.name, "coordinates": " ".join(auxiliary)})

    width, variables = ds.sizes["mode"], {}
    for name, result in ds.data_vars.items():
        chunks = (*layout.block_shape, min(layout.mode_chunk, width))[: result.ndim]
        storage = {"chunks": chunks, "compression": "gzip", "compression_opts": 1, "shuffle": True}
        # netCDF allows no filter on text.
        variables[name] = _create(
            target,
            str(name),
            result,
            np.empty(0, result.dtype),
            storage if chunks and result.dtype != object else {},
        )
    for slices, arrays in stored_blocks(group, on_block):
        if group.width_of(arrays) > width:  # a run has found them since the file was laid out
            raise StudyChanged(group, "has gained longer lists of modes")
        for name, values in arrays.items():
            place = (*slices, *map(slice, values.shape[len(slices) :]))
            for suffix, part in real_parts(values).items():
                variables[name][suffix][place] = part


def _create(
    target: Any, name: str, source: Any, like: Array, storage: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The variable for each real part of `source`."""
    import h5py

    created = {}
    for suffix, part in real_parts(like).items():
        dtype = h5py.string_dtype() if part.dtype.kind in "OTU" else part.dtype
        # Integers get no fill value, which xarray would answer by turning them into floats.
        fill = fill_value(part.dtype) if part.dtype.kind == "f" and storage is not None else None
        variable = target.create_variable(
            name + suffix, source.dims, dtype, fillvalue=fill, **(storage or {})
        )
        attrs = dict(source.attrs)
        if suffix:
            attrs["long_name"] = f"{PART_NAMES[suffix]} of the {attrs['long_name']}"
        if "flag_values" in attrs:
            attrs["flag_values"] = np.array(attrs["flag_values"], dtype)
        variable.attrs.update(attrs)
        created[suffix] = variable
    return created
