"""All of a study's group that is known before anything is solved: its entry, metadata and coordinates."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from modeatlas.pipeline.result.dataset import dataset_attrs, mode_coordinate, result_variables
from modeatlas.pipeline.result.provenance import CHECKSUM_ATTRS, MEDIA_CHECKSUM, media_checksum
from modeatlas.pipeline.run.blocks import Layout, tile
from modeatlas.pipeline.store.catalog import Entry, package_versions
from modeatlas.pipeline.store.changes import axes_digest, axes_key, encode_axes, stored_settings
from modeatlas.pipeline.store.encoding import (
    METADATA,
    DamagedFile,
    array_metadata,
    chunk_key,
    decode_json,
    encode_chunk,
    encode_json,
    group_metadata,
    short_digest,
)
from modeatlas.pipeline.store.group import Group
from modeatlas.pipeline.study.definition import Study

_COORDINATE_CHUNK = 500_000
# The one chunk of `mode` is full, and longer than any list, so a resize leaves it alone.
MODE_NUMBERS = 2**16


def new_entry(study: Study, layout: Layout, stored: Entry | None = None) -> Entry:
    """A study that is `stored` keeps the variables that it has, whatever a new one would get."""
    variables, axes = result_variables(study), study.axes()
    if stored:
        variables = {name: variables[name] for name in (*stored.mode_variables, *stored.point_variables)}
    return Entry(
        state="ready",
        settings=stored_settings(study),
        axes={dim: list(arrays) for dim, arrays in axes.items()},
        axes_digest=axes_digest(axes),
        layout=layout,
        mode_variables={name: v.dtype.name for name, v in variables.items() if v.dims},
        point_variables={name: v.dtype.name for name, v in variables.items() if not v.dims},
        coordinates=list(study.coords),
        metadata_digest=metadata_digest(_metadata(study, layout, 1, variables)),
        written_by=[package_versions()],
        quantities=[name for name in study.quantities if name in variables],
    )


def write_skeleton(group: Group, study: Study, longest: int = 1) -> None:
    """Write, or write again, everything but the results. The group opens only once this is done."""
    folder, durable, width = group.folder, group.staged, group.room_for(longest)
    if study.dims:
        folder.write(axes_key(group.name, group.entry), encode_axes(study.axes()), durable=durable)
    files = {group.key("mode", (0,)): encode_chunk(np.arange(MODE_NUMBERS, dtype=np.int64), (MODE_NUMBERS,))}
    for name, (_, values, _) in study.coords.items():
        chunks = coordinate_chunks(values.shape)
        for position in chunks:
            part = np.asarray(values[chunks.slices(position)], values.dtype)
            files[chunk_key(f"{group.path}/{name}", position)] = encode_chunk(part, chunks.block_shape)
            if len(chunks) > 1:
                folder.write_many(files, durable=durable)
                files = {}
    metadata = _metadata(study, group.layout, width, group.entry.arrays)
    documents = {f"{group.path}/{key}": encode_json(document) for key, document in metadata.items()}
    if checksum := checksum_metadata(group, study.coords, metadata[METADATA]["attributes"]):
        documents[checksum_key(group)] = checksum
    root = f"{group.path}/{METADATA}"
    last = documents.pop(root)
    folder.write_many(files | documents, durable=durable)
    folder.write(root, last, durable=durable)


def checksum_key(group: Group) -> str:
    return f"{group.path}/{MEDIA_CHECKSUM}/{METADATA}"


def checksum_metadata(group: Group, coords: Mapping[Any, Any], attrs: Mapping[Any, Any]) -> bytes | None:
    """`media_checksum` is the same at every point, so it is the fill value of an array without chunks.

    The catalog does not list it, and so earlier releases pass it by.
    """
    dims, layout = list(group.entry.axes), group.layout
    if (number := media_checksum(coords, attrs, dims)) is None:
        return None
    document = array_metadata(dims, layout.shape, layout.block_shape, np.dtype(np.int32), CHECKSUM_ATTRS)
    return encode_json(document | {"fill_value": number, "codecs": document["codecs"][:1]})


def coordinate_chunks(shape: tuple[int, ...]) -> Layout:
    return Layout(shape, tile(shape, _COORDINATE_CHUNK, reversed(range(len(shape)))), 1, None)


def metadata_keys(entry: Entry) -> list[str]:
    return [METADATA, *(f"{name}/{METADATA}" for name in entry.arrays)]


def read_metadata(group: Group, *, check: bool) -> dict[str, dict[str, Any]]:
    """The group's documents, by their key within it. Raises DamagedFile."""
    names = metadata_keys(group.entry)
    keys = [f"{group.path}/{name}" for name in names]
    documents = dict(zip(names, map(decode_json, keys, group.folder.read_many(keys)), strict=True))
    if check and metadata_digest(documents) != group.entry.metadata_digest:
        raise DamagedFile(f"The metadata of {group.path}", "does not match its checksum")
    return documents


def metadata_digest(documents: Mapping[str, dict[str, Any]]) -> str:
    """A checksum of a group's metadata, leaving out the length of `mode`, which grows during a run."""
    return short_digest(
        encode_json(d | {"shape": d["shape"][:-1]} if "mode" in d.get("dimension_names", ()) else d)
        for _, d in sorted(documents.items())
    )


def result_metadata(study: Study, layout: Layout, width: int) -> dict[str, dict[str, Any]]:
    arrays = {}
    for name, (extra, dtype, _, attrs) in result_variables(study).items():
        shape = study.shape + (width,) * len(extra)
        chunk_shape = layout.block_shape + (layout.mode_chunk,) * len(extra)
        arrays[name] = array_metadata(study.dims + extra, shape, chunk_shape, dtype, attrs, pack_text=True)
    return arrays


def _metadata(study: Study, layout: Layout, width: int, kept: Container[str]) -> dict[str, dict[str, Any]]:
    arrays = {
        name: document for name, document in result_metadata(study, layout, width).items() if name in kept
    }
    for name, (dims, values, attrs) in study.coords.items():
        chunk_shape = coordinate_chunks(values.shape).block_shape
        arrays[name] = array_metadata(dims, values.shape, chunk_shape, values.dtype, attrs)
    mode = mode_coordinate(width)
    arrays["mode"] = array_metadata(mode.dims, (width,), (MODE_NUMBERS,), np.dtype(np.int64), mode.attrs)

    attrs = dataset_attrs(study)
    # CF's list of the variables that are coordinates. It is split at spaces, so such names stay variables.
    if others := [name for name in study.coords if name not in study.dims and " " not in name]:
        attrs["coordinates"] = " ".join(others)
    return {METADATA: group_metadata(attrs)} | {f"{name}/{METADATA}": d for name, d in arrays.items()}
