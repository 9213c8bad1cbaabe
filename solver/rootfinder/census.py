"""Where a function's poles are: the area is cut into cells until a few roots and poles explain each one.

A pole cancels a root in the count, but a pair at a distance δ still adds about δ to the higher moments, so
the cutting closes in on it. The places are the eigenvalues of a Hankel pencil (Prony's method). A symmetric
ring of pairs shows only in moments beyond those taken, so f is also compared with Cauchy's formula on a mesh.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.rootfinder.cell_edge import (
    MOMENTS,
    MOST_NOISE,
    SPLIT,
    Cell,
    CellEdge,
    Obstacle,
    Outliner,
)
from modeatlas.solver.rootfinder.closing_in import RootOrPole, close_in
from modeatlas.solver.rootfinder.regions import MARGINS, Area, Complexes, Rectangle
from modeatlas.solver.rootfinder.user_function import UserFunction
from modeatlas.solver.search.flags import MAX_MODES

_MOST_POINTS = 5  # in a cell: their places take 5 of its moments, and the others check them
_SAMPLES, _SAMPLES_PER_POINT = 300_000, 2_000  # the budget grows with what is found
_MOST_OBSTRUCTED = 9  # halvings of a cell whose edge cannot be followed, to find what lies beside a cut
_MESH = 32  # places across the area
_SMALLEST = 1e-12  # a cell's or a circle's radius, relative to its place and to the area


@dataclass
class Census:
    area: Area  # as searched: grown a little, if something lies on its edge
    points: list[RootOrPole] = field(default_factory=list)
    doubt: str = ""  # why these may not be all


def survey(function: UserFunction) -> Census:
    """The roots and poles of the function's region, each pole to the precision of f."""
    return _Surveyor(function, function.region).run()


def too_close(place: complex) -> str:
    return f"a root and a pole near {place:.6g} are too close to be told apart"


