"""The limit of `solve` on memory, where the length of the lists is not known beforehand."""

import tracemalloc

import numpy as np
import pytest

import modeatlas as ma
from modeatlas.pipeline import in_memory
from modeatlas.pipeline import solve as solving

FILM, K = ma.Slab(thickness=1, eps_film=12), np.linspace(1, 9, 2000)
GUIDED = {"k": K, "modes": "guided", "polarization": "TE"}
# A symmetric film has ⌈k·d·√(ε - 1)/π⌉ guided TE modes, and three media.
COUNTS = np.ceil(K * np.sqrt(11) / np.pi)
VALUES = len(K) * (int(COUNTS.max()) + 3)


@pytest.fixture
def limit(monkeypatch):
    return lambda values: monkeypatch.setattr(solving, "MAX_VALUES_IN_MEMORY", values)


def test_what_just_fits_is_solved_whole(limit):
    at_once = ma.solve(FILM, **GUIDED)
    limit(VALUES)
    in_parts = ma.solve(FILM, **GUIDED)
    assert (in_parts.status == 1).all()
    np.testing.assert_array_equal(in_parts["count"], COUNTS)
    np.testing.assert_allclose(in_parts.neff, at_once.neff, rtol=1e-13)


def test_parts_of_a_map_land_in_their_places(limit):
    film, keywords = ma.Slab(thickness=np.linspace(2, 1, 7), eps_film=12), {"k": K[::20], "modes": "guided"}
    at_once = ma.solve(film, **keywords)
    limit(40_000)
    np.testing.assert_allclose(ma.solve(film, **keywords).neff, at_once.neff, rtol=1e-13)


@pytest.mark.parametrize("sampled", [True, False])
def test_one_value_more_is_refused_even_if_no_sample_shows_it(limit, monkeypatch, sampled):
    limit(VALUES - 1)
    if not sampled:
        monkeypatch.setattr(in_memory, "_coarse_grid", lambda study: [np.array([0])])
    with pytest.raises(ma.InputError, match=f"need {VALUES:,} values.*sweep"):
        ma.solve(FILM, **GUIDED)


SPIKE = np.where(np.arange(1000) == 377, 300, np.linspace(1, 2, 1000))
TOO_LARGE = {
    "guided": lambda: ma.solve(FILM, k=np.linspace(1, 300, 10**6), modes="guided"),
    "window": lambda: ma.solve(FILM, k=np.linspace(1, 300, 10**6), window={"re": [1, 4], "im": [-1, 1]}),
    "every order": lambda: ma.solve(
        ma.Fiber(radius=1, eps_core=12), k=np.linspace(1, 30, 10**5), order="all", modes="guided"
    ),
    "inside an axis": lambda: ma.solve(ma.Slab(thickness=SPIKE, eps_film=12), k=K, modes="guided"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TOO_LARGE)
def test_a_study_is_refused_before_it_takes_memory(name):
    ma.solve(FILM, k=1, modes=1), ma.solve(ma.Fiber(radius=1, eps_core=12), k=1, order=1, modes=1)
    tracemalloc.start()
    try:
        with pytest.raises(ma.InputError, match="sweep"):
            TOO_LARGE[name]()
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("sheet", ["outgoing", "decaying"])
def test_a_study_at_the_limit_takes_what_is_stated(limit, sheet):
    keywords = GUIDED | {"sheet": sheet}
    width = ma.solve(FILM, **keywords).sizes["mode"]
    limit(values := 10 * len(K) * (width + 3))
    tracemalloc.start()
    try:
        ma.solve(FILM, **keywords | {"k": np.linspace(K[0], K[-1], 10 * len(K))})
        assert tracemalloc.get_traced_memory()[1] < 85 * values
    finally:
        tracemalloc.stop()
