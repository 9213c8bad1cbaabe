"""Triples of Bessel functions against mpmath, where a double cannot hold them and on every Riemann sheet."""

import mpmath
import pytest

from modeatlas.solver.numerics.bessel_arrays import bessel_triples


def assert_triple(order, gamma, rho, outgoing):
    values, log_size = bessel_triples(order, gamma, rho, outgoing=outgoing)
    orders = [order + 1, abs(order - 1) if outgoing or order == 0 else order - 1, order]
    with mpmath.workdps(40):
        gamma = mpmath.mpc(gamma)
        for value, n in zip(values, orders, strict=True):
            n = n + mpmath.mpf(10) ** -22  # beside an integer order mpmath needs no limit, which is slow
            if outgoing:
                expected = mpmath.besselk(n, gamma * rho) * gamma**n
            else:
                expected = mpmath.besseli(n, gamma * rho) / gamma**n
            assert abs(value * mpmath.exp(float(log_size)) / expected - 1) < 2e-11


@pytest.mark.parametrize("outgoing", [False, True])
@pytest.mark.parametrize("order", [0, 0.5, 1, 1.5, 2])
@pytest.mark.parametrize("gamma", [1e-200, 0.3 - 2j, 9 + 1j, 3e4 - 3e4j, -0.4 + 3j, -6 - 0.1j, -3.0])
def test_low_orders(order, gamma, outgoing):
    assert_triple(order, gamma, 0.8, outgoing)


@pytest.mark.slow
@pytest.mark.parametrize("order", [86, 137.5, 250])
def test_high_orders_through_the_turning_point(order):
    for ratio in (0.01, 0.9, 1, 1.1):
        for alpha in (1 - 1e-18j, 1 - 0.05j):
            assert_triple(order, -1j * alpha * order, ratio, outgoing=True)
        assert_triple(order, 1j * order, ratio, outgoing=False)


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [200, -150 - 300j])
def test_order_1000(gamma):
    for outgoing in (False, True):
        assert_triple(1000, gamma, 1.0, outgoing)
