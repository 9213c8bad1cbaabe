"""Decides what a plot shows: the quantity on each axis, and what becomes of every other dimension."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from modeatlas.pipeline.analysis.branches import continuous_dims
from modeatlas.pipeline.analysis.table import eigenvalues, list_dims
from modeatlas.pipeline.figures.plotted import Plotted
from modeatlas.pipeline.figures.view import swept
from modeatlas.pipeline.result.recover import problem_of, selection_of
from modeatlas.pipeline.study.description import Description
from modeatlas.solver.errors import InputError, refusal, suggestion
from modeatlas.solver.model.problem import Guided

MOST_PANELS, MOST_ASKED_PANELS = 6, 24
# Two axes at least this long make a map, and one at least this long is worth preferring for a curve.
_MAP_LENGTH, _CURVE_LENGTH = 12, 8
_EIGENVALUES = {"beta": "neff", "eps": "eps", "k": "k"}


@dataclass
class Arrangement:
    x: Plotted
    y: Plotted
    colour: Plotted | None
    axes: list[Hashable]  # the dimensions that the plot runs along: two for a map, none for one point
    panels: list[Hashable] = field(default_factory=list)
    overlaid: list[Hashable] = field(default_factory=list)
    fixed: list[Hashable] = field(default_factory=list)
    absent: list[Hashable] = field(default_factory=list)  # nothing that is shown has these

    @property
    def is_map(self) -> bool:
        return len(self.axes) == 2


def absent_dims(
    ds: xr.Dataset, quantity: Plotted | None, x: Plotted | None, y: Plotted | None, colour: Plotted | None
) -> list[Hashable]:
    """The dimensions that nothing shown has, as `polarization` after TE minus TM, or `order` after a sum."""
    if not (quantity or (x and y and colour) or any(one and not one.is_parameter(ds) for one in (x, y))):
        return []  # the eigenvalue is shown, and it has them all
    used = {dim for one in (quantity, x, y, colour) if one for dim in one.dims(ds)}
    sizes = eigenvalues(ds).sizes
    if all(sizes[dim] == 1 for dim in used):
        return []
    return [dim for dim in sizes if dim not in used and sizes[dim] > 1]


def choose_axes(
    ds: xr.Dataset,
    quantity: Plotted | None,
    x: Plotted | None,
    y: Plotted | None,
    colour: Plotted | None,
    *,
    reduced: bool,
) -> Arrangement:
    """A `reduced` quantity has lost a dimension, so that it belongs to no one eigenvalue."""
    own = Plotted(_EIGENVALUES[problem_of(ds).eigenvalue])
    ranked = _ranked_dims(ds)
    if not (quantity or x or y or colour) and "tracked_along" not in ds.attrs:
        long = [dim for dim in ranked if _is_smooth(ds, dim) and ds.sizes[dim] >= _MAP_LENGTH]
        if len(long) > 1:
            return Arrangement(_coordinate(ds, long[0]), _coordinate(ds, long[1]), own, long[:2])
    spans = [_dims_of(ds, key, one, ranked) for key, one in (("x", x), ("y", y))]
    if x and y and all(spans):
        pairs = [[first, second] for first in spans[0] for second in spans[1] if first != second]
        if not pairs:
            raise InputError(
                f"x = {x.name!r} and y = {y.name!r} run along the same dimension. A map needs two, "
                "and a curve needs a result on one axis, such as y='neff'."
            )
        if quantity and colour:
            raise InputError("A map shows one quantity: give it first or as `color`, not both.")
        return Arrangement(x, y, quantity or colour or own, pairs[0])
    if quantity and x and y:
        raise InputError(
            "x and y are both given, so there is no axis left for the quantity. Give it as `color`."
        )

    along = (spans[0] or spans[1] or ranked)[:1]
    if (
        not any(spans)
        and along
        and not _is_smooth(ds, along[0])
        and ds.sizes[along[0]] < 3
        and not (quantity or reduced)
    ):
        along = []
    if x and y:
        return Arrangement(x, y, colour, along)
    if reduced and not along:
        own = Plotted(str(list_dims(ds)[0]))
    if spans[1]:
        return Arrangement(quantity or own, y or own, colour, along)
    if spans[0]:
        return Arrangement(x or own, quantity or own, colour, along)
    if quantity and (x or y):
        return Arrangement(x or quantity, y or quantity, colour, along)
    return _against_sweep(ds, quantity or y, x, own, colour, along)


def _against_sweep(
    ds: xr.Dataset,
    y: Plotted | None,
    x: Plotted | None,
    own: Plotted,
    colour: Plotted | None,
    along: list[Hashable],
) -> Arrangement:
    """No parameter was named, and at most one result."""
    if not along:
        if x is not None and x.name != own.name:
            return Arrangement(x, own, colour, along)
        if x is None and y is not None and y != own:
            return Arrangement(own, y, colour, along)
        return Arrangement(x or own, (x or own).but("imag"), colour, along)
    in_frequency = "k" in ds.coords and along[0] in ds["k"].dims and own.name == "neff"
    scaled = problem_of(ds).geometry.size.symbol in ds.coords
    if in_frequency and x is None and y is None and along == ["k"]:
        y = Plotted("beta_a" if scaled else "beta", squared=True)
    if in_frequency and (square := x or y) and square.squared and square.name in ("beta", "beta_a"):
        return Arrangement(
            square, Plotted("k" if square.name == "beta" else "ka", squared=True), colour, along
        )
    parameter = _coordinate(ds, along[0])
    return Arrangement(x, parameter, colour, along) if x else Arrangement(parameter, y or own, colour, along)


def place_other_dims(ds: xr.Dataset, plan: Arrangement, panels: Any, room: int | None) -> None:
    """Short dimensions get panels, one more is overlaid, and the rest are held at one value."""
    others = [dim for dim in swept(ds) if dim not in plan.axes]
    others.sort(key=lambda dim: (dim != "polarization", dim != "order", ds.sizes[dim]))
    tinted = _dims_of(ds, "color", plan.colour, others, strict=False) if not plan.is_map else []
    if panels is None:
        # Guided modes of all orders customarily share one diagram, as do the modes of one point.
        together = (
            ["order"] * isinstance(selection_of(ds), Guided) if plan.axes else ["order", "polarization"]
        )
        short = [dim for dim in others if (plan.is_map or dim not in together) and dim not in tinted]
        plan.panels = _fitting(ds, short, room or MOST_PANELS)
    else:
        plan.panels = _asked_panels(ds, panels, others)
    rest = [dim for dim in others if dim not in plan.panels]
    if not plan.is_map:
        plan.overlaid = _fitting(ds, [dim for dim in rest if dim not in tinted], MOST_PANELS)
        plan.overlaid += (tinted or [dim for dim in rest if dim not in plan.overlaid])[:1]
    plan.fixed = [dim for dim in ds["status"].dims if dim not in plan.axes + plan.panels + plan.overlaid]


def _asked_panels(ds: xr.Dataset, panels: Any, others: list[Hashable]) -> list[Hashable]:
    names: list[Hashable] = (
        [] if panels is False else list(panels) if isinstance(panels, list | tuple) else [panels]
    )
    for name in names:
        if name not in others and ds.sizes.get(name) != 1:
            hint = suggestion(str(name), map(str, others)) if others else "this plot has none"
            raise refusal("panels", name, f"must be a swept dimension that is on no axis; {hint}")
    if (count := np.prod([ds.sizes[name] for name in names])) > MOST_ASKED_PANELS:
        raise refusal(
            "panels", panels, f"makes {count:,} panels, and the limit is {MOST_ASKED_PANELS}; select first"
        )
    return list(dict.fromkeys(names))


def _fitting(ds: xr.Dataset, dims: Sequence[Hashable], limit: int) -> list[Hashable]:
    chosen = []
    for dim in dims:
        if ds.sizes[dim] <= limit:
            chosen.append(dim)
            limit //= ds.sizes[dim]
    return chosen


def _is_smooth(ds: xr.Dataset, dim: Hashable) -> bool:
    return dim in continuous_dims(ds) and ds[dim].dtype.kind in "iufc"


def _ranked_dims(ds: xr.Dataset) -> list[Hashable]:
    """The swept dimensions, from the best for a curve to run along to the worst."""
    usual = {dim for name in ("k", "beta", "neff") if name in ds.coords for dim in ds[name].dims}

    def merit(dim: Hashable) -> tuple[bool, bool, bool, int, bool]:
        smooth = _is_smooth(ds, dim) and (ds.sizes[dim] > 2 or len(swept(ds)) == 1)
        long = ds.sizes[dim] >= _CURVE_LENGTH
        return (
            dim == ds.attrs.get("tracked_along"),
            smooth,
            dim in usual and long,
            ds.sizes[dim],
            _is_smooth(ds, dim),
        )

    return sorted(swept(ds), key=merit, reverse=True)


def _dims_of(
    ds: xr.Dataset, key: str, quantity: Plotted | None, ranked: list[Hashable], strict: bool = True
) -> list[Hashable]:
    """The swept dimensions that a parameter runs along; none for a result."""
    if quantity is None or not quantity.is_parameter(ds) or quantity.name in ("mode", "branch"):
        return []
    dims = [dim for dim in ranked if dim in quantity.source(ds).dims]
    if strict and not dims and quantity.source(ds).ndim == 0 and ranked:
        raise refusal(
            key, quantity.name, f"is not swept; this result runs along {', '.join(map(str, ranked))}"
        )
    return dims


def _coordinate(ds: xr.Dataset, dim: Hashable) -> Plotted:
    """What to show for a dimension: its own coordinate, or if that only counts, a parameter along it."""
    name, given = str(dim), Description.read(ds.attrs).keywords
    if name not in given and np.array_equal(ds[dim].values, np.arange(ds.sizes[dim])):
        name = next((key for key in given if key in ds.coords and ds[key].dims == (dim,)), name)
    values = ds[name].values
    return Plotted(name, "imag" if values.dtype.kind == "c" and not np.ptp(values.real) else "real")
