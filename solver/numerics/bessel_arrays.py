"""The compiled Bessel functions over arrays, in threes of neighbouring order that never overflow."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modeatlas.solver.numerics.arithmetic import scaled, taxicab
from modeatlas.solver.numerics.bessel import inner_pair, outer_pair
from modeatlas.solver.numerics.dual import constant
from modeatlas.solver.numerics.jit import entry_point, kernel

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
Index = NDArray[np.intp]

# Beyond this the square of an argument overflows.
_LARGEST_ARGUMENT = 1e150


def bessel_triples(
    order: ArrayLike, gamma: ArrayLike, rho: ArrayLike, *, outgoing: bool
) -> tuple[Complex, Real]:
    """Waves of the orders ν + 1, ν - 1 and ν at ρ > 0, as values (..., 3) and the log of a common factor.

    The regular waves R_ν = I_ν(γρ)/γ^ν are entire in γ². The outgoing ones S_ν = γ^ν·K_ν(γρ) are for
    |arg γ| ≤ π. ν is a whole or half number. Where ν - 1 is negative, R_1 stands for R_-1 = γ²·R_1, and
    S_(1-ν) for S_(ν-1) = γ^(2ν-2)·S_(1-ν), so that all stay finite as γ goes to 0.
    """
    shape = np.broadcast_shapes(np.shape(order), np.shape(gamma), np.shape(rho))
    flat = [
        np.array(np.broadcast_to(given, shape), dtype, order="C").ravel()
        for given, dtype in ((order, float), (gamma, complex), (rho, float))
    ]
    values, log_size = np.empty((*shape, 3), complex), np.empty(shape)
    _fill(*flat, outgoing, values.reshape(-1, 3), log_size.reshape(-1))
    return values, log_size


def superposed(
    order: Real, gamma: Complex, log_scale: Real, amplitudes: Complex, rows: Index, medium: Index, rho: Real
) -> Complex:
    """(p, fields, 3) the sum of both kinds of wave, each times amplitude·exp(-log_scale), at p places.

    `order` is (n,), `gamma` (n, media), `log_scale` (n, media, kind) and `amplitudes` (n, media, kind,
    fields, 3), with the regular kind first. An infinite `log_scale`, or a medium past the last, adds nothing.
    """
    result = np.zeros((len(rows), *amplitudes.shape[3:]), complex)
    arrays = (order, gamma, log_scale, amplitudes, rows, medium, rho)
    _add(*map(np.ascontiguousarray, arrays), result)
    return result


@entry_point
def _fill(order: Real, gamma: Complex, rho: Real, outgoing: bool, values: Complex, log_size: Real) -> None:
    for i in range(len(order)):
        values[i, 0], values[i, 1], values[i, 2], log_size[i] = _triple(order[i], gamma[i], rho[i], outgoing)


@entry_point
def _add(
    order: Real,
    gamma: Complex,
    log_scale: Real,
    amplitudes: Complex,
    rows: Index,
    medium: Index,
    rho: Real,
    result: Complex,
) -> None:
    for i in range(len(rows)):
        row, inside = rows[i], medium[i]
        for kind in range(2):
            if inside >= gamma.shape[1] or log_scale[row, inside, kind] == math.inf:
                continue
            above, below, here, log_size = _triple(order[row], gamma[row, inside], rho[i], kind == 1)
            size = math.exp(log_size - log_scale[row, inside, kind])
            for field in range(result.shape[1]):
                for wave, value in enumerate((above, below, here)):
                    result[i, field, wave] += amplitudes[row, inside, kind, field, wave] * scaled(value, size)


@kernel
def _triple(
    order: float, gamma: complex, rho: float, outgoing: bool
) -> tuple[complex, complex, complex, float]:
    x = scaled(gamma, rho)
    if not taxicab(x) < _LARGEST_ARGUMENT:
        return 0j, 0j, 0j, math.nan
    if not outgoing:
        pair = inner_pair(order, constant(x * x))
        here, above = pair.lower.value, scaled(pair.upper.value, rho)
        below = scaled(here, 2 * order / rho) + gamma * gamma * above if order > 0 else above
    else:
        pair = outer_pair(order if order >= 1 else order + 1, constant(x), 0)
        if order >= 1:
            here, below = pair.upper.value, scaled(pair.lower.value, rho)
            above = scaled(here, 2 * order / rho) + gamma * (x * pair.lower.value)
        else:
            here, above = pair.lower.value, scaled(pair.upper.value, 1 / rho)
            below = here if order > 0 else above
    log_factor = pair.log_scale + pair.asymptote.value
    size, factor = taxicab(above) + taxicab(below) + taxicab(here), taxicab(pair.factor)
    unit = scaled(pair.factor, 1 / (size * factor))
    if log_factor.imag != 0:
        unit *= complex(math.cos(log_factor.imag), math.sin(log_factor.imag))
    log_size = log_factor.real + math.log(size * factor) + (-order if outgoing else order) * math.log(rho)
    return above * unit, below * unit, here * unit, log_size
