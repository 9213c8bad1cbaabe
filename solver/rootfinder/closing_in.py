"""Sharpen a root or a pole on ever smaller circles, and see whether it really is a single one."""

from typing import NamedTuple

import numpy as np

from modeatlas.solver.rootfinder.cell_edge import EPSILON, MOST_NOISE
from modeatlas.solver.rootfinder.regions import Complexes
from modeatlas.solver.rootfinder.user_function import UserFunction

# Close to a point of order m, the noise of log f grows as 1/distance^|m|. If it grows this many times more,
# a root and a pole cancel there in part, and the rounding of f hides how far apart they are.
_EXCESS_NOISE = 15
_ALL_NOISE = 0.03  # in a term of log f; beyond it f has no digit left, and the noise grows no more
_WIDE_CIRCLES = (2e-2, 1e-3)  # from which that growth is measured, in units of the region's size


class RootOrPole(NamedTuple):
    place: complex
    order: int  # a root's multiplicity, or minus a pole's order
    error: float


class Closeup(NamedTuple):
    point: RootOrPole
    # 0, or if the point turned out to be several, the radius of the last circle that saw one.
    crowded: float = 0.0
    cancels: bool = False  # its noise is that of a root beside a pole


class _Circle(NamedTuple):
    radius: float
    terms: Complexes  # of the Laurent series of log f, up to the noise. That in w⁻ᵏ is -Σ m wⱼᵏ / k.
    has_other_order: bool  # f winds round it more or less often than the point explains
    noise: float  # in a term
    rounding: float  # the part of the noise that even an exact function would have

    def is_quiet(self) -> bool:
        return self.noise < 0.1 * MOST_NOISE + 10 * self.rounding

    def sees_several(self, order: int) -> bool:
        """Whether no one place of this order explains its terms."""
        shift, powers = -self.terms[0] / order, np.arange(1, len(self.terms) + 1)
        return bool(np.abs(self.terms + order * shift**powers / powers).max() > 30 * self.noise)


def close_in(function: UserFunction, point: RootOrPole, radius: float, least_radius: float) -> Closeup:
    order, last, blurred, circles = point.order, np.inf, False, []
    while radius > least_radius:
        circles.append(circle := _circle(function, point, radius))
        blurred = blurred or not circle.is_quiet()
        if blurred and not circle.noise < _ALL_NOISE:
            break
        if blurred:
            radius /= 10  # smaller circles cannot sharpen the point, but they show how the noise grows
            continue
        if circle.has_other_order or circle.sees_several(order):
            return Closeup(point, crowded=last)
        shift = -circle.terms[0] / order
        if (error := 3 * circle.noise * radius) < point.error or abs(shift) * radius > 3 * error:
            point = RootOrPole(point.place + radius * shift, order, error)
        # A ring of m roots looks like one until the circle is close, so it is approached with care.
        last, radius = radius, radius / (1000 if abs(order) == 1 else 10)
    if blurred and last == np.inf and _runs_among_points(function, point, circles[0].radius):
        return Closeup(point, crowded=last)
    return Closeup(point, cancels=blurred and _has_excess_noise(function, point, circles))


def _runs_among_points(function: UserFunction, point: RootOrPole, radius: float) -> bool:
    """Such a circle looks noisy too. But a wider one sees the points, and a far smaller one is quiet."""
    wider = _circle(function, point, min(100 * radius, _WIDE_CIRCLES[0] * function.size))
    if wider.has_other_order or not wider.sees_several(point.order):
        return False
    return _circle(function, point, radius / 1000).is_quiet()


def _has_excess_noise(function: UserFunction, point: RootOrPole, circles: list[_Circle]) -> bool:
    radii = [share * function.size for share in _WIDE_CIRCLES]
    wide = [_circle(function, point, radius) for radius in radii if radius > circles[0].radius]
    baselines = [circle for circle in wide + circles if not circle.has_other_order]
    return any(
        (inner.noise - 10 * inner.rounding) * (inner.radius / outer.radius) ** abs(point.order)
        > _EXCESS_NOISE * outer.noise
        for outer in baselines
        for inner in circles
        if inner.radius < outer.radius
    )


def _circle(function: UserFunction, point: RootOrPole, radius: float) -> _Circle:
    count = 24 + 8 * min(abs(point.order), 100)
    angles = 2 * np.pi * np.arange(count) / count
    places = point.place + radius * np.exp(1j * angles)
    logs = function.logs(places.astype(complex)) - 1j * point.order * angles
    phase = np.unwrap(np.append(logs.imag, logs.imag[0]))
    extra_turns = (phase[-1] - phase[0]) / (2 * np.pi)
    terms = np.fft.ifft(logs.real + 1j * (phase[:-1] - extra_turns * angles))[1 : count // 2 + 1]
    rounding = EPSILON * (np.abs(logs).max() + abs(point.order * point.place) / radius)
    noise = np.abs(terms[count // 3 :]).max() + rounding
    return _Circle(radius, terms[: count // 3], abs(extra_turns) > 0.5, noise, rounding)
