"""Nobody is left thinking that there is no mode, where the decaying sheet has one."""

import numpy as np
import pytest

import modeatlas as ma

GROUND = ma.Slab(thickness=1, eps_film=1, eps_substrate=38 + 10.7j)
ZENNECK = f"{np.sqrt((38 + 10.7j) / (39 + 10.7j)):.6g}".replace("+", r"\+")


@pytest.mark.parametrize("selection", [{"modes": "guided"}, {}, {"window": {"re": [0.9, 1], "im": [0, 0.1]}}])
def test_solve_announces_the_zenneck_wave(selection):
    with pytest.warns(ma.InputNote, match=f'1 mode, at neff = {ZENNECK}.*sheet="decaying"') as caught:
        ds = ma.solve(GROUND, k=1, **selection)
    assert not ds["count"].any() and caught[0].filename == __file__


def test_sweep_samples_its_points(tmp_path):
    with pytest.warns(ma.InputNote, match=f"at least .* {ZENNECK}"):
        ma.sweep(GROUND, k=np.linspace(1, 2, 64), modes="guided", store=tmp_path, workers=0, progress=False)


@pytest.mark.filterwarnings("error")
def test_no_note_where_nothing_is_missed():
    assert ma.solve(GROUND, k=1, modes="guided", sheet="decaying")["count"].sum() == 1
    assert ma.solve(GROUND, k=1, modes="guided", polarization="TE")["count"] == 0
    assert ma.solve(ma.Fiber(radius=1, n_core=1.5), k=1, order=3, modes="guided")["count"] == 0
