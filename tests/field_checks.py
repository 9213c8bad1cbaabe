"""Maxwell's equations by finite differences, and a quadrature rule, for the tests of fields."""

import numpy as np
import xarray as xr


def curls(one, centre, step, **extra):
    """E, H and their curls at a Cartesian point, by differences of fourth order."""
    shifts = np.multiply.outer([0, -2, -1, 1, 2], np.eye(3)) * step + centre
    where = {name: xr.DataArray(shifts[..., i], dims=("shift", "axis")) for i, name in enumerate("xyz")}
    f = one.atlas.fields(**where, cartesian=True, **extra)
    found = []
    for field in (f.E.values, f.H.values):
        d = np.einsum("csa,s->ca", field, [0, 1, -8, 8, -1]) / (12 * step)
        found += [field[:, 0, 0], np.array([d[2, 1] - d[1, 2], d[0, 2] - d[2, 0], d[1, 0] - d[0, 1]])]
    return found


def assert_maxwell(one, centre, eps, mu, step=2e-4, size=0, **extra):
    e, curl_e, h, curl_h = curls(one, np.array(centre), step, **extra)
    k = complex(one.k)
    size = size or abs(k) * max(abs(mu * h).max(), abs(eps * e).max())
    assert abs(curl_e - 1j * k * mu * h).max() <= 1e-7 * size
    assert abs(curl_h + 1j * k * eps * e).max() <= 1e-7 * size
    return size


def gauss(low, high, count=80):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2
