"""A medium given as an array along the wavelength is never taken for a constant."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import CubicSpline

import modeatlas as ma

SILICA = ma.material("main/SiO2/Malitson")
WAVELENGTHS = np.arange(140, 171) / 100
LP01 = {"order": 0, "polarization": "LP", "modes": 1}


def along(values, dim="wavelength"):
    return xr.DataArray(values, {"wavelength": WAVELENGTHS} if dim == "wavelength" else None, dim)


def fiber(core):
    return ma.Fiber(radius=4.1, n_core=core, n_clad=SILICA)


CORE = SILICA.n(WAVELENGTHS).real + 0.005


@pytest.mark.parametrize("dim", ["wavelength", "row"])
def test_derivatives_by_frequency_are_refused_after_any_selection(dim):
    ds = ma.solve(fiber(along(CORE, dim)), wavelength=along(WAVELENGTHS, dim), **LP01)
    for part in (ds, ds.isel({dim: 15}), ds.atlas.sel("LP01"), ds.chunk()):
        atlas = part.atlas
        for method in (atlas.dispersion, atlas.group_index, partial(atlas.sensitivity, "wavelength")):
            with pytest.raises(ma.InputError, match=r"n_core is an array.*CubicSpline"):
                method()
    assert np.isfinite(ds.atlas.sensitivity("radius")).all()


def test_the_remedy_gives_the_curvature_of_neff():
    ds = ma.solve(fiber(CubicSpline(WAVELENGTHS, CORE)), wavelength=1.55, **LP01)
    neff = ma.solve(fiber(along(CORE)), wavelength=WAVELENGTHS, **LP01).neff.real.values[14:17, 0]
    expected = -1.55 * np.diff(neff, 2).item() / 0.01**2 / 299_792_458 * 1e12
    assert ds.atlas.dispersion().item() == pytest.approx(expected, rel=1e-3) == pytest.approx(16.96, abs=0.05)


def test_it_is_refused_before_work_starts_and_in_a_store(tmp_path):
    keywords = {
        "wavelength": WAVELENGTHS,
        "store": tmp_path / "atlas",
        "workers": 0,
        "progress": False,
        **LP01,
    }
    with pytest.raises(ma.InputError, match="quantities: group_index needs"):
        ma.sweep(fiber(along(CORE)), quantities="group_index", **keywords)
    assert not keywords["store"].exists()
    ma.sweep(fiber(along(CORE)), **keywords)
    plain = xr.open_zarr(keywords["store"], group="study", consolidated=False)
    with pytest.raises(ma.InputError, match="is an array"):
        plain.sel(wavelength=1.55).atlas.dispersion()


def test_results_of_one_wavelength_each_are_a_table_once_joined():
    parts = [ma.solve(fiber(n), wavelength=w, **LP01) for n, w in zip(CORE[:3], WAVELENGTHS, strict=False)]
    with pytest.raises(ma.InputError, match="is an array"):
        xr.concat(parts, "wavelength", coords="different", compat="equals").atlas.group_index()


def test_designs_and_constant_arrays_are_constants():
    """Between magnetic walls the first TE mode is a plane wave, whose group index is n."""

    def group_index(thickness, index, wavelength):
        slab = ma.Slab(thickness, n_film=index, eps_cover="pmc", eps_substrate="pmc")
        return (
            ma.solve(slab, wavelength=wavelength, polarization="TE", modes=1).atlas.group_index().values[:, 0]
        )

    design = partial(xr.DataArray, dims="design")
    assert group_index(design([1, 2]), design([1.5, 2.5]), design([1, 1.5])) == pytest.approx([1.5, 2.5])
    assert group_index(1, along(0 * CORE + 2), WAVELENGTHS) == pytest.approx(2)
