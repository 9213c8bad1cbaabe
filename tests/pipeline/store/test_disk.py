"""Power cuts, and the habits of Windows and macOS, played by mocks."""

import errno
import os
import time
import warnings
from collections import Counter
from pathlib import Path

import pytest
import xarray as xr
from atlas_support import FILM, assert_same_modes, cli, contents, plain, sweep

import modeatlas as ma
from modeatlas.pipeline.run.task import check_worker, release
from modeatlas.pipeline.store.folder import LocalFolder, open_folder
from modeatlas.pipeline.store.lock import locked


class Disk:
    """Follows what a power cut would spare: a file once it is synced, a name once its folder is."""

    def __init__(self, patch, store):
        self.store, self.synced, self.names, self.commits = store, {}, {}, []
        replace = os.replace

        def fsync(descriptor):
            path = Path(f"/proc/self/fd/{descriptor}").resolve()
            if path.is_dir():
                self.names[path.stat().st_ino] = {item.name: item.stat().st_ino for item in path.iterdir()}
            else:
                self.synced[path.stat().st_ino] = path.read_bytes()

        def commit(source, target):
            if Path(target) == store / "zarr.json":
                self.commits.append((contents(store), self.spared()))
            replace(source, target)

        patch.setattr(os, "fsync", fsync)
        patch.setattr(os, "replace", commit)

    def spared(self):
        def is_named(path):
            return self.names.get(path.parent.stat().st_ino, {}).get(path.name) == path.stat().st_ino

        return {
            key
            for key, data in contents(self.store).items()
            if self.synced.get((self.store / key).stat().st_ino) == data
            and all(is_named(self.store / part) for part in [key, *Path(key).parents[:-1]])
        }


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="the mock finds a descriptor's path in /proc")
def test_a_grown_copy_is_on_the_disk_before_the_catalog_counts_on_it(store, monkeypatch):
    sweep(store, k=[1.0, 2.0])
    disk = Disk(monkeypatch, store)
    sweep(store, k=[1.0, 2.0, 3.0])
    for (files, spared), copy in zip(
        disk.commits, (".modeatlas/studies/study/staging/", "study/"), strict=True
    ):
        grown = {key for key in files if key.startswith(copy)}
        assert f"{copy}beta/c.0.0.0" in grown
        assert grown <= spared
    assert any("/axes-" in key for key in disk.commits[0][1])
    assert "zarr.json" in disk.commits[1][1] & disk.spared()


def test_an_overwritten_study_is_gone_from_the_disk_before_the_new_one_begins(store, monkeypatch):
    sweep(store, k=1.0)
    synced = []
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((os.fstat(fd).st_ino, (store / "study").exists()))
    )
    sweep(store, k=2.0, overwrite=True)
    assert (store.stat().st_ino, False) in synced


def test_a_disk_without_links_or_folders_to_sync_serves(store, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "link", refuse)
    monkeypatch.setattr(os, "fsync", lambda fd: os.fstat(fd).st_mode & 0o040000 and refuse())
    xr.testing.assert_identical(sweep(store, k=1.0), ma.solve(FILM, k=1.0))


def test_a_file_that_is_busy_for_a_moment_stops_nothing(store, tmp_path, monkeypatch):
    attempts = Counter()

    def busy_twice(call):
        def attempt(path, *arguments, **keywords):
            if str(path).startswith(str(tmp_path)):
                attempts[call, path] += 1
                if attempts[call, path] % 3:
                    raise PermissionError(errno.EACCES, "The file is being used by another process")
            return call(path, *arguments, **keywords)

        return attempt

    monkeypatch.setattr(time, "sleep", lambda _: None)
    for owner, name in [(os, "replace"), (os, "rename"), (os, "unlink"), (Path, "read_bytes")]:
        monkeypatch.setattr(owner, name, busy_twice(getattr(owner, name)))
    sweep(store, k=5.0)
    sweep(store, k=[1.0], modes="guided", overwrite=True)
    assert_same_modes(
        sweep(store, k=[1.0, 2.0], modes="guided"), ma.solve(FILM, k=[1.0, 2.0], modes="guided")
    )
    assert cli("export", store, "-o", tmp_path / "modes.csv").exit_code == 0


