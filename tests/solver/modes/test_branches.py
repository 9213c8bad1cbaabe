"""Tracking and cutoffs."""

import numpy as np
import pytest
import xarray as xr
from scipy import special
from scipy.optimize import brentq

import modeatlas as ma

pytestmark = pytest.mark.filterwarnings("error")

GUIDE = {"thickness": 0.22, "eps": 12.08}
OXIDE = {"eps_cover": 2.085, "eps_substrate": 2.085}


def curves(tracked, name=None):
    """Each branch of a tracked line as an array, without the empty ones."""
    values = tracked[name or tracked.eigenvalue].transpose("branch", ...).values
    return [curve for curve in values if np.isfinite(curve).any()]


def assert_same_curves(first, second):
    assert len(first) == len(second)
    for curve in first:
        assert any(np.allclose(curve, other, rtol=1e-8, equal_nan=True) for other in second)


def test_tracking_only_rearranges():
    ds = ma.solve(ma.Fiber(radius=1, eps_core=12 + 1j), k=np.linspace(0.3, 3, 40), order=[0, 1], modes=6)
    tracked = ds.atlas.track("k")
    assert "mode" not in tracked.variables and tracked.beta.dims == (*ds.status.dims, "branch")
    assert set(tracked.data_vars) == {*ds.data_vars, "mode_index"}
    present = tracked.mode_index >= 0
    xr.testing.assert_equal(present.sum("branch"), ds["count"].astype(int))
    back = ds.isel(mode=tracked.mode_index.clip(0))
    for name in ("beta", "alpha_clad", "family", "error"):
        np.testing.assert_array_equal(tracked[name].where(present), back[name].where(present))
        assert tracked[name].attrs == ds[name].attrs and tracked[name].dtype == ds[name].dtype
    assert tracked.beta.where(~present).isnull().all() and not tracked.kind.where(~present, 0).any()
    xr.testing.assert_equal(
        tracked.atlas.group_index(), back.atlas.group_index().where(present).drop_vars("mode")
    )
    # No branch has a gap.
    assert (present.astype(int).diff("k") == 1).sum("k").where(present.isel(k=0), 0).max() == 0
    assert (present.astype(int).diff("k") == 1).sum("k").max() == 1


def test_exact_crossings_of_a_fibers_te_and_tm_modes():
    """By duality TE01 and TM01 coincide where μ = ε, and swap their order there."""
    ds = ma.solve(ma.Fiber(radius=1, eps_core=3, mu_core=np.linspace(2, 4, 9)), k=2.0, order=0, modes=2)
    assert ds.family[0, 0] != ds.family[-1, 0]
    family = ds.atlas.track("mu_core").family
    assert family.sizes["branch"] == 2 and (family == family[0]).all()


@pytest.mark.parametrize("points", [4, 41])
def test_near_miss_of_two_guides_is_not_taken_for_a_crossing(points):
    layers = [
        GUIDE,
        {"thickness": 1.0, "eps": 2.085},
        {"thickness": np.linspace(0.17, 0.25, points), "eps": 12.08},
    ]
    ds = ma.solve(ma.Slab(layers=layers, **OXIDE), wavelength=1.55, polarization="TE", modes=2)
    np.testing.assert_array_equal(ds.atlas.track("thickness_layer3").neff, ds.neff)


@pytest.mark.parametrize("points", [4, 41])
def test_loss_turns_the_near_miss_into_a_crossing(points):
    lossy = {"thickness": np.linspace(0.17, 0.25, points), "eps": 12.08 + 0.02j}
    slab = ma.Slab(layers=[GUIDE, {"thickness": 1.0, "eps": 2.085}, lossy], **OXIDE)
    tracked = ma.solve(slab, wavelength=1.55, polarization="TE", modes=2).atlas.track("thickness_layer3")
    clear, absorbing = curves(tracked, "neff")
    assert clear.imag.max() < 1e-4 < 2e-3 < absorbing.imag.min()
    assert (tracked.mode_index[0] != tracked.mode_index[-1]).all()


