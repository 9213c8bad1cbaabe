"""The admittance of a stack, layer by layer. Its imaginary part is the power that leaks, to all digits."""

import math

from modeatlas.solver.engine.point import INNER, Point
from modeatlas.solver.geometries.planar.crossing import oscillation, round_trip
from modeatlas.solver.geometries.planar.strata import boundary_admittance, has_sheet, sheet_jumps, stratum
from modeatlas.solver.numerics.arithmetic import modulus, scaled, square_root
from modeatlas.solver.numerics.dual import Dual, constant, inverse, root, times
from modeatlas.solver.numerics.jit import kernel


@kernel
def match_at_peak(point: Point) -> None:
    """Set F to the sum of the admittances from above and from below, where the field is strongest.

    This form has poles, so it serves only to refine a root.
    """
    plane = point.plane
    plane.label = point.polarization
    admittance, amplitude = boundary_admittance(point, 0), 0.0
    for interface in range(point.layers + 1):
        admittance, growth = _past_sheet(point, interface, admittance)
        point.workspace[interface, 0], point.workspace[interface, 1] = admittance.value, admittance.slope
        point.log_amplitudes[interface] = amplitude = amplitude + growth
        if interface < point.layers:
            admittance, growth = _past_layer(point, INNER + interface, admittance)
            amplitude += growth
    admittance, amplitude, peak = boundary_admittance(point, 1), 0.0, -math.inf
    for interface in range(point.layers, -1, -1):
        if amplitude + point.log_amplitudes[interface] > peak:
            peak = amplitude + point.log_amplitudes[interface]
            plane.value = admittance.value + point.workspace[interface, 0]
            plane.slope = admittance.slope + point.workspace[interface, 1]
        if interface > 0:
            admittance, jump = _past_sheet(point, interface, admittance)
            admittance, growth = _past_layer(point, INNER + interface - 1, admittance)
            amplitude += jump + growth


@kernel
def admittance_around_unknown(point: Point, side: int) -> complex:
    """Of all that lies above (side 0) or below the layer whose ε is the eigenvalue."""
    admittance, interface = boundary_admittance(point, side), side * point.layers
    while True:
        admittance = _past_sheet(point, interface, constant(admittance.value))[0]
        if INNER + interface - side == point.unknown:
            return admittance.value
        admittance = _past_layer(point, INNER + interface - side, admittance)[0]
        interface += 1 - 2 * side


@kernel
def _past_sheet(point: Point, interface: int, admittance: Dual) -> tuple[Dual, float]:
    if not has_sheet(point, interface):
        return admittance, 0.0
    one = constant(1 + 0j)
    u_jump, v_jump = sheet_jumps(point, interface, one, admittance)
    return (admittance + v_jump) * inverse(one + u_jump), math.log(modulus(1 + u_jump.value))


@kernel
def _past_layer(point: Point, index: int, admittance: Dual) -> tuple[Dual, float]:
    """v/u on the far side of a layer, and the logarithm of the growth of |u| across it."""
    layer, thickness, one = stratum(point, index), point.size[index], constant(1 + 0j)
    gamma = square_root(layer.square.value)
    if gamma.real * thickness <= 1:
        cosh, sinh = oscillation(layer.square, gamma, thickness)
        u, v = cosh + layer.p * sinh * admittance, layer.square * sinh * inverse(layer.p) + cosh * admittance
        return v * inverse(u), math.log(modulus(u.value))
    exponent = root(layer.square)
    own = exponent * inverse(layer.p)
    growing = own + admittance
    if growing.value == 0:
        growing = Dual(scaled(own.value, 1e-17), growing.slope)  # all that rounding can have hidden
    reflected = (own - admittance) * inverse(growing) * round_trip(times(thickness, exponent))
    growth = modulus(growing.value * (1 + reflected.value)) / (2 * modulus(own.value))
    return own * (one - reflected) * inverse(one + reflected), gamma.real * thickness + math.log(growth)
