import dataclasses
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from scipy.special import jn_zeros

import modeatlas as ma
from modeatlas.pipeline.result.recover import points_of, problem_of, selection_of
from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.description import Description

FIBER = ma.Fiber(radius=1.0, eps_core=12 + 1j)
GOLD = ma.Drude(eps_inf=9.5, plasma_ev=8.95, damping_ev=0.069)
BRAGG = [{"thickness": 0.1, "eps": 4 + 0.1j}, {"thickness": 0.2, "n": "main/SiO2/Malitson"}] * 8

STUDIES = {
    "fiber beta": (FIBER, {"k": [1, 2], "order": [0, 1], "modes": 3}),
    "fiber eps": (ma.Fiber(radius=[1, 2]), {"eigenvalue": "eps", "k": [1, 2], "neff": 0.5, "order": 1}),
    "sphere k": (
        ma.Sphere(radius=0.05, eps_core=[GOLD, 12], eps_background=1.77),
        {"eigenvalue": "k", "order": 1, "window": {"re": [5, 14], "im": [-4, 0.1]}},
    ),
    "materials": (
        ma.Slab(thickness=0.2, n_film=["main/Au/Johnson", 2], n_cover=lambda w: 1 + w / 10, mu_substrate=2),
        {"wavelength": [0.8, 1.5], "modes": 2},
    ),
    "unknown layer": (
        ma.Slab(layers=[{"thickness": 1, "n": 2}, {"thickness": xr.DataArray([1, 2], dims="design")}]),
        {"eigenvalue": "eps", "k": xr.DataArray([1, 1.5], dims="design"), "beta": 0.5, "modes": 2},
    ),
    "long stack": (ma.Slab(layers=BRAGG), {"wavelength": [1.3, 1.5], "modes": "guided"}),
}


def solved(name):
    structure, keywords = STUDIES[name]
    return ma.solve(structure, **keywords)


def assert_same_points(got, expected):
    for field in dataclasses.fields(expected):
        np.testing.assert_array_equal(getattr(got, field.name), getattr(expected, field.name), field.name)


def test_sequences_are_dimensions_and_scalars_are_coordinates():
    ds = solved("fiber beta")
    assert ds.neff.dims == ("order", "k", "mode")
    assert ds.status.dims == ("order", "k")
    assert (ds.radius.item(), ds.eps_core.item(), ds.eps_clad.item()) == (1, 12 + 1j, 1)
    assert ds.wavelength.values == pytest.approx([2 * np.pi, np.pi])
    xr.testing.assert_allclose(ds.neff * ds.k, ds.beta, rtol=1e-15)
    alone = ma.solve(FIBER, k=2, order=1, modes=3)
    xr.testing.assert_allclose(alone.beta, ds.beta.sel(k=2, order=1), rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("fiber beta", {"beta", "neff", "alpha_clad", "family"}),
        ("fiber eps", {"eps", "family"}),
        ("sphere k", {"k", "q_factor", "alpha_background", "media_checksum"}),
        ("materials", {"beta", "neff", "alpha_cover", "alpha_substrate", "media_checksum"}),
    ],
)
def test_every_variable_describes_itself(name, variables):
    ds = solved(name)
    assert set(ds.data_vars) == variables | {"kind", "error", "stage", "count", "reason", "status"}
    for variable in ds.variables.values():
        assert variable.attrs["long_name"] and variable.attrs["units"]
    assert ds.status.dtype == np.int8
    assert list(ds.status.flag_values) == [0, 1, 2, 3]
    assert ds.status.flag_meanings == "pending complete incomplete failed"


def test_changing_one_result_does_not_change_the_next():
    first = solved("fiber beta")
    first.status.attrs["flag_values"][0] = 9
    first.beta.attrs["units"] = "1/m"
    first.radius.values[...] = 5
    second = solved("fiber beta")
    assert (second.status.flag_values[0], second.beta.units, second.radius) == (0, "1/length", 1)


def test_both_polarizations_and_padding():
    # A symmetric film guides 1 + floor(V/π) modes of each polarization, with V = k·d·√(ε - 1).
    ds = ma.solve(ma.Slab(thickness=1, eps_film=5), k=[1, 4], modes="guided")
    assert ds.polarization.values.tolist() == ["TE", "TM"]
    assert ds["count"].values.tolist() == [[1, 3], [1, 3]]
    padding = ds.neff.sel(polarization="TM", k=1, mode=2).item()
    assert np.isnan(padding.real) and np.isnan(padding.imag)


