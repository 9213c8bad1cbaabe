"""How fast a β mode decays along the way that it goes."""

from typing import cast

import numpy as np

from modeatlas.solver.modes.profile import GuideProfile, profile_of
from modeatlas.solver.modes.roots import Mask, Real, RootBatch


def attenuation(roots: RootBatch) -> Real:
    """Nepers per length; negative for gain.

    A mode and its mirror image have ±β, and results hold the one with Re β ≥ 0, whichever way it goes.
    By Poynting's theorem 2·Im β times the power along z is the power absorbed or radiated per length.
    So without gain a mode decays in the direction of its power, and the answer is |Im β|. With gain the
    power must be worked out. An evanescent mode goes the way that it decays.
    """
    beta = roots.beta
    result = np.abs(beta.imag)
    if (rows := _has_gain(roots) & (result > 0) & (result < np.abs(beta.real))).any():
        travelling = roots[rows]
        power = cast(GuideProfile, profile_of(travelling)).power()
        backward = np.where(travelling.holds_mode, power, 0).sum(1) < 0
        result[rows] = np.where(backward, -1, 1) * travelling.beta.imag
    return result


def _has_gain(roots: RootBatch) -> Mask:
    points = roots.points
    losses = [constants.imag for constants in (points.eps, points.mu, points.eps_z) if constants is not None]
    if points.conductivity is not None:
        losses.append(points.conductivity.real)
    return np.asarray((np.hstack(losses) < 0).any(1))
