"""Join the pipeline to a source of workers."""

import atexit
import gc
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from math import prod
from numbers import Real

import numpy as np

from modeatlas.cluster.local import granted_cores, local_pool
from modeatlas.cluster.pool import ClusterError, Pool
from modeatlas.pipeline.progress import duration
from modeatlas.pipeline.run.driver import Options, Report, fill_store
from modeatlas.pipeline.run.executors import Executor, InProcess, OnDask
from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.encoding import MENDABLE, DamagedFile
from modeatlas.pipeline.store.folder import Folder, StorePath, open_folder
from modeatlas.pipeline.store.group import Group, open_group
from modeatlas.pipeline.study import unseen
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.values import read_integer
from modeatlas.solver.model.parameters import Array
from modeatlas.workflows.display import ProgressDisplay, counted, describe_surveys
from modeatlas.workflows.signals import ending_in_order

MAX_WORKERS = 1_024
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
# For modes behind the cut, about so many points are read back, from at least and at most so many blocks.
_POINTS_LOOKED_AT, _BLOCKS_LOOKED_AT = 50_000, (3, 64)
RESUMABLE = "Finished blocks are kept, and the same command without --overwrite goes on from there."

PoolOpener = Callable[[], AbstractContextManager[Pool]]
# A number of local processes (None: one a core, 0: this process), a pool, or a function that opens one.
Workers = int | None | Pool | PoolOpener


def run_studies(
    studies: Mapping[str, Study],
    store: StorePath,
    workers: Workers = None,
    *,
    overwrite: bool = False,
    retry: bool = False,
    timeout: float | None = None,
) -> bool:
    """Run or resume studies, showing progress and a closing summary. Returns whether all is complete."""
    started = time.monotonic()
    with ending_in_order(RESUMABLE):
        report = fill(studies, open_folder(store), workers, Options(overwrite, retry, timeout), progress=True)
    print(describe_surveys(report.surveys))
    total = sum(found.points.total() for found in report.surveys.values())
    lacking = sum(found.lacking for found in report.surveys.values())
    work = f"Solved {counted(report.solved, 'point')} in {duration(time.monotonic() - started)}"
    if report.solved < total:
        work += f"; {total - report.solved:,} came from the atlas"
    verdict = f"{counted(lacking, 'point')} not complete" if lacking else "every point is complete"
    print(f"{work}. {store}: {verdict}.")
    if report.others:
        print(f"Also in the atlas, and left as they were: {', '.join(report.others)}.")
    return not lacking


def fill(
    studies: Mapping[str, Study], folder: Folder, workers: Workers, options: Options, *, progress: bool
) -> Report:
    timeout = options.timeout
    if timeout is not None and not (isinstance(timeout, Real) and timeout > 0):
        raise refusal("timeout", timeout, "must be a number of seconds above 0", "3600")
    source = workers if callable(workers) or isinstance(workers, Pool) else local_workers(workers)

    @contextmanager
    def start_workers(blocks: int) -> Iterator[Executor]:
        if source == 0:
            yield InProcess()
            return
        with as_input_error(), _open_pool(source, blocks) as pool:
            yield OnDask(pool.client, pool.tend, pool.patience, display.note)

    with ProgressDisplay(progress) as display:
        try:
            report = fill_store(studies, folder, start_workers, options, display)
            _note_lost_modes(studies, folder, report)
            return report
        except DamagedFile as damage:
            raise OSError(f"{damage}. {MENDABLE}") from None
        except OSError as error:
            raise OSError(f"{str(error).rstrip('.')}. {RESUMABLE}") from error


def _note_lost_modes(studies: Mapping[str, Study], folder: Folder, report: Report) -> None:
    """Look for modes behind the cut, from a sample of each finished study's blocks."""
    catalog = Catalog.read(folder)
    for name, study in studies.items():
        if unseen.may_hide_modes(study) and not report.surveys[name].lacking:
            with suppress(DamagedFile):  # which `verify` reports
                unseen.note_lost_modes(study, *_sampled_lists(open_group(catalog, name)))


def _sampled_lists(group: Group) -> tuple[Array, Array]:
    """The numbers of some blocks' complete points, in C order over the study, and their lists of neff."""
    layout, rows, lists = group.layout, [], []
    most = int(np.clip(_POINTS_LOOKED_AT // prod(layout.block_shape), *_BLOCKS_LOOKED_AT))
    for number in unseen.spread_over(len(layout), most):
        block = tuple(map(int, np.unravel_index(number, layout.counts)))
        arrays = group.read_block(block)
        within, neff = unseen.complete_lists(arrays["status"], arrays["neff"])
        numbers = np.ravel_multi_index(np.ogrid[layout.slices(block)], layout.shape) if block else 0
        rows.append(np.ravel(numbers)[within])
        lists.append(neff)
    width = max(neff.shape[1] for neff in lists)
    padded = [np.pad(neff, ((0, 0), (0, width - neff.shape[1])), constant_values=np.nan) for neff in lists]
    return np.concatenate(rows), np.concatenate(padded)


def _open_pool(source: int | Pool | PoolOpener, blocks: int) -> AbstractContextManager[Pool]:
    if isinstance(source, Pool):
        return nullcontext(source)
    return _own_pool(min(source, blocks)) if isinstance(source, int) else source()


@contextmanager
def _own_pool(workers: int) -> Iterator[Pool]:
    with local_pool(workers) as pool:
        pool.client.run(collect_seldom, on_error="ignore")
        yield pool


def collect_seldom() -> None:
    """Spare a process the second that Python spends on searching numba's and Dask's objects for garbage.

    It is spent while they load, and at exit. Only for processes of our own: a user's is left as it is.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def local_workers(workers: int | None) -> int:
    return granted_cores() if workers is None else read_integer("workers", workers, range(MAX_WORKERS + 1))


@contextmanager
def as_input_error() -> Iterator[None]:
    """The cluster package knows nothing of the solver, so its refusals have a class of their own."""
    try:
        yield
    except ClusterError as error:
        raise InputError(str(error)) from None
