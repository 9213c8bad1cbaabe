"""How far left a guide's decaying or growing modes can lie (docs/derivations/bounds.md).

A transparent guide has only a few modes that decay, so a search for the first N of them must know where to
stop. Far left in neff² every medium carries travelling waves. A mode that decays there gains next to no
amplitude on its way through the layers, so it cannot exist if the reflections lose some. The same holds of
modes that grow, with the outer reflections inverted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.model.flags import Family, RiemannSheet
from modeatlas.solver.model.problem import Points, Problem

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]

_FIRST_DEPTH = 8.0  # in spreads of εμ; from here on all wavenumbers agree to 1/8
_DEEPENINGS = 10  # each by a factor of 4
_SKEW = 0.6  # |κ₁/κ₂ - 1| is below this times |κ₁² - κ₂²|/|κ|²
_GAIN_MARGIN = 1.2  # on the exponent of what a wave gains in a layer
_MOST_ROUND_TRIP = 0.999  # all margins are in the terms; this is for rounding


class _Reflections(NamedTuple):
    """(n, polarizations, interfaces) r is within `doubt` of `limit`, and |r| is at least `least`."""

    limit: Complex
    doubt: Real
    least: Real


def sheet_floor(problem: Problem, points: Points) -> Real:
    """For each point, a Re neff² left of which the problem's sheets have no mode; -inf if none is known."""
    layers, section = points.size.shape[1], problem.section
    if not set(problem.sheets) <= {RiemannSheet.DECAYING, RiemannSheet.GROWING}:
        return np.full(len(points), -np.inf)
    levels = np.multiply(*points.constants())
    floor = np.where(_is_self_adjoint(problem, points), levels.real[:, layers:].max(1), -np.inf)
    # The media in the order in which a wave meets them.
    chain = list(range(section.solid_core, layers))
    chain = [layers] * (not section.geometry.radial and not section.walls[0]) + chain
    chain += [levels.shape[1] - 1] * (not section.walls[1])
    if len(chain) < 2:
        return floor
    spread = np.abs(levels[:, chain, None] - levels[:, None, chain]).max((1, 2))
    depth = _FIRST_DEPTH * spread + 1e-6
    if section.geometry.radial:
        depth = np.maximum(depth, ((2 * np.abs(points.order) + 4) / (points.k * points.size[:, 0])) ** 2)
    with np.errstate(all="ignore"):
        for _ in range(_DEEPENINGS):
            found = np.isinf(floor) & _has_no_mode(problem, points, chain, depth, spread)
            floor[found] = (levels.real[:, chain].min(1) - depth)[found]
            depth = 4 * depth
    return floor


def _is_self_adjoint(problem: Problem, points: Points) -> NDArray[np.bool_]:
    """Then Sturm and Liouville's theorem leaves only the real modes above the light lines."""
    if not problem.polarized or problem.section.conducts or RiemannSheet.GROWING in problem.sheets:
        return np.zeros(len(points), bool)
    (eps, mu), eps_z = points.constants(), points.constants_z()
    weights = np.where((points.polarization == Family.TM)[:, None], np.minimum(eps.real, eps_z.real), mu.real)
    return np.asarray(((eps.imag == 0) & (mu.imag == 0) & (eps_z.imag == 0) & (weights > 0)).all(1))


def _has_no_mode(
    problem: Problem, points: Points, chain: list[int], depth: Real, spread: Real
) -> NDArray[np.bool_]:
    """Whether there is no mode where every Re(εμ - neff²) is at least `depth`."""
    layers, section = points.size.shape[1], problem.section
    levels, stretch = np.multiply(*points.constants()), points.anisotropy()
    heights = levels.imag[:, layers:]
    # Decay confines Im neff² on one side by an open medium's Im εμ, and so limits what a layer can amplify.
    offset = np.abs(levels.imag[:, :, None] - heights[:, None]).max(2)
    sizes = np.pad(points.size, ((0, 0), (0, len(section.outer))))
    exponent = _GAIN_MARGIN * (points.k / np.sqrt(depth))[:, None] * offset * sizes * np.abs(stretch)
    straight = (stretch.imag == 0) & (stretch.real > 0) | (sizes == 0)
    gain = np.where(straight, np.exp(exponent), np.inf)[:, chain]
    r = _reflections(problem, points, chain, depth, spread)
    closed_first, closed_last = chain[0] < layers, chain[-1] < layers
    downward = _echoes(r, gain, closed_first)
    last = downward[-1] if closed_last else downward[-2] * (np.abs(r.limit) + r.doubt)[:, :, -1].max(1)
    quiet = (last < _MOST_ROUND_TRIP) & np.isfinite(downward[:-1]).all(0)
    if len(section.outer) < 2:
        return np.asarray(quiet)
    # Between the two open media's Im εμ, a decaying mode is a wave that crosses the stack unreflected.
    # None does if one interface outweighs all the others.
    upward = _echoes(r._make(np.flip(array, 2) for array in r), gain[:, ::-1], False)
    above, below = downward[:-1], upward[:-1][::-1]
    outweighs = (above * below < 1) & (r.least[:, 0].T * (1 - above * below) > above + below)
    return np.asarray(quiet & ((heights[:, 0] == heights[:, 1]) | outweighs.any(0)))


