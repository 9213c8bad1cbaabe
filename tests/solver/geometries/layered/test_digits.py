"""Where a plain transfer matrix overflows or loses its digits."""

import math

import numpy as np
import pytest
from scipy.special import jn_zeros, jnp_zeros
from solver_cases import ACCURACY, assert_same, layers, roots, solve, window

from modeatlas.solver.model.flags import Family


def guide(*pairs, **keywords):
    return {"geometry": "fiber", "layers": layers(*pairs), "order": 1} | keywords


def resonator(*pairs, **keywords):
    return {
        "geometry": "sphere",
        "eigenvalue": "k",
        "layers": layers(*pairs),
        "polarization": "TE",
    } | keywords


def bragg(periods, high=21.16, low=2.56, **keywords):
    quarter_waves = [(math.pi / 2 / 16 / math.sqrt(eps - 1), eps) for eps in (high, low)]
    return guide((1, 1.0), *quarter_waves * periods, k=16.0, eps_clad=low, **keywords)


# The first or last mode's neff² or k, from `RadialOracle` at 40 to 500 digits.
HARD = {
    "Bragg leak": (
        bragg(11, order=0, window=window(0.95, 0.98, -0.001, 0.001)),
        0,
        0.942665601757587 + 4.843960006334127e-15j,
    ),
    "hybrid Bragg leak": (
        bragg(40, window=window(0.9, 0.995, -0.001, 0.001)),
        0,
        0.9867475682000975 + 2.2697770104979515e-31j,
    ),
    "200 layers": (
        bragg(100, 2.6, 2.1, window=window(0.93, 0.995, -0.001, 0.001)),
        0,
        0.9728527843197398 + 0.0003505448599266869j,
    ),
    "one thick barrier": (
        guide((1, 2.2), (6, 2.0), k=12.0, eps_clad=2.25, window=window(1.43, 1.49, -0.001, 0.001)),
        0,
        2.171280534568099 + 1.9685862908712945e-28j,
    ),
    "Q of 1e34": (
        resonator((1, 2.1), (0.01, 2.5), order=250, window=window(175, 186, -0.01, 0.01)),
        0,
        182.5701454144588 - 1.4048883000573575e-32j,
    ),
    "coated disc": (
        guide(
            (1, 2.1), (0.01, 2.5), eigenvalue="k", beta=20.0, order=250, window=window(175, 183, -0.01, 0.01)
        ),
        0,
        176.85159026439217 - 8.062302495605524e-38j,
    ),
    "order 1000": (
        guide((1, 1.0), (0.1, 2.1 + 1e-9j), k=700.0, order=1000, modes=2),
        0,
        0.9991455012081183 + 0.8999101639995616j,
    ),
    "micrometres of metal": (
        guide((0.3, 2.25), (3.0, -129 + 3.3j), k=4.0, modes=3),
        0,
        1.0099408738839306 + 0.00026361218466302796j,
    ),
    "a nanometre of metal": (
        guide((62.5, 2.085), (0.001, -115 + 11j), k=4.05, modes=3),
        0,
        44.44139554457483 + 8.24449089196056j,
    ),
    "ε of 0": (
        guide((0.5, 4.0), (0.2, 1e-30), (0.3, 2.0), k=3.0, modes=4),
        -1,
        -2.6006374344833363 + 1.2715610625451625j,
    ),
    "opposite ε": (
        guide((0.5, 2.0), (0.2, -2.0), k=2.0, eps_clad=2.0, modes=4),
        -1,
        -11.241514313910344 + 5.509858539721452j,
    ),
    "quasi-static sheet": (
        {"geometry": "fiber", "order": 1, "k": 0.17, "eps_clad": 2.8, "modes": 3}
        | {"layers": [*layers((0.05, "pec"), (0.005, 5.8)), {"conductivity": 1e-4 - 6e-4j}]},
        -1,
        -15874652.859883875 + 104676299.30953231j,
    ),
    "ε of 6e8": (
        guide(
            (0.076, 2.0),
            (0.007, 10.0),
            (0.016, None),
            eigenvalue="eps",
            k=0.003,
            beta=0.002,
            order=3,
            modes=3,
        ),
        -1,
        540886443.1561816 - 4.974805138477253e-16j,
    ),
    "faint reflections": (
        guide((0.2, 7.9 + 1j), (0.5, 3.0), (0.03, 1.07), k=0.01, order=2, modes=8),
        -1,
        -5227803.238733039 + 303998.1945379165j,
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_both_parts_are_right_in_relative_terms(name):
    case, rank, expected = HARD[name]
    found = roots(case)[rank]
    assert found.real == pytest.approx(expected.real, rel=ACCURACY, abs=0)
    assert found.imag == pytest.approx(expected.imag, rel=1e-8, abs=0)


def test_every_cladding_mode_is_found_and_real():
    """A core of almost no contrast leaves the modes of one wide core."""
    keywords = {"k": 4.05, "modes": "guided"}
    found = roots(guide((4.1, 2.0872 + 1e-12), (58.4, 2.0872), **keywords))
    assert_same(
        found, roots({"geometry": "fiber", "radius": 62.5, "eps_core": 2.0872, "order": 1} | keywords)
    )
    assert len(found) > 160
    assert not found.imag.any()


def test_a_coax_has_its_tem_mode_on_the_light_line():
    found = roots(guide((1, "pec"), (1.3, 2.25), eps_clad="pec", order=0, k=0.5, modes="guided"))
    assert found == pytest.approx([2.25], rel=1e-14)


@pytest.mark.parametrize("order", [0, 1, 2, 40])
def test_a_mode_passes_through_a_shells_light_line(order):
    """The shell's ε that puts a mode on its light line is a fixed point, which is found to rounding."""
    eps, k = 2.0, 4.0 + order
    for _ in range(40):
        eps, last = roots(guide((1, 4.0), (0.1, eps), order=order, k=k, modes=1))[0].real, eps
        if abs(eps - last) < 2e-15:
            break
    assert abs(eps - last) < 2e-15


@pytest.mark.parametrize("wall", ["pec", "pmc"])
def test_a_pipe_has_the_zeros_of_bessel_functions(wall):
    ds = solve(
        {
            "geometry": "fiber",
            "radius": 1.0,
            "eps_core": 1.0,
            "eps_clad": wall,
            "order": 2,
            "k": 5.0,
            "modes": 6,
        }
    )
    zeros = np.sort([*jn_zeros(2, 3), *jnp_zeros(2, 3)])
    np.testing.assert_allclose(ds.neff.values**2, 1 - (zeros / 5) ** 2, rtol=1e-12)
    assert list(ds.family.values) == ([Family.TE, Family.TM] if wall == "pec" else [Family.TM, Family.TE]) * 3
