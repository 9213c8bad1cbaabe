"""Cutoffs of layered fibers, LP modes, closed guides, sheets and crystals, against closed forms."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq
from scipy.special import j0, j1, jn_zeros, jnp_zeros, jv, y0, y1, yv

import modeatlas as ma

# The kernels of layered fibers take long to load.
pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.slow]


def found(structure, dim=None, **keywords):
    """The finite cutoffs, in rising order."""
    cutoffs = ma.solve(structure, **{"modes": "guided"} | keywords).atlas.cutoffs(dim).values
    return np.sort(cutoffs[np.isfinite(cutoffs)])


def zeros(function, low, high):
    x = np.linspace(low, high, 400)
    return [
        brentq(function, x[i], x[i + 1], xtol=1e-15) for i in np.flatnonzero(np.diff(np.sign(function(x))))
    ]


@pytest.mark.parametrize("order", [0, 1, 2])
def test_lp_modes_are_cut_off_at_the_zeros_of_the_bessel_function_below(order):
    fiber = ma.Fiber(radius=1, eps_core=2.11, eps_clad=2.1)
    cutoffs = found(fiber, k=[10.0, 80.0], order=order, polarization="LP")
    np.testing.assert_allclose(0.1 * cutoffs, jn_zeros(abs(order - 1), 2), rtol=1e-12)


def test_a_core_in_two_parts_has_the_cutoffs_of_one():
    fiber = ma.Fiber(layers=[{"radius": 0.4, "eps": 2}, {"radius": 1, "eps": 2}])
    np.testing.assert_allclose(found(fiber, k=[2.0, 5.0], order=1), jn_zeros(1, 1).repeat(2), rtol=1e-8)


def test_a_ring_core():
    """On the light line, E_φ of a TE mode is r inside the ring and 1/r outside. An LP0n field is flat."""
    ring = ma.Fiber(layers=[{"radius": 0.5, "eps": 1}, {"radius": 1, "eps": 2}])
    te = zeros(lambda v: j0(v) * yv(2, v / 2) - y0(v) * jv(2, v / 2), 1, 10)
    ds = ma.solve(ring, k=[1.0, 10.0], order=0, modes="guided")
    cutoffs = ds.atlas.cutoffs()
    np.testing.assert_allclose(cutoffs[np.isin(cutoffs.label, ["TE01", "TE02"])], te, rtol=1e-12)
    scalar = zeros(lambda v: j1(v) * y1(v / 2) - y1(v) * j1(v / 2), 1, 10)
    np.testing.assert_allclose(found(ring, k=[1.0, 10.0], order=0, polarization="LP"), scalar, rtol=1e-12)


def test_the_hybrid_modes_of_a_ring_core_appear_at_their_cutoffs():
    ring = ma.Fiber(layers=[{"radius": 0.5, "eps": 1}, {"radius": 1, "eps": 2}])
    cutoffs = found(ring, k=[5.0, 8.0], order=1)
    around = ma.solve(ring, k=np.outer(cutoffs, [1 - 1e-7, 1 + 1e-7]).ravel(), order=1, modes="guided")
    assert len(cutoffs) and list(np.diff(around["count"].values.reshape(-1, 2)).ravel()) == [1] * len(cutoffs)


@pytest.mark.parametrize("k", [[1.0, 6.0], 6.0])
def test_a_pipe_is_cut_off_at_beta_0(k):
    expected = np.sort([*jnp_zeros(1, 2), *jn_zeros(1, 1)])
    np.testing.assert_allclose(
        found(ma.Fiber(radius=1, eps_core=1, eps_clad="pec"), k=k, order=1), expected, rtol=1e-12
    )


def test_a_copper_pipe_is_cut_off_near_the_perfect_one():
    """A surface impedance (1 - i)/√(2|ε|) lowers the cutoff of TM01 by its reactance over the radius."""
    pipe = ma.Fiber(radius=15, eps_core=1, eps_clad=1 + 7e7j)
    window = {"re": [0, 1], "im": [0, 2]}
    cutoffs = ma.solve(pipe, k=[0.14, 0.2], order=0, sheet="decaying", window=window).atlas.cutoffs()
    assert cutoffs.min().item() == pytest.approx((jn_zeros(0, 1)[0] - 1 / np.sqrt(14e7)) / 15, rel=1e-7)


@pytest.mark.parametrize("k", [np.linspace(1, 7, 4), np.pi * np.arange(1, 6) / 2])
def test_plates_keep_their_tem_mode(k):
    plates = ma.Slab(thickness=1, eps_film=1, eps_cover="pec", eps_substrate="pec")
    np.testing.assert_allclose(found(plates, k=k, polarization="TM"), [np.pi, 2 * np.pi], rtol=1e-12)


def test_a_grounded_crystal():
    """TM modes are cut off at kd·√(ε_z·(1 - 1/ε_x)) = nπ, and TE modes at kd·√(ε_y - 1) = (n + ½)π."""
    slab = ma.Slab(thickness=[0.1, 1.2], eps_film={"x": 2, "y": 5, "z": 8}, eps_substrate="pec")
    np.testing.assert_allclose(found(slab, k=2.0, polarization="TM"), [np.pi / 4], rtol=1e-12)
    np.testing.assert_allclose(found(slab, k=2.0, polarization="TE"), [np.pi / 8, 3 * np.pi / 8], rtol=1e-12)


def test_a_capacitive_sheet_holds_a_te_wave_between_unlike_media():
    """x_cover + x_substrate = -k·Im Z₀σ, so it is cut off at Im Z₀σ = -√(ε - 1)."""
    strength = np.linspace(0.2, 3, 3)
    sigma = xr.DataArray(-1j * strength / 376.730313412, {"strength": strength})
    sheet = ma.Slab(layers=[{"conductivity": sigma}], eps_substrate=3)
    np.testing.assert_allclose(found(sheet, "strength", k=1.0, polarization="TE"), [np.sqrt(2)], rtol=1e-12)


def test_a_coated_spheres_resonances_keep_their_branches():
    """All sizes scale together, so k·radius is constant along a branch."""
    scale = xr.DataArray([1, 1.15, 1.3], dims="scale")
    sphere = ma.Sphere(layers=[{"radius": 0.8 * scale, "n": 2}, {"radius": scale, "n": 3}])
    ds = ma.solve(sphere, eigenvalue="k", order=6, polarization="TM", window={"re": [2, 12], "im": [-1, 0.1]})
    size = (ds.atlas.track("scale").k * scale).real
    assert size.sizes["branch"] == ds["count"].max() > 3
    np.testing.assert_allclose(size.max("scale"), size.min("scale"), rtol=1e-10)
