"""End as on Ctrl-C when a login drops or a queue asks, so that jobs are cancelled and the atlas released."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# Each of these ends a process on the spot unless it is handled. Login nodes send SIGXCPU at their limit of
# processor time, queues warn of the wall time with SIGUSR1 or SIGUSR2, and SIGBREAK is Windows's.
_NAMES = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU", "SIGUSR1", "SIGUSR2", "SIGBREAK")


class _Signalled(KeyboardInterrupt):
    """Once a plain one has passed through `exec`, as it may during an import, Python ends by SIGINT."""


@contextmanager
def ending_in_order(advice: str) -> Iterator[None]:
    """Turn those signals into a KeyboardInterrupt with `advice`. One ignored, as by nohup, stays so."""
    in_main = threading.current_thread() is threading.main_thread()
    known = [getattr(signal, name) for name in _NAMES if in_main and hasattr(signal, name)]
    fatal = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]

    def interrupt(number: int, frame: FrameType | None) -> None:
        # A dropped login sends SIGHUP twice, and the second must not cut the cleaning up short.
        for other in fatal:
            signal.signal(other, signal.SIG_IGN)
        raise _Signalled

    try:
        for number in fatal:
            signal.signal(number, interrupt)
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt(advice) from None
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
