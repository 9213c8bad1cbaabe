"""The lease, a small file that names the driver of a run, and how to tell whether that driver lives."""

import json
import os
import socket
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

import psutil

from modeatlas.pipeline.store.encoding import encode_json, short_digest


class Lease(NamedTuple):
    """Earlier releases take a lease with other fields for a damaged one, so the token carries what is new.

    Its three parts are a random number, the driver's `process_table`, and any file lock that it holds.
    """

    token: str
    host: str
    pid: int
    process_start: float
    renewed: float

    @classmethod
    def new(cls, file_lock: str) -> Self:
        me, token = psutil.Process(), f"{uuid.uuid4().hex[:16]}-{process_table()}-{file_lock}"
        return cls(token, socket.gethostname(), me.pid, me.create_time(), time.time())

    @classmethod
    def decode(cls, data: bytes | None) -> Self | None:
        try:
            return cls(**json.loads(data or b""))
        except (ValueError, TypeError):
            return None

    def encode(self) -> bytes:
        """As renewed at this moment."""
        return encode_json(self._replace(renewed=time.time())._asdict())

    @property
    def is_local(self) -> bool:
        """Whether its pid means here what it means to the driver. Containers may share a host name."""
        return self.host == socket.gethostname() and self.token.split("-")[1:2] == [process_table()]

    def is_running(self) -> bool:
        """Only for a lease that is local."""
        try:
            process = psutil.Process(self.pid)
            same = abs(process.create_time() - self.process_start) < 2  # pids are reused
            return same and process.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False

    def has_lost_lock_to(self, other: "Lease") -> bool:
        """Whether the other driver has the file lock that this one would hold for as long as it lived."""
        mine, theirs = (lease.token.split("-")[2:] for lease in (self, other))
        # A token of an earlier release names no lock, but its driver took one wherever it could.
        return any(theirs) and (mine == theirs if mine else self.host == other.host)

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}"


def process_table() -> str:
    """Names the processes that this one can see: on Linux, a user's in one pid namespace of one kernel."""
    with suppress(OSError):
        return _on_this_kernel(Path("/proc/self/ns/pid").stat().st_ino, os.getuid())
    return _on_this_kernel()


def lock_name(descriptor: int) -> str:
    """Names the lock on an open file. Processes that get the same name shut each other out."""
    file = os.fstat(descriptor)
    return _on_this_kernel(file.st_dev, file.st_ino)


def _on_this_kernel(*numbers: int) -> str:
    try:
        kernel = Path("/proc/sys/kernel/random/boot_id").read_text()
    except OSError:
        kernel = socket.gethostname()
    return short_digest([repr((kernel, numbers)).encode()])
