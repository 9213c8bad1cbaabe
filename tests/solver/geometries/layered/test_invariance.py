"""What must change nothing, and what walls, sheets and LP modes are the limits of."""

import numpy as np
import pytest
from solver_cases import assert_same, layers, roots, solve, window

IMPEDANCE = 376.730313412
K_MODES = {"eigenvalue": "k", "window": window(0.3, 4, -1, 0.1)}
PROBLEMS = {
    "fiber 0": {"geometry": "fiber", "order": 0, "k": 2.0, "modes": 6},
    "fiber 1": {"geometry": "fiber", "order": 1, "k": 2.0, "modes": 6},
    "fiber 3, all sheets": {"geometry": "fiber", "order": 3, "k": 2.0, "modes": 8, "sheet": "all"},
    "fiber k": {"geometry": "fiber", "order": 2, "beta": 0.7} | K_MODES,
    "disc": {"geometry": "fiber", "order": 2, "beta": 0.0} | K_MODES,
    "sphere TE": {"geometry": "sphere", "order": 2, "polarization": "TE"} | K_MODES,
    "sphere TM": {"geometry": "sphere", "order": 2, "polarization": "TM"} | K_MODES,
}
each_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


def outside(problem):
    return "eps_clad" if problem["geometry"] == "fiber" else "eps_background"


@each_problem
@pytest.mark.parametrize("mu", [1.0, 1.7])
@pytest.mark.parametrize("nudge", [0, 1e-13])
def test_a_split_and_padded_core_is_one_core(problem, mu, nudge):
    """Equal layers are merged; nudged ones go through the shells' transfer."""
    eps = 6 + 0.2j
    parts = [{"thickness": d, "eps": eps + i * nudge, "mu": mu} for i, d in enumerate((0.3, 0.001, 0.699))]
    split = problem | {"layers": [*parts, {"thickness": 0.4, "eps": 1.0}]}
    whole = problem | {"radius": 1.0, "eps_core": eps, "mu_core": mu}
    assert_same(roots(split), roots(whole), 1e-9)
    if nudge == 0 and "polarization" not in problem:
        assert list(solve(split).family.values) == list(solve(whole).family.values)


@each_problem
@pytest.mark.slow
def test_a_shell_split_in_sixty_is_one_shell(problem):
    parts = [(0.01, 7 + 1e-13 * (i % 2)) for i in range(60)]
    split, whole = (
        roots(problem | {"layers": layers((0.4, 2.0), *shell)}) for shell in (parts, [(0.6, 7.0)])
    )
    assert_same(split, whole)


@each_problem
@pytest.mark.parametrize("inner", [False, True])
def test_an_electric_wall_is_a_very_good_conductor(problem, inner):
    def found(wall):
        media = {"layers": layers((0.4, wall if inner else 2.0), (0.6, 5 + 0.1j))}
        # A metal core has no modes of its own in this window, and a metal cladding needs no other sheets.
        chosen = {"window": window(0.2, 3, -1, 1)} if "modes" in problem else {}
        plain = {key: value for key, value in problem.items() if key not in ("modes", "sheet")}
        return roots(plain | chosen | media | {outside(problem): 1.0 if inner else wall})

    assert len(found("pec"))
    assert_same(found(-1e16), found("pec"), 1e-6)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_magnetic_wall_is_the_dual_of_an_electric_one(order):
    def found(wall, first, second):
        shells = [
            {"thickness": 0.5, first: 4 + 0.1j, second: 1.5},
            {"thickness": 0.3, first: 2.0, second: 1.0},
        ]
        media = {"layers": [{"thickness": 0.2, "eps": wall}, *shells], "eps_clad": wall}
        return roots({"geometry": "fiber", "order": order, "k": 2.0, "modes": 6} | media)

    assert_same(found("pmc", "mu", "eps"), found("pec", "eps", "mu"))


@each_problem
@pytest.mark.filterwarnings("ignore::modeatlas.GainWarning")
def test_a_sheet_is_a_very_thin_layer(problem):
    """In a k problem, a layer of constant ε is a sheet only at the mode's own k."""
    s, thickness = 0.1 + 0.8j, 1e-9
    problem = {key: value for key, value in problem.items() if key not in ("modes", "sheet")}
    problem = {"window": window(0.5, 6, -1, 2)} | problem
    core, coat = layers((0.7, 3.0), (0.3, 5.0))
    found = roots(problem | {"layers": [core, {"conductivity": s / IMPEDANCE}, coat]})
    assert len(found)
    for root in found[:3]:
        thin = {"thickness": thickness, "eps": 1j * s / (problem.get("k", root) * thickness)}
        assert abs(roots(problem | {"layers": [core, thin, coat]}) / root - 1).min() < 1e-6


@pytest.mark.parametrize("order", [0, 1, 2])
def test_lp_modes_are_the_limit_of_weak_guidance(order):
    contrast = 1e-6
    ring = layers((0.4, 2.1), (0.6, 2.1 + contrast), (0.3, 2.1 - contrast))
    case = {"geometry": "fiber", "layers": ring, "eps_clad": 2.1, "k": 9e3, "modes": "guided"}
    scalar, vector = roots(case | {"order": order, "polarization": "LP"}), solve(case | {"order": order + 1})
    hybrid = vector.neff.values[vector.family.values == 3] ** 2
    assert len(scalar) == 2
    np.testing.assert_allclose((hybrid - 2.1) / contrast, (scalar - 2.1) / contrast, atol=1e-5)
