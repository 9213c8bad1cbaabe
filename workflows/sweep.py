"""`sweep`: a study of any size, solved on Dask and streamed to a store."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from inspect import signature
from typing import TYPE_CHECKING, Any

from modeatlas.cluster.pool import Pool
from modeatlas.pipeline.run.driver import Options
from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.folder import StorePath, open_folder
from modeatlas.pipeline.store.group import open_group
from modeatlas.pipeline.store.reading import open_result
from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.naming import check_study_name
from modeatlas.solver.errors import check_keys, refusal
from modeatlas.solver.model.parameters import Numbers
from modeatlas.solver.model.structure import Structure
from modeatlas.workflows.running import Workers, fill

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def sweep(
    structure: Structure,
    *,
    store: StorePath,
    name: str = "study",
    eigenvalue: str = "beta",
    k: Numbers = None,
    wavelength: Numbers = None,
    beta: Numbers = None,
    neff: Numbers = None,
    order: Numbers = None,
    polarization: str | Sequence[str] | None = None,
    modes: int | str | None = None,
    window: Mapping[str, Any] | None = None,
    sheet: str | Mapping[str, str] | None = None,
    method: str = "auto",
    quantities: Sequence[str] | None = None,
    workers: int | None = None,
    client: Client | None = None,
    overwrite: bool = False,
    retry: bool = False,
    timeout: float | None = None,
    progress: bool = True,
    storage_options: Mapping[str, Any] | None = None,
    **unknown: Any,
) -> xr.Dataset:
    """Find the modes of a structure on Dask, writing them to a Zarr store as they come.

    Points that the store already holds are not solved again, so the same call resumes an interrupted
    sweep, and one with more axis values solves only those.

    Parameters
    ----------
    structure
        A `Fiber`, `Slab` or `Sphere`.
    store
        A path, or an fsspec URL such as "s3://bucket/atlas.zarr".
    name
        The study's group in the store.
    eigenvalue, k, wavelength, beta, neff, order, polarization, modes, window, sheet, method
        As for `solve`. A sequence becomes a dimension.
    quantities
        As for `solve`. The workers compute them, and adding one to a finished study solves nothing again.
    workers
        How many processes to start: by default one for each core granted; 0 works in this process.
    client
        A `distributed.Client` to use in place of `workers`. It is left open.
    overwrite
        Discard what the store holds under `name`.
    retry
        Solve failed and incomplete points again.
    timeout
        Seconds after which a block counts as hung: by default 600, or more for costly blocks.
    progress
        Show notes and a progress bar on standard error.
    storage_options
        Passed to fsspec, for a URL.

    Returns
    -------
    xarray.Dataset
        The Dataset of `solve`, read lazily from the store.

    Raises
    ------
    InputError
        For bad input, or a study that differs from the stored one, before anything is written.
    OSError
        If the disk or the cluster stops the run. Finished blocks are kept.

    Examples
    --------
    >>> import tempfile
    >>> import modeatlas as ma
    >>> film = ma.Slab(thickness=[0.5, 1, 2], n_film=2)
    >>> with tempfile.TemporaryDirectory() as store:
    ...     ds = ma.sweep(film, store=store, k=3, modes="guided", workers=0, progress=False)
    ...     print(ds["count"].sel(polarization="TE").values)
    [1 2 4]
    """
    check_study_name(name)
    if not unknown.keys() & getattr(structure, "__dataclass_fields__", {}).keys():  # `build` explains those
        check_keys(unknown, [key for key in signature(sweep).parameters if key != "unknown"], "sweep")
    folder, source = open_folder(store, storage_options), _source(workers, client)
    study = Study.build(
        structure,
        eigenvalue=eigenvalue,
        k=k,
        wavelength=wavelength,
        beta=beta,
        neff=neff,
        order=order,
        polarization=polarization,
        modes=modes,
        window=window,
        sheet=sheet,
        method=method,
        quantities=quantities,
        **unknown,
    )
    report = fill({name: study}, folder, source, Options(overwrite, retry, timeout), progress=progress)
    if notes := report.surveys[name].notes:
        warnings.warn(f"Some blocks failed, and retry=True runs them again: {notes[0]}", stacklevel=2)
    return open_result(open_group(Catalog.read(folder), name))


def _source(workers: int | None, client: Client | None) -> Workers:
    if client is None:
        return workers
    from distributed import Client

    if workers is not None:
        raise refusal("workers", workers, "client is given too, and brings its own workers; keep one of them")
    if not isinstance(client, Client) or client.asynchronous or client.status != "running":
        raise refusal(
            "client", client, "must be an open, blocking Dask client", 'Client("tcp://10.0.0.5:8786")'
        )
    return Pool(client)
