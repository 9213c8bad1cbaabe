"""A process that is stopped at any instant, and wakes when another run has had the store, changes nothing."""

import errno
import fcntl
import itertools
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, nullcontext, suppress

import numpy as np
import pytest
from atlas_support import FILM, cli, contents, flip_a_bit, plain, restore, started

import modeatlas as ma
from modeatlas.pipeline.run import task
from modeatlas.pipeline.run.driver import Options, fill_store
from modeatlas.pipeline.run.executors import InProcess
from modeatlas.pipeline.store import lock
from modeatlas.pipeline.store.folder import open_folder
from modeatlas.pipeline.store.group import Group
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.model.flags import Reason, Status
from modeatlas.workflows.display import ProgressDisplay

OTHER_FILM = ma.Slab(thickness=1.0, eps_film=4.0)
CHANGES = [(os, name) for name in ("replace", "rename", "link", "unlink")]


def run(store, structure=FILM, k=(1.0, 2.0), quantities=None, **options):
    study = Study.build(structure, k=k, polarization="TE", modes="guided", quantities=quantities)
    workers, display = lambda _: nullcontext(InProcess()), ProgressDisplay(False)
    fill_store({"study": study}, open_folder(store), workers, Options(**options), display)


def no_locks(*_):
    raise OSError(errno.ENOLCK, "No locks available")


@contextmanager
def stopped(instant, meanwhile):
    """Call `meanwhile` just before the change to the disk that has this number, as if on another machine."""
    counter = itertools.count()

    def stopping(call):
        def change(path, *arguments, **keywords):
            if keywords.get("dir_fd") is None and next(counter) == instant:
                with pytest.MonkeyPatch.context() as elsewhere:
                    elsewhere.setattr(socket, "gethostname", lambda: "elsewhere")
                    meanwhile()
            return call(path, *arguments, **keywords)

        return change

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fcntl, "flock", no_locks)
        patch.setattr(lock, "SILENCE_SECONDS", 0)
        for owner, name in CHANGES:
            patch.setattr(owner, name, stopping(getattr(owner, name)))
        yield


def overwrite(store):
    run(store, OTHER_FILM, overwrite=True)


def grow(store):
    run(store, k=[0.5, 1.0, 2.0, 3.0])


def erase_damage(store):
    flip_a_bit(store / "study/beta/c.0.0")
    cli("verify", store, "--recount", 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stale", "later"),
    [
        (lambda store: run(store, overwrite=True), overwrite),
        (lambda store: run(store, k=[1.0, 2.0, 3.0]), overwrite),
        (lambda store: run(store, k=[1.0, 2.0, 3.0]), grow),
        (lambda store: run(store, quantities=["label"]), overwrite),
        (erase_damage, overwrite),
    ],
    ids=["an overwrite", "a growth", "a growth under a growth", "a new quantity", "verify"],
)
def test_a_run_that_wakes_changes_no_file(store, monkeypatch, stale, later):
    run(store)
    start, taken, left = contents(store), [], []
    take = lock._take
    monkeypatch.setattr(lock, "_take", lambda *given: take(*given) or taken.append(True))

    def meanwhile():
        # A run that is stopped before it has the lease simply comes second.
        had_lease = bool(taken)
        later(store)
        left.append(contents(store) if had_lease else None)

    for instant in itertools.count():
        restore(store, start)
        taken.clear()
        with stopped(instant, meanwhile), suppress(OSError, ValueError):
            stale(store)
        if len(left) == instant:
            break
        assert left[-1] in (None, contents(store)), instant
    assert sum(map(bool, left)) > 5


def test_a_worker_that_was_given_up_cannot_call_its_failed_block_complete(store, monkeypatch):
    tasks, read_stored, write_status = [], task._read_stored, Group.write_status
    monkeypatch.setattr(task, "_read_stored", lambda given: tasks.append(given) or read_stored(given))

    def hanging(group, block, status):
        monkeypatch.setattr(Group, "write_status", write_status)
        failure = task.Failure(Reason.BLOCK_TIMED_OUT, "The store gave no answer.")
        write_status(tasks[0].group, block, task.record_failure(tasks[0], failure).status)
        write_status(group, block, status)

    monkeypatch.setattr(Group, "write_status", hanging)
    run(store)
    np.testing.assert_array_equal(plain(store).status, Status.FAILED)


HOLDER = """
import fcntl, sys, time
from modeatlas.pipeline.store import folder, lock
def no_locks(*_):
    raise OSError("No locks available")
if sys.argv[2] == "False":
    fcntl.flock = no_locks
lock.RENEWAL_SECONDS = 0.05
with lock.locked(folder.open_folder(sys.argv[1])):
    print("holding", flush=True)
    time.sleep(100)
"""
CONTAINER = ["unshare", "--map-root-user", "--pid", "--fork", "--mount-proc"]


@contextmanager
def holder(store, contained, file_locks):
    if contained and (
        not shutil.which("unshare") or subprocess.run([*CONTAINER, "true"], capture_output=True).returncode
    ):
        pytest.skip("this machine allows no pid namespace")
    with started([*CONTAINER * contained, sys.executable, "-c", HOLDER, store, file_locks]) as process:
        assert process.stdout.readline() == "holding\n"
        yield


@pytest.mark.slow
def test_a_live_driver_in_another_pid_namespace_keeps_its_lease(store, monkeypatch):
    monkeypatch.setattr(lock, "RENEWAL_SECONDS", 0.05)
    with holder(store, contained=True, file_locks=False):
        assert "A run is starting" in cli("status", store).stdout
        with pytest.raises(ValueError, match="Another run"):
            run(store)


@pytest.mark.slow
@pytest.mark.parametrize(("contained", "file_locks"), [(False, False), (True, True)])
def test_a_dead_driver_on_this_machine_is_replaced_at_once(store, contained, file_locks):
    with holder(store, contained, file_locks):
        pass
    descriptor, notes = os.open(store, os.O_RDONLY), []
    fcntl.flock(descriptor, fcntl.LOCK_EX)  # returns once the killed process has gone
    os.close(descriptor)
    with lock.locked(open_folder(store), notes.append):
        assert not notes


def test_so_is_a_dead_driver_of_an_earlier_release(store):
    lease, notes = lock.Lease("0" * 32, socket.gethostname(), 2**22 + 1, 0.0, time.time()), []
    open_folder(store).write(lock.LEASE, lock.encode_json(lease._asdict()))
    with lock.locked(open_folder(store), notes.append):
        assert not notes
