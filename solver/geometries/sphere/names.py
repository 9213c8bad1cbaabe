"""The angular order l and the radial order n, which counts the intensity maxima inside the sphere."""

import numpy as np

from modeatlas.solver.physics.bessel import bessel_phase
from modeatlas.solver.physics.roots import Roots
from modeatlas.solver.problem import Family

# x = n_core·k·a lies between the nth extremum and the nth zero of x·j_l: its phase is n - 1/2 to n.
_PHASE_MARGIN = 0.75
# Beyond this |Im x| no standing wave is left to count: such modes creep around the outside.
_MOST_DAMPING = 1.5


def names(roots: Roots) -> list[str]:
    degree, polarization = roots.points.order, roots.points.polarization
    x = np.sqrt(roots.inner_squared[:, 0]) * roots.points.size[:, 0]
    radial = np.floor(bessel_phase(degree + 0.5, x.real) + _PHASE_MARGIN).astype(int)
    standing = (x.real > degree + 0.5) & (np.abs(x.imag) < _MOST_DAMPING)
    p = np.where((polarization == Family.TE)[:, None], roots.points.mu, roots.eps).real
    surface = (p[:, 0] * p[:, 1] < 0) & ~standing
    if roots.problem.eigenvalue == "k":
        surface &= np.abs(roots.k.imag) < roots.k.real / 2
    found = [""] * len(roots)
    for row in np.flatnonzero(standing | surface):
        found[row] = (
            f"{Family(polarization[row]).name}(l={degree[row]},n={0 if surface[row] else radial[row]})"
        )
    return found
