"""The scales, limits and zero lines of a panel's two axes."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from modeatlas.pipeline.figures import scales
from modeatlas.pipeline.figures.arrangement import Arrangement
from modeatlas.pipeline.figures.captions import literal
from modeatlas.pipeline.figures.ticks import set_words


def set_scales(ax: Axes, ds: xr.Dataset, plan: Arrangement) -> None:
    for name, axis, quantity in (("x", ax.xaxis, plan.x), ("y", ax.yaxis, plan.y)):
        values = quantity.values(ds).values
        if words := quantity.words(ds):
            set_words(axis, [literal(word) for word in words])
        elif quantity.source(ds).dtype.kind in "iu" and not scales.is_geometric(values):
            axis.set_major_locator(MaxNLocator(integer=True))
        elif quantity.is_parameter(ds):
            if scales.is_geometric(values) and not quantity.squared:
                scales.set_scale(ax, name, "log")
        else:
            may_be_log = quantity.may_be_log and not quantity.is_signed(ds)
            scales.set_scale(ax, name, *scales.natural_scale(values, may_be_log=may_be_log))


def finish(ax: Axes, ds: xr.Dataset, plan: Arrangement) -> None:
    """Once curves are drawn: rule the 0 of a result that changes sign, and crop a logarithm to the bulk."""
    for name, quantity, rule in (("x", plan.x, ax.axvline), ("y", plan.y, ax.axhline)):
        if quantity.is_parameter(ds):
            continue
        values = quantity.values(ds).values
        if scales.changes_sign(values) and quantity.may_be_log:
            rule(0, zorder=1, **scales.ZERO_LINE)
        least = scales.least_of_bulk(values)
        if getattr(ax, f"get_{name}scale")() == "log" and (below := values < least * (1 - 1e-9)).any():
            most = getattr(ax.dataLim, f"{name}1")
            most = max(most, np.nanmax(values))
            margin = max(2.0, (most / least) ** 0.05)
            getattr(ax, f"set_{name}lim")(least / margin, most * margin)
            remark = f"{below.sum():,} below the scale, down to {np.nanmin(values):.0e}".replace("e-", "e−")
            ax.text(0.98, 0.02, remark, transform=ax.transAxes, ha="right", fontsize="x-small", color="0.35")
