"""Modes as curves or dots in one panel."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from modeatlas.pipeline.figures.bundles import Bundle, end_to_end
from modeatlas.pipeline.figures.captions import literal
from modeatlas.pipeline.figures.names_on_curves import NamedCurve
from modeatlas.pipeline.figures.scales import Palette
from modeatlas.pipeline.result.recover import problem_of

_MOST_COLOURS = 10
_MOST_ARTISTS = 400  # with more curves in a panel, those of a bundle share one
_MOST_NAMED_DOTS = 20
_MARKERS = "os^Dv<"
_LINE_WIDTH = 1.6
_INK = "0.2"
# On and off, in widths of the line.
_DASHES = {"--": (3.2, 1.8), ":": (1.0, 1.5), "-.": (5.0, 1.5, 1.0, 1.5)}
_FILLS = {"-": "full", "--": "none", ":": "bottom", "-.": "top"}  # a dot is hollow on the side where it grows


@dataclass
class Pens:
    """How the curves of a figure look. A colour means the same in all its panels."""

    first: Axes  # whose cycle of colours is used
    style: Mapping[str, Any]  # the caller's line keywords
    varied: bool  # the bundles of a panel differ in more than order and polarization
    colours: dict[Hashable, Any] = field(default_factory=dict)
    on_curves: set[str] = field(default_factory=set)  # labels that need no entry in a legend

    def colour(self, key: Hashable) -> Any:
        """None is the key of nameless curves among named ones."""
        if "color" in self.style:
            return self.style["color"]
        if key is None:
            return _INK
        if key not in self.colours:
            (probe,) = self.first.plot([], [])
            self.colours[key] = probe.get_color()
            probe.remove()
        return self.colours[key]


def draw_plain(ax: Axes, group: list[Bundle], pens: Pens) -> list[NamedCurve]:
    """A colour for each mode, or for each bundle if these differ in a parameter or have only dots."""
    apart = all(one.joined for one in group) and sum(len(one.curves) for one in group) <= _MOST_ARTISTS
    one_each = all(len(set(_names(bundle))) <= 1 for bundle in group)
    in_legend = not apart or (pens.varied and not one_each and len(group) <= _MOST_COLOURS)
    one_name = len({name for bundle in group for name in _names(bundle)}) == 1
    any_name = any(name for bundle in group for name in _names(bundle))
    named: list[NamedCurve] = []
    for bundle, marker in zip(group, cycle("o" if apart else _MARKERS)):
        title = bundle.title * (len(group) > 1)
        whole = {"color": pens.colour(title), "label": title} if in_legend else {}
        if not apart:
            _draw_lines(ax, bundle, bundle.curves, marker, whole | dict(pens.style))
        for curve, name in zip(bundle.curves, _names(bundle), strict=False):
            # A mode's name holds its order and polarization already.
            suffix = title * (pens.varied or not name)
            label = ", ".join(filter(None, (name, suffix)))
            key = title if pens.varied else label or (None if any_name else curve)
            style = whole or {"color": pens.colour(key), "label": label}
            if apart:
                _draw_lines(ax, bundle, np.array([curve]), marker, style | dict(pens.style))
            if not in_legend:
                pens.on_curves.add(label)
            if not name or (one_name and title and named and not in_legend):
                # A name that all curves share is written once.
                named.append(NamedCurve(title * (not in_legend), bundle.points[:, curve], style["color"]))
            else:
                named += _named_parts(bundle, curve, style["color"], suffix * (not in_legend))
    return named


def _names(bundle: Bundle) -> list[str]:
    """Each curve's names as one text."""
    if not (bundle.joined and len(bundle.curves)):
        return []
    return [" / ".join(bundle.names[curve]) for curve in bundle.curves]


def _named_parts(bundle: Bundle, curve: int, colour: Any, suffix: str = "") -> list[NamedCurve]:
    """A name is written only on the part of a curve that has it."""
    parts = [
        NamedCurve(", ".join(filter(None, (name, suffix))), bundle.part_named(curve, name), colour)
        for name in bundle.names[curve]
    ]
    return [
        *parts,
        NamedCurve("", bundle.part_named(curve, ""), colour, changes=bundle.changes_of_name(curve)),
    ]


def _draw_lines(ax: Axes, bundle: Bundle, curves: Any, marker: str, style: dict[str, Any]) -> None:
    dots = bundle.dots
    label, size = style.pop("label", None) or None, _dot_size(dots.sum())
    for growth, line, own in bundle.stretches(curves):
        if bundle.joined and not dots[:, curves].all(where=bundle.drawn[:, curves]):
            finite = np.pad(np.isfinite(line[:, 0]), 1)
            own = own & ~finite[:-2] & ~finite[2:]
        settings: dict[str, Any] = {"linestyle": "-" * bundle.joined, "linewidth": _LINE_WIDTH}
        if "marker" not in style:
            settings |= {"marker": marker * bool(own.any()), "markevery": own}
        settings |= {"markersize": size, "label": label} | style
        if growth:
            dashes = growth_style(bundle, growth)[0]
            settings |= {
                "linestyle": (0, _DASHES[dashes]) if bundle.joined else "",
                "fillstyle": _FILLS[dashes],
            }
        ax.plot(*line.T, **settings)
        label = None


def growth_style(bundle: Bundle, growth: int) -> tuple[str, str]:
    """The line style of modes that grow in these open media, and what it stands for."""
    media = problem_of(bundle.ds).outer
    if growth == 2 ** len(media) - 1:
        return "--", "grows"
    return (":", "-.")[growth - 1], f"grows in {literal(media[growth - 1])}"


