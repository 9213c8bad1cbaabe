"""Interpolation of measured optical constants."""

from collections.abc import Callable

import numpy as np

from modeatlas.solver.materials.base import Reals


def smooth_interpolant(x: Reals, y: Reals) -> Callable[[Reals], Reals]:
    """A cubic spline whose slopes are limited wherever it would ring.

    Smooth data keep the spline and its continuous curvature. At an absorption edge or in noise, a plain
    spline overshoots and can turn loss into gain; there only the slope stays continuous.
    """
    if len(x) == 1:
        return lambda at: np.full(np.shape(at), y[0])
    from scipy.interpolate import CubicHermiteSpline, CubicSpline

    slope = CubicSpline(x, y)(x, 1)
    width = np.pad(np.diff(x), 1, mode="edge")
    secants = np.pad(np.diff(y) / np.diff(x), 2, mode="edge")
    # Of the four intervals around each node.
    around = np.lib.stride_tricks.sliding_window_view(secants, 4)
    rising, falling = (around >= 0).all(axis=1), (around <= 0).all(axis=1)

    # A cubic is monotone if neither end slope exceeds three secants (Fritsch and Carlson).
    monotone = 3 * abs(around[:, 1:3]).min(axis=1)
    # Near an extremum some overshoot is right, but no more than the data vary there.
    variation = np.ptp(np.lib.stride_tricks.sliding_window_view(np.pad(y, 2, mode="edge"), 5), axis=1)
    limit = np.where(rising | falling, monotone, 2 * variation / np.maximum(width[:-1], width[1:]))
    lowest, highest = np.where(rising, 0, -limit), np.where(falling, 0, limit)
    if y.min() >= 0:
        # Keeps the inner Bézier points, and so the curve, from going negative.
        lowest[:-1] = np.maximum(lowest, -3 * y / width[1:])[:-1]
        highest[1:] = np.minimum(highest, 3 * y / width[:-1])[1:]
    return CubicHermiteSpline(x, y, np.clip(slope, lowest, highest))
