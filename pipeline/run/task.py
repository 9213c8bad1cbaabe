"""What a worker does with one block: solve what is left of it, and write its chunks."""

import threading
import time
import traceback
import uuid
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from modeatlas.pipeline.result.dataset import result_arrays
from modeatlas.pipeline.result.quantities import quantity_arrays
from modeatlas.pipeline.run.blocks import Block
from modeatlas.pipeline.run.plan import to_solve
from modeatlas.pipeline.store.attempts import bar_workers, storing
from modeatlas.pipeline.store.catalog import package_versions
from modeatlas.pipeline.store.encoding import DamagedFile, blank, fill_value, padded
from modeatlas.pipeline.store.folder import Folder
from modeatlas.pipeline.store.group import Arrays, Group, assign
from modeatlas.pipeline.store.lock import check_lease
from modeatlas.pipeline.store.survey import StatusTally, tally
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.model.flags import Reason, Status
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Problem
from modeatlas.solver.search.interruption import stop_searches_when


@dataclass(frozen=True)
class Task:
    group: Group
    block: Block
    part: Study  # the block's points
    width: int  # of `mode` in the store, at least
    retry: bool
    timeout: float
    token: str  # of the driver's lease
    release: str  # of the driver


class Written(NamedTuple):
    """The block is done, unless `status` is given: then the driver writes it, having lengthened `mode`."""

    width: int
    status: Array | None
    seconds: float  # of processor time in the solver
    tally: StatusTally
    unadded: str = ""  # why the block lacks the quantities that are being added, if it does


class Failure(NamedTuple):
    reason: Reason
    text: str  # one line, then any traceback


class Stopped(NamedTuple):
    """The fault lies with the store or the worker, so the block stays pending."""

    text: str


Outcome = Written | Failure | Stopped


def release() -> str:
    versions = package_versions()
    return f"modeatlas {versions['modeatlas']} (kernels {versions['kernels']})"


def check_worker(folder: Folder, token: str, drivers_release: str) -> str | None:
    """Why this process cannot work for a driver, if it cannot."""
    if release() != drivers_release:
        return f"it runs {release()}, and the driver {drivers_release}"
    try:
        check_lease(folder, token)
        own = folder.fenced(token)
        own.check_fence()
        own.write(f"{own.fence}/probe-{uuid.uuid4().hex}", b"")  # Windows lets no two replace one file
    except (OSError, ImportError) as error:
        return str(error)
    return None


def run_task(task: Task) -> Outcome:
    group, block = task.group, task.block
    if task.release != release():
        return Stopped(f"A worker runs {release()}, and the driver {task.release}")
    try:
        load_kernels(task.part.problem)
    except Exception as error:
        return Stopped(f"A worker cannot load the solver: {error!r}")
    try:
        stored, wanted = _read_stored(task)
        if stored and not wanted.any() and not group.entry.adding:  # by an attempt whose answer was lost
            return _written(task, stored, 0.0)
        solved = _attempt(lambda: _solve(task, stored, wanted), task.timeout)
        if isinstance(solved, Failure):
            return solved
        arrays, seconds = solved
        with storing(group, block, task.token) as target:
            return _store(replace(task, group=target), arrays, wanted, seconds)
    except OSError as error:
        return Stopped(f"A block of [{group.name}] could not be stored: {error}")


def _store(task: Task, arrays: Arrays, solved: Array, seconds: float) -> Written:
    group, block, written = task.group, task.block, _written(task, arrays, seconds)
    group.write_added(block, arrays)
    if not solved.any():
        return written
    group.write_block(block, arrays)
    if task.retry:
        with suppress(OSError):  # a note is shown only for a block that has failed points
            group.folder.remove(group.failure_key(block))
    if written.width > task.width:
        return written._replace(status=arrays["status"])
    group.write_status(block, arrays["status"])
    return written


def _written(task: Task, arrays: Arrays, seconds: float) -> Written:
    points = tally(task.group, task.block, arrays["status"], arrays["reason"])
    return Written(task.group.width_of(arrays), None, seconds, points)


