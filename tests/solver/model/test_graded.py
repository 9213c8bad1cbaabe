import numpy as np
import pytest
import xarray as xr

import modeatlas as ma


def test_each_layer_has_its_rings_mean_permittivity():
    rings = ma.layers_from_profile(lambda r: (4 - r * r) ** 0.5, 1, layers=2)
    assert [ring["radius"] for ring in rings] == [0.5, 1]
    assert [ring["eps"] for ring in rings] == pytest.approx([4 - 0.25 / 2, 4 - (0.25 + 1) / 2], rel=1e-14)


@pytest.mark.parametrize("form", [tuple, np.transpose, lambda t: xr.DataArray(t[1], coords={"r": t[0]})])
def test_a_table_keeps_its_steps(form):
    table = form([[0, 4, 4, 6, 8], [1.5, 1.5, 1.25, 1.25, 1.25]])
    steps = [{"radius": 4, "eps": 2.25}, {"radius": 6, "eps": 1.5625}, {"radius": 8, "eps": 1.5625}]
    assert ma.layers_from_profile(table) == steps
    assert ma.layers_from_profile(table, layers=1)[0]["eps"] == pytest.approx(2.25 / 4 + 1.5625 * 3 / 4)


@pytest.mark.slow
def test_a_parabolic_core_has_the_modes_of_a_harmonic_oscillator():
    """Snyder and Love, Optical Waveguide Theory, table 14-2: U² = 2V·(2m + l - 1)."""
    rings = ma.layers_from_profile(lambda r: (2.16 - 0.06 * (r / 25) ** 2) ** 0.5, 25, layers=100)
    ds = ma.solve(ma.Fiber(layers=rings, eps_clad=2.1), k=6, order=1, polarization="LP", modes=2)
    u_squared, v = (6 * 25) ** 2 * (2.16 - ds.neff.values**2), 6 * 25 * 0.06**0.5
    assert u_squared == pytest.approx(2 * v * np.array([2, 4]), rel=5e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.cos,), "radius is missing"),
        ((([1, 2, 3], [1.5, 1.5, 1.5]),), "start at 0"),
        ((([0, 2, 1], [1.5, 1.5, 1.5]),), "start at 0 and rise"),
        ((([0, 1], [1.5, 1.5, 1.5]),), "equally long"),
        ((([0, 1], [1.5, 1.4]), 2), "within the table"),
        (([[0, 1.5], [1, 1.4]],), "two rows or two columns"),
        ((lambda r: np.nan, 1), "finite"),
    ],
)
def test_bad_profiles_are_refused(arguments, message):
    with pytest.raises(ma.InputError, match=message):
        ma.layers_from_profile(*arguments)