class _Surveyor:
    def __init__(self, function: UserFunction, area: Area) -> None:
        self._function, self._outliner = function, Outliner(function.logs)
        areas = (area._grown(margin * function.size) for margin in MARGINS)
        self._found = Census(next((grown for grown in areas if self._is_clear(Cell(grown))), area))
        self._waiting = deque([(Cell(self._found.area), 0)])  # each with the obstructed halvings behind it
        self._mesh = _mesh(area)
        self._mesh_logs = function.logs(self._mesh).real

    def run(self) -> Census:
        found, function = self._found, self._function
        budget = function.calls + _SAMPLES
        while self._waiting:
            cell, obstructed = self._waiting.popleft()
            try:
                outline = self._outliner.outline(cell)
            except Obstacle as obstacle:
                if obstructed < _MOST_OBSTRUCTED:
                    self._waiting += ((half, obstructed + 1) for half in self._halves(cell, retry=False))
                else:
                    self._doubt("jumps, is noisy or is not finite", obstacle.place)
                continue
            if (
                function.calls > budget + _SAMPLES_PER_POINT * len(found.points)
                or len(found.points) > MAX_MODES
            ):
                self._doubt("has more roots and poles than could be told apart", outline.centre)
                break
            if self._explain(outline):
                continue
            if outline.radius < self._least_radius(outline.centre):
                self._doubt("has neither a plain root nor a plain pole", outline.centre)
            else:
                self._waiting += ((half, obstructed) for half in self._halves(cell, retry=not obstructed))
        if not found.doubt and self._misses_a_pair():
            found.doubt = "a root and a pole are too close to be found through the rounding of the function"
        return found

    def _misses_a_pair(self) -> bool:
        """A close pair shifts the whole area's first moment, though noise may hide it from small cells."""
        if not self._is_clear(whole := Cell(self._found.area)):
            return False
        edge, points = self._outliner.outline(whole), self._found.points
        explained = sum(point.order * (point.place - edge.centre) for point in points)
        error = edge.noise * edge.radius + sum(abs(point.order) * point.error for point in points)
        return abs(edge.moments[1] * edge.radius - explained) > 3 * error

    def _doubt(self, fault: str, place: complex) -> None:
        self._found.doubt = self._found.doubt or (
            f"the function {fault} near {place:.6g}: a branch cut or an essential singularity is suspected"
        )

    def _least_radius(self, place: complex) -> float:
        return _SMALLEST * max(abs(place), self._function.size)

    def _is_clear(self, cell: Cell) -> bool:
        try:
            self._outliner.outline(cell)
        except Obstacle:
            return False
        return True

    def _halves(self, cell: Cell, *, retry: bool) -> tuple[Cell, Cell]:
        """With `retry`, a cut that meets a root or a pole is moved."""
        choices = (cell.halves(share) for share in ((SPLIT, 0.5629, 0.3947) if retry else ()))
        return next((pair for pair in choices if self._is_clear(pair[0])), None) or cell.halves(SPLIT)

    def _explain(self, outline: CellEdge) -> bool:
        """Account for all that is in a cell, if it is little enough."""
        if (fit := _fit(outline.moments, outline.noise)) is None:
            return False
        places, points, crowds = outline.centre + outline.radius * fit[0], [], []
        for i, (place, order) in enumerate(zip(places, fit[1], strict=True)):
            room = np.abs(np.concatenate([np.delete(places, i), outline.edge]) - place).min()
            guess = RootOrPole(complex(place), int(order), outline.noise * outline.radius)
            first_radius = min(0.03 * outline.radius, 0.1 * room)
            point, crowded, cancels = close_in(self._function, guess, first_radius, self._least_radius(place))
            if crowded == np.inf:
                return False
            if cancels:
                self._found.doubt = self._found.doubt or too_close(point.place)
            half = 0.7 * crowded * (1 + 1j)
            if crowded and self._is_clear(crowd := Cell(Rectangle(point.place - half, point.place + half))):
                crowds.append((crowd, 0))
            else:
                points.append(point)
        if not self._matches_mesh(outline, places, fit[1]):
            return False
        self._found.points += points
        self._waiting += crowds
        return True

    def _matches_mesh(self, outline: CellEdge, places: Complexes, orders: NDArray[np.int64]) -> bool:
        """With these points divided out, log f is analytic, and its values on the edge give those inside."""
        near = np.abs(self._mesh - outline.centre) < outline.radius
        # Rounding blurs f beside a multiple root or pole.
        near &= (np.abs(self._mesh[:, None] - places) > 0.03 * outline.radius * np.abs(orders)).all(axis=1)
        offsets = np.log(outline.edge[:, None] - places)
        rest = outline.logs - (offsets.real + 1j * np.unwrap(offsets.imag, axis=0)) @ orders
        for part in np.array_split(np.flatnonzero(near), 1 + near.sum() * len(rest) // 10**6):
            mesh = self._mesh[part, None]
            cauchy = outline.spans / (2j * np.pi * (outline.edge - mesh))
            winding = cauchy.sum(axis=1)  # dividing by it keeps the quadrature good close to the edge
            expected = (cauchy @ rest / winding).real + np.log(np.abs(mesh - places)) @ orders
            misses = np.abs(expected - self._mesh_logs[part])[np.abs(winding - 1) < 0.1]
            if not (misses < 10 * MOST_NOISE + 1000 * outline.noise).all():
                return False
        return True


def _mesh(area: Area) -> Complexes:
    """Even, but for more places about the middle and the origin, on which symmetric functions centre."""
    steps = (np.arange(_MESH) + SPLIT) * 2 / _MESH - 1
    middle, half = area._frame()
    spiral = abs(half) * (0.6 * np.exp(2j)) ** np.arange(5, 14)
    even = area._chart((steps[:, None] + 1j * steps).ravel(), 0j)[0]
    mesh = np.concatenate([even, middle + spiral, spiral])
    return mesh[area._depth(mesh) > 0]


def _fit(moments: Complexes, noise: float) -> tuple[Complexes, NDArray[np.int64]] | None:
    """The fewest places, with whole orders, whose power sums are these moments."""
    if np.abs(moments).max() <= min(noise, 0.01):
        return np.empty(0, complex), np.empty(0, np.int64)
    powers = np.arange(MOMENTS)[:, None]
    hankel = moments[powers[: MOMENTS // 2 + 1] + np.arange(MOMENTS // 2)]
    vectors, strengths, _ = np.linalg.svd(hankel)
    for count in range(1, _MOST_POINTS + 1):
        if strengths[count] > MOMENTS * noise:
            continue
        places = np.linalg.eigvals(np.linalg.lstsq(vectors[:-1, :count], vectors[1:, :count])[0])
        if np.abs(places).max() > 1.001:
            continue
        weights = np.linalg.lstsq(places**powers, moments)[0]
        orders = np.round(weights.real)
        if np.abs(weights - orders).max() > 0.1 or not orders.all():
            continue
        for _ in range(3):  # Gauss-Newton, now that the orders are known
            slopes = orders * powers[1:] * places ** powers[:-1]
            places = places + np.linalg.lstsq(slopes, (moments - places**powers @ orders)[1:])[0]
            places /= np.maximum(1, np.abs(places))
        if np.abs(moments - places**powers @ orders).max() <= min(noise, 0.01):
            return places.astype(complex), orders.astype(np.int64)
    return None
