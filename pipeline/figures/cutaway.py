"""The structure as a field plot sees it: where to sample, and where the interfaces lie."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from modeatlas.pipeline.figures.captions import with_unit
from modeatlas.solver.errors import refusal
from modeatlas.solver.geometries.protocol import profile_type
from modeatlas.solver.modes.profile import profile_of
from modeatlas.solver.modes.roots import Real, RootBatch

POSITIONS = ("x", "y", "z", "r", "theta", "phi")

_ANGLES = ("theta", "phi")
_PLANES = ("xy", "xz", "yz")
_DECAY_LENGTHS = 4
_MOST_RADIANS = 100  # a field that oscillates through more than this as it fades is shown as a wave
_WIDEST = 1000  # in radii; near its cutoff a fiber's mode fades only as a logarithm
_MARGIN = 0.08  # the least share of the view that a wall or an open medium takes
_SAMPLES_A_RADIAN = 3
_LINE_SAMPLES, _PLANE_SAMPLES = (600, 20_000), (260, 700)  # least and most


class Cutaway:
    """Profiles run along the first coordinate: down through a stack, or outwards from a centre."""

    def __init__(self, roots: RootBatch) -> None:
        self.roots, self._kind = roots, profile_type(roots.problem)
        self.components = self._kind.components
        self._depth = next(iter(self._kind.coordinates))
        self._planar = not roots.problem.geometry.radial
        depths = np.cumsum(np.pad(roots.points.size[0], (1, 0)))
        self._size = depths[-1]
        # Of each interface of the cross-section; that of a fiber's or sphere's first is the axis.
        self.faces = -depths if self._planar else depths

    @property
    def natural_m(self) -> int | None:
        """With m = l a sphere's mode lies on the equator, where the default line and plane cut it."""
        return int(self.roots.points.order[0]) if self._kind.dimensions == 3 else None

    def default_positions(self, plane: Any, fixed: Mapping[str, Any]) -> dict[str, Any]:
        """A line across the structure, or a plane through it, wide enough to show the tails."""
        tails, section = self._tails(), self.roots.problem.section
        margin = _MARGIN * (self._size + sum(tails.values()))
        first, last = (
            max(tails[side], 0.25 * self._size, margin) if side in tails else margin
            for side in section.geometry.sides
        )
        low, high = (-self._size - last, first) if self._planar else (0.0, self._size + last)
        if plane is None:
            return {self._depth: self._line(low, high)} | dict(fixed)
        names = "".join(sorted(str(plane).lower()))
        if names not in _PLANES:
            raise refusal("plane", plane, f"must be one of {', '.join(_PLANES)}")
        across = self._samples(low if self._planar else -high, high, _PLANE_SAMPLES)
        spans = dict.fromkeys(names, across)
        if "z" in names and self._kind.dimensions < 3:
            period = 2 * np.pi / abs(self.roots.beta[0] or self.roots.k[0])
            spans["z"] = np.linspace(0, 3 * period, _PLANE_SAMPLES[0])
        return spans | dict(fixed)

    def _tails(self) -> dict[str, float]:
        """How far to go into each open medium."""
        tails = {}
        for name, alpha in zip(self.roots.problem.outer, self.roots.alpha[0], strict=True):
            with np.errstate(divide="ignore"):
                fading = _DECAY_LENGTHS / np.abs(alpha.imag)
                # A wave that leaves is shown for a few periods, or until it has grown e-fold.
                wave = min(12 / np.abs(alpha), fading / _DECAY_LENGTHS, self._size or np.inf)
            if alpha.imag > 0 and fading * abs(alpha.real) < _MOST_RADIANS:
                tails[name] = fading if self._planar else self._radial_tail(fading)
            else:
                tails[name] = wave if np.isfinite(wave) else 1 / abs(self.roots.k[0])
        return tails

    def _radial_tail(self, fading: float) -> float:
        """Spreading makes a field fade sooner than its exponential alone does."""
        distances = min(fading, _WIDEST * self._size) * np.geomspace(1e-6, 1, 200)
        with np.errstate(all="ignore"):
            sizes = np.abs(profile_of(self.roots).along(self._size + distances[None]))[0].max((1, 2))
        faded = sizes < sizes[0] * np.exp(-_DECAY_LENGTHS)
        return float(distances[faded.argmax() if faded.any() else -1])

    def _line(self, low: float, high: float) -> Real:
        """Even the thinnest region has samples of its own. Those beside an interface keep jumps upright."""
        edges = np.unique([low, *self.faces, high])
        shares = np.linspace(1e-9, 1 - 1e-9, max(2, _LINE_SAMPLES[0] // len(edges)))
        own = edges[:-1, None] + np.diff(edges)[:, None] * shares
        inside = self._samples(self.faces.min(), self.faces.max(), _LINE_SAMPLES)[1:-1] if self._size else []
        return np.unique(np.concatenate([own.ravel(), inside, np.linspace(low, high, _LINE_SAMPLES[0])]))

    def _samples(self, low: float, high: float, limits: tuple[int, int]) -> Any:
        radians = np.sqrt(np.abs(self.roots.inner_squared[0]).max(initial=0)) * (high - low)
        return np.linspace(low, high, int(np.clip(_SAMPLES_A_RADIAN * radians, *limits)))

    def line(self, sampled: xr.Dataset) -> tuple[Any, str]:
        """The position that runs along the line, and its label."""
        names = self._varying(sampled)
        return sampled[names[0]].values, _label(sampled, names[0])

    def plane(self, sampled: xr.Dataset) -> tuple[list[Any], list[str], bool]:
        """Two coordinate arrays, their labels, and whether both are lengths of like extent."""
        names = self._varying(sampled)[:2]
        if len(names) < 2:
            raise refusal(names[0], "a 2-D array", "a plane needs a second position that varies too")
        if self._planar and names[0] == "x":  # layers lie flat
            names.reverse()
        grids = [_spread(sampled, name) for name in names]
        labels = [_label(sampled, name) for name in names]
        if names[0] == "r" and names[1] in _ANGLES:
            radius, angle = grids
            grids, letters = [radius * np.cos(angle), radius * np.sin(angle)], ["$x$", "$y$"]
            if names[1] == "theta":
                grids, letters = grids[::-1], [r"$r\,\sin\theta$", "$z$"]
            labels = [with_unit(letter, sampled["r"].attrs["units"]) for letter in letters]
        elif set(names) & set(_ANGLES):
            return grids[::-1], labels[::-1], False
        return grids, labels, bool(1 / 2.5 < np.ptp(grids[0]) / np.ptp(grids[1]) < 2.5)

    def depths(self, sampled: xr.Dataset) -> Any:
        """The coordinate of `faces` at each sample."""
        if self._depth in sampled.coords and self._depth in POSITIONS:
            return _spread(sampled, self._depth)
        zero = np.zeros(sampled["E"].shape[1:])
        given = (_spread(sampled, name) if name in sampled.coords else zero for name in "xyz")
        return self._kind.from_cartesian(*given)[self._depth]

    @staticmethod
    def _varying(sampled: xr.Dataset) -> list[str]:
        names = [name for name in ("r", *"xyz", *_ANGLES) if name in sampled.coords and sampled[name].ndim]
        return [name for name in names if np.ptp(sampled[name].values)] or names


def _spread(sampled: xr.Dataset, name: str) -> Any:
    return sampled[name].variable.set_dims({dim: sampled.sizes[dim] for dim in sampled["E"].dims[1:]}).values


def _label(sampled: xr.Dataset, name: str) -> str:
    return with_unit(rf"$\{name}$" if name in _ANGLES else f"${name}$", sampled[name].attrs["units"])