def explain_growth(ax: Axes, group: list[Bundle]) -> None:
    """Entries for the legend, if some mode grows."""
    kinds = np.unique(np.concatenate([bundle.growth[bundle.drawn] for bundle in group]))
    for growth in kinds if kinds.any() else ():
        dashes, label = growth_style(group[0], growth) if growth else ("-", "decays")
        dot = {"marker": "o", "linestyle": "", "markersize": 4.5, "fillstyle": _FILLS[dashes]}
        line = {"linestyle": (0, _DASHES[dashes]) if growth else "-", "linewidth": _LINE_WIDTH}
        ax.add_artist(Line2D([], [], color=_INK, label=label, **(line if group[0].joined else dot)))


def draw_coloured(
    ax: Axes, group: list[Bundle], palette: Palette, pens: Pens, *, tell_apart: bool
) -> list[NamedCurve]:
    """Colour shows a quantity, so markers tell the bundles apart."""
    tell_apart &= 1 < len(group) <= len(_MARKERS)
    style = pens.style
    scale: dict[str, Any] = {"cmap": palette.cmap, "norm": palette.norm}
    named: list[NamedCurve] = []
    for bundle, marker in zip(group, cycle(_MARKERS if tell_apart else [style.get("marker", "o")])):
        assert bundle.colour is not None
        points, drawn, colour = bundle.points, bundle.drawn, bundle.colour
        if np.isnan(colour[drawn]).any():
            ax.plot([], [], color=palette.cmap.get_bad(), label=f"{palette.label} not finite")
        # Never drawn: a legend keeps clear of lines, but not of collections.
        outline = end_to_end(points) if bundle.joined else points[drawn]
        ax.plot(*outline.T, linestyle="-" * bundle.joined, color="none")
        if bundle.joined and style.get("linestyle") not in ("", " ", "none", "None"):
            _draw_segments(ax, bundle, palette, style)
        dots = bundle.dots
        if tell_apart:
            dots[:: max(1, len(dots) // 10)] = True
            ax.plot([], [], marker, color="0.3", markersize=4, label=bundle.title)
        elif "marker" in style:
            dots[:: every if isinstance(every := style.get("markevery"), int) else 1] = True
        if (dots := dots & drawn).any():
            size = style.get("markersize", max(_dot_size(dots.sum()), 4.5 * tell_apart)) ** 2
            common: dict[str, Any] = {"marker": marker, "zorder": 2.5, "alpha": style.get("alpha")}
            common["linewidths"] = 0 if marker in Line2D.filled_markers else 1
            ax.scatter(
                bundle.x[dots], bundle.y[dots], s=size, c=colour[dots], plotnonfinite=True, **common, **scale
            )
            for growth in set(bundle.growth[dots]) - {0}:
                hollow = {"--": "full", ":": "top", "-.": "bottom"}[growth_style(bundle, growth)[0]]
                paper = {"color": ax.get_facecolor(), "markeredgewidth": 0, "markersize": 0.65 * size**0.5}
                ax.plot(
                    *points[dots & (bundle.growth == growth)].T, "o", fillstyle=hollow, zorder=2.6, **paper
                )
        # Where only a parameter differs, the colour tells the curves of one mode apart.
        written = {curve.name for curve in named} if pens.varied else set()
        for curve in bundle.curves if bundle.joined else ():
            parts = _named_parts(bundle, curve, _INK)
            named += [part._replace(name="") if part.name in written else part for part in parts]
    if "label" in style:
        ax.plot([], [], color=palette.cmap(0.5), label=style["label"], linestyle=style.get("linestyle", "-"))
    return named


def _draw_segments(ax: Axes, bundle: Bundle, palette: Palette, style: Mapping[str, Any]) -> None:
    """Dashes would start anew with each segment, so their gaps are painted over the whole curve instead."""
    assert bundle.colour is not None
    points, colour, width = bundle.points, bundle.colour, style.get("linewidth", _LINE_WIDTH)
    tint = colour[:-1] if palette.words else colour[:-1] / 2 + colour[1:] / 2
    steps, grows = bundle.drawn[:-1] & bundle.drawn[1:], (bundle.growth[:-1] | bundle.growth[1:]) > 0
    settings = {key: style[key] for key in ("alpha", "rasterized", "path_effects", "gid") if key in style}
    settings |= {"linewidths": width, "capstyle": "round", "cmap": palette.cmap, "norm": palette.norm}
    level = style.get("zorder", 2)
    for chosen, zorder in ((steps & ~grows, level), (steps & grows, level - 0.2)):
        if chosen.any():
            segments = list(np.stack([points[:-1][chosen], points[1:][chosen]], 1))
            ax.add_collection(LineCollection(segments, array=tint[chosen], zorder=zorder, **settings))
    asked = Line2D([], [], linestyle=style.get("linestyle", "-")).get_linestyle()
    for growth, line, _ in bundle.stretches(bundle.curves):
        if dashes := _DASHES.get(growth_style(bundle, growth)[0] if growth else str(asked)):
            gaps: dict[str, Any] = {"linestyle": (0, (*dashes[1:], dashes[0])), "linewidth": 1.2 * width}
            ax.plot(*line.T, color=ax.get_facecolor(), zorder=level - (0.1 if growth else -0.1), **gaps)


def named_dots(group: list[Bundle]) -> list[NamedCurve]:
    """The modes of one point, each as a curve of its own, if there are few."""
    if sum(bundle.drawn.sum() for bundle in group) > _MOST_NAMED_DOTS:
        return []
    return [
        NamedCurve("".join(bundle.names[curve]), bundle.points[:, curve], _INK)
        for bundle in group
        for curve in bundle.curves
    ]


def _dot_size(count: int) -> float:
    return float(np.clip(60 / np.sqrt(max(count, 1)), 1.2, 4.5))
