"""Moments of f′/f round a cell, from values of f alone.

By the argument principle, ∮ wᵏ dlog f / 2πi = Σ mⱼ wⱼᵏ over the roots (m > 0) and poles (m < 0) inside. After
an integration by parts only log f is needed, so no finite difference limits the precision. Each side is cut
into panels until a polynomial follows log f on each to its rounding.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from modeatlas.solver.rootfinder.regions import Area, Complexes

MOMENTS = 14
SPLIT = 0.4813  # off the middle, where symmetric functions have their roots; cells and panels share it
EPSILON = float(np.finfo(float).eps)
MOST_NOISE = 1e-7  # relative, in f

_LEAST_LOG = np.log(np.finfo(float).tiny)  # below it, f loses digits
_NODES, _WEIGHTS = legendre.leggauss(24)
_STEPS = np.concatenate([[0], (1 + _NODES) / 2, [1]])  # the ends too, or a jump could hide between panels
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1))
_TO_ENDS = legendre.legvander([-1, 1], len(_NODES) - 1) @ _TO_SERIES
_SHORTEST = 1e-9  # of a side: a panel this short that is not smooth has a root, a pole or a jump on it
_MOST_PANELS, _MOST_ROUGH = 40_000, 40  # on a side: in all, and kept only for being short


class Cell(NamedTuple):
    """The part of an area between two corners of the square that `Area._chart` maps onto it."""

    area: Area
    low: complex = -1 - 1j
    high: complex = 1 + 1j

    def halves(self, share: float) -> tuple["Cell", "Cell"]:
        """Cut across its longer direction."""
        low, high = self.low, self.high
        span = high - low
        ends = (low + high) / 2 + np.array([-span.real, span.real, -1j * span.imag, 1j * span.imag]) / 2
        left, right, bottom, top = self.area._chart(ends, 0j)[0]
        cut = _between(low, high, share)
        if abs(right - left) >= abs(top - bottom):
            return self._replace(high=complex(cut.real, high.imag)), self._replace(
                low=complex(cut.real, low.imag)
            )
        return self._replace(high=complex(high.real, cut.imag)), self._replace(
            low=complex(low.real, cut.imag)
        )


@dataclass(frozen=True)
class CellEdge:
    """What a cell's edge tells of its inside, in w = (z - centre)/radius."""

    centre: complex
    radius: float
    moments: Complexes
    noise: float  # in any one moment
    edge: Complexes  # the places that were sampled, anticlockwise
    spans: Complexes  # their weights in an integral over dz
    logs: Complexes  # log f there, with a continuous phase


class Obstacle(Exception):
    """log f is not smooth at a place on the edge."""

    def __init__(self, place: complex) -> None:
        self.place = complex(place)


class _Panel(NamedTuple):
    places: Complexes
    spans: Complexes  # the quadrature's weight times dz
    logs: Complexes  # with a continuous phase
    misfit: float  # of the polynomial
    rounding: float  # what the rounding of z and of the logarithm alone would leave


