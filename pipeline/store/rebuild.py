"""Make a lost catalog anew from the groups, which hold all but the versions that wrote them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from modeatlas.pipeline.result.dataset import result_variables
from modeatlas.pipeline.run.blocks import Layout, plan_layout
from modeatlas.pipeline.store.axis_values import is_sampled, on_stored_axes
from modeatlas.pipeline.store.catalog import Catalog, Entry, LostCatalog
from modeatlas.pipeline.store.changes import axes_digest, axes_key, encode_axes, read_axes, stored_settings
from modeatlas.pipeline.store.encoding import METADATA, DamagedFile, decode_json
from modeatlas.pipeline.store.folder import BOOKKEEPING, Folder
from modeatlas.pipeline.store.group import Group, notes_path, staging_path
from modeatlas.pipeline.store.reading import unwatched_dataset
from modeatlas.pipeline.store.skeleton import metadata_digest, read_metadata
from modeatlas.pipeline.store.stored_study import study_of
from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.description import Description

_POINT_VARIABLES = ("count", "reason", "status")


def find_or_rebuild(folder: Folder, note: Callable[[str], None]) -> Catalog | None:
    """As `Catalog.find`, for the holder of the lock. A group that cannot be understood is left alone."""
    try:
        return Catalog.find(folder)
    except LostCatalog as lost:
        catalog, entries = Catalog(folder), {}
        catalog.attrs = {**lost.attrs, **catalog.attrs}
    for name in sorted({*folder.names(), *folder.names(f"{BOOKKEEPING}/studies")} - {BOOKKEEPING}):
        # A group gets its metadata last and loses it first, so one that has it is whole.
        staged = not folder.exists(f"{name}/{METADATA}")
        if not folder.exists(f"{staging_path(name) if staged else name}/{METADATA}"):
            continue
        try:
            entries[name] = _entry(_as_found(folder, name, staged))
        except (DamagedFile, ValueError, LookupError, TypeError) as error:
            note(f"{folder.location}/{name} cannot be read as a study, and is left as it is: {error}")
    catalog.commit(entries)
    note(f"The catalog of {folder.location} was damaged, and has been rebuilt from its studies.")
    return catalog


def _as_found(folder: Folder, name: str, staged: bool) -> Group:
    """The group, with as much of an entry as is needed to open it."""
    path, arrays = staging_path(name) if staged else name, {}
    for array in folder.names(path):
        if (data := folder.read(key := f"{path}/{array}/{METADATA}")) is not None:
            document = decode_json(key, data)
            if document.get("codecs", [])[-1:] == [{"name": "crc32c"}]:  # others are the user's own
                arrays[array] = document
    status, kind = arrays["status"], arrays["kind"]
    *block_shape, mode_chunk = kind["chunk_grid"]["configuration"]["chunk_shape"]
    per_mode = [array for array, d in arrays.items() if d["dimension_names"] == kind["dimension_names"]]
    per_mode = [array for array in per_mode if array != "mode"]
    entry = Entry(
        state="moving" if staged else "ready",
        settings={},
        axes={dim: [] for dim in status["dimension_names"]},
        axes_digest="",
        layout=Layout(tuple(status["shape"]), tuple(block_shape), mode_chunk, None),
        mode_variables={array: _dtype(arrays[array]) for array in per_mode},
        point_variables={array: _dtype(arrays[array]) for array in _POINT_VARIABLES},
        coordinates=[array for array in arrays if array not in (*per_mode, *_POINT_VARIABLES, "mode")],
        metadata_digest="",
        written_by=[],
    )
    return Group(folder, name, entry, staged)


def _dtype(document: dict[str, Any]) -> str:
    return "object" if document["data_type"] == "string" else str(document["data_type"])


def _entry(group: Group) -> Entry:
    ds, found = unwatched_dataset(group), group.entry
    study = study_of(ds, ())
    quantities = [name for name in found.mode_variables if name not in result_variables(study)]
    study = replace(study, quantities=tuple(quantities))
    entry = replace(found, axes={dim: list(axis) for dim, axis in study.axes().items()})
    study = _with_recorded_samples(replace(group, entry=entry), study)
    entry = replace(
        entry,
        settings=stored_settings(study) | Description.read(ds.attrs).settings(),
        axes_digest=axes_digest(study.axes()),
        layout=replace(found.layout, run_axis=plan_layout(study).run_axis),
        mode_variables={n: found.mode_variables[n] for n, v in result_variables(study).items() if v.dims},
        coordinates=[
            name for name in dict.fromkeys([*study.coords, *found.coordinates]) if name in found.coordinates
        ],
        metadata_digest=metadata_digest(read_metadata(group, check=False)),
        quantities=quantities,
    )
    if study.dims and not group.folder.exists(key := axes_key(group.name, entry)):
        group.folder.write(key, encode_axes(study.axes()))
    return entry


def _with_recorded_samples(group: Group, study: Study) -> Study:
    """The attributes keep only so many values of a material function. The record of the axes has them all."""
    for file in group.folder.names(notes_path(group.name)):
        digest = file.removeprefix("axes-").removesuffix(".npz")
        axes = (
            read_axes(replace(group, entry=replace(group.entry, axes_digest=digest)))
            if digest != file
            else None
        )
        if axes and all(
            is_sampled(name) or np.array_equal(values, axes[dim][name])
            for dim, axis in study.axes().items()
            for name, values in axis.items()
        ):
            return on_stored_axes(study, axes)
    return study
