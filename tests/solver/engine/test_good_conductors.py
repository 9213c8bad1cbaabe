"""Metals at low frequency, whose huge ε puts a branch point far from the modes. Lengths are in µm."""

import numpy as np
import pytest
from scipy.constants import c, epsilon_0
from solver_cases import ACCURACY, oracle_places, slab, solve


def metal(conductivity, frequency):
    return 1 + 1j * conductivity / (2 * np.pi * frequency * epsilon_0)


def wavenumber(frequency):
    return 2e-6 * np.pi * frequency / c


def coax(inner, outer, k, **keywords):
    shells = [{"radius": 455, "eps": inner}, {"radius": 1475, "eps": 2.25}]
    return {"geometry": "fiber", "layers": shells, "eps_clad": outer, "k": k, "order": 0} | keywords


def plates(upper, lower, k, **keywords):
    return (
        slab(thickness=1e3, eps_film=2.25, eps_cover=upper, eps_substrate=lower, k=k, polarization="TM")
        | keywords
    )


def test_a_coax_of_copper_and_aluminium():
    # The root of its boundary conditions by mpmath.
    ds = solve(coax(metal(5.8e7, 1e6), metal(3.5e7, 1e6), wavenumber(1e6), modes=1))
    assert ds.neff.item() == pytest.approx(1.5644957980589 + 0.064932165789725j, rel=1e-9)


CASES = {
    "coax": coax(1e15j, 1e15j, 2e-8, modes=1),
    "coax at 50 Hz": coax(metal(5.8e7, 50), metal(3.5e7, 50), wavenumber(50), modes="guided"),
    "plates": plates(1e15j, 1e15j, 2e-8, modes=1),
    "plates of two metals": plates(metal(5.8e7, 1e3), 6e14j, wavenumber(1e3), modes=2),
    "insulated wire": coax(metal(5.8e7, 1e4), 1, wavenumber(1e4), modes=3),
    "insulated wire, m = 1": coax(metal(5.8e7, 1e4), 1, wavenumber(1e4), modes=3, order=1),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_modes_are_complete_and_are_roots_of_the_determinant(name):
    oracle, places = oracle_places(CASES[name])
    assert len(places) == (1 if CASES[name]["modes"] == "guided" else CASES[name]["modes"])
    for anchor, offset in places:
        assert oracle.distance_to_root(anchor, offset) <= ACCURACY * abs(offset)


@pytest.mark.parametrize("sheet", ["outgoing", "decaying"])
def test_plates_have_the_wave_of_a_transmission_line_at_every_frequency(sheet):
    k = np.geomspace(2e-9, 2e-7, 30)
    ds = solve(plates(1e15j, 1e15j, k, modes="guided", sheet=sheet))
    # Two surface impedances 1/√ε in series with the gap.
    share = 2j / (k * 1e3 * np.sqrt(1e15j))
    assert (ds["count"] == 1).all()
    assert (abs(ds.neff.values[:, 0] ** 2 / 2.25 - 1 - share) < 1e-6 * abs(share)).all()
