"""Stop a run at each of its changes to the disk in turn. Nothing is lost, and the next run ends the same."""

import errno
import itertools
import os
import socket
import time
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np
import pytest
from atlas_support import FILM, assert_nothing_wrong, cli, contents, plain, restore, states_during, sweep

import modeatlas as ma
from modeatlas.pipeline.run import batch, task
from modeatlas.pipeline.run.driver import Options, fill_store
from modeatlas.pipeline.run.executors import InProcess
from modeatlas.pipeline.store import lock
from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.folder import open_folder
from modeatlas.pipeline.store.group import open_group
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.engine import solving as modes
from modeatlas.solver.model.flags import Reason, Status
from modeatlas.workflows.display import ProgressDisplay
from modeatlas.workflows.running import fill

pytestmark = pytest.mark.usefixtures("small_blocks")

K = np.linspace(0.5, 4, 10)
GUIDED = {"polarization": "TE", "modes": "guided"}


@contextmanager
def failing_after(changes, error, calls):
    """Let so many of these calls change the file system, and make every later one fail."""
    counter = itertools.count()

    def guard(call):
        def guarded(*arguments, **keywords):
            if next(counter) >= changes:
                raise error
            return call(*arguments, **keywords)

        return guarded

    with pytest.MonkeyPatch.context() as patch:
        for name in calls:
            patch.setattr(os, name, guard(getattr(os, name)))
        yield


def run(store, k, **options):
    study = Study.build(FILM, k=k, **GUIDED)
    return fill({"study": study}, open_folder(store), 0, Options(**options), progress=False)


def stored_modes(store):
    """The bits of every complete point, read as a resumed run would."""
    catalog = Catalog.find(open_folder(store))
    if not catalog or not catalog.select():
        return set()
    group = open_group(catalog, "study")
    found = set()
    for block, status in group.statuses():
        if status.any():
            arrays = group.read_block(block)
            assert arrays["count"][status == 1].max() <= group.read_width()
            found |= {row[np.isfinite(row)].tobytes() for row in arrays["beta"][status == 1]}
    return found


@pytest.mark.slow
@pytest.mark.parametrize("start", ["nothing", "a smaller study"])
def test_a_kill_at_any_moment_loses_nothing(store, solved, start):
    store.mkdir()
    if start == "a smaller study":
        run(store, K[1:8:2])
    had = stored_modes(store)
    states = states_during(store, lambda: run(store, K))
    every, finished, expected = stored_modes(store), plain(store), contents(store)
    for number, state in enumerate(states):
        restore(store, state)
        kept = stored_modes(store)
        assert had <= kept <= every
        if kept and number % 5 == 0 and (ds := ma.open_atlas(store)["study"]).sizes["k"] == len(K):
            assert_nothing_wrong(ds.to_dataset().compute(scheduler="synchronous"), finished)
        solved.clear()
        run(store, K)
        assert sum(solved) == len(K) - len(kept)
        assert contents(store) == expected
    assert len(states) > 40


@pytest.mark.slow
def test_a_kill_while_overwriting_never_mixes_two_studies(store, tmp_path):
    run(tmp_path / "whole", K[:2])
    run(store, K[:2] + 0.01)
    old = stored_modes(store)
    states = states_during(store, lambda: run(store, K[:2], overwrite=True))
    for state in states[::3]:
        restore(store, state)
        if stored_modes(store) != old:
            run(store, K[:2])
            assert contents(store) == contents(tmp_path / "whole")
    assert len(states) > 40


@pytest.mark.slow
def test_a_full_disk_stops_the_run_and_fails_no_point(store, film_file, film_atlas, monkeypatch):
    monkeypatch.undo()  # blocks of the usual size
    full = OSError(errno.ENOSPC, "No space left on device")
    with failing_after(70, full, ["replace"]):
        result = cli("run", film_file, "-o", store, "--workers", 0)
    assert result.exit_code == 1
    assert "No space left on device" in result.stderr
    assert set(np.unique(plain(store, "film").status)) == {Status.PENDING, Status.COMPLETE}
    status = cli("status", store)
    assert status.exit_code == 1
    assert "No run is under way" in status.stdout
    assert cli("run", film_file, "-o", store, "--workers", 0).exit_code == 0
    assert contents(store) == contents(film_atlas)


class Backwards(InProcess):
    """Holds a window of batches, and finishes the newest first."""

    threads = 1

    def __init__(self):
        self.held, self.most = [], 0

    def submit(self, one):
        self.held.append(one)
        self.most = max(self.most, len(self.held))

    def collect(self, blocks_left):
        one = self.held.pop()
        return [(one, batch.run_batch(one))]


def test_the_window_is_bounded_and_the_order_of_blocks_leaves_no_trace(tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "_MAX_BLOCKS", 2)
    # The longest lists lie in the middle, so `mode` must be lengthened on the way.
    film = ma.Slab(thickness=[0.1, 2.0, 9.0, 4.0, 0.2], eps_film=12)
    studies, backwards = {"study": Study.build(film, k=K, **GUIDED)}, Backwards()
    for name, executor in {"a": InProcess(), "b": backwards}.items():
        start = lambda _, executor=executor: nullcontext(executor)  # noqa: E731
        fill_store(studies, open_folder(tmp_path / name), start, Options(), ProgressDisplay(False))
    assert backwards.most == 3 < len(list(tmp_path.glob("b/study/status/c.*")))
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_a_late_worker_of_another_release_stops_the_run(store, monkeypatch):
    monkeypatch.setattr(task, "release", lambda: "modeatlas 0.0")
    with pytest.raises(OSError, match=r"A worker runs modeatlas 0\.0"):
        run(store, K)
    assert not plain(store).status.any()


