"""How far left a guide's decaying or growing modes can lie (docs/derivations/bounds.md).

A transparent guide has only a few modes that decay, so a search for the first N of them must know where to
stop. Far left in neff² every medium carries travelling waves, with κ = k·√(εμ - neff²). A mode that decays
there gains next to no amplitude on its way through the layers, so it cannot exist if the reflections lose
some. The same holds of modes that grow, with the outer reflections inverted.

`depth` is the least Re(εμ - neff²) of any medium. Arrays have the points on their last axis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.flags import Family, RiemannSheet
from modeatlas.solver.model.problem import Points, Problem

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Mask = NDArray[np.bool_]

_FIRST_DEPTH = 8.0  # in spreads of εμ; from here on all κ² agree to 1/8
_DEEPENINGS = 12  # each by a factor of 4
_SKEW = 0.6  # |κ₁/κ₂ - 1| is below this times |κ₁² - κ₂²|/|κ|²
_GAIN_MARGIN = 1.2  # on the exponent of what a wave gains; an order m lengthens its path by 1.16 at most
_MOST_ROUND_TRIP = 0.999  # all margins are in the terms; this is for rounding


@dataclass(frozen=True)
class _Chain:
    """The media in the order in which a wave meets them, and the interfaces between them."""

    closed: tuple[bool, bool]  # at each end: by a wall or the axis, rather than open
    eps: Complex  # (media, n)
    mu: Complex
    weights: Complex  # (polarizations, media, n); a growing open medium's has the other sign
    stretch: Complex  # (media, n) a crystal's √(ε_z/ε_x)
    sizes: Real  # (media, n); 0 for an open one
    radii: Real  # (interfaces, n); infinite in a slab
    sheets: Real  # (interfaces + 2, n) |Z₀σ|; the first and last are those on the two ends
    heights: Real  # (open media, n) their Im εμ
    k: Real
    order: Real
    is_te: Mask

    @property
    def spread(self) -> Real:
        levels = self.eps * self.mu
        return np.abs(levels[:, None] - levels).max((0, 1))


class _Reflections(NamedTuple):
    """(polarizations, interfaces, n) r is within `doubt` of `limit`, and |r| is at least `least`."""

    limit: Complex
    doubt: Real
    least: Real


def sheet_floor(problem: Problem, points: Points) -> Real:
    """For each point, a Re neff² left of which the problem's sheets have no mode; -inf if none is known."""
    if not set(problem.sheets) <= {RiemannSheet.DECAYING, RiemannSheet.GROWING}:
        return np.full(len(points), -np.inf)
    light_lines = np.multiply(*points.constants()).real[:, points.size.shape[1] :]
    floor = np.where(_is_self_adjoint(problem, points), light_lines.max(1), -np.inf)
    chain = _chain(problem, points)
    if len(chain.eps) < 2:
        return floor
    depth = _FIRST_DEPTH * chain.spread + chain.sheets.sum(0) ** 2 + 1e-6
    if problem.geometry.radial:  # past the turning point of the innermost Bessel function
        depth = np.maximum(depth, ((2 * chain.order + 4) / (points.k * points.size[:, 0])) ** 2)
    with np.errstate(all="ignore"):
        for _ in range(_DEEPENINGS):
            found = np.isinf(floor) & _has_no_mode(chain, depth)
            floor[found] = ((chain.eps * chain.mu).real.min(0) - depth)[found]
            depth = 4 * depth
    return floor


def _is_self_adjoint(problem: Problem, points: Points) -> Mask:
    """Then Sturm and Liouville's theorem leaves only the real modes above the light lines."""
    if not problem.polarized or RiemannSheet.GROWING in problem.sheets:
        return np.zeros(len(points), bool)
    (eps, mu), eps_z = points.constants(), points.constants_z()
    weights = np.where((points.polarization == Family.TM)[:, None], np.minimum(eps.real, eps_z.real), mu.real)
    reactive = points.conductivity is None or (points.conductivity.real == 0).all(1)
    return np.asarray(
        ((eps.imag == 0) & (mu.imag == 0) & (eps_z.imag == 0) & (weights > 0)).all(1) & reactive
    )


