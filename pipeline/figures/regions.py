"""The media, walls and conducting sheets of a structure, marked on a plot of its fields."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from modeatlas.pipeline.figures.captions import literal
from modeatlas.pipeline.figures.cutaway import Cutaway
from modeatlas.pipeline.figures.legends import legend_below
from modeatlas.pipeline.figures.light_lines import crossings
from modeatlas.solver.model.flags import Conductor
from modeatlas.solver.modes.roots import Real

_FEW_FACES = 20
_WALL, _HATCH = "0.72", "////"
_SHEET: dict[str, Any] = {"color": "mediumseagreen", "linewidth": 2.5}


class Filling(NamedTuple):
    """What lies between two interfaces."""

    name: str
    low: float
    high: float
    eps: float  # its real part; NaN in a wall


def fillings(cutaway: Cutaway) -> list[Filling]:
    section, faces = cutaway.roots.problem.section, cutaway.faces
    eps, outward = cutaway.roots.eps[0].real, np.inf if section.geometry.radial else -np.inf
    found = [
        Filling(name, min(ends), max(ends), value)
        for name, ends, value in zip(section.inner, pairwise(faces), eps, strict=False)
    ]
    around = dict(zip(section.outer, eps[len(found) :], strict=True))
    for name, wall, ends in zip(
        section.geometry.sides, section.walls, ((faces[0], -outward), (faces[-1], outward)), strict=True
    ):
        if name:
            found.append(Filling(wall.name if wall else name, min(ends), max(ends), around.get(name, np.nan)))
        elif wall != Conductor.NONE:
            found[0] = found[0]._replace(name=wall.name, eps=np.nan)
    return sorted(found, key=lambda one: one.low)


def _faces(cutaway: Cutaway) -> list[tuple[float, str]]:
    """The depth of each interface, and the name of any sheet on it."""
    section = cutaway.roots.problem.section
    return list(zip(cutaway.faces, section.interfaces, strict=True))[section.geometry.radial :]


def _sheet_label(name: str) -> str:
    return f"sheet: {literal(name)}"


def mark_line(ax: Axes, cutaway: Cutaway, depth: Real, places: Real) -> None:
    """Rule the interfaces, shade the media by their permittivity, and name those that have room."""
    cuts = sorted((cut, sheet) for face, sheet in _faces(cutaway) for cut in crossings(places, depth - face))
    for cut, sheet in cuts:
        bare = {"color": "0.45", "linewidth": 0.7 if len(cuts) < _FEW_FACES else 0.2}
        ax.axvline(cut, zorder=1, **(_SHEET | {"label": _sheet_label(sheet)} if sheet else bare))
    edges, order = [places.min(), *(cut for cut, _ in cuts), places.max()], np.argsort(places)
    media = fillings(cutaway)
    levels = np.unique([abs(one.eps) for one in media if np.isfinite(one.eps)])
    for low, high in pairwise(edges):
        middle = (low + high) / 2
        here = np.interp(middle, places[order], depth[order])
        medium = next(one for one in media if here <= one.high)
        if is_wall := np.isnan(medium.eps):
            ax.axvspan(low, high, facecolor="0.9", edgecolor=_WALL, hatch=_HATCH, linewidth=0, zorder=0)
        else:
            shade = np.searchsorted(levels, abs(medium.eps)) / max(1, len(levels) - 1)
            colour = "goldenrod" if medium.eps < 0 else "slategrey"
            ax.axvspan(low, high, color=colour, alpha=0.16 * shade, linewidth=0, zorder=0)
        share = (high - low) / np.ptp(edges)
        if (level := share > 0.022 * len(medium.name)) or is_wall or (share > 0.05 and len(edges) < 10):
            style: dict[str, Any] = {"ha": "center", "va": "top", "fontsize": "small", "color": "0.3"}
            style |= {"transform": ax.get_xaxis_transform(), "rotation": 0 if level else 90}
            ax.text(middle, 0.985, literal(medium.name), **style)
    ax.set_ymargin(0.09)


def mark_plane(ax: Axes, cutaway: Cutaway, depth: Real, across: Real, up: Real, colour: str) -> None:
    """Outline the interfaces. A legend says what the walls and sheets are."""
    faces = sorted(one for one in _faces(cutaway) if depth.min() < one[0] < depth.max())
    entries: dict[str, Any] = {}
    for wall in fillings(cutaway):
        low, high = max(wall.low, depth.min()), min(wall.high, depth.max())
        if np.isnan(wall.eps) and low < high:
            filled = ax.contourf(across, up, depth, [low, high], colors=_WALL, hatches=[_HATCH])
            entries[wall.name] = filled.legend_elements()[0][0]
    if levels := [face for face, sheet in faces if not sheet]:
        width = 0.8 if len(levels) < _FEW_FACES else 0.2
        ax.contour(across, up, depth, levels, colors=colour, linewidths=width, linestyles="solid")
    for face, sheet in faces:
        if sheet:
            line = ax.contour(
                across, up, depth, [face], colors=_SHEET["color"], linewidths=1.8, linestyles="-"
            )
            entries[_sheet_label(sheet)] = line.legend_elements()[0][0]
    if entries:
        legend_below(ax, entries, columns=3)
