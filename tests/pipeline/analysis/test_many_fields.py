"""`fields` on a selection of many modes, in memory and lazily."""

import dask
import numpy as np
import pytest
import xarray as xr
from scipy import special

import modeatlas as ma
from modeatlas.pipeline.analysis import fields

pytestmark = pytest.mark.filterwarnings("error")

WINDOW = {"re": [1, 4], "im": [-0.5, 0]}
CASES = {
    "fiber": (
        ma.Fiber(radius=[0.5, 0.9], eps_core=6),
        {"k": 2.5, "order": [0, -1], "modes": "guided"},
        {"x": [0.1, 1.0], "y": [0, 0.2, 0.7], "z": 0.3, "cartesian": True},
    ),
    "slab": (
        ma.Slab(thickness=[0.3, 1], eps_film=6),
        {"k": 2.0, "modes": "guided"},
        {"x": [-2, 0], "z": [1]},
    ),
    "sphere": (
        ma.Sphere(radius=1, eps_core=6),
        {"eigenvalue": "k", "order": [1, 4], "window": WINDOW},
        {"r": [0.5, 2], "theta": [0.3, 1, 2], "m": -1},
    ),
}


def refuse(*_, **__):
    raise AssertionError("computed early")


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_batch_holds_the_fields_of_each_mode_and_nan_as_padding(case):
    structure, keywords, positions = CASES[case]
    ds = ma.solve(structure, **keywords)
    values, batch = ds[ds.eigenvalue], ds.atlas.fields(**positions)
    assert batch.E.dims[: values.ndim + 1] == (*values.dims, "component") and values.isnull().any()
    for index in np.ndindex(values.shape):
        at = dict(zip(values.dims, index, strict=True))
        if values[at].isnull():
            assert batch.E[at].isnull().all() and batch.H[at].isnull().all()
        else:
            xr.testing.assert_allclose(batch.isel(at), ds.isel(at).atlas.fields(**positions), atol=1e-13)


@pytest.mark.slow
def test_a_lazy_result_is_split_into_blocks_that_fit(monkeypatch):
    ds = ma.solve(ma.Fiber(radius=[0.5, 0.7, 0.9], eps_core=6), k=[2.0, 3, 4], order=1, modes="guided")
    r = ds.radius * xr.DataArray([0.5, 1, 2], dims="rho")
    monkeypatch.setattr(fields, "_BLOCK", 12 * ds.sizes["mode"])
    with dask.config.set(scheduler=refuse):
        lazy = ds.chunk(radius=2, mode=1).atlas.fields(r=r, phi=[0, 1])
    assert lazy.E.data.npartitions > 2 and lazy.E.data.chunksize[0] * lazy.E.data.chunksize[1] <= 2
    xr.testing.assert_allclose(lazy.compute(), ds.atlas.fields(r=r, phi=[0, 1]), atol=1e-13)


def test_positions_may_follow_the_sweep():
    """E_φ of TE01 is J₁(κr) in the core."""
    ds = ma.solve(ma.Fiber(radius=[0.8, 1.0, 1.5], eps_core=6), k=2.0, order=0, modes=1).isel(mode=0)
    e = ds.atlas.fields(r=ds.radius * xr.DataArray([0.4, 1], dims="rho")).E.sel(component="phi")
    u = np.sqrt(24 - ds.beta.real**2) * ds.radius
    np.testing.assert_allclose(e.isel(rho=0) / e.isel(rho=1), special.j1(0.4 * u) / special.j1(u), rtol=1e-11)
    with pytest.raises(ValueError, match="not over the same values"):
        ds.atlas.fields(r=ds.radius[::-1])
    with pytest.raises(ValueError, match="2 values along radius"):
        ds.atlas.fields(r=ds.radius[:2])


def test_a_sphere_has_no_field_where_m_exceeds_l():
    ds = ma.solve(ma.Sphere(radius=1), eigenvalue="eps", k=1.0, order=[1, 2], polarization="TE", modes=1)
    assert ds.atlas.fields(r=0.5, m=2).E.notnull().all(["mode", "component"]).values.tolist() == [False, True]


def test_a_mode_without_a_norm_spoils_no_other():
    ds = ma.solve(ma.Slab(thickness=1, eps_film=[0, 4]), k=2.0, polarization="TM", modes=1).isel(mode=0)
    with pytest.warns(UserWarning, match="cannot be normalised"):
        found = ds.atlas.fields(x=-0.2).H.sel(component="y")
    assert found.notnull().values.tolist() == [False, True]


def test_selections_that_are_empty_or_too_large():
    ds = ma.solve(ma.Fiber(radius=1, eps_core=6), k=[2.0, 3.0], order=1, modes=3)
    assert ds.isel(mode=[]).atlas.fields(r=[0, 1]).E.shape == (2, 0, 3, 2)
    with pytest.raises(ValueError, match=r"ds\.chunk"):
        ds.atlas.fields(x=np.arange(4000), y=np.arange(4000))


def test_positions_keep_their_coordinates():
    ds = ma.solve(ma.Fiber(radius=1, eps_core=4), k=[2, 3], order=1, modes=1)
    r = xr.DataArray(
        [0, 1, 2], {"place": ["axis", "surface", "outside"], "probe": ("place", [7, 8, 9])}, "place"
    )
    found = ds.atlas.fields(r=r)
    assert found.probe.values.tolist() == [7, 8, 9]
    assert found.E.sel(place="surface").values == pytest.approx(ds.atlas.fields(r=1).E.values)
    with pytest.raises(ma.InputError, match="disagree about the values of 'place'"):
        ds.atlas.fields(r=r, phi=r[::-1])