def _chain(problem: Problem, points: Points) -> _Chain:
    section, layers, (eps, mu) = problem.section, points.size.shape[1], points.constants()
    closed = bool(section.geometry.radial or section.walls[0]), bool(section.walls[1])
    inner = range(section.solid_core, layers)
    media = [layers] * (not closed[0]) + [*inner] + [eps.shape[1] - 1] * (not closed[1])
    electric, magnetic = (points.constants_z() / points.anisotropy()).T, 1 / mu.T
    if problem.scalar:
        weights = np.ones_like(electric)[None]
    elif problem.polarized:
        weights = np.where(points.polarization == Family.TM, electric, magnetic)[None]
    else:
        weights = np.stack([electric, magnetic])
    for index, sheet in enumerate(problem.sheets, layers):
        weights[:, index] *= -1 if sheet == RiemannSheet.GROWING else 1
    sizes = np.pad(points.size, ((0, 0), (0, len(section.outer)))).T
    sheets = np.zeros((len(points), layers + 1)) if points.conductivity is None else abs(points.conductivity)
    return _Chain(
        closed=closed,
        eps=eps.T[media],
        mu=mu.T[media],
        weights=weights[:, media],
        stretch=points.anisotropy().T[media],
        sizes=sizes[media],
        radii=np.cumsum(sizes, 0)[media[:-1]] + (0 if section.geometry.radial else np.inf),
        sheets=np.pad(sheets.T[inner.start :], ((int(not closed[0]), int(not closed[1])), (0, 0))),
        heights=(eps * mu).imag.T[layers:],
        k=points.k,
        order=np.abs(points.order).astype(float),
        is_te=points.polarization == Family.TE,
    )


def _has_no_mode(chain: _Chain, depth: Real) -> Mask:
    """Whether no mode of the kind asked for lies at this depth or beyond."""
    gain, r = _gains(chain, depth), _reflections(chain, depth)
    first, last = (_end_echo(chain, depth, end) for end in (0, -1))
    # The most that can return to each interface from before it, and from behind it.
    downward = _echoes(r, gain, first)
    upward = _echoes(_Reflections._make(map(np.fliplr, r)), gain[::-1], last)
    before, behind = downward[:-1], upward[:-1][::-1]
    if chain.closed[1]:
        round_trip = downward[-1] * last
    else:
        round_trip = before[-1] * (np.abs(r.limit) + r.doubt)[:, -1].max(0)
    none = round_trip < _MOST_ROUND_TRIP
    if len(chain.heights) == 2:
        # Between the two heights a mode is a wave that crosses the stack unreflected.
        # None does if one interface outweighs all the others.
        outweighs = (before * behind < 1) & (r.least[0] * (1 - before * behind) > before + behind)
        none &= (chain.heights[0] == chain.heights[1]) | outweighs.any(0)
    # A crystal that turns the phase of κ breaks the link between Im neff² and decay.
    straight = ((chain.stretch.imag == 0) & (chain.stretch.real > 0)).all(0)
    return np.asarray(straight & (none | _a_sheet_outweighs(chain, depth, before, behind)))


def _a_sheet_outweighs(chain: _Chain, depth: Real, before: Real, behind: Real) -> Mask:
    """A TM mode needs the impedances on the two sides of a sheet, each about w/κ, to cancel its i·s/k."""
    weights = np.abs(chain.weights[0])
    sides = weights[:-1] * (1 + before) / (1 - before) + weights[1:] * (1 + behind) / (1 - behind)
    outweighs = (before < 1) & (behind < 1) & (sides < _MOST_ROUND_TRIP * chain.sheets[1:-1] * np.sqrt(depth))
    return np.asarray(outweighs.any(0) & ~chain.is_te)


