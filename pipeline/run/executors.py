"""Where batches run: in the driver's own process, or on the workers of a Dask client."""

import pickle
import queue
import time
from collections import defaultdict
from collections.abc import Callable, Collection
from concurrent import futures
from contextlib import suppress
from itertools import count
from typing import TYPE_CHECKING, Protocol

from modeatlas.pipeline.run.batch import ANSWERS, Answer, BlockBatch, run_batch, run_on_worker
from modeatlas.pipeline.run.paused import PausedWorkers
from modeatlas.pipeline.run.task import (
    Failure,
    Outcome,
    Stopped,
    check_worker,
    release,
)
from modeatlas.pipeline.store.folder import Folder
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.flags import Reason

if TYPE_CHECKING:
    from distributed import Client, Future

_POLL_SECONDS = 1.0
_QUIET_SECONDS = 5.0  # without workers, before the user is told
_GATHERING_SECONDS = (
    2e-4  # for each worker thread: a wait for more answers, to send their successors together
)
_MESSAGE_BYTES = 4_000_000
_MAX_LISTED_WORKERS = 3


class Executor(Protocol):
    @property
    def threads(self) -> int:
        """Of all workers, which may come and go."""

    def check_workers(self, folder: Folder, token: str, blocks: int) -> None:
        """Raise InputError if some worker cannot do this run's tasks."""

    def submit(self, batch: BlockBatch) -> None: ...

    def collect(self, blocks_left: int) -> list[tuple[BlockBatch, Answer]]:
        """Batches that have ended, or none after a short wait."""

    def cancel(self) -> None: ...


class InProcess:
    threads = 0

    def check_workers(self, folder: Folder, token: str, blocks: int) -> None:
        """The driver is its own worker."""

    def submit(self, batch: BlockBatch) -> None:
        self._batch = batch

    def collect(self, blocks_left: int) -> list[tuple[BlockBatch, Answer]]:
        return [(self._batch, run_batch(self._batch))]

    def cancel(self) -> None:
        """A batch runs only while it is being collected."""


class OnDask:
    """`tend` is told now and then how many blocks are left, so that a cluster can follow the demand.

    The run is given up after `patience` seconds without any worker.
    """

    def __init__(
        self, client: "Client", tend: Callable[[int], None], patience: float, note: Callable[[str], None]
    ) -> None:
        self._client, self._tend, self._patience, self._note = client, tend, patience, note
        self._unsent: list[tuple[BlockBatch, bytes]] = []
        self._unsent_bytes = 0
        self._heard: dict[str, bytes] = {}  # by key, the answers that came unasked
        self._batches: dict[Future, BlockBatch] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._numbers = count()
        self.threads = 0
        self._paused = PausedWorkers(client, note)
        self._polled, self._staffed, self._told = -_POLL_SECONDS, time.monotonic(), False

    def check_workers(self, folder: Folder, token: str, blocks: int) -> None:
        self._poll(blocks)
        while not self.threads:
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
        self._client.subscribe_topic(ANSWERS, self._hear)

    def submit(self, batch: BlockBatch) -> None:
        from distributed.protocol.pickle import dumps

        # As bytes, which the scheduler passes on without looking inside.
        data = dumps(batch)
        if self._unsent_bytes + len(data) > _MESSAGE_BYTES:
            self._send()
        self._unsent.append((batch, data))
        self._unsent_bytes += len(data)

    def _send(self) -> None:
        """All in one message, which costs the scheduler far less than one each."""
        unsent, self._unsent, self._unsent_bytes = self._unsent, [], 0
        if unsent:
            self._check_connected()
            keys = [(f"modeatlas-{batch.shared.token}", next(self._numbers)) for batch, _ in unsent]
            self._heard.update(dict.fromkeys(map(repr, keys), b""))
            sent = self._client.map(run_on_worker, [data for _, data in unsent], key=keys, pure=False)
            for future, (batch, _) in zip(sent, unsent, strict=True):
                self._batches[future] = batch
                future.add_done_callback(self._finished.put)

    def collect(self, blocks_left: int) -> list[tuple[BlockBatch, Answer]]:
        self._poll(blocks_left)
        self._paused.check(self._submit_again)
        self._send()
        ended = []
        with suppress(queue.Empty):
            ended.append(self._finished.get(timeout=_POLL_SECONDS))
            time.sleep(min(_GATHERING_SECONDS * self.threads, _POLL_SECONDS / 4))
            while True:
                ended.append(self._finished.get_nowait())
        # Those that are not here were taken back from a paused worker.
        batches = {future: self._batches.pop(future) for future in ended if future in self._batches}
        if not batches:
            return []
        self._paused.note_progress()
        try:
            answers = list(map(self._fetch, batches))
        finally:
            for future in batches:
                future.release()
        self._restart({answer.worker for answer in answers if any(map(_timed_out, answer.outcomes))})
        return list(zip(batches.values(), answers, strict=True))

    def _submit_again(self, keys: Collection[object]) -> None:
        for future in [future for future in self._batches if future.key in keys]:
            self.submit(self._batches.pop(future))
            future.cancel()
        self._send()

    def _hear(self, event: tuple[float, tuple[str, bytes]]) -> None:
        key, answer = event[1]
        if key in self._heard:  # other runs may share the scheduler
            self._heard[key] = answer

    def _fetch(self, future: "Future") -> Answer:
        from distributed import KilledWorker

        if heard := self._heard.pop(repr(future.key), None):
            answer: Answer = pickle.loads(heard)
            return answer
        try:
            return self._result(future)
        except KilledWorker:
            return Answer(
                [], lost=Failure(Reason.WORKER_DIED, "The worker died, perhaps for lack of memory.")
            )
        except futures.CancelledError:
            raise ConnectionError("The scheduler was lost, or it cancelled the work") from None
        except Exception as error:
            # The task catches what the solver raises, so this is no fault of the block.
            return Answer([], lost=Stopped(f"The cluster could not run a task: {error!r}"))

    def _result(self, future: "Future") -> Answer:
        # A result that died with its worker is computed again, perhaps by a job that is yet to be queued.
        while True:
            try:
                answer: Answer = future.result(timeout=5 * _POLL_SECONDS)
                return answer
            except TimeoutError:
                if future.status == "error":
                    raise
            self._poll(len(self._batches) + 1)
            self._paused.check(self._submit_again)

    def _restart(self, workers: set[str]) -> None:
        """Only a new process gets a hung core back. A worker without a nanny cannot have one."""
        for worker in workers:
            with suppress(ValueError, KeyError, OSError):
                self._client.restart_workers([worker], timeout=60, raise_for_error=False)

    def cancel(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.cancel(list(self._batches))
            with suppress(OSError, ValueError):
                self._client.unsubscribe_topic(ANSWERS)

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
            self.threads = sum(self._client.nthreads().values())
        except OSError as error:  # the client's status may not show it yet
            raise ConnectionError("The scheduler was lost") from error
        if self.threads:
            self._staffed, self._told = now, False
        elif now - self._staffed > self._patience:
            raise ConnectionError(f"There has been no worker for {self._patience:.0f} s")
        elif now - self._staffed > _QUIET_SECONDS and not self._told:
            self._note("Waiting for workers.")
            self._told = True


def _timed_out(outcome: Outcome) -> bool:
    return isinstance(outcome, Failure) and outcome.reason == Reason.BLOCK_TIMED_OUT


def _listed(addresses: list[str]) -> str:
    rest = len(addresses) - _MAX_LISTED_WORKERS
    return ", ".join(addresses[:_MAX_LISTED_WORKERS]) + (f" and {rest} more" if rest > 0 else "")