def _echoes(r: _Reflections, gain: Real, closed: bool) -> Real:
    """(media, n) limits of the amplitude that returns from behind, at the far side of each medium."""
    echoes = [gain[:, 0] * closed]
    for i in range(r.limit.shape[2]):
        limit, doubt, echo = r.limit[:, :, i], r.doubt[:, :, i], echoes[-1][:, None]
        # e → (r + e)/(1 + r·e) maps the disc |e| ≤ echo onto this one, which the doubt in r then blurs.
        disc = (np.abs(limit - limit.conj() * echo**2) + echo * np.abs(1 - limit**2)) / (
            1 - np.abs(limit * echo) ** 2
        )
        room = 1 - (np.abs(limit) + doubt) * echo
        echoes.append(
            np.where(room > 0, disc + doubt * (1 + echo**2) / room**2, np.inf).max(1) * gain[:, i + 1]
        )
    return np.array(echoes)


def _reflections(
    problem: Problem, points: Points, chain: list[int], depth: Real, spread: Real
) -> _Reflections:
    eps, mu = points.constants()
    electric, magnetic = points.constants_z() / points.anisotropy(), 1 / mu
    is_tm = (points.polarization == Family.TM)[:, None]
    weights = np.stack(
        [np.where(is_tm, electric, magnetic)] if problem.polarized else [electric, magnetic], 1
    )
    weights = np.ones_like(weights) if problem.scalar else weights
    weights[:, :, points.size.shape[1] :] *= [
        -1 if sheet == RiemannSheet.GROWING else 1 for sheet in problem.sheets
    ]
    first, second = weights[:, :, chain[:-1]], weights[:, :, chain[1:]]
    contrast = (np.abs(np.diff((eps * mu)[:, chain], axis=1)) / depth[:, None])[:, None]
    limit, total = (first - second) / (first + second), np.abs(first + second)
    skew = _SKEW * contrast * np.minimum(np.abs(first), np.abs(second))
    doubt = np.where(total > skew, skew * (1 + np.abs(limit)) / (total - skew), np.inf)
    least = np.abs(limit) - doubt
    # With equal weights throughout, each r is contrast/4 to this share, and all shrink alike further left.
    alike, share = (limit == 0).all(2, keepdims=True), (2 * spread / depth)[:, None, None]
    doubt = np.where(alike, contrast / 4 * (1 + share), doubt)
    least = np.where(alike, contrast / 4 * (1 - share), least)
    wavenumber = (points.k * np.sqrt(depth))[:, None, None]
    if problem.geometry.radial:  # the curvature of the wave fronts, and the coupling of TE and TM
        radii, m = np.cumsum(points.size, 1)[:, None, chain[:-1]], np.abs(points.order)[:, None, None]
        coupling = m * contrast * np.sqrt(depth + np.abs(eps * mu).max(1))[:, None, None]
        coupling = (
            coupling
            / np.sqrt(
                np.abs(
                    np.add(eps[:, chain[:-1]], eps[:, chain[1:]])
                    * np.add(mu[:, chain[:-1]], mu[:, chain[1:]])
                )
            )[:, None]
        )
        doubt = doubt + (1 + np.abs(limit)) * (1 + m + coupling * ~np.bool_(problem.scalar)) / (
            wavenumber * radii
        )
    if points.conductivity is not None:  # a sheet reflects TM waves entirely, and TE waves less and less
        s = np.abs(points.conductivity).sum(1)[:, None, None]
        share = 2 * points.k[:, None, None] * s / (wavenumber * total)
        is_te = (points.polarization == Family.TE)[:, None, None]
        doubt = doubt + np.where((s == 0) | (is_te & (share < 0.5)), share * (1 + np.abs(limit)), np.inf)
        least = np.where(alike & (s > 0), 0, least - share * (1 + np.abs(limit)))
    return _Reflections(limit, doubt, least)
