"""`modeatlas run` and `sweep` on real worker processes."""

import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from atlas_support import (
    MODEATLAS,
    assert_nothing_wrong,
    cli,
    contents,
    finish,
    is_running,
    listening_hosts,
    plain,
    started,
    wait_until,
    with_faults,
)

from modeatlas.solver.model.flags import Reason, Status

pytestmark = pytest.mark.slow


@pytest.fixture
def run(film_file, film_atlas, store):
    def run(workers, *options, **faults):
        command = [*MODEATLAS, "run", film_file, "-o", store, "--workers", workers, *options]
        return started(command, env=with_faults(store.parent, **faults))

    return run


def holder(store):
    """The worker that has reached the held block."""
    return psutil.Process(int(wait_until(lambda: next(store.parent.glob("held-*"), None)).name[5:]))


def test_a_run_survives_a_killed_worker_and_shuts_out_a_second_driver(run, store, film_file, film_atlas):
    with run(2, hold=6.0) as driver:
        worker = holder(store)
        assert listening_hosts(driver.pid) == {"127.0.0.1"}
        status = cli("status", store)
        assert status.exit_code == 1
        assert f"A run is under way: process {driver.pid}" in status.stdout
        second = cli("run", film_file, "-o", store, "--workers", 0, "--overwrite")
        assert second.exit_code == 2
        assert f"Another run (process {driver.pid}" in second.stderr
        worker.kill()
        (store.parent / "go").touch()
        assert "every point is complete" in finish(driver)
    assert contents(store) == contents(film_atlas)


@pytest.mark.parametrize(
    ("stop", "status"),
    [
        (lambda pid: os.kill(pid, signal.SIGKILL), -signal.SIGKILL),
        (lambda pid: os.killpg(pid, signal.SIGINT), 130),
        (lambda pid: os.kill(pid, signal.SIGTERM), 130),
    ],
    ids=["kill -9", "Ctrl-C", "kill"],
)
def test_a_stopped_run_leaves_no_worker_and_resumes(run, store, film_file, film_atlas, solved, stop, status):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would pass on its deafness
    with run(1, hold=11.9) as driver:
        worker = holder(store)
        wait_until(lambda: list(store.glob("film/status/c.*")))
        stop(driver.pid)
        finish(driver, status)
        wait_until(lambda: not is_running(worker))
    stopped = plain(store, "film")
    assert_nothing_wrong(stopped, plain(film_atlas, "film"))
    solved.clear()
    assert cli("run", film_file, "-o", store, "--workers", 0).exit_code == 0
    assert 0 < sum(solved) == (stopped.status == Status.PENDING).sum() < stopped.status.size
    assert contents(store) == contents(film_atlas)


def test_bad_blocks_fail_alone_and_are_mended_by_retry(run, store, film_file, film_atlas):
    faults = {"raise": 0.7, "hang": 6.0, "die": 11.9}
    with run(2, "--timeout", 3, **faults) as driver:
        output = finish(driver, 1)
    assert "ZeroDivisionError" in output
    assert "--retry" in output
    ds = plain(store, "film")
    reasons = ds.reason.sel(polarization="TE").sel(k=list(faults.values()), method="nearest")
    assert list(reasons) == [Reason.BLOCK_RAISED, Reason.BLOCK_TIMED_OUT, Reason.WORKER_DIED]
    assert len(list(store.glob(".modeatlas/studies/film/failures/*"))) == 3
    np.testing.assert_array_equal(ds.status, np.where(ds.reason, Status.FAILED, Status.COMPLETE))
    assert cli("run", film_file, "-o", store, "--workers", 0, "--retry").exit_code == 0
    assert contents(store) == contents(film_atlas)


SCRIPT = """
import sys
sys.addaudithook(lambda event, details: event == "socket.connect" and print("connect", details[1][0]))
import modeatlas as ma
print("top of the script")
ds = ma.sweep(ma.Slab(thickness=1, n_film=lambda um: 3), wavelength=[1, 2], store="atlas.zarr", workers=1)
print("status", ds.status.values.ravel())
"""


def test_a_script_needs_no_main_guard_and_stays_on_loopback(tmp_path, film_atlas):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=240
    )
    lines = done.stdout.splitlines()
    assert done.stderr == ""
    assert [line for line in lines if line != "connect 127.0.0.1"] == [
        "top of the script",
        "status [1 1 1 1]",
    ]
    assert "connect 127.0.0.1" in lines


def test_the_progress_bar_counts_points(store, film_file, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "12,000 of 12,000 points" in cli("run", film_file, "-o", store, "--workers", 0).stderr


def test_a_dry_run_tells_the_work_and_writes_nothing(store, film_file, film_atlas):
    def row(target):
        result = cli("run", film_file, "-o", target, "--dry-run")
        assert result.exit_code == 0
        return result.stdout.splitlines()[1].split()

    finished = contents(film_atlas)
    blocks = sum(key.startswith("film/status/c.") for key in finished)
    *counts, _, _, size, unit = row(store)
    assert counts == ["film", "create", "12,000", "12,000", str(blocks)]
    assert unit == "MiB"
    assert 0.5 < float(size) * 2**20 / sum(map(len, finished.values())) < 2
    assert row(film_atlas)[:5] == ["film", "keep", "12,000", "0", "0"]
    assert not store.exists()
    assert contents(film_atlas) == finished


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--workers", "-2"], "workers = -2"),
        (["--workers", "1", "--cluster", "slurm.toml"], "Give one of them"),
        (["--timeout", "-1"], "timeout = -1"),
        (["--cluster", "missing.toml"], "cannot be read"),
        (["--scheduler", "nonsense://127.0.0.1:1"], "No Dask scheduler"),
    ],
)
def test_bad_options_exit_2_with_nothing_written(store, film_file, options, message):
    result = cli("run", film_file, "-o", store, *options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert result.stderr.count("error:") == 1
    assert not store.exists()