@pytest.mark.parametrize(
    ("build", "dim", "keywords"),
    [
        (
            lambda t: (ma.Fiber(radius=1, eps_core=12 + 1j), {"k": 0.5 + 2 * t}),
            "k",
            {"order": 1, "modes": 30},
        ),
        (
            lambda t: (ma.Slab(thickness=0.3 + t, eps_film=12 + 1j), {}),
            "thickness",
            {"k": 2.0, "polarization": "TM"},
        ),
        (
            lambda t: (ma.Slab(thickness=1, eps_film=6 + 4j * t), {}),
            "eps_film",
            {"k": 2.0, "polarization": "TE"},
        ),
        (
            lambda t: (ma.Fiber(radius=1), {"neff": 2.9 * t}),
            "neff",
            {"eigenvalue": "eps", "k": 2.0, "order": 2},
        ),
        (
            lambda t: (ma.Sphere(radius=1, eps_core=2 + 9 * t), {}),
            "eps_core",
            {
                "eigenvalue": "k",
                "order": 3,
                "polarization": "TM",
                "window": {"re": [0.1, 9], "im": [-4, 0.1]},
            },
        ),
    ],
)
@pytest.mark.slow
def test_five_points_give_the_branches_that_nearest_neighbours_give_on_a_thousand(build, dim, keywords):
    def solve(count):
        structure, more = build(np.linspace(0, 1, count))
        return ma.solve(structure, **keywords, **more)

    fine, tracked = solve(1001), solve(5).atlas.track(dim)
    values, checked = fine[fine.eigenvalue].values, 0
    for curve in curves(tracked):
        for start in np.flatnonzero(np.isfinite(curve[:-1])):
            here, jump = curve[start], 0
            for row in values[250 * start + 1 : 250 * start + 251]:
                nearest = row[np.nanargmin(abs(row - here))]
                here, jump = nearest, max(jump, abs(nearest - here) / max(abs(here), 1))
            if jump < 0.02:  # otherwise the mode left the list on the way
                assert curve[start + 1] == pytest.approx(here, rel=1e-9)
                checked += 1
    assert checked >= 15


def test_a_branch_ends_at_the_cut():
    ds = ma.solve(ma.Fiber(radius=1, eps_core=12 + 1j), k=np.linspace(0.5, 2, 150), order=0, modes=8)
    tracked = ds.atlas.track("k")
    kind = tracked.kind.where(tracked.kind > 0)
    assert (kind.min("k") == kind.max("k")).all() and (kind.max("k") == 1).sum() == 4


def test_a_branch_ends_at_the_edge_of_a_window_even_if_another_enters_there():
    slab = ma.Slab(thickness=np.linspace(1, 4, 13), eps_film=4)
    ds = ma.solve(slab, k=6.0, polarization="TE", window={"re": [1.3, 1.6], "im": [-0.1, 0.1]})
    tracked = ds.atlas.track("thickness")
    names = [set(column) - {""} for column in tracked.atlas.labels().values.T]
    assert all(len(one) == 1 for one in names) and len(names) == len(set.union(*names)) > 5


def test_the_fundamental_mode_is_one_branch_down_to_where_alpha_underflows():
    ds = ma.solve(ma.Fiber(radius=1, eps_core=12), k=np.geomspace(1e-3, 1, 12), order=1, modes="guided")
    assert ds.alpha_clad[0, 0] == 0 and ds.atlas.track("k").sizes["branch"] == 1


def test_twins_that_merge_below_rounding_stay_two_branches():
    gap = {"thickness": np.linspace(0.2, 5, 25), "eps": 2.085}
    ds = ma.solve(ma.Slab(layers=[GUIDE, gap, GUIDE], **OXIDE), wavelength=1.55, polarization="TE", modes=2)
    assert (ds.atlas.track("thickness_layer2").atlas.labels() == ["TE0", "TE1"]).all()


def test_any_spelling_and_order_of_the_axis_gives_the_same_branches():
    fiber, keywords = ma.Fiber(radius=1, eps_core=12 + 1j), {"order": 1, "modes": 5}
    k = np.linspace(0.6, 2, 15)
    expected = curves(ma.solve(fiber, k=k, **keywords).atlas.track())
    assert_same_curves(
        expected, curves(ma.solve(fiber, wavelength=2 * np.pi / k, **keywords).atlas.track("k"))
    )
    for jumbled in (k[::-1], np.random.default_rng(0).permutation(k)):
        tracked = ma.solve(fiber, k=jumbled, **keywords).atlas.track("k")
        np.testing.assert_array_equal(tracked.k, jumbled)
        assert_same_curves(expected, curves(tracked.sortby("k")))
    linked = ma.solve(fiber, k=xr.DataArray(k, dims="step"), **keywords)
    assert_same_curves(expected, curves(linked.atlas.track("step")))


