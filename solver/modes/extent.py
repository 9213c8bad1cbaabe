"""How far a bound mode spreads."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from modeatlas.solver.modes.profile import GuideProfile, profile_of
from modeatlas.solver.modes.roots import Real, RootBatch

_NODES_AT_ONCE = 100_000


def power_fraction(roots: RootBatch, media: Sequence[int]) -> Real:
    """The share of the power along z that flows in these media."""
    power = cast(GuideProfile, profile_of(roots)).power()
    return power[:, media].sum(1) / power.sum(1)


def effective_area(roots: RootBatch) -> Real:
    """(∫|E|²)² / ∫|E|⁴ over the cross-section; infinite for a mode on a light line."""
    profile = cast(GuideProfile, profile_of(roots))
    rule = profile.quadrature()
    field = np.empty(len(rule.rows))
    for start in range(0, len(field), _NODES_AT_ONCE):
        part = slice(start, start + _NODES_AT_ONCE)
        field[part] = np.hypot.reduce(np.abs(profile.at(rule.rows[part], rule.position[part])[:, 0]), axis=1)
    # Normalised before squaring: near cutoff the field is tiny and the weights are huge.
    share = (field * rule.root_weight) ** 2
    total = np.bincount(rule.rows, share)[rule.rows]
    area = 1 / np.bincount(rule.rows, share / total * (field / np.sqrt(total)) ** 2)
    return np.where(roots.on_light_line.any(1), np.inf, area)
