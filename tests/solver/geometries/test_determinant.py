"""Roots and counts against the boundary-condition determinant in mpmath, which shares no formula."""

import numpy as np
import pytest
from scipy.special import jn_zeros
from solver_cases import ACCURACY, fiber, layers, oracle_places, roots, slab, solve, sphere, window

pytestmark = pytest.mark.filterwarnings("ignore::modeatlas.solver.errors.GainWarning")

GOLD = -116 + 11j
J01, J11 = jn_zeros(0, 1)[0], jn_zeros(1, 1)[0]
HARD = {
    "lossy fiber": fiber(eps_core=12 + 1j, k=1.5, modes=5),
    "thin fiber": fiber(eps_core=12, k=0.1, modes=3),
    "thinnest fiber": fiber(eps_core=12, k=1e-3, order=0, modes=3),
    "just above cutoff": fiber(eps_core=2, k=J01 * (1 + 1e-7), order=0, modes=2),
    "just below cutoff": fiber(eps_core=2, k=J01 * (1 - 1e-7), order=0, modes=2),
    "EH11 at cutoff": fiber(eps_core=2, k=J11 * (1 + 1e-2), modes=3),
    "weak guidance": fiber(eps_core=2.1 + 1e-5, eps_clad=2.1, k=1500, order=2, modes=3),
    "V of 5e-7": fiber(eps_core=1.0001, k=4.5e-5, order=2, modes=4),
    "metal wire": fiber(eps_core=GOLD, k=0.05, order=0, modes=3),
    "metal cladding": fiber(eps_core=2, eps_clad=GOLD, k=2, modes=3),
    "near the surface resonance": fiber(eps_core=-1.001 + 1e-4j, k=0.5, modes=3),
    "gain": fiber(eps_core=12 - 1j, eps_clad=2 + 0.3j, k=1, order=2, modes=3),
    "negative index": fiber(eps_core=-3 + 0.1j, mu_core=-2 + 0.1j, mu_clad=1.2, k=1, modes=4),
    "order 1000": fiber(eps_core=4, k=520, order=1000, modes=1),
    "V of 2000": fiber(eps_core=2.25, eps_clad=2, k=4000, modes=2),
    "capillary": fiber(eps_core=1, eps_clad=2.25, k=6283, window=window(0.9999995, 1, -1e-6, 1e-6)),
    "fiber ε": fiber(eigenvalue="eps", k=1.5, beta=0.75, mu_core=1.5, modes=4),
    "runaway plasmon": fiber(eigenvalue="eps", k=1, beta=1 + 1e-6, order=0, modes=3),
    "fiber ε at order 300": fiber(eigenvalue="eps", k=2, beta=1, order=300, modes=2),
    "fiber k": fiber(eigenvalue="k", eps_core=6, beta=1.5, order=2, window=window(0.5, 3, -1, 0.1)),
    "asymmetric film": slab(eps_film=12 + 1j, eps_substrate=2.1, k=2, polarization="TM", modes=6),
    "metal film": slab(thickness=0.01, eps_film=GOLD, k=4, polarization="TM", modes=4),
    "metal gap": slab(
        thickness=0.005, eps_film=2, eps_cover=GOLD, eps_substrate=-90 + 9j, k=4, polarization="TM"
    ),
    "thick metal": slab(thickness=3, eps_film=GOLD, eps_substrate=2, k=4, polarization="TM", modes=3),
    "magnetic film": slab(eps_film=-2 + 0.1j, mu_film=-1.5, mu_substrate=1.3, k=1.5, modes=5),
    "film ε": slab(eigenvalue="eps", k=2, beta=2.5, eps_substrate=1.2, polarization="TM", modes=5),
    "film k": slab(eigenvalue="k", eps_film=9, eps_substrate=2, beta=2, window=window(0.3, 5, -1, 0.2)),
    "hybrid stack": slab(layers=layers((0.2, 12), (0.01, 2), (0.1, GOLD)), k=4, polarization="TM", modes=4),
    "ε of a layer": slab(
        layers=layers((0.3, 4), (0.5, None), (0.1, -20 + 1j)),
        eigenvalue="eps",
        k=2,
        beta=3,
        polarization="TM",
        modes=4,
    ),
    "stack k": slab(
        layers=layers((0.3, 4), (0.5, 9 + 0.2j)), eigenvalue="k", beta=1, window=window(0.2, 6, -1, 0.2)
    ),
    "sphere ε": sphere(eigenvalue="eps", k=1, order=2, eps_background=1.7 + 0.1j, modes=4),
    "magnetic sphere": sphere(
        eigenvalue="eps", k=0.7, mu_core=2, mu_background=1.3, polarization="TE", modes=3
    ),
    "sphere k": sphere(eigenvalue="k", eps_core=4, order=3, window=window(0.2, 7, -3, 0.1)),
}
# Rectangles of neff², ε or k that the selection covers, and small enough for mpmath to walk round.
COUNTED = {
    "lossy fiber": (-12 - 4j, 16 + 12j),
    "negative index": (-3 - 9j, 14 + 9j),
    "fiber ε": (-15 - 6j, 9 + 6j),
    "asymmetric film": (-40 - 30j, 40 + 30j),
    "magnetic film": (-30 - 30j, 60 + 30j),
    "hybrid stack": (-10 - 80j, 200 + 80j),
    "film ε": (-40 - 20j, 15 + 20j),
    "ε of a layer": (-90 - 40j, 15 + 40j),
    "film k": (0.3 - 1j, 5 + 0.2j),
    "stack k": (0.2 - 1j, 6 + 0.2j),
    "sphere ε": (-30 - 15j, 90 + 15j),
    "sphere k": (0.2 - 3j, 7 + 0.1j),
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.slow
def test_every_mode_is_a_root_of_the_determinant(name):
    oracle, places = oracle_places(HARD[name])
    assert len(set(places)) == HARD[name].get("modes", max(len(places), 1))
    for anchor, offset in places:
        # Beside a light line the distance from it must be right, which is more than neff² can show.
        assert oracle.distance_to_root(anchor, offset) <= (1e-6 if anchor else ACCURACY) * abs(offset)


@pytest.mark.parametrize("name", COUNTED)
@pytest.mark.slow
def test_no_root_of_the_determinant_is_missing(name):
    (low, high), found = COUNTED[name], roots(HARD[name])
    inside = (
        (low.real < found.real)
        & (found.real < high.real)
        & (low.imag < found.imag)
        & (found.imag < high.imag)
    )
    assert oracle_places(HARD[name])[0].count(low, high) == inside.sum() > 0


@pytest.mark.parametrize(
    "case",
    [
        sphere(eps_core=4, order=114, polarization="TE", window=window(58, 63, -0.1, 0.1)),
        sphere(eps_core=4, order=114, window=window(58, 63, -0.1, 0.1)),
        fiber(eps_core=4, order=114, beta=0.0, window=window(58, 63, -0.1, 0.1)),
        fiber(eps_core=4, order=114, beta=10.0, window=window(58, 63, -0.1, 0.1)),
        slab(layers=layers((1, 9), (12, 1)), eps_substrate=9, beta=4.5, window=window(1.51, 1.9, -0.1, 0.1)),
    ],
)
@pytest.mark.slow
def test_q_of_1e40(case):
    oracle, places = oracle_places(case | {"eigenvalue": "k"})
    k = places[0][1]
    assert -k.real / (2 * k.imag) > 1e40
    assert k.imag == pytest.approx(oracle.root_near(0j, k, digits=80).imag, rel=1e-6, abs=0)


@pytest.mark.parametrize("polarization", ["TE", "TM"])
@pytest.mark.parametrize("wafer", [12.08, 12.08 + 0.01j, 12.08 + 1e-12j])
def test_leakage_below_1e_minus_20(polarization, wafer):
    stack = layers((0.22, 12.08), (6.0, 2.085))
    case = slab(layers=stack, eps_substrate=wafer, k=4.05, polarization=polarization, modes=1)
    oracle, [(anchor, square)] = oracle_places(case)
    assert 0 < square.imag < 1e-20
    assert square.imag == pytest.approx(oracle.root_near(anchor, square, digits=200).imag, rel=1e-6, abs=0)


def test_twin_guides_are_told_apart():
    twins = layers((0.22, 12.08), (1.55, 2.085), (0.22, 12.08))
    oracle, places = oracle_places(
        slab(layers=twins, eps_cover=2.085, eps_substrate=2.085, k=4.05, modes="guided")
    )
    (_, even), (_, odd) = places
    assert 0 < (even - odd).real < 1e-6
    assert even - odd == pytest.approx(
        oracle.root_near(0j, even) - oracle.root_near(0j, odd), rel=1e-6, abs=0
    )


@pytest.mark.slow
def test_200_layers():
    case = slab(layers=layers(*[(0.1, 6.25), (0.17, 2.1)] * 100), eps_substrate=2.1, k=6, modes="guided")
    oracle, places = oracle_places(case)
    for anchor, offset in places[:: len(places) - 1]:
        assert oracle.distance_to_root(anchor, offset) < ACCURACY
    # Sturm: the guided modes are as many as the nodes of the field at the light line.
    x = np.cumsum([0] + [layer["thickness"] / 5 for layer in case["layers"] for _ in range(5)])
    field, slope, nodes = 1.0, 6 * np.sqrt(1.1), 0
    for step, eps in zip(np.diff(x), np.repeat([layer["eps"] for layer in case["layers"]], 5), strict=True):
        u, before = 6 * np.sqrt(eps - 2.1), field
        cos, sinc = np.cos(u * step), step * np.sinc(u * step / np.pi)
        field, slope = cos * field + sinc * slope, cos * slope - u * u * sinc * field
        nodes += before * field < 0
    assert solve(case)["count"] == nodes + (field * slope < 0)
