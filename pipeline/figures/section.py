"""The structure as a field plot sees it: where to sample, and where the interfaces lie."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from modeatlas.pipeline.figures.light_lines import crossings
from modeatlas.pipeline.figures.text import literal, with_unit
from modeatlas.solver.errors import refusal
from modeatlas.solver.geometries.protocol import profile_type
from modeatlas.solver.modes.roots import RootBatch

POSITIONS = ("x", "y", "z", "r", "theta", "phi")

_ANGLES = ("theta", "phi")
_PLANES = ("xy", "xz", "yz")
_DECAY_LENGTHS = 4
_SAMPLES_A_RADIAN = 3
_LINE_SAMPLES, _PLANE_SAMPLES = (600, 20_000), (260, 700)  # least and most


class Section:
    """Profiles run along the first coordinate: down through a stack, or outwards from a centre."""

    def __init__(self, roots: RootBatch, attrs: Mapping[Any, Any]) -> None:
        self._roots, self._kind = roots, profile_type(roots.problem)
        self.components = self._kind.components
        self._depth = next(iter(self._kind.coordinates))
        self._planar = self._kind.dimensions == 1
        sizes, inner, outer = roots.points.size[0], attrs["inner_media"].split(), roots.problem.outer
        self._size = sizes.sum()
        self._faces = -np.cumsum(np.pad(sizes, (1, 0))) if self._planar else np.cumsum(sizes)
        # In order of rising depth coordinate.
        self._media = [outer[-1], *inner[::-1], outer[0]] if self._planar else [*inner, *outer]

    @property
    def natural_m(self) -> int | None:
        """With m = l a sphere's mode lies on the equator, where the default line and plane cut it."""
        return int(self._roots.points.order[0]) if self._kind.dimensions == 3 else None

    def default_positions(self, plane: Any, fixed: Mapping[str, Any]) -> dict[str, Any]:
        """A line across the structure, or a plane through it, wide enough to show the tails."""
        alpha = self._roots.alpha[0]
        with np.errstate(divide="ignore"):
            decays = alpha.imag > np.abs(alpha.real)
            # A wave that leaves is shown for a few periods, or until it has grown e-fold.
            waves = np.minimum(np.minimum(12 / np.abs(alpha), 1 / np.abs(alpha.imag)), self._size)
            tails = np.where(decays, _DECAY_LENGTHS / np.abs(alpha.imag), waves)
        longest = (
            max(3 * self._size, _DECAY_LENGTHS * 2 * np.pi / abs(self._roots.k[0] or 1))
            if decays.all()
            else 2 * self._size
        )
        tails = np.clip(tails, 0.25 * self._size, longest)
        low, high = (-self._size - tails[-1], tails[0]) if self._planar else (0.0, self._size + tails[0])
        if plane is None:
            line = self._samples(low, high, _LINE_SAMPLES)
            # A point on either side of each interface keeps the jumps upright.
            sides = np.concatenate([self._faces + shift * self._size for shift in (-1e-9, 1e-9)])
            return {self._depth: np.union1d(line, sides)} | dict(fixed)
        names = "".join(sorted(str(plane).lower()))
        if names not in _PLANES:
            raise refusal("plane", plane, f"must be one of {', '.join(_PLANES)}")
        across = self._samples(low if self._planar else -high, high, _PLANE_SAMPLES)
        spans = dict.fromkeys(names, across)
        if "z" in names and self._kind.dimensions < 3:
            period = 2 * np.pi / abs(self._roots.beta[0] or self._roots.k[0])
            spans["z"] = np.linspace(0, 3 * period, _PLANE_SAMPLES[0])
        return spans | dict(fixed)

    def _samples(self, low: float, high: float, limits: tuple[int, int]) -> Any:
        radians = np.sqrt(np.abs(self._roots.inner_squared[0]).max()) * (high - low)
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

    def mark_line(self, ax: Axes, sampled: xr.Dataset, places: Any) -> None:
        """Rule the interfaces, shade the media by their permittivity, and name those that have room."""
        depth = self._depths(sampled)
        cuts = np.sort(np.concatenate([crossings(places, depth - face) for face in self._faces]))
        for cut in cuts:
            ax.axvline(cut, color="0.45", linewidth=0.7 if len(cuts) < 20 else 0.2, zorder=1)
        edges, order = np.concatenate([[places.min()], cuts, [places.max()]]), np.argsort(places)
        eps, layers = self._roots.eps[0].real, self._roots.layers
        eps = np.array([eps[-1], *eps[:layers][::-1], eps[layers]]) if self._planar else eps
        shades = np.searchsorted(np.unique(np.abs(eps)), np.abs(eps)) / max(
            1, len(np.unique(np.abs(eps))) - 1
        )
        for low, high in pairwise(edges):
            middle = (low + high) / 2
            medium = np.searchsorted(np.sort(self._faces), np.interp(middle, places[order], depth[order]))
            colour = "goldenrod" if eps[medium] < 0 else "slategrey"
            ax.axvspan(low, high, color=colour, alpha=0.16 * shades[medium], linewidth=0, zorder=0)
            name = self._media[medium]
            if high - low > 0.016 * len(name) * np.ptp(edges):
                where = ax.get_xaxis_transform()
                ax.text(
                    middle,
                    0.985,
                    literal(name),
                    transform=where,
                    ha="center",
                    va="top",
                    fontsize="small",
                    color="0.35",
                )
        ax.set_ymargin(0.09)

    def mark_plane(self, ax: Axes, sampled: xr.Dataset, across: Any, up: Any, colour: str) -> None:
        depth = self._depths(sampled)
        if levels := sorted(face for face in self._faces if depth.min() < face < depth.max()):
            width = 0.8 if len(levels) < 20 else 0.2
            ax.contour(across, up, depth, levels, colors=colour, linewidths=width, linestyles="solid")

    def _depths(self, sampled: xr.Dataset) -> Any:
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
