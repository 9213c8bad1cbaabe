"""Open an atlas with xarray."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.encoding import MENDABLE, DamagedFile
from modeatlas.pipeline.store.folder import StorePath, open_folder
from modeatlas.pipeline.store.group import Group, open_group
from modeatlas.solver.errors import InputError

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
    """
    import xarray as xr

    catalog = Catalog.read(open_folder(store, storage_options))
    studies = {name: open_dataset(open_group(catalog, name)) for name in catalog.select()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=catalog.attrs), **studies})


def open_dataset(group: Group) -> "xr.Dataset":
    """A study with its coordinates in memory and its results in Dask arrays, one chunk a block."""
    import xarray as xr

    entry = group.entry
    try:
        try:
            ds = _open(group)
        except ValueError:
            ds = _open_while_resizing(group)
        coords = {name: _in_memory(ds.variables[name]) for name in entry.coordinates}
        results = {name: ds.variables[name] for name in (*entry.mode_variables, *entry.point_variables)}
    except (ValueError, KeyError, FileNotFoundError, DamagedFile) as error:
        raise InputError(
            f"The study [{group.name}] in {group.folder.location} is damaged: {error}. {MENDABLE}"
        ) from error
    return xr.Dataset(results, coords | {"mode": ds.variables["mode"]}, ds.attrs)


def _in_memory(variable: "xr.Variable") -> "xr.Variable":
    """Read here, whatever Dask client is about. Text is held as objects, as `solve` gives it."""
    loaded = variable.to_base_variable().compute(scheduler="synchronous")
    return loaded.astype(object) if loaded.dtype.kind in "TU" else loaded


def _open(group: Group, without: list[str] | None = None) -> "xr.Dataset":
    import xarray as xr

    return xr.open_dataset(
        f"{group.folder.location}/{group.path}",
        engine="zarr",
        chunks={},
        consolidated=False,
        zarr_format=3,
        decode_times=False,
        decode_timedelta=False,
        drop_variables=without,
        storage_options=dict(group.folder.options) or None,
    )


def _open_while_resizing(group: Group) -> "xr.Dataset":
    """Open a group whose arrays disagree on the length of `mode`."""
    import xarray as xr

    names = [*group.entry.mode_variables, "mode"]
    parts = [_open(group, [other for other in names if other != name]) for name in names]
    width = min(part.sizes["mode"] for part in parts)
    variables = {name: v for part in parts for name, v in part.isel(mode=slice(width)).variables.items()}
    return xr.Dataset(variables, attrs=parts[0].attrs)
