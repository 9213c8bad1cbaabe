"""How a solution Z of Bessel's equation, with DZ = r·Z′, crosses one shell:

    Z₂ = a·Z₁ + b·DZ₁        DZ₂ = c·Z₁ + d·DZ₁

All four are entire in γ², and so are f = (a - d)/γ² and g = (c - ν²b)/γ², which a fiber's E_φ and H_φ need.
"""

import math
from typing import NamedTuple

from modeatlas.solver.numerics.arithmetic import exponential, modulus, scaled, square_root
from modeatlas.solver.numerics.bessel import Pair, inner_pair, outer_pair
from modeatlas.solver.numerics.dual import Dual, chain, constant, inverse, root, times
from modeatlas.solver.numerics.jit import kernel

_FAINT = 1e-7  # an imaginary part of the phase whose square is lost in rounding
_LEAST_SQUARE = 1e-100  # stands in for γ² = 0


class Transfer(NamedTuple):
    b: Dual
    d: Dual
    f: Dual
    g: Dual


class Scale(NamedTuple):
    """A common factor phase·exp(log + asymptote). The slopes of the rest lack only the asymptote's."""

    phase: complex
    log: complex
    asymptote: Dual
    kind: int  # which terms the asymptote has, as bits


class ShellWave(NamedTuple):
    """I or K at one radius. DZ = ±(ν·Z + γ²·neighbour), with + for I."""

    z: Dual
    neighbour: Dual
    scale: Scale


@kernel
def regular_wave(order: float, square: Dual, radius: float, rough: bool) -> ShellWave:
    """I_ν(γr) / γ^ν. If `rough`, its scale needs only a few digits."""
    pair = inner_pair(order, times(radius * radius, square), rough)
    return ShellWave(
        pair.lower, times(radius * radius, pair.upper), _scale_of(pair, order * math.log(radius))
    )


@kernel
def outgoing_wave(order: float, x: Dual, radius: float, half_turns: int, rough: bool) -> ShellWave:
    """x^ν·K_ν(xr)."""
    pair = outer_pair(max(order, 1.0), times(radius, x), half_turns, rough)
    scale = _scale_of(pair, -order * math.log(radius))
    if order == 0:
        return ShellWave(pair.lower, pair.upper * inverse(x * x), scale)
    return ShellWave(pair.upper, times(radius * radius, pair.lower), scale)


@kernel
def _scale_of(pair: Pair, log_power: float) -> Scale:
    size = modulus(pair.factor)
    log = pair.log_scale + (math.log(size) + log_power)
    return Scale(scaled(pair.factor, 1 / size), log, pair.asymptote, int(pair.asymptote.value != 0))


@kernel
def combined(first: Scale, second: Scale) -> Scale:
    kind = (31 * first.kind + second.kind) % (1 << 55)
    return Scale(first.phase * second.phase, first.log + second.log, first.asymptote + second.asymptote, kind)


@kernel
def bessel_transfer(order: float, square: Dual, start: float, end: float) -> tuple[Transfer, Scale]:
    """The transfer outward from radius `start` to `end`, with the growth taken out.

    An oscillating solution is made of complex waves, whose rounding would swamp a faint imaginary part.
    So near the negative axis the transfer is found on it, where it is real, and continued by its slope.
    """
    value = square.value if modulus(square.value) > _LEAST_SQUARE else complex(_LEAST_SQUARE)
    phase_rate = end * (end - start) / (1 + end * math.sqrt(modulus(value)))
    faint = value.real < 0 and abs(value.imag) * phase_rate < _FAINT
    (b, d, f, g), scale = _cross_products(order, complex(value.real) if faint else value, start, end)
    if faint:
        turn, rise = scale.phase * exponential(complex(0, scale.log.imag)), value.imag
        b, d = _continued(b, turn, rise), _continued(d, turn, rise)
        f, g = _continued(f, turn, rise), _continued(g, turn, rise)
        scale = Scale(1 + 0j, complex(scale.log.real), constant(0j), 0)
    asymptote = chain(scale.asymptote.value, scale.asymptote.slope, square)
    return Transfer(
        chain(b.value, b.slope, square),
        chain(d.value, d.slope, square),
        chain(f.value, f.slope, square),
        chain(g.value, g.slope, square),
    ), Scale(scale.phase, scale.log, asymptote, scale.kind)


@kernel
def _continued(entry: Dual, turn: complex, rise: float) -> Dual:
    slope = (entry.slope * turn).real
    return Dual(complex((entry.value * turn).real, rise * slope), complex(slope))


@kernel
def _cross_products(order: float, at: complex, start: float, end: float) -> tuple[Transfer, Scale]:
    """The transfer at γ² = `at`, with slopes in γ²: a growing part I₂·K₁, and a fading part K₂·I₁."""
    square = Dual(at, 1 + 0j)
    gamma = root(square)
    i_end, k_start = regular_wave(order, square, end, False), outgoing_wave(order, gamma, start, 0, False)
    growth = combined(i_end.scale, k_start.scale)
    b, d, f, g = _products(order, square, i_end, k_start)
    if _has_faded(order, at, start, end):
        return Transfer(b, d, f, g), growth
    i_start, k_end = regular_wave(order, square, start, False), outgoing_wave(order, gamma, end, 0, False)
    fading = combined(i_start.scale, k_end.scale)
    lag = fading.asymptote - growth.asymptote
    ratio = exponential(fading.log - growth.log + lag.value) * fading.phase * growth.phase.conjugate()
    echo = chain(ratio, ratio, lag)
    back = _products(order, square, i_start, k_end)
    # Those are the growing parts of the inward transfer, whose d is this one's a.
    a = back.d + square * back.f
    return Transfer(b - echo * back.b, d + echo * a, f - echo * back.f, g - echo * back.g), growth


@kernel
def _products(order: float, square: Dual, i: ShellWave, k: ShellWave) -> Transfer:
    both, raised, lowered = i.z * k.z, i.neighbour * k.z, i.z * k.neighbour
    g = times(order, raised + lowered) + square * i.neighbour * k.neighbour
    return Transfer(both, times(order, both) + square * raised, lowered - raised, g)


@kernel
def _has_faded(order: float, square: complex, start: float, end: float) -> bool:
    """Whether a round trip through the shell leaves less than rounding."""
    return square_root(square).real * (end - start) > 24 and modulus(square) * start * start > order * order
