"""Vector spherical harmonics of any degree, finite at the poles.

SciPy's normalised Legendre functions return NaN from degree 646 on, hence a recurrence of our own.
"""

import numpy as np

from modeatlas.solver.modes.roots import Real


def legendre(degree: int, order: int, theta: Real) -> Real:
    """Y_lm(θ, 0), orthonormal on the sphere, with the Condon-Shortley phase; zero for |m| > l."""
    m = abs(order)
    if m > degree:
        return np.zeros_like(theta)
    sin, cos = np.sin(theta), np.cos(theta)
    # Y_mm holds sin^m θ, which underflows long before Y_lm does: its size is carried as a logarithm.
    log_size = 0.5 * (np.log1p(0.5 / np.arange(1, m + 1)).sum() - np.log(4 * np.pi))
    log_size = log_size + m * np.log(np.maximum(np.abs(sin), 1e-300))
    previous, current = (
        np.zeros_like(theta),
        np.where(sin < 0, -1.0, 1.0) ** m * (-1 if order > 0 else 1) ** m,
    )
    last_factor = 1.0
    for n in range(m + 1, degree + 1):
        factor = np.sqrt((4 * n * n - 1) / (n * n - m * m))
        previous, current = current, factor * (cos * current - previous / last_factor)
        last_factor = factor
        if n % 32 == 0:
            size = np.abs(previous) + np.abs(current)
            previous, current, log_size = previous / size, current / size, log_size + np.log(size)
    return current * np.exp(log_size)


def angular_functions(degree: int, m: int, theta: Real) -> tuple[Real, Real, Real]:
    """Y, (∂Y/∂θ)/√(l(l+1)) and m·Y/(sin θ·√(l(l+1))) at φ = 0. The ladder relations avoid the division."""
    distinct, inverse = np.unique(theta, return_inverse=True)
    n = degree
    slope = np.sqrt((n - m) * (n + m + 1)) * legendre(n, m + 1, distinct)
    slope -= np.sqrt((n + m) * (n - m + 1)) * legendre(n, m - 1, distinct)
    swirl = np.sqrt((n - m) * (n - m - 1)) * legendre(n - 1, m + 1, distinct)
    swirl += np.sqrt((n + m) * (n + m - 1)) * legendre(n - 1, m - 1, distinct)
    swirl *= -np.sqrt((2 * n + 1) / (2 * n - 1))
    scale, spread = 2 * np.sqrt(n * (n + 1)), inverse.reshape(theta.shape)
    return legendre(n, m, distinct)[spread], slope[spread] / scale, swirl[spread] / scale
