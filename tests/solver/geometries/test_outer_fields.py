"""The values of radiating fields, through the turning point and far beyond, against mpmath."""

import mpmath
import numpy as np
import pytest

import modeatlas as ma

pytestmark = pytest.mark.filterwarnings("error")


def hankel_ratios(order, alpha, radii):
    """H⁽¹⁾(αr) over its value at the first radius."""
    with mpmath.workdps(30):
        # Beside an integer order mpmath needs no limit, which is slow.
        order = order + mpmath.mpf(10) ** -18
        values = [mpmath.hankel1(order, mpmath.mpc(alpha) * r) for r in radii]
        return np.array([complex(value / values[0]) for value in values])


def radii_around_the_turning_point(order, alpha, radius):
    turning = order / alpha.real * np.array([0.9, 0.99, 1, 1.01, 1.2, 2])
    return np.array([radius * (1 + 1e-14), *turning[turning > radius], 3 * radius])


# Im k runs from -1e-2 to -1e-190 of Re k.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "index", "band"),
    [
        (20, 1.444, (0.6, 1.0)),
        (85, 1.444, (2.5, 2.6)),
        (86, 1.444, (2.5, 3.6)),
        (137, 1.444, (4.0, 4.1)),
        (137, 1.05, (5.5, 6.2)),
        (300, 3.4, (3.6, 3.7)),
    ],
)
def test_outer_field_of_a_sphere(order, index, band):
    window = {"re": band, "im": [-0.1, 0.01]}
    sphere = ma.Sphere(radius=25, n_core=index)
    ds = ma.solve(sphere, eigenvalue="k", order=order, polarization="TE", window=window)
    for mode in {0, int(ds["count"]) - 1}:
        one = ds.isel(mode=mode)
        r = radii_around_the_turning_point(order + 0.5, complex(one.k), 25)
        field = one.atlas.fields(r=r, m=order).E.sel(component="theta").values
        expected = hankel_ratios(order + 0.5, complex(one.k), r) * np.sqrt(r[0] / r)
        np.testing.assert_allclose(field / field[0], expected, rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("order", "band"), [(40, (1.2, 1.7)), (86, (2.5, 3.6)), (137, (4.0, 4.1))])
def test_outer_field_of_a_fiber(order, band):
    window = {"re": band, "im": [-0.1, 0.01]}
    ds = ma.solve(ma.Fiber(radius=25, n_core=1.444), eigenvalue="k", order=order, beta=0.3, window=window)
    for mode in {0, int(ds["count"]) - 1}:
        one = ds.isel(mode=mode)
        r = radii_around_the_turning_point(order, complex(one.alpha_clad), 25)
        field = one.atlas.fields(r=r).E.sel(component="z").values
        np.testing.assert_allclose(
            field / field[0], hankel_ratios(order, complex(one.alpha_clad), r), rtol=1e-10
        )
