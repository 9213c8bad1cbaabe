"""Regions of the complex plane in which `find_roots` searches."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from modeatlas.solver.errors import InputError


@dataclass(frozen=True)
class Ellipse:
    """The inside of an ellipse about `center`, with half axes `rx` (real) and `ry` (imaginary)."""

    center: complex
    rx: float
    ry: float

    def __post_init__(self) -> None:
        if not cmath.isfinite(self.center) or not (0 < self.rx < math.inf and 0 < self.ry < math.inf):
            raise InputError(f"{self} needs a finite center and a positive size, as in Circle(0, 3)")

    def _edge(self, turn: float) -> tuple[complex, complex]:
        """The boundary at a fraction of the way round, and its derivative."""
        cos, sin = math.cos(2 * math.pi * turn), math.sin(2 * math.pi * turn)
        place, velocity = complex(self.rx * cos, self.ry * sin), complex(-self.rx * sin, self.ry * cos)
        return self.center + place, 2 * math.pi * velocity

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
    """The disc about `center`."""

    def __init__(self, center: complex, radius: float) -> None:
        super().__init__(center, radius, radius)

    @property
    def radius(self) -> float:
        return self.rx

    def __repr__(self) -> str:
        return f"Circle(center={self.center!r}, radius={self.radius!r})"


@dataclass(frozen=True)
class Rectangle:
    """The rectangle with lower left corner `lo` and upper right corner `hi`."""

    lo: complex
    hi: complex

    def __post_init__(self) -> None:
        span = self.hi - self.lo
        if not (cmath.isfinite(span) and span.real > 0 and span.imag > 0):
            raise InputError(
                f"{self} needs hi above and to the right of lo, as in Rectangle(-1 - 1j, 2 + 1j)"
            )

    def _edge(self, turn: float) -> tuple[complex, complex]:
        lo, hi = complex(self.lo), complex(self.hi)
        corners = (lo, complex(hi.real, lo.imag), hi, complex(lo.real, hi.imag), lo)
        side = min(int(4 * turn), 3)
        span = corners[side + 1] - corners[side]
        return corners[side] + (4 * turn - side) * span, 4 * span

    def _depth(self, z: Any) -> Any:
        below, above = z - self.lo, self.hi - z
        return np.minimum.reduce([below.real, below.imag, above.real, above.imag])

    def _grown(self, margin: float) -> "Rectangle":
        return Rectangle(self.lo - margin * (1 + 1j), self.hi + margin * (1 + 1j))

    def _frame(self) -> tuple[complex, complex]:
        return complex(self.lo + self.hi) / 2, complex(self.hi - self.lo) / 2


Region = Ellipse | Rectangle
