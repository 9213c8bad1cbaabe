"""`plot_search`: the dispersion relation over the complex plane, and the contours that found its roots."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from modeatlas.pipeline.figures import canvas, view
from modeatlas.pipeline.figures.scales import check_colours
from modeatlas.pipeline.figures.text import symbol, with_unit
from modeatlas.pipeline.result.recover import points_of, problem_of, selection_of
from modeatlas.solver.engine.trace import Trace, trace_search
from modeatlas.solver.errors import refusal
from modeatlas.solver.input.values import read_integer, read_reals, read_word
from modeatlas.solver.model.flags import Reason, Status
from modeatlas.solver.model.problem import Method
from modeatlas.solver.search.flags import Stage

Limits = tuple[float, float]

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
    ds, selected = view.select(view.checked(ds), where)
    chosen: Any = read_word("method", method or ds.attrs["method"], get_args(Method))
    ds, cut = view.one_point(ds, ds["status"] > Status.COMPLETE)
    trace = trace_search(problem_of(ds), points_of(ds), selection_of(ds), chosen)
    across, up = (one or other for one, other in zip(given, _natural_limits(trace), strict=True))

    ax = canvas.panels(ax, inches=(5.6, 4.4))[0]
    _draw_relation(ax, trace, across, up, resolution, cmap)
    eigenvalue = ds.attrs["eigenvalue"]
    stack = eigenvalue != "eps" and len(ds.attrs["inner_media"].split()) > 1
    _draw_marks(ax, trace, across, up, "contour centre" if stack else "pole")
    tex = f"{symbol('neff')}^2" if eigenvalue == "beta" else symbol(eigenvalue)
    unit = ds["k"].attrs["units"] if eigenvalue == "k" else None
    ax.set(xlim=across, ylim=up, xlabel=with_unit(f"Re ${tex}$", unit), ylabel=with_unit(f"Im ${tex}$", unit))
    ax.set_title(view.point_title(ds, [*selected, *cut]) + _verdict(ds), fontsize="medium")
    canvas.legend(
        ax, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=4, columnspacing=1.2, handlelength=1.6
    )
    return ax


def _read_limits(key: str, given: Any) -> Limits | None:
    if given is None:
        return None
    ends = read_reals(key, given)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise refusal(key, given, "must be two different numbers, the lower one first", f"{key}=(-5, 5)")
    return ends[0], ends[1]


def _natural_limits(trace: Trace) -> tuple[Limits, Limits]:
    """The roots and branch points, with the contours around them. Counted regions can be far larger."""
    marks = np.concatenate([trace.roots, trace.branch_points])
    # A branch point far from many close roots would squeeze them into one dot.
    if len(trace.roots) > 3 and 0 < 30 * np.ptp(trace.roots.real) < np.ptp(marks.real):
        marks = trace.roots
    outlines = [outline for _, outline in trace.contours]
    if not len(trace.roots) or np.allclose(marks, marks[0], rtol=1e-6, atol=0):
        marks = np.concatenate([marks, *outlines[:1]])
    if not len(marks):
        marks = np.array([-1, 1 + 0j])
    span = max(np.ptp(marks.real), np.ptp(marks.imag)) or max(abs(marks[0]), 1)
    # A few roots may huddle together in a contour that is much larger than they span.
    largest = span * (1.2 if len(trace.roots) > 3 else 30)
    placed = [one for stage, one in trace.contours if stage and np.ptp(one.real) < largest]
    placed.sort(key=lambda one: np.ptp(one.real))
    around: list[Any] = [
        next((one for one in placed if _inside(root, *_bounds(one))), []) for root in trace.roots[:50]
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


def _draw_relation(ax: Axes, trace: Trace, across: Limits, up: Limits, resolution: int, cmap: Any) -> None:
    def centres(limits: Limits, count: int) -> Any:
        return limits[0] + (np.arange(count) + 0.5) * (limits[1] - limits[0]) / count

    columns, rows = centres(across, resolution), centres(up, round(_ASPECT * resolution))
    with np.errstate(all="ignore"):
        # Row by row: each sample carries a copy of every layer.
        size = np.array([trace.log10_abs(columns + 1j * row) for row in rows])
    finite = size[np.isfinite(size)]
    low, high = np.quantile(finite, [0.0005, 0.9995]) if len(finite) else (0, 1)
    high = max(high, low + 1)  # where roots cancel the poles, all that varies is rounding
    image = ax.imshow(
        size, cmap or "RdYlBu_r", extent=(*across, *up), origin="lower", aspect="auto", vmin=low, vmax=high
    )
    ax.figure.colorbar(image, ax=ax, pad=0.02, aspect=28, label=r"$\log_{10}|f|$")


def _draw_marks(ax: Axes, trace: Trace, across: Limits, up: Limits, pole_label: str) -> None:
    picture = Bbox(np.transpose([across, up]))
    for stage, outline in trace.contours:
        if Path(np.column_stack([outline.real, outline.imag])).intersects_bbox(picture, filled=False):
            ax.plot(outline.real, outline.imag, **_STYLES.get(stage, _CONTOUR))
    for start in trace.branch_points[_inside(trace.branch_points, across, (-np.inf, np.inf))]:
        end = max(up[1], start.imag) if trace.cut_direction.imag > 0 else min(up[0], start.imag)
        halo = [withStroke(linewidth=2.6, foreground="white")]
        ax.plot([start.real] * 2, [start.imag, end], "k", linewidth=1.3, path_effects=halo, label="cut")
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