def test_q_factor_of_a_film_at_normal_incidence():
    # Fabry-Perot: k·n·d = π + i·ln((n - 1)/(n + 1)).
    window = {"re": [0.5, 1.5], "im": [-1, 0]}
    ds = ma.solve(ma.Slab(thickness=1, n_film=3), eigenvalue="k", beta=0, polarization="TE", window=window)
    assert ds.q_factor.item() == pytest.approx(np.pi / (2 * np.log(2)), rel=1e-10)


def test_all_orders_reach_the_last_that_guides_anywhere_in_the_sweep():
    # Under weak guidance HE(m,1) is cut off at the first zero of J(m-2); here V is 1 and 7.
    assert jn_zeros(3, 1) < 7 < jn_zeros(4, 1)
    ds = ma.solve(ma.Fiber(radius=[10, 70], eps_core=1.01), k=1, order="all", modes="guided")
    assert ds.order.values.tolist() == [0, 1, 2, 3, 4, 5]
    assert ds["count"].sel(radius=10).values.tolist() == [0, 1, 0, 0, 0, 0]
    assert ds["count"].sel(radius=70, order=5) == 1


def test_a_material_sets_the_unit_and_its_permittivity_is_kept():
    ds = ma.solve(ma.Slab(thickness=[0.02, 0.03], eps_film=GOLD), wavelength=[1, 1.5], modes=2)
    assert (ds.thickness.units, ds.beta.units, ds.eps_film.dims) == ("µm", "1/µm", ("wavelength",))
    constant = ma.solve(ma.Slab(thickness=[0.02, 0.03], eps_film=GOLD.eps(1.5)), wavelength=1.5, modes=2)
    assert ds.eps_film.sel(wavelength=1.5) == constant.eps_film
    assert ds.beta.sel(wavelength=1.5).values == pytest.approx(constant.beta.values, rel=1e-10)


def test_the_permittivity_of_one_layer_is_found_again_from_its_beta():
    def stack(**middle):
        return ma.Slab(layers=[{"thickness": 0.3, "eps": 2}, {"thickness": 1, **middle}], eps_substrate=1.5)

    beta = ma.solve(stack(eps=6), k=2, polarization="TM", modes=1).beta.item().real
    ds = ma.solve(stack(), eigenvalue="eps", k=2, beta=beta, polarization="TM", modes=4)
    assert abs(ds.eps - 6).min() < 1e-9


def test_a_long_stack_keeps_few_coordinates():
    assert len(solved("long stack").coords) < 10


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.slow
def test_a_result_gives_its_points_back(name, tmp_path):
    structure, keywords = STUDIES[name]
    study = Study.build(structure, **keywords)
    solved(name).to_zarr(tmp_path / "copy.zarr", consolidated=False)
    ds = xr.open_zarr(tmp_path / "copy.zarr", consolidated=False)
    assert (problem_of(ds), selection_of(ds)) == (study.problem, study.selection)
    assert_same_points(points_of(ds), study.points())
    assert Description.read(ds.attrs) == study.description
    assert_same_points(points_of(ds.isel(dict.fromkeys(ds.dims, -1))), study.points()[-1:])
    turned = np.arange(study.size).reshape(study.shape).T.ravel()
    assert_same_points(points_of(ds.transpose()), study.points()[turned])


def test_a_shift_moves_what_depends_on_it():
    ds = solved("fiber eps").isel(radius=0)
    moved = points_of(ds, {"wavelength": [2 * np.pi, np.pi], "radius": 0.5, "eps_clad": 1j})
    assert (moved.k.tolist(), moved.beta.tolist()) == ([0.5, 1], [0.25, 0.5])
    assert (moved.size.tolist(), moved.eps[:, 1].tolist()) == ([[1.5]] * 2, [1 + 1j] * 2)
    gold = solved("materials").sel(n_film="main/Au/Johnson", wavelength=0.8, polarization="TE")
    shifted = points_of(gold, {"wavelength": 0.6595 - 0.8})
    assert shifted.eps[0, 0] == pytest.approx((0.14 + 3.697j) ** 2)
    with pytest.raises(ValueError, match="not a continuous parameter"):
        points_of(ds, {"order": 1})


def test_a_result_that_lost_a_coordinate_says_so():
    with pytest.raises(ValueError, match="lost 'order'"):
        points_of(solved("fiber beta").sel(order=1, drop=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    "script",
    [
        "import sys, modeatlas; assert not {'numpy', 'xarray'} & sys.modules.keys(); import xarray",
        "import xarray, modeatlas",
    ],
)
def test_importing_modeatlas_is_light_and_gives_any_dataset_the_accessor(script):
    subprocess.run([sys.executable, "-Werror", "-c", f"{script}; xarray.Dataset.atlas"], check=True)


def test_every_public_name_resolves():
    assert [getattr(ma, name).__name__ for name in ma.__all__] == ma.__all__
