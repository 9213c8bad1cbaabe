"""Readers that a run overtakes, and exports that a full disk or a signal cuts short."""

import resource
import signal
import subprocess

import numpy as np
import pytest
from atlas_support import MODEATLAS, cli, finish, started, sweep, wait_until

import modeatlas as ma
from modeatlas.pipeline.store.group import Group
from modeatlas.workflows import display

K = np.linspace(1, 3, 12)
CHANGES = {
    "another film": lambda store: sweep(store, ma.Slab(thickness=1.0, eps_film=4), k=K, overwrite=True),
    "another axis": lambda store: sweep(store, k=K + 1, overwrite=True),
    "grown": lambda store: sweep(store, k=[0.5, *K[:-1], 2.9, 3.0]),
}


def once_before(monkeypatch, method, action):
    original = getattr(Group, method)

    def first_call(*arguments):
        monkeypatch.setattr(Group, method, original)
        action()
        return original(*arguments)

    monkeypatch.setattr(Group, method, first_call)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("command", ["export -o modes.csv", "export -o modes.nc", "export -o -", "verify"])
def test_a_reader_that_is_overtaken_says_so(store, small_blocks, monkeypatch, command, change):
    monkeypatch.chdir(store.parent)
    sweep(store, k=K)
    once_before(monkeypatch, "read_block", lambda: CHANGES[change](store))
    result = cli(*command.split(), store)
    assert result.exit_code == 1
    assert "has been overwritten or has grown while it was being read" in result.stderr
    assert "complete" not in result.stdout
    assert list(store.parent.iterdir()) == [store]
    assert cli("status", store).exit_code == 0


def test_status_tells_of_the_study_that_is_there_now(store, monkeypatch):
    sweep(store, k=K)
    once_before(monkeypatch, "statuses", lambda: sweep(store, k=K[:5], overwrite=True))
    assert cli("status", store).stdout.splitlines()[1].split() == ["study", "10", "10", "0", "0", "0"]


def test_an_export_answers_for_what_it_holds_not_for_what_came_later(store, small_blocks, monkeypatch):
    sweep(store, k=K)
    (store / "study/status/c.0.0").unlink()
    once_before(monkeypatch, "read_block", lambda: sweep(store, k=K))
    result = cli("export", store, "-o", "-")
    assert "pending" in result.stdout
    assert result.exit_code == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "room"), [("modes.nc", 3_000), ("modes.nc", 500_000), ("modes.csv", 500_000)]
)
def test_a_full_disk_gives_a_message(film_atlas, tmp_path, name, room):
    done = subprocess.run(
        [*MODEATLAS, "export", film_atlas, "-o", tmp_path / name],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert done.stderr.endswith(f"{name} could not be written: File too large.\n")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("name", ["modes.csv", "modes.nc"])
def test_a_signal_leaves_no_partial_file(film_atlas, tmp_path, name, number):
    previous = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # nohup would pass on its deafness
    with started([*MODEATLAS, "export", film_atlas, "-o", tmp_path / name]) as export:
        signal.signal(signal.SIGHUP, previous)
        wait_until(lambda: list(tmp_path.iterdir()))
        export.send_signal(number)
        assert "Interrupted" in finish(export, 130)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_goes_to_standard_error_alone(store, small_blocks, monkeypatch, terminal):
    sweep(store, k=K)
    table = cli("export", store, "-o", "-").stdout
    monkeypatch.setattr(display, "_LOG_SECONDS", 0)
    monkeypatch.setattr(display, "PATIENCE_SECONDS", 0)
    if terminal:
        monkeypatch.setenv("FORCE_COLOR", "1")
        monkeypatch.setenv("TERM", "xterm")
    result = cli("export", store, "-o", "-")
    assert " of 24 points" in result.stderr
    assert result.stdout == table
