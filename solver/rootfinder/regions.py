"""Regions of the complex plane in which `find_roots` searches."""

import cmath
import math
from dataclasses import dataclass
from numbers import Complex, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.errors import InputError

# A root or a pole on the edge stops the count, so the edge moves outward by these shares of the size.
MARGINS = (0, 1e-8, 1e-5, 1e-3)

Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class Ellipse:
    """An ellipse with its inside, as a region for `find_roots`.

    Parameters
    ----------
    center : complex
        Its middle.
    rx, ry : float
        Its half axes along the real and the imaginary direction.

    Examples
    --------
    >>> import numpy as np
    >>> import modeatlas as ma
    >>> ma.find_roots(np.sin, ma.Ellipse(5, rx=3, ry=1)).roots.real.round(4)
    array([3.1416, 6.2832])
    """

    center: complex
    rx: float
    ry: float

    def __post_init__(self) -> None:
        if (
            not (_are_finite(Complex, self.center) and _are_finite(Real, self.rx, self.ry))
            or min(self.rx, self.ry) <= 0
        ):
            raise InputError(f"{self} needs a finite center and a positive size, as in Circle(0, 3)")

    def _edge(self, turn: float) -> tuple[complex, complex]:
        """The boundary at a fraction of the way round, and its derivative."""
        cos, sin = math.cos(2 * math.pi * turn), math.sin(2 * math.pi * turn)
        place, velocity = complex(self.rx * cos, self.ry * sin), complex(-self.rx * sin, self.ry * cos)
        return self.center + place, 2 * math.pi * velocity

    def _chart(self, square: Complexes, direction: complex) -> tuple[Complexes, Complexes]:
        """A smooth map of the square ±1 ± i onto the region, and its derivative in a direction."""
        u, v, du, dv = square.real, square.imag, direction.real, direction.imag
        across, up = np.sqrt(1 - v * v / 2), np.sqrt(1 - u * u / 2)
        dx, dy = du * across - u * v * dv / (2 * across), dv * up - u * v * du / (2 * up)
        return self.center + (self.rx * u * across + 1j * self.ry * v * up), self.rx * dx + 1j * self.ry * dy

    def _depth(self, z: Any) -> Any:
        """At most the distance to the boundary; negative outside."""
        offset = z - self.center
        return (1 - np.hypot(offset.real / self.rx, offset.imag / self.ry)) * min(self.rx, self.ry)

    def _grown(self, margin: float) -> "Ellipse":
        return Ellipse(self.center, self.rx + margin, self.ry + margin)

    def _frame(self) -> tuple[complex, complex]:
        """The middle and the half sides of the bounding box."""
        return complex(self.center), complex(self.rx, self.ry)


class Circle(Ellipse):
    """A disc, as a region for `find_roots`.

    Parameters
    ----------
    center : complex
        Its middle.
    radius : float
        Above 0.

    Examples
    --------
    >>> import modeatlas as ma
    >>> ma.find_roots(lambda z: z**2 + 4, ma.Circle(1j, 2)).roots.imag.round(10)
    array([2.])
    """

    def __init__(self, center: complex, radius: float) -> None:
        super().__init__(center, radius, radius)

    @property
    def radius(self) -> float:
        return self.rx

    def __repr__(self) -> str:
        return f"Circle(center={self.center!r}, radius={self.radius!r})"


@dataclass(frozen=True)
class Rectangle:
    """A rectangle with its inside, as a region for `find_roots`.

    Parameters
    ----------
    lo, hi : complex
        Its lower left and upper right corners.

    Examples
    --------
    >>> import modeatlas as ma
    >>> ma.find_roots(lambda z: z**4 + 4, ma.Rectangle(0, 3 + 2j)).roots.round(10)
    array([1.+1.j])
    """

    lo: complex
    hi: complex

    def __post_init__(self) -> None:
        span = self.hi - self.lo if _are_finite(Complex, self.lo, self.hi) else 0
        if not (cmath.isfinite(span) and span.real > 0 and span.imag > 0):
            raise InputError(
                f"{self} needs hi above and to the right of lo, as in Rectangle(-1 - 1j, 2 + 1j). "
                "A part of the real axis is an Interval."
            )

    def _edge(self, turn: float) -> tuple[complex, complex]:
        lo, hi = complex(self.lo), complex(self.hi)
        corners = (lo, complex(hi.real, lo.imag), hi, complex(lo.real, hi.imag), lo)
        side = min(int(4 * turn), 3)
        span = corners[side + 1] - corners[side]
        return corners[side] + (4 * turn - side) * span, 4 * span

    def _chart(self, square: Complexes, direction: complex) -> tuple[Complexes, Complexes]:
        middle, half = self._frame()
        velocity = complex(half.real * direction.real, half.imag * direction.imag)
        return middle + (half.real * square.real + 1j * half.imag * square.imag), np.full(
            square.shape, velocity
        )

    def _depth(self, z: Any) -> Any:
        below, above = z - self.lo, self.hi - z
        return np.minimum.reduce([below.real, below.imag, above.real, above.imag])

    def _grown(self, margin: float) -> "Rectangle":
        return Rectangle(self.lo - margin * (1 + 1j), self.hi + margin * (1 + 1j))

    def _frame(self) -> tuple[complex, complex]:
        return complex(self.lo + self.hi) / 2, complex(self.hi - self.lo) / 2


@dataclass(frozen=True)
class Interval:
    """A part of the real axis, ends included, as a region for `find_roots`.

    The count needs a contour, so a thin strip about the interval is searched: the function must take complex
    numbers, and be analytic there. A root counts as real if it is off the axis by less than ten times its
    error, or 1e-12 of the interval's length. It is then returned with an imaginary part of exactly 0. Any
    other root, such as that of a slightly lossy mode, is left out: use a `Rectangle` for those.

    Parameters
    ----------
    a, b : float
        Its ends, with a < b.

    Examples
    --------
    >>> import modeatlas as ma
    >>> ma.find_roots(lambda x: (x - 1) * (x - 2 - 1e-6j), ma.Interval(0, 5)).roots.round(10)
    array([1.+0.j])
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        if not (_are_finite(Real, self.a, self.b) and 0 < self.b - self.a < math.inf):
            raise InputError(f"{self} needs real, finite ends with a below b, as in Interval(0, 3)")

    def _strips(self) -> list[Rectangle]:
        """The second is for a function with a pole or a cut close to the axis."""
        least = 1e-12 * max(abs(self.a), abs(self.b))
        heights = (max(share * (self.b - self.a), least) for share in (1e-3, 1e-7))
        return [Rectangle(complex(self.a, -height), complex(self.b, height)) for height in heights]

    def _is_real(self, z: Complexes, errors: NDArray[np.float64]) -> NDArray[np.bool_]:
        return np.abs(z.imag) <= np.maximum(10 * errors, 1e-12 * (self.b - self.a))


def _are_finite(kind: type, *values: Any) -> bool:
    """Whether each is a finite number of that kind, or an array that holds just one."""
    numbers = [value.item() if getattr(value, "ndim", None) == 0 else value for value in values]
    return all(isinstance(number, kind) and cmath.isfinite(complex(number)) for number in numbers)  # type: ignore[call-overload]


Area = Ellipse | Rectangle
Region = Area | Interval
