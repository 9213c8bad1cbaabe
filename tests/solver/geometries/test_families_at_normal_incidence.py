"""At β = 0 a fiber's modes of every order are TE or TM, as in scattering by a cylinder."""

import numpy as np
import pytest
from scipy.special import h1vp, hankel1, jv, jvp

import modeatlas as ma
from modeatlas.solver.model.flags import Family

WINDOW = {"re": [0.3, 6], "im": [-1, 0.1]}


def mismatch(order, k, eps, mu, p):
    """p·J′(u)/(u·J(u)) against H′(k)/(k·H(k)), in vacuum; p is μ for TE and ε for TM."""
    u = k * np.sqrt(eps * mu + 0j)
    return abs(p * jvp(order, u) / (u * jv(order, u)) * k * hankel1(order, k) / h1vp(order, k) - 1)


def assert_families(ds, order, k, eps, mu):
    assert ds.status == 1
    for family, p in ((Family.TE, mu), (Family.TM, eps)):
        solves = mismatch(order, k, eps, mu, p) < 1e-8
        assert solves.any()
        assert ((ds.family.values == family) == solves).all()


@pytest.mark.parametrize("order", [1, 2, 7])
@pytest.mark.parametrize("mu", [1, 2.5])
def test_eps_modes(order, mu):
    ds = ma.solve(ma.Fiber(radius=1, mu_core=mu), eigenvalue="eps", k=2, beta=0, order=order, modes=8)
    assert_families(ds, order, 2, ds.eps.values, mu)


@pytest.mark.parametrize("order", [1, 2, 7])
@pytest.mark.parametrize(("eps", "mu"), [(12, 1), (4 + 0.3j, 2), (1, 9)])
def test_k_modes(order, eps, mu):
    fiber = ma.Fiber(radius=1, eps_core=eps, mu_core=mu)
    ds = ma.solve(fiber, eigenvalue="k", beta=0, order=order, window=WINDOW)
    assert_families(ds, order, ds.k.values, eps, mu)
