"""Group index and dispersion with layers, walls, sheets and crystals, against differences of solves."""

import numpy as np
import pytest
from scipy.constants import speed_of_light

import modeatlas as ma

pytestmark = pytest.mark.slow

SILICA = "main/SiO2/Malitson"
GLASS = ma.Sellmeier(b=[2.6, 1.3], resonance_um=[0.2, 12])
GRAPHENE = {"conductivity": ma.Graphene(fermi_ev=0.5, damping_ev=0.003)}
RING = [{"radius": 0.3, "eps": SILICA}, {"radius": 0.9, "eps": GLASS}]
CRYSTAL = {"x": GLASS, "y": 3.0, "z": ma.Sellmeier(b=[4.0], resonance_um=[0.4])}
PLASMON = {"window": {"re": [3, 100], "im": [-1, 10]}}
CASES = {
    "ring": (ma.Fiber(layers=RING, eps_clad=SILICA), 1.5, {"order": 1}),
    "scalar": (ma.Fiber(layers=RING, eps_clad=SILICA), 1.5, {"order": 1, "polarization": "LP"}),
    "leaky": (ma.Fiber(layers=RING, eps_clad=SILICA), 1.5, {"order": 5}),
    "loaded pipe": (ma.Fiber(layers=RING, eps_clad="pec"), 1.5, {"order": 2}),
    "constant sheet": (ma.Fiber(layers=[*RING, {"conductivity": 1e-4 + 1e-3j}]), 1.5, {"order": 0}),
    "graphene wire": (ma.Fiber(layers=[{"radius": 0.1, "eps": 3}, GRAPHENE]), 10, {"order": 1} | PLASMON),
    "graphene": (ma.Slab(layers=[GRAPHENE], eps_substrate=3), 10, {"polarization": "TM"} | PLASMON),
    "crystal": (ma.Slab(thickness=0.6, eps_film=CRYSTAL), 1.5, {"polarization": "TM"}),
    "on a crystal": (ma.Slab(thickness=0.4, eps_film=7, eps_substrate=CRYSTAL), 1.5, {"polarization": "TM"}),
}
STEPS, FIRST, SECOND = (
    np.arange(-2, 3),
    np.array([1, -8, 0, 8, -1]) / 12,
    np.array([-1, 16, -30, 16, -1]) / 12,
)


def assert_derivatives(one, k, first, second):
    assert float(one.atlas.group_index()) == pytest.approx(first.real, rel=1e-8)
    expected = -(k.real**2) * second.real * 1e12 / (2 * np.pi * speed_of_light)
    assert float(one.atlas.dispersion()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_beta_modes(name):
    structure, wavelength, keywords = CASES[name]
    k = 2 * np.pi / wavelength
    selection = {} if "window" in keywords else {"modes": 1}
    ds = ma.solve(structure, k=k * (1 + 2e-3 * STEPS), **keywords, **selection).isel(mode=0)
    beta, step = ds.beta.values, 2e-3 * k
    assert_derivatives(ds.isel(k=2), k, FIRST @ beta / step, SECOND @ beta / step**2)


@pytest.mark.parametrize("name", ["graphene wire", "graphene"])
def test_k_modes_of_graphene(name):
    structure, _, keywords = CASES[name]
    window = {"re": [0.2, 1.2], "im": [-0.1, 0.1]}
    ds = ma.solve(structure, eigenvalue="k", beta=15 + 0.05 * STEPS, **keywords | {"window": window})
    k = ds.k.values[:, 0]
    first, second = FIRST @ k / 0.05, SECOND @ k / 0.05**2
    assert_derivatives(ds.isel(beta=2, mode=0), k[2], 1 / first, -second / first**3)
