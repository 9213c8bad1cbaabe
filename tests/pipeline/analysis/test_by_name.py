import dask
import numpy as np
import pytest
import xarray as xr
from scipy.special import jn_zeros

import modeatlas as ma

V = np.array([2.0, 3.0, 4.5, 6.0])


def refuse(*_, **__):
    raise AssertionError("computed early")


def weak_fiber(**keywords):
    return ma.solve(ma.Fiber(radius=100, eps_core=1.0001), k=V, modes="guided", **keywords)


@pytest.fixture(scope="module")
def fiber():
    return weak_fiber(order=[0, 1, 2])


@pytest.mark.parametrize(
    ("name", "order", "cutoff"),
    [
        ("HE11", 1, 0),
        ("te01", 0, jn_zeros(0, 1)[0]),
        ("HE1,2", 1, jn_zeros(1, 1)[0]),
        ("EH11", 1, jn_zeros(1, 1)[0]),
        ("HE22", 2, jn_zeros(0, 2)[1]),
        ("HE15", 1, np.inf),
        ("LP02", 1, jn_zeros(1, 1)[0]),
    ],
)
@pytest.mark.slow
def test_a_fiber_mode_is_there_above_its_cutoff(fiber, name, order, cutoff):
    mode = fiber.atlas.sel(name)
    assert (dict(mode.sizes), mode.order.item()) == ({"k": 4}, order)
    assert (mode.neff.notnull() == (cutoff < V)).all() and ((mode.mode_index >= 0) == (cutoff < V)).all()
    assert (mode.status == 1).all() and mode.beta.attrs == fiber.beta.attrs


def test_a_slab_mode_solves_its_own_relation():
    mode = ma.solve(ma.Slab(thickness=2, eps_film=5), k=[0.5, 2, 3], modes=6).atlas.sel("TM2")
    assert mode.polarization == "TM" and mode.label == "TM2"
    u, w = (mode.k * np.sqrt(square) for square in (5 - mode.neff.real**2, mode.neff.real**2 - 1))
    assert (u - np.arctan(5 * w / u)).values == pytest.approx([np.nan, np.pi, np.pi], nan_ok=True)


@pytest.mark.slow
def test_a_resonance_of_a_closed_sphere():
    # TE modes of a metal cavity lie at the zeros of j_l: tan x = x for l = 1.
    cavity = ma.Sphere(radius=[1, 2], n_core=1, eps_background="pec")
    ds = ma.solve(cavity, eigenvalue="k", order=[1, 2], window={"re": [1, 8], "im": [-1, 1]})
    assert ds.atlas.sel("TE(l=1, n=2)").k.values == pytest.approx(7.725251836937707 / np.array([1, 2]))


def test_the_modes_of_a_coax_and_of_a_scalar_fiber():
    coax = ma.Fiber(layers=[{"radius": 1, "eps": "pec"}, {"radius": 2, "n": 1.5}], eps_clad="pec")
    assert ma.solve(coax, k=3, order=[0, 1], modes=3).atlas.sel("TEM").neff == pytest.approx(1.5)
    scalar = weak_fiber(order=[0, 1], polarization="LP").atlas.sel("LP11")
    assert (scalar.neff.notnull() == (jn_zeros(0, 1) < V)).all()


def test_it_is_lazy_and_the_accessor_goes_on(fiber):
    with dask.config.set(scheduler=refuse):
        lazy = fiber.chunk(k=3, order=1, mode=2).atlas.sel("HE12")
        group = lazy.atlas.group_index()
    xr.testing.assert_identical(lazy.compute(), fiber.atlas.sel("HE12"))
    expected = fiber.atlas.group_index().where(fiber.atlas.labels() == "HE12").max(["order", "mode"])
    assert group.values == pytest.approx(expected.values, nan_ok=True)


@pytest.mark.slow
def test_after_other_selections(fiber):
    expected = fiber.atlas.sel("EH11").neff.values
    for ds in (fiber.atlas.track(), fiber.atlas.sel("EH11"), fiber.where(fiber.kind == 1), fiber.transpose()):
        np.testing.assert_array_equal(ds.atlas.sel("EH11").neff, expected)
    assert fiber.isel(k=0, order=1, mode=0).atlas.sel("HE12").neff.isnull()


def test_a_name_does_not_fix_the_sign_of_the_order():
    assert weak_fiber(order=[-1, 0, 1]).atlas.sel("HE11").order.values.tolist() == [-1, 1]


def test_an_lp_name_of_several_vector_modes(fiber):
    with pytest.raises(ma.InputError, match="HE21, TE01, TM01"):
        fiber.atlas.sel("LP11")
    for lp, vector, ds in (("LP11", "HE21", fiber.sel(order=[1, 2])), ("LP21", "EH11", fiber)):
        np.testing.assert_array_equal(ds.atlas.sel(lp).neff, fiber.atlas.sel(vector).neff)


@pytest.mark.parametrize(
    ("name", "message"),
    [("HF11", "did you mean 'HE11'"), ("HE31", "needs order = 3"), (11, "name of one mode"), ("", "no name")],
)
def test_bad_names(fiber, name, message):
    with pytest.raises(ma.InputError, match=message):
        fiber.atlas.sel(name)


def test_lp_names_are_a_fibers():
    with pytest.raises(ma.InputError, match="fiber"):
        ma.solve(ma.Slab(thickness=1, n_film=2), k=1).atlas.labels("LP")
