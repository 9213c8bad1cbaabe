"""Linear or logarithmic: scales for axes and colours, chosen from the values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import (
    BoundaryNorm,
    Colormap,
    LinearSegmentedColormap,
    ListedColormap,
    LogNorm,
    Normalize,
    SymLogNorm,
)
from matplotlib.ticker import MaxNLocator, SymmetricalLogLocator

from modeatlas.pipeline.figures.ticks import SpacedTicks
from modeatlas.solver.errors import refusal, suggestion

ZERO_LINE: dict[str, Any] = {"color": "0.25", "linewidth": 0.8}

# Plasma's last yellows vanish against white paper.
_LINE_COLOURS = ListedColormap(colormaps["plasma"](np.linspace(0, 0.88, 256)), "modeatlas")
_NORMS = ("linear", "log", "symlog")
# Values that span this ratio get a logarithmic scale, and so do those this far beyond their median.
_WIDE_RANGE, _OUTLIER = 300, 25
# Ticks are placed decades beyond the data, and must not overflow.
_SMALLEST, _LARGEST = 1e-250, 1e250
_FENCE_DECADES = 6  # values that lie no further below the bulk are never cut off
# Colours diverge from 0 if the weaker sign reaches this share of the stronger: on a map, and on lines.
_SIGNIFICANT = {True: 1e-6, False: 0.05}
# The middle is grey, because white lines would vanish.
_SIGNED_LINES = LinearSegmentedColormap.from_list(
    "signed", ["#08408a", "#3f93d0", "0.7", "#ea7b54", "#9c0c22"]
)


def natural_scale(values: Any, *, may_be_log: bool) -> tuple[str, float]:
    """The name of a scale, and for "symlog" the end of its linear part."""
    values = np.asarray(values)[np.isfinite(values)]
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return "linear", 1.0
    threshold = 10 ** np.floor(np.log10(max(np.quantile(sizes, 0.15), least_of_bulk(sizes))))
    if may_be_log and (values >= 0).all() and sizes.max() / _WIDE_RANGE > sizes.min():
        return ("log" if values.all() else "symlog"), threshold
    return ("symlog" if sizes.max() / _OUTLIER > np.median(sizes) else "linear"), threshold


def least_of_bulk(values: Any) -> float:
    """The least positive value that is no outlier on a logarithmic scale, by Tukey's fence."""
    logs = np.log10(values[np.isfinite(values) & (values > 0)])
    if not len(logs):
        return 0.0
    low, high = np.quantile(logs, [0.25, 0.75], method="higher")
    return float(10 ** logs[logs >= low - max(1.5 * (high - low), _FENCE_DECADES)].min())


def changes_sign(values: Any, share: float = _SIGNIFICANT[True]) -> bool:
    """Whether values of both signs occur, beyond rounding."""
    reaches = np.nanmax(values, initial=0), -np.nanmin(values, initial=0)
    return bool(min(reaches) > share * max(reaches))


def is_geometric(values: Any) -> bool:
    """Whether an axis was laid out in equal ratios, over more than a decade."""
    values = np.unique(values)
    if len(values) < 4 or not values[0] > 0 or values[-1] < 10 * values[0]:
        return False
    steps = np.diff(np.log(values))
    return bool(steps.max() < 1.5 * steps.min())


def set_scale(ax: Axes, axis: str, name: str, threshold: float = 1.0) -> None:
    if name != "linear":
        # On an axis, symlog would put kinks into smooth curves.
        settings = {"value": "asinh", "linear_width": threshold} if name == "symlog" else {"value": name}
        getattr(ax, f"set_{axis}scale")(**settings)
    if name == "symlog":  # asinh's own ticks crowd 0
        getattr(ax, f"{axis}axis").set_major_locator(SymmetricalLogLocator(linthresh=threshold, base=10))


