"""How Python gets a turn during a compiled search, and how an exception such as Ctrl-C's ends the search."""

import ctypes
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_SECONDS_BETWEEN_PAUSES = 0.05
# Evaluations between pauses. One takes from 0.1 µs to milliseconds, so their number follows the clock. It is
# limited because the next point of a sweep may be far more costly than the last.
_FIRST_INTERVAL, _LONGEST_INTERVAL = 64, 100_000
_FASTEST_GROWTH = 16

_C_FUNCTION = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_cancelled: ContextVar[threading.Event | None] = ContextVar("cancelled", default=None)


def stop_searches_when(event: threading.Event) -> None:
    """Let the searches of this thread raise `CancelledError` once another thread has set the event."""
    _cancelled.set(event)


@contextmanager
def interruptible(search: Any) -> Iterator[None]:
    """Meanwhile the search pauses now and then, so that Python can run the handlers of signals."""
    interval, last, cancelled = _FIRST_INTERVAL, time.perf_counter(), _cancelled.get()

    def pause() -> None:
        nonlocal interval, last
        if cancelled is not None and cancelled.is_set():
            raise CancelledError
        now = time.perf_counter()
        growth = _SECONDS_BETWEEN_PAUSES / max(now - last, _SECONDS_BETWEEN_PAUSES / _FASTEST_GROWTH)
        interval, last = min(int(growth * interval) + 1, _LONGEST_INTERVAL), now
        search["until_pause"] = interval

    try:
        with called_from(search, pause) as address:
            search["pause"], search["until_pause"] = address, interval
            yield
    finally:
        search["pause"] = 0


@contextmanager
def called_from(search: Any, function: Callable[[], None]) -> Iterator[int]:
    """An address at which a search can call `function`.

    Nothing can be raised through compiled code, so an exception stops the search and is raised afterwards.
    """
    raised: list[BaseException] = []

    # A pending Ctrl-C is raised as soon as Python code runs. In a function that would be before its `try`,
    # and ctypes would discard it. A generator resumes inside its `try`.
    def serve() -> Generator[None, Any, None]:
        try:
            while True:
                yield
                function()
        except GeneratorExit:
            return
        except BaseException as error:
            search["stopped"] = True
            raised.append(error)
        yield

    server = serve()
    next(server)
    pointer = _C_FUNCTION(server.send)
    try:
        yield ctypes.c_void_p.from_buffer(pointer).value or 0
    finally:
        search["stopped"] = False
    if raised:
        raise raised.pop()