def test_no_two_workers_write_one_probe(store, monkeypatch):
    folder, written = open_folder(store), []
    with locked(folder) as token, monkeypatch.context() as patch:
        patch.setattr(LocalFolder, "write_many", lambda _, files, **__: written.extend(files))
        assert [check_worker(folder, token, release()) for _ in range(3)] == [None] * 3
    assert len(set(written)) == 3


LAYERS = ma.Slab(
    layers=[{"name": "H", "thickness": 0.2, "n": 2.3}, {"name": "h", "thickness": 0.3, "n": 1.5}]
)
ALIKE = {
    "layers": (LAYERS, 1.0),
    "a dimension and a variable": (FILM, xr.DataArray([1.0, 2.0], coords={"Count": [7, 8]})),
}


@pytest.fixture
def ignoring_case(monkeypatch):
    monkeypatch.setattr(LocalFolder, "path", lambda self, key="": Path(self.location, key.lower()))


@pytest.mark.parametrize("case", ALIKE)
def test_names_that_differ_in_case_work_where_the_disk_tells_them_apart(store, capsys, case):
    structure, k = ALIKE[case]
    xr.testing.assert_identical(sweep(store, structure, k=k, progress=True), ma.solve(structure, k=k))
    xr.testing.assert_identical(plain(store), ma.solve(structure, k=k))
    assert "do not copy the atlas there" in capsys.readouterr().err


@pytest.mark.parametrize("case", ALIKE)
def test_and_are_refused_where_it_does_not(store, ignoring_case, case):
    structure, k = ALIKE[case]
    with pytest.raises(ValueError, match="would share a folder"):
        sweep(store, structure, k=k)
    assert not store.exists()


def test_a_copy_in_which_two_names_fell_together_is_refused(store):
    sweep(store, LAYERS, k=1.0)
    for name, data in contents(store / "study/n_h").items():
        (store / "study/n_H" / name).write_bytes(data)
    with pytest.raises(ValueError, match="damaged"):
        ma.open_atlas(store)


@pytest.mark.parametrize(("name", "message"), [("Study", "only in case"), ("Figures", "no study of this")])
def test_a_study_takes_no_folder_that_is_spelt_otherwise(store, ignoring_case, name, message):
    sweep(store, k=1.0)
    (store / "figures").mkdir()
    with pytest.raises(ValueError, match=message):
        sweep(store, k=2.0, name=name, overwrite=True)


def test_what_a_desktop_leaves_in_a_store_goes_unnoticed(store):
    def litter(folder):
        for name in (".DS_Store", "._zarr.json", "Thumbs.db", "Desktop.ini", ".directory", "Icon\r"):
            (folder / name).write_bytes(b"\0\5\26\7")

    store.mkdir()
    litter(store)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for k in ([1.0], [1.0, 2.0]):
            sweep(store, k=k)
            for folder in [path for path in store.rglob("*") if path.is_dir()]:
                litter(folder)
        assert_same_modes(ma.open_atlas(store)["study"].to_dataset().compute(), ma.solve(FILM, k=[1.0, 2.0]))
        assert cli("verify", store, "--recount", 0).exit_code == 0


def test_a_file_url_is_decoded(tmp_path):
    path = tmp_path / "my atlases/µ 100%.zarr"
    for url in (
        path.as_uri(),
        path.as_uri().replace("://", "://localhost"),
        path.as_uri().replace("://", ":"),
    ):
        assert open_folder(url).location == str(path)
    sweep(tmp_path / "a%20b", k=1.0)
    assert open_folder(f"file://{tmp_path}/a%20b").location == str(tmp_path / "a%20b")
