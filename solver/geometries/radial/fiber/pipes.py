"""The names that microwave engineers give the modes inside a conductor: TE11, TM01, and TEM in a coax.

The family is that of the stronger axial field, and the radial order is the number of its lobes.
Where a filling of several media mixes the families, they alternate as in an empty pipe: TE11, TM11, TE12.
"""

from typing import NamedTuple

import numpy as np

from modeatlas.solver.geometries.radial.fiber.fields import FiberProfile
from modeatlas.solver.geometries.radial.lobes import Samples, conductors
from modeatlas.solver.model.flags import Conductor, Family
from modeatlas.solver.modes.roots import Index, Mask, RootBatch

# A conductor is good if its index is this many times the filling's, and more than the radius in radians.
# In a wider pipe the modes mix into the HE and EH modes of a hollow fiber.
_GOOD = 30.0
_TUNNELLING = 3.0  # a mode that falls by e to this power before the wall is its dielectric's, not the pipe's
_WALL_MARGIN = 0.5


class PipeNames(NamedTuple):
    shielded: Mask  # whether the mode is one of a pipe
    family: Index  # `Family.NONE` for TEM
    radial: Index


def screens(roots: RootBatch) -> Mask:
    """(n, layers + 1) which of the layers and the surroundings are perfect or good conductors."""
    layers, walls = roots.layers, roots.problem.section.walls
    product = np.abs(roots.eps * roots.points.mu)
    filling = np.maximum(product[:, bool(walls[0]) : layers].min(1, keepdims=True), 1)
    radius = np.pad(roots.points.size.cumsum(1), ((0, 0), (1, 0)))[:, : product.shape[1]]
    k, beta = np.abs(roots.k)[:, None], np.abs(roots.beta)[:, None]
    good = np.abs(roots.eps) > filling * np.maximum(_GOOD**2, filling * (k * radius) ** 2)
    found = np.ones((len(roots), layers + 1), bool)
    found[:, : product.shape[1]] = conductors(roots) & good & (k**2 * product > (10 * beta) ** 2)
    found[:, 0] |= bool(walls[0])
    return found


def pipe_names(roots: RootBatch) -> PipeNames:
    profile, screen, modes = FiberProfile(roots), screens(roots), np.arange(len(roots))
    samples = Samples(profile)
    gap, shielded = _gap(profile, samples, screen)
    kappa = np.sqrt(roots.inner_squared)
    standing = gap & (kappa.real > np.abs(kappa.imag))
    beyond = gap & (standing[:, ::-1].cumsum(1)[:, ::-1] == 0)
    shielded &= (np.abs(kappa.imag) * roots.points.size * beyond).sum(1) < _TUNNELLING

    at, hybrid = (samples.rows, samples.medium), roots.points.order != 0
    electric, magnetic = (
        samples.total(np.abs(constant[at] * samples.parts[:, field, 2] ** 2), gap)
        for field, constant in enumerate((roots.eps, roots.points.mu))
    )
    is_te = np.where(hybrid, magnetic > electric, roots.family == Family.TE)
    # For m = 0 it is E_φ or H_φ that is counted, since a TEM mode has no axial field.
    field, part = np.where(hybrid, is_te, ~is_te).astype(int), np.where(hybrid, 2, 0)
    values = samples.parts[np.arange(len(samples.rows)), field[samples.rows], part[samples.rows]]
    radial = samples.lobes(values, gap, (_WALL_MARGIN, _WALL_MARGIN))

    first, last = gap.argmax(1), roots.layers - gap[:, ::-1].argmax(1)
    walls = np.array(roots.problem.section.walls) == Conductor.PMC
    inner, outer = walls[0] & (first == 1), walls[1] & (last == roots.layers)
    coaxial = ~hybrid & (first > 0) & screen[modes, first - 1] & (inner == is_te) & (outer == is_te)
    radial -= coaxial
    # One gap that reaches the surroundings, between walls of one kind.
    plain = (last == roots.layers) & np.where(first > 0, inner == outer, True) & (roots.beta != 0)
    mixed = np.flatnonzero(shielded & hybrid & plain & _is_loaded(roots, gap))
    if mixed.size:
        from modeatlas.solver.geometries.radial.fiber.ranks import places_in_a_pipe

        place = places_in_a_pipe(roots[mixed])
        mixed, place = mixed[place >= 0], place[place >= 0]
        is_te[mixed], radial[mixed] = place % 2 == outer[mixed], place // 2 + 1
    family = np.select([radial == 0, is_te], [Family.NONE, Family.TE], Family.TM)
    return PipeNames(shielded, family, radial)


def _is_loaded(roots: RootBatch, gap: Mask) -> Mask:
    """Whether the gap holds dielectrics of more than one index, and no metal."""
    index_squared = (roots.eps * roots.points.mu)[:, : roots.layers]
    differs = index_squared != np.take_along_axis(index_squared, gap.argmax(1)[:, None], 1)
    return np.asarray((gap & differs).any(1) & ~(gap & conductors(roots)[:, : roots.layers]).any(1))


def _gap(profile: FiberProfile, samples: Samples, screen: Mask) -> tuple[Mask, Mask]:
    """The (n, layers) between two screens in which the mode is strongest, and whether one surrounds them."""
    modes, strength = np.arange(len(screen)), np.zeros(screen.shape)
    np.fmax.at(strength, (samples.rows, samples.medium), np.abs(samples.parts).max((1, 2)))
    strength[:, -1] = np.abs(profile.above[:, -1]).max(1) * profile.shrink
    region = screen.cumsum(1)
    own = region[modes, np.where(screen, -1, strength).argmax(1)]
    gap = ((region == own[:, None]) & ~screen)[:, :-1]
    return gap, (own < region[:, -1]) & gap.any(1)
