"""Derivatives of eigenvalues, against closed forms and 60-digit roots of textbook relations."""

import dask
import mpmath
import numpy as np
import pytest
import xarray as xr
from scipy import special

import modeatlas as ma

pytestmark = pytest.mark.filterwarnings("error")

IMPEDANCE = 376.730313412


def by_mpmath(relation, root, value, digits=60):
    """d(root)/d(value) of relation(root, value) = 0."""
    with mpmath.workdps(digits):
        value, step, guess = mpmath.mpmathify(value), mpmath.mpf(10) ** (-digits // 3), mpmath.mpc(root)
        below, above = (
            mpmath.findroot(lambda z, at=at: relation(z, at), (guess, guess * (1 + 1e-14)), verify=False)
            for at in (value - step, value + step)
        )
        return complex((above - below) / (2 * step))


def film(neff, k=2.0, thickness=1.0, eps_film=12 + 1j, n_cover=1.33, mu_film=1.0, sign=1):
    """TE modes of a film on ε = 2.1. `sign` chooses the substrate's sheet."""
    inside = k * mpmath.sqrt(eps_film * mu_film - neff**2)
    cover, substrate = k * mpmath.sqrt(neff**2 - n_cover**2), sign * k * mpmath.sqrt(neff**2 - 2.1)
    own = inside / mu_film
    return (own - cover * substrate / own) * mpmath.tan(inside * thickness) - cover - substrate


@pytest.mark.parametrize(
    ("name", "value"),
    [("k", 2.0), ("thickness", 1.0), ("eps_film", 12 + 1j), ("n_cover", 1.33), ("mu_film", 1)],
)
def test_every_parameter_of_a_lossy_film(name, value):
    slab = ma.Slab(thickness=1, eps_film=12 + 1j, n_cover=1.33, eps_substrate=2.1)
    ds = ma.solve(slab, k=2.0, polarization="TE", modes=2)
    expected = [by_mpmath(lambda n, at: film(n, **{name: at}), neff, value) for neff in ds.neff.values]
    np.testing.assert_allclose(ds.atlas.sensitivity(name), expected, rtol=1e-9)


def test_a_mode_on_the_growing_sheet():
    slab = ma.Slab(thickness=1, eps_film=12 + 1j, n_cover=1.33, eps_substrate=2.1)
    one = ma.solve(slab, k=2.0, polarization="TE", modes=1, sheet={"substrate": "growing"}).isel(mode=0)
    expected = by_mpmath(lambda n, at: film(n, thickness=at, sign=-1), one.neff.item(), 1)
    assert one.atlas.sensitivity("thickness").item() == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
def test_a_fiber_mode_a_billionth_above_cutoff():
    k = special.jn_zeros(0, 1)[0] * (1 + 1e-9)
    one = ma.solve(ma.Fiber(radius=1, eps_core=2), k=k, order=0, modes=1).isel(mode=0)

    def te(w, radius):
        u = mpmath.sqrt((k * radius) ** 2 - w**2)
        return u * mpmath.besselj(0, u) / mpmath.besselj(1, u) + w * mpmath.besselk(0, w) / mpmath.besselk(
            1, w
        )

    w = one.alpha_clad.item().imag
    expected = w * (by_mpmath(te, w, 1) - w) / (k**2 * one.neff.item())
    assert one.atlas.sensitivity("radius").item() == pytest.approx(expected, rel=1e-7)


def test_a_mode_whose_alpha_has_underflowed_follows_the_cladding():
    one = ma.solve(ma.Fiber(radius=1, eps_core=12, n_clad=1.4), k=1e-3, order=1, modes=1)
    assert one.alpha_clad.item() == 0 and one.atlas.sensitivity("radius").item() == 0
    assert one.atlas.sensitivity("n_clad").item() == pytest.approx(1, rel=1e-12)


@pytest.mark.slow
def test_the_leak_of_a_whispering_gallery_mode_has_its_own_digits():
    window = {"re": [53, 55], "im": [-0.01, 0.01]}
    ds = ma.solve(ma.Sphere(radius=1, n_core=2), eigenvalue="k", order=100, polarization="TE", window=window)
    k = ds.k.item()
    assert 0 < -k.imag < 1e-30

    def mie(k, n):
        inside = n * mpmath.besselj(99.5, n * k) / mpmath.besselj(100.5, n * k)
        return inside - mpmath.hankel1(99.5, k) / mpmath.hankel1(100.5, k)

    for name, expected in {"radius": -k, "n_core": by_mpmath(mie, k, 2, digits=90)}.items():
        found = ds.atlas.sensitivity(name).item()
        assert found.real == pytest.approx(expected.real, rel=1e-9)
        assert found.imag == pytest.approx(expected.imag, rel=1e-6, abs=0)


def test_materials_follow_the_wavelength_and_can_be_moved_themselves():
    """A surface plasmon has neff² = ε/(1 + ε)."""
    metal = ma.Sellmeier(b=[-3.0], resonance_um=[0.3])
    ds = ma.solve(ma.Slab(layers=[], eps_substrate=metal), wavelength=0.8, polarization="TM", modes=1)
    eps, eps_slope = 1 - 3 * 0.64 / 0.55, 6 * 0.8 * 0.09 / 0.55**2
    by_eps = 1 / (2 * np.sqrt(eps / (1 + eps)) * (1 + eps) ** 2)
    assert ds.atlas.sensitivity("eps_substrate").item() == pytest.approx(by_eps, rel=1e-9)
    assert ds.atlas.sensitivity("n_substrate").item() == pytest.approx(2j * np.sqrt(-eps) * by_eps, rel=1e-9)
    by_wavelength = ds.atlas.sensitivity("wavelength")
    assert by_wavelength.item() == pytest.approx(by_eps * eps_slope, rel=1e-9)
    assert by_wavelength.attrs == {"long_name": "d(neff)/d(wavelength)", "units": "1/µm"}


def test_conductivity_and_fermi_level_of_graphene():
    """A free sheet has neff² = 1 - (2/Z₀σ)²."""
    graphene = ma.Graphene(fermi_ev=0.4, damping_ev=0.003)
    ds = ma.solve(ma.Slab(layers=[{"conductivity": graphene}]), wavelength=10, polarization="TM", modes=1)
    by_sigma = 4 / (IMPEDANCE**2 * graphene.conductivity(10) ** 3 * ds.neff.item())
    assert ds.atlas.sensitivity("conductivity").item() == pytest.approx(by_sigma, rel=1e-9)
    below, above = ma.Graphene(fermi_ev=[0.4 - 1e-5, 0.4 + 1e-5], damping_ev=0.003).conductivity(10)
    assert ds.atlas.sensitivity("fermi_ev").item() == pytest.approx(
        by_sigma * (above - below) / 2e-5, rel=1e-7
    )


def test_a_crystal_between_plates():
    """TM modes have neff² = ε_x·(1 - (nπ/kd)²/ε_z), which is negative for an evanescent one."""
    plates = ma.Slab(thickness=1, eps_film={"x": 3, "y": 4, "z": 5}, eps_cover="pec", eps_substrate="pec")
    ds = ma.solve(plates, k=2.0, polarization="TM", modes=3)
    cut = (np.arange(3) * np.pi / 2) ** 2
    for component, by_square in {"x": 1 - cut / 5, "y": 0 * cut, "z": 3 * cut / 25}.items():
        found = ds.atlas.sensitivity(f"eps_film_{component}")
        np.testing.assert_allclose(found, by_square / (2 * ds.neff), rtol=1e-9, atol=1e-12)
    with pytest.raises(ValueError, match="eps_film_x, eps_film_y, eps_film_z"):
        ds.atlas.sensitivity("eps_film")


def test_permittivity_modes():
    """Between plates, TE modes have εμ = (β² + (nπ/d)²)/k²."""
    plates = ma.Slab(thickness=1, mu_film=2, eps_cover="pec", eps_substrate="pec")
    ds = ma.solve(plates, eigenvalue="eps", k=2.0, beta=1.5, polarization="TE", modes=2)
    eps = (1.5**2 + (np.arange(1, 3) * np.pi) ** 2) / 8
    for name, expected in {"mu_film": -eps / 2, "beta": 3 / 8, "k": -eps}.items():
        np.testing.assert_allclose(ds.atlas.sensitivity(name), expected, rtol=1e-9)


@pytest.mark.parametrize("gap", [3.0, 8.0])
def test_twins_answer_as_one_guide_does(gap):
    guide, outer = (
        {"thickness": 0.22, "eps": 12.08, "name": "guide"},
        {"eps_cover": 2.1, "eps_substrate": 2.1},
    )
    single, pair = (
        ma.solve(ma.Slab(layers=layers, **outer), wavelength=1.55, polarization="TE", modes=count)
        for layers, count in (([guide], 1), ([guide, {"thickness": gap, "eps": 2.1}, guide], 2))
    )
    expected = single.atlas.sensitivity("eps_guide").item()
    np.testing.assert_allclose(pair.atlas.sensitivity("eps_guide"), expected, rtol=1e-4)


def test_modes_that_crowd_the_light_line_of_a_wide_core():
    """Scaling all lengths and the wavelength alike changes nothing, and nor does scaling ε and 1/k²."""
    ds = ma.solve(ma.Fiber(radius=2000, eps_core=2.25, eps_clad=2.1), k=4.0, order=1, modes=5)
    by_k, by_radius, by_core, by_clad = (
        ds.atlas.sensitivity(name) for name in ("k", "radius", "eps_core", "eps_clad")
    )
    np.testing.assert_allclose(4 * by_k, 2000 * by_radius, rtol=1e-4)
    np.testing.assert_allclose(2.25 * by_core + 2.1 * by_clad, (ds.neff + 4 * by_k) / 2, rtol=1e-9)


def test_it_is_lazy_and_pads_with_nan():
    ds = ma.solve(ma.Fiber(radius=[0.8, 1.0], eps_core=2), k=np.linspace(2, 4, 5), order=0, modes="guided")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
        lazy = ds.chunk(k=2).atlas.sensitivity("radius")
    assert lazy.chunks and lazy.dtype == complex and ds.neff.isnull().any()
    xr.testing.assert_equal(lazy.isnull().compute(), ds.neff.isnull())
    xr.testing.assert_allclose(lazy.compute(), ds.atlas.sensitivity("radius"))


@pytest.mark.parametrize("name", ["order", "beta", "neff", "radus", "thickness", 3])
def test_only_continuous_parameters_are_taken(name):
    with pytest.raises(ValueError, match="continuous parameter"):
        ma.solve(ma.Fiber(radius=1, eps_core=2), k=2.0, order=1, modes=1).atlas.sensitivity(name)
