"""The complex volume of a sphere's quasinormal mode: V = norm / (2ε·E†·E), where the mode is strongest.

C. Sauvan, J. P. Hugonin, I. S. Maksymov and P. Lalanne, Phys. Rev. Lett. 110, 237401 (2013).
The mode is that with m = l, and the place is the peak of Re ε·|E|² in the layers or on their surface.
"""

import numpy as np
from scipy.special import gammaln

from modeatlas.solver.geometries.radial.quadrature import radial_rule
from modeatlas.solver.geometries.radial.sphere.fields import SphereProfile
from modeatlas.solver.modes.roots import Complex, Index, Real, RootBatch

_RIVAL = 0.5  # a sampled peak this far below the highest may still be the true one
_GOLDEN, _NARROWINGS = (np.sqrt(5) - 1) / 2, 40


def volume(roots: RootBatch) -> Complex:
    profile = SphereProfile(roots)
    rows, medium, low, high = _brackets(profile)
    for _ in range(_NARROWINGS):
        inner, outer = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        rises = _density(profile, rows, medium, inner) < _density(profile, rows, medium, outer)
        low, high = np.where(rises, inner, low), np.where(rises, high, outer)
    rho = (low + high) / 2
    ranked = np.lexsort((_density(profile, rows, medium, rho), rows))
    best = ranked[np.diff(rows[ranked], append=len(roots)) > 0]
    rows, medium = rows[best], medium[best]
    field, weights = _field(profile, rows, medium, rho[best])
    result = np.full(len(roots), complex(np.nan, np.nan))
    result[rows] = profile.norm()[rows] / (2 * roots.eps[rows, medium] * (weights * field**2).sum(1))
    return result


def _brackets(profile: SphereProfile) -> tuple[Index, Index, Real, Real]:
    """The mode, the medium and the limits in ρ of each peak that may be the highest."""
    waves = profile.waves
    rule = radial_rule(waves, waves.finite, fineness=2)
    mode, inside, side = np.nonzero(np.isfinite(waves.faces) & waves.holds.any(1, keepdims=True))
    rows, medium = np.append(rule.rows, mode), np.append(rule.medium, inside)
    rho = np.append(rule.rho, waves.faces[mode, inside, side])
    order = np.lexsort((rho, medium, rows))
    rows, medium, rho = rows[order], medium[order], rho[order]
    density = _density(profile, rows, medium, rho)
    highest = np.zeros(len(profile.roots))
    np.fmax.at(highest, rows, density)
    index, joined = np.arange(len(rows)), (np.diff(rows) == 0) & (np.diff(medium) == 0)
    before, after = index - np.append(False, joined), index + np.append(joined, False)
    peak = (density >= np.maximum(density[before], density[after])) & (density > _RIVAL * highest[rows])
    return rows[peak], medium[peak], rho[before[peak]], rho[after[peak]]


def _density(profile: SphereProfile, rows: Index, medium: Index, rho: Real) -> Real:
    field, weights = _field(profile, rows, medium, rho)
    return profile.roots.eps.real[rows, medium] * (weights * np.abs(field) ** 2).sum(1)


def _field(profile: SphereProfile, rows: Index, medium: Index, rho: Real) -> tuple[Complex, Real]:
    """(p, 3) the profile of E, and the squared moduli of its harmonics at the angle where |E| is greatest.

    That is the equator. For l = 1 it is the pole if the tangential field is the stronger.
    """
    field, degree = profile.harmonics(rows, medium, rho)[:, 0], profile.roots.points.order[rows]
    y_squared = np.exp(gammaln(degree + 1.5) - gammaln(degree + 1)) / (2 * np.pi**1.5)
    tangential = degree / (degree + 1)
    pole = (degree == 1) & (
        np.abs(field[:, 1]) ** 2 + np.abs(field[:, 2]) ** 2 > 2 * np.abs(field[:, 0]) ** 2
    )
    return field, y_squared[:, None] * np.where(
        pole[:, None], [0, 1, 1], np.stack([np.ones(len(rows)), tangential, tangential], 1)
    )
