"""A stored study may gain axis values, and may change in no other way."""

import numpy as np
import pytest
import xarray as xr
from atlas_support import FILM, assert_same_modes, cli, contents, flip_a_bit, sweep

import modeatlas as ma

pytestmark = pytest.mark.usefixtures("small_blocks")

K = np.linspace(0.5, 6, 21)


def film(**changes):
    return ma.Slab(**{"thickness": 1.0, "eps_film": 12.0} | changes)


def together(thickness, eps):
    return film(thickness=xr.DataArray(thickness, dims="design"), eps_film=xr.DataArray(eps, dims="design"))


GROWTHS = {
    "at the end": ((FILM, {"k": K[:9]}), (FILM, {"k": K})),
    "at the start": ((FILM, {"k": K[9:]}), (FILM, {"k": K})),
    "in between": ((FILM, {"k": K[::4]}), (FILM, {"k": K})),
    "descending": ((FILM, {"k": K[::-2]}), (FILM, {"k": K[::-1]})),
    "two axes": ((film(thickness=[1, 2]), {"k": K[3:5]}), (film(thickness=[0.5, 1, 1.5, 2]), {"k": K[:9]})),
    "another axis becomes the longest": (
        (film(thickness=[1, 2]), {"k": K[:5]}),
        (film(thickness=np.linspace(1, 2, 17)), {"k": K[:5]}),
    ),
    "a value becomes an axis": ((FILM, {"k": K[:5]}), (film(thickness=[0.5, 1, 2]), {"k": K[:5]})),
    "a point becomes a grid": ((FILM, {"k": 2.0, "polarization": "TM"}), (FILM, {"k": [1.0, 2.0]})),
    "real values gain complex ones": (
        (film(eps_film=[4, 12]), {"k": 2.0}),
        (film(eps_film=[4, 12 + 1j, 12]), {"k": 2.0}),
    ),
    "a complex value becomes an axis": (
        (film(eps_film=12 + 1j), {"k": 2.0}),
        (film(eps_film=[12, 12 + 1j]), {"k": 2.0}),
    ),
    "materials": (
        (film(eps_cover=["main/Au/Johnson"]), {"wavelength": [1.0]}),
        (film(eps_cover=["main/Ag/Johnson", "main/Au/Johnson"]), {"wavelength": [0.9, 1.0]}),
    ),
    "a function of wavelength": (
        (film(n_cover=lambda um: 1.3 + 0.01 / um), {"wavelength": [1.0, 2.0]}),
        (film(n_cover=lambda um: 1.3 + 0.01 / um), {"wavelength": [1.0, 1.5, 2.0]}),
    ),
    "rows that repeat": (
        (together([1, 2, 1], [4, 4, 4]), {"k": 2.0}),
        (together([1, 1, 2, 1], [4, 5, 4, 4]), {"k": 2.0}),
    ),
    "more orders guide": (
        (ma.Fiber(radius=1, eps_core=4), {"k": [1.0, 2.0], "order": "all"}),
        (ma.Fiber(radius=1, eps_core=4), {"k": [1.0, 2.0, 4.0], "order": "all"}),
    ),
}


@pytest.mark.parametrize("modes", ["guided", 3])
@pytest.mark.parametrize("case", GROWTHS)
@pytest.mark.slow
def test_only_new_points_are_solved(store, solved, case, modes):
    (small, few), (large, many) = GROWTHS[case]
    modes = "guided" if "order" in few else modes
    before = sweep(store, small, modes=modes, **few)
    solved.clear()
    after = sweep(store, large, modes=modes, **many)
    assert sum(solved) == after.status.size - before.status.size
    assert_same_modes(after, ma.solve(large, modes=modes, **many))
    old, new = before.beta.values, after.beta.values
    assert np.isin(old[np.isfinite(old)], new).all()
    assert cli("verify", store, "--recount", 5).exit_code == 0