@dataclass(frozen=True)
class Palette:
    """One colour scale, shared by all panels."""

    norm: Normalize
    cmap: Colormap
    label: str
    words: list[str]
    whole: bool
    extend: str = "neither"  # the ends of the bar that values go beyond
    signed: bool = False  # 0 gets a line

    def add_bar(self, axes: list[Axes]) -> None:
        bar = axes[0].figure.colorbar(
            ScalarMappable(self.norm, self.cmap),
            ax=axes if len(axes) > 1 else axes[0],
            pad=0.02,
            aspect=28,
            extend=self.extend,
        )
        bar.set_label(self.label)
        if self.signed:
            bar.ax.axhline(0, **ZERO_LINE)
        if self.words:
            bar.set_ticks(range(len(self.words)), labels=self.words)
            bar.minorticks_off()
        elif self.whole:
            bar.locator = MaxNLocator(integer=True)
        bar.ax.yaxis.set_major_locator(SpacedTicks(bar.ax.yaxis.get_major_locator()))


def check_colours(cmap: Any, norm: Any) -> None:
    if not (cmap is None or isinstance(cmap, Colormap) or (isinstance(cmap, str) and cmap in colormaps)):
        raise refusal("cmap", cmap, f"is not a colour map; {suggestion(str(cmap), colormaps)}")
    if not (norm is None or isinstance(norm, Normalize) or norm in _NORMS):
        raise refusal("norm", norm, f"must be a matplotlib Normalize or one of {', '.join(_NORMS)}", '"log"')


def palette(
    values: Any,
    label: str,
    words: list[str],
    cmap: Any,
    norm: Any,
    *,
    filled: bool,
    may_be_log: bool,
    signed: bool = False,
) -> Palette:
    """`filled` is for areas, which can take lighter colours than lines.

    `signed` values get colours that diverge from 0, as do any that change sign.
    """
    values = np.asarray(values)[np.isfinite(values)]
    if words:
        default = "tab10" if len(words) <= 10 else "turbo"
        colours = colormaps.get_cmap(cmap or default)
        spread = np.arange(len(words)) if colours.N <= 20 else np.linspace(0, 1, len(words))
        steps = BoundaryNorm(np.arange(len(words) + 1) - 0.5, len(words))
        return Palette(steps, ListedColormap(colours(spread)), label, words, True)
    signed = (signed or changes_sign(values, _SIGNIFICANT[filled])) and bool(values.any()) and norm != "log"
    centred = signed and (not isinstance(norm, Normalize) or norm.vmin == -(norm.vmax or 0))
    if centred:
        colours = colormaps.get_cmap(cmap or ("RdBu_r" if filled else _SIGNED_LINES))
    else:
        colours = colormaps.get_cmap(cmap or ("viridis" if filled else _LINE_COLOURS))
    if cmap is None and not (filled or centred) and (values <= 0).all():
        colours = colours.reversed()  # zero stays dark
    if not filled:
        colours = colours.with_extremes(bad="darkcyan")
    whole = bool(len(values)) and bool((values == np.round(values)).all()) and 0 < np.ptp(values) < 1e3
    if not isinstance(norm, Normalize):
        # A few values near 0, as at a cutoff, must not use up the colours.
        bulk = values[np.abs(values) >= np.quantile(np.abs(values), 0.05)] if len(values) else values
        name, threshold = natural_scale(bulk, may_be_log=may_be_log and not (whole or centred))
        shown = bulk[bulk >= least_of_bulk(bulk)] if name == "log" and norm is None else values
        norm = _norm(norm or name, threshold, np.concatenate([shown, -shown]) if centred else shown)
    elif len(values):
        norm.autoscale_None(values)
    below, above = (len(values) and (values < norm.vmin).any(), len(values) and (values > norm.vmax).any())
    extend = (("neither", "max"), ("min", "both"))[bool(below)][bool(above)]
    return Palette(norm, colours, label, [], whole and type(norm) is Normalize, extend, signed)


def _norm(name: str, threshold: float, values: Any) -> Normalize:
    if name == "log" and (values > 0).any():
        positive = np.clip(values[values > 0], _SMALLEST, _LARGEST)
        return LogNorm(positive.min(), positive.max() * (1 + 1e-9), clip=True)
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    if low == high:
        low, high = low - (abs(low) or 1) / 20, high + (abs(high) or 1) / 20
    return (
        SymLogNorm(max(threshold, _SMALLEST), vmin=low, vmax=high)
        if name == "symlog"
        else Normalize(low, high)
    )
