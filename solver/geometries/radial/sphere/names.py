"""The angular order l and the radial order n, which counts the intensity maxima inside the sphere."""

import numpy as np

from modeatlas.solver.geometries.radial.lobes import Core, Samples, conductors, on_a_surface
from modeatlas.solver.geometries.radial.sphere.fields import SphereProfile
from modeatlas.solver.model.flags import Family
from modeatlas.solver.modes.roots import Index, Mask, RootBatch
from modeatlas.solver.numerics.bessel_phase import bessel_phase

# x = n_core·k·a lies between the nth extremum and the nth zero of x·j_l: its phase is n - 1/2 to n.
_PHASE_MARGIN = 0.75
_FIRST_LOBE = 0.3  # the phase, 1/4 at the turning point, from which a layer holds a standing wave
# Beyond this |Im x| no standing wave is left to count: such modes creep around the outside.
# TM has one more such mode where the wave meets the surface at Brewster's angle.
_MOST_DAMPING_TE, _MOST_DAMPING_TM = 2.0, 1.1


def identify(roots: RootBatch) -> tuple[Index, Index]:
    """The polarization and the radial order of each mode. A plasmon's is 0, and -1 means no name."""
    radial, alone = np.full(len(roots), -1), Core.of(roots).alone
    for rows, rule in ((alone, _of_one_core), (~alone, _of_layers)):
        if rows.any():
            radial[rows] = rule(roots[rows])
    return roots.points.polarization.astype(np.intp), radial


def spell(polarization: str, degree: int, radial: int) -> str:
    return f"{polarization}(l={degree},n={radial})"


def _of_one_core(roots: RootBatch) -> Index:
    degree, x = roots.points.order, Core.of(roots).size
    radial = np.floor(bessel_phase(degree + 0.5, x.real) + _PHASE_MARGIN).astype(int)
    is_te, damping = roots.points.polarization == Family.TE, np.abs(x.imag)
    core, background = (roots.eps * roots.points.mu).real[:, [0, -1]].T
    reflected = np.where(
        is_te, damping < _MOST_DAMPING_TE, (damping < _MOST_DAMPING_TM) & (core > background)
    )
    standing = (x.real > degree + 0.5) & reflected
    p = np.where(is_te[:, None], roots.points.mu, roots.eps).real
    surface = (p[:, 0] * p[:, -1] < 0) & ~standing & _rings(roots)
    return np.select([surface, standing], [0, radial], -1)


def _of_layers(roots: RootBatch) -> Index:
    is_te, size = roots.points.polarization == Family.TE, roots.points.size
    kappa, dielectric = np.sqrt(roots.inner_squared), ~conductors(roots)[:, : roots.layers]
    # Layers equal to the surroundings are no part of the sphere.
    differs = (roots.eps != roots.eps[:, -1:]) | (roots.points.mu != roots.points.mu[:, -1:])
    differs = differs[:, : roots.layers] | (not roots.problem.outer)
    differs[:, 0] |= bool(roots.problem.section.walls[0])
    if roots.conductivity is not None:
        differs |= roots.conductivity[:, 1:] != 0
    body = differs[:, ::-1].cumsum(1)[:, ::-1] > 0
    phase = bessel_phase(roots.points.order[:, None] + 0.5, kappa.real * size.cumsum(1))
    oscillates = body & dielectric & (phase > _FIRST_LOBE)

    samples = Samples(SphereProfile(roots))
    own = samples.parts[np.arange(len(samples.rows)), (~is_te[samples.rows]).astype(int), 2]
    # A node this near the surface belongs to the last lobe, as it does for one core.
    margin = np.pi * (1 - _PHASE_MARGIN)
    radial = samples.lobes(own, body & dielectric, (margin, margin))
    damping = (np.abs(kappa.imag) * size * (body & dielectric)).sum(1)
    standing = oscillates.any(1) & (damping < np.where(is_te, _MOST_DAMPING_TE, _MOST_DAMPING_TM))
    surface = on_a_surface(roots, oscillates) & _rings(roots) & (~is_te | (roots.points.mu.real < 0).any(1))
    return np.select([surface, standing | (not roots.problem.outer)], [0, radial], -1)


def _rings(roots: RootBatch) -> Mask:
    return np.abs(roots.k.imag) < roots.k.real / 2
