"""Linear or logarithmic: scales for axes and colours, chosen from the values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, LogNorm, Normalize, SymLogNorm
from matplotlib.ticker import MaxNLocator, SymmetricalLogLocator

from modeatlas.solver.errors import refusal, suggestion

# Plasma's last yellows vanish against white paper.
_LINE_COLOURS = ListedColormap(colormaps["plasma"](np.linspace(0, 0.88, 256)), "modeatlas")
_NORMS = ("linear", "log", "symlog")
# Values that span this ratio get a logarithmic scale, and so do those this far beyond their median.
_WIDE_RANGE, _OUTLIER = 300, 25
# Ticks are placed decades beyond the data, and must not overflow.
_SMALLEST, _LARGEST = 1e-250, 1e250


def natural_scale(values: Any, *, may_be_log: bool) -> tuple[str, float]:
    """The name of a scale, and for "symlog" the end of its linear part."""
    values = np.asarray(values)[np.isfinite(values)]
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return "linear", 1.0
    threshold = 10 ** np.floor(np.log10(np.quantile(sizes, 0.15)))
    if may_be_log and (values >= 0).all() and sizes.max() / _WIDE_RANGE > sizes.min():
        return ("log" if values.all() else "symlog"), threshold
    return ("symlog" if sizes.max() / _OUTLIER > np.median(sizes) else "linear"), threshold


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

    def add_bar(self, axes: list[Axes]) -> None:
        bar = axes[0].figure.colorbar(
            ScalarMappable(self.norm, self.cmap),
            ax=axes if len(axes) > 1 else axes[0],
            pad=0.02,
            aspect=28,
            extend=self.extend,
        )
        bar.set_label(self.label)
        if self.words:
            bar.set_ticks(range(len(self.words)), labels=self.words)
            bar.minorticks_off()
        elif self.whole:
            bar.locator = MaxNLocator(integer=True)


def check_colours(cmap: Any, norm: Any) -> None:
    if not (cmap is None or isinstance(cmap, Colormap) or (isinstance(cmap, str) and cmap in colormaps)):
        raise refusal("cmap", cmap, f"is not a colour map; {suggestion(str(cmap), colormaps)}")
    if not (norm is None or isinstance(norm, Normalize) or norm in _NORMS):
        raise refusal("norm", norm, f"must be a matplotlib Normalize or one of {', '.join(_NORMS)}", '"log"')


def palette(
    values: Any, label: str, words: list[str], cmap: Any, norm: Any, *, filled: bool, may_be_log: bool
) -> Palette:
    """`filled` is for areas, which can take lighter colours than lines."""
    values = np.asarray(values)[np.isfinite(values)]
    if words:
        default = "tab10" if len(words) <= 10 else "turbo"
        colours = colormaps.get_cmap(cmap or default)
        spread = np.arange(len(words)) if colours.N <= 20 else np.linspace(0, 1, len(words))
        steps = BoundaryNorm(np.arange(len(words) + 1) - 0.5, len(words))
        return Palette(steps, ListedColormap(colours(spread)), label, words, True)
    colours = colormaps.get_cmap(cmap or ("viridis" if filled else _LINE_COLOURS))
    if cmap is None and not filled and (values <= 0).all():
        colours = colours.reversed()  # zero stays dark
    if not filled:
        colours = colours.with_extremes(bad="darkcyan")
    whole = bool(len(values)) and bool((values == np.round(values)).all()) and 0 < np.ptp(values) < 1e3
    if not isinstance(norm, Normalize):
        # A few values near 0, as at a cutoff, must not use up the colours.
        bulk = values[np.abs(values) >= np.quantile(np.abs(values), 0.05)] if len(values) else values
        name, threshold = natural_scale(bulk, may_be_log=may_be_log and not whole)
        values_shown = bulk if name == "log" and norm is None else values
        norm = _norm(norm or name, threshold, values_shown)
    elif len(values):
        norm.autoscale_None(values)
    below, above = (len(values) and (values < norm.vmin).any(), len(values) and (values > norm.vmax).any())
    extend = (("neither", "max"), ("min", "both"))[bool(below)][bool(above)]
    return Palette(norm, colours, label, [], whole and type(norm) is Normalize, extend)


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
