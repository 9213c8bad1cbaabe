"""Open an atlas with xarray."""

import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from modeatlas.pipeline.result.provenance import with_provenance
from modeatlas.pipeline.run.blocks import Layout
from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.encoding import (
    MENDABLE,
    METADATA,
    DamagedFile,
    blank,
    decode_chunk,
)
from modeatlas.pipeline.store.folder import StorePath, open_folder
from modeatlas.pipeline.store.group import Group, open_group
from modeatlas.pipeline.store.skeleton import checksum_key, read_metadata
from modeatlas.pipeline.store.spelling import lookalikes
from modeatlas.pipeline.store.watch import StudyChanged, Watch
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.parameters import Array

if TYPE_CHECKING:
    import xarray as xr


def open_atlas(store: StorePath, *, storage_options: Mapping[str, Any] | None = None) -> "xr.DataTree":
    """Open an atlas lazily, finished or not.

    Parameters
    ----------
    store
        A path, or an fsspec URL such as "s3://bucket/atlas.zarr".
    storage_options
        Passed to fsspec, for a URL.

    Returns
    -------
    xarray.DataTree
        One child a study; `tree[name].to_dataset()` is the Dataset that `sweep` returned.
        Its values are read when they are needed. If the study has by then been overwritten by
        another or has grown, that raises a ValueError: open it again.

    Examples
    --------
    >>> import tempfile
    >>> import modeatlas as ma
    >>> film = ma.Slab(thickness=1.0, eps_film=12)
    >>> with tempfile.TemporaryDirectory() as store:
    ...     _ = ma.sweep(film, k=[1, 2], modes="guided", store=store, workers=0, progress=False)
    ...     print(ma.open_atlas(store)["study"]["count"].sel(polarization="TE").values)
    [2 3]
    """
    import xarray as xr

    catalog = Catalog.read(open_folder(store, storage_options))
    studies = {name: open_result(open_group(catalog, name)) for name in catalog.select()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=catalog.attrs), **studies})


def open_result(group: Group) -> "xr.Dataset":
    """A study as `solve` would give it, but lazy."""
    return with_provenance(open_dataset(group), with_checksum=group.folder.exists(checksum_key(group)))


def open_dataset(group: Group) -> "xr.Dataset":
    """A study with its coordinates in memory and its results in Dask arrays, one chunk a block."""
    with _as_input_error(group), Watch(group).reading():
        return unwatched_dataset(group)


def unwatched_dataset(group: Group) -> "xr.Dataset":
    """Opening it does not consult the catalog."""
    import xarray as xr

    entry = group.entry
    try:
        # A copy to a disk that ignores case leaves one array's files under two names.
        documents = read_metadata(group, check=bool(lookalikes(entry.arrays)))
        arrays = {name: documents[f"{name}/{METADATA}"] for name in entry.arrays}
        # Where a resize was cut short, no finished point needs more than the least.
        width = min(arrays[name]["shape"][-1] for name in (*entry.mode_variables, "mode"))
        values = {name: _coordinate(group, name, arrays[name]) for name in entry.coordinates}
        values["mode"] = np.arange(width)
        values |= {
            name: _lazy(group, name, width) for name in (*entry.mode_variables, *entry.point_variables)
        }
        variables = {
            name: xr.Variable(array.get("dimension_names") or (), values[name], array["attributes"])
            for name, array in arrays.items()
        }
        coords = {name: variables.pop(name) for name in (*entry.coordinates, "mode")}
        attrs = {
            key: value for key, value in documents[METADATA]["attributes"].items() if key != "coordinates"
        }
        return xr.Dataset(variables, coords, attrs)
    except (ValueError, KeyError, TypeError, IndexError, DamagedFile) as error:
        raise _damaged(group, error) from error


def _coordinate(group: Group, name: str, document: dict[str, Any]) -> Array:
    """Text is held as objects, as `solve` gives it."""
    dtype = np.dtype(object if document["data_type"] == "string" else document["data_type"])
    chunk_shape = tuple(document["chunk_grid"]["configuration"]["chunk_shape"])
    chunks = Layout(tuple(document["shape"]), chunk_shape, 1, None)
    values, keys = np.empty(chunks.shape, dtype), [group.key(name, position) for position in chunks]
    for position, key, data in zip(chunks, keys, group.folder.read_many(keys), strict=True):
        chunk = decode_chunk(key, data, chunk_shape, dtype)
        values[chunks.slices(position)] = chunk[tuple(map(slice, chunks.extent(position)))]
    return values


def _lazy(group: Group, name: str, width: int) -> Array:
    import dask.array as da

    layout, dtype, per_mode = group.layout, group.entry.dtype(name), name in group.entry.mode_variables
    shape, steps = layout.shape + (width,) * per_mode, layout.block_shape + (layout.mode_chunk,) * per_mode
    lazy: Array = da.map_blocks(
        _ChunkReader(group, name, width),
        chunks=da.core.normalize_chunks(steps, shape),
        meta=np.empty((0,) * len(shape), dtype),
        dtype=dtype,
        name=f"{name}-{uuid.uuid4().hex}",  # Dask takes arrays of one name for equal, whatever run wrote them
    )
    return lazy


class _ChunkReader:
    """Gives a chunk of the study that was opened, or refuses: the store may have changed since."""

    def __init__(self, group: Group, name: str, width: int) -> None:
        self.group, self.name, self.width = group, name, width
        self._watch = Watch(group)

    def __call__(self, block_id: tuple[int, ...] = ()) -> Array:
        with _as_input_error(self.group), self._watch.reading():
            return self._read(block_id)

    def _read(self, position: tuple[int, ...]) -> Array:
        group, layout = self.group, self.group.layout
        block, piece = position[: len(layout.shape)], position[len(layout.shape) :]
        first = piece[0] * layout.mode_chunk if piece else 0
        shape = layout.extent(block) + (min(layout.mode_chunk, self.width - first),) * len(piece)
        status = group.folder.read(group.key("status", block))
        if not status:
            return blank(shape, group.entry.dtype(self.name))
        count, data = group.folder.read_many([group.key("count", block), group.key(self.name, position)])
        longest = group.width_of({"count": group.decode("count", block, count)})
        if longest > self.width:
            raise StudyChanged(group, "has gained longer lists of modes")
        if first >= longest:
            return blank(shape, group.entry.dtype(self.name))
        return np.array(
            group.decode(self.name, position, data)[tuple(map(slice, shape))], group.entry.dtype(self.name)
        )


@contextmanager
def _as_input_error(group: Group) -> Iterator[None]:
    try:
        yield
    except StudyChanged as change:
        raise InputError(
            f"{change.what} since this Dataset was opened. Open it again with open_atlas. "
            "To keep results through such a change, call .load() before it."
        ) from None
    except DamagedFile as damage:
        raise _damaged(group, damage) from None


def _damaged(group: Group, fault: Exception) -> InputError:
    return InputError(f"The study [{group.name}] in {group.folder.location} is damaged: {fault}. {MENDABLE}")
