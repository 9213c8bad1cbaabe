"""Lines on standard error that tell how far some long work is. Short work says nothing."""

import sys
import time
from collections.abc import Collection, Iterator
from typing import Any, TypeVar

PATIENCE_SECONDS = 2.0  # before the first line
_LONGEST_SILENCE = 10.0

_Item = TypeVar("_Item")


class Progress:
    def __init__(self, doing: str, total: int) -> None:
        self._doing, self._total, self._done = doing, total, 0
        self._began, self._due = time.monotonic(), PATIENCE_SECONDS

    def step(self) -> None:
        self._done += 1
        if self._done == 1:  # the first step may load kernels, and says nothing of the rest
            self._began = time.monotonic()
        elif self._done < self._total and (spent := time.monotonic() - self._began) >= self._due:
            self._due = spent + min(spent, _LONGEST_SILENCE)
            left = duration(spent * (self._total - self._done) / (self._done - 1))
            line = f"{self._doing}: {self._done:,} of {self._total:,}, about {left} left"
            print(line, file=sys.stderr, flush=True)


def with_progress(items: Collection[_Item], doing: str) -> Iterator[_Item]:
    progress = Progress(doing, len(items))
    for item in items:
        yield item
        progress.step()


def computed_with_progress(lazy: Any, doing: str) -> Any:
    """Compute a lazy array, counting its tasks. A distributed scheduler has a dashboard for that instead."""
    from dask.callbacks import Callback

    class Counting(Callback):
        def _start_state(self, _: Any, state: dict[str, Any]) -> None:
            self._progress = Progress(doing, len(state["ready"]) + len(state["waiting"]))

        def _posttask(self, *_: Any) -> None:
            self._progress.step()

    with Counting():
        return lazy.compute()


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} s"
