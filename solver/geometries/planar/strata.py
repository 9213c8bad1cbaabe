"""A slab's media, boundaries and conducting sheets, as one polarization sees them.

u is E_y or H_y and v = u′/p, with p = μ (TE) or ε_z (TM). Their ratio v/u is called the admittance.
"""

from typing import NamedTuple

from modeatlas.solver.engine.point import (
    BETA,
    Point,
    conductivity,
    decay,
    medium,
    permittivity_along_z,
    wavenumber,
)
from modeatlas.solver.model.flags import Conductor, Family
from modeatlas.solver.numerics.dual import Dual, constant, inverse
from modeatlas.solver.numerics.jit import inlined, kernel
from modeatlas.solver.numerics.lanes.masks import spread

SHORT_CIRCUIT = 1e60  # stands in for the infinite admittance of a wall on which u = 0


class Stratum(NamedTuple):
    square: Dual  # γ²
    product: Dual  # εμ
    p: Dual
    divisor: Dual  # the relation has a pole where this vanishes


@kernel
def weighs_by_eps(point: Point) -> bool:
    # At β = 0 the polarizations are one problem, and the TE form lacks the false root ε = 0.
    return point.polarization == Family.TM.value and (point.eigenvalue == BETA or point.beta != 0)


@inlined
def stratum(point: Point, index: int) -> Stratum:
    own, by_eps = medium(point, index), weighs_by_eps(point)
    p = own.eps if by_eps else own.mu
    if not point.anisotropic or index == point.unknown:
        return Stratum(own.square, own.product, p, p)
    along = permittivity_along_z(point, index)
    return Stratum(own.square * along * inverse(own.eps), own.product, along if by_eps else p, p)


@kernel
def open_medium(point: Point, side: int) -> int:
    """The index of the cover (side 0) or of the substrate, which must be no wall."""
    return side * (point.outer - 1)


@kernel
def wall_admittance(point: Point, side: int) -> float:
    return SHORT_CIRCUIT if (point.walls[side] == Conductor.PEC.value) != weighs_by_eps(point) else 0.0


@kernel
def boundary_admittance(point: Point, side: int) -> Dual:
    """Of the field that leaves through the cover or the substrate, short of any sheet there."""
    if point.walls[side]:
        return constant(wall_admittance(point, side) + 0j)
    index = open_medium(point, side)
    return decay(point, index) * inverse(stratum(point, index).p)


@kernel
def has_sheet(point: Point, interface: int) -> bool:
    return point.conducts and (point.conductivity[interface] != 0 or point.drude[interface, 0] != 0)


@kernel
def sheet_jumps(point: Point, interface: int, u: Dual, v: Dual) -> tuple[Dual, Dual]:
    """What u and v gain across a conducting sheet, in either direction."""
    current, k = constant(1j) * conductivity(point, interface), wavenumber(point)
    nothing = spread(u.value, constant(0j))
    if weighs_by_eps(point):
        return current * inverse(k) * v, nothing
    return nothing, nothing - current * k * u
