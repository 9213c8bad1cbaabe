"""The slab's dispersion relation on the light line of the cover or the substrate."""

import numpy as np

from modeatlas.solver.geometries.planar.interfaces import Stack, shoot
from modeatlas.solver.modes.roots import Real, RootBatch


def on_light_line(roots: RootBatch) -> Real:
    """A function of lossless parameters that changes sign wherever a mode is cut off."""
    stack = Stack(roots)
    u, v, log_size = (array[:, -1] for array in shoot(stack, from_cover=True))
    mismatch = stack.p_outer[:, 1] * v + 1j * roots.alpha[:, 1] * u
    return (mismatch * np.exp(1j * log_size.imag)).real
