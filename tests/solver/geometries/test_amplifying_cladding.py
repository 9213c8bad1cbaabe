"""Resonances of a rod whose surroundings amplify, where the Hankel function's argument turns past -π/2."""

import numpy as np
import pytest
from scipy.special import h1vp, hankel1, jv, jvp
from solver_cases import fiber, roots, window

RADIUS, CORE, CLADDING = 0.9, 6.4, 1.775 - 0.077j


def relation(order, k):
    """The product of the TE and TM denominators of scattering by a cylinder."""
    n, n_b = np.sqrt(CORE), np.sqrt(CLADDING)
    u, w = n * k * RADIUS, n_b * k * RADIUS
    inside, outside = jvp(order, u) * hankel1(order, w), jv(order, u) * h1vp(order, w)
    return (n * inside - n_b * outside) * (n_b * inside - n * outside)


@pytest.mark.filterwarnings("ignore::modeatlas.GainWarning")
@pytest.mark.parametrize("order", [1, 2])
def test_every_resonance_beside_the_imaginary_axis_is_found(order):
    rod = fiber(eigenvalue="k", radius=RADIUS, eps_core=CORE, eps_clad=CLADDING, order=order, beta=0)
    found = roots(rod | {"window": window(0.02, 2, -2.3, 0.3)})
    corners = [0.02 - 2.3j, 2 - 2.3j, 2 + 0.3j, 0.02 + 0.3j, 0.02 - 2.3j]
    edge = np.linspace(corners[:-1], corners[1:], 2000, axis=1).ravel()
    phase = np.unwrap(np.angle(relation(order, edge)))
    assert len(found) == round((phase[-1] - phase[0]) / (2 * np.pi)) > 0
    assert (abs(relation(order, found)) < 1e-6 * abs(relation(order, found + 1e-4))).all()
