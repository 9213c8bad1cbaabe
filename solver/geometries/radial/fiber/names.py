"""HE_mn, EH_mn, TE_0n and TM_0n, from the transverse wavenumber in the core.

A mode's u = α_core·a lies between the nth zeros of J_(l-1) and J_l, where l is m - 1 for HE modes and
m + 1 for the others. That holds exactly under weak guidance, and closely at any contrast.
"""

import numpy as np

from modeatlas.solver.model.flags import Family
from modeatlas.solver.modes.roots import Index, RootBatch
from modeatlas.solver.numerics.log_bessel import bessel_phase

# The phase of J_l at u is between n - 1/2 and n, give or take what high contrast and loss add.
_PHASE_MARGIN = 0.62
# A hollow guide's mode has a name if it is this near to a zero of J_l: in phase, and in Im u.
_HOLLOW_PHASE, _HOLLOW_DAMPING = 0.25, 0.75


def numbers(roots: RootBatch) -> Index:
    m = np.abs(roots.points.order)
    u = np.sqrt(roots.inner_squared[:, 0]) * roots.points.size[:, 0]
    phase = bessel_phase(np.where(roots.family == Family.HE, m - 1, m + 1), u.real)
    radial = np.maximum(np.floor(phase + _PHASE_MARGIN), 1).astype(int)

    core, clad = roots.eps.real.T
    oscillates = u.real > np.abs(u.imag)
    ordinary = (roots.points.mu.real > 0).all(1)
    guided = roots.bound & (core > 0) & (clad > 0) & oscillates
    core_index, clad_index = (roots.eps * roots.points.mu).real.T
    near_a_zero = (np.abs(phase - radial) < _HOLLOW_PHASE) & (np.abs(u.imag) < _HOLLOW_DAMPING)
    is_travelling = np.abs(roots.beta.real) > np.abs(roots.beta.imag)
    hollow = (core > 0) & (core_index < clad_index) & near_a_zero & is_travelling
    # Metal walls move u from those zeros towards the values of a perfect conductor, and blur the families.
    unmistakable = near_a_zero | (m == 0) | ((roots.family == Family.HE) & (phase < 1))
    hollow |= roots.bound & (core > 0) & (clad < 0) & oscillates & is_travelling & unmistakable
    plasmon = roots.bound & (core * clad < 0) & ~oscillates & is_travelling

    plasmon &= np.where(m == 0, roots.family == Family.TM, roots.family == Family.HE)
    return np.select([~ordinary, plasmon, guided | hollow], [-1, 0, radial], -1)


def spell(family: str, m: int, radial: int) -> str:
    """A surface plasmon has radial order 0, which is left out unless that would turn HE11,0 into HE11."""
    return f"{family}{m},{radial}" if max(m, radial) > 9 else f"{family}{m}{radial or ''}"
