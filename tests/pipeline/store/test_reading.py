"""A lazy Dataset gives the values of the study that was opened, or refuses."""

import pickle
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import xarray as xr
from atlas_support import FILM, cli, contents, plain, sweep

import modeatlas as ma
from modeatlas.pipeline.run import task

K = [1.0, 2.0, 3.0]


def lazy(store, structure=FILM, **keywords):
    return ma.sweep(structure, store=store, workers=0, progress=False, **keywords)


@pytest.mark.parametrize(
    "change",
    [
        lambda store: lazy(store, ma.Slab(thickness=1.0, eps_film=4), k=K, overwrite=True),
        lambda store: lazy(store, k=[4.0, 5.0, 6.0], overwrite=True),
        lambda store: lazy(store, k=[0.5, *K]),
        lambda store: lazy(store, ma.Slab(thickness=[0.5, 1.0], eps_film=12), k=K),
        lambda store: shutil.rmtree(store) or lazy(store, k=[4.0, 5.0, 6.0]),
        shutil.rmtree,
    ],
    ids=["another film", "another axis", "grown", "a new dimension", "made again", "removed"],
)
@pytest.mark.slow
def test_a_dataset_from_before_a_change_refuses(store, change):
    returned = lazy(store, k=K)
    returned.neff.compute()
    opened = pickle.loads(pickle.dumps(ma.open_atlas(store)["study"].to_dataset()))
    change(store)
    for values in (returned.neff, returned.status, opened.beta.isel(k=0), returned.neff.real.max()):
        with pytest.raises(ValueError, match="since this Dataset was opened"):
            values.compute()


def test_a_dataset_outlives_what_leaves_its_study_alone(store):
    ds = lazy(store, k=K)
    lazy(store, k=1.0, name="other")
    lazy(store, k=K, overwrite=True)
    xr.testing.assert_identical(ds.compute(), ma.solve(FILM, k=K))


def test_a_dataset_opened_early_never_hides_modes(store, small_blocks, monkeypatch):
    film, early, solve_block = ma.Slab(thickness=[0.1, 9.0, 0.2], eps_film=12), [], task.solve_block

    def watched(*arguments):
        early.append(ma.open_atlas(store)["study"].to_dataset())
        return solve_block(*arguments)

    monkeypatch.setattr(task, "solve_block", watched)
    finished = sweep(store, film, k=2.0, polarization="TE", modes="guided", name="study")
    assert early[0].sizes["mode"] < finished["count"].max()
    for name in ("status", "beta"):
        with pytest.raises(ValueError, match="longer lists"):
            early[0][name].compute()


def test_a_lost_chunk_is_not_read_as_no_mode(store):
    ds = lazy(store, k=K)
    (store / "study/neff/c.0.0.0").unlink()
    with pytest.raises(ValueError, match=r"neff/c\.0\.0\.0 is missing"):
        ds.neff.compute()


class WithoutListings(SimpleHTTPRequestHandler):
    def list_directory(self, path):
        self.send_error(403)

    def log_message(self, *arguments):
        pass


@pytest.mark.slow
def test_an_atlas_on_a_web_server_is_read_and_never_written(store, small_blocks, tmp_path):
    sweep(store, k=K, modes=15)
    next(store.glob("study/status/c.*")).unlink()
    before = contents(store)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(WithoutListings, directory=store.parent)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            url = f"http://127.0.0.1:{server.server_port}/{store.name}"
            ds = ma.open_atlas(url)["study"].to_dataset().compute()
            assert set(np.unique(ds.status)) == {0, 1}
            xr.testing.assert_identical(ds.where(ds.status), plain(store).where(ds.status))
            assert cli("status", url).stdout == cli("status", store).stdout
            assert "Nothing is damaged" in cli("verify", url, "--recount", 1).stdout
            assert cli("export", url, "-o", "-").stdout == cli("export", store, "-o", "-").stdout
            with pytest.raises(ValueError, match="can only be read"):
                sweep(url, k=K, modes=15)
        finally:
            server.shutdown()
    assert contents(store) == before
