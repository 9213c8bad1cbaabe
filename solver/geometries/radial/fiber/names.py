"""HE_mn, EH_mn, TE_0n, TM_0n and LP_ln. Under weak guidance l is m - 1 for HE modes and m + 1 for the others.

With one core, u = α_core·a lies between the nth zeros of J_(l-1) and J_l. That holds exactly under weak
guidance, and closely at any contrast. With layers, n counts the lobes of the field, as Sturm's theorem has
it for scalar modes. Guided hybrid modes are left to `ranks`, and modes in a conductor to `pipes`.
"""

import numpy as np

from modeatlas.solver.geometries.radial.fiber.fields import FiberProfile
from modeatlas.solver.geometries.radial.fiber.pipes import pipe_names, screens
from modeatlas.solver.geometries.radial.fiber.scalar_fields import ScalarProfile
from modeatlas.solver.geometries.radial.lobes import Core, Samples, conductors, on_a_surface
from modeatlas.solver.model.flags import Family
from modeatlas.solver.modes.roots import Complex, Index, Mask, Real, RootBatch
from modeatlas.solver.numerics.bessel_phase import bessel_phase

# The phase of J_l at u is between n - 1/2 and n, give or take what high contrast and loss add.
_PHASE_MARGIN = 0.62
# A hollow guide's mode has a name if it is this near to a zero of J_l: in phase, and in Im u.
_HOLLOW_PHASE, _HOLLOW_DAMPING = 0.25, 0.75
_OPAQUE = 3.0  # beyond this |Im u| a core holds no standing wave


def identify(roots: RootBatch) -> tuple[Index, Index]:
    """The family and the radial order of each mode. A plasmon's is 0, and -1 means no name."""
    return _identify(roots)[:2]


def scalar_orders(roots: RootBatch) -> tuple[Index, Index]:
    """l and n of the LP mode that each mode becomes under weak guidance; n is -1 where there is none."""
    family, radial, shielded = _identify(roots)
    m = np.abs(roots.points.order)
    exists = ~shielded & (radial > 0) & ((m == 0) | ~np.isin(family, (Family.TE, Family.TM)))
    return _scalar_order(family, m), np.where(exists, radial, -1)


def spell(family: str, m: int, radial: int) -> str:
    """A surface plasmon has radial order 0, which is left out unless that would turn HE11,0 into HE11."""
    if family == Family.NONE.name:
        return "TEM"
    return f"{family}{m},{radial}" if max(m, radial) > 9 else f"{family}{m}{radial or ''}"


def _identify(roots: RootBatch) -> tuple[Index, Index, Mask]:
    family, radial = roots.family.astype(np.intp), np.full(len(roots), -1)
    shielded = np.asarray(screens(roots)[:, 1:].any(1) & (not roots.problem.scalar))
    if shielded.any():
        rows = np.flatnonzero(shielded)
        shielded[rows], *named = pipe_names(roots[rows])
        family[shielded], radial[shielded] = (array[shielded[rows]] for array in named)
    alone = Core.of(roots).alone
    if (rows := np.flatnonzero(~shielded & alone)).size:
        radial[rows] = _of_one_core(roots[rows])
    if (rows := np.flatnonzero(~shielded & ~alone)).size:
        family[rows], radial[rows] = _of_layers(roots[rows])
    return family, radial, shielded


def _scalar_order(family: Index, m: Index) -> Index:
    return m + np.select([family == Family.LP, family == Family.HE], [0, -1], 1)


def _zero_near(u: Complex, order: Index) -> tuple[Index, Mask]:
    """The radial order that goes with u, and whether u is as near to that zero of J as in a hollow guide."""
    phase: Real = bessel_phase(order, u.real)
    radial = np.maximum(np.floor(phase + _PHASE_MARGIN), 1).astype(np.intp)
    return radial, (np.abs(phase - radial) < _HOLLOW_PHASE) & (np.abs(u.imag) < _HOLLOW_DAMPING)


