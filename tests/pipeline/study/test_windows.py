"""Windows of wavelength and Q, and of the real axis."""

import numpy as np
import pytest
from solver_cases import assert_same, roots, slab, window

import modeatlas as ma


def test_a_band_holds_the_resonances_of_an_etalon():
    """k·n·d = Nπ + i·log((n - 1)/(n + 1)), so Q = Nπ / (2·log 3) for n = 2."""
    band = {"wavelength": ["390 nm", "4.1 um"], "q_min": 5}
    found = roots(slab(n_film=2, eigenvalue="k", beta=0, window=band))
    assert_same(found, (np.arange(4, 11) * np.pi - 1j * np.log(3)) / 2)


@pytest.mark.parametrize(
    "ball",
    [ma.Sphere(3, n_core=1.5), ma.Sphere(0.05, eps_core=ma.Drude(eps_inf=4, plasma_ev=9, damping_ev=0.02))],
)
@pytest.mark.parametrize("least_q", [0.6, 20])
def test_all_orders_of_a_sphere_in_a_band(ball, least_q):
    band = {"wavelength": [1.0, 1.1] if ball.radius > 1 else [0.317, 0.5], "q_min": least_q}
    every, wide = (
        ma.solve(ball, eigenvalue="k", window=band, order=order) for order in ("all", range(1, 90))
    )
    assert (every.status == 1).all()
    assert every["count"].sum() == wide["count"].sum() > 1
    assert every["count"].isel(order=-1).any()


def test_a_band_in_which_plasmons_gather_has_no_last_order():
    ball = ma.Sphere(0.05, eps_core=ma.Drude(eps_inf=4, plasma_ev=9, damping_ev=0.02))
    with pytest.raises(ma.InputError, match="plasmons gather"):
        ma.solve(ball, eigenvalue="k", window={"wavelength": [0.3, 0.5], "q_min": 5}, order="all")


@pytest.mark.parametrize("interval", [window(1, 2, 0, 0), ma.Interval(1, 2)])
def test_a_real_interval_holds_the_lossless_modes(interval):
    film = slab(eps_film=4.0, k=9.0)
    assert_same(roots(film | {"window": interval}), roots(film | {"modes": "guided"}))
    assert not len(roots(film | {"eps_film": 4 + 1e-9j, "window": interval}))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"k": 1, "window": {"wavelength": [1, 2], "q_min": 5}}, 'needs eigenvalue = "k"'),
        ({"window": {"wavelength": [1, 2]}}, "needs the key 'q_min'"),
        ({"window": {"wavelength": [2, 1], "q_min": 5}}, "lower one first"),
        ({"window": {"wavelength": [1, 2], "q_min": 0}}, "above 0"),
        ({"window": {"wavelength": [1, 2], "q_min": 1, "im": [0, 1]}}, "no such key"),
    ],
)
def test_bad_bands_are_refused(keywords, message):
    with pytest.raises(ma.InputError, match=message):
        ma.solve(
            ma.Slab(1, n_film=2), **keywords | ({} if "k" in keywords else {"eigenvalue": "k", "beta": 0})
        )
