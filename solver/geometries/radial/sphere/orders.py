"""Where to start looking for the last order at which a sphere has a resonance in a window.

A wave of order l runs round the sphere with a wavenumber of about l/r. So l is at most r times the largest
wavenumber of the bulk, of a surface or of a conducting sheet (docs/derivations/bounds.md).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.dispersion import as_fraction, permittivity_at
from modeatlas.solver.model.problem import Points, Problem, Window

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]

_SAMPLES = 65  # along each side of the window
_SPARE = 3
_CREEPING = 2.0  # a Hankel function of order l has no zero nearer to 0 than 0.66·l
_MARGIN = 1.5  # on the orders of surface modes, whose estimates are quasi-static


@dataclass(frozen=True)
class _Surface:
    """Between the medium `inner` and the next. `gap` is the thickness of the thinner of the two."""

    inner: int
    radius: float
    gap: float

    def sides(self, values: Complex) -> tuple[Complex, Complex]:
        return values[:, self.inner], values[:, self.inner + 1]


def order_limits(problem: Problem, points: Points, window: Window) -> Real:
    """For each point, an order past its modes in the window; infinite where plasmons gather there."""
    return np.array([_limit(problem, points[row : row + 1], window) for row in range(len(points))])


def _limit(problem: Problem, point: Points, window: Window) -> float:
    """Each estimate is made of analytic functions of k, which are largest on the window's edge."""
    sizes, first = point.size[0], int(problem.section.solid_core)
    radii, media = np.cumsum(sizes), point.eps.shape[1]
    surfaces = [_Surface(i, radii[i], sizes[i : i + 2].min()) for i in range(first, media - 1)]
    gathering = np.concatenate([[], *(_static_resonances(point, surface) for surface in surfaces)])
    nearest = _clipped(gathering, window)
    if (nearest == gathering).any():
        return np.inf
    k = np.concatenate([_edge(window), nearest])
    eps, mu = point[np.zeros(len(k), int)].constants()
    eps = permittivity_at(k, eps, point.oscillators)
    bulk = np.sqrt(eps * mu) * k[:, None]
    outermost = np.append(radii, radii[-1])[:media]
    in_bulk = outermost * (np.abs(bulk.real) + _CREEPING * np.abs(bulk * (k.imag / k)[:, None]))
    orders = [in_bulk[:, first:].max(initial=0)]
    orders += [_on_surface(surface, bulk, weight) for surface in surfaces for weight in (eps, mu)]
    if point.conductivity is not None:
        orders.append(_on_sheets(point, k, eps[:, first:], mu[:, first:]))
    return float(np.ceil(max(orders)) + _SPARE)


def _edge(window: Window) -> Complex:
    low, high = window.low, window.high
    corners = np.array([low, complex(high.real, low.imag), high, complex(low.real, high.imag), low])
    return np.linspace(corners[:-1], corners[1:], _SAMPLES).ravel()


def _clipped(k: Complex, window: Window) -> Complex:
    """The nearest places in the window."""
    return k.real.clip(window.low.real, window.high.real) + 1j * k.imag.clip(
        window.low.imag, window.high.imag
    )


def _static_resonances(point: Points, surface: _Surface) -> Complex:
    """The k at which ε₁ + ε₂ = 0. The plasmons of ever higher order tend to them."""
    if point.oscillators is None:
        return np.empty(0, complex)
    pair = np.s_[0, surface.inner : surface.inner + 2]
    return np.roots(as_fraction(point.eps[pair].sum(), point.oscillators[pair].reshape(-1, 3))[0]).astype(
        complex
    )


def _on_surface(surface: _Surface, bulk: Complex, weight: Complex) -> float:
    """Only where the static reflection exceeds 1 does a surface hold a wave slower than the bulk's."""
    (inside, outside), (bulk_inside, bulk_outside) = surface.sides(weight), surface.sides(bulk)
    with np.errstate(all="ignore"):
        reflection = np.abs((inside - outside) / (inside + outside))
        flat = (
            np.hypot(abs(bulk_inside * outside), abs(bulk_outside * inside))
            / abs(inside**2 - outside**2) ** 0.5
        )
    # The wave of the flat surface, the static mode of the curved one, and the static mode of a thin layer.
    order = surface.radius * flat + reflection + surface.radius / surface.gap * np.log1p(reflection)
    return float(_MARGIN * order[reflection > 1].max(initial=0))


def _on_sheets(point: Points, k: Complex, eps: Complex, mu: Complex) -> float:
    assert point.conductivity is not None
    s, sizes = point.conductivity * np.ones((len(k), 1)), point.size[0]
    if point.drude is not None:
        s = s + 1j * point.drude[..., 0] / (k[:, None] + 1j * point.drude[..., 1])
    most_eps, most_mu, most = np.abs(eps).max(1), np.abs(mu).max(1), 0.0
    bulk = abs(k) * np.sqrt(most_eps * most_mu)
    te_decay = abs(k) * most_mu * np.abs(s).sum(1) / 2  # capacitive sheets hold it, and may act as one
    for interface in np.flatnonzero(s.any(0)):
        plasmon = 2 * most_eps * np.abs(k / s[:, interface])
        screened = np.sqrt(
            plasmon / sizes[interface - 1 : interface + 1].min()
        )  # by a metal or another sheet
        wavenumber = bulk + _MARGIN * np.maximum(plasmon + screened, te_decay)
        most = max(most, sizes[:interface].sum() * wavenumber.max())
    return most
