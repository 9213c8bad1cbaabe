"""`ds.atlas.plot`: curves, maps, or the modes of one point in the complex plane."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.ticker import MaxNLocator

from modeatlas.pipeline.analysis.table import eigenvalues
from modeatlas.pipeline.figures import canvas, curves, scales, view
from modeatlas.pipeline.figures.layout import MOST_PANELS, Layout, choose_axes, place_other_dims
from modeatlas.pipeline.figures.maps import draw_map
from modeatlas.pipeline.figures.quantities import Quantity, known_names, read_quantity, with_derived
from modeatlas.pipeline.figures.text import describe, literal

_MOST_CURVE_POINTS, _MOST_MAP_POINTS = 2_000, 300
_MOST_OVERLAID, _MOST_ORDERS = 8, 100
_MOST_MODES_DRAWN = 200_000
# Their real parts pass through 0 or come near it, where a logarithm would make much of nothing.
_SIGNED = ("neff", "beta", "beta_a", "k", "ka", "eps", "confinement")


@dataclass(frozen=True)
class Colours:
    cmap: Any
    norm: Any
    automatic: bool
    single: Any = None  # one matplotlib colour for every curve


def plot(
    ds: xr.Dataset,
    named: Mapping[str, Any],
    panels: Any,
    cmap: Any,
    norm: Any,
    ax: Any,
    where: Mapping[str, Any],
) -> Axes:
    """`named` holds the keywords quantity, x, y and color."""
    scales.check_colours(cmap, norm)
    ds, named = view.checked(ds), dict(named)
    colour = named["color"]
    colours = Colours(cmap, norm, automatic=colour is None)
    if not isinstance(colour, xr.DataArray):
        if colour is False or colour in ("branch", "mode"):
            named["color"] = None
        elif colour not in known_names(ds) and is_color_like(colour):
            named["color"], colours = None, Colours(cmap, norm, False, colour)
    quantities = []
    for key, given in named.items():
        ds, quantity = read_quantity(ds, key, given)
        quantities.append(quantity)
    ds, selected = view.select(ds, where)

    layout = choose_axes(ds, *quantities)
    place_other_dims(ds, layout, panels, canvas.room(ax))
    ds, noted, remarks = _cut(ds, layout)
    ds = with_derived(ds, layout.x, layout.y, layout.colour)
    shape = [ds.sizes[dim] for dim in layout.panels]
    parts = [ds.isel(dict(zip(layout.panels, index, strict=True))) for index in np.ndindex(*shape)]

    axes = canvas.panels(ax, len(parts))
    for one in axes:
        _set_scales(one, ds, layout)
    (_draw_maps if layout.is_map else _draw_curves)(axes, ds, parts, layout, colours)
    for one, part in zip(axes, parts, strict=True):
        canvas.label_axes(one, layout.x.label(ds), layout.y.label(ds))
        names = dict.fromkeys([*layout.panels, *selected, *noted])
        title = describe(part, names) if layout.axes else view.point_title(part, list(names))
        if title := "\n".join(filter(None, [title, *remarks])):
            one.set_title(title, fontsize="medium")
    _add_legends(axes, beside=ax is None and len(axes[0].figure.axes) == 1)
    return axes[0]


def _cut(ds: xr.Dataset, layout: Layout) -> tuple[xr.Dataset, list[Hashable], list[str]]:
    """The part to draw, in memory; the coordinates held fixed; and remarks on what is left out."""
    ds, noted, remarks = ds.isel(view.typical(ds, layout.fixed)), list(layout.fixed), []
    for dim in layout.overlaid:
        most = _MOST_ORDERS if dim == "order" else _MOST_OVERLAID
        if ds.sizes[dim] > most:
            remarks.append(f"{most} of {ds.sizes[dim]:,} values of {literal(dim)}")
            ds = ds.isel({dim: np.linspace(0, ds.sizes[dim] - 1, most).round().astype(int)})
    if layout.is_map:
        if layout.colour and layout.colour.name not in ("count", "status", "reason"):
            ds, cut = view.first_mode(ds)
            noted += cut
        return view.load(ds, dict.fromkeys(layout.axes, _MOST_MAP_POINTS)), noted, remarks
    each = eigenvalues(ds).size // prod(ds.sizes[dim] for dim in layout.axes)
    limit = int(np.clip(_MOST_MODES_DRAWN // max(each, 1), 50, _MOST_CURVE_POINTS))
    return view.load(ds, dict.fromkeys(layout.axes, limit)), noted, remarks


def _set_scales(ax: Axes, ds: xr.Dataset, layout: Layout) -> None:
    for name, axis, quantity in (("x", ax.xaxis, layout.x), ("y", ax.yaxis, layout.y)):
        values = quantity.values(ds).values
        if words := quantity.words(ds):
            axis.set_ticks(range(len(words)), [literal(word) for word in words])
        elif quantity.source(ds).dtype.kind in "iu" and not scales.is_geometric(values):
            axis.set_major_locator(MaxNLocator(integer=True))
        elif quantity.is_parameter(ds):
            scales.set_scale(
                ax, name, "log" if scales.is_geometric(values) and not quantity.squared else "linear"
            )
        else:
            scales.set_scale(ax, name, *scales.natural_scale(values, may_be_log=_may_be_log(quantity)))


def _may_be_log(quantity: Quantity) -> bool:
    return quantity.name not in _SIGNED or quantity.part != "real"


def _palette(ds: xr.Dataset, quantity: Quantity, colours: Colours, *, filled: bool) -> scales.Palette:
    words = [literal(word) for word in quantity.words(ds)]
    values = quantity.values(ds).values
    return scales.palette(
        values,
        quantity.label(ds),
        words,
        colours.cmap,
        colours.norm,
        filled=filled,
        may_be_log=_may_be_log(quantity),
    )


def _draw_maps(
    axes: list[Axes], ds: xr.Dataset, parts: list[xr.Dataset], layout: Layout, colours: Colours
) -> None:
    assert layout.colour
    palette = _palette(ds, layout.colour, colours, filled=True)
    for ax, part in zip(axes, parts, strict=True):
        draw_map(ax, part, layout.axes, layout.x, layout.y, layout.colour, palette)
    palette.add_bar(axes)


def _draw_curves(
    axes: list[Axes], ds: xr.Dataset, parts: list[xr.Dataset], layout: Layout, colours: Colours
) -> None:
    x, y, along = layout.x, layout.y, next(iter(layout.axes), None)
    colour = layout.colour or (_natural_colour(ds, layout) if colours.automatic else None)
    if colour and colour.is_text(ds):  # the legend names each family
        colour = None
    palette = _palette(ds, colour, colours, filled=False) if colour else None
    for ax, part in zip(axes, parts, strict=True):
        group = list(curves.families(part, along, x, y, colour))
        if colour and palette:
            curves.draw_coloured(ax, group, palette, tell_apart=not colour.is_parameter(ds))
        else:
            curves.draw_plain(ax, group, colours.single)
        curves.draw_guides(ax, group, x, y)
        curves.mark_trouble(ax, group, x, y)
        if not any(family.drawn.any() for family in group):
            canvas.say(ax, "no finite values" if np.isfinite(eigenvalues(part)).any() else "no modes")
        if along is not None and ds[along].dtype.kind in "fc" and ds.sizes[along] > 30:
            ax.margins(*(0 if one.is_parameter(ds) else 0.05 for one in (x, y)))
        ax.autoscale_view()
        if along is None:
            ax.margins(0.08, 0.12)
            curves.name_dots(ax, group)
    if palette:
        palette.add_bar(axes)


def _natural_colour(ds: xr.Dataset, layout: Layout) -> Quantity | None:
    """The overlaid dimension if it is long, or else the imaginary part that the axes leave out."""
    if layout.overlaid and ds.sizes[layout.overlaid[-1]] > MOST_PANELS:
        return Quantity(str(layout.overlaid[-1]))
    for quantity in (layout.y, layout.x):
        hidden = quantity.but("imag")
        left_out = quantity.part == "real" and hidden not in (layout.x, layout.y)
        if left_out and not quantity.is_parameter(ds) and np.nan_to_num(hidden.values(ds).values).any():
            return Quantity("q_factor") if quantity.name == "k" and "q_factor" in ds else hidden
    return None


def _add_legends(axes: list[Axes], beside: bool) -> None:
    """A panel gets a legend only if it has an entry that no earlier one had."""
    seen: set[tuple[str, str]] = set()
    for ax in axes:
        entries = {(str(line.get_label()), str(line.get_color())) for line in ax.lines}
        entries = {entry for entry in entries if not entry[0].startswith("_")}
        if not entries <= seen:
            outside = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "ncols": 1}
            canvas.legend(ax, **(outside if beside and len(entries) > 5 else {}))
        seen |= entries
