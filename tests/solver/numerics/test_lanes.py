"""Lanes give what single numbers give, whatever their neighbours are."""

import math

import numba
import numpy as np
import pytest

from modeatlas.solver.numerics.bessel import inner_pair, outer_pair
from modeatlas.solver.numerics.dual import Dual
from modeatlas.solver.numerics.lanes.masks import spread
from modeatlas.solver.numerics.lanes.memory import load, store
from modeatlas.solver.numerics.records import LANES

pytestmark = pytest.mark.slow
compiled = numba.njit(error_model="numpy")


@compiled
def elementary(x, y, results):
    for start in range(0, len(x), LANES):
        a, b = load(x, start), load(y, start)
        values = math.exp(a), math.expm1(a), math.log(a), math.sin(a), math.cos(a)
        for row, value in enumerate((*values, math.atan2(b, a), math.hypot(a, b))):
            store(results[row], start, value)


def test_elementary_functions_agree_with_numpy():
    random = np.random.default_rng(1)
    sizes = np.concatenate([10 ** random.uniform(-320, 308, 4000), random.uniform(0, 30, 4000)])
    special = [0.0, -0.0, 1.0, np.inf, -np.inf, np.nan, 709.7, -745.0]
    x = np.concatenate([sizes * random.choice([-1, 1], len(sizes)), 1 + sizes[:2000] % 1e-3, special])
    y = np.concatenate([random.permutation(x[:4000]), x[:3999:-1]]).clip(-1e300, 1e300)
    ours = np.empty((7, len(x)))
    elementary(x, y, ours)
    with np.errstate(all="ignore"):
        theirs = [f(x) for f in (np.exp, np.expm1, np.log, np.sin, np.cos)] + [
            np.arctan2(y, x),
            np.hypot(x, y),
        ]
    everything, moderate, finite = np.s_[:], ~(abs(x) > 1e5), np.isfinite(x + y)
    for row, kept in enumerate([everything] * 3 + [moderate] * 2 + [finite] * 2):
        np.testing.assert_allclose(ours[row][kept], theirs[row][kept], rtol=1e-15, atol=1e-323)


@compiled
def pairs(order, half_turns, z, results):
    for start in range(0, len(z), LANES):
        argument = load(z, start)
        one = spread(argument, 1 + 0j)
        inner, outer = (
            inner_pair(order, Dual(argument * argument, one)),
            outer_pair(order, Dual(argument, one), half_turns),
        )
        for row, pair in enumerate((inner, outer)):
            lower, upper, factor, log_scale, asymptote = pair
            parts = lower.value, lower.slope, upper.value, upper.slope, factor, log_scale
            for column, part in enumerate((*parts, asymptote.value, asymptote.slope)):
                store(results[row, column], start, part)


@pytest.mark.parametrize(
    ("order", "half_turns"), [(1.0, 0), (2.0, 1), (2.0, -1), (2.5, 0), (30.0, 0), (400.5, 0)]
)
def test_bessel_functions_with_every_regime_side_by_side(order, half_turns):
    """Against single evaluations, which test_bessel compares with mpmath."""
    random = np.random.default_rng(2)
    z = 10 ** random.uniform(-2, 3, 400) * np.exp(2j * np.pi * random.random(400))
    z[::16], z[1::16], z[2::16] = 1e-30 * z[::16], 0.5 + 3e4j, 1.9
    ours = np.empty((2, 8, len(z)), complex)
    pairs(order, half_turns, z, ours)
    for n, x in enumerate(z.tolist()):
        singles = inner_pair(order, Dual(x * x, 1 + 0j)), outer_pair(order, Dual(x, 1 + 0j), half_turns)
        for (*values, factor, log_scale, asymptote, rate), single in zip(ours[..., n], singles, strict=True):
            weight = factor / single.factor * np.exp(log_scale - single.log_scale)
            np.testing.assert_allclose(weight * np.array(values), [*single.lower, *single.upper], rtol=1e-9)
            np.testing.assert_allclose([asymptote, rate], single.asymptote, rtol=1e-14)
