import pytest
import xarray as xr

import modeatlas as ma
from modeatlas.pipeline.result import dataset


@pytest.mark.parametrize(
    "thickness", [1.0, [1.0, 2.0], xr.DataArray([1.0, 2.0]), xr.DataArray([1.0, 2.0], {"design": ["a", "b"]})]
)
def test_the_shortcut_gives_what_xarrays_constructor_does(thickness, monkeypatch):
    film = ma.Slab(thickness, eps_film=[4.0, ma.Drude(plasma_ev=9)])
    quick = ma.solve(film, k=[1, 2], modes=2)
    monkeypatch.setattr(dataset, "_assembled", xr.Dataset)
    usual = ma.solve(film, k=[1, 2], modes=2)
    xr.testing.assert_identical(quick, usual)
    assert repr(quick) == repr(usual)
    assert {name: index.dtype for name, index in quick.indexes.items()} == {
        name: index.dtype for name, index in usual.indexes.items()
    }
