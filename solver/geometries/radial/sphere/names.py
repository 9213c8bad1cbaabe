"""The angular order l and the radial order n, which counts the intensity maxima inside the sphere."""

import numpy as np

from modeatlas.solver.model.flags import Family
from modeatlas.solver.modes.roots import Index, RootBatch
from modeatlas.solver.numerics.log_bessel import bessel_phase

# x = n_core·k·a lies between the nth extremum and the nth zero of x·j_l: its phase is n - 1/2 to n.
_PHASE_MARGIN = 0.75
# Beyond this |Im x| no standing wave is left to count: such modes creep around the outside.
# TM has one more such mode where the wave meets the surface at Brewster's angle.
_MOST_DAMPING_TE, _MOST_DAMPING_TM = 2.0, 1.1


def numbers(roots: RootBatch) -> Index:
    degree, polarization = roots.points.order, roots.points.polarization
    x = np.sqrt(roots.inner_squared[:, 0]) * roots.points.size[:, 0]
    radial = np.floor(bessel_phase(degree + 0.5, x.real) + _PHASE_MARGIN).astype(int)
    is_te, damping = polarization == Family.TE, np.abs(x.imag)
    core, background = (roots.eps * roots.points.mu).real.T
    reflected = np.where(
        is_te, damping < _MOST_DAMPING_TE, (damping < _MOST_DAMPING_TM) & (core > background)
    )
    standing = (x.real > degree + 0.5) & reflected
    p = np.where(is_te[:, None], roots.points.mu, roots.eps).real
    surface = (p[:, 0] * p[:, 1] < 0) & ~standing
    if roots.problem.eigenvalue == "k":
        surface &= np.abs(roots.k.imag) < roots.k.real / 2
    return np.select([surface, standing], [0, radial], -1)


def spell(polarization: str, degree: int, radial: int) -> str:
    return f"{polarization}(l={degree},n={radial})"
