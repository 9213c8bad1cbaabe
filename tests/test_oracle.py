"""The oracle's double-precision arithmetic against mpmath, and its count against known roots."""

import mpmath
import numpy as np
import pytest
from oracle_arrays import Arrays, Scaled
from oracle_count import wrapped
from scipy.special import jn_zeros
from solver_cases import fiber, oracle_for


@pytest.mark.parametrize(
    ("order", "z"),
    [
        (0, 1e-9j),
        (1, 3 - 40j),
        (2.5, -3 - 4j),
        (3, -20 + 1j),
        (40, 1e-12 - 1e-12j),
        (300, 5 + 9j),
        (300, -9 - 5j),
    ],
)
def test_bessel_functions_beyond_the_range_of_doubles(order, z):
    for ours, theirs in ((Arrays.besseli, mpmath.besseli), (Arrays.besselk, mpmath.besselk)):
        with np.errstate(all="ignore"):
            found = ours(order, Scaled(np.array([z]))).log()
        assert abs(wrapped(found - complex(mpmath.log(theirs(order, z))))) < 1e-9


@pytest.mark.slow
def test_the_count_of_a_large_core():
    """A TE and a TM mode set in at each zero of J₀ below V."""
    oracle = oracle_for(fiber(eps_core=2.0, eps_clad=1.0, k=500.0, order=0))
    assert oracle.count(1 + 1e-9 - 3j, 5 + 3j) == 2 * (jn_zeros(0, 200) < 500).sum()
