"""Where to start looking for the last order that a layered fiber guides.

A guided wave of order m runs round the axis with a wavenumber of m/r. So m is at most r times the
largest wavenumber that the same layers would carry if they were flat.
"""

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.geometries.radial.fiber.orders import guided_edge
from modeatlas.solver.model.flags import RiemannSheet
from modeatlas.solver.model.problem import Points, Problem

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]


def order_limits(problem: Problem, points: Points) -> Real:
    """For each point, an order past its guided modes."""
    section, layers = problem.section, points.size.shape[1]
    (eps, mu), k = points.constants(), points.k[:, None]
    product, radii, first = eps * mu, np.cumsum(points.size, axis=1), int(bool(section.walls[0]))
    edge = guided_edge(problem, product[:, layers:]) if section.outer else 0.0
    # Zenneck's wave on an absorbing layer decays, and may lie above that layer's Re εμ.
    levels = np.abs(product) if problem.sheets == (RiemannSheet.DECAYING,) else product.real
    in_layers = k * radii * np.sqrt(np.maximum(levels[:, :layers] - edge, 0))
    limit = in_layers[:, first:].max(axis=1, initial=0)
    if problem.scalar:
        return np.ceil(limit) + 2
    # The media on the two sides of each layer's outer face. A wall stands for the medium beside it.
    within, beyond = np.maximum(np.arange(layers), first), np.minimum(np.arange(layers) + 1, eps.shape[1] - 1)
    thinnest = points.size[:, 1:].min(axis=1, initial=np.inf)[:, None]
    along = np.zeros_like(radii)
    for weight in (eps, mu):
        sides = weight[:, within], weight[:, beyond], product[:, within], product[:, beyond]
        along = np.maximum(along, _along_interfaces(k, radii, thinnest, *sides))
    if points.conductivity is not None:
        s = np.abs(points.conductivity[:, 1:])
        most_eps, most_mu = (np.abs(weight).max(axis=1, keepdims=True) for weight in (eps, mu))
        alone = k * (np.divide(2 * most_eps, s, out=np.zeros_like(s), where=s > 0) + s * most_mu)
        # Beside a metal or another sheet, a plasmon is slower than it is alone.
        bulk = k * np.sqrt(np.abs(product).max(axis=1, keepdims=True))
        along += np.where(s > 0, bulk + alone + 2 * np.sqrt(alone / thinnest), 0)
    return np.ceil(np.maximum(limit, along.max(axis=1) * radii[:, -1])) + 2


def _along_interfaces(
    k: Real, radii: Real, thinnest: Real, inside: Complex, outside: Complex, first: Complex, second: Complex
) -> Real:
    """The wavenumbers of surface waves, where an ε or μ changes sign; `first` and `second` are the εμ."""
    with np.errstate(all="ignore"):
        flat = k * np.sqrt(np.abs((inside**2 * second - outside**2 * first) / (inside**2 - outside**2)))
        reflection = np.abs((inside - outside) / (inside + outside))
        # Across a thin layer a static wave lives as long as its reflections make up for its decay.
        gain = np.log(np.maximum(reflection, 1))
        static = (gain + 2 * np.sqrt(gain) * (radii.shape[1] > 3)) / thinnest
        retarded = np.sqrt(
            2 * k * np.sqrt(np.abs(first - second)) * (gain + 2 * _ratio(inside, outside)) / thinnest
        )
        wavenumber = np.nan_to_num(flat + 0.5 * reflection / radii + static + retarded, nan=np.inf)
    return np.where((inside * outside.conj()).real < 0.5 * np.abs(inside * outside), wavenumber, 0)


def _ratio(first: Complex, second: Complex) -> Real:
    return np.minimum(np.abs(first), np.abs(second)) / np.maximum(np.abs(first), np.abs(second))
