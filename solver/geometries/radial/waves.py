"""The radial waves of each medium, from which the fields of fibers and spheres are built.

Every field component is a sum of a regular and an outgoing wave (`bessel_triples`), of the order ν + 1,
ν - 1 or ν. Lengths are in units of the outermost radius, and γ² = β² - k²εμ.
"""

import numpy as np

from modeatlas.solver.modes.roots import Complex, Index, Real, RootBatch
from modeatlas.solver.numerics.bessel_arrays import bessel_triples, superposed

REGULAR, OUTGOING = KINDS = (0, 1)
INNER_FACE, OUTER_FACE = (0, 1)
STEPS = np.array([1, -1, 0])
# Stand in for the centre, and for a layer's γ on its light line. Both change less than rounding does.
CENTRE, _LEAST_DECAY = 1e-100, 1e-9


class Waves:
    """Each wave is scaled to about 1 where it is largest: a regular one at its medium's outer face."""

    def __init__(self, roots: RootBatch, order: Real) -> None:
        self.order, self.layers = order, roots.layers
        radii = np.cumsum(roots.points.size, 1)
        self.length = radii[:, -1]
        self.radii, self.thickness = radii, roots.points.size / self.length[:, None]
        self.gamma = _decay_constants(roots, self.length[:, None])  # (n, media)
        media = self.gamma.shape[1]
        edges = np.column_stack(
            [np.zeros(len(roots)), radii / self.length[:, None], np.full(len(roots), np.inf)]
        )
        self.faces = np.stack([edges[:, :media], edges[:, 1 : media + 1]], -1)  # (n, media, face)
        # (media, kind) which waves each medium holds: none in a wall, and only one in the core or outside.
        self.holds = np.stack([np.arange(media) < self.layers, np.arange(media) > 0], 1)
        self.holds[0, REGULAR] = not roots.problem.section.walls[0]
        self.shells = slice(1, self.layers)
        self.finite = np.broadcast_to(np.arange(media) < self.layers, self.gamma.shape)

        # (n, media, face, kind, wave) values at the faces, each with the log of its own factor.
        self.at_faces = np.zeros((len(roots), media, 2, 2, 3), complex, "F")
        self.log_at_faces = np.zeros((len(roots), media, 2, 2), order="F")
        for kind in KINDS:
            medium, face = self._faces_with(kind)
            self.at_faces[:, medium, face, kind], self.log_at_faces[:, medium, face, kind] = bessel_triples(
                order[:, None], self.gamma[:, medium], self.faces[:, medium, face], outgoing=bool(kind)
            )
        # (n, media, kind) the log of what each wave is divided by.
        largest = self.log_at_faces[:, :, [OUTER_FACE, INNER_FACE], KINDS]
        self.log_scale = np.ascontiguousarray(np.where(self.holds, largest, np.inf))

    def _faces_with(self, kind: int) -> tuple[Index, ...]:
        """The medium and the side of each face at which a wave of this kind is finite and not 0."""
        return np.nonzero(self.holds[:, kind, None] & self.holds[:, ::-1])

    def medium_at(self, rows: Index, radius: Real) -> Index:
        """An interface belongs to the medium within it, unless that is a wall."""
        # Summing the thicknesses may have rounded a radius down.
        limits = self.radii * (1 + 2 * np.finfo(float).eps * np.arange(self.layers))
        if not self.holds[0, REGULAR]:
            limits[:, 0] = np.nextafter(limits[:, 0], 0)
        medium = np.zeros(len(rows), np.intp)
        for bit in reversed(range(self.layers.bit_length())):
            trial = np.minimum(medium + (1 << bit), self.layers)
            medium = np.where(radius > limits[rows, trial - 1], trial, medium)
        return medium

    def superposed(self, amplitudes: Complex, rows: Index, medium: Index, rho: Real) -> Complex:
        """(p, fields, wave) sums with these (n, media, kind, fields, wave) amplitudes, at p places."""
        return superposed(
            self.order, self.gamma, self.log_scale, amplitudes, rows, medium, np.maximum(rho, CENTRE)
        )

    def derivatives(self, kind: int, media: slice) -> Complex:
        """(n, media, 2) d/dρ ∓ ν/ρ of the wave of order ν, as multiples of those of order ν ± 1."""
        square = self.gamma[:, media] ** 2
        one = np.ones_like(square)
        first, second = (square, one) if kind == REGULAR else (-one, -square)
        return np.stack([first, np.where(self.order[:, None] > 0, second, first)], -1)


def _decay_constants(roots: RootBatch, length: Real) -> Complex:
    inner = np.sqrt(-roots.inner_squared) * length
    least = _LEAST_DECAY * np.clip(np.abs(roots.k)[:, None] * length, CENTRE, 1)
    alpha = roots.nonzero_alpha * length
    outer = np.empty_like(alpha)
    # On the cut of K the sign of zero picks the side: arg α is 3π/2 for a β mode, and otherwise -π/2.
    on_cut = 0.0 if roots.problem.eigenvalue == "beta" else -0.0
    outer.real, outer.imag = alpha.imag, np.where(alpha.real == 0, on_cut, -alpha.real)
    return np.concatenate([np.where(np.abs(inner) < least, least, inner), outer], 1)
