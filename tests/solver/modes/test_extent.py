"""Confinement, area, mode-field diameter and mode volume, against closed forms and quadrature of fields."""

import numpy as np
import pytest
from field_checks import gauss
from scipy import optimize, special

import modeatlas as ma

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("v", [0.5, 1.2, 2.4, 30])
def test_diameter_of_a_step_index_fiber(v):
    """2√2·a·J₁(u)/(w·J₀(u)): C. D. Hussey and F. Martinez, Electron. Lett. 21, 1103 (1985)."""
    fiber = ma.Fiber(radius=2, eps_core=2 + 1e-7, eps_clad=2)
    for keywords, tolerance in (({"order": 0, "polarization": "LP"}, 1e-8), ({"order": -1}, 1e-5)):
        one = ma.solve(fiber, k=v / 2 / np.sqrt(1e-7), modes=1, **keywords).isel(mode=0)
        w = 2 * float(one.alpha_clad.imag)
        u = np.sqrt(v**2 * (fiber.eps_core - 2) / 1e-7 - w**2)
        expected = 4 * np.sqrt(2) * special.j1(u) / (w * special.j0(u))
        assert float(one.atlas.mode_field_diameter()) == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("order", [0, 2])
def test_diameter_of_a_vector_mode_by_differences(order):
    layers = [{"radius": 0.5, "eps": 2}, {"radius": 1, "eps": 6 + 0.2j, "mu": 1.2}]
    one = ma.solve(ma.Fiber(layers=layers), k=3.0, order=order, modes=2).isel(mode=1)
    r, weight = np.concatenate([gauss(*span, 30) for span in ((0, 0.5), (0.5, 1), (1, 2), (2, 7))], 1)
    at = [(0, 0), (1e-6, 0), (-1e-6, 0), (0, 1e-6), (0, -1e-6)]
    e = [one.atlas.fields(x=r + x, y=y, cartesian=True).E.values[:2] for x, y in at]
    gradient = (abs(e[1] - e[2]) ** 2 + abs(e[3] - e[4]) ** 2).sum(0) / 4e-12
    expected = np.sqrt(8 * (abs(e[0]) ** 2).sum(0) @ (r * weight) / (gradient @ (r * weight)))
    assert float(one.atlas.mode_field_diameter()) == pytest.approx(expected, rel=1e-7)


def test_a_wave_that_decays_slowly_has_a_confinement_and_an_area():
    """Sommerfeld's wave on a resistive wire is not `bound`: it oscillates faster than it decays."""
    wire = ma.Fiber(radius=5, eps_core=38 + 30j)
    window = {"re": [0.9, 1.1], "im": [0, 0.2]}
    one = ma.solve(wire, k=1.0, order=0, window=window, sheet="decaying").isel(mode=0)
    assert 0 < one.alpha_clad.imag < abs(one.alpha_clad.real)
    edges = np.append(0, np.geomspace(5, 5 + 20 / float(one.alpha_clad.imag), 12))
    r, weight = gauss(edges[:-1, None], edges[1:, None], 60)
    f, weight = one.atlas.fields(r=r), 2 * np.pi * r * weight
    power = ((f.E[0] * f.H[1].conj()).real.values * weight).sum(1)
    intensity = (abs(f.E) ** 2).sum("component").values
    assert float(one.atlas.confinement()) == pytest.approx(power[0] / power.sum(), rel=1e-8)
    area = (intensity * weight).sum() ** 2 / (intensity**2 * weight).sum()
    assert float(one.atlas.effective_area()) == pytest.approx(area, rel=1e-8)


def test_a_leaky_modes_total_leaves_out_the_medium_into_which_it_leaks():
    """Behind a thick oxide the leak is faint, so the shares are those of the guide on endless oxide."""
    film, keywords = (
        {"thickness": 0.22, "n": 3.476, "name": "film"},
        {"wavelength": 1.55, "polarization": "TE"},
    )
    window = {"re": [2, 3.4], "im": [-0.01, 0.01]}
    on_silicon = ma.Slab(layers=[film, {"thickness": 1.5, "n": 1.444}], n_substrate=3.476)
    leaky = ma.solve(on_silicon, window=window, **keywords).isel(mode=0).atlas
    bound = ma.solve(ma.Slab(layers=[film], n_substrate=1.444), modes=1, **keywords).isel(mode=0).atlas
    for medium in ("film", "cover"):
        assert float(leaky.confinement(medium)) == pytest.approx(float(bound.confinement(medium)), rel=1e-9)
    assert np.isnan(leaky.confinement("substrate")) and np.isnan(leaky.effective_area())


@pytest.mark.parametrize("k", [0.5, 4.0])
def test_confinement_in_a_pipe_below_and_above_cutoff(k):
    """The share of ∫J₁²r dr of TE01, whether or not the mode carries power."""
    pipe = ma.Fiber(
        layers=[{"radius": 0.5, "eps": 2, "name": "middle"}, {"radius": 1, "eps": 2}], eps_clad="pec"
    )
    one = ma.solve(pipe, k=k, order=0, modes=2).isel(mode=1)
    u = special.jn_zeros(1, 1)[0] * np.array([0.5, 1])
    part, whole = u**2 * (special.j1(u) ** 2 - special.j0(u) * special.jv(2, u))
    assert float(one.atlas.confinement("middle")) == pytest.approx(part / whole, rel=1e-10)


