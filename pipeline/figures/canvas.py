"""Where to draw, and what every panel has in common."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from modeatlas.solver.errors import refusal

PANEL_INCHES = (4.1, 3.7)
MARGIN_INCHES = 1.3
ALARM, QUIET = "#d7191c", "0.55"


def room(ax: Any) -> int | None:
    """How many panels the caller has made room for; None if they are ours to lay out."""
    if ax is None or isinstance(ax, FigureBase):
        return None
    axes = np.ravel(np.array(ax, dtype=object))
    if not len(axes) or not all(isinstance(one, Axes) for one in axes):
        raise refusal("ax", ax, "must be a matplotlib Axes, several of them, or a Figure", "plt.gca()")
    return len(axes)


def panels(ax: Any, count: int = 1, inches: tuple[float, float] = PANEL_INCHES) -> list[Axes]:
    """The caller's axes, or new ones that share their limits."""
    if (given := room(ax)) is not None:
        if given < count:
            raise refusal("ax", f"{given} Axes", f"this plot has {count} panels; give as many, or just one")
        return list(np.ravel(np.array(ax, dtype=object)))[:count]
    columns = count if count <= 3 else ceil(count / ceil(count / 3))
    rows = ceil(count / columns)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(
            figsize=(columns * inches[0] + MARGIN_INCHES, rows * inches[1]), layout="constrained"
        )
    axes = list(
        ax.subplots(rows, columns, sharex=True, sharey=True, squeeze=False, gridspec_kw={"wspace": 0.04}).flat
    )
    for spare in range(count, len(axes)):
        axes[spare].remove()
        axes[spare - columns].tick_params(labelbottom=True)
    return axes[:count]


def label_axes(ax: Axes, x: str, y: str) -> None:
    """Inner panels of a grid have no tick labels, and need no axis labels either."""
    for axis, text in ((ax.xaxis, x), (ax.yaxis, y)):
        shared = getattr(ax, f"get_shared_{axis.axis_name}_axes")().get_siblings(ax)
        if len(shared) == 1 or axis.get_major_ticks(1)[0].label1.get_visible():
            axis.set_label_text(text)


def say(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color="0.35")
