"""Where tasks run: in the driver's own process, or on the workers of a Dask client."""

import queue
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection
from concurrent import futures
from contextlib import suppress
from itertools import count
from typing import TYPE_CHECKING, Protocol

from modeatlas.pipeline.run.paused import PausedWorkers
from modeatlas.pipeline.run.task import Failure, Outcome, Stopped, Task, check_worker, release, run_task
from modeatlas.pipeline.store.folder import Folder
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.flags import Reason

if TYPE_CHECKING:
    from distributed import Client, Future

_POLL_SECONDS = 1.0
_QUIET_SECONDS = 5.0  # without workers, before the user is told
_MAX_LISTED_WORKERS = 3
_SPARE_SECONDS = 900.0  # beyond a block's timeout, for compiling the kernels and for the store


class Executor(Protocol):
    @property
    def window(self) -> int:
        """How many tasks to keep under way."""

    def check_workers(self, folder: Folder, token: str, blocks: int) -> None:
        """Raise InputError if some worker cannot do this run's tasks."""

    def submit(self, task: Task) -> None: ...

    def collect(self, blocks_left: int) -> tuple[Task, Outcome] | None:
        """Any one task that has ended, or None after a short wait."""

    def cancel(self) -> None: ...


class InProcess:
    window = 1

    def check_workers(self, folder: Folder, token: str, blocks: int) -> None:
        """The driver is its own worker."""

    def submit(self, task: Task) -> None:
        self._task = task

    def collect(self, blocks_left: int) -> tuple[Task, Outcome]:
        return self._task, run_task(self._task)

    def cancel(self) -> None:
        """A task runs only while it is being collected."""


class OnDask:
    """`tend` is told now and then how many blocks are left, so that a cluster can follow the demand.

    The run is given up after `patience` seconds without any worker.
    """

    def __init__(
        self, client: "Client", tend: Callable[[int], None], patience: float, note: Callable[[str], None]
    ) -> None:
        self._client, self._tend, self._patience, self._note = client, tend, patience, note
        self._tasks: dict[Future, Task] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._numbers = count()
        self._threads = 0
        self._paused = PausedWorkers(client, note)
        self._polled, self._staffed, self._told = -_POLL_SECONDS, time.monotonic(), False

    @property
    def window(self) -> int:
        # One task running on each thread and one waiting, so that no worker waits for the driver.
        return 2 * self._threads + 1

    def check_workers(self, folder: Folder, token: str, blocks: int) -> None:
        self._poll(blocks)
        while not self._threads:
            time.sleep(_POLL_SECONDS / 5)
            self._poll(blocks)
        answers = self._client.run(check_worker, folder, token, release(), on_error="return")
        faults = defaultdict(list)
        for address, answer in answers.items():
            # An OSError says that the worker has just left, which the run survives.
            if answer and not isinstance(answer, OSError):
                faults[answer if isinstance(answer, str) else f"it cannot load modeatlas: {answer!r}"].append(
                    address
                )
        if faults:
            lines = "".join(f"  {_listed(addresses)}: {fault}\n" for fault, addresses in faults.items())
            raise InputError(
                f"Some workers cannot take part:\n{lines}Every worker needs this release of modeatlas, and "
                "the atlas at the same path: use a shared file system or a URL."
            )

    def submit(self, task: Task) -> None:
        self._check_connected()
        key = (f"modeatlas-{task.token}", next(self._numbers))
        future = self._client.submit(_run_on_worker, task, key=key)
        self._tasks[future] = task
        future.add_done_callback(self._finished.put)

    def collect(self, blocks_left: int) -> tuple[Task, Outcome] | None:
        self._poll(blocks_left)
        self._paused.check(self._submit_again)
        try:
            future = self._finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None
        if (task := self._tasks.pop(future, None)) is None:  # taken back from a paused worker
            return None
        self._paused.note_progress()
        try:
            return task, self._outcome(future)
        finally:
            future.release()

    def _submit_again(self, keys: Collection[object]) -> None:
        for future in [future for future in self._tasks if future.key in keys]:
            task = self._tasks.pop(future)
            future.cancel()
            self.submit(task)

    def _outcome(self, future: "Future") -> Outcome:
        from distributed import KilledWorker

        try:
            address, outcome = self._result(future)
        except KilledWorker:
            return Failure(Reason.WORKER_DIED, "The worker died, perhaps for lack of memory.")
        except futures.CancelledError:
            raise ConnectionError("The scheduler was lost, or it cancelled the work") from None
        except Exception as error:
            # The task catches what the solver raises, so this is no fault of the block.
            return Stopped(f"The cluster could not run a task: {error!r}")
        if isinstance(outcome, Failure) and outcome.reason == Reason.BLOCK_TIMED_OUT:
            # Only a new process gets the core back. A worker without a nanny cannot have one.
            with suppress(ValueError, KeyError, OSError):
                self._client.restart_workers([address], timeout=60, raise_for_error=False)
        return outcome

    def _result(self, future: "Future") -> tuple[str, Outcome]:
        # A result that died with its worker is computed again, perhaps by a job that is yet to be queued.
        while True:
            try:
                result: tuple[str, Outcome] = future.result(timeout=5 * _POLL_SECONDS)
                return result
            except TimeoutError:
                if future.status == "error":
                    raise
            self._poll(len(self._tasks) + 1)
            self._paused.check(self._submit_again)

    def cancel(self) -> None:
        if self._tasks and self._client.status == "running":
            with suppress(OSError):
                self._client.cancel(list(self._tasks))

    def _check_connected(self) -> None:
        if self._client.status != "running":
            raise ConnectionError("The scheduler was lost")

    def _poll(self, blocks_left: int) -> None:
        now = time.monotonic()
        if now - self._polled < _POLL_SECONDS:
            return
        self._polled = now
        self._check_connected()
        self._tend(blocks_left)
        try:
            self._threads = sum(self._client.nthreads().values())
        except OSError as error:  # the client's status may not show it yet
            raise ConnectionError("The scheduler was lost") from error
        if self._threads:
            self._staffed, self._told = now, False
        elif now - self._staffed > self._patience:
            raise ConnectionError(f"There has been no worker for {self._patience:.0f} s")
        elif now - self._staffed > _QUIET_SECONDS and not self._told:
            self._note("Waiting for workers.")
            self._told = True


def _run_on_worker(task: Task) -> tuple[str, Outcome]:
    """A task times its own solving. This limit is for one that hangs elsewhere, as on a dead file server."""
    from distributed import get_worker

    answer: futures.Future[Outcome] = futures.Future()

    def run() -> None:
        try:
            answer.set_result(run_task(task))
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    limit = min(task.timeout + _SPARE_SECONDS, threading.TIMEOUT_MAX)
    if futures.wait([answer], limit).done:
        return get_worker().address, answer.result()
    return get_worker().address, Failure(Reason.BLOCK_TIMED_OUT, f"The store gave no answer in {limit:g} s.")


def _listed(addresses: list[str]) -> str:
    rest = len(addresses) - _MAX_LISTED_WORKERS
    return ", ".join(addresses[:_MAX_LISTED_WORKERS]) + (f" and {rest} more" if rest > 0 else "")
