"""Independent values for the answers of docs/recipes.md. `check` gets that page's variables."""

from types import SimpleNamespace

import mpmath
import numpy as np
from pytest import approx
from scipy import optimize, special
from solver_cases import fiber, oracle_for, slab, sphere


def check(variables):
    page = SimpleNamespace(**variables)
    for one in (nanofiber, smf_28, prism, gold_sphere, microsphere, cutoff, cylinder):
        one(page)


def root(case, guess):
    return oracle_for(case).root_near(0j, guess, digits=30)


def nanofiber(page):
    """Differences of the determinant's roots."""
    guess, step = page.taper.neff.isel(wavelength=20).item() ** 2, 1e-3
    below, here, above = (
        root(fiber(radius=0.4, eps_core=complex(page.silica.eps(w)), k=2 * np.pi / w), guess).real ** 0.5
        for w in 1 + step * np.arange(-1, 2)
    )
    assert page.dispersion[20].item() == approx(
        -(below - 2 * here + above) / step**2 * 1e12 / 299792458, rel=1e-4
    )
    assert page.group_index[20].item() == approx(here - (above - below) / (2 * step), rel=1e-6)


def smf_28(page):
    """Petermann II of a step index is 2√2·a·J₁(U)/(W·J₀(U)); LP11 is cut off at the first zero of J₀."""
    aperture = 2 * np.pi * 4.1 * np.sqrt(1.4492**2 - 1.444**2)
    v = aperture / 1.55

    def mismatch(u):
        w = np.sqrt(v * v - u * u)
        return u * special.j1(u) * special.k0(w) - w * special.k1(w) * special.j0(u)

    u = optimize.brentq(mismatch, 0.1, v - 1e-9, xtol=1e-14)
    expected = 8**0.5 * 4.1 * special.j1(u) / (np.sqrt(v * v - u * u) * special.j0(u))
    assert page.diameter.sel(wavelength=1.55).item() == approx(expected, rel=1e-8)
    assert page.cutoff.item() == approx(aperture / special.jn_zeros(0, 1)[0], rel=1e-10)


def prism(page):
    assert (page.plasmon["count"] == 1).all()
    case = slab(
        thickness=0.05, eps_film=complex(page.gold.eps(0.633)), eps_substrate=1.515**2, polarization="TM"
    )
    guess = page.plasmon.neff.sel(wavelength=0.633).item() ** 2
    low, high = (
        root(case | {"eps_cover": n * n, "k": 2 * np.pi / 0.633}, guess) ** 0.5 for n in (1.32999, 1.33001)
    )
    assert page.shift.sel(wavelength=0.633).item() == approx((high - low).real / 2e-5, rel=1e-7)


def gold_sphere(page):
    """The measured data's own absorption peaks there, by Mie's theory, to a fifth of the line's width."""
    wavelength = np.linspace(0.52, 0.7, 181)
    x, m = 2 * np.pi * 1.33 * 0.05 / wavelength, page.gold.n(wavelength) / 1.33

    def riccati(z, outgoing=False):
        f, slope = (
            special.spherical_jn(1, z, d) + 1j * outgoing * special.spherical_yn(1, z, d)
            for d in (False, True)
        )
        return z * f, f + z * slope

    (inner, inner_slope), (psi, psi_slope), (xi, xi_slope) = riccati(m * x), riccati(x), riccati(x, True)
    a = (m * inner * psi_slope - psi * inner_slope) / (m * inner * xi_slope - xi * inner_slope)
    found, quality = page.dipole.wavelength.item(), page.dipole.q_factor.item()
    assert wavelength[abs(a).argmax()] == approx(found, abs=0.2 * found / quality)


def microsphere(page):
    assert len(page.table) >= 4
    for (order, polarization, mode), row in page.table.iloc[[0, -1]].iterrows():
        case = sphere(
            radius=20.0, eps_core=1.444**2, order=int(order), polarization=polarization, eigenvalue="k"
        )
        k = oracle_for(case).root_near(
            0j, page.gallery.k.sel(order=order, polarization=polarization, mode=mode).item()
        )
        assert (row.wavelength, row.q_factor) == approx(
            (2 * np.pi / k.real, -k.real / (2 * k.imag)), rel=1e-6
        )


def cutoff(page):
    """With α = 0 in the substrate, tanh(γd) = -(x_cover/ε_cover)/(γ/ε_film)."""
    gamma, cover = 22.25**0.5, 0.15**0.5
    thickness = float(mpmath.atanh(cover / 2.1 * 20 / gamma).real) / (gamma * 2 * np.pi / 0.7)
    assert 0.01 < thickness < 0.1
    assert np.isfinite(page.long_range.neff).all()
    assert (page.decays == (page.long_range.thickness > thickness)).all()


def cylinder(page):
    """Bohren and Huffman, Absorption and Scattering of Light by Small Particles, equation 8.38."""
    n, k = np.sqrt(page.eps), page.k
    inside, slope = special.jv(1, n * k), n * special.jvp(1, n * k)
    b = (inside * special.jvp(1, k) - slope * special.jv(1, k)) / (
        inside * special.h1vp(1, k) - slope * special.hankel1(1, k)
    )
    assert page.mie == approx(-b, abs=1e-4)
