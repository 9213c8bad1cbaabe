"""Fields of layered fibers and spheres at extremes, and where a closed form is known."""

import numpy as np
import pytest
from field_checks import gauss
from layered_field_cases import Case, assert_boundary_conditions, solved
from scipy import special

import modeatlas as ma

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.slow]

BRAGG = [(4.0, 1, 1, 0)]
for _ in range(99):
    BRAGG += [(BRAGG[-1][0] + 0.09, 21.16, 1, 0), (BRAGG[-1][0] + 0.43, 2.56, 1, 0)]
RINGS = [(0.05 * (i + 1), 2.1 + 0.4 * (i % 2) + 3 * (90 < i < 110), 1, 0) for i in range(200)]
GOLD = -115 + 11j
EXTREMES = {
    "200 layers": (RINGS, 1, {"k": 4.0, "order": 3, "modes": 2}),
    "order 1000": (
        [(60, 1, 1, 0), (98, 2.0, 1, 0), (100, 2.25, 1, 0)],
        1,
        {"k": 10.0, "order": 1000, "modes": 2},
    ),
    "thick metal": ([(1, 4, 1, 0), (9, GOLD, 1, 0)], 2, {"k": 4.0, "order": 1, "modes": 3}),
    "1 nm": ([(3, 2.1, 1, 0), (3.001, GOLD, 1, 0)], 1, {"k": 4.0, "order": 1, "modes": 2}),
    "Bragg": (BRAGG, 2.56, {"k": 4.054, "order": 1, "window": {"re": [0.98, 0.995], "im": [-1e-3, 1e-3]}}),
}


@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_fibers(name):
    layers, outside, keywords = EXTREMES[name]
    case = Case(ma.Fiber, layers, (outside, 1), keywords)
    for one in solved(case):
        assert_boundary_conditions(case, one, 1e-7)
        # The norm, on panels no longer than a twentieth of a micrometre.
        edges = np.union1d([layer[0] for layer in layers], np.arange(0, layers[-1][0] + 8, 0.05))
        r, weight = gauss(edges[:-1, None], edges[1:, None], 10)
        f = one.atlas.fields(r=r)
        flux = (f.E[0] * f.H[1] + f.E[1] * f.H[0]).values * 4 * np.pi * r * weight
        assert flux.sum() == pytest.approx(1, abs=1e-7)


def test_a_coated_sphere_of_enormous_q_has_a_tail_that_carries_its_loss():
    """Poynting's theorem: the power that leaves is -2·Im k times the stored energy, or half the norm."""
    sphere = ma.Sphere(layers=[{"radius": 20, "eps": 2.085}, {"radius": 20.15, "eps": 2.53}])
    window = {"re": [7.0, 7.3], "im": [-1e-3, 1e-3]}
    one = ma.solve(sphere, eigenvalue="k", order=200, polarization="TE", window=window).isel(mode=0)
    assert one.q_factor > 5e29
    cos, weight = gauss(-1, 1, 201)
    f = one.atlas.fields(r=60.0, theta=np.arccos(cos), m=200)
    leaving = 2 * np.pi * 60**2 * (f.E[1] * f.H[2].conj() - f.E[2] * f.H[1].conj()).real.values @ weight
    assert leaving == pytest.approx(-float(one.k.imag), rel=1e-8, abs=0)


@pytest.mark.parametrize("k", [1e-9, 0.5, 300])
def test_the_tem_mode_of_a_coax_in_closed_form(k):
    coax = ma.Fiber(layers=[{"radius": 1, "eps": "pec"}, {"radius": 2.3, "eps": 2.25}], eps_clad="pec")
    one = ma.solve(coax, k=k, order=0, modes=1).isel(mode=0)
    r = np.array([1, 1.7, 2.3])
    f = one.atlas.fields(r=r)
    expected = 1 / (r * np.sqrt(4 * np.pi * 1.5 * np.log(2.3)))
    np.testing.assert_allclose(abs(f.E.values), [expected, 0 * r, 0 * r], atol=1e-10)
    np.testing.assert_allclose(f.H.values[1], 1.5 * f.E.values[0], rtol=1e-10)
    assert float(one.atlas.group_index()) == pytest.approx(1.5, rel=1e-11)
    area = 4 * np.pi * np.log(2.3) ** 2 / (1 - 2.3**-2)
    assert float(one.atlas.effective_area()) == pytest.approx(area, rel=1e-9)


