"""Limits on where modes lie, against searches that go far beyond them."""

import numpy as np
import pytest
from solver_cases import assert_same, fiber, layers, roots, slab, solve, split, window

import modeatlas as ma
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.geometries.sheet_floor import sheet_floor

IMPEDANCE = 376.730313412


def floor_of(case):
    structure, keywords = split(case | {"sheet": "decaying", "modes": 1})
    study = Study.build(structure, **keywords)
    return sheet_floor(study.problem, study.points(())).item()


def sheet(s):
    return [{"conductivity": s / IMPEDANCE}]


@pytest.mark.parametrize(
    "case",
    [
        slab(layers=sheet(0.4j) + layers((1, 2.0)), polarization="TM", k=1.0),
        slab(layers=sheet(0.05 + 0.4j) + layers((1, 3.9)), eps_substrate=11.7, polarization="TM", k=1.0),
        slab(
            layers=layers((0.3, 5 + 0.2j)) + sheet(0.1 + 0.5j) + layers((0.6, 2.0)),
            eps_substrate=4 + 1j,
            polarization="TM",
            k=2.0,
        ),
        slab(layers=sheet(0.5 - 2j) + layers((1, 3.0)), eps_cover="pmc", mu_substrate=3.0, k=2.0),
        slab(layers=layers((0.5, 6 + 1j), (0.5, 2 + 0.3j)), eps_substrate="pec", polarization="TM", k=3.0),
    ],
)
def test_no_mode_decays_left_of_the_floor(case):
    floor = floor_of(case)
    far = 5 * np.sqrt(abs(floor)) + 30
    wide = roots(case | {"sheet": "decaying", "window": window(0, far, -far, far)})
    assert wide.real.min() > floor > -np.inf
    assert_same(roots(case | {"sheet": "decaying", "modes": len(wide) + 3}), wide)


def test_a_lossy_crystal_lets_modes_decay_without_end():
    case = slab(eps_film=4.0, eps_substrate={"x": 3, "y": 3, "z": 3 + 0.05j}, polarization="TM", k=1.0)
    assert roots(case | {"sheet": "decaying", "window": window(0, 10, 500, 520)}).size > 3
    assert floor_of(case) == -np.inf


@pytest.mark.slow
def test_all_orders_reach_the_last_zenneck_wave():
    rod = fiber(eps_core=1 + 1.7j, eps_clad=10.0, k=100.0, modes="guided", sheet="decaying")
    structure, keywords = split(rod | {"order": "all"})
    last = Study.build(structure, **keywords).shape[0] - 1
    assert last > 102  # what the core alone could hold
    assert list(solve(rod | {"order": [last, last + 1, last + 20, last + 50]})["count"]) == [1, 0, 0, 0]


@pytest.mark.parametrize("word", ["growing", "all"])
def test_growing_modes_have_no_last_order(word):
    rod = fiber(eps_core=2 + 0.1j, k=2.0, modes="guided", sheet=word)
    assert solve(rod | {"order": 40})["count"] > 0
    with pytest.raises(ma.InputError, match="growing modes of every order"):
        solve(rod | {"order": "all"})


@pytest.mark.slow
@pytest.mark.parametrize(("radius", "s", "polarization"), [(1, -10j, "TE"), (20, 3.3j, "TM")])
def test_all_orders_reach_the_waves_on_a_spheres_sheet(radius, s, polarization):
    ball = ma.Sphere(layers=[{"radius": radius, "eps": 1.0}, *sheet(s)])
    band = {
        "eigenvalue": "k",
        "window": {"wavelength": [1, 1.05], "q_min": 100},
        "polarization": polarization,
    }
    every, wide = (ma.solve(ball, order=order, **band) for order in ("all", range(1, 250)))
    assert (wide.status == 1).all()
    assert every["count"].sum() == wide["count"].sum() > 0
