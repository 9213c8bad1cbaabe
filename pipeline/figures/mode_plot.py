"""`ds.atlas.plot`: curves, maps, or the modes of one point in the complex plane."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like

from modeatlas.pipeline.analysis.holding import LIST_DIMS, is_mode_name
from modeatlas.pipeline.analysis.table import PER_POINT, eigenvalues
from modeatlas.pipeline.figures import axis_scales, canvas, curves, legends, scales, view
from modeatlas.pipeline.figures.arrangement import (
    MOST_PANELS,
    Arrangement,
    absent_dims,
    choose_axes,
    place_other_dims,
)
from modeatlas.pipeline.figures.bundles import bundles, growth_of
from modeatlas.pipeline.figures.captions import describe, literal
from modeatlas.pipeline.figures.light_lines import draw_light_lines
from modeatlas.pipeline.figures.line_keywords import refuse_for_areas, split_style
from modeatlas.pipeline.figures.maps import draw_map
from modeatlas.pipeline.figures.names_on_curves import NamedCurve, name_curves
from modeatlas.pipeline.figures.plotted import Plotted, known_names, read_quantity, with_derived
from modeatlas.pipeline.figures.ticks import space_ticks
from modeatlas.pipeline.figures.trouble import mark_trouble

_MOST_CURVE_POINTS, _MOST_MAP_POINTS = 2_000, 300
_MOST_OVERLAID, _MOST_ORDERS = 8, 100
_MOST_MODES_DRAWN = 200_000


@dataclass(frozen=True)
class Look:
    """What the caller has asked of colours and lines."""

    cmap: Any
    norm: Any
    automatic: bool  # the colour is ours to choose
    style: Mapping[str, Any]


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
    style, where = split_style(ds, where)
    if is_mode_name(named["quantity"]) and named["quantity"] not in known_names(ds) and "mode" not in where:
        where["mode"], named["quantity"] = named["quantity"], None
    colour = named["color"] = False if "color" in style and named["color"] is None else named["color"]
    if not isinstance(colour, xr.DataArray):
        if colour is False or colour in LIST_DIMS:
            named["color"] = None
        elif colour not in known_names(ds) and is_color_like(colour):
            named["color"], style["color"] = None, colour
    look = Look(cmap, norm, colour is None, style)
    ds, plan, noted = _arranged(ds, named, where, panels, canvas.room(ax))
    if plan.is_map:
        refuse_for_areas({key: value for key, value in style.items() if key != "color"})
    ds, cut, remarks = _cut(ds, plan)
    ds = with_derived(ds, plan.x, plan.y, plan.colour)
    shape = [ds.sizes[dim] for dim in plan.panels]
    parts = [ds.isel(dict(zip(plan.panels, index, strict=True))) for index in np.ndindex(*shape)]

    axes = canvas.panels(ax, len(parts))
    for one, part in zip(axes, parts, strict=True):
        axis_scales.set_scales(one, ds, plan)
        canvas.label_axes(one, plan.x.label(ds), plan.y.label(ds))
        names = list(dict.fromkeys([*plan.panels, *noted, *cut]))
        title = describe(part, names) if plan.axes else view.point_title(part, names, plan.absent)
        if title := "\n".join(filter(None, [title, *remarks])):
            one.set_title(title, fontsize="medium")
    (_draw_maps if plan.is_map else _draw_curves)(axes, ds, parts, plan, look)
    for one in axes:
        space_ticks(one)
    return axes[0]


def _arranged(
    ds: xr.Dataset, named: Mapping[str, Any], where: Mapping[str, Any], panels: Any, room: int | None
) -> tuple[xr.Dataset, Arrangement, list[Hashable]]:
    """What is left after selecting, how to show it, and the coordinates that titles must name."""
    quantities = []
    for key, given in named.items():
        ds, quantity = read_quantity(ds, key, given)
        quantities.append(quantity)
    ds, noted = view.select(ds, where)
    absent = absent_dims(ds, *quantities)
    # An array that was cut from a dimension remembers where, so that it still belongs to those modes.
    arrays = [given for given in named.values() if isinstance(given, xr.DataArray)]
    for dim in list(absent):
        places = {array[dim].item() if dim in array.coords else None for array in arrays}
        if len(places) == 1 and (place := places.pop()) in ds[dim].values.tolist():
            ds = ds.isel({dim: ds[dim].values.tolist().index(place)})
            noted.append(dim)
            absent.remove(dim)
    ds = view.first_along(ds, absent)
    plan = choose_axes(ds, *quantities, reduced=bool(absent))
    plan.absent = absent
    place_other_dims(ds, plan, panels, room)
    if plan.is_map:  # it has no curve to write the name on
        noted[:0] = [key for key in (view.NAME, "label") if key in ds.coords and not ds[key].ndim][:1]
    return ds, plan, noted


def _cut(ds: xr.Dataset, plan: Arrangement) -> tuple[xr.Dataset, list[Hashable], list[str]]:
    """The part to draw, in memory; the coordinates held fixed; and remarks on what is left out."""
    ds, noted, remarks = ds.isel(view.typical(ds, plan.fixed)), list(plan.fixed), []
    for dim in plan.overlaid:
        most = _MOST_ORDERS if dim == "order" else _MOST_OVERLAID
        if ds.sizes[dim] > most:
            remarks.append(f"{most} of {ds.sizes[dim]:,} values of {literal(dim)}")
            ds = ds.isel({dim: np.linspace(0, ds.sizes[dim] - 1, most).round().astype(int)})
    if plan.is_map:
        if plan.colour and plan.colour.name not in PER_POINT and plan.colour.varies_by_mode(ds):
            ds, cut = view.first_mode(ds)
            noted += cut
        return view.load(ds, dict.fromkeys(plan.axes, _MOST_MAP_POINTS)), noted, remarks
    each = eigenvalues(ds).size // prod(ds.sizes[dim] for dim in plan.axes)
    limit = int(np.clip(_MOST_MODES_DRAWN // max(each, 1), 50, _MOST_CURVE_POINTS))
    return view.load(ds, dict.fromkeys(plan.axes, limit)), noted, remarks


def _palette(ds: xr.Dataset, quantity: Plotted, look: Look, *, filled: bool) -> scales.Palette:
    words = [literal(word) for word in quantity.words(ds)]
    values = quantity.values(ds).values
    return scales.palette(
        values,
        quantity.label(ds),
        words,
        look.cmap,
        look.norm,
        filled=filled,
        may_be_log=quantity.may_be_log,
        signed=quantity.is_signed(ds),
    )


def _draw_maps(
    axes: list[Axes], ds: xr.Dataset, parts: list[xr.Dataset], plan: Arrangement, look: Look
) -> None:
    assert plan.colour
    palette = _palette(ds, plan.colour, look, filled=True)
    style = {key: value for key, value in look.style.items() if key != "color"}
    for ax, part in zip(axes, parts, strict=True):
        draw_map(ax, part, plan.axes, plan.x, plan.y, plan.colour, palette, style)
    palette.add_bar(axes)
    _add_legends(axes, set())


def _draw_curves(
    axes: list[Axes], ds: xr.Dataset, parts: list[xr.Dataset], plan: Arrangement, look: Look
) -> None:
    x, y, along = plan.x, plan.y, next(iter(plan.axes), None)
    colour = plan.colour or (_natural_colour(ds, plan) if look.automatic else None)
    if colour and colour.is_text(ds):  # each curve is named anyway
        colour = None
    palette = _palette(ds, colour, look, filled=False) if colour else None
    varied = plan.absent or set(plan.overlaid) - {"order", "polarization"}
    pens, named = curves.Pens(axes[0], look.style, bool(varied and plan.overlaid)), []
    for ax, part in zip(axes, parts, strict=True):
        group = list(bundles(part, plan, colour))
        if colour and palette:
            drawn = curves.draw_coloured(ax, group, palette, pens, tell_apart=not colour.is_parameter(ds))
        else:
            drawn = curves.draw_plain(ax, group, pens)
        named.append(curves.named_dots(group) if along is None else drawn)
        curves.explain_growth(ax, group)
        draw_light_lines(ax, [bundle.ds for bundle in group], x, y)
        mark_trouble(ax, group, x, y)
        if not any(bundle.drawn.any() for bundle in group):
            canvas.say(ax, "no finite values" if np.isfinite(eigenvalues(part)).any() else "no modes")
        if along is None:
            ax.margins(0.08, 0.12)
        elif ds[along].dtype.kind in "fc" and ds.sizes[along] > 30:
            ax.margins(*(0 if one.is_parameter(ds) else 0.05 for one in (x, y)))
        ax.autoscale_view()
    for ax in axes:
        axis_scales.finish(ax, ds, plan)
    if palette:
        palette.add_bar(axes)
    # The caller's own label takes the place of the names.
    _add_legends(axes, set() if "label" in look.style else pens.on_curves)
    for ax, drawn in zip(axes, named, strict=True):
        if "label" not in look.style:
            light = [line for line in ax.lines if str(line.get_label()).startswith("light line")]
            others = [NamedCurve("", np.asarray(line.get_xydata()), "none", faint=True) for line in light]
            name_curves(ax, drawn + others)


def _natural_colour(ds: xr.Dataset, plan: Arrangement) -> Plotted | None:
    """The overlaid dimension if it is long, or else the imaginary part that the axes leave out."""
    if plan.overlaid and ds.sizes[plan.overlaid[-1]] > MOST_PANELS:
        return Plotted(str(plan.overlaid[-1]))
    if growth_of(ds).values.any():
        return None  # line styles show the sheets, and conjugate roots would hide each other's colour
    for quantity in (plan.y, plan.x):
        if quantity.is_text(ds):
            continue
        hidden = quantity.but("imag")
        left_out = quantity.part == "real" and hidden not in (plan.x, plan.y)
        if left_out and quantity.name == "wavelength" and "q_factor" in ds and not plan.absent:
            return None if "q_factor" in (plan.x.name, plan.y.name) else Plotted("q_factor")
        if left_out and not quantity.is_parameter(ds) and np.nan_to_num(hidden.values(ds).values).any():
            return Plotted("q_factor") if quantity.name == "k" and "q_factor" in ds else hidden
    return None


def _add_legends(axes: list[Axes], on_curves: set[str]) -> None:
    """A panel's legend has only what no earlier one has explained, and what no curve says itself."""
    explained = set(on_curves)
    for ax in axes:
        entries = {label: one for label, one in legends.entries_of(ax).items() if label not in explained}
        legends.add_legend(ax, entries)
        explained |= entries.keys()
