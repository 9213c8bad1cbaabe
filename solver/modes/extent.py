"""Where a mode is and how far it spreads. Each function gives NaN for a mode that has no such quantity."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from modeatlas.solver.modes.profile import GuideProfile, Quadrature, profile_of
from modeatlas.solver.modes.roots import Complex, Mask, Rates, Real, RootBatch

if TYPE_CHECKING:
    from modeatlas.solver.geometries.radial.fiber.cylinder import CylinderProfile

_NODES_AT_ONCE = 20_000
_POWERLESS = 1e-9  # a mode carries no power if this little is left of its flows forward and back


def confinement(roots: RootBatch, media: Sequence[int], slopes: Rates) -> Real:
    """The share of a mode that lies in these media, which are numbered as the columns of `Points.eps`.

    In a guide it is the share of the power along z. An open medium in which the mode does not decay has
    none, and is left out of the total. A mode that carries no power, as below the cutoff of a lossless
    pipe, has the real part of the share of its norm. At β = 0 the share is its limit.

    A sphere has the real part of the share of ∫ E†·d(kε)/dk·E. `slopes` are its materials' at real k.
    """
    chosen = list(media)
    if not roots.problem.geometry.propagates:
        sphere = profile_of(roots)
        electric = sphere.electric_energy(sphere.integrals(), {**roots.slopes, **slopes})
        return (electric[:, chosen].sum(1) / electric.sum(1)).real
    roots = roots.off_normal()
    profile = cast(GuideProfile, profile_of(roots))
    holds = roots.holds_mode & ~_radiates_into(roots)
    weight = np.where(holds, profile.power(), 0).astype(complex)
    powerless = np.abs(weight.sum(1)) <= _POWERLESS * np.abs(weight).sum(1)
    powerless |= np.abs(roots.beta.real) <= 1e-3 * _POWERLESS * np.abs(roots.beta.imag)
    if powerless.any():
        flux = profile_of(roots[powerless]).integrals().flux
        weight[powerless] = np.where(holds[powerless], flux, 0)
    share = (weight[:, chosen].sum(1) / weight.sum(1)).real
    return np.where(holds[:, chosen].all(1), share, np.nan)


def _radiates_into(roots: RootBatch) -> Mask:
    """(n, media) the transparent open media in which a k mode is a travelling wave.

    Above a laser's threshold that wave falls off outward, but only because it left when the mode was weaker.
    """
    travels = (np.abs(roots.alpha.real) > np.abs(roots.alpha.imag)) & (roots.problem.eigenvalue == "k")
    transparent = (roots.eps * roots.points.mu).imag <= 0
    return np.asarray(np.pad(travels, ((0, 0), (roots.layers, 0))) & transparent)


def effective_area(roots: RootBatch) -> Real:
    """(∫|E|²)² / ∫|E|⁴ over the cross-section of a guide; infinite for a mode on a light line."""
    return _if_decaying(_effective_area, roots)


def mode_field_diameter(roots: RootBatch) -> Real:
    """Petermann's second diameter of a fiber's mode; infinite for one on the light line."""
    return _if_decaying(lambda some: cast("CylinderProfile", profile_of(some)).mode_field_diameter(), roots)


def mode_volume(roots: RootBatch) -> Complex:
    """The complex volume of a sphere's k mode with m = l, at the peak of its electric energy."""
    from modeatlas.solver.geometries.radial.sphere.volume import volume

    return volume(roots)


def _if_decaying(compute: Callable[[RootBatch], Real], roots: RootBatch) -> Real:
    result = np.where(roots.decays, np.inf, np.nan)
    if (rows := roots.decays & ~roots.on_light_line.any(1)).any():
        result[rows] = compute(roots if rows.all() else roots[rows])
    return result


def _effective_area(roots: RootBatch) -> Real:
    profile = cast(GuideProfile, profile_of(roots))
    rule = profile.quadrature()
    share = np.empty(len(rule.rows))
    for start in range(0, len(share), _NODES_AT_ONCE):
        part = slice(start, start + _NODES_AT_ONCE)
        share[part] = profile.intensity(
            Quadrature(rule.rows[part], rule.position[part], rule.root_weight[part])
        )
    # Normalised before squaring: near cutoff the field is tiny and the weights are huge.
    share /= np.bincount(rule.rows, share, len(roots))[rule.rows]
    return 1 / np.bincount(rule.rows, (share / rule.root_weight) ** 2, len(roots))
