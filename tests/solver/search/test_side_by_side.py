"""A sweep runs in lanes and tries the last point's steps. A point alone does neither, and must agree."""

import numpy as np
import pytest
from solver_cases import assert_same, fiber, layers, slab, solve, sphere, split, window

from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.engine.solving import find_modes
from modeatlas.solver.search.strategy import new_search

CASES = {
    "eps": fiber(eigenvalue="eps", neff=0.5, modes=30),
    "guided": fiber(eps_core=12, modes="guided"),
    "two factors": fiber(eps_core=12 + 1j, order=0),
    "weak and leaky": fiber(eps_core=2.1 + 1e-6, eps_clad=2.1, modes=4),
    "magnetic": fiber(eps_core=4, mu_core=2 + 0.1j, order=30),
    "wire": fiber(eps_core=-1.2 + 0.1j, modes=3),
    "sphere": sphere(eigenvalue="eps", order=3),
    "film": slab(eps_film=12 + 1j, modes="guided"),
    "leaky film": slab(eps_film=12, eps_substrate=2, polarization="TM"),
    "barrier": slab(layers=layers((1, 4), (9, 1.1), (1, 4.1), (0.05, -20 + 1j)), polarization="TM", modes=6),
    "wall": slab(eps_film=4, eps_substrate="pec", polarization="TM", modes=4),
    "eps of a layer": slab(eigenvalue="eps", layers=layers((1, None), (2, 2)), neff=0.5, polarization="TM"),
}
RESONATORS = {
    "rod": fiber(eigenvalue="k", eps_core=12, beta=0.4, window=window(0.5, 3, -1, 0.1)),
    "ball": sphere(eigenvalue="k", eps_core=4, order=12, window=window(0.5, 12, -3, 0.1)),
    "etalon": slab(eigenvalue="k", eps_film=9, beta=0.4, polarization="TM", window=window(0.5, 6, -1, 0.1)),
}
FINE, WILD = np.linspace(1.1, 1.2, 12), np.array([0.5, 3.0, 3.3, 0.9, 7.0, 6.0, 1.3])


def study_of(case):
    structure, keywords = split(case)
    return Study.build(structure, **keywords)


def assert_sweep_agrees(case):
    study = study_of(case)
    points = study.points()
    swept = find_modes(study.problem, points, study.selection)
    for row in range(len(points)):
        alone = find_modes(study.problem, points[np.array([row])], study.selection)
        number = alone.count[0]
        assert (swept.status[row], alone.status[0], swept.count[row]) == (1, 1, number)
        assert_same(swept.value[row, :number] ** 2, alone.value[0, :number] ** 2)
        assert sorted(swept.family[row, :number]) == sorted(alone.family[0, :number])


@pytest.mark.parametrize("k", [FINE, WILD], ids=["fine", "wild"])
@pytest.mark.parametrize("name", CASES)
def test_a_sweep_agrees_with_its_points(name, k):
    assert_sweep_agrees(CASES[name] | {"k": k})


@pytest.mark.parametrize("name", RESONATORS)
def test_a_sweep_of_resonances_agrees_with_its_points(name):
    size = "thickness" if name == "etalon" else "radius"
    assert_sweep_agrees(RESONATORS[name] | {size: np.concatenate([FINE, WILD / 3])})


def test_a_plan_is_kept_while_it_passes_and_mended_where_it_fails():
    def plan_after(*k):
        study, search = study_of(CASES["eps"] | {"k": list(k)}), new_search()
        find_modes(study.problem, study.points(), study.selection, search=search)
        return [leg["fractions"][: leg["steps"] + 1] for leg in search["outlines"][0]["legs"][:4]]

    made, kept, mended = plan_after(1, 1.0001), plan_after(1, 1.0001, 1.0002), plan_after(1, 1.0001, 12)
    assert min(map(len, made)) > 2
    assert all(map(np.array_equal, made, kept))
    assert not all(map(np.array_equal, made, mended))


@pytest.mark.parametrize(("v", "order"), [(17.6, 4), (60, 0), (60, 1), (60, 30), (500, 2)])
def test_growing_roots_of_a_lossless_fiber_come_in_conjugate_pairs(v, order):
    """They hug the negative x axis, where the sign of a faint imaginary part decides if they are modes."""
    k = v / np.sqrt(5.96 - 2.54) * np.array([0.9999, 1])
    case = fiber(eps_core=5.96, eps_clad=2.54, order=order, modes="guided", sheet="all")
    swept, alone = solve(case | {"k": k}).isel(k=1), solve(case | {"k": k[1]})
    assert swept["count"] == alone["count"]
    for ds in (swept, alone):
        alpha = ds.alpha_clad.values[ds.alpha_clad.values.imag < 0]
        assert (alpha.real != 0).all()
        assert_same(alpha, -alpha.conj())


@pytest.mark.slow
def test_noise_in_a_real_part_does_not_spoil_a_faint_imaginary_one():
    """A coated wire's conjugate pair of growing plasmons has Re α = ±3e-33, and noise of 1e-13 in β."""
    coating = layers((0.19970683736175177, -74.34254129633986), (0.009373770294765327, 2.5234612601553805))
    case = {"geometry": "fiber", "layers": coating, "order": 0, "modes": 5, "sheet": "all"}
    for k in 7.116657234791375 * (1 + 0.003 * np.arange(12)):
        first, second = solve(case | {"k": k}).alpha_clad.values[:2].real
        assert first == pytest.approx(-second, rel=1e-6, abs=0)
