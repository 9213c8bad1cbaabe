"""`verify` finds sound chunks that stand in the wrong place, whatever points it draws."""

import shutil

import numpy as np
import pytest
from atlas_support import FILM, cli, contents, restore, sweep

import modeatlas as ma

pytestmark = pytest.mark.usefixtures("small_blocks")

K = np.linspace(0.5, 6, 12)
GUIDED = {"k": K, "polarization": "TE", "modes": "guided"}


def verify(store, *options):
    return cli("verify", store, "--recount", 0, *options)


@pytest.mark.slow
def test_each_variable_is_found_at_another_block(store):
    fiber = ma.Fiber(radius=1.0, eps_core=4 + 0.01j)
    keywords = {"k": K[2:], "order": [0, 1], "modes": 4, "quantities": ["label", "group_index", "loss"]}
    ds, sound, found = sweep(store, fiber, **keywords), contents(store), set()
    assert verify(store).exit_code == 0
    for name in ds.data_vars:
        first, *others = sorted(key for key in sound if key.startswith(f"study/{name}/c."))
        for other in [key for key in others if sound[key] != sound[first]][:2]:
            restore(store, sound | {first: sound[other]})
            assert verify(store).exit_code == 1, (first, other)
            sweep(store, fiber, **keywords)
            assert contents(store) == sound
            found.add(name)
    assert found >= ds.data_vars.keys() - {"count", "reason", "status"}


@pytest.mark.parametrize("name", ["neff", "beta", "count"])
def test_a_quick_check_finds_variables_that_disagree(store, name):
    sweep(store, **GUIDED)
    first, *_, last = sorted(store.glob(f"study/{name}/c.*"))
    shutil.copy(last, first)
    assert verify(store, "--quick").exit_code == 1


WINDOW = {
    "k": np.linspace(4.9, 5.5, 12),
    "polarization": "TE",
    "window": {"re": [1.01, 3.43], "im": [-0.1, 0.1]},
}


@pytest.mark.parametrize(
    ("structure", "change", "options"),
    [
        (ma.Slab(thickness=1.0, eps_film=11.999), {}, ["--quick"]),
        (ma.Slab(thickness=1.0, eps_film=11.999), {}, []),
        (ma.Slab(thickness=1.0, eps_film=12 + 1e-9j), {}, []),
        (FILM, {"polarization": "TM"}, []),
        (FILM, {"window": {"re": [1.01, 3.42], "im": [-0.1, 0.1]}}, []),
    ],
    ids=["another film, quickly", "another film", "a faint loss", "TM", "true roots, but too few"],
)
def test_a_whole_block_of_another_study_is_found(store, tmp_path, structure, change, options):
    sweep(store, **WINDOW)
    sweep(tmp_path / "other", structure, **WINDOW | change)
    sound = contents(store)
    block = max(path.name for path in store.glob("study/status/c.*"))
    for path in (tmp_path / "other").glob(f"study/*/{block}*"):
        shutil.copy(path, store / path.relative_to(tmp_path / "other"))
    result = verify(store, *options)
    assert result.exit_code == 1
    assert "[study] isel(k=" in result.stdout
    sweep(store, **WINDOW)
    assert contents(store) == sound


def test_modes_beyond_the_end_of_a_blocks_lists_are_found(store):
    film, keywords = (
        ma.Slab(thickness=[*np.linspace(0.1, 0.2, 30), 9.0, 0.3], eps_film=12),
        GUIDED | {"k": 2.0},
    )
    sweep(store, film, **keywords)
    sound = contents(store)
    shutil.copy(next(store.glob("study/neff/c.*.2")), store / "study/neff/c.0.2")
    assert verify(store).exit_code == 1
    sweep(store, film, **keywords)
    assert contents(store) == sound


@pytest.mark.parametrize(
    ("source", "target"),
    [("k/c.0", "wavelength/c.0"), ("wavelength/c.0", "k/c.0"), ("eps_film/c", "eps_cover/c")],
)
def test_a_misplaced_coordinate_costs_no_block(store, solved, source, target):
    sweep(store, **GUIDED)
    sound = contents(store)
    shutil.copy(store / "study" / source, store / "study" / target)
    assert f"study/{target.partition('/')[0]} does not hold" in verify(store).stdout
    solved.clear()
    sweep(store, **GUIDED)
    assert not solved
    assert contents(store) == sound
