import mpmath
import numpy as np
import pytest
from solver_cases import window

import modeatlas as ma

HBAR_C, BOLTZMANN, Z0 = 0.1973269804593025, 8.617333262145e-5, 376.730313412
UNIVERSAL = 6.0853370145e-5  # e²/4ħ, in S


def kubo(wavelength, fermi, damping, temperature):
    """Hanson, J. Appl. Phys. 103, 064302, equation 1, integrated over energy as it stands."""
    photon, thermal = 2 * np.pi * HBAR_C / wavelength + 1j * damping, BOLTZMANN * temperature
    intra = 8j * thermal / (np.pi * photon) * mpmath.log(2 * mpmath.cosh(fermi / (2 * thermal)))

    def transitions(e):
        return (mpmath.tanh((e + fermi) / (2 * thermal)) + mpmath.tanh((e - fermi) / (2 * thermal))) / (
            2 * (photon**2 - 4 * e * e)
        )

    near = [
        c + w * s
        for c, w in ((abs(fermi), 3 * thermal), (photon.real / 2, damping))
        for s in (-10, -1, 0, 1, 10)
    ]
    inter = (
        4j * photon / np.pi * mpmath.quad(transitions, [0, *sorted(e for e in near if e > 0), 10, mpmath.inf])
    )
    return UNIVERSAL * complex(intra + inter)


@pytest.mark.parametrize(
    "values",
    [
        (10, 0.4, 3e-3, 300),
        (1.55, 0.4, 1e-3, 300),
        (1.55, -0.39, 0.02, 4),
        (0.6, 0, 0.01, 300),
        (300, 0.01, 1e-3, 77),
    ],
)
def test_the_kubo_formula(values):
    wavelength, fermi, damping, temperature = values
    model = ma.Graphene(fermi_ev=fermi, damping_ev=damping, temperature=temperature)
    assert model.conductivity(wavelength) == pytest.approx(kubo(*values), rel=1e-8)


def test_cold_clean_graphene_absorbs_only_above_twice_the_fermi_level():
    model = ma.Graphene(fermi_ev=[0.3, 0.5], damping_ev=0, temperature=0)
    assert model.conductivity([1.55]).real / UNIVERSAL == pytest.approx(np.array([[1], [0]]), abs=1e-9)


@pytest.mark.parametrize(
    "sweep",
    [
        ma.Graphene(fermi_ev=[0.2, 0.4], damping_ev=0.003),
        {"model": "graphene", "fermi_ev": {"start": 0.2, "stop": 0.4, "num": 2}, "damping_ev": 0.003},
        [ma.Graphene(fermi_ev=level, damping_ev=0.003) for level in (0.2, 0.4)],
    ],
)
def test_the_fermi_level_is_an_axis(sweep):
    ds = ma.solve(
        ma.Slab(layers=[{"conductivity": sweep, "name": "g"}]), wavelength=10, polarization="TM", modes=1
    )
    s = Z0 * np.array([kubo(10, level, 0.003, 300) for level in (0.2, 0.4)])
    assert ds.neff.isel(mode=0).sel(fermi_ev_g=[0.2, 0.4]).values == pytest.approx(
        np.sqrt(1 - 4 / s**2), rel=1e-8
    )
    assert (ds.fermi_ev_g.units, ds.length_unit) == ("eV", "µm")


def test_the_group_index_follows_the_conductivity():
    sheet = ma.Slab(layers=[{"conductivity": ma.Graphene(fermi_ev=0.2, damping_ev=0.003)}], eps_substrate=2.0)
    ds = ma.solve(sheet, k=0.8 + 1e-5 * np.arange(-1, 2), polarization="TM", modes=1).isel(mode=0)
    assert ds.atlas.group_index()[1].item() == pytest.approx(
        ds.beta.real.differentiate("k")[1].item(), rel=1e-7
    )


def test_frequency_modes_use_the_intraband_term():
    sheet = ma.Slab(layers=[{"conductivity": ma.Graphene(fermi_ev=0.4, damping_ev=0.003, temperature=0)}])
    ds = ma.solve(sheet, eigenvalue="k", beta=15, polarization="TM", window=window(0.1, 2, -0.1, 0.1))
    k = ds.k.item()
    s = Z0 * UNIVERSAL * 4j / np.pi * 0.4 / (HBAR_C * k + 0.003j)
    assert k * np.sqrt(1 - 4 / s**2) == pytest.approx(15, rel=1e-9)