def _gains(chain: _Chain, depth: Real) -> Real:
    """(media, n) the most that a round trip gains in each, for an Im neff² at which a mode may decay."""
    offset = np.abs((chain.eps * chain.mu).imag[:, None] - chain.heights).max(1)
    return np.exp(_GAIN_MARGIN * chain.k * chain.sizes * np.abs(chain.stretch) * offset / np.sqrt(depth))


def _end_echo(chain: _Chain, depth: Real, end: int) -> Real:
    """|r| at an end: 0 if it is open and 1 if it is closed, or more with a sheet on the wall."""
    load = chain.sheets[end] / (np.abs(chain.weights[0, end]) * np.sqrt(depth))
    is_light = (load == 0) | (chain.is_te & (load < 1))
    return np.where(is_light, chain.closed[end] * (1 + load) / (1 - load), np.inf)


def _echoes(r: _Reflections, gain: Real, start: Real) -> Real:
    """(media, n) limits of the amplitude that returns from behind, at the far side of each medium."""
    echoes = [start * gain[0]]
    for i in range(r.limit.shape[1]):
        limit, doubt, echo = r.limit[:, i], r.doubt[:, i], echoes[-1]
        # e → (r + e)/(1 + r·e) maps the disc |e| ≤ echo onto another, which the doubt in r then blurs.
        centre, radius = np.abs(limit - limit.conj() * echo**2), echo * np.abs(1 - limit**2)
        room = 1 - (np.abs(limit) + doubt) * echo
        reach = (centre + radius) / (1 - np.abs(limit * echo) ** 2) + doubt * (1 + echo**2) / room**2
        echoes.append(np.where(room > 0, reach, np.inf).max(0) * gain[i + 1])
    return np.array(echoes)


def _reflections(chain: _Chain, depth: Real) -> _Reflections:
    first, second = chain.weights[:, :-1], chain.weights[:, 1:]
    limit, total = (first - second) / (first + second), np.abs(first + second)
    contrast = np.abs(np.diff(chain.eps * chain.mu, axis=0)) / depth
    skew = _SKEW * contrast * np.minimum(np.abs(first), np.abs(second))
    doubt = np.where(total > skew, skew * (1 + np.abs(limit)) / (total - skew), np.inf)
    least = np.abs(limit) - doubt
    # With equal weights throughout, each r is contrast/4 to this share, and all shrink alike further left.
    alike, share = (limit == 0).all(1, keepdims=True), 2 * chain.spread / depth
    doubt = np.where(alike, contrast / 4 * (1 + share), doubt)
    least = np.where(alike, contrast / 4 * (1 - share), least)
    # A sheet reflects TE waves less and less, though more than equal weights do, and TM waves entirely.
    sheets = chain.sheets[1:-1]
    load = np.where(sheets > 0, 2 * sheets / (np.sqrt(depth) * total), 0)
    load = np.where((sheets == 0) | (chain.is_te & (load < 0.5)), load, np.inf)
    extra = (1 + np.abs(limit)) * (load + _curvature(chain, depth, contrast))
    return _Reflections(limit, doubt + extra, np.where(alike & sheets.any(0), 0, least - extra))


def _curvature(chain: _Chain, depth: Real, contrast: Real) -> Real:
    """(interfaces, n) what a fiber adds to r: its curved wave fronts, and the coupling of TE and TM."""
    terms = 1 + chain.order
    if len(chain.weights) == 2:
        index = np.sqrt(depth + np.abs(chain.eps * chain.mu).max(0))
        sums = (chain.eps[:-1] + chain.eps[1:]) * (chain.mu[:-1] + chain.mu[1:])
        terms = terms + chain.order * contrast * index / np.sqrt(np.abs(sums))
    return terms / (chain.k * np.sqrt(depth) * chain.radii)
