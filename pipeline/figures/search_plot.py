"""`plot_search`: the dispersion relation over the complex plane, and the contours that found its roots."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from modeatlas.pipeline.figures import canvas, legends, view
from modeatlas.pipeline.figures.captions import literal, symbol, with_unit
from modeatlas.pipeline.figures.scales import check_colours
from modeatlas.pipeline.figures.ticks import space_ticks
from modeatlas.pipeline.result.recover import points_of, problem_of, selection_of
from modeatlas.pipeline.study.description import Description
from modeatlas.solver.engine.trace import Trace, single_sheets, trace_search
from modeatlas.solver.errors import refusal
from modeatlas.solver.geometries.protocol import is_layered
from modeatlas.solver.input.values import read_integer, read_reals, read_table, read_word
from modeatlas.solver.model.flags import Reason, RiemannSheet, Status
from modeatlas.solver.model.problem import Method, Problem
from modeatlas.solver.search.flags import Stage

Limits = tuple[float, float]
Sheets = tuple[RiemannSheet, ...]  # one for each open medium

_ASPECT = 0.62  # of the picture
_COUNTED = {"label": "counted region", "color": "0.1", "linestyle": (0, (4, 2)), "linewidth": 0.9}
_SUBDIVIDED = {"label": "subdivision", "color": "darkgreen", "linewidth": 0.6}
_CONTOUR = {"label": "contour", "color": "magenta", "linewidth": 1.0}
_EXTENSION = {"label": "extension", "color": "magenta", "linewidth": 0.5, "alpha": 0.55}
_STYLES: dict[Stage, Any] = {
    Stage.NONE: _COUNTED,
    Stage.SUBDIVISION: _SUBDIVIDED,
    Stage.EXTENSION: _EXTENSION,
}


def plot_search(
    ds: xr.Dataset,
    method: str | None,
    limits: Mapping[str, Any],
    resolution: int,
    cmap: Any,
    ax: Any,
    where: Mapping[str, Any],
) -> Axes:
    check_colours(cmap, None)
    resolution = read_integer("resolution", resolution, range(10, 3001))
    given = [_read_limits(key, value) for key, value in limits.items()]
    problem, where = problem_of(ds), dict(where)
    sheets = _chosen_sheets(problem, where.pop("sheet", None))[: canvas.room(ax)]
    ds, selected = view.select(view.checked(ds), where)
    chosen: Any = read_word("method", method or Description.read(ds.attrs).method, get_args(Method))
    ds, cut = view.one_point(ds, ds["status"] > Status.COMPLETE)
    traces = trace_search(problem, points_of(ds), selection_of(ds), chosen)
    natural = _natural_limits([traces[sheet] for sheet in sheets])
    across, up = (one or other for one, other in zip(given, natural, strict=True))

    axes = canvas.panels(ax, len(sheets), inches=(5.6, 4.4) if len(sheets) == 1 else (4.6, 3.7))
    _draw_relation(axes, [traces[sheet] for sheet in sheets], across, up, resolution, cmap)
    tex = f"{symbol('neff')}^2" if problem.eigenvalue == "beta" else symbol(problem.eigenvalue)
    unit = ds["k"].attrs["units"] if problem.eigenvalue == "k" else None
    title = view.point_title(ds, [*selected, *cut]) + _verdict(ds)
    entries: dict[str, Any] = {}
    for one, sheet in zip(axes, sheets, strict=True):
        _draw_marks(one, traces[sheet], across, up, "pole" if _has_poles(problem) else "contour centre")
        one.set(xlim=across, ylim=up)
        canvas.label_axes(one, with_unit(f"Re ${tex}$", unit), with_unit(f"Im ${tex}$", unit))
        one.set_title("\n".join(filter(None, [title, _sheet_title(problem, sheet)])), fontsize="medium")
        space_ticks(one)
        entries |= legends.entries_of(one)
    if entries:
        legends.legend_below(axes[-1], entries, columns=4 if len(axes) == 1 else 3)
    return axes[0]


def _chosen_sheets(problem: Problem, given: Any) -> list[Sheets]:
    """Of those that the result covers, the ones that `sheet` allows: a word, or a word for some media."""
    covered = [one.sheets for one in single_sheets(problem)]
    if given is None:
        return covered
    words = [sheet.name.lower() for sheet in RiemannSheet]
    if isinstance(given, Mapping):
        table = read_table("sheet", given, (), problem.outer, '{"cover": "growing"}')
    else:
        table = dict.fromkeys(problem.outer, given)
    for medium, word in table.items():
        wanted, place = RiemannSheet[read_word("sheet", word, words).upper()], problem.outer.index(medium)
        covered = [sheets for sheets in covered if wanted in (sheets[place], RiemannSheet.ALL)]
    if not covered:
        raise refusal("sheet", given, "was not searched for this result; solve again with that `sheet`")
    return covered


def _sheet_title(problem: Problem, sheets: Sheets) -> str:
    if not any(sheets):
        return ""
    if len(set(sheets)) == 1:
        return f"{sheets[0].name.lower()} sheet"
    pairs = zip(sheets, problem.outer, strict=True)
    return "sheet: " + ", ".join(f"{sheet.name.lower()} in {literal(medium)}" for sheet, medium in pairs)


def _has_poles(problem: Problem) -> bool:
    """Whether the contours are centred on poles of the relation that is drawn."""
    if is_layered(problem) or any(problem.section.walls):
        return False
    return problem.eigenvalue == "eps" or len(problem.section.layers) == 1


def _read_limits(key: str, given: Any) -> Limits | None:
    if given is None:
        return None
    ends = read_reals(key, given)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise refusal(key, given, "must be two different numbers, the lower one first", f"{key}=(-5, 5)")
    return ends[0], ends[1]


def _natural_limits(traces: list[Trace]) -> tuple[Limits, Limits]:
    """The roots and branch points, with the contours around them. Counted regions can be far larger."""
    roots = np.concatenate([trace.roots for trace in traces])
    contours = [(stage, one[np.isfinite(one)]) for trace in traces for stage, one in trace.contours]
    marks = np.concatenate([roots, traces[0].branch_points])
    # A branch point far from many close roots would squeeze them into one dot.
    if len(roots) > 3 and 0 < 30 * np.ptp(roots.real) < np.ptp(marks.real):
        marks = roots
    if not len(roots) or np.allclose(marks, marks[0], rtol=1e-6, atol=0):
        marks = np.concatenate([marks, *(outline for _, outline in contours[:1])])
    if not len(marks):
        marks = np.array([-1, 1 + 0j])
    span = max(np.ptp(marks.real), np.ptp(marks.imag)) or max(abs(marks[0]), 1)
    # A few roots may huddle together in a contour that is much larger than they span.
    largest = span * (1.2 if len(roots) > 3 else 30)
    placed = [one for stage, one in contours if stage and np.ptp(one.real) < largest]
    placed.sort(key=lambda one: np.ptp(one.real))
    around: list[Any] = [
        next((one for one in placed if _inside(root, *_bounds(one))), []) for root in roots[:50]
    ]
    height = np.ptp(marks.imag)
    middle = np.mean(_bounds(marks)[1])
    marks = np.concatenate([marks, *around])
    width = max(np.ptp(marks.real), span) * 1.12
    height = max(height * 1.15, _ASPECT * width)
    centre = np.mean(_bounds(marks)[0])
    return (centre - width / 2, centre + width / 2), (middle - height / 2, middle + height / 2)


def _bounds(places: Any) -> tuple[Limits, Limits]:
    return (places.real.min(), places.real.max()), (places.imag.min(), places.imag.max())


def _inside(places: Any, across: Limits, up: Limits) -> Any:
    return (
        (across[0] <= places.real)
        & (places.real <= across[1])
        & (up[0] <= places.imag)
        & (places.imag <= up[1])
    )


def _draw_relation(
    axes: list[Axes], traces: list[Trace], across: Limits, up: Limits, resolution: int, cmap: Any
) -> None:
    def centres(limits: Limits, count: int) -> Any:
        return limits[0] + (np.arange(count) + 0.5) * (limits[1] - limits[0]) / count

    columns, rows = centres(across, resolution), centres(up, round(_ASPECT * resolution))
    with np.errstate(all="ignore"):
        # Row by row: each sample carries a copy of every layer.
        size = np.array([[trace.log10_abs(columns + 1j * row) for row in rows] for trace in traces])
    finite = size[np.isfinite(size)]
    low, high = np.quantile(finite, [0.0005, 0.9995]) if len(finite) else (0, 1)
    high = max(high, low + 1)  # where roots cancel the poles, all that varies is rounding
    frame: Any = {"extent": (*across, *up), "origin": "lower", "aspect": "auto", "vmin": low, "vmax": high}
    images = [ax.imshow(one, cmap or "RdYlBu_r", **frame) for ax, one in zip(axes, size, strict=True)]
    beside = axes if len(axes) > 1 else axes[0]
    axes[0].figure.colorbar(images[0], ax=beside, pad=0.02, aspect=28, label=r"$\log_{10}|f|$")


def _draw_marks(ax: Axes, trace: Trace, across: Limits, up: Limits, pole_label: str) -> None:
    picture = Bbox(np.transpose([across, up]))
    for stage, outline in trace.contours:
        if Path(np.column_stack([outline.real, outline.imag])).intersects_bbox(picture, filled=False):
            ax.plot(outline.real, outline.imag, **_STYLES.get(stage, _CONTOUR))
    for start, direction in trace.cuts:
        reach = max(((complex(x, y) - start) / direction).real for x in across for y in up)
        ray = start + direction * np.array([0, max(reach, 0)])
        if Path(np.column_stack([ray.real, ray.imag])).intersects_bbox(picture, filled=False):
            halo = [withStroke(linewidth=2.6, foreground="white")]
            ax.plot(ray.real, ray.imag, "k", linewidth=1.3, path_effects=halo, label="cut")
    size = 5.0 if len(trace.roots) < 40 else 2.5
    marks: list[tuple[Any, str, Any]] = [
        (trace.branch_points, "branch point", {"marker": "D", "markersize": 3.5}),
        (trace.poles, pole_label, {"marker": "x", "markersize": size}),
        (trace.roots, "root", {"marker": "o", "markerfacecolor": "w", "markersize": size}),
    ]
    for places, label, style in marks:
        if len(places := places[_inside(places, across, up)]):
            ax.plot(places.real, places.imag, "k", linestyle="", label=label, zorder=4, **style)


def _verdict(ds: xr.Dataset) -> str:
    status = Status(ds["status"].item())
    if status == Status.COMPLETE:
        return ""
    reason = Reason(ds["reason"].item()) if "reason" in ds else Reason.NONE
    why = f": {reason.name.lower().replace('_', ' ')}" if reason else ""
    return f"\nstored as {status.name.lower()}{why}"
