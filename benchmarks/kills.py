"""Kill `modeatlas run` at random moments, and check the atlas after each kill.

python benchmarks/kills.py [--kills 50] [--seed 0] [--minutes M]

Each atlas starts from a finished study with half the frequencies, and one quantity less, so kills also
strike its growth and the adding of a quantity.
"""

import argparse
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

import modeatlas as ma

STUDY = """
[film]
geometry = "slab"
thickness = {{ start = 1.0, stop = 2.0, num = 20 }}
eps_film = 12.0
k = {{ start = 0.5, stop = 6.0, num = {} }}
modes = "guided"
quantities = {}
"""
START_UP_SECONDS = 3.0
RECOVERY_SECONDS = 1.0


def kill_a_worker(driver: psutil.Process) -> None:
    workers = [child for child in driver.children() if "spawn_main" in " ".join(child.cmdline())]
    random.choice(workers).kill()
    time.sleep(RECOVERY_SECONDS)  # then the rest, while the run is recovering
    os.killpg(driver.pid, signal.SIGKILL)


KILLS: dict[str, Callable[[psutil.Process], None]] = {
    "kill -9 of the driver": lambda driver: driver.kill(),
    "kill -9 of every process": lambda driver: os.killpg(driver.pid, signal.SIGKILL),
    "kill -9 of a worker, then of the rest": kill_a_worker,
    "Ctrl-C": lambda driver: os.killpg(driver.pid, signal.SIGINT),
}


def launch(study: Path, store: Path, workers: int) -> subprocess.Popen[str]:
    command = [sys.executable, "-m", "modeatlas", "run", str(study), "-o", str(store), f"--workers={workers}"]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, text=True, start_new_session=True, **output)  # type: ignore[call-overload]


def finish(process: subprocess.Popen[str]) -> None:
    output = process.communicate()[0]
    assert process.returncode == 0, output


def contents(store: Path) -> dict[Path, bytes]:
    return {path.relative_to(store): path.read_bytes() for path in store.rglob("*") if path.is_file()}


def complete_points(store: Path, finished: xr.Dataset) -> np.ndarray:
    """Which points of the finished atlas the store calls complete. They must hold the same bits."""
    ds = ma.open_atlas(store)["film"].to_dataset().compute().reindex_like(finished)
    done = ds.status.values == 1
    assert not (ds.status > 1).any(), "a kill made a point fail"
    for name in ("beta", "neff", "alpha_cover", "error", "count"):
        assert np.array_equal(ds[name].values[done], finished[name].values[done], equal_nan=True), name
    assert (ds.label.values[done] == finished.label.values[done])[np.isfinite(ds.beta.values[done])].all()
    if "group_index" in ds:  # it appears whole or not at all
        assert np.array_equal(ds.group_index, finished.group_index, equal_nan=True)
    return done


def strike(process: subprocess.Popen[str], store: Path, kind: str, work_seconds: float) -> bool:
    """Wait for a random moment, mostly after the run has begun to write. False if the run ends first."""

    def writes() -> list[int]:
        folders = (store / "film/status", store / ".modeatlas/studies/film")
        return [folder.stat().st_mtime_ns for folder in folders]

    if "worker" not in kind and random.random() < 0.15:
        time.sleep(random.uniform(0, START_UP_SECONDS))
    else:
        with suppress(FileNotFoundError):
            before = writes()
            while writes() == before and process.poll() is None:
                time.sleep(0.005)
        time.sleep(random.uniform(0, work_seconds))
    with suppress(psutil.Error, ProcessLookupError, IndexError):
        if process.poll() is None:
            KILLS[kind](psutil.Process(process.pid))
    process.communicate()
    return process.returncode != 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=np.inf, help="after which to stop killing")
    arguments = parser.parse_args()
    kills: Counter[str] = Counter()
    deadline = time.monotonic() + 60 * arguments.minutes

    def goes_on() -> bool:
        return kills.total() < arguments.kills and time.monotonic() < deadline

    random.seed(arguments.seed)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would pass on its deafness
    with tempfile.TemporaryDirectory() as folder:
        small, large, first, whole, store = (Path(folder, name) for name in "abcde")
        small.write_text(STUDY.format(2001, ["label"]))
        large.write_text(STUDY.format(4001, ["label", "group_index"]))
        finish(launch(small, first, 0))
        started = time.monotonic()
        finish(launch(large, shutil.copytree(first, whole), 0))
        work_seconds = (
            time.monotonic() - started
        ) / 2  # so that a few kills take an atlas through all stages
        finished, expected = ma.open_atlas(whole)["film"].to_dataset().compute(), contents(whole)
        atlases = 0
        while goes_on():
            shutil.rmtree(store, ignore_errors=True)
            done = complete_points(shutil.copytree(first, store), finished)
            while goes_on() and not done.all():
                kind = random.choice(list(KILLS))
                kills[kind] += strike(launch(large, store, random.choice([1, 2])), store, kind, work_seconds)
                before, done = done, complete_points(store, finished)
                assert done[before].all(), "a complete point was lost"
                print(f"{kills.total()}: {kind}, {done.mean():.0%} complete", file=sys.stderr)
            finish(launch(large, store, 2))
            assert contents(store) == expected, "the finished atlas differs"
            atlases += 1
    print("| kill | times |\n|---|---|")
    for kind in KILLS:
        print(f"| {kind} | {kills[kind]} |")
    print(f"\nNo complete point was lost or changed, and all {atlases} atlases ended with the same bytes.")


if __name__ == "__main__":
    main()
