"""Branches where continuation is hard, and on every Riemann sheet."""

import dask
import numpy as np
import pytest
import xarray as xr
from scipy import special
from scipy.optimize import brentq

import modeatlas as ma
from modeatlas.solver.modes import links

pytestmark = pytest.mark.filterwarnings("error")

K = np.linspace(0.15, 0.3, 101)


@pytest.mark.parametrize(
    ("structure", "keywords"),
    [
        (ma.Fiber(radius=15, eps_core=1, eps_clad=1 + 7e7j), {"k": K, "order": 1, "modes": 1}),
        (ma.Fiber(radius=15, eps_core=1, eps_clad=1 + 7e7j), {"k": K[::100], "order": 1, "modes": 1}),
        (ma.Fiber(radius=15, eps_core=1, eps_clad=-1e16 + 1e18j), {"k": K[::50], "order": 0, "modes": 1}),
        (ma.Fiber(radius=900, eps_core=1, eps_clad=2.25), {"k": [4.0, 6, 8], "order": 1, "modes": 3}),
        (ma.Fiber(radius=500, eps_core=[2.2, 2.3, 2.4], eps_clad=2.1), {"k": 4.0, "order": 3, "modes": 12}),
        (
            ma.Fiber(radius=0.2255, eps_core=[-63.29 + 0.8j, -63.2 + 0.8j], eps_clad=2.3),
            {"k": 0.0375, "order": 1},
        ),
    ],
    ids=["copper", "copper in one step", "faked wall", "capillary", "ladder", "noisy relation"],
)
def test_modes_that_keep_their_rank_keep_their_branch(structure, keywords):
    ds = ma.solve(structure, **keywords)
    np.testing.assert_array_equal(ds.atlas.track().beta, ds.beta)


def test_twins_without_names_stay_two_branches(monkeypatch):
    monkeypatch.setattr(links, "names_of", lambda *_, **__: "")
    film = ma.Slab(thickness=4, eps_film=-2.5 + 1.2j)
    ds = ma.solve(film, k=np.linspace(1, 3, 4), polarization="TM", modes="guided")
    assert (ds["count"] == 2).all() and abs(ds.neff[-1, 0] - ds.neff[-1, 1]) < 1e-9
    assert ds.atlas.track().sizes["branch"] == 2


def test_a_permittivity_mode_that_races_past_others_beside_the_light_line():
    layers = [{"thickness": 0.0344}, {"thickness": 0.0152, "eps": -2770 + 745j}]
    slab = ma.Slab(layers=layers, eps_cover=1.73, eps_substrate=12)
    ds = ma.solve(
        slab, eigenvalue="eps", beta=4.675, k=np.linspace(1.05, 1.45, 201), polarization="TM", modes=8
    )
    fine, coarse = (one.atlas.track().mode_index.values[-1, :6] for one in (ds, ds.isel(k=[0, -1])))
    assert list(coarse) == list(fine) != list(range(6))


def branch_named(tracked, name):
    return tracked.isel(branch=list(tracked.branch_label.values).index(name))


@pytest.mark.parametrize("k", [np.linspace(7, 5, 41), [5.0, 7.0], np.pi * np.linspace(2.2, 1.6, 4)])
def test_a_film_mode_is_bound_then_growing_then_leaky(k):
    """TE2 has u·tan u = w and u² + w² = V², with u = κd/2, w = -iαd/2, V = k/2. Its cutoff is V = π."""
    ds = ma.solve(ma.Slab(thickness=1, eps_film=2), k=k, polarization="TE", sheet="all", modes=12)
    tracked = ds.atlas.track()
    mode = branch_named(tracked, "TE2")
    meeting = brentq(lambda u: u * np.tan(u) + 1, 2, 3)  # of the two real growing roots, at w = -1
    v, w = mode.k.values / 2, -0.5j * mode.alpha_cover.values
    for v_here, w_here in zip(v, w, strict=True):
        if v_here > np.hypot(meeting, 1):
            u = brentq(lambda u, v=v_here: u + v * np.cos(u), meeting, 4.5)
            assert w_here == pytest.approx(u * np.tan(u), abs=1e-7)
        else:
            u = np.sqrt(v_here**2 - w_here**2)
            assert abs(u + v_here * np.cos(u)) < 1e-10 and 2 < u.real < 3
            assert w_here.real < 0 and w_here.imag < 0  # it grows, and travels outward
    np.testing.assert_allclose(mode.alpha_substrate, mode.alpha_cover)
    cutoffs = tracked.atlas.cutoffs()
    assert cutoffs[cutoffs.label == "TE2"].item() == pytest.approx(2 * np.pi, rel=1e-12)


