"""Closed forms, and the special points on which a plain grid lands."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jn_zeros, jv
from solver_cases import assert_same, attempt, fiber, layers, roots, slab, solve, sphere, window

import modeatlas as ma
from modeatlas.solver.model.flags import Reason


@pytest.mark.parametrize("order", [1, 2, 10])
def test_plasmons_of_a_small_sphere(order):
    assert roots(sphere(eigenvalue="eps", k=1e-5, order=order, modes=1)) == pytest.approx(
        [-1 - 1 / order], rel=1e-9
    )


def test_plasmon_of_a_thin_wire():
    assert roots(fiber(eigenvalue="eps", k=1e-6, beta=0.0, eps_clad=2, modes=1)) == pytest.approx(
        [-2], rel=1e-9
    )


def test_thick_metal_has_the_plasmon_of_each_face():
    metal, faces = -116 + 11j, np.array([2.25, 1])
    found = roots(slab(thickness=20, eps_film=metal, eps_cover=2.25, k=4, polarization="TM", modes=2))
    assert found == pytest.approx(metal * faces / (metal + faces), rel=1e-12)


def test_equal_plasmons_are_both_returned():
    metal = -116 + 11j
    found = roots(slab(thickness=20, eps_film=metal, k=4, polarization="TM", modes="guided"))
    assert found == pytest.approx([metal / (metal + 1)] * 2, rel=1e-12)


@pytest.mark.parametrize("polarization", ["TE", "TM"])
def test_fabry_perot_resonances(polarization):
    case = slab(
        eigenvalue="k", eps_film=9, beta=0.0, polarization=polarization, window=window(0.1, 20, -2, 1)
    )
    assert roots(case) == pytest.approx((np.pi * np.arange(1, 20) - 1j * np.log(2)) / 3, rel=1e-12)


def test_a_wide_capillary_follows_marcatili_and_schmeltzer():
    k, u = 2 * np.pi * 1000, jn_zeros(0, 1)[0]
    neff = solve(fiber(eps_core=1, eps_clad=2.25, k=k, window=window(0.9999998, 1, -1, 1))).neff.item()
    assert 1 - neff.real == pytest.approx(u**2 / (2 * k**2), rel=1e-5)
    assert neff.imag == pytest.approx(u**2 / k**3 * 3.25 / (2 * np.sqrt(1.25)), rel=1e-5)


def test_the_fundamental_mode_outlives_underflow():
    ds = solve(fiber(eps_core=12, k=[1e-3, 1e-2], modes="guided"))
    assert (ds.neff == 1).all()
    assert (ds.alpha_clad == 0).all()


def guided_by_cutoffs(order, v, contrast):
    """The cutoff conditions of Snyder and Love, Optical Waveguide Theory, table 12-4."""
    grid = np.linspace(max(order - 2, 1e-3), max(v, order - 2), 800)

    def zeros(values):
        return np.count_nonzero(np.diff(np.sign(values)))

    if order < 2:
        return 2 * zeros(jv(order, grid)) + order
    return zeros(jv(order, grid)) + zeros(
        (contrast + 1) * (order - 1) * jv(order - 1, grid) - grid * jv(order, grid)
    )


@pytest.mark.slow
def test_every_mode_of_a_multimode_fiber():
    n_clad, v = 1.45, 2 * np.pi / 0.8 * 50 * 0.5
    rod = ma.Fiber(radius=50, n_core=np.hypot(n_clad, 0.5), n_clad=n_clad)
    ds = ma.solve(rod, wavelength=0.8, order="all", modes="guided")
    expected = np.trim_zeros(
        [guided_by_cutoffs(order, v, 1 + (0.5 / n_clad) ** 2) for order in range(198)], "b"
    )
    assert (ds.status == 1).all()
    assert ds["count"].values.tolist() == expected
    assert (ds.beta.imag.fillna(0) == 0).all()


@pytest.mark.parametrize("offset", [1e-6, 1e-9, -1e-6, -1e-9])
def test_modes_appear_exactly_at_cutoff(offset):
    he21 = brentq(lambda v: 3 * jv(1, v) - v * jv(2, v), 2, 3.5, xtol=1e-15)
    for case, cutoff, before, added in [
        (fiber(eps_core=2, order=0), jn_zeros(0, 1)[0], 0, 2),
        (fiber(eps_core=2, order=1), jn_zeros(1, 1)[0], 1, 2),
        (fiber(eps_core=2, order=2), he21, 0, 1),
        (slab(eps_film=2), np.pi, 1, 1),
        (slab(eps_film=3, eps_substrate=2), np.pi / 4, 0, 1),
    ]:
        assert len(roots(case | {"k": cutoff * (1 + offset), "modes": "guided"})) == before + added * (
            offset > 0
        )


@pytest.mark.parametrize(
    "body", [fiber(order=0), fiber(order=1), fiber(order=3), slab(), slab(polarization="TM", eps_substrate=2)]
)
def test_zero_beta_is_the_limit(body):
    resonances = {
        "eigenvalue": "k",
        "eps_core" if "order" in body else "eps_film": 6,
        "window": window(0.3, 5, -1, 1),
    }
    assert_same(roots(body | resonances | {"beta": 0.0}), roots(body | resonances | {"beta": 1e-7}))
    beside = roots(body | {"eigenvalue": "eps", "k": 1.3, "beta": 1e-7, "modes": 7})
    # A TM film has a mode that tends to ε = 0, which is none at β = 0 itself.
    limit = beside[abs(beside) > 1e-9][:6]
    assert_same(roots(body | {"eigenvalue": "eps", "k": 1.3, "beta": 0.0, "modes": 6}), limit)


@pytest.mark.parametrize("body", [fiber(order=0), fiber(order=2), slab(), slab(polarization="TM")])
def test_the_light_line_is_the_limit(body):
    case = body | {"eigenvalue": "eps", "k": 1.5, "window": window(-50, 60, -20, 20)}
    assert_same(roots(case | {"neff": 1.0}), roots(case | {"neff": 1 + 1e-14}), 1e-5)


@pytest.mark.parametrize("body", [fiber(order=[0, 1, 2]), slab(polarization=["TE", "TM"])])
def test_a_sweep_goes_on_across_the_light_line(body):
    ds = solve(body | {"eigenvalue": "eps", "k": 2.0, "beta": np.linspace(0, 4, 9), "modes": 4})
    assert (ds["count"] == 4).all()


@pytest.mark.parametrize("selection", [{"modes": 5}, {"modes": "guided"}, {"window": window(0, 3, -1, 1)}])
@pytest.mark.parametrize("body", [fiber(eps_core=[1.9, 2, 2.1], eps_clad=2), slab(eps_film=[0.9, 1, 1.1])])
def test_a_uniform_medium_has_no_modes(body, selection):
    counts = solve(body | selection | {"k": 3})["count"].values
    assert counts[1] == 0 < counts[2]


def test_a_film_equal_to_its_cover_is_a_bare_interface():
    metal = -10 + 1j
    found = roots(slab(eps_film=1, eps_substrate=metal, k=2, polarization="TM", modes="guided"))
    assert found == pytest.approx([metal / (metal + 1)], rel=1e-12)


@pytest.mark.parametrize(
    "case", [fiber(eps_core=12, k=2), fiber(eps_core=12 + 1j, k=2), slab(eps_film=12, k=2)]
)
def test_a_root_on_the_edge_of_a_window_is_inside(case):
    neff = solve(case | {"modes": 1}).neff.item()
    for across, up in [(0.01, 0.01), (-0.01, 0.01), (0.01, -0.01), (-0.01, -0.01)]:
        corner = window(*sorted([neff.real, neff.real + across]), *sorted([neff.imag, neff.imag + up]))
        assert_same(roots(case | {"window": corner}), [neff**2])


@pytest.mark.parametrize("body", [fiber(order=0), fiber(order=1), slab(), slab(polarization="TM")])
def test_a_grid_of_permittivities_through_every_special_value(body):
    eps = np.linspace(-3, 3, 13)
    ds = attempt(
        body | {"eps_core" if "order" in body else "eps_film": eps, "k": [0.5, 1.0, 2.0], "modes": 4}
    )
    assert (ds.status == 1).all()


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_cladding_of_zero_permittivity_is_the_limit(order):
    case = fiber(eps_core=2, order=order, k=2 * np.pi, modes="guided")
    sweep = (
        solve(case | {"eps_clad": 0, "k": np.pi * np.array([0.3, 1, 2])}).neff[-1].dropna("mode").values ** 2
    )
    beside = roots(case | {"eps_clad": -1e-12})
    assert_same(sweep[abs(sweep) > 1e-9], beside[abs(beside) > 1e-9])


def test_a_perfect_lens_fails_with_its_reason_and_the_sweep_goes_on():
    ds = attempt(slab(eps_film=[-1.5, -1, -0.5], mu_film=-1, k=1, modes=3))
    assert ds.status.values.tolist() == [1, 3, 1]
    assert ds.reason[1] == Reason.NO_BOUND_ON_MODES


def test_a_layer_of_the_cover_changes_nothing():
    film = slab(layers=layers((0.4, 9)), eps_substrate=2, k=3, modes=6)
    assert_same(roots(film | {"layers": layers((5, 1), (0.4, 9), (0.3, 2))}), roots(film))


@pytest.mark.filterwarnings("ignore::modeatlas.solver.errors.GainWarning")
@pytest.mark.parametrize("medium", ["eps_core", "eps_background"])
def test_frequency_modes_see_a_model_at_their_own_complex_k(medium):
    metal = ma.Drude(eps_inf=2, plasma_ev=3, damping_ev=0.1)
    case = sphere(eigenvalue="k", radius=0.1, eps_core=4, eps_background=1.5)
    found = roots(case | {medium: metal, "window": window(2, 10, -3, 0.5)})
    assert len(found) > 0
    for k in found:
        energy = 0.1973269804593025 * k
        frozen = roots(case | {medium: 2 - 9 / (energy**2 + 0.1j * energy), "window": window(2, 10, -3, 0.5)})
        assert abs(frozen - k).min() < 1e-9