@pytest.mark.parametrize("wall", [[{"radius": 1.1, "eps": -1e20}], [{"conductivity": 1e9}]])
def test_a_nearly_perfect_shell_or_sheet_holds_the_field_of_a_pipe(wall):
    fiber = ma.Fiber(layers=[{"radius": 1, "eps": 2}, *wall])
    one = ma.solve(fiber, k=3.0, order=1, window={"re": [1.1, 1.4], "im": [-0.01, 0.01]}).isel(mode=0)
    u, r = special.jnp_zeros(1, 1)[0], np.array([0.5, 1])
    h_z = one.atlas.fields(r=r).H.sel(component="z").values
    assert h_z[0] / h_z[1] == pytest.approx(special.j1(u / 2) / special.j1(u), rel=1e-8)
    assert float(one.atlas.group_index()) == pytest.approx(6 / np.sqrt(18 - u**2), rel=1e-8)


def test_padding_changes_no_permittivity_mode_on_the_light_line():
    """There EH1n and HE1(n+1) share an ε."""
    keywords = {
        "eigenvalue": "eps",
        "k": 2.0,
        "neff": 1.0,
        "order": 1,
        "window": {"re": [0, 6], "im": [-1, 1]},
    }
    plain, padded = (
        ma.solve(fiber, **keywords).atlas.fields(r=[0.3, 0.8, 1.2, 3]).E.values
        for fiber in (ma.Fiber(radius=1), ma.Fiber(layers=[{"radius": 1}, {"radius": 1.5, "eps": 1}]))
    )
    assert len(plain) == 3
    np.testing.assert_allclose(padded**2, plain**2, atol=1e-11)


def test_scalar_permittivity_modes_are_orthonormal():
    fiber = ma.Fiber(layers=[{"radius": 1}, {"radius": 2, "eps": 2.2}], eps_clad=2.1)
    window = {"re": [0, 12], "im": [-1, 1]}
    ds = ma.solve(fiber, eigenvalue="eps", k=4.0, neff=1.5, order=-1, polarization="LP", window=window)
    r, weight = gauss(0, 1)
    e_r = ds.atlas.fields(r=r).E.sel(component="r").values
    np.testing.assert_allclose(-2 * np.pi * (e_r * r * weight) @ e_r.T, np.eye(4), atol=1e-10)


def test_splitting_and_padding_change_no_field():
    keywords, r = {"k": 3.0, "order": [0, 1, 2], "modes": 4}, np.linspace(0, 2.1, 23)
    whole = ma.solve(ma.Fiber(radius=1, eps_core=6, eps_clad=2), **keywords).atlas.fields(r=r)
    layers = [{"radius": radius, "eps": eps} for radius, eps in ((1e-3, 6), (0.7, 6), (1, 6), (1.5, 2))]
    split = ma.solve(ma.Fiber(layers=layers, eps_clad=2), **keywords).atlas.fields(r=r)
    np.testing.assert_allclose(split.E**2, whole.E**2, atol=1e-9)


@pytest.mark.parametrize("order", [0, 2])
def test_an_lp_mode_of_one_core_in_closed_form(order):
    """A. W. Snyder and J. D. Love, Optical Waveguide Theory (1983), table 14-6."""
    fiber = ma.Fiber(radius=2, eps_core=2.2, eps_clad=2.1)
    one = ma.solve(fiber, k=8.0, order=order, polarization="LP", modes=1).isel(mode=0)
    w, beta = 2 * float(one.alpha_clad.imag), float(one.beta.real)
    u = np.sqrt(25.6 - w**2)
    spread = special.kv(order - 1, w) * special.kv(order + 1, w) / special.kv(order, w) ** 2
    norm = 2 * beta / 8 * 4 * np.pi * 25.6 / u**2 * spread
    shape = [
        special.jv(order, u / 2) / special.jv(order, u),
        special.kv(order, 1.5 * w) / special.kv(order, w),
    ]
    f = one.atlas.fields(r=[1, 3], phi=0.7, cartesian=True)
    expected = np.array(shape) * np.exp(0.7j * order) / np.sqrt(norm)
    np.testing.assert_allclose(f.E.values**2, np.outer([1, 0, 0], expected**2), atol=1e-13)
    np.testing.assert_allclose(f.H.values[1], beta / 8 * f.E.values[0], rtol=1e-12)
    assert float(one.atlas.confinement()) == pytest.approx(1 - u**2 / 25.6 * (1 - 1 / spread), rel=1e-10)
