"""The accessor on reopened stores: the same answers, and no work before they are asked for."""

import re

import dask
import numpy as np
import pytest
import xarray as xr

import modeatlas as ma

pytestmark = pytest.mark.slow

QUANTITIES = (
    "labels",
    "group_index",
    "dispersion",
    "loss",
    "confinement",
    "effective_area",
    "mode_field_diameter",
)


def refuse(*_, **__):
    raise AssertionError("computed early")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """One sweep in memory, and reopened in blocks that cut across k and across the list of modes."""
    fiber = ma.Fiber(radius=[0.5, 0.6], eps_core=ma.Sellmeier(b=[1.1, 0.9], resonance_um=[0.09, 9.9]))
    fresh = ma.solve(fiber, wavelength=np.linspace(0.6, 1.8, 11), order=[0, 1], modes="guided")
    path = tmp_path_factory.mktemp("lazy") / "result.zarr"
    fresh.chunk(wavelength=4, radius=1, mode=2).to_zarr(path, consolidated=False)
    return fresh, xr.open_zarr(path, consolidated=False)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_quantities_are_lazy_and_equal(results, quantity):
    fresh, stored = results
    with dask.config.set(scheduler=refuse):
        lazy = getattr(stored.atlas, quantity)()
    assert lazy.chunks and {"long_name", "units"} <= set(lazy.attrs)
    expected = getattr(fresh.atlas, quantity)()
    if quantity == "labels":
        xr.testing.assert_equal(lazy.compute(), expected)
    else:
        xr.testing.assert_allclose(lazy.compute(), expected, rtol=1e-7)


def test_quantities_computed_together_stay_apart(results):
    fresh, stored = results
    group, confinement = dask.compute(stored.atlas.group_index(), stored.atlas.confinement())
    xr.testing.assert_allclose(group, fresh.atlas.group_index())
    xr.testing.assert_allclose(confinement, fresh.atlas.confinement())


@pytest.mark.parametrize("dim", ["wavelength", "radius"])
def test_branches_cross_block_borders(results, dim):
    fresh, stored = results
    expected = fresh.atlas.track(dim)
    with dask.config.set(scheduler=refuse):
        lazy = stored.atlas.track(dim, branches=expected.sizes["branch"])
    xr.testing.assert_equal(lazy.compute(), expected)
    xr.testing.assert_equal(fresh.atlas.track(dim, branches=2), expected.isel(branch=slice(2)))


def test_cutoffs_of_a_tracked_store_are_lazy(results):
    fresh, stored = results
    tracked = stored.atlas.track("wavelength")
    assert tracked.beta.chunks
    with dask.config.set(scheduler=refuse):
        lazy = tracked.atlas.cutoffs()
    expected = fresh.atlas.cutoffs()
    assert expected.count() >= 6
    xr.testing.assert_equal(lazy.compute(), expected)


def test_a_selection_reads_only_its_own_blocks(results):
    fresh, stored = results

    def only_the_first(block, block_id=None):
        assert not any(block_id[:-1]), "read a block that the selection does not hold"
        return block

    guarded = stored.assign(
        beta=stored.beta.copy(data=stored.beta.data.map_blocks(only_the_first, dtype=complex))
    )
    corner = {"wavelength": 1, "order": 0, "radius": 0, "mode": 1}
    assert float(guarded.atlas.group_index().isel(corner)) == pytest.approx(
        float(fresh.atlas.group_index().isel(corner))
    )
    xr.testing.assert_equal(*(ds.isel(corner).atlas.fields(r=[0, 0.3, 1]) for ds in (guarded, fresh)))


def test_an_atlas_written_by_sweep(tmp_path):
    slab = ma.Slab(
        layers=[{"thickness": 0.3, "n": 2.0}, {"thickness": [0.1, 0.2], "n": 1.6}], n_substrate=1.45
    )
    keywords = {"wavelength": np.linspace(0.4, 1.6, 30), "modes": "guided"}
    ma.sweep(slab, store=tmp_path / "atlas.zarr", name="film", workers=0, **keywords)
    stored, fresh = ma.open_atlas(tmp_path / "atlas.zarr")["film"].to_dataset(), ma.solve(slab, **keywords)
    node = ma.open_atlas(tmp_path / "atlas.zarr")["film"]
    with dask.config.set(scheduler=refuse):
        group = node.atlas.group_index()
    xr.testing.assert_allclose(group.compute(), fresh.atlas.group_index())
    xr.testing.assert_allclose(
        stored.atlas.cutoffs().compute().drop_vars("label"), fresh.atlas.cutoffs().drop_vars("label")
    )


@pytest.mark.parametrize("lazy", [False, True])
def test_long_tracking_shows_its_progress(lazy, monkeypatch, capsys):
    ds = ma.solve(ma.Slab(thickness=1, n_film=2), k=np.linspace(1, 3, 60), polarization="TE", modes="guided")
    ds = ds.chunk(k=10) if lazy else ds
    ds.atlas.track()
    assert not capsys.readouterr().err
    monkeypatch.setattr("modeatlas.pipeline.progress.PATIENCE_SECONDS", 0)
    monkeypatch.setattr("modeatlas.pipeline.analysis.table._BATCH", 60)
    ds.atlas.track()
    assert re.match(r"Following the modes: \d+ of \d+, about .* left", capsys.readouterr().err)