def test_a_longer_range_keeps_values_that_differ_by_rounding(store, solved):
    short, long = np.linspace(0.1, 1, 10), np.linspace(0.1, 2, 20)
    assert (short != long[:10]).any()
    sweep(store, k=short, polarization="TE")
    solved.clear()
    assert_same_modes(sweep(store, k=long, polarization="TE"), ma.solve(FILM, k=long, polarization="TE"))
    assert sum(solved) == 10


def test_a_new_study_leaves_the_others_alone(store, solved):
    sweep(store, k=K, name="first")
    first = contents(store / "first")
    solved.clear()
    sweep(store, k=1.0, name="second")
    sweep(store, k=K, name="first")
    assert sum(solved) == 2
    assert contents(store / "first") == first
    assert list(ma.open_atlas(store).children) == ["first", "second"]


def test_growth_does_not_carry_damage_over(store):
    sweep(store, k=K[:9], modes=2)
    flip_a_bit(store / "study/beta/c.0.0.0")
    assert_same_modes(sweep(store, k=K, modes=2), ma.solve(FILM, k=K, modes=2))


@pytest.mark.parametrize(
    ("structure", "keywords", "difference"),
    [
        (film(eps_film=11), {}, "eps_film: 12.0 in the atlas, 11.0 now"),
        (film(eps_film=[10, 11]), {}, "eps_film: 1 of the 1 stored values are gone, first eps_film = 12.0"),
        (film(mu_film=2), {}, "mu_film: not given in the atlas, 2.0 now"),
        (FILM, {"modes": 4}, "modes: 10 in the atlas, 4 now"),
        (FILM, {"method": "contours"}, "method: 'auto' in the atlas, 'contours' now"),
        (FILM, {"k": [1, 3, 4]}, "k: 1 of the 3 stored values are gone, first k = 2.0"),
        (FILM, {"k": [1, 2 + 1e-12, 3]}, "k: 1 of the 3 stored values are gone"),
        (FILM, {"k": [3, 2, 1]}, "k: the stored values are in another order"),
        (FILM, {"k": 1.0}, "k: swept in the atlas, 1.0 now"),
        (FILM, {"k": None, "wavelength": [1, 2, 3]}, "k: swept in the atlas, not given now"),
        (ma.Fiber(radius=1, eps_core=12), {"order": 0}, "geometry: 'slab' in the atlas, 'fiber' now"),
    ],
)
def test_any_other_change_is_refused_and_shown(store, structure, keywords, difference):
    sweep(store, k=[1, 2, 3])
    before = contents(store)
    with pytest.raises(ValueError, match="differs") as refusal:
        sweep(store, structure, **{"k": [1, 2, 3]} | keywords)
    assert difference in str(refusal.value)
    assert contents(store) == before


def test_a_changed_table_or_function_is_refused(store, tmp_path):
    table = tmp_path / "glass.csv"
    table.write_text("wl,n\n0.5,1.5\n1.0,1.45\n2.0,1.4\n")
    sweep(store, film(eps_cover={"file": str(table)}), wavelength=[0.8, 0.9])
    table.write_text("wl,n\n0.5,1.5\n1.0,1.46\n2.0,1.4\n")
    with pytest.raises(ValueError, match=r"eps_cover: .*glass"):
        sweep(store, film(eps_cover={"file": str(table)}), wavelength=[0.8, 0.9])
    sweep(store, film(n_cover=lambda um: 1.3), wavelength=[0.8, 0.9], name="function")
    with pytest.raises(ValueError, match="n_cover"):
        sweep(store, film(n_cover=lambda um: 1.4), wavelength=[0.8, 0.9], name="function")


def test_one_refused_study_keeps_a_whole_file_from_running(store, tmp_path):
    study = '[{}]\ngeometry = "slab"\nthickness = {}\neps_film = 12\nk = 1\n'
    file = tmp_path / "studies.toml"
    file.write_text(study.format("old", 1))
    cli("run", file, "-o", store, "--workers", 0)
    before = contents(store)
    file.write_text(study.format("new", 1) + study.format("old", 2))
    result = cli("run", file, "-o", store, "--workers", 0)
    assert result.exit_code == 2
    assert "thickness: 1.0 in the atlas, 2.0 now" in result.stderr
    assert contents(store) == before
