"""Where to start looking for the last order at which a sphere has a resonance in a window."""

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.dispersion import permittivity_at
from modeatlas.solver.model.problem import Points, Problem, Window

_SAMPLES = 65  # along each side of the window
_SPARE = 3
_MARGIN = 1.5  # on the orders of surface modes, whose estimates are quasi-static


def order_limits(problem: Problem, points: Points, window: Window) -> NDArray[np.float64]:
    """What the densest medium or a surface can hold; infinite where plasmons gather in the window."""
    low, high = window.low, window.high
    corners = np.array([low, complex(high.real, low.imag), high, complex(low.real, high.imag), low])
    edge = np.linspace(corners[:-1], corners[1:], _SAMPLES, axis=1).ravel()
    return np.array([_limit(problem, points[np.full(len(edge), row)], edge) for row in range(len(points))])


def _limit(problem: Problem, points: Points, k: NDArray[np.complex128]) -> float:
    """From one point at each k round the window, on whose edge an analytic function is largest."""
    eps, mu = points.constants()
    eps = permittivity_at(k, eps, points.oscillators)
    radii, first = np.cumsum(points.size[0]), int(problem.section.solid_core)
    reach = np.append(radii, radii[-1:] * np.ones(len(problem.outer)))
    # Past l = 2·|n·k·r|, even the creeping waves that a low Q lets in are gone.
    index = np.sqrt(eps * mu * k[:, None] ** 2)
    limit = np.abs(index.real) * reach + 2 * np.abs(k.imag)[:, None] * np.abs(index / k[:, None]) * reach
    most = limit[:, first:].max(initial=0)
    for inner in range(first, eps.shape[1] - 1):
        radius, thinnest = radii[inner], points.size[0, inner : inner + 2].min()
        for p in (eps, mu):
            total, difference = p[:, inner] + p[:, inner + 1], p[:, inner] - p[:, inner + 1]
            if abs(np.unwrap(np.angle(total))[-1] - np.angle(total[0])) > np.pi or not total.all():
                return np.inf
            # Only where |r| > 1 does a surface hold a mode, alone or together with a neighbour.
            reflection = np.abs(difference / total)
            product = np.abs(index[:, inner : inner + 2] * p[:, inner : inner + 2][:, ::-1]) ** 2
            travelling = radius * np.sqrt(product.sum(1) / np.abs(total * difference + 1e-300))
            order = travelling + reflection + radius / thinnest * np.log1p(reflection)
            most = max(most, _MARGIN * order[reflection > 1].max(initial=0))
    if points.conductivity is not None:
        s = points.conductivity
        if points.drude is not None:
            s = s + 1j * points.drude[..., 0] / (k[:, None] + 1j * points.drude[..., 1])
        for interface in np.flatnonzero(s.any(0)):
            load = np.abs(eps[:, interface - 1 : interface + 1]).sum(1) * np.abs(k / s[:, interface])
            radius, thinnest = radii[interface - 1], points.size[0, interface - 1 : interface + 1].min()
            most = max(most, _MARGIN * radius * (load + np.sqrt(load / thinnest)).max())
    return float(np.ceil(most) + _SPARE)
