"""Light lines: where a plane wave in each medium would lie on a plot of modes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from modeatlas.pipeline.figures.canvas import QUIET
from modeatlas.pipeline.figures.quantities import Quantity
from modeatlas.pipeline.figures.text import literal
from modeatlas.pipeline.result.recover import grid_of

_WAVENUMBERS = ("beta", "beta_a", "neff", "k", "ka", "wavelength")
_STYLE: dict[str, Any] = {"color": QUIET, "linewidth": 1.0, "zorder": 1.5}
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.5)))
# A line this far outside the data, in units of their span, still widens the view.
_REACH = 0.6


def draw_light_lines(ax: Axes, ds: xr.Dataset, x: Quantity, y: Quantity) -> None:
    """For a result with one dimension in its sweep, whose modes have been drawn."""
    eigenvalue, (dim,) = ds.attrs["eigenvalue"], ds["status"].dims
    solved = [one for one in (x, y) if not one.is_parameter(ds)]
    if eigenvalue != "eps" and not all(one.name in _WAVENUMBERS and one.part == "real" for one in solved):
        return
    bounds = ax.dataLim.frozen()
    for (media, index), dashes in zip(_indices(ds), _DASHES, strict=False):
        style: Any = _STYLE | {"linestyle": dashes, "label": f"light line, {literal(media)}"}
        if eigenvalue == "eps":
            _draw_crossings(ax, ds, x, y, index.real, style)
            continue
        n = xr.Variable(dim, index)
        light = {"neff": n, "beta": n * ds["k"]} if eigenvalue == "beta" else {"k": ds["beta"] / n}
        wave = ds.assign({name: (dim, np.asarray(one), ds[name].attrs) for name, one in light.items()})
        points = np.column_stack([one.values(wave).set_dims({dim: len(index)}).values for one in (x, y)])
        points = points[np.argsort(ds[dim].values.real)] if ds[dim].dtype.kind in "fc" else points
        if np.isfinite(bounds.get_points()).all():
            reach = np.maximum(_REACH * np.array(bounds.size), 1e-3 * np.abs(bounds.max))
            near = ((points >= bounds.min - reach) & (points <= bounds.max + reach)).all(1)
        else:  # there are no modes
            near = np.isfinite(points).all(1)
        if near.any():
            ax.add_artist(Line2D(*points.T, **style))
            ax.update_datalim(points[near])


def _draw_crossings(ax: Axes, ds: xr.Dataset, x: Quantity, y: Quantity, index: Any, style: Any) -> None:
    """In an ε problem the light line is a place in the sweep."""
    points = grid_of(ds).points()
    beyond = np.abs(points.beta) - index * points.k
    for quantity, draw in ((x, ax.axvline), (y, ax.axhline)):
        if quantity.is_parameter(ds) and (places := quantity.values(ds).values).ndim:
            order = np.argsort(places)
            for place in crossings(places[order], beyond[order]):
                draw(place, **style)


def crossings(places: Any, values: Any) -> Any:
    """Where `values` changes sign, by linear interpolation."""
    before = np.flatnonzero(np.isfinite(np.diff(values)) & np.diff(values > 0))
    share = values[before] / (values[before] - values[before + 1])
    return places[before] + share * (places[before + 1] - places[before])


def _indices(ds: xr.Dataset) -> Iterator[tuple[str, Any]]:
    """The index of each outer medium, and of the densest inner one. Metals have no light line."""
    grid = grid_of(ds)
    if not grid.problem.geometry.propagates:
        return
    points, inner = grid.points(), len(grid.inner_media)
    square = points.eps * points.mu
    if points.oscillators is not None:
        square[points.oscillators[..., 0].any(-1)] = np.nan
    index = np.sqrt(np.where(square.real > 0, square, np.nan))
    columns = list(range(inner, len(grid.media)))
    if grid.problem.eigenvalue != "eps":
        columns.append(int(np.nan_to_num(square.real[:, :inner]).mean(0).argmax()))
    alike: dict[bytes, list[int]] = {}
    for column in columns:
        if np.isfinite(index[:, column]).any():
            alike.setdefault(index[:, column].tobytes(), []).append(column)
    for group in alike.values():
        yield " and ".join(grid.media[column] for column in group), index[:, group[0]]
