"""What the fields of fibers and spheres share: one core or many layers, walls and conducting sheets."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.geometries.radial import lommel
from modeatlas.solver.geometries.radial.matching import Chain, Shots, Solution, duals, product
from modeatlas.solver.geometries.radial.quadrature import Rule, radial_rule
from modeatlas.solver.geometries.radial.waves import (
    INNER_FACE,
    KINDS,
    OUTER_FACE,
    OUTGOING,
    REGULAR,
    STEPS,
    Waves,
)
from modeatlas.solver.model.flags import Conductor
from modeatlas.solver.modes.profile import Profile
from modeatlas.solver.modes.roots import Complex, Index, Mask, Real, RootBatch

_NODES_AT_ONCE = 20_000
ShellDuals = list[tuple[Complex, Complex]]  # `duals` of the shells, by face and kind


class RadialProfile(Profile):
    """E and H each have three parts, and each part is a multiple of one order of `Waves`."""

    solid_angle: ClassVar[float]  # what is left of an integral over the angles

    def __init__(self, roots: RootBatch, order: Real) -> None:
        super().__init__(roots)
        self.waves = waves = Waves(roots, order)
        self.k, self.beta = roots.k * waves.length, roots.beta * waves.length
        # For each kind, (n, media, d, E or H, wave) over the media that may hold it.
        self.media = slice(0, waves.layers), slice(1, None)
        self.solutions = [self._solutions(kind, self.media[kind]) for kind in KINDS]
        self._stations_a_face = 1 if roots.conductivity is None else 2
        shell_duals = [duals(*(self._columns(waves.shells, face, kind) for kind in KINDS)) for face in (0, 1)]
        found = self._match(self._chain(shell_duals))
        anchor = self._anchor(found.direction)
        phase = (np.abs(anchor) / anchor)[:, None]
        # (n, faces, 2d) the states just inside and just outside each interface
        states = np.moveaxis(found.states * phase, 0, 1)
        each = self._stations_a_face
        self.below, self.above = states[:, ::each], states[:, each - 1 :: each]

        inside, outside = (weights[:, None] * phase[:, None] for weights in (found.inside, found.outside))
        # Each wave of a shell is taken from the face where it is largest.
        regular = product(shell_duals[OUTER_FACE][REGULAR], self.below[:, 1:, :, None])[..., 0]
        outgoing = product(shell_duals[INNER_FACE][OUTGOING], self.above[:, :-1, :, None])[..., 0]
        outside = outside[:, : len(roots.problem.outer)]
        # (n, media, kind, E or H, wave)
        self.amplitudes = np.zeros((*waves.gamma.shape, 2, 2, 3), complex, "F")
        for kind, weights in zip(KINDS, ([inside, regular], [outgoing, outside]), strict=True):
            terms = np.concatenate(weights, 1)[..., None, None] * self.solutions[kind]
            self.amplitudes[:, self.media[kind], kind] = sum(np.moveaxis(terms, 2, 0))
        self.shrink = self._keep_in_range()

    @abstractmethod
    def _solutions(self, kind: int, media: slice) -> Complex:
        """(n, media, d, E or H, wave) amplitudes of the regular or outgoing solutions of some media."""

    @abstractmethod
    def _state(self, parts: Complex) -> Complex:
        """(n, ..., 2d) the state (see `matching`) of fields with these parts (n, ..., E or H, wave)."""

    def _match(self, chain: Chain) -> Solution:
        shots = Shots(chain, np.zeros(len(self.roots), np.intp))
        return shots.solution(shots.common_direction())

    def _anchor(self, direction: Complex) -> Complex:
        """An amplitude at the centre whose phase is taken out, so that signs are steady along a sweep."""
        return np.take_along_axis(direction, np.abs(direction).argmax(1)[:, None], 1)[:, 0]

    def _columns(self, media: slice, face: int, kind: int) -> Complex:
        """(n, media, 2d, d) the states of some media's solutions at one of their faces."""
        waves, first = self.waves.at_faces[:, media, face, kind, None, None], self.media[kind].start
        return self._state(
            self.solutions[kind][:, media.start - first : media.stop - first] * waves
        ).swapaxes(-1, -2)

    def _chain(self, shell_duals: ShellDuals) -> Chain:
        roots, layers = self.roots, self.waves.layers
        own = np.sqrt(np.abs(roots.eps / roots.points.mu)).T
        beyond = own[np.minimum(np.arange(layers) + 1, len(own) - 1)]
        admittance = np.nan_to_num(np.fmax(np.minimum(own[:layers], beyond), 1), posinf=1)
        inner_wall, outer_wall = roots.problem.section.walls
        return Chain(
            self._allowed(inner_wall, 0, OUTER_FACE, REGULAR),
            self._allowed(outer_wall, layers, INNER_FACE, OUTGOING),
            *self._steps(shell_duals, INNER_FACE, OUTER_FACE, REGULAR),
            *self._steps(shell_duals, OUTER_FACE, INNER_FACE, OUTGOING),
            np.repeat(admittance, self._stations_a_face, 0),
        )

    def _allowed(self, wall: Conductor, medium: int, face: int, kind: int) -> Complex:
        """(n, 2d, d) the states on a wall, or else those of the core or the surroundings."""
        if not wall:
            return self._columns(slice(medium, medium + 1), face, kind)[:, 0]
        d = self.solutions[kind].shape[2]
        return np.tile(np.eye(2 * d, d, -d if wall == Conductor.PEC else 0, complex), (len(self.roots), 1, 1))

    def _steps(self, shell_duals: ShellDuals, start: int, end: int, rising: int) -> tuple[Complex, Real]:
        """The transfers from face `start` to `end`, with the growth of the `rising` wave kept as its log."""
        waves, conductivity = self.waves, self.roots.conductivity
        gain = waves.log_at_faces[:, waves.shells, end] - waves.log_at_faces[:, waves.shells, start]
        factor = np.exp(gain - gain[..., rising, None])[..., None, None]
        first, second = (
            product(self._columns(waves.shells, end, kind), shell_duals[start][kind]) * factor[:, :, kind]
            for kind in KINDS
        )
        matrix, log_factor = np.moveaxis(first + second, 1, 0), gain[..., rising].T
        if conductivity is None:
            return matrix, log_factor
        # Outward across a sheet, g loses s·f.
        size = matrix.shape[-1]
        jump = (start - end) * conductivity.T[1:, :, None, None] * np.eye(size, k=-size // 2)
        return _interleave(np.eye(size) + jump, matrix), _interleave(np.zeros(jump.shape[:2]), log_factor)

    def _keep_in_range(self) -> Real:
        """Scale down modes near cutoff, where the integral of K_0² grows as 1/α² and would overflow."""
        waves = self.waves
        if not self.roots.problem.outer or self.roots.problem.eigenvalue == "eps":
            return np.ones(len(self.roots))
        uniform = np.abs(self.amplitudes[:, -1, OUTGOING]).max(1) * (waves.order[:, None] + STEPS == 0)
        extent = np.maximum(uniform.max(1) / np.abs(waves.gamma[:, -1]), 1)
        waves.log_scale += np.log(extent)[:, None, None]
        return 1 / extent

    def parts(self, rows: Index, medium: Index, rho: Real, only_electric: bool = False) -> Complex:
        """(p, E or H, wave) of the modes `rows`, each in its own medium and at its own radius."""
        return self.waves.superposed(self._by_mode[only_electric], rows, medium, rho)

    @cached_property
    def _by_mode(self) -> tuple[Complex, Complex]:
        """The amplitudes of both fields, and of E alone, as the compiled code reads them."""
        return self.amplitudes.copy("C"), self.amplitudes[:, :, :, :1].copy("C")

    def parts_at(self, rows: Index, radius: Real, only_electric: bool = False) -> Complex:
        return self.parts(
            rows, self.waves.medium_at(rows, radius), radius / self.waves.length[rows], only_electric
        )

    def sampled(self, chosen: Mask) -> Iterator[tuple[Rule, Complex]]:
        """Runs of a rule for the (n, media) `chosen`, each with its parts times the roots of its weights."""
        if not chosen.any():
            return
        rule = radial_rule(self.waves, chosen)
        for start in range(0, len(rule.rows), _NODES_AT_ONCE):
            run = rule.taken(slice(start, start + _NODES_AT_ONCE))
            yield run, self.parts(run.rows, run.medium, run.rho) * run.root_weight[:, None, None]

    @property
    def measure(self) -> Real:
        """(n,) turns ∫ ρ dρ of a product of parts into an integral over space."""
        return self.solid_angle * self.waves.length**self.dimensions

    def overlaps(self) -> Complex:
        """(n, media, E or H, E or H, wave) integrals over space of the product of two parts."""
        waves = self.waves
        result = np.zeros((*waves.gamma.shape, 2, 2, 3), complex, "F")
        for media, first, second, integral in lommel.products(waves):
            one = self.amplitudes[:, media, first] * integral[:, :, None]
            result[:, media] += one[:, :, :, None] * self.amplitudes[:, media, second, None]
        thin = np.zeros(waves.gamma.shape, bool)
        thin[:, waves.shells] = np.abs(waves.gamma[:, waves.shells]) * waves.thickness[:, 1:] < 1
        result[thin] = 0
        for rule, parts in self.sampled(thin):
            np.add.at(result, (rule.rows, rule.medium), parts[:, :, None] * parts[:, None])
        result *= self.measure[:, None, None, None, None]
        return result

    def surface(self) -> Complex | None:
        """(n, layers + 1) ∫ E†·E of the tangential field over each interface, the centre being the first."""
        if self.roots.conductivity is None:
            return None
        tangential = np.split(self.below, 2, -1)[0] * self.shrink[:, None, None]
        area = (self.measure / self.waves.length**2)[:, None] * self.waves.radii
        integrals: Complex = (tangential**2).sum(-1) * area
        return np.pad(integrals, ((0, 0), (1, 0)))


def _interleave(sheets: NDArray[Any], shells: NDArray[Any]) -> NDArray[Any]:
    result = np.empty((len(sheets) + len(shells), *shells.shape[1:]), shells.dtype)
    result[::2], result[1::2] = sheets, shells
    return result
