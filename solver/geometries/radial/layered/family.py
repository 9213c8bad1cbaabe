"""The family of a layered fiber's mode of order m ≥ 1: HE or EH, and TE or TM where those separate."""

import math

from modeatlas.solver.engine.point import BETA, INNER, Point, decay, medium
from modeatlas.solver.geometries.radial.layered.carry import layer_transfer
from modeatlas.solver.geometries.radial.layered.columns import INSIDE
from modeatlas.solver.geometries.radial.layered.ends import couplings, open_wave, weights
from modeatlas.solver.geometries.radial.layered.layers import PEC, first_medium, has_sheets, last_layer
from modeatlas.solver.geometries.radial.layered.peak import find_peak
from modeatlas.solver.geometries.radial.layered.shell import regular_wave
from modeatlas.solver.model.flags import Family
from modeatlas.solver.numerics.arithmetic import modulus, taxicab
from modeatlas.solver.numerics.jit import kernel


@kernel
def family_of_mode(point: Point) -> int:
    """The family of the mode beside which the search stands."""
    media = last_layer(point) + 1 - first_medium(point) + point.outer
    if media == 1 and not has_sheets(point):
        transverse_magnetic = _miss_at_wall(point, True) < _miss_at_wall(point, False)
        return Family.TM.value if transverse_magnetic else Family.TE.value
    peak = find_peak(point, True)
    if point.eigenvalue != BETA and point.beta == 0:
        return Family.TM.value if taxicab(peak.e) > taxicab(peak.h) else Family.TE.value
    return Family.HE.value if _is_he(point, peak.layer, peak.e, peak.h) else Family.EH.value


@kernel
def _is_he(point: Point, index: int, e: complex, h: complex) -> bool:
    """The one-core rule, which compares two circular factors, in terms of the fields at an interface."""
    following = index + 1 if index < last_layer(point) else 0 if point.outer > 0 else index
    inner, outer = (
        medium(point, index if index >= first_medium(point) else following),
        medium(point, following),
    )
    (inner_eps, inner_mu), (outer_eps, outer_mu) = weights(point, inner), weights(point, outer)
    up, down = couplings(point, INSIDE)
    e *= down.value
    if inner_mu.value == outer_mu.value:
        return (outer_mu.value * h * e.conjugate()).real >= 0
    first, second = outer.square.value, inner.square.value
    mean_mu = (inner_mu.value * first - outer_mu.value * second) * h
    mean_eps = (inner_eps.value * first - outer_eps.value * second) * e
    e, h = e * (first - second), h * (first - second) * up.value * down.value
    return modulus((e - mean_mu) * (h - mean_eps)) <= modulus((e + mean_mu) * (h + mean_eps))


@kernel
def _miss_at_wall(point: Point, electric: bool) -> float:
    """With one medium and only walls, how far E_z or H_z alone is from a mode, between 0 and 1."""
    m, radius, wall = float(point.order), point.radii[last_layer(point)], point.walls[1]
    square = medium(point, 0 if point.outer > 0 else last_layer(point)).square
    if point.outer > 0 or point.walls[0] == 0:
        if point.outer > 0:
            wave, wall = open_wave(point, decay(point, 0), False), point.walls[0]
        else:
            wave = regular_wave(m, square, radius, False)
        field, slope = wave.z.value, m * wave.z.value + square.value * wave.neighbour.value
    else:
        b, d, f, g = layer_transfer(point, INNER + 1, square)[0]
        field, slope = b.value, d.value
        if (point.walls[0] == PEC) != electric:
            field, slope = d.value + square.value * f.value, m * m * b.value + square.value * g.value
    weighed = modulus(field) * (m + radius * math.sqrt(modulus(square.value)))
    return (weighed if (wall == PEC) == electric else modulus(slope)) / (weighed + modulus(slope))
