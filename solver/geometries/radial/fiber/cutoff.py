"""The limit of the fiber's dispersion relation on the cladding's light line."""

import numpy as np

from modeatlas.solver.modes.roots import Real, RootBatch
from modeatlas.solver.numerics.bessel_arrays import bessel_triples


def on_light_line(roots: RootBatch) -> Real:
    """A function of lossless parameters that changes sign wherever a mode of this order is cut off."""
    m = np.abs(roots.points.order)
    z = (roots.inner_squared[:, 0] * roots.points.size[:, 0] ** 2).real
    # J_(m+1)/u^(m+1) and J_m/u^m up to a positive factor: both are real functions of u².
    above, _, bessel = bessel_triples(m, np.sqrt(-z + 0j), 1.0, outgoing=False)[0].real.T
    (eps_core, eps_clad), (mu_core, mu_clad) = roots.eps.real.T, roots.points.mu.real.T
    outside = bessel / (2 * np.maximum(m - 1, 1))
    s, t = mu_core * above + mu_clad * outside, eps_core * above + eps_clad * outside
    he = m * (eps_core + eps_clad) * (mu_core + mu_clad) * bessel - z * (mu_clad * t + eps_clad * s)
    # For m < 2 the cladding's term diverges as log α, and only its coefficient counts.
    return bessel * np.select([m == 0, m == 1], [1, z], he)
