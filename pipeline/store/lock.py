"""One driver to a store.

The driver holds a lease, which it rewrites every few seconds. A lease works across machines and on object
stores. Before it reads anything, a new driver takes away the fences of earlier runs, so that their drivers
and workers, should they still live, can change nothing more.
"""

import errno
import os
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import numpy as np

from modeatlas.pipeline.store.encoding import METADATA, array_metadata, encode_json, short_digest
from modeatlas.pipeline.store.folder import BOOKKEEPING, SCRATCH, Folder, LeaseLost, LocalFolder
from modeatlas.pipeline.store.lease import Lease, lock_name
from modeatlas.solver.errors import InputError

LEASE = f"{BOOKKEEPING}/lease.json"

RENEWAL_SECONDS = 5.0
SILENCE_SECONDS = 30.0  # after which a driver on another machine is taken for dead
CLOCK_SKEW_SECONDS = 600.0  # a lease older than this is dead by anyone's clock


def read_lease(folder: Folder) -> Lease | None:
    return Lease.decode(folder.read(LEASE))


def live_driver(folder: Folder) -> Lease | None:
    """The lease, if its driver seems to be alive."""
    if not (lease := read_lease(folder)):
        return None
    alive = lease.is_running() if lease.is_local else time.time() - lease.renewed < SILENCE_SECONDS
    return lease if alive else None


def check_lease(folder: Folder, token: str) -> None:
    lease = read_lease(folder)
    if lease is None:
        raise LeaseLost(f"the atlas is not visible at {folder.location}")
    if lease.token != token:
        raise LeaseLost(f"{folder.location} is held by another run ({lease})")


@contextmanager
def locked(folder: Folder, note: Callable[[str], None] = lambda _: None) -> Iterator[str]:
    """Hold the store and give the lease's token. InputError says that a live driver has it.

    The holder makes its changes through `folder.fenced(token)`.
    """
    with _machine_lock(folder) as file_lock, ExitStack() as stack:
        lease = Lease.new(file_lock)
        own = folder.fenced(lease.token)
        stack.callback(_release, own, lease.token)
        try:
            _take(folder, lease, note)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            folder.remove(SCRATCH)  # what a dead run left may be all that fills the disk
            _take(folder, lease, note)
        stop = threading.Event()
        renewal = threading.Thread(target=_renew, args=(own, lease, stop), daemon=True)
        renewal.start()
        stack.callback(renewal.join)
        stack.callback(stop.set)
        _remove_other_fences(own, lease.token)
        # As an empty array, the bookkeeping folder is a node that Zarr readers do not look into.
        node = array_metadata((), (), (), np.dtype(np.int8), {"long_name": "bookkeeping of modeatlas"})
        own.write(f"{BOOKKEEPING}/{METADATA}", encode_json(node))
        yield lease.token


def _remove_other_fences(own: Folder, token: str) -> None:
    """A driver makes its fence before it checks the lease, so any that passed that check is listed here."""
    others = [name for name in own.names(SCRATCH) if name != token]
    check_lease(own, token)
    for name in others:
        try:
            own.remove(f"{SCRATCH}/{name}")
        except OSError:
            # An object store that allows no deleting allows no overwrite or growth either.
            if isinstance(own, LocalFolder):
                raise


def _release(own: Folder, token: str) -> None:
    with suppress(OSError):
        check_lease(own, token)
        try:
            own.remove(LEASE)
        except OSError:
            # The store allows no deleting. A lease without a host is given up.
            own.write(LEASE, encode_json(Lease(uuid.uuid4().hex, "", 0, 0.0, 0.0)._asdict()))
    with suppress(OSError):
        replace(own, fence="").remove(own.fence)
        if isinstance(own, LocalFolder):
            own.path(SCRATCH).rmdir()


@contextmanager
def _machine_lock(folder: Folder) -> Iterator[str]:
    """Settle a race between two drivers that start together on one machine. It ends with the process.

    Gives the name of the lock, or "" where there is none to be had.
    """
    if not isinstance(folder, LocalFolder) or sys.platform == "win32":
        yield ""
        return
    import fcntl

    folder.path().mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder.path(), os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            name = lock_name(descriptor)
        except BlockingIOError:
            raise _in_use(folder, read_lease(folder)) from None
        except OSError:  # some cluster file systems have no locks, which leaves the lease
            name = ""
        yield name
    finally:
        os.close(descriptor)


def _take(folder: Folder, lease: Lease, note: Callable[[str], None]) -> None:
    """Of drivers that start together, the one that creates the lease has it.

    No store can replace a file on condition, so a dead lease goes to the one that creates a claim named
    after it. If that driver dies too, its claim is claimed in the same way.
    """
    key, found = LEASE, folder.read(LEASE)
    held, own = found, folder.fenced(lease.token)
    while True:
        if held is None:
            own.make_fence()  # first, since a lease cannot be given back without it
            if folder.create(key, lease.encode()):
                break
            held = folder.certain().read(key)
            found = held if key == LEASE else found
        elif _outwait(folder, lease, Lease.decode(held), found, note):
            key, held = f"{SCRATCH}/claim-{short_digest([key.encode(), held])}", None
        else:
            key, held, found = LEASE, None, None
    own.make_fence()  # a run that has only just ended may have taken it away
    if key != LEASE:
        if (latest := folder.read(LEASE)) != found:  # another driver's claim has come and gone
            raise _in_use(folder, Lease.decode(latest))
        own.write(LEASE, lease.encode())


def _outwait(
    folder: Folder, lease: Lease, holder: Lease | None, found: bytes | None, note: Callable[[str], None]
) -> bool:
    """True once the holder proves dead, and False if it ends its run. `found` is the lease as first read."""
    if holder and holder.is_local:
        if holder.is_running():
            raise _in_use(folder, holder)
    elif holder and not holder.has_lost_lock_to(lease) and time.time() - holder.renewed < CLOCK_SKEW_SECONDS:
        note(f"Waiting up to {SILENCE_SECONDS:.0f} s to see whether {holder} still writes to this atlas.")
        deadline = time.monotonic() + SILENCE_SECONDS
        while time.monotonic() < deadline:
            latest = folder.read(LEASE)
            if latest is None or ((now := Lease.decode(latest)) and not now.host):
                return False
            if latest != found:
                raise _in_use(folder, now)
            time.sleep(RENEWAL_SECONDS / 5)
    return True


def _in_use(folder: Folder, lease: Lease | None) -> InputError:
    holder = f" ({lease})" if lease else ""
    return InputError(f"Another run{holder} is writing to {folder.location}. Wait for it to end, or stop it.")


def _renew(folder: Folder, lease: Lease, stop: threading.Event) -> None:
    while not stop.wait(RENEWAL_SECONDS):
        # A lost lease or a failing disk stops the run at its next block, with a better message.
        with suppress(OSError):
            check_lease(folder, lease.token)
            folder.write(LEASE, lease.encode())
