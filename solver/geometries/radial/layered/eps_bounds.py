"""How far out the ε modes of one layer can lie (docs/derivations/layered-bounds.md).

Far out the layer's admittance rises as γ for one polarization and falls as 1/γ for the other, so it
matches neither of its sides, which do not depend on ε.
"""

import math

from modeatlas.solver.engine.point import INNER, Point, depth_of_half_plane, set_bounds
from modeatlas.solver.geometries.radial.layered.columns import FIXED_INSIDE, FIXED_OUTSIDE, minor
from modeatlas.solver.geometries.radial.layered.echoes import (
    FARTHEST,
    MOST_SLACK,
    RUNG,
    Limits,
    all_round_trips,
    curvature_slack,
    damped,
    fading,
    product,
)
from modeatlas.solver.geometries.radial.layered.layers import is_vector
from modeatlas.solver.model.flags import Family
from modeatlas.solver.numerics.arithmetic import modulus
from modeatlas.solver.numerics.jit import kernel

_E, _H, _Q, _P = range(4)


@kernel
def bound_eps_modes(point: Point) -> None:
    gamma = max(math.sqrt(depth_of_half_plane(point)), 4.0)
    while gamma < FARTHEST and not _echoes_fade(point, gamma):
        gamma *= RUNG
    gamma = gamma if gamma < FARTHEST else math.nan
    set_bounds(point, gamma, 0 * gamma)


@kernel
def _echoes_fade(point: Point, gamma: float) -> bool:
    index = point.unknown
    outer, inner = (
        _side_reflection(point, FIXED_OUTSIDE, gamma, point.radii[index]),
        Limits(0.0, 0.0, 0.0, 0.0),
    )
    if index > INNER:
        inner = _side_reflection(point, FIXED_INSIDE, gamma, point.radii[index - 1])
    trip = damped(product(outer, inner), fading(point, gamma, point.size[index]))
    return all_round_trips(trip).ee < math.inf


@kernel
def _side_reflection(point: Point, row: int, gamma: float, radius: float) -> Limits:
    """From the minors of one side's columns; NaN unless one term leads in their mismatch with the layer."""
    slack = curvature_slack(point, gamma, radius)
    slack += (1 + slack) * (point.beta / gamma) ** 2
    k_mu = point.k * (1.0 if point.polarization == Family.LP.value else modulus(point.mu[point.unknown]))
    rising, falling = gamma * radius / k_mu, k_mu * radius / gamma
    coupling = point.order * point.beta / (gamma * gamma) if is_vector(point) else 0.0
    axial, around = modulus(minor(point, row, _E, _H)), modulus(minor(point, row, _Q, _P))
    electric, magnetic = modulus(minor(point, row, _E, _P)), modulus(minor(point, row, _Q, _H))
    crossed = modulus(minor(point, row, _E, _Q))
    lead = rising * electric
    if electric == 0 and axial == 0:
        lead = around if around > 0 else falling * magnetic
    total = rising * electric + around + falling * magnetic + 2 * coupling * crossed
    total += axial * (rising * falling + coupling * coupling)
    most = (1 + slack) ** 2
    least = (1 - slack) * lead - most * (total - lead)
    weight = 2 * most / least if least > 0 and slack < MOST_SLACK else math.nan
    mixed = weight * (coupling * axial + crossed)
    return Limits(
        1 + weight * rising * (falling * axial + electric),
        mixed * falling,
        mixed * rising,
        1 + weight * falling * (rising * axial + magnetic),
    )