def record_failure(task: Task, failure: Failure) -> Written:
    """Mark the block's pending points as failed. Those that hold results from before keep them."""
    group, block = task.group, task.block
    bar_workers(group, block)
    stored, _ = _read_stored(replace(task, group=group.certain()))
    arrays, failed = stored or group.blank_block(block), group.blank_block(block)
    unadded = failure.text.partition("\n")[0] if stored and group.entry.adding else ""
    lost = (arrays["status"] == Status.PENDING) | (arrays["reason"] >= Reason.BLOCK_RAISED)
    group.folder.write(group.failure_key(block), failure.text.encode(errors="replace"))
    if not lost.any():
        return _written(task, arrays, 0.0)._replace(unadded=unadded)
    failed["status"][...], failed["reason"][...] = Status.FAILED, failure.reason
    assign(arrays, (lost,), {name: values[lost] for name, values in failed.items()})
    if not stored:
        added = {name: blank((*lost.shape, 1), group.entry.dtype(name)) for name in group.entry.adding}
        group.write_added(block, arrays | added)
    group.write_block(block, arrays)
    return _written(task, arrays, 0.0)._replace(status=arrays["status"], unadded=unadded)


def load_kernels(problem: Problem, announce: Callable[[str], None] | None = None) -> None:
    from modeatlas.solver.engine.solving import compile_kernels  # numba is slow to import

    compile_kernels(problem, announce)


def _read_stored(task: Task) -> tuple[Arrays | None, Array]:
    """What the block holds, if anything, and which of its points to solve."""
    group, status = task.group, task.group.read_status(task.block)
    if status.any():
        with suppress(DamagedFile):
            return group.read_block(task.block), to_solve(status, task.retry)
        check_lease(group.folder, task.token)
        with suppress(DamagedFile):
            return group.certain().read_block(task.block), to_solve(status, task.retry)
        group.erase_block(task.block)
    return None, np.ones(status.shape, bool)


def _solve(task: Task, stored: Arrays | None, wanted: Array) -> tuple[Arrays, float]:
    started, part = time.thread_time(), task.part
    if stored is None or wanted.all():
        arrays, kept = solve_block(part), {}
    else:
        kept = {name: stored[name] for name in task.group.entry.quantities}
        arrays = {name: values for name, values in stored.items() if name not in kept}
        if wanted.any():
            rows = _in_runs(wanted, task.group.layout.run_axis)
            assign(arrays, np.unravel_index(rows, part.shape), solve_block(part, rows))
    return arrays | _quantities(part, arrays, kept, wanted), time.thread_time() - started


def _in_runs(wanted: Array, run_axis: int | None) -> Array:
    """The points that are left form no grid, so list their rows in runs along the fine axis."""
    numbers = np.arange(wanted.size).reshape(wanted.shape)
    if run_axis is not None:
        numbers, wanted = np.moveaxis(numbers, run_axis, -1), np.moveaxis(wanted, run_axis, -1)
    return np.asarray(numbers[wanted])


def _quantities(part: Study, arrays: Arrays, kept: Arrays, solved: Array) -> Arrays:
    """Those that are `kept` are computed only at the points that were just `solved`."""
    found = quantity_arrays(
        replace(part, quantities=tuple(q for q in part.quantities if q not in kept)), arrays
    )
    if not kept or not solved.any():
        return found | kept
    fresh = {
        name: np.where(solved[..., None] if a.ndim > solved.ndim else solved, a, fill_value(a.dtype))
        for name, a in arrays.items()
    }
    for name, values in quantity_arrays(replace(part, quantities=tuple(kept)), fresh).items():
        found[name] = np.where(solved[..., None], values, padded(kept[name], values.shape))
    return found


def solve_block(part: Study, rows: Array | None = None) -> Arrays:
    """The results of a block in its shape, or of some rows of the flattened block in a list."""
    from modeatlas.solver.engine.solving import find_modes

    points, shape = (part.points(), part.shape) if rows is None else (part.points()[rows], rows.shape)
    modes = find_modes(part.problem, points, part.selection, method=part.method, shape=shape)
    return {name: a.reshape(shape + a.shape[1:]) for name, a in result_arrays(part, points, modes).items()}


def _attempt(work: Callable[[], tuple[Arrays, float]], timeout: float) -> tuple[Arrays, float] | Failure:
    """The work runs in a thread that can be left behind. Its searches then stop."""
    future: Future[tuple[Arrays, float] | Failure] = Future()
    left_behind = threading.Event()

    def run() -> None:
        stop_searches_when(left_behind)
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_result(_raised(error))

    try:
        threading.Thread(target=run, daemon=True).start()
        if wait([future], min(timeout, threading.TIMEOUT_MAX)).done:
            return future.result()
    finally:
        left_behind.set()
    return Failure(Reason.BLOCK_TIMED_OUT, f"No answer within {timeout:g} s; --timeout allows longer.")


def _raised(error: BaseException) -> Failure:
    line = " ".join(f"{type(error).__name__}: {error}".split())
    return Failure(Reason.BLOCK_RAISED, f"{line}\n\n" + "".join(traceback.format_exception(error)))
