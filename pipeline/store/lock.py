"""One driver to a store.

The driver holds a lease: a small file that names it and that it rewrites every few seconds. A lease
works across machines and on object stores. Every writer checks it first, so the workers of a driver
that died, or lost the lease, cannot write into a store that has since changed.
"""

import errno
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

from modeatlas.pipeline.store.encoding import METADATA, array_metadata, encode_json, short_digest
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
    return _decode(folder.read(LEASE))


def _decode(data: bytes | None) -> Lease | None:
    try:
        return Lease(**json.loads(data or b""))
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
        me = psutil.Process()
        lease = Lease(uuid.uuid4().hex, socket.gethostname(), me.pid, me.create_time(), time.time())
        try:
            _take(folder, lease, note)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            folder.remove(SCRATCH)  # what a dead run left may be all that fills the disk
            _take(folder, lease, note)
        with suppress(OSError):
            folder.remove(SCRATCH)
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
                with suppress(OSError):
                    folder.remove(SCRATCH)
                try:
                    folder.remove(LEASE)
                except OSError:
                    # The store allows no deleting. A lease without a host is given up.
                    folder.write(LEASE, encode_json(Lease(uuid.uuid4().hex, "", 0, 0.0, 0.0)._asdict()))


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


def _take(folder: Folder, lease: Lease, note: Callable[[str], None]) -> None:
    """Of drivers that start together, the one that creates the lease has it.

    No store can replace a file on condition, so a dead lease goes to the one that creates a claim named
    after it. If that driver dies too, its claim is claimed in the same way.
    """
    key, found = LEASE, folder.read(LEASE)
    held = found
    while True:
        if held is None:
            if folder.create(key, _encode(lease)):
                break
            held = folder.certain().read(key)
            found = held if key == LEASE else found
        elif _outwait(folder, _decode(held), found, note):
            key, held = f"{SCRATCH}/claim-{short_digest([key.encode(), held])}", None
        else:
            key, held, found = LEASE, None, None
    if key != LEASE:
        if (latest := folder.read(LEASE)) != found:  # another driver's claim has come and gone
            raise _in_use(folder, _decode(latest))
        folder.write(LEASE, _encode(lease))


def _outwait(folder: Folder, holder: Lease | None, found: bytes | None, note: Callable[[str], None]) -> bool:
    """True once the holder proves dead, and False if it ends its run. `found` is the lease as first read."""
    if holder and holder.is_local:
        if holder.seems_alive():
            raise _in_use(folder, holder)
    elif holder and time.time() - holder.renewed < CLOCK_SKEW_SECONDS:
        note(f"Waiting up to {SILENCE_SECONDS:.0f} s to see whether {holder} still writes to this atlas.")
        deadline = time.monotonic() + SILENCE_SECONDS
        while time.monotonic() < deadline:
            latest = folder.read(LEASE)
            if latest is None or ((now := _decode(latest)) and not now.host):
                return False
            if latest != found:
                raise _in_use(folder, now)
            time.sleep(RENEWAL_SECONDS / 5)
    return True


def _in_use(folder: Folder, lease: Lease | None) -> InputError:
    holder = f" ({lease})" if lease else ""
    return InputError(f"Another run{holder} is writing to {folder.location}. Wait for it to end, or stop it.")


def _encode(lease: Lease) -> bytes:
    return encode_json(lease._replace(renewed=time.time())._asdict())


def _renew(folder: Folder, lease: Lease, stop: threading.Event) -> None:
    while not stop.wait(RENEWAL_SECONDS):
        # A lost lease or a failing disk stops the run at its next block, with a better message.
        with suppress(OSError):
            check_lease(folder, lease.token)
            folder.write(LEASE, _encode(lease))
