"""Fits a sum of passive oscillators to a permittivity. Energies E are in units of the middle of the range.

    ε(E) = constant + Σ strength / (resonance² - E² - i·damping·E)

For given resonances and dampings, the best strengths ≥ 0 are a convex problem. So the fit starts from a wide
catalogue of oscillators, of which that problem keeps a few, and then moves and drops them one at a time.

They move on a lattice, and only for a clear gain. A continuous optimizer would end somewhere else in its
flat valley on each machine, and an atlas resumes only with the very same material.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from modeatlas.solver.materials.base import Complexes, Oscillators, Reals

# A pole stays this factor outside the range: modes gather at it, and the fit is least true near it.
CLEARANCE = 1.03

_RESONANCE_STEPS, _DAMPING_STEPS = 256, 64  # of the lattice, to a factor of 2
_ZERO = -(10**6)  # the place of a resonance or damping of 0
_STRIDES = (32, 16, 8, 4, 2, 1)
_CLEAR_GAIN = 1e-3
_WORTH_A_TERM = 0.02  # of the misfit
_NEGLIGIBLE = 1e-5  # misfit
_FEW = 30  # sites; a catalogue has more
_MOST_SWEEPS = 12
_LEAST_CONSTANT = 1.0


class Site(NamedTuple):
    """An oscillator's place on the lattice: the logarithms of its resonance and damping, in steps."""

    resonance: int
    damping: int

    def values(self) -> tuple[float, float]:
        return 2.0 ** (self.resonance / _RESONANCE_STEPS), 2.0 ** (self.damping / _DAMPING_STEPS)


def is_clear(resonance: float, damping: float, low: float, high: float, q_min: float) -> bool:
    """Whether the poles lie beside the range, or beneath all k in it whose Q is at least `q_min`."""
    real = max(resonance**2 - damping**2 / 4, 0) ** 0.5
    return not low / CLEARANCE < real < high * CLEARANCE or high * CLEARANCE <= q_min * damping


def fit_oscillators(
    energy: Reals, eps: Complexes, most: int, q_min: float, loss_scale: Reals | None = None
) -> Oscillators:
    """At most so many oscillators. `energy` rises. The misfit is of Re ε / |ε| and of Im ε / `loss_scale`."""
    problem = _Problem(energy, eps, q_min, loss_scale)
    sites = problem.in_use(problem.catalogue())
    while len(sites) > most:
        sites = problem.refined(problem.without_one(sites), _STRIDES[1:4] if len(sites) < 2 * most else ())
    sites = problem.refined(sites, _STRIDES)
    allowed = problem.misfit(sites) * (1 + _WORTH_A_TERM) + _NEGLIGIBLE
    while sites and problem.misfit(fewer := problem.refined(problem.without_one(sites), _STRIDES)) < allowed:
        sites = fewer
    constant, *strengths = problem.solve(sites)[0]
    terms = [(s, site.values()[0] ** 2, site.values()[1]) for s, site in zip(strengths, sites, strict=True)]
    return Oscillators(complex(_LEAST_CONSTANT + constant), np.array(terms).reshape(-1, 3))


class _Problem:
    def __init__(self, energy: Reals, eps: Complexes, q_min: float, loss_scale: Reals | None) -> None:
        self._energy, self._q_min = energy, q_min
        self._is_lossless = not (eps.imag > 0).any()
        size = np.maximum(abs(eps), 0.1)
        if loss_scale is None:  # the geometric mean of Im ε and |ε|, which suits a strong absorber
            loss_scale = np.sqrt(size * np.maximum(eps.imag, 1e-3 * size))
        self._scales = np.concatenate([size, loss_scale])
        self._target = self._weighted(eps - _LEAST_CONSTANT)
        self._constant = self._weighted(np.ones_like(eps))
        self._columns: dict[Site, Reals] = {}

    def _weighted(self, eps: Complexes | Reals) -> Reals:
        return np.concatenate([eps.real, eps.imag]) / self._scales / len(eps) ** 0.5

    def _allows(self, site: Site) -> bool:
        return is_clear(*site.values(), self._energy[0], self._energy[-1], self._q_min)

    def catalogue(self) -> list[Site]:
        """Sites from far below the range to far above it, closer together within and near it."""
        edge = int(np.log2(self._energy[-1] * CLEARANCE) * _RESONANCE_STEPS) + 1
        beyond = [edge + steps for steps in (0, 8, 16, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768)]
        within = range(-edge, edge, max(edge // 16, 4))
        resonances = [_ZERO, *(-place for place in beyond), *within, *beyond]
        widest = edge * _DAMPING_STEPS // _RESONANCE_STEPS
        dampings = range(-widest - 12 * _DAMPING_STEPS, widest + 5 * _DAMPING_STEPS, _DAMPING_STEPS // 2)
        sites = (
            Site(*pair) for pair in product(resonances, [_ZERO, *([] if self._is_lossless else dampings)])
        )
        return sorted(set(filter(self._allows, sites)))

    def solve(self, sites: list[Site]) -> tuple[Reals, float]:
        """The constant and the strengths, none negative, and the root mean square of the relative misfit."""
        from scipy.optimize import nnls  # slow to import, and few studies fit anything

        for site in sites:
            if site not in self._columns:
                resonance, damping = site.values()
                response = 1 / (resonance**2 - self._energy * (self._energy + 1j * damping))
                self._columns[site] = self._weighted(response)
        matrix = np.array([self._constant, *(self._columns[site] for site in sites)]).T
        norms = np.linalg.norm(matrix, axis=0)
        # A slight cost on strength keeps rounding from deciding between oscillators that look alike.
        # For a catalogue it is on their sum, which leaves few in use.
        cost = np.eye(len(norms)) if len(sites) <= _FEW else np.full((1, len(norms)), 10.0)
        target = np.concatenate([self._target, np.zeros(len(cost))])
        matrix = np.vstack([matrix / norms, _NEGLIGIBLE * cost])
        weights, misfit = nnls(matrix, target, maxiter=100 * len(norms) + 1000)
        return weights / norms, float(misfit)

    def misfit(self, sites: list[Site]) -> float:
        return self.solve(sites)[1]

    def in_use(self, sites: list[Site]) -> list[Site]:
        return [site for site, strength in zip(sites, self.solve(sites)[0][1:], strict=True) if strength > 0]

    def without_one(self, sites: list[Site]) -> list[Site]:
        return self._best([sites[:gone] + sites[gone + 1 :] for gone in range(len(sites))])

    def refined(self, sites: list[Site], strides: tuple[int, ...]) -> list[Site]:
        """Move each site to its best neighbour, in ever shorter strides."""
        for stride in strides:
            for _ in range(_MOST_SWEEPS):
                before = sites
                for index, site in enumerate(before):
                    moved = [
                        [*sites[:index], other, *sites[index + 1 :]] for other in self._near(site, stride)
                    ]
                    sites = self._best([sites, *moved])
                if sites == before:
                    break
        return self.in_use(sites)

    def _near(self, site: Site, stride: int) -> list[Site]:
        moves = ([place] if place == _ZERO else [place - stride, place, place + stride] for place in site)
        return [other for other in map(Site._make, product(*moves)) if other != site and self._allows(other)]

    def _best(self, choices: list[list[Site]]) -> list[Site]:
        """The first choice, unless a later one is clearly better, so that rounding decides nothing."""
        best, least = choices[0], self.misfit(choices[0])
        for choice in choices[1:]:
            if (misfit := self.misfit(choice)) < least * (1 - _CLEAR_GAIN) - _NEGLIGIBLE / 100:
                best, least = choice, misfit
        return best
