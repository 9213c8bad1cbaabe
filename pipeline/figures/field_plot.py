"""`plot_fields`: one mode on a line or over a plane, with the structure's interfaces."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from modeatlas.pipeline.analysis.derived import labels
from modeatlas.pipeline.analysis.fields import fields
from modeatlas.pipeline.analysis.holding import is_mode_name
from modeatlas.pipeline.analysis.table import ModeTable, eigenvalues, list_dims
from modeatlas.pipeline.figures import canvas, legends, regions, view
from modeatlas.pipeline.figures.captions import number, symbol, with_unit
from modeatlas.pipeline.figures.cutaway import POSITIONS, Cutaway
from modeatlas.pipeline.figures.line_keywords import refuse_for_areas, split_style
from modeatlas.pipeline.figures.plotted import Plotted
from modeatlas.pipeline.figures.scales import check_colours
from modeatlas.pipeline.figures.ticks import space_ticks
from modeatlas.pipeline.result.recover import problem_of
from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.model.flags import Status

_PARTS = {"real": "Re {}", "imag": "Im {}", "abs": "|{}|"}
_NEGLIGIBLE = 1e-3  # of the largest component; too small to see, so left out of the legend


class Component(NamedTuple):
    field: str  # E or H
    direction: str | None  # None for the magnitude

    @property
    def tex(self) -> str:
        greek = "\\" * (self.direction in ("phi", "theta"))
        return f"${self.field}_{{{greek}{self.direction}}}$" if self.direction else f"${self.field}$"

    def of(self, sampled: xr.Dataset) -> Any:
        if self.direction:
            return sampled[self.field].sel(component=self.direction).values
        return np.hypot.reduce(np.abs(sampled[self.field].values), axis=0)


def plot_fields(
    ds: xr.Dataset,
    component: str | Sequence[str] | None,
    part: str | None,
    plane: str | None,
    m: int | None,
    cmap: Any,
    ax: Any,
    keywords: Mapping[str, Any],
) -> Axes:
    check_colours(cmap, None)
    if part not in (None, *_PARTS):
        raise refusal("part", part, f"must be one of {', '.join(_PARTS)}")
    positions = {key: value for key, value in keywords.items() if key in POSITIONS and value is not None}
    style, where = split_style(ds, {key: value for key, value in keywords.items() if key not in POSITIONS})
    if is_mode_name(component) and "mode" not in where:
        where["mode"], component = component, None
    ds, cut = _one_mode(ds, where)
    cutaway = Cutaway(ModeTable.of(ds).roots(np.zeros(1, np.intp), np.zeros(1, np.intp)))
    if not any(np.ndim(value) for value in positions.values()) or plane is not None:
        m = cutaway.natural_m if m is None else m
        positions = cutaway.default_positions(plane, positions)
    wanted, cartesian = _components(component, cutaway.components)
    cartesian |= problem_of(ds).scalar and not any(one.direction for one, _ in wanted)  # LP modes lie along x
    sampled = fields(ds, positions, m, cartesian)
    sampled = sampled.squeeze([dim for dim, size in sampled.sizes.items() if size == 1])

    dims = sampled["E"].dims[1:]
    if len(dims) not in (1, 2):
        raise InputError(
            f"The positions span {len(dims)} dimensions, and a plot takes a line or a plane. "
            "Give one or two of them as sequences, or none at all."
        )
    if len(dims) == 1:
        ax = canvas.panels(ax)[0]
        _draw_line(ax, sampled, cutaway, _expanded(wanted, sampled), part, style)
    else:
        if len(wanted) > 1:
            raise refusal("component", component, "a plane shows one component at a time", '"Ez"')
        refuse_for_areas(style)
        ax = canvas.panels(ax, inches=(3.7, 3.9))[0]
        _draw_plane(ax, sampled, cutaway, wanted[0][0], part, {"cmap": cmap, **style})
    ax.set_title(_title(ds, cut, m), fontsize="medium")
    space_ticks(ax)
    return ax


def _one_mode(ds: xr.Dataset, where: Mapping[str, Any]) -> tuple[xr.Dataset, list[Any]]:
    ds, selected = view.select(view.checked(ds), where)
    ds, cut = view.one_point(ds, eigenvalues(ds).notnull().any(list_dims(ds)))
    present = np.isfinite(eigenvalues(ds).values)
    if not present.any():
        if view.NAME in ds.coords:
            raise InputError(
                f"There is no mode {ds[view.NAME].item()} here to plot. Select a point that has it."
            )
        raise InputError("There is no mode here to plot. Select a mode below `count`, at a solved point.")
    index = np.unravel_index(present.argmax(), present.shape)
    return ds.isel(dict(zip(list_dims(ds), index, strict=True))), [*selected, *cut]


def _components(given: Any, own: Sequence[str]) -> tuple[list[tuple[Component, bool]], bool]:
    """Each component, with whether it stands for all three; and whether they must be Cartesian."""
    found = []
    for text in ["E"] if given is None else given if isinstance(given, list | tuple) else [given]:
        word = re.sub(r"[\s_]", "", str(text)).lower().replace("φ", "phi").replace("θ", "theta")
        match = re.fullmatch(r"(\|)?([eh])?(x|y|z|r|phi|theta)?\|?", word)
        if not word or not match or match[3] not in (None, *own, *"xyz"):
            choices = ", ".join(f"E{direction}" for direction in dict.fromkeys([*own, *"xyz"]))
            raise refusal("component", text, f"must be E, |E|, {choices}, or the same of H", '"Ez"')
        found.append((Component((match[2] or "e").upper(), match[3]), not (match[1] or match[3])))
    directions = {one.direction for one, _ in found} - {None}
    if not found or not (directions <= set(own) or directions <= set("xyz")):
        raise refusal("component", given, f"takes components along {', '.join(own)}, or along x, y, z")
    return found, not directions <= set(own)


def _expanded(wanted: list[tuple[Component, bool]], sampled: xr.Dataset) -> list[Component]:
    directions = sampled["component"].values
    return [
        Component(one.field, direction)
        for one, whole in wanted
        for direction in (directions if whole else [one.direction])
    ]


def _draw_line(
    ax: Axes,
    sampled: xr.Dataset,
    cutaway: Cutaway,
    wanted: list[Component],
    part: str | None,
    style: Mapping[str, Any],
) -> None:
    places, label = cutaway.line(sampled)
    values = [one.of(sampled) for one in wanted]
    largest = max(np.abs(one[np.isfinite(one)]).max(initial=0) for one in values)
    drawn = []
    for component, value in zip(wanted, values, strict=True):
        parts = ["abs"] if not component.direction else [part] if part else ["real", "imag"]
        visible = [name for name in parts if (np.abs(getattr(np, name)(value)) > _NEGLIGIBLE * largest).any()]
        colour = None
        for name in visible or parts[: len(wanted) == 1]:
            text = _PARTS[name].format(component.tex)
            own = {"linestyle": "--" if colour else "-", "color": colour, "label": text, "linewidth": 1.5}
            (line,) = ax.plot(places, getattr(np, name)(value), **{**own, **style})
            drawn.append(text)
            colour = line.get_color()
    ax.axhline(0, color="0.8", linewidth=0.6, zorder=1)
    regions.mark_line(ax, cutaway, cutaway.depths(sampled), places)
    ax.margins(x=0)
    names = ", ".join(dict.fromkeys(f"${one.field}$" for one in wanted))
    ax.set(
        xlabel=label, ylabel=with_unit(drawn[0] if len(drawn) == 1 else names, sampled["E"].attrs["units"])
    )
    if len(entries := legends.entries_of(ax)) > 1 or "label" in style:
        legends.add_legend(ax, entries, top=0.94)  # below the names of the media


def _draw_plane(
    ax: Axes,
    sampled: xr.Dataset,
    cutaway: Cutaway,
    component: Component,
    part: str | None,
    style: Mapping[str, Any],
) -> None:
    value = component.of(sampled)
    value = np.where(np.isfinite(value), value, np.nan)
    if not component.direction:
        part = "abs"
    elif part is None:
        part = "imag" if np.nansum(np.abs(value.imag)) > 1.5 * np.nansum(np.abs(value.real)) else "real"
    shown = getattr(np, part)(value)
    top, signed = np.nanmax(np.abs(shown), initial=0) or 1, part != "abs"
    (across, up), names, equal = cutaway.plane(sampled)
    settings = {"rasterized": True, **style, "cmap": style["cmap"] or ("RdBu_r" if signed else "inferno")}
    mesh = ax.pcolormesh(across, up, shown, shading="gouraud", vmin=-top * signed, vmax=top, **settings)
    regions.mark_plane(ax, cutaway, cutaway.depths(sampled), across, up, "0.15" if signed else "white")
    ax.set(xlabel=names[0], ylabel=names[1], aspect="equal" if equal else "auto")
    label = with_unit(_PARTS[part].format(component.tex), sampled["E"].attrs["units"])
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label)


def _title(ds: xr.Dataset, cut: list[Any], m: int | None) -> str:
    eigenvalue = "neff" if "neff" in ds.data_vars else problem_of(ds).eigenvalue
    name = labels(ds).item()
    parts = [
        name,
        f"$m$ = {m}" * (m is not None),
        f"${symbol(eigenvalue)}$ = {number(Plotted(eigenvalue).source(ds).item())}",
    ]
    point = view.point_title(ds.drop_vars(["order", "polarization"] * bool(name), errors="ignore"), cut)
    warning = "point not complete" * (ds["status"].item() != Status.COMPLETE)
    return "\n".join(
        filter(None, [", ".join(filter(None, parts)), ", ".join(filter(None, [point, warning]))])
    )