def spoil(monkeypatch, fault, k):
    """Call `fault` before solving any block that holds this k."""
    find_modes = modes.find_modes

    def faulty(problem, points, *arguments, **keywords):
        if k in points.k:
            fault()
        return find_modes(problem, points, *arguments, **keywords)

    monkeypatch.setattr(modes, "find_modes", faulty)


def test_a_block_that_raises_once_is_tried_again(store, monkeypatch):
    divisors = iter([0, 1])
    spoil(monkeypatch, lambda: 1 / next(divisors), K[0])
    assert not run(store, K).surveys["study"].lacking
    assert next(divisors, None) is None


@pytest.mark.parametrize(
    ("fault", "timeout", "reason", "text"),
    [
        (lambda: 1 / 0, None, Reason.BLOCK_RAISED, "ZeroDivisionError"),
        (lambda: time.sleep(1000), 1.0, Reason.BLOCK_TIMED_OUT, "No answer within 1 s"),
    ],
)
@pytest.mark.slow
def test_a_failed_block_is_recorded_and_can_be_retried(store, tmp_path, solved, fault, timeout, reason, text):
    run(tmp_path / "whole", K)
    with pytest.MonkeyPatch.context() as patch, pytest.warns(UserWarning, match=text):
        spoil(patch, fault, K[0])
        ds = sweep(store, k=K, timeout=timeout, **GUIDED)
    failed = ds.status == Status.FAILED
    assert failed[0]
    assert (ds.status[~failed] == 1).sum() > 0
    assert (ds.reason == failed * reason).all()
    assert ds.beta[failed].isnull().all()
    status = cli("status", store)
    assert status.exit_code == 1
    assert f"{reason.name.lower()}: {int(failed.sum())} points, first at isel(k=0)" in status.stdout
    assert text in status.stdout

    solved.clear()
    run(store, K)
    assert not solved
    run(store, K, retry=True)
    assert sum(solved) == failed.sum()
    assert contents(store) == contents(tmp_path / "whole")


def test_a_failure_keeps_the_finished_points_of_its_block(store, monkeypatch):
    before = sweep(store, k=K[::2], **GUIDED)
    spoil(monkeypatch, lambda: 1 / 0, K[1])
    run(store, K)
    after = plain(store)
    assert after.status[1] == Status.FAILED
    assert_nothing_wrong(before, after.isel(k=slice(None, None, 2)))
    assert (after.status[::2] == 1).all()


def test_retry_leaves_no_mode_of_a_longer_list_behind(store, monkeypatch):
    find_modes, film = modes.find_modes, ma.Slab(thickness=[1.0, 1.1], eps_film=12)

    def too_many(problem, points, *arguments, **keywords):
        found = find_modes(problem, replace(points, k=points.k * 9), *arguments, **keywords)
        return found._replace(status=found.status * 2, reason=found.reason + Reason.MORE_ROOTS_THAN_COUNTED)

    with monkeypatch.context() as patch:
        patch.setattr(modes, "find_modes", too_many)
        assert (sweep(store, film, k=2.0, **GUIDED).status == Status.INCOMPLETE).all()
    ds = sweep(store, film, k=2.0, retry=True, **GUIDED)
    assert (ds.status == 1).all()
    assert (ds.beta.notnull().sum("mode") == ma.solve(film, k=2.0, **GUIDED)["count"]).all()


@pytest.fixture
def foreign_lease(store, monkeypatch):
    """Writes the lease of a driver on another machine, renewed so many seconds ago."""
    monkeypatch.setattr(lock, "RENEWAL_SECONDS", 0.05)
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.3)

    def write(age=0.0):
        lease = lock.Lease("theirs", f"not-{socket.gethostname()}", 7, 0.0, time.time() - age)
        open_folder(store).write(lock.LEASE, lock.encode_json(lease._asdict()))

    return write


@pytest.mark.parametrize("age", [0, 86_400])
def test_a_silent_driver_on_another_machine_is_replaced(store, foreign_lease, age):
    foreign_lease(age)
    assert not run(store, K).surveys["study"].lacking
    assert not (store / lock.LEASE).exists()


def test_a_live_driver_on_another_machine_is_respected(store, foreign_lease, monkeypatch):
    foreign_lease(age=100)  # its clock is slow
    monkeypatch.setattr(lock.time, "sleep", lambda _: foreign_lease(age=100))
    with pytest.raises(ValueError, match=r"Another run \(process 7 on not-"):
        run(store, K)
    assert list(contents(store)) == [lock.LEASE]


def test_a_driver_that_lost_its_lease_writes_no_more(store, foreign_lease, monkeypatch):
    solve_block = task.solve_block
    monkeypatch.setattr(lock, "RENEWAL_SECONDS", 1000)
    monkeypatch.setattr(task, "solve_block", lambda *arguments: foreign_lease() or solve_block(*arguments))
    with pytest.raises(OSError, match="held by another run"):
        run(store, K)
    assert not list(store.glob("study/beta/c.*"))
    assert lock.read_lease(open_folder(store)).token == "theirs"
