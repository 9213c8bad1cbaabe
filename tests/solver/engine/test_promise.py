"""Status 1 rests on the count, not on the search; and what the search may cost."""

import numpy as np
import pytest
from solver_cases import assert_same, attempt, fiber, roots, slab, solve, sphere, split

from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.engine.solving import find_modes
from modeatlas.solver.model.flags import Reason, Status
from modeatlas.solver.search.flags import Stage
from modeatlas.solver.search.strategy import new_search

K = np.linspace(0.5, 3, 2000)


def modes_of(case, search=None):
    structure, keywords = split(case)
    study = Study.build(structure, **keywords)
    return find_modes(study.problem, study.points(), study.selection, search=search)


def test_a_root_that_the_search_cannot_reach_makes_the_point_incomplete():
    # The paper's contours keep away from branch points, so this fundamental mode is hidden from them.
    case = fiber(eps_core=12, k=0.3, modes=4)
    hidden, every = attempt(case | {"method": "contours"}), roots(case)
    assert (hidden.status, hidden.reason) == (Status.INCOMPLETE, Reason.ROOTS_MISSING)
    assert_same(hidden.neff.values[:3] ** 2, every[1:])


@pytest.mark.parametrize("case", [fiber(eps_core=12 + 1j, k=1.5), slab(eps_film=12, k=3, modes="guided")])
@pytest.mark.slow
def test_a_search_stopped_at_any_moment_is_incomplete_or_right(case):
    whole, statuses = modes_of(case), set()
    for budget in range(1, whole.evaluations[0] + 20, 7):
        search = new_search()
        search["budget"] = budget
        cut = modes_of(case, search)
        statuses.add(cut.status[0])
        if cut.status[0] == Status.COMPLETE:
            assert_same(cut.value[0] ** 2, whole.value[0] ** 2)
        else:
            assert cut.reason[0] != Reason.NONE
    assert statuses == {Status.COMPLETE, Status.INCOMPLETE}


@pytest.mark.parametrize("caution", [1, 3])
def test_plasmons_that_rounding_cannot_separate_are_two_and_no_more(caution):
    search = new_search()
    search["caution"], search["widening"] = caution, caution**2
    for k in 0.05621826030195825 * (1 - 1e-8 * np.arange(60)):
        case = slab(eigenvalue="eps", thickness=0.702832905307406, k=k, beta=0.05621829669188455, modes=4)
        found = modes_of(case | {"polarization": "TM"}, search)
        assert found.status[0] == Status.COMPLETE
        assert (found.value[0].real < 0).tolist() == [True, True, False, False]


def test_a_mode_beside_the_light_line_is_not_found_twice():
    # Newton's method stalls there. V is 3.97, so HE11, EH11 and HE12 are guided.
    ds = solve(fiber(eps_core=12, k=1.1971773975881792, modes="guided"))
    assert sorted(ds.atlas.labels().values) == ["EH11", "HE11", "HE12"]


def test_too_many_modes_is_a_status():
    ds = attempt(slab(eps_film=2, k=[1e5, 1.0], modes="guided"))
    assert ds.status.values.tolist() == [Status.FAILED, Status.COMPLETE]
    assert ds.reason[0] == Reason.TOO_MANY_MODES


def test_each_root_records_its_stage():
    stages = solve(sphere(eigenvalue="eps", k=np.linspace(1, 1.01, 3), modes=8)).stage.values
    assert set(stages[0]) >= {Stage.FIRST_CONTOUR, Stage.POLE_CONTOUR}
    assert set(stages[2]) == {Stage.CONTINUATION}


@pytest.mark.parametrize(
    ("case", "most"),
    [
        (fiber(eigenvalue="eps", neff=0.5, k=K, modes=11), 55),
        (fiber(eigenvalue="eps", neff=0.5, k=1.5, modes=11), 600),
        (fiber(eps_core=12, k=K, modes="guided"), 55),
        (fiber(eps_core=12 + 1j, k=K), 150),
        (slab(eps_film=12 + 1j, k=K, modes="guided"), 60),
    ],
)
def test_evaluations_a_point(case, most):
    assert modes_of(case).evaluations.mean() < most


def test_roots_are_continued_along_the_finest_axis():
    ds = solve(fiber(eps_core=12, radius=np.linspace(1, 1.1, 50), k=[1.0, 3.0], order=[0, 1], modes=3))
    assert (ds.stage.isel(radius=slice(1, None)) == Stage.CONTINUATION).mean() > 0.98
