"""Modes as curves or dots in one panel."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from modeatlas.pipeline.analysis.branches import continuous_dims, track
from modeatlas.pipeline.analysis.derived import labels
from modeatlas.pipeline.analysis.table import eigenvalues
from modeatlas.pipeline.figures.canvas import ALARM, QUIET
from modeatlas.pipeline.figures.light_lines import draw_light_lines
from modeatlas.pipeline.figures.quantities import Quantity
from modeatlas.pipeline.figures.scales import Palette
from modeatlas.pipeline.figures.text import commonest, describe
from modeatlas.pipeline.figures.view import NOT_COMPLETE, PENDING, TROUBLE

# Following modes costs the square of their number, and longer lists are clearer as dots anyway.
_MOST_TRACKED = 60
_MOST_NAMED = 10
_MOST_CROSSED = 25  # more crosses would hide the curves
_MOST_DOTTED_POINTS = 15
_MARKERS = "os^Dv<"
_LINE_WIDTH = 1.6


@dataclass(frozen=True)
class Family:
    """The modes along one line of the sweep, as (points, curves) arrays."""

    ds: xr.Dataset
    title: str
    x: Any
    y: Any
    colour: Any
    trouble: Any
    joined: bool

    @property
    def drawn(self) -> Any:
        return np.isfinite(self.x) & np.isfinite(self.y)

    def curves(self) -> Any:
        return np.flatnonzero(self.drawn.any(0))


def families(
    ds: xr.Dataset, along: Hashable | None, x: Quantity, y: Quantity, colour: Quantity | None
) -> Iterator[Family]:
    """One for each value of the sweep's other dimensions."""
    others = [dim for dim in ds["status"].dims if dim != along]
    for index in np.ndindex(*(ds.sizes[dim] for dim in others)):
        line = ds.isel(dict(zip(others, index, strict=True)))
        joined = along in continuous_dims(line) and line[along].dtype.kind in "iufc"
        if joined:
            line = line.sortby(line[along])
        per_mode = any(one.source(line).ndim > line["status"].ndim for one in (x, y))
        if joined and per_mode and line.attrs.get("tracked_along") != along:
            joined = eigenvalues(line).size <= _MOST_TRACKED * line.sizes[along]
            line = track(line, str(along)) if joined else line
        shape = eigenvalues(line).sizes if per_mode or _varies_by_mode(colour, line) else line["status"].sizes
        sizes, length = dict(shape), line["status"].size

        def table(variable: xr.Variable, sizes: Any = sizes, length: int = length) -> Any:
            spread = variable.set_dims(sizes).values
            return spread.reshape(length, spread.size // length)

        tint = table(colour.values(line)) if colour else None
        trouble = np.ravel(line[TROUBLE].values)
        yield Family(
            line, describe(line, others), table(x.values(line)), table(y.values(line)), tint, trouble, joined
        )


def _varies_by_mode(quantity: Quantity | None, ds: xr.Dataset) -> bool:
    return quantity is not None and not set(quantity.source(ds).dims) <= set(ds["status"].dims)


def draw_coloured(ax: Axes, group: list[Family], palette: Palette, *, tell_apart: bool) -> None:
    """Colour shows a quantity, so markers tell the families apart."""
    tell_apart &= 1 < len(group) <= len(_MARKERS)
    scale: dict[str, Any] = {"cmap": palette.cmap, "norm": palette.norm}
    for family, marker in zip(group, cycle(_MARKERS if tell_apart else "o")):
        points, drawn = np.stack([family.x, family.y], -1), family.drawn
        colour = family.colour
        if np.isnan(colour[drawn]).any():
            ax.plot([], [], color=palette.cmap.get_bad(), label=f"{palette.label} not finite")
        # Never drawn: a legend keeps clear of lines, but not of collections.
        ax.plot(*points[drawn].T, linestyle="", color="none")
        if family.joined:
            whole = drawn[:-1] & drawn[1:]
            segments = np.stack([points[:-1][whole], points[1:][whole]], 1)
            tint = colour[:-1] if palette.words else colour[:-1] / 2 + colour[1:] / 2
            ax.add_collection(
                LineCollection(
                    list(segments), array=tint[whole], linewidths=_LINE_WIDTH, capstyle="round", **scale
                )
            )
        dots = _dots(family)
        if tell_apart:
            dots[:: max(1, len(dots) // 10)] = True
            ax.plot([], [], marker, color="0.3", markersize=4, label=family.title)
        if (dots := dots & drawn).any():
            size = max(_dot_size(dots.sum()), 4.5 * tell_apart) ** 2
            ax.scatter(
                points[dots, 0],
                points[dots, 1],
                s=size,
                c=colour[dots],
                marker=marker,
                linewidths=0,
                zorder=2.5,
                plotnonfinite=True,
                **scale,
            )


def draw_plain(ax: Axes, group: list[Family], colour: Any = None) -> None:
    """A colour and a name for each curve if they are few, and otherwise for each family."""
    few = sum(len(family.curves()) for family in group) <= _MOST_NAMED and colour is None
    for number, family in enumerate(group):
        title, dots = family.title * (len(group) > 1), _dots(family)
        style: dict[str, Any] = {"linestyle": "-" if family.joined else "", "linewidth": _LINE_WIDTH}
        style["markersize"] = _dot_size(dots.sum())
        if not (few and family.joined):
            # One artist for all: a NaN between curves lifts the pen.
            x, y, dots = (
                np.pad(one, ((0, 1), (0, 0)), constant_values=end).T.ravel()
                for one, end in ((family.x, np.nan), (family.y, np.nan), (dots, False))
            )
            marker = _MARKERS[number % len(_MARKERS)] if dots.any() else ""
            ax.plot(x, y, marker=marker, markevery=dots, color=colour, label=title or None, **style)
            continue
        names = _names(family)
        for curve in family.curves():
            name = commonest(names[:, curve])
            # A mode's name holds its order and polarization already.
            telling = title if not name or _differ_otherwise(group) else ""
            ax.plot(
                family.x[:, curve],
                family.y[:, curve],
                marker="o" if dots[:, curve].any() else "",
                markevery=dots[:, curve],
                label=", ".join(filter(None, (name, telling))) or None,
                **style,
            )


def name_dots(ax: Axes, group: list[Family]) -> None:
    """Write each mode's name beside it, towards the middle of the panel, if there are few."""
    if sum(family.drawn.sum() for family in group) > 2 * _MOST_NAMED:
        return
    style: dict[str, Any] = {
        "textcoords": "offset points",
        "fontsize": "x-small",
        "ha": "center",
        "rotation": 90,
    }
    for family in group:
        for name, x, y in zip(
            *(one[family.drawn] for one in (_names(family), family.x, family.y)), strict=True
        ):
            high = (ax.transScale + ax.transLimits).transform((x, y))[1] > 0.6
            ax.annotate(name, (x, y), (0, -6 if high else 6), va="top" if high else "bottom", **style)


def draw_guides(ax: Axes, group: list[Family], x: Quantity, y: Quantity) -> None:
    """Light lines, if the families share them."""
    first = group[0].ds
    if first["status"].ndim == 1 and not _differ_otherwise(group, "thickness", "radius"):
        draw_light_lines(ax, first, x, y)


def mark_trouble(ax: Axes, group: list[Family], x: Quantity, y: Quantity) -> None:
    """Cross out the modes of points that are not complete, and shade them too: they may have none."""
    for family in group:
        for level, colour, label in ((PENDING, QUIET, "pending"), (NOT_COMPLETE, ALARM, "not complete")):
            if not (rows := family.trouble == level).any():
                continue
            crossed = np.flatnonzero(rows)[:: ceil(rows.sum() / _MOST_CROSSED)]
            shown = np.isin(np.arange(len(rows)), crossed)[:, None] & family.drawn
            marker = "x" if level == NOT_COMPLETE else "|"
            ax.plot(
                family.x[shown], family.y[shown], marker, color=colour, markersize=5, label=label, zorder=3
            )
            for axis, quantity in enumerate((x, y)):
                if quantity.is_parameter(family.ds) and not _varies_by_mode(quantity, family.ds):
                    places = np.broadcast_to(quantity.values(family.ds).values, rows.shape)
                    _shade(ax, axis, places, rows, colour)


def _shade(ax: Axes, axis: int, places: Any, rows: Any, colour: str) -> None:
    """A band across the panel for each run of `rows`. Its outline shows a run of one point."""
    first, beyond = np.flatnonzero(np.diff(rows, prepend=False, append=False)).reshape(-1, 2).T
    ends = np.column_stack([places[first], places[beyond - 1]])
    corners = np.stack(np.broadcast_arrays(ends[:, [0, 0, 1, 1]], [0, 1, 1, 0]), -1)[..., :: 1 - 2 * axis]
    transform = ax.get_yaxis_transform() if axis else ax.get_xaxis_transform()
    style: dict[str, Any] = {"facecolor": (colour, 0.1), "edgecolor": (colour, 0.35), "linewidth": 0.8}
    ax.add_collection(PolyCollection(list(corners), transform=transform, zorder=1, **style), autolim=False)
    ax.update_datalim(np.column_stack([places[rows]] * 2), updatex=not axis, updatey=bool(axis))


def _differ_otherwise(group: list[Family], *ignored: str) -> bool:
    """Whether the families differ in more than order, polarization and the parameters `ignored`."""
    first, last = group[0].ds, group[-1].ds
    names = [str(name) for name in first.coords if name not in ("mode", "branch")]
    kept = [name for name in names if not name.startswith(("order", "polarization", *ignored))]
    return not all(first.variables[name].equals(last.variables[name]) for name in kept)


def _names(family: Family) -> Any:
    if family.x.size != eigenvalues(family.ds).size:
        return np.full(family.x.shape, "")
    return labels(family.ds).values.reshape(family.x.shape)


def _dots(family: Family) -> Any:
    """The modes that need a marker: all of a coarse sweep, and those with no neighbour on their curve."""
    drawn = family.drawn
    if not family.joined or len(drawn) <= _MOST_DOTTED_POINTS:
        return drawn.copy()
    padded = np.pad(drawn, ((1, 1), (0, 0)))
    return drawn & ~padded[:-2] & ~padded[2:]


def _dot_size(count: int) -> float:
    return float(np.clip(60 / np.sqrt(max(count, 1)), 1.2, 4.5))