def _of_one_core(roots: RootBatch) -> Index:
    u = Core.of(roots).size
    radial, near_a_zero = _zero_near(
        u, _scalar_order(roots.family.astype(np.intp), np.abs(roots.points.order))
    )
    core, clad = (roots.eps * roots.points.mu).real[:, [0, -1]].T
    ordinary = (roots.points.mu.real > 0).all(1) & (roots.eps.real[:, 0] > 0)
    hollow = ordinary & (core < clad) & near_a_zero & roots.travels
    surface = np.abs(u.imag) >= np.minimum(u.real, _OPAQUE)
    # On its core's light line, as an ε mode can be, a dielectric fiber's mode is still no plasmon.
    surface &= (conductors(roots) | (roots.points.mu.real < 0)).any(1) | (np.abs(u.imag) > _OPAQUE)
    return np.select([roots.decays & surface, roots.decays | hollow], [0, radial], -1)


def _of_layers(roots: RootBatch) -> tuple[Index, Index]:
    hybrid = (roots.points.order != 0) & (not roots.problem.scalar)
    family, radial = roots.family.astype(np.intp), np.full(len(roots), -1)
    surface = on_a_surface(roots, roots.inner_squared.real > 0)
    family[surface & hybrid], radial[surface & roots.decays] = Family.HE, 0
    guided = hybrid & ~surface & roots.bound & roots.travels & bool(roots.problem.outer)
    if guided.any():
        from modeatlas.solver.geometries.radial.fiber.ranks import ranked_names

        family[guided], radial[guided] = ranked_names(roots[guided])
    if (rest := ~surface & (radial < 0)).any():
        family[rest], radial[rest] = _by_lobes(roots[rest])
    return family, radial


def _by_lobes(roots: RootBatch) -> tuple[Index, Index]:
    """From the layers that hold the mode: all if it decays, else those within a barrier, or a hollow core."""
    scalar, m, core = roots.problem.scalar, np.abs(roots.points.order), Core.of(roots)
    samples = Samples(ScalarProfile(roots) if scalar else FiberProfile(roots))
    metal = conductors(roots)[:, : roots.layers]
    standing = (roots.inner_squared.real > 0) & ~metal
    barrier = ~standing & (standing.cumsum(1) > 0)
    enclosed = (barrier[:, ::-1].cumsum(1)[:, ::-1] > 0) | roots.decays[:, None]
    everywhere, intensity = np.ones_like(metal), (np.abs(samples.parts[:, 0]) ** 2).sum(1)
    half = samples.total(intensity, everywhere) / 2
    in_core = ~roots.decays & ~metal[:, 0] & (samples.total(intensity, core.layers) > half)
    held = np.where((in_core & ~enclosed.any(1))[:, None], core.layers, enclosed)

    family, part = roots.family.astype(np.intp), np.full(len(roots), 2 if scalar else 0)
    if not scalar:
        plus, minus = (samples.total(np.abs(samples.parts[:, :, i].prod(1)), held) for i in range(2))
        family = np.where(m > 0, np.where(plus > minus, Family.EH, Family.HE), family)
        part[family == Family.HE] = 1
    # Of the two fields, that one is counted which is continuous: E_φ of a TE mode, and otherwise H.
    field = (~np.isin(family, (Family.TE, Family.LP))).astype(int)
    values = samples.parts[np.arange(len(samples.rows)), field[samples.rows], part[samples.rows]]
    # The first TM mode of a wire is its surface wave, whatever the coating.
    lobes = samples.lobes(values, held) - ((family == Family.TM) & metal[:, 0])

    radial, near_a_zero = _zero_near(core.size, _scalar_order(family, m))
    damping = (np.abs(np.sqrt(roots.inner_squared).imag) * roots.points.size * (standing & held)).sum(1)
    tunnels = (samples.total(intensity, enclosed) > half) & (damping < _HOLLOW_DAMPING) & roots.travels
    hollow = in_core & near_a_zero & roots.travels
    return family, np.select([roots.decays, hollow, tunnels], [lobes, radial, lobes], -1)