@pytest.mark.parametrize("rising", [True, False])
def test_the_rule_at_a_meeting_holds_wherever_the_steps_fall(rising):
    """Each line has another interval round the same meeting, at V = 2.97."""
    ends = np.random.default_rng(0).uniform([5.5, 5.95], [5.94, 6.2], (300, 2))
    k = xr.DataArray(ends if rising else ends[:, ::-1], dims=["line", "end"])
    window = {"re": [0.9, 1.2], "im": [-0.3, 0.3]}
    ds = ma.solve(ma.Slab(thickness=1, eps_film=2), k=k, polarization="TE", sheet="growing", window=window)
    tracked = ds.atlas.track("end")
    pair, real = (tracked.isel(end=end) for end in ((0, 1) if rising else (1, 0)))
    outward = real.neff.real.where(pair.neff.imag > 0).max("branch")
    inward = real.neff.real.where(pair.neff.imag < 0).max("branch")
    assert (outward < inward).all()


@pytest.mark.parametrize(("order", "name"), [(0, "TE01"), (0, "TM01"), (2, "HE21")])
@pytest.mark.parametrize("k", [[3.0, 2.0], np.linspace(2, 3, 9)])
def test_a_fiber_mode_goes_on_as_the_outgoing_leaky_one(order, name, k):
    fiber = ma.Fiber(radius=1, eps_core=2.25)
    mode = branch_named(ma.solve(fiber, k=k, order=order, sheet="all", modes=8).atlas.track(), name).sel(k=2)
    default = ma.solve(fiber, k=k, order=order, modes=3)
    leaky = default.sel(k=2).where(default.sel(k=2).family == mode.family, drop=True).isel(mode=0)
    assert mode.alpha_clad.item() == pytest.approx(leaky.alpha_clad.item(), rel=1e-9)
    assert mode.alpha_clad.real > 0 > mode.alpha_clad.imag
    # The outgoing sheet alone has no branch that is both bound and leaky.
    kind = default.atlas.track().kind
    assert (
        "branch_label" not in default.atlas.track()
        and not ((kind == 1).any("k") & (kind == 2).any("k")).any()
    )


def test_he12_ends_at_its_cutoff_on_every_sheet():
    ds = ma.solve(ma.Fiber(radius=1, eps_core=2), k=[4.4, 4.0, 3.7, 3.0], order=1, sheet="all", modes=10)
    tracked = ds.atlas.track()
    assert list(branch_named(tracked, "HE12").neff.notnull()) == [True, True, False, False]
    assert branch_named(tracked, "EH11").neff.notnull().all()
    cutoffs = tracked.atlas.cutoffs()
    assert cutoffs[cutoffs.label == "HE12"].item() == pytest.approx(special.jn_zeros(1, 1)[0], rel=1e-12)


def test_the_papers_cut_breaks_no_branch_that_decays():
    """A surface wave has neff² = ε/(1 + ε), and is behind that cut once Re ε > -1."""
    eps = np.linspace(-9, 38, 4) + 10.7j
    slab = ma.Slab(thickness=1, eps_film=1, eps_substrate=eps)
    tracked = ma.solve(slab, k=1.0, polarization="TM", sheet="decaying", modes="guided").atlas.track()
    np.testing.assert_allclose(tracked.neff.squeeze("branch"), np.sqrt(eps / (1 + eps)), rtol=1e-12)


def test_branch_names_are_lazy_and_outlast_a_second_tracking():
    slab = ma.Slab(thickness=[1.0, 1.05], eps_film=4)
    ds = ma.solve(slab, k=np.linspace(2.4, 1.2, 5), polarization="TE", sheet="all", modes=4)
    expected = ds.atlas.track("k")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
        lazy = ds.chunk(k=2).atlas.track("k", branches=expected.sizes["branch"])
    xr.testing.assert_equal(lazy.compute(), expected)
    assert expected.branch_label.dims == ("thickness", "branch")
    assert expected.atlas.track("thickness").branch_label.dims == ("k", "branch")


@pytest.mark.slow
def test_frequency_modes_in_a_dispersive_cladding():
    """Its branch points are the roots of a polynomial, which come in no order of their own."""
    fiber = ma.Fiber(radius=0.5, eps_core=6, eps_clad=ma.Sellmeier(b=[1.1, 0.9], resonance_um=[0.09, 9.9]))
    window = {"re": [1.2, 14], "im": [-1e-9, 1e-9]}
    ds = ma.solve(fiber, eigenvalue="k", beta=np.linspace(4, 10, 25), order=1, window=window)
    tracked = ds.atlas.track()
    assert tracked.sizes["branch"] == ds["count"].max() > 2
    np.testing.assert_array_equal(tracked.k, ds.k)


@pytest.mark.slow
def test_leaky_modes_end_where_the_contrast_vanishes():
    ds = ma.solve(ma.Fiber(radius=1, eps_core=2.345, eps_clad=[2.383, 2.07]), k=2.434, order=21, modes=3)
    assert ds.atlas.track().sizes["branch"] == 6
