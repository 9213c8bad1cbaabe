"""One driver to a store.

The driver holds a lease: a small file that names it and that it rewrites every few seconds. A lease
works across machines and on object stores. Every writer checks it first, so the workers of a driver
that died, or lost the lease, cannot write into a store that has since changed.
"""

import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
import psutil

from modeatlas.pipeline.store.encoding import METADATA, array_metadata, encode_json
from modeatlas.pipeline.store.folder import BOOKKEEPING, SCRATCH, Folder, LocalFolder
from modeatlas.solver.errors import InputError

LEASE = f"{BOOKKEEPING}/lease.json"

RENEWAL_SECONDS = 5.0
SILENCE_SECONDS = 30.0  # after which a driver on another machine is taken for dead
CLOCK_SKEW_SECONDS = 600.0  # a lease older than this is dead by anyone's clock


class LeaseLost(OSError):
    """The store does not show this run's lease."""


class Lease(NamedTuple):
    token: str
    host: str
    pid: int
    process_start: float
    renewed: float

    @property
    def is_local(self) -> bool:
        return self.host == socket.gethostname()

    def seems_alive(self) -> bool:
        if not self.is_local:
            return time.time() - self.renewed < SILENCE_SECONDS
        try:
            process = psutil.Process(self.pid)
            same = abs(process.create_time() - self.process_start) < 2  # pids are reused
            return same and process.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}"


def read_lease(folder: Folder) -> Lease | None:
    try:
        return Lease(**json.loads(folder.read(LEASE) or b""))
    except (ValueError, TypeError):
        return None


def check_lease(folder: Folder, token: str) -> None:
    lease = read_lease(folder)
    if lease is None:
        raise LeaseLost(f"the atlas is not visible at {folder.location}")
    if lease.token != token:
        raise LeaseLost(f"{folder.location} is held by another run ({lease})")


@contextmanager
def locked(folder: Folder, note: Callable[[str], None] = lambda _: None) -> Iterator[str]:
    """Hold the store and give the lease's token. InputError says that a live driver has it."""
    with _machine_lock(folder):
        _outwait(folder, note)
        me = psutil.Process()
        lease = Lease(uuid.uuid4().hex, socket.gethostname(), me.pid, me.create_time(), time.time())
        with suppress(OSError):
            folder.remove(SCRATCH)  # first, since the disk may be full
        _write(folder, lease)
        stop = threading.Event()
        renewal = threading.Thread(target=_renew, args=(folder, lease, stop), daemon=True)
        renewal.start()
        try:
            # As an empty array, the bookkeeping folder is a node that Zarr readers do not look into.
            about = {"long_name": "bookkeeping of modeatlas"}
            node = array_metadata((), (), (), np.dtype(np.int8), about)
            folder.write(f"{BOOKKEEPING}/{METADATA}", encode_json(node))
            yield lease.token
        finally:
            stop.set()
            renewal.join()
            with suppress(OSError):
                check_lease(folder, lease.token)
                folder.remove(LEASE)
                folder.remove(SCRATCH)


@contextmanager
def _machine_lock(folder: Folder) -> Iterator[None]:
    """Settle a race between two drivers that start together on one machine. It ends with the process."""
    if not isinstance(folder, LocalFolder) or sys.platform == "win32":
        yield
        return
    import fcntl

    folder.path().mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder.path(), os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _in_use(folder, read_lease(folder)) from None
        except OSError:  # some cluster file systems have no locks, which leaves the lease
            pass
        yield
    finally:
        os.close(descriptor)


def _outwait(folder: Folder, note: Callable[[str], None]) -> None:
    """Return once no live driver holds the lease."""
    lease = read_lease(folder)
    if lease is None:
        return
    if lease.is_local:
        if lease.seems_alive():
            raise _in_use(folder, lease)
    elif time.time() - lease.renewed < CLOCK_SKEW_SECONDS:
        note(f"Waiting up to {SILENCE_SECONDS:.0f} s to see whether {lease} still writes to this atlas.")
        deadline = time.monotonic() + SILENCE_SECONDS
        while time.monotonic() < deadline and (latest := read_lease(folder)):
            if latest != lease:
                raise _in_use(folder, latest)
            time.sleep(RENEWAL_SECONDS / 5)


def _in_use(folder: Folder, lease: Lease | None) -> InputError:
    holder = f" ({lease})" if lease else ""
    return InputError(f"Another run{holder} is writing to {folder.location}. Wait for it to end, or stop it.")


def _write(folder: Folder, lease: Lease) -> None:
    folder.write(LEASE, encode_json(lease._replace(renewed=time.time())._asdict()))


def _renew(folder: Folder, lease: Lease, stop: threading.Event) -> None:
    while not stop.wait(RENEWAL_SECONDS):
        # A lost lease or a failing disk stops the run at its next block, with a better message.
        with suppress(OSError):
            check_lease(folder, lease.token)
            _write(folder, lease)
