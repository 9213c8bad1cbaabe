"""matplotlib's line keywords, such as `linewidth` or `ls`, among the other keywords of a figure."""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from modeatlas.solver.errors import InputError, refusal

_NOT_STYLE = ("data", "xdata", "ydata", "figure", "transform")
# Those that areas take too.
OF_AREAS = ("alpha", "zorder", "rasterized", "visible", "gid")


def split_style(ds: xr.Dataset, keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The line keywords by their full names, and the rest. A swept coordinate comes before them."""
    swept = [name for name in ds.coords if ds[name].ndim]
    own = {
        key: value
        for key, value in keywords.items()
        if key not in (*swept, *_NOT_STYLE) and hasattr(Line2D, f"set_{key}")
    }
    for key, value in own.items():
        try:
            Line2D([], []).set(**{key: value})
        except (TypeError, ValueError) as error:
            raise refusal(key, value, f"matplotlib does not take it ({error})") from None
    try:
        style = normalize_kwargs(own, Line2D)
    except TypeError as error:
        raise InputError(f"{error}.") from None
    return style, {key: value for key, value in keywords.items() if key not in own}


def refuse_for_areas(style: Mapping[str, Any]) -> None:
    for key in sorted(style.keys() - OF_AREAS):
        raise refusal(key, style[key], "belongs to lines, and this figure is a map")
