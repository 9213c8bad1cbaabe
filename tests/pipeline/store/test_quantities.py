"""Workers store names and derived values, and a stored study gains them without being solved again."""

import csv
import io

import numpy as np
import pytest
import xarray as xr
from atlas_support import (
    FILM,
    cli,
    contents,
    flip_a_bit,
    plain,
    restore,
    states_during,
    sweep,
    te_group_index,
)

import modeatlas as ma
from modeatlas.pipeline.run import task

pytestmark = pytest.mark.usefixtures("small_blocks")

K = np.linspace(0.5, 4, 10)
BOTH = ["label", "group_index"]


def run(store, quantities=None, k=K, structure=FILM, **keywords):
    keywords = {"polarization": "TE", "modes": "guided", "workers": 0, "progress": False} | keywords
    return ma.sweep(structure, store=store, k=k, quantities=quantities, **keywords)


def assert_right(ds):
    ds = ds.compute(scheduler="synchronous")
    assert (ds.status == 1).all()
    np.testing.assert_allclose(ds.group_index, te_group_index(ds, 1.0), rtol=1e-9)
    names = np.where(ds.beta.notnull(), [f"TE{number}" for number in ds["mode"].values], "")
    assert ds.label.values.tolist() == names.tolist()


@pytest.fixture
def derived(monkeypatch):
    """For each quantity, the number of points with modes at which it has been computed."""
    points, quantity_arrays = {}, task.quantity_arrays

    def counting(part, arrays):
        for name in part.quantities:
            points[name] = points.get(name, 0) + int(np.isfinite(arrays["beta"][..., 0]).sum())
        return quantity_arrays(part, arrays)

    monkeypatch.setattr(task, "quantity_arrays", counting)
    return points


def test_plain_xarray_reads_them(store):
    assert_right(run(store, BOTH))
    assert_right(plain(store))


def test_one_block_is_identical_to_solve(store):
    fiber = ma.Fiber(radius=1.0, eps_core=4 + 0.01j)
    keywords = {"k": 2.0, "order": 1, "modes": 2, "quantities": ["lp_label", "loss", "effective_area"]}
    xr.testing.assert_identical(sweep(store, fiber, **keywords), ma.solve(fiber, **keywords))


def test_adding_them_solves_nothing_and_gives_the_same_atlas(store, tmp_path, solved, derived):
    run(tmp_path / "at once", BOTH)
    before = run(store)
    solved.clear()
    derived.clear()
    run(store, ["label"])
    run(store, ["group_index"])
    run(store, BOTH[::-1])
    assert not solved
    assert derived == dict.fromkeys(BOTH, len(K))
    assert contents(store / "study") == contents(tmp_path / "at once/study")
    xr.testing.assert_equal(before.beta.compute(), plain(store).beta)
    assert cli("verify", store, "--recount", 2).exit_code == 0


def test_lists_of_several_chunks_gain_them(store):
    film = ma.Slab(thickness=[0.1, 9.0, 0.2], eps_film=12)
    run(store, k=2.0, structure=film)
    ds = run(store, BOTH, k=2.0, structure=film).compute()
    assert len(list(store.glob("study/label/c.0.*"))) > 3
    np.testing.assert_allclose(ds.group_index, te_group_index(ds, ds.thickness), rtol=1e-9)


@pytest.mark.parametrize(("first", "then"), [(BOTH, None), (None, BOTH), (["label"], ["group_index"])])
@pytest.mark.slow
def test_growth_keeps_them_and_computes_each_value_once(store, solved, derived, first, then):
    run(store, first, K[1::3])
    assert_right(run(store, then))
    assert sum(solved) == len(K)
    assert derived == dict.fromkeys(BOTH, len(K))


def test_overwrite_drops_them(store):
    before = run(store, BOTH)
    assert "label" not in run(store, overwrite=True)
    with pytest.raises(ValueError, match="overwritten"):
        before.label.compute()


def test_damage_to_one_is_found_and_mended(store):
    run(store, BOTH)
    sound = contents(store)
    flip_a_bit(store / "study/label/c.1.0")
    assert "label/c.1.0 does not match" in cli("verify", store, "--recount", 0).stdout
    (store / "study/label/zarr.json").write_text("")
    assert cli("verify", store, "--recount", 0).exit_code == 1
    run(store)
    assert contents(store) == sound


def spoil(patch):
    quantity_arrays = task.quantity_arrays

    def faulty(part, arrays):
        return 1 / 0 if part.quantities and K[0] in part.points().k else quantity_arrays(part, arrays)

    patch.setattr(task, "quantity_arrays", faulty)


def test_one_that_raises_fails_its_block_until_a_retry(store, monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="ZeroDivisionError"):
        spoil(patch)
        ds = run(store, BOTH).compute()
    assert (ds.status[0], ds.label[0, 0], ds.status[-1], ds.label[-1, 0]) == (3, "", 1, "TE0")
    assert_right(run(store, retry=True))


@pytest.mark.parametrize("then", [None, BOTH])
def test_one_that_cannot_be_added_costs_no_mode(store, monkeypatch, solved, derived, then):
    run(store)
    before = contents(store / "study")
    solved.clear()
    with (
        monkeypatch.context() as patch,
        pytest.raises(OSError, match=r"could not gain label.*ZeroDivisionError"),
    ):
        spoil(patch)
        run(store, BOTH)
    assert "label" not in ma.open_atlas(store)["study"]
    ds = run(store, then)
    assert not solved
    if then:
        assert_right(ds)
        assert derived == dict.fromkeys(BOTH, len(K))
    else:
        assert contents(store / "study") == before


def test_a_variable_that_the_user_put_there_is_left_alone(store):
    run(store).atlas.group_index().reset_coords(drop=True).rename("group_index").compute().to_zarr(
        store, group="study", mode="a", consolidated=False
    )
    before = contents(store)
    with pytest.raises(ValueError, match="modeatlas did not write it"):
        run(store, BOTH)
    assert contents(store) == before


@pytest.mark.slow
def test_a_kill_while_adding_loses_nothing_and_shows_nothing_early(store, solved):
    film = {"structure": ma.Slab(thickness=[0.1, 3.0, 0.2], eps_film=12), "k": [1.0, 2.0, 1.5]}
    run(store, **film)
    states = states_during(store, lambda: run(store, BOTH, **film))
    expected, finished = contents(store), plain(store)
    solved.clear()
    for state in states:
        restore(store, state)
        if "label" in (ds := ma.open_atlas(store)["study"]):
            xr.testing.assert_equal(ds.label, finished.label)
        run(store, BOTH, **film)
        assert contents(store) == expected
    assert len(states) > 10
    assert not solved


def test_exports_hold_them(store, tmp_path):
    ds = run(store, BOTH).compute()
    rows = list(csv.DictReader(io.StringIO(cli("export", store, "-o", "-").stdout)))
    present = ds.beta.notnull().values
    assert [row["label"] for row in rows] == ds.label.values[present].tolist()
    assert [float(row["group_index"]) for row in rows] == ds.group_index.values[present].tolist()
    assert cli("export", store, "-o", tmp_path / "film.nc").exit_code == 0
    with xr.open_dataset(tmp_path / "film.nc", engine="h5netcdf") as exported:
        assert exported.label.values.tolist() == ds.label.values.tolist()
        np.testing.assert_array_equal(exported.group_index, ds.group_index)
