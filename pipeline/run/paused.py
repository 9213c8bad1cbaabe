"""Workers that Dask has paused for lack of memory. They start no task, so no task's timeout ever runs out."""

import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distributed import Client

LOOK_SECONDS = 3.0  # between looks; a worker is stuck if two in a row find it paused and idle
_MANY_WORKERS = 200  # beyond which looks grow rarer, since each costs the driver more
PATIENCE_SECONDS = 20.0  # with every worker stuck, before the run is given up


class PausedWorkers:
    """Takes their tasks back, and restarts those that hold nobody's data. Our own workers never pause."""

    def __init__(self, client: "Client", note: Callable[[str], None]) -> None:
        self._client, self._note = client, note
        self._idle: set[str] = set()  # addresses that were paused and idle at the last look
        self._restarted: set[object] = set()  # their nannies, whose addresses outlast a restart
        self._progressed = False
        self._looked = self._able = time.monotonic()
        self._told, self._workers = False, 0

    def note_progress(self) -> None:
        self._progressed = True

    def check(self, take_back: Callable[[Collection[object]], None]) -> None:
        """Call `take_back` with the keys that wait on stuck workers. Raise OSError if no other is left."""
        if (now := time.monotonic()) - self._looked < LOOK_SECONDS * max(self._workers / _MANY_WORKERS, 1):
            return
        self._looked = now
        workers = self._client.scheduler_info(n_workers=-1).get("workers", {})
        self._workers = len(workers)
        idle = {address for address, worker in workers.items() if _is_paused_and_idle(worker)}
        stuck, self._idle = idle & self._idle, idle
        if not workers or len(stuck) < len(workers):
            self._able = now
        if not stuck:
            return
        if not self._told:
            self._note(f"The worker {min(stuck)} is paused for lack of memory.")
            self._told = True
        waiting = self._client.processing()
        take_back({key for address in stuck for key in waiting.get(address, ())})
        if (
            len(stuck) == len(workers) and self._progressed
        ):  # else once each, since a restart holds up the run
            self._restarted.clear()
        self._restart({address: workers[address] for address in stuck})
        if now - self._able > PATIENCE_SECONDS:
            raise OSError(
                "Every worker is paused for lack of memory. Give each 1 GB or more (--memory-limit)"
            )

    def _restart(self, stuck: Mapping[str, Mapping[str, Any]]) -> None:
        fresh = {
            address: worker["nanny"]
            for address, worker in stuck.items()
            if worker["nanny"]
            and worker["nanny"] not in self._restarted
            and not worker["metrics"].get("managed_bytes")
        }
        if fresh:
            self._restarted.update(fresh.values())
            with suppress(ValueError, KeyError, OSError):  # it has left meanwhile
                self._client.restart_workers(list(fresh), timeout=60, raise_for_error=False)
            self._able, self._progressed = time.monotonic(), False


def _is_paused_and_idle(worker: Mapping[str, Any]) -> bool:
    """A task that began before the pause goes on, and may well free the memory."""
    counts = worker["metrics"].get("task_counts", {})
    return worker["status"] == "paused" and not (counts.get("executing") or counts.get("long-running"))
