"""The kernels' Bessel functions, run as plain Python, against mpmath."""

import cmath

import mpmath
import pytest

from modeatlas.solver.numerics.bessel import inner_pair, outer_pair
from modeatlas.solver.numerics.bessel_zeros import bessel_zero, hankel_zero
from modeatlas.solver.numerics.dual import Dual

SIZES = [1e-8, 0.7, 3.1, 17.0, 55.0, 400.0]


def assert_pair(pair, lower, upper, lower_slope, upper_slope):
    scale = pair.factor * mpmath.exp(pair.log_scale + pair.asymptote.value)
    for ours, value, slope in ((pair.lower, lower, lower_slope), (pair.upper, upper, upper_slope)):
        assert abs(ours.value * scale / value - 1) < 1e-11
        assert abs((ours.slope + ours.value * pair.asymptote.slope) * scale / slope - 1) < 1e-9


@pytest.mark.parametrize("order", [0, 1, 2.5, 30, 200.5, 1000])
@pytest.mark.parametrize("size", SIZES)
def test_inner_functions(order, size):
    for angle in (0, 0.9, 1.5, -1.57):
        gamma = cmath.rect(size, angle)
        i = [mpmath.besseli(order + n, gamma) / mpmath.mpc(gamma) ** (order + n) for n in range(3)]
        assert_pair(inner_pair(order, Dual(gamma**2, 1 + 0j)), i[0], i[1], i[1] / 2, i[2] / 2)


@pytest.mark.parametrize("order", [1, 1.5, 2, 19, 200.5])
@pytest.mark.parametrize("size", SIZES)
@pytest.mark.slow
def test_outer_functions(order, size):
    for angle in (0, 0.7, -1.5, -cmath.pi / 2, -1.7, -2.3):
        x = cmath.rect(size, angle)
        k = [mpmath.besselk(order - n, x) * mpmath.mpc(x) ** (order - n) for n in range(3)]
        assert_pair(outer_pair(order, Dual(x, 1 + 0j), 0), k[1], k[0], -x * k[2], -x * k[1])


@pytest.mark.parametrize("order", [1, 2, 19])
@pytest.mark.parametrize("size", [1e-3, 0.7, 3.1, 5.0, 55.0, 400.0])
@pytest.mark.parametrize("half_turns", [1, -1])
def test_outer_functions_continued_across_the_cut(order, size, half_turns):
    """DLMF 10.34.2: K(y·exp(±iπ)) = (-1)^n·K(y) ∓ iπ·I(y)."""
    for angle in (0, 0.6, -0.6, 1.4, -1.4):
        y = cmath.rect(size, angle)
        k = [
            ((-1) ** n * mpmath.besselk(n, y) - 1j * half_turns * mpmath.pi * mpmath.besseli(n, y))
            * mpmath.mpc(-y) ** n
            for n in range(order, order - 3, -1)
        ]
        assert_pair(outer_pair(order, Dual(-y, 1 + 0j), half_turns), k[1], k[0], y * k[2], y * k[1])


@pytest.mark.parametrize("order", [1, 2.5, 30])
@pytest.mark.parametrize("size", SIZES)
def test_a_rough_pair_lacks_digits_only_in_its_common_size(order, size):
    for angle in (0, 0.9, 1.5, -1.57):
        z = cmath.rect(size, angle)
        for function, arguments in ((inner_pair, [Dual(z * z, 1 + 0j)]), (outer_pair, [Dual(z, 1 + 0j), 0])):
            exact, rough = (function(order, *arguments, flag) for flag in (False, True))
            ratio = exact.lower.value / exact.upper.value
            assert rough.lower.value / rough.upper.value == pytest.approx(ratio, rel=1e-13, abs=0)
            weight = rough.factor / exact.factor * cmath.exp(rough.log_scale - exact.log_scale)
            assert weight * rough.upper.value == pytest.approx(exact.upper.value, rel=1e-7, abs=0)


@pytest.mark.parametrize(("order", "index"), [(0, 0), (1, 5), (2.5, 0), (40, 0), (40, 30)])
def test_bessel_zeros(order, index):
    assert bessel_zero(order, index) == pytest.approx(float(mpmath.besseljzero(order, index + 1)), rel=1e-4)


@pytest.mark.parametrize("order", [2, 7, 50, 120.5])
def test_hankel_zeros(order):
    zeros = [hankel_zero(order, index) for index in range(int(order / 2 + 0.25))]
    assert len({round(zero.real, 3) for zero in zeros}) == len(zeros)
    assert cmath.isnan(hankel_zero(order, len(zeros) + 1))
    for zero in zeros[:: 1 + len(zeros) // 3]:
        assert abs(mpmath.hankel1(order, zero) / mpmath.hankel1(order - 1, zero)) < 1e-6
