"""The room that curves and text take on the page."""

from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from modeatlas.solver.modes.roots import Real


def inked(ax: Axes, points: Real, step: float) -> Real:
    """(n, 2) pixels about `step` apart on the visible part of a line through `points`. NaN lifts the pen."""
    with np.errstate(all="ignore"):
        pixels = ax.transData.transform(points)
        low, high = ax.bbox.get_points()
        start, run = pixels, np.diff(pixels, axis=0, append=np.full((1, 2), np.nan))
        run[~np.isfinite(run).all(1)] = 0
        # The shares of each segment between which it lies inside the panel.
        shares = np.sort([(low - start) / (run + 1e-30), (high - start) / (run + 1e-30)], axis=0)
        enters, leaves = np.maximum(shares[0].max(1), 0), np.minimum(shares[1].min(1), 1)
        seen = np.isfinite(start).all(1) & (enters <= leaves)
    start, run = start[seen] + enters[seen, None] * run[seen], run[seen] * (leaves - enters)[seen, None]
    if not len(start):
        return start
    # The end of a stroke counts as one step long, so that a lone dot is met too.
    lengths = np.hypot(*run.T)
    lengths[lengths == 0] = step
    ends = np.cumsum(lengths)
    travelled = np.arange(0, ends[-1], step)
    segment = np.searchsorted(ends, travelled, side="right")
    share = 1 - (ends[segment] - travelled) / lengths[segment]
    return np.asarray(start[segment] + share[:, None] * run[segment])


def text_width(text: str, font: FontProperties) -> float:
    """In points."""
    return _width(text, font.copy()) if text else 0.0


@lru_cache(maxsize=2048)
def _width(text: str, font: FontProperties) -> float:
    return float(text_to_path.get_text_width_height_descent(text, font, is_math_text(text))[0])
