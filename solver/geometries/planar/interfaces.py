"""The field of a slab mode at each interface, for stacks of any depth and opacity.

u is E_y (TE) or H_y (TM), p is μ or ε_z, and v = (du/dx)/p. Both u and v are continuous, except across
a conducting sheet. They are kept at stations: each interface, or with sheets its two sides.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from modeatlas.solver.model.flags import Conductor, Family
from modeatlas.solver.modes.roots import Complex, Mask, Real, RootBatch


class Stack:
    """The layers as one polarization sees them."""

    def __init__(self, roots: RootBatch) -> None:
        self.roots = roots
        self.is_te = roots.points.polarization == Family.TE
        section, is_te, mu = roots.problem.section, self.is_te[:, None], roots.points.mu
        # Here a wall has a column too, like an open medium but with no field.
        self.is_open = np.equal(section.walls, Conductor.NONE)
        self.media = np.flatnonzero(np.pad(self.is_open, (roots.layers, 0), constant_values=True))
        self.p_all, self.p_normal = np.ones((2, len(roots), roots.layers + 2), complex)
        self.p_all[:, self.media] = np.where(is_te, mu, roots.eps if roots.eps_z is None else roots.eps_z)
        self.p_normal[:, self.media] = np.where(is_te, mu, roots.eps)
        self.p, self.p_outer = self.p_all[:, : roots.layers], self.p_all[:, roots.layers :]
        self.alpha = np.full((len(roots), 2), 1j)
        self.alpha[:, self.is_open] = roots.nonzero_alpha
        self.shorts: Mask = ~self.is_open & (np.equal(section.walls, Conductor.PEC) == is_te)  # u = 0 there
        self.per_interface = per = 1 + section.conducts
        self.tops, self.bottoms = np.s_[:, per - 1 : -1 : per], np.s_[:, per::per]  # stations of the layers
        self.thickness = roots.points.size
        self.kappa = 1j * np.sqrt(-roots.inner_squared)  # the root with Im κ ≥ 0
        # A thick layer is described by two waves that decay from its faces, a thin one by cos and sin.
        self.thick: Mask = np.abs(self.kappa * self.thickness) > 1
        self.wave_ratio = self.p / np.where(self.thick, 1j * self.kappa, 1)  # u/v of exp(iκx)

    def mirror_symmetric(self) -> Mask:
        inner = self.thickness, self.p, self.kappa
        outer = self.p_outer, self.alpha, self.shorts, self.is_open[None]
        sheets = () if self.roots.conductivity is None else (self.roots.conductivity,)
        return reduce(np.logical_and, ((array == array[:, ::-1]).all(1) for array in inner + outer + sheets))


class Shot(NamedTuple):
    """The solution that leaves through one side, as exp(log_size)·(u, v) at each station from the top."""

    u: Complex
    v: Complex
    log_size: Complex


def across_thin(u: Complex, v: Complex, kappa: Complex, p: Complex, step: Real) -> tuple[Complex, Complex]:
    """(u, v) a short `step` further up."""
    cos, sin_over_kappa = np.cos(kappa * step), step * np.sinc(kappa * step / np.pi)
    return cos * u + p * sin_over_kappa * v, cos * v - kappa**2 * sin_over_kappa / p * u


def shoot(stack: Stack, *, from_cover: bool) -> Shot:
    side, direction = (0, -1) if from_cover else (1, 1)
    layers, scale = stack.roots.layers, np.abs(stack.roots.k)
    per, sheets = stack.per_interface, stack.roots.conductivity
    last = per * (layers + 1) - 1
    shot = Shot(*np.zeros((3, len(scale), last + 1), complex))
    u: Complex
    u, v = stack.p_outer[:, side], -1j * direction * stack.alpha[:, side]
    if not stack.is_open[side]:
        u, v = (~stack.shorts[:, side]).astype(complex), stack.shorts[:, side].astype(complex)
    log_size = np.zeros(len(scale), complex)
    for passed in range(last + 1):
        station = passed if from_cover else last - passed
        size = np.abs(u) + np.abs(v) / scale
        u, v, log_size = u / size, v / size, log_size + np.log(size)
        shot.u[:, station], shot.v[:, station], shot.log_size[:, station] = u, v, log_size
        if passed == last:
            break
        if sheets is not None and passed % 2 == 0:
            current, k = 1j * direction * sheets[:, station // 2], stack.roots.k
            u, v = np.where(stack.is_te, [u, v - current * k * u], [u + current / k * v, v])
            continue
        layer = station // per - (not from_cover)
        kappa, thickness, thick = stack.kappa[:, layer], stack.thickness[:, layer], stack.thick[:, layer]
        ratio = direction * stack.wave_ratio[:, layer]
        fading, growing = (u + ratio * v) / 2, (u - ratio * v) / 2
        # An exact zero is rounding's luck, and would leave no field at all beyond an opaque layer.
        growing = np.where(growing == 0, 1e-17 * fading, growing)
        fading = fading * np.exp(2j * kappa * thickness)
        thin = ~thick
        short = across_thin(u[thin], v[thin], kappa[thin], stack.p[thin, layer], direction * thickness[thin])
        u, v = fading + growing, (fading - growing) / ratio
        u[thin], v[thin] = short
        log_size = log_size - thick * 1j * kappa * thickness
    return shot


def interface_fields(stack: Stack) -> tuple[Complex, Complex]:
    """(n, stations) u and v from the top down, the largest being about 1."""
    down, up = shoot(stack, from_cover=True), shoot(stack, from_cover=False)
    # A shot is exact for as long as the mode grows. The Wronskian of the two is the same everywhere, so
    # they agree best where the product of their sizes is largest: join them there.
    join = (down.log_size + up.log_size).real.argmax(1)[:, None]
    scale = np.abs(stack.roots.k)[:, None]
    halves = []
    for shot in (down, up):
        u, v, log_size = (np.take_along_axis(array, join, 1) for array in shot)
        if shot is down:
            by_u = np.abs(u) >= np.abs(v) / scale
        halves.append([shot.u, shot.v, shot.log_size - log_size - np.log(np.where(by_u, u, v / scale))])
    u, v, log_size = np.where(np.arange(down.u.shape[1]) <= join, *halves)
    size = np.exp(log_size - log_size.real.max(1, keepdims=True))
    u[:, [0, -1]] *= ~stack.shorts
    return _with_parity(stack, u * size, v * size)


def _with_parity(stack: Stack, u: Complex, v: Complex) -> tuple[Complex, Complex]:
    """In a symmetric stack, remove what rounding has mixed in of a mode's twin of the other parity."""
    if not (symmetric := stack.mirror_symmetric()).any():
        return u, v
    scale = np.abs(stack.roots.k)[:, None]
    even, odd = (
        (np.abs(u + sign * u[:, ::-1]) + np.abs(v - sign * v[:, ::-1]) / scale).max(1) for sign in (1, -1)
    )
    # Twins closer than rounding share one root, which says nothing of parity. They get one each.
    merged = np.minimum(even, odd) > 1e-3 * np.maximum(even, odd)
    odd_first = stack.p_all[:, stack.roots.layers // 2].real < 0  # as the plasmons of a metal film are
    is_even = np.where(merged, stack.roots.rank % 2 == odd_first, even > odd)
    sign = (np.where(is_even, 1, -1) * symmetric)[:, None]
    return u + sign * u[:, ::-1], v - sign * v[:, ::-1]
