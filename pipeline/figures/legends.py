"""Legends that cover no curve."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.transforms import offset_copy

from modeatlas.pipeline.figures.ink import inked

_PLACES: Any = (
    *("upper right", "upper left", "lower left", "lower right"),
    *("center right", "center left", "lower center", "upper center"),
)
_MOST_ROWS = 8
_SETTINGS: Any = {"fontsize": "small", "framealpha": 0.75, "edgecolor": "none", "columnspacing": 1.2}


def entries_of(ax: Axes) -> dict[str, Any]:
    """One handle for each distinct label."""
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def add_legend(ax: Axes, entries: dict[str, Any], top: float = 1.0) -> None:
    """In a free corner, below the height `top`; if there is none, under the panel."""
    if not entries:
        return
    columns, box = ceil(len(entries) / _MOST_ROWS), (0, 0, 1, top)
    legend = ax.legend(entries.values(), entries, ncols=columns, bbox_to_anchor=box, **_SETTINGS)
    ink, covered = _ink(ax), {}
    for place in _PLACES:
        legend.set_loc(place)
        covered[place] = legend.get_window_extent().count_contains(ink)
        if not covered[place]:
            return
    # Only a layout engine can make room outside.
    figure = ax.figure.figure
    if figure.get_layout_engine() is None:
        legend.set_loc(min(covered, key=covered.__getitem__))
    else:
        width = legend.get_window_extent().width / columns
        legend_below(ax, entries, max(1, int(1.2 * ax.bbox.width / width)))


def legend_below(ax: Axes, entries: dict[str, Any], columns: int) -> Legend:
    drop = 1.5 * ax.xaxis.label.get_fontproperties().get_size_in_points()
    drop += 1.5 * ax.xaxis.majorTicks[0].label1.get_fontproperties().get_size_in_points()
    anchor = offset_copy(ax.transAxes, ax.figure.figure, y=-drop, units="points")
    placement: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": anchor}
    return ax.legend(entries.values(), entries, ncols=columns, handlelength=1.8, **placement, **_SETTINGS)


def _ink(ax: Axes) -> Any:
    """The pixels of the panel's curves and dots."""
    parts = [np.empty((0, 2))]
    for line in ax.lines:
        points = np.asarray(line.get_xydata(), float)
        if len(points) and line.get_transform() is ax.transData:
            joined = line.get_linestyle() != "None"
            parts.append(inked(ax, points, 4) if joined else ax.transData.transform(points))
    return np.concatenate(parts)