class Outliner:
    """Keeps its panels, which neighbouring cells and a cell's halves share."""

    def __init__(self, logs: Callable[[Complexes], Complexes], most_noise: float = MOST_NOISE) -> None:
        self._logs, self._most_noise = logs, most_noise
        self._panels: dict[tuple[tuple[complex, complex], type, complex, complex], _Panel] = {}

    def outline(self, cell: Cell) -> CellEdge:
        area, low, high = cell
        right, left = complex(high.real, low.imag), complex(low.real, high.imag)
        panels = [*self._side(area, low, right), *self._side(area, right, high)]
        for panel in reversed([*self._side(area, low, left), *self._side(area, left, high)]):
            panels.append(_Panel(panel.places[::-1], -panel.spans[::-1], panel.logs[::-1], *panel[3:]))
        places, spans, logs, misfits, roundings = (np.array(column) for column in zip(*panels, strict=True))
        logs[1:] += (
            2j * np.pi * np.cumsum(np.round((logs[:-1, -1] - logs[1:, 0]).imag / (2 * np.pi)))[:, None]
        )
        winding = round((logs[-1, -1] - logs[0, 0]).imag / (2 * np.pi))
        centre = complex(area._chart(np.array((low + high) / 2), 0j)[0])
        radius = float(np.abs(places - centre).max())
        w, dw, varying = (places.ravel() - centre) / radius, spans / radius, logs - logs.mean()
        powers = np.arange(MOMENTS)
        moments = winding * w[0] ** powers
        integrals = (varying * dw).ravel() @ np.vander(w, MOMENTS - 1, increasing=True)
        moments[1:] -= powers[1:] * integrals / (2j * np.pi)
        noise = np.abs(dw).sum(axis=1) @ (misfits + roundings) / (2 * np.pi)
        noise += EPSILON * _reach(area) / radius * (1 + np.abs(varying).max())
        return CellEdge(
            centre, radius, moments, MOMENTS * float(noise), places.ravel(), spans.ravel(), logs.ravel()
        )

    def _side(self, area: Area, start: complex, end: complex) -> list[_Panel]:
        done: list[_Panel] = []
        waiting, rough = [(start, end)], 0
        while waiting:
            piece = waiting.pop()
            panel, share = self._panel(area, *piece), abs(piece[1] - piece[0]) / abs(end - start)
            is_shortest = share < _SHORTEST or abs(panel.spans.sum()) < 100 * EPSILON * _reach(area)
            if panel.misfit <= min(1e-13 + 30 * panel.rounding, 1e-3):
                done.append(panel)
            elif panel.misfit < 1e-3 and panel.misfit * share < 1e-13 and rough < _MOST_ROUGH:
                done.append(panel)  # a side may pass through a branch point at which f is continuous
                rough += 1
            elif quarters := self._noisy_quarters(area, piece, panel.misfit):
                done += quarters
            elif is_shortest or len(done) > _MOST_PANELS:
                raise Obstacle(panel.places[len(_NODES) // 2])
            else:
                waiting += reversed(_halves(*piece))
        return done

    def _noisy_quarters(self, area: Area, piece: tuple[complex, complex], misfit: float) -> list[_Panel]:
        """The panel's quarters, if its misfit is the noise of f: a weak singularity would spare some."""
        if misfit > self._most_noise:
            return []
        pieces = [piece]
        for _ in range(2):
            pieces = [half for whole in pieces for half in _halves(*whole)]
            if not all(misfit / 20 < self._panel(area, *part).misfit < 20 * misfit for part in pieces):
                return []
        return [self._panel(area, *part) for part in pieces]

    def _panel(self, area: Area, start: complex, end: complex) -> _Panel:
        if (key := (area._frame(), type(area), start, end)) not in self._panels:
            places, velocities = area._chart(start + (end - start) * _STEPS, end - start)
            logs = self._logs(places)
            if not (finite := np.isfinite(logs) & (logs.real > _LEAST_LOG)).all():
                raise Obstacle(places[np.argmin(finite)])
            logs = logs.real + 1j * np.unwrap(logs.imag)
            inner, ends = logs[1:-1] - logs[0], logs[[0, -1]] - logs[0]
            misfit = max(np.abs(_TO_SERIES[-3:] @ inner).max(), np.abs(_TO_ENDS @ inner - ends).max() / 4)
            slope = np.abs(np.diff(logs)).sum() / abs(places[-1] - places[0])
            rounding = EPSILON * (1 + np.abs(logs).max() + slope * _reach(area))
            spans = velocities * np.pad(_WEIGHTS / 2, 1)
            self._panels[key] = _Panel(places, spans, logs, float(misfit), float(rounding))
        return self._panels[key]


def _reach(area: Area) -> float:
    """Places in the area are rounded relative to this."""
    return sum(map(abs, area._frame()))


def _between(start: complex, end: complex, share: float) -> complex:
    return start + share * (end - start)


def _halves(start: complex, end: complex) -> list[tuple[complex, complex]]:
    cut = _between(start, end, SPLIT)
    return [(start, cut), (cut, end)]
