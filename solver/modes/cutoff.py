"""Where along a path a guided mode stops being guided."""

from dataclasses import replace

import numpy as np

from modeatlas.solver.engine.relation import Places
from modeatlas.solver.geometries.protocol import light_line_of
from modeatlas.solver.modes.follow import Path, follow
from modeatlas.solver.modes.locations import roots_at, take
from modeatlas.solver.modes.roots import Index, Mask, Real, RootBatch

_RESOLUTION = 1e-15
_FIRST_REACH = 1e-8  # of the search for a sign change, which starts this far before the last root
_BISECTIONS = 56


def is_guided(roots: RootBatch) -> Mask:
    """Re β² is above 0 and above every outer light line."""
    return roots.bound & ((roots.beta**2).real > 0)


def cutoff_along(roots: RootBatch, path: Path) -> Real:
    """The t at which each guided root is cut off; infinite if it is guided to the end, NaN if it is lost."""
    everyone = np.arange(len(roots))
    # Refusing steps that leave the guided region bisects for its edge.
    places, t = follow(roots, path, shortest=_RESOLUTION, region=is_guided)
    last = roots_at(roots, path(everyone, t), places)
    closeness = np.abs(last.alpha / last.k[:, None]).min(1)
    on_cut = (np.abs(np.cos(2 * np.angle(last.nonzero_alpha))) < 1e-6).any(1)
    standing = np.abs((last.beta**2).real) < 1e-9 * np.abs(last.k) ** 2
    found = np.select([t == 1, on_cut | standing | ((closeness < 1e-6) & (t > 0))], [np.inf, t], np.nan)

    # Without loss the root ends in the branch point, some too slowly for any double to see them arrive
    # (HE1n, as 1/log α). The relation's limit there is an equation for t alone.
    lossless = ~(last.eps.imag.any(1) | last.points.mu.imag.any(1))
    rows = np.flatnonzero(lossless & (t < 1) & (places.anchor >= 0) & (closeness < 1e-2))
    if len(rows):
        found[rows] = _next_sign_change(roots[rows], path, rows, take(places, rows), t[rows])
    return found


def _next_sign_change(roots: RootBatch, path: Path, rows: Index, places: Places, start: Real) -> Real:
    condition = light_line_of(roots.problem).on_light_line
    light_line = replace(places, offset=np.zeros_like(places.offset))

    def is_positive(t: Real) -> Mask:
        return condition(roots_at(roots, path(rows, t), light_line)) > 0

    low = high = start - _FIRST_REACH
    guided_sign, searching, reach = is_positive(low), np.ones(len(rows), bool), _FIRST_REACH
    while (searching & (high < 1 + _FIRST_REACH)).any():
        low = np.where(searching, high, low)
        high = np.where(searching, np.minimum(start + reach, 1 + _FIRST_REACH), high)
        searching &= is_positive(high) == guided_sign
        reach *= 2
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        inside = is_positive(middle) == guided_sign
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return np.where(searching, np.inf, high)
