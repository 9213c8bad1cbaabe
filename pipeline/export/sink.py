"""A file for HDF5 on which no write ever fails.

After a failed write, HDF5 cannot close its file, and crashes the process when it tries. So the failure is
kept from it, and is raised between its calls.
"""

import io
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any


class Sink(io.FileIO):
    """From the first fault on, what is written stays in memory, since HDF5 may read it back."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self.fault: BaseException | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def raise_fault(self) -> None:
        if self.fault:
            raise self.fault

    def write(self, buffer: Any) -> int:
        start, data, done = self.tell(), memoryview(buffer).cast("B"), 0
        try:
            while done < len(data) and not self.fault:
                done += super().write(data[done:])
        except OSError as error:
            self.fault = error
        if done < len(data):
            self._unwritten.append((start, bytes(data)))
            self.seek(start + len(data))
        return len(data)

    def readinto(self, buffer: Any) -> int:
        start, target = self.tell(), memoryview(buffer).cast("B")
        found = super().readinto(target) or 0
        target[found:] = bytes(len(target) - found)
        for offset, data in self._unwritten:
            first, last = max(start, offset), min(start + len(target), offset + len(data))
            if first < last:
                target[first - start : last - start] = data[first - offset : last - offset]
        self.seek(start + len(target))
        return len(target)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.fault = self.fault or error
            return size or 0


def write_shielded(path: Path, write: Callable[[Sink], None]) -> None:
    """Have `write` fill a new file. It must call `raise_fault` often, which is also how it is interrupted.

    It gets a thread of its own, because a signal raises its exception in the main thread, and one that arose
    inside `Sink.write` would be a failed write too.
    """
    writing = threading.Lock()

    def guarded() -> None:
        with writing:
            sink.raise_fault()
            write(sink)

    with Sink(path) as sink, ThreadPoolExecutor(1) as thread:
        try:
            thread.submit(guarded).result()
        except BaseException as error:
            sink.fault = sink.fault or error
            with writing:  # an executor does not wait for a thread whose start was interrupted
                raise
        sink.raise_fault()
