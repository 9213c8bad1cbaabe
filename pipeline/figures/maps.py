"""One quantity over two axes of the sweep."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from modeatlas.pipeline.figures.canvas import ALARM, QUIET, say
from modeatlas.pipeline.figures.plotted import Plotted
from modeatlas.pipeline.figures.scales import ZERO_LINE, Palette, changes_sign
from modeatlas.pipeline.figures.view import NOT_COMPLETE, PENDING, TROUBLE


def draw_map(
    ax: Axes,
    ds: xr.Dataset,
    dims: list[Hashable],
    x: Plotted,
    y: Plotted,
    colour: Plotted,
    palette: Palette,
    style: Mapping[str, Any],
) -> None:
    """Cells with no mode stay blank."""
    ds = ds.sortby([ds[dim] for dim in dims if ds[dim].dtype.kind in "iuf"])
    sizes = {dim: ds.sizes[dim] for dim in dims}
    across, up, values = (one.values(ds).set_dims(sizes).values for one in (x, y, colour))
    edges = [_edges(one, scale == "log") for one, scale in ((across, ax.get_xscale()), (up, ax.get_yscale()))]
    ax.pcolormesh(*edges, values, cmap=palette.cmap, norm=palette.norm, **{"rasterized": True, **style})
    if palette.signed and changes_sign(values):
        ax.contour(across, up, values, [0], colors=ZERO_LINE["color"], linewidths=ZERO_LINE["linewidth"])
    if np.isnan(values).all():
        say(ax, "no modes")
    trouble = ds[TROUBLE].transpose(*dims).values
    size = float(np.clip(200 / max(trouble.shape), 2, 6))
    for level, (marker, tint), label in (
        (PENDING, (".", QUIET), "pending"),
        (NOT_COMPLETE, ("x", ALARM), "not complete"),
    ):
        if (cells := trouble == level).any():
            ax.plot(
                across[cells],
                up[cells],
                marker,
                color=tint,
                markersize=size,
                label=label,
                rasterized=True,
            )


def _edges(centres: np.ndarray, logarithmic: bool) -> np.ndarray:
    """Corners halfway between the centres, as the axis sees them."""
    edges = np.log(centres) if logarithmic else centres
    for _ in range(2):
        padded = np.pad(edges, ((1, 1), (0, 0)), mode="reflect", reflect_type="odd")
        edges = ((padded[:-1] + padded[1:]) / 2).T
    return np.exp(edges) if logarithmic else edges