def test_selections_and_tracked_results_can_be_tracked():
    fiber = ma.Fiber(radius=[0.9, 1.0, 1.1], eps_core=12 + 1j)
    ds = ma.solve(fiber, k=np.linspace(0.6, 2, 8), order=1, modes=4)
    twice = ds.atlas.track("k").atlas.track("radius").isel(k=3)
    assert_same_curves(curves(ds.isel(k=3).atlas.track("radius")), curves(twice))
    np.testing.assert_array_equal(ds.isel(mode=0).atlas.track("k").beta.squeeze(), ds.beta.isel(mode=0))
    assert ds.isel(k=[0]).atlas.track("k").sizes["branch"] == 4


def test_along_order_a_branch_keeps_its_radial_order():
    window = {"re": [28, 34], "im": [-0.02, 0.01]}
    ds = ma.solve(
        ma.Sphere(radius=1, n_core=2), eigenvalue="k", order=range(45, 56), polarization="TE", window=window
    )
    names = ds.atlas.track("order").atlas.labels().values.T
    series = [{name.partition(",")[2] for name in branch if name} for branch in names]
    assert sorted(series, key=min) == [{f"n={n})"} for n in range(1, len(series) + 1)] and len(series) > 3


def test_masked_modes_are_left_out():
    ds = ma.solve(ma.Slab(thickness=1, eps_film=12), k=np.linspace(0.5, 3, 9), polarization="TE", modes=6)
    bound = ds.where(ds.kind == 1)
    assert bound.atlas.track("k").sizes["branch"] == 4
    xr.testing.assert_equal(bound.atlas.group_index(), ds.atlas.group_index().where(ds.kind == 1))
    assert by_name(bound.atlas.cutoffs()) == pytest.approx(
        {f"TE{n}": n * np.pi / np.sqrt(11) for n in (1, 2, 3)}
    )


def test_an_unsolved_point_ends_every_branch():
    ds = ma.solve(ma.Slab(thickness=1, eps_film=12), k=np.linspace(1, 1.5, 5), polarization="TE", modes=2)
    ds.beta[2], ds.status[2] = complex(np.nan, np.nan), 0
    assert ds.atlas.track("k").sizes["branch"] == 4


def test_a_sweep_with_no_modes_has_one_empty_branch():
    ds = ma.solve(ma.Fiber(radius=1, eps_core=2), k=[1.0, 2.0], order=5, modes="guided")
    assert ds.atlas.track("k").beta.isnull().all() and ds.atlas.cutoffs().isnull().all()
    assert (ds.atlas.labels() == "").all() and ds.atlas.dispersion().isnull().all()


@pytest.mark.parametrize(
    ("dim", "message"), [("mode", "continuous"), ("radius", "continuous"), ("kk", "'k'")]
)
def test_only_axes_of_the_sweep_are_tracked(dim, message):
    ds = ma.solve(ma.Fiber(radius=1, eps_core=2), k=[1.0, 2.0], order=[0, 1], modes=1)
    with pytest.raises(ValueError, match=message):
        ds.atlas.track(dim)


def by_name(cutoffs):
    pairs = zip(cutoffs.label.values.ravel(), cutoffs.values.ravel(), strict=True)
    return {name: value for name, value in pairs if np.isfinite(value)}


def fiber_cutoffs(eps, highest):
    """V at cutoff, after Snyder and Love, Optical Waveguide Theory (1983), table 12-4."""
    found = {}
    for n in (1, 2, 3):
        found[f"TE0{n}"] = found[f"TM0{n}"] = special.jn_zeros(0, n)[-1]
        found[f"EH1{n}"] = found[f"HE1{n + 1}"] = special.jn_zeros(1, n)[-1]
        found[f"EH2{n}"] = special.jn_zeros(2, n)[-1]
        bracket = special.jn_zeros(0, n)[-1], special.jn_zeros(1, n)[-1]
        found[f"HE2{n}"] = brentq(
            lambda v: (eps + 1) * special.j1(v) - v * special.jv(2, v), *bracket, xtol=1e-15
        )
    return {name: v for name, v in found.items() if v < highest}


@pytest.mark.parametrize(
    ("eps", "points", "modes"), [(12, 60, "guided"), (12, 2, "guided"), (1.001, 9, "guided"), (2.1, 700, 8)]
)
def test_fiber_cutoffs_match_their_closed_forms(eps, points, modes):
    aperture = np.sqrt(eps - 1)
    ds = ma.solve(
        ma.Fiber(radius=1, eps_core=eps),
        k=np.linspace(1, 8, points) / aperture,
        order=[0, 1, -2],
        modes=modes,
    )
    cutoffs = ds.atlas.cutoffs()
    assert cutoffs.dims == ("order", "branch") and cutoffs.units == ds.k.units
    assert by_name(cutoffs * aperture) == pytest.approx(fiber_cutoffs(eps, 8), rel=1e-12)


