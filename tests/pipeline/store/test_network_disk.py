"""A file system that, like NFS, goes on calling a file missing after another machine has written it."""

import os
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from atlas_support import FILM, assert_same_modes, cli, contents, plain, sweep

import modeatlas as ma
from modeatlas.pipeline.run import task
from modeatlas.pipeline.run.driver import Options, fill_store
from modeatlas.pipeline.run.executors import InProcess
from modeatlas.pipeline.store import folder
from modeatlas.pipeline.study.definition import Study
from modeatlas.workflows.display import ProgressDisplay

pytestmark = pytest.mark.usefixtures("small_blocks")

K = np.linspace(0.5, 4, 10)
GUIDED = {"polarization": "TE", "modes": "guided"}


class Memory(InProcess):
    """This machine's memory of missing files, and a worker on another machine, which has none."""

    def __init__(self, patch):
        self.missing, self.here, self.fades, self.misses_new_files = set(), True, True, False
        read_bytes, lexists, iterdir, replace = Path.read_bytes, os.path.lexists, Path.iterdir, os.replace

        def read(path):
            if not sees(path):
                raise FileNotFoundError(path)
            return read_bytes(path)

        def sees(path):
            if self.here and not lexists(path):
                self.missing.add(Path(path))
            return not self.hides(Path(path)) and lexists(path)

        def rename(source, target):
            if self.here:
                self.missing.discard(Path(target))
            elif self.misses_new_files:
                self.missing.add(Path(target))
            replace(source, target)

        patch.setattr(Path, "read_bytes", read)
        patch.setattr(Path, "iterdir", lambda path: (item for item in iterdir(path) if not self.hides(item)))
        patch.setattr(os.path, "lexists", sees)
        patch.setattr(os, "replace", rename)
        patch.setattr(time, "sleep", lambda _: self.fades and self.missing.clear())
        # A machine knows of the folders and links that it makes itself.
        for name, place in {"mkdir": 0, "link": 1, "rename": 1}.items():
            patch.setattr(os, name, self.making(getattr(os, name), place))

    def making(self, call, place):
        def made(*arguments):
            call(*arguments)
            self.missing = {path for path in self.missing if not path.is_relative_to(arguments[place])}

        return made

    def hides(self, path):
        return self.here and not self.missing.isdisjoint([path, *path.parents])

    def collect(self, blocks_left):
        self.here = False
        try:
            return super().collect(blocks_left)
        finally:
            self.here = True


@pytest.fixture
def memory(monkeypatch):
    return Memory(monkeypatch)


@pytest.mark.parametrize("start", ["nothing", "a smaller study"])
@pytest.mark.parametrize("fades", [True, False])
def test_the_driver_goes_by_what_its_workers_report(store, memory, monkeypatch, start, fades):
    if start == "a smaller study":
        sweep(store, k=K[:2], **GUIDED)
    memory.fades, memory.misses_new_files = fades, True
    monkeypatch.setattr(folder, "LAG_SECONDS", 60 if fades else 0, raising=False)
    studies, workers = {"study": Study.build(FILM, k=K, **GUIDED)}, lambda _: nullcontext(memory)
    report = fill_store(studies, folder.open_folder(store), workers, Options(), ProgressDisplay(False))
    assert not report.surveys["study"].lacking
    if fades:
        assert cli("status", store).exit_code == 0
    memory.missing.clear()
    assert_same_modes(plain(store), ma.solve(FILM, k=K, **GUIDED))


def test_opening_the_folder_renews_the_memory(store, memory, monkeypatch):
    sweep(store, k=K, **GUIDED)
    memory.missing |= set(store.glob("study/status/c.*"))
    scandir = os.scandir
    monkeypatch.setattr(os, "scandir", lambda path: memory.missing.clear() or scandir(path))
    assert cli("status", store).exit_code == 0


@pytest.mark.parametrize("unseen", ["zarr.json", "study", "study/status/c.1", "study/beta/c.0.0"])
@pytest.mark.slow
def test_growth_drops_nothing_that_it_cannot_see_yet(store, memory, solved, unseen):
    sweep(store, k=K, **GUIDED)
    sweep(store, k=1.0, name="other")
    memory.missing |= {store / unseen} | (set(store.iterdir()) if unseen == "zarr.json" else set())
    memory.missing.discard(store / ".modeatlas")
    solved.clear()
    sweep(store, k=[*K, 5.0], **GUIDED)
    assert sum(solved) == 1
    assert list(ma.open_atlas(store).children) == ["study", "other"]


def test_a_file_that_never_shows_stops_the_run(store, memory, monkeypatch):
    sweep(store, k=K, **GUIDED)
    before, memory.fades = contents(store), False
    memory.missing.add(store / "study")
    monkeypatch.setattr(folder, "LAG_SECONDS", 0, raising=False)
    with pytest.raises(OSError, match="cannot see it yet"):
        sweep(store, k=K + 1, **GUIDED)
    assert contents(store) == before


def test_a_grown_copy_is_not_dropped_unseen(store, memory, monkeypatch):
    sweep(store, k=K[::2], **GUIDED)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(folder.LocalFolder, "install", lambda *_: 1 / 0)
        sweep(store, k=K, **GUIDED)
    memory.missing.add(store / ".modeatlas/studies/study/staging/zarr.json")
    assert_same_modes(sweep(store, k=K, **GUIDED), ma.solve(FILM, k=K, **GUIDED))


def test_verify_erases_no_block_that_it_cannot_see_yet(store, memory):
    sweep(store, k=K, **GUIDED)
    before = contents(store)
    memory.missing.add(store / "study/beta/c.0.0")
    cli("verify", store, "--recount", 0)
    assert contents(store) == before


def test_a_worker_erases_no_block_that_it_cannot_see_yet(store, memory, solved, monkeypatch):
    sweep(store, k=K[::2], **GUIDED)
    load_kernels = task.load_kernels
    monkeypatch.setattr(
        task,
        "load_kernels",
        lambda *given: memory.missing.add(store / "study/beta/c.0.0") or load_kernels(*given),
    )
    solved.clear()
    ma.sweep(FILM, k=K, store=store, workers=0, progress=False, **GUIDED)
    assert sum(solved) == len(K) // 2
