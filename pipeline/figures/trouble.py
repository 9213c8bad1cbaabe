"""Marks on curves for the points that are pending or not complete."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from modeatlas.pipeline.figures.bundles import Bundle
from modeatlas.pipeline.figures.canvas import ALARM, QUIET
from modeatlas.pipeline.figures.plotted import Plotted
from modeatlas.pipeline.figures.view import NOT_COMPLETE, PENDING

_MOST_CROSSED = 25  # more crosses would hide the curves


def mark_trouble(ax: Axes, group: list[Bundle], x: Plotted, y: Plotted) -> None:
    """Cross out the modes of points that are not complete, and shade them too: they may have none."""
    for bundle in group:
        for level, colour, label in ((PENDING, QUIET, "pending"), (NOT_COMPLETE, ALARM, "not complete")):
            if not (rows := bundle.trouble == level).any():
                continue
            crossed = np.flatnonzero(rows)[:: ceil(rows.sum() / _MOST_CROSSED)]
            shown = np.isin(np.arange(len(rows)), crossed)[:, None] & bundle.drawn
            marker = "x" if level == NOT_COMPLETE else "|"
            ax.plot(
                bundle.x[shown], bundle.y[shown], marker, color=colour, markersize=5, label=label, zorder=3
            )
            for axis, quantity in enumerate((x, y)):
                if quantity.is_parameter(bundle.ds) and not quantity.varies_by_mode(bundle.ds):
                    places = np.broadcast_to(quantity.values(bundle.ds).values, rows.shape)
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