def test_cutoffs_at_a_single_frequency():
    ds = ma.solve(ma.Fiber(radius=1, eps_core=5), k=4.0, order=[0, 1, 2], modes="guided")
    assert by_name(2 * ds.atlas.cutoffs()) == pytest.approx(fiber_cutoffs(5, 8) | {"HE11": 0}, rel=1e-12)
    assert by_name(ds.atlas.cutoffs("wavelength"))["TE01"] == pytest.approx(
        4 * np.pi / special.jn_zeros(0, 1)[0]
    )


def test_cutoffs_of_frequency_modes_are_propagation_constants():
    window = {"re": [0.1, 6], "im": [-0.01, 0.01]}
    ds = ma.solve(
        ma.Fiber(radius=1, eps_core=5),
        eigenvalue="k",
        beta=np.linspace(0.6, 3, 9),
        order=[0, 1, 2],
        window=window,
    )
    assert by_name(2 * ds.atlas.cutoffs()) == pytest.approx(fiber_cutoffs(5, 6), rel=1e-12)


def test_asymmetric_slab_cutoffs_in_thickness():
    """V = nπ + arctan(p·√a), with a the asymmetry, and p = 1 (TE) or ε_film/ε_cover (TM)."""
    slab = ma.Slab(thickness=np.linspace(0.01, 2, 12), eps_film=4, eps_substrate=2.1)
    ds = ma.solve(slab, k=3.0, modes="guided").atlas.track("thickness")
    expected = {
        f"{name}{n}": (n * np.pi + np.arctan(p * np.sqrt(1.1 / 1.9))) / (3 * np.sqrt(1.9))
        for name, p in (("TE", 1), ("TM", 4))
        for n in range(3)
    }
    assert by_name(ds.atlas.cutoffs()) == pytest.approx(expected, rel=1e-12)


def test_cutoff_wavelength_with_a_dispersive_core():
    glass = ma.Sellmeier(b=[1.1, 0.9], resonance_um=[0.09, 9.9])
    ds = ma.solve(ma.Fiber(radius=0.4, eps_core=glass), wavelength=[0.8, 1.0, 1.6], order=0, modes="guided")
    zero = special.jn_zeros(0, 1)[0]
    expected = brentq(
        lambda wl: 0.8 * np.pi / wl * np.sqrt(glass.eps(wl).real - 1) - zero, 1, 1.6, xtol=1e-15
    )
    np.testing.assert_allclose(ds.atlas.cutoffs(), [expected] * 2, rtol=1e-12)
    np.testing.assert_allclose(ds.atlas.cutoffs("k"), [2 * np.pi / expected] * 2, rtol=1e-12)
    with pytest.raises(ValueError, match="as a sequence"):
        ds.isel(wavelength=0).atlas.cutoffs()


def test_a_lossy_mode_is_cut_off_where_it_meets_the_cut():
    slab, keywords = ma.Slab(thickness=1, eps_film=12 + 1j), {"polarization": "TE", "modes": "guided"}
    cutoff = by_name(ma.solve(slab, k=np.linspace(0.5, 1.5, 5), **keywords).atlas.cutoffs())["TE1"]
    around = ma.solve(slab, k=cutoff * (1 + np.array([-1e-11, 1e-11])), **keywords)
    assert list(around["count"].values) == [1, 2]


def test_a_mode_between_metal_walls_is_cut_off_at_beta_0():
    gap = ma.Slab(thickness=1, eps_film=1, eps_cover=-20, eps_substrate=-20)
    ds = ma.solve(gap, k=np.linspace(2, 4, 5), polarization="TE", modes="guided")
    assert by_name(ds.atlas.cutoffs()) == pytest.approx({"TE0": 2 * np.arctan(np.sqrt(20))}, rel=1e-12)


@pytest.mark.parametrize("dim", ["k", "radius", "mode"])
@pytest.mark.parametrize("lazy", [False, True])
def test_an_empty_selection_has_one_branch_and_no_cutoff(dim, lazy):
    ds = ma.solve(ma.Fiber(radius=[1, 1.1], eps_core=2), k=[1.0, 5.0], order=1, modes="guided")
    empty = (ds.chunk() if lazy else ds).isel({dim: slice(0)})
    cutoffs = empty.atlas.cutoffs()
    assert empty.atlas.track().sizes["branch"] == 1
    assert cutoffs.dims == ("radius", "branch") and cutoffs.isnull().all()