@pytest.mark.filterwarnings("ignore::modeatlas.GainWarning")
@pytest.mark.parametrize("index", [3.5, 3.5 - 0.2j])
def test_a_laser_cavity_has_a_confinement_below_and_above_threshold(index):
    """Between equal mirrors the field is cos(nkx), measured from the middle, and k is Fabry and Perot's."""
    layers = [{"thickness": d, "n": index} for d in (0.45, 0.1, 0.45)]
    window = {"re": [1.7, 1.9], "im": [-1, 1]}
    one = ma.solve(ma.Slab(layers=layers), eigenvalue="k", beta=0, polarization="TE", window=window)
    k = (2 * np.pi + 1j * np.log((index - 1) / (index + 1))) / index
    assert one.k.item() == pytest.approx(k)
    part, whole = (w @ abs(np.cos(index * k * x)) ** 2 for x, w in (gauss(0, 0.05), gauss(0, 0.5)))
    assert one.atlas.confinement("layer2").item() == pytest.approx(part / whole, rel=1e-9)
    assert one.atlas.group_index().item() == np.inf


@pytest.mark.parametrize(
    "keywords",
    [{"eigenvalue": "k", "window": {"re": [1, 4], "im": [-1, 0]}}, {"eigenvalue": "eps", "k": 2, "modes": 4}],
)
def test_confinement_at_normal_incidence_is_its_limit(keywords):
    shell = {"radius": 1} | ({"eps": 4} if keywords["eigenvalue"] == "k" else {})
    rod = ma.Fiber(layers=[{"radius": 0.6, "eps": 9}, shell], eps_clad="pec")
    ds = ma.solve(rod, beta=[0, 1e-4], order=2, **keywords)
    at_zero, beside = ds.atlas.confinement("layer1").values
    assert len(at_zero) > 2 and at_zero == pytest.approx(beside, rel=1e-6)
    if keywords["eigenvalue"] == "k":
        assert (ds.atlas.loss() == 0).all()


def test_an_eps_mode_of_a_sphere_is_weighed_by_the_energy_of_its_materials():
    """A Drude metal has ∂(kε)/∂k = 2 - ε, and the same fields as a constant of its ε."""
    metal = ma.Drude(plasma_ev=9)
    eps = metal.eps(0.6).real.item()

    def ratio(core):
        bead = ma.Sphere(layers=[{"radius": 0.05, "eps": core}, {"radius": 0.08}], eps_background="pec")
        one = ma.solve(bead, eigenvalue="eps", wavelength=0.6, order=1, polarization="TM", modes=1).atlas
        return (one.confinement("layer1") / one.confinement("layer2")).item()

    assert ratio(metal) == pytest.approx(ratio(eps) * (2 - eps) / eps, rel=1e-9)


def test_confinement_of_a_sphere_is_the_sensitivity_of_its_resonance():
    """δk/k = -½·share·δε/ε, with the complex share, in media without dispersion."""

    def solve(eps):
        sphere = ma.Sphere(layers=[{"radius": 1, "eps": 4}, {"radius": 1.1, "eps": eps}])
        window = {"re": [3, 6], "im": [-0.1, 0]}
        return ma.solve(sphere, eigenvalue="k", order=6, polarization="TM", window=window).isel(mode=0)

    one = solve(3)
    expected = -6 * complex((solve(3.0001).k - solve(2.9999).k) / 2e-4 / one.k)
    assert float(one.atlas.confinement("layer2")) == pytest.approx(expected.real, rel=1e-7)


@pytest.mark.parametrize(
    ("core", "order", "polarization", "band"),
    [(2.1, 30, "TE", (22, 28)), (6, 4, "TM", (3, 5)), (12, 1, "TE", (0.5, 1.2)), (12, 1, "TM", (1, 1.5))],
)
def test_volume_is_the_norm_over_the_peak_of_the_field(core, order, polarization, band):
    window = {"re": band, "im": [-0.3, 0]}
    sphere = ma.Sphere(radius=1, eps_core=core)
    ds = ma.solve(sphere, eigenvalue="k", order=order, polarization=polarization, window=window)
    one = ds.isel(mode=int(ds["count"]) - 1)

    def intensity(r, theta):
        return (abs(one.atlas.fields(r=r, theta=theta, m=order).E) ** 2).sum("component").values

    r, theta = np.linspace(0, 1, 201), np.linspace(0, np.pi / 2, 7)
    i, j = np.unravel_index(intensity(r, theta).argmax(), (201, 7))
    limits = r[max(i - 1, 0)], r[min(i + 1, 200)]
    peak = optimize.minimize_scalar(
        lambda r: -intensity(r, theta[j]), bounds=limits, options={"xatol": 1e-9}
    ).x
    e, partner = (one.atlas.fields(r=peak, theta=theta[j], m=m).E.values for m in (order, -order))
    expected = 1 / (2 * core * (-1) ** order * e @ partner)
    assert complex(one.atlas.mode_volume()) == pytest.approx(expected, rel=1e-6)


def test_volume_of_a_small_spheres_plasmon():
    """In statics E is uniform inside, and the norm is (4π/3)·a³·E²·k·dε/dk, where k·dε/dk = 6 at ε = -2.

    Outside on the equator, the field of m = 1 has a radial part 2E/√2 and a tangential one E/√2.
    """
    sphere = ma.Sphere(radius=1e-4, eps_core=ma.Drude(eps_inf=1, plasma_ev=3, damping_ev=0))
    window = {"re": [8, 10], "im": [-1, 0.1]}
    one = ma.solve(sphere, eigenvalue="k", order=1, polarization="TM", window=window).isel(mode=0)
    assert complex(one.atlas.mode_volume()) * 1e12 == pytest.approx(8 * np.pi / (2 * 2.5), rel=1e-5)
