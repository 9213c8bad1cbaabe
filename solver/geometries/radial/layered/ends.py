"""The columns with which each side starts: those of a core, of an open medium, or of a wall."""

from modeatlas.solver.engine.point import BETA, INNER, Medium, Point, decay, medium, wavenumber
from modeatlas.solver.geometries.radial.layered.columns import INSIDE, OUTSIDE, Column, set_entry, store
from modeatlas.solver.geometries.radial.layered.layers import (
    PEC,
    bessel_order,
    is_sphere,
    is_vector,
    last_layer,
)
from modeatlas.solver.geometries.radial.layered.shell import Scale, ShellWave, outgoing_wave, regular_wave
from modeatlas.solver.geometries.radial.one_core import half_turns_outside
from modeatlas.solver.model.flags import Family
from modeatlas.solver.numerics.arithmetic import squared
from modeatlas.solver.numerics.dual import Dual, constant, inverse, times
from modeatlas.solver.numerics.jit import inlined, kernel

_ON_LIGHT_LINE = 1e-100  # stands in for x = 0, where the outgoing waves have a limit


@inlined
def couplings(point: Point, row: int) -> tuple[Dual, Dual]:
    """The two factors of β² by which h drives e, and e drives h.

    In a β problem they are β² and 1, so that no root of β² is taken. The outside is then scaled the other
    way round, which keeps the product of an inner and an outer column as it is.
    """
    if point.eigenvalue != BETA:
        return constant(point.beta + 0j), constant(point.beta + 0j)
    beta_squared = times(point.k * point.k, Dual(point.plane.anchor + point.plane.offset, 1 + 0j))
    return (beta_squared, constant(1 + 0j)) if row == INSIDE else (constant(1 + 0j), beta_squared)


@inlined
def weights(point: Point, layer: Medium) -> tuple[Dual, Dual]:
    """k·ε and k·μ. The scalar wave of LP modes has no μ in its boundary conditions."""
    k = wavenumber(point)
    return k * layer.eps, k if point.polarization == Family.LP.value else k * layer.mu


@inlined
def open_wave(point: Point, x: Dual, rough: bool) -> ShellWave:
    return outgoing_wave(
        bessel_order(point), x, point.radii[last_layer(point)], half_turns_outside(point), rough
    )


@kernel
def start_inside(point: Point) -> Scale:
    """Set the inner columns, at the radius of the first layer."""
    if point.walls[0] != 0:
        return _start_on_wall(point, INSIDE, point.walls[0])
    core = medium(point, INNER)
    wave = regular_wave(bessel_order(point), core.square, point.radii[INNER], point.plane.rough)
    _start_with_wave(point, INSIDE, core, wave)
    return wave.scale


@kernel
def start_outside(point: Point) -> Scale:
    """Set the outer columns, beyond the last layer and its sheet."""
    if point.walls[1] != 0:
        return _start_on_wall(point, OUTSIDE, point.walls[1])
    around, x = medium(point, 0), decay(point, 0)
    on_light_line = x.value == 0
    x = constant(_ON_LIGHT_LINE + 0j) if on_light_line else x
    wave = open_wave(point, x, point.plane.rough)
    _start_with_wave(point, OUTSIDE, Medium(x * x, around.eps, around.mu, around.product), wave)
    if on_light_line and point.order <= 1 and is_vector(point):
        _start_with_unit_fields(point, OUTSIDE, 2, 3)  # K_0 is infinite: E_z and H_z vanish beside the others
    elif on_light_line and point.order == 0:
        _start_with_unit_fields(point, OUTSIDE, 0, 1)
    return wave.scale


@kernel
def _start_on_wall(point: Point, row: int, wall: int) -> Scale:
    _start_with_unit_fields(point, row, 2 if wall == PEC else 0, 1 if wall == PEC else 3)
    return Scale(1 + 0j, 0j, constant(0j), 0)


@kernel
def _start_with_unit_fields(point: Point, row: int, first: int, second: int) -> None:
    for part in range(4):
        set_entry(point, row, 0, part, constant(1 + 0j if part == first else 0j))
        set_entry(point, row, 1, part, constant(1 + 0j if part == second else 0j))


@kernel
def _start_with_wave(point: Point, row: int, layer: Medium, wave: ShellWave) -> None:
    order, sign, zero = bessel_order(point), 1.0 if row == INSIDE else -1.0, constant(0j)
    (k_eps, k_mu), z, square = weights(point, layer), wave.z, layer.square
    slope = times(sign, times(order, z) + square * wave.neighbour)
    if not is_vector(point):
        flux = zero - slope - times(0.5 if is_sphere(point) else 0.0, z)
        store(point, row, 0, Column(k_mu * z, zero, flux, zero))
        store(point, row, 1, Column(zero, k_eps * z, zero, flux))
        return
    if order == 0:
        # Outside, the neighbour has a pole at x = 0.
        along, around = (z, wave.neighbour) if row == INSIDE else (square * z, slope)
        store(point, row, 0, Column(along, zero, k_eps * around, zero))
        store(point, row, 1, Column(zero, along, zero, k_mu * around))
        return
    (up, down), light = couplings(point, row), k_eps * k_mu
    # The waves with only E_z and only H_z become one at γ = 0, so their determinant is divided by γ².
    if 4 * squared(square.value) >= squared(light.value):
        divisor = inverse(square)
        second = Column(zero, z, times(order, up * z) * divisor, k_mu * slope * divisor)
        divisor = constant(1 + 0j)
    else:
        # Near the light line, their difference over γ² is one circular wave.
        divisor, k_eps_signed = times(-sign, inverse(k_eps)), times(sign, k_eps)
        along_h, around_e = zero - k_eps_signed * z, times(order, z) - light * wave.neighbour
        second = Column(up * z, along_h, up * k_eps_signed * wave.neighbour, around_e)
    z, slope = z * divisor, slope * divisor
    store(point, row, 0, Column(square * z, zero, k_eps * slope, times(order, down * z)))
    store(point, row, 1, second)
