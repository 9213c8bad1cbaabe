"""Ticks whose labels never touch, at any size of the figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Locator, NullFormatter

from modeatlas.pipeline.figures.ink import text_width

_GAP = 0.5  # between labels, in sizes of their font
_MOST_LEVEL_LETTERS = 32  # of all the words on a horizontal axis; more are slanted


class SpacedTicks(Locator):
    """The ticks of another locator, or if their labels would touch, every second, third, ... of them."""

    axis: Axis

    def __init__(self, dense: Locator) -> None:
        self.dense = dense

    def __call__(self) -> Any:
        ticks, (low, high) = np.asarray(self.dense()), sorted(self.axis.get_view_interval())
        slack = 1e-9 * np.abs(ticks)
        shown = np.flatnonzero((low <= ticks + slack) & (ticks - slack <= high))
        if len(shown) < 2:
            return ticks
        places, sizes = self._places_and_sizes(ticks, shown)
        anchor = np.abs(ticks[shown]).argmin()  # 0 keeps its tick
        if self.axis.get_scale() in ("asinh", "symlog"):  # its ticks crowd only around 0
            clear = np.abs(places - places[anchor]) >= (sizes + sizes[anchor]) / 2
            clear[anchor] = True
            ticks, places, sizes = ticks[shown[clear]], places[clear], sizes[clear]
            shown, anchor = np.arange(len(ticks)), np.abs(ticks).argmin()
        for stride in range(1, len(shown) + 1):
            kept = np.arange(anchor % stride, len(shown), stride)
            if (np.abs(np.diff(places[kept])) >= (sizes[kept][:-1] + sizes[kept][1:]) / 2).all():
                break
        return ticks[(shown[anchor] % stride) :: stride]

    def _places_and_sizes(self, ticks: Any, shown: Any) -> tuple[Any, Any]:
        """Of the labels along the axis, in points."""
        axis, label = self.axis, self.axis.majorTicks[0].label1
        level, font = axis is axis.axes.xaxis, label.get_fontproperties()
        places, ends = (
            axis.get_transform().transform(one) for one in (ticks[shown], axis.get_view_interval())
        )
        length = axis.axes.bbox.size[0 if level else 1] * 72 / axis.axes.figure.dpi
        size = font.get_size_in_points()
        if level and not label.get_rotation():
            texts = axis.get_major_formatter().format_ticks(ticks)
            sizes = np.array([text_width(texts[index], font) for index in shown]) + _GAP * size
        else:
            sizes = np.full(len(shown), size * (2 if level else 1.1))
        return places * length / np.ptp(ends), sizes

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return self.dense.tick_values(vmin, vmax)

    def set_params(self, **settings: Any) -> None:
        self.dense.set_params(**settings)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self.dense.nonsingular(v0, v1)

    def view_limits(self, vmin: float, vmax: float) -> tuple[float, float]:
        return self.dense.view_limits(vmin, vmax)


def space_ticks(ax: Axes) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        if not isinstance(locator := axis.get_major_locator(), SpacedTicks):
            axis.set_major_locator(SpacedTicks(locator))
    low, high = sorted(ax.get_xlim())
    if ax.get_xscale() == "log" and high > 10 * low:
        ax.xaxis.set_minor_formatter(NullFormatter())


def set_words(axis: Axis, words: list[str]) -> None:
    """Ticks at 0, 1, 2, ... that stand for these words."""
    slanted: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
    crowded = axis is axis.axes.xaxis and sum(len(word) + 1 for word in words) > _MOST_LEVEL_LETTERS
    axis.set_ticks(range(len(words)), words, **(slanted if crowded else {}))
