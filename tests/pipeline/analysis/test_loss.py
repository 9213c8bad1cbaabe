"""Loss is reckoned along the way that a mode goes."""

import numpy as np
import pytest

import modeatlas as ma

DECIBELS = 20 * np.log10(np.e)
WALLS = {"eps_cover": "pmc", "eps_substrate": "pmc"}  # between them the first TE mode is a plane wave


def test_no_root_of_a_gold_film_has_gain():
    ds = ma.solve(ma.Slab(thickness=0.03, eps_film="main/Au/Johnson"), wavelength=0.8, modes=10)
    assert (ds.beta.imag < -10).any()
    assert ds.atlas.loss().values == pytest.approx(DECIBELS * abs(ds.beta.imag).values, nan_ok=True)


@pytest.mark.filterwarnings("ignore::modeatlas.GainWarning")
@pytest.mark.parametrize("handed", [1, -1], ids=["forward", "backward"])
@pytest.mark.parametrize("absorption", [0.01, -0.01], ids=["loss", "gain"])
def test_a_plane_wave_of_either_hand(handed, absorption):
    index = 2 * handed + 1j * absorption
    slab = ma.Slab(thickness=0.1, eps_film=index, mu_film=index, **WALLS)
    plane_wave, evanescent = ma.solve(slab, k=3, polarization="TE", modes=2).atlas.loss().values
    assert plane_wave == pytest.approx(DECIBELS * 3 * absorption)
    assert evanescent == pytest.approx(DECIBELS * np.sqrt((np.pi / 0.1) ** 2 - 36), rel=1e-4)


@pytest.mark.parametrize("beta", [6, -6])
def test_a_frequency_mode_loses_as_much_backward_as_forward(beta):
    slab = ma.Slab(thickness=0.1, n_film=2 + 1e-4j, **WALLS)
    ds = ma.solve(slab, eigenvalue="k", beta=beta, polarization="TE", window={"re": [2, 4], "im": [-1, 1]})
    assert ds.atlas.group_index().item() == pytest.approx(2 * np.sign(beta))
    assert ds.atlas.loss().item() == pytest.approx(DECIBELS * 3e-4, rel=1e-6)


@pytest.mark.parametrize(
    "medium", [2 - 0.01j, ma.Drude(eps_inf=2 - 0.01j, plasma_ev=1e-4)], ids=["constant", "material"]
)
def test_frequency_modes_warn_of_gain_and_show_it(medium):
    slab, window = ma.Slab(thickness=0.1, eps_film=medium, **WALLS), {"re": [2, 5], "im": [-1, 1]}
    with pytest.warns(ma.GainWarning, match="eps_film"):
        ds = ma.solve(slab, eigenvalue="k", beta=6, polarization="TE", window=window)
    assert ds.atlas.loss().item() == pytest.approx(DECIBELS * 6 * -0.01 / 4, rel=1e-4)
