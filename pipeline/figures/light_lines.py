"""Light lines: where a plane wave in each medium would lie on a plot of modes."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from modeatlas.pipeline.figures.canvas import QUIET
from modeatlas.pipeline.figures.captions import literal
from modeatlas.pipeline.figures.plotted import Plotted
from modeatlas.pipeline.result.recover import grid_of, problem_of

_WAVENUMBERS = ("beta", "beta_a", "neff", "k", "ka", "wavelength")
_STYLE: dict[str, Any] = {"color": QUIET, "linewidth": 1.0, "zorder": 1.5}
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)))
# A line this far outside the data, in units of their span, still widens the view.
_REACH = 0.6


def draw_light_lines(ax: Axes, lines: list[xr.Dataset], x: Plotted, y: Plotted) -> None:
    """Those that all these lines of a sweep share, once their modes have been drawn."""
    ds, eigenvalue = lines[0], problem_of(lines[0]).eigenvalue
    solved = [one for one in (x, y) if not one.is_parameter(ds)]
    if eigenvalue != "eps" and not all(one.name in _WAVENUMBERS and one.part == "real" for one in solved):
        return
    given = [name for name in ("k", "beta", "neff") if name in ds.coords]
    if ds["status"].ndim != 1 or not all(ds.variables[key].equals(lines[-1].variables[key]) for key in given):
        return
    bounds, (dim,) = ax.dataLim.frozen(), ds["status"].dims
    for (media, index), dashes in zip(_shared_indices(lines), cycle(_DASHES)):
        style: Any = _STYLE | {"linestyle": dashes, "label": f"light line, {literal(media)}"}
        if eigenvalue == "eps":
            _draw_crossings(ax, ds, x, y, index.real, style)
            continue
        n = xr.Variable(dim, index)
        light: dict[str, Any] = (
            {"neff": n, "beta": n * ds["k"]} if eigenvalue == "beta" else {"k": ds["beta"] / n}
        )
        if "wavelength" in ds.data_vars:
            light["wavelength"] = 2 * np.pi / np.real(light["k"].values)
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


def _draw_crossings(ax: Axes, ds: xr.Dataset, x: Plotted, y: Plotted, index: Any, style: Any) -> None:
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


def _shared_indices(lines: list[xr.Dataset]) -> Iterator[tuple[str, Any]]:
    """Media of one index share a line. A crystal has one for each polarization."""
    by_polarization: dict[str, list[xr.Dataset]] = {}
    for line in lines:
        differs = problem_of(line).section.anisotropic and not line["polarization"].ndim
        by_polarization.setdefault(line["polarization"].item() if differs else "", []).append(line)
    found: dict[str, dict[str, Any]] = {}
    for polarization, own in by_polarization.items():
        first, last = _indices(own[0]), _indices(own[-1])
        for medium, index in first.items():
            if medium in last and index.tobytes() == last[medium].tobytes():
                found.setdefault(medium, {})[polarization] = index
    alike: dict[bytes, tuple[list[str], Any]] = {}
    for medium, indices in found.items():
        same = len({index.tobytes() for index in indices.values()}) == 1
        for polarization, index in list(indices.items())[: 1 if same else None]:
            names = alike.setdefault(index.tobytes(), ([], index))[0]
            names.append(medium if same else f"{medium} ({polarization})")
    return ((" and ".join(names), index) for names, index in alike.values())


def _indices(ds: xr.Dataset) -> dict[str, Any]:
    """The index of each open medium, and of the densest layer. Metals and walls have no light line."""
    grid = grid_of(ds)
    if not grid.problem.geometry.propagates:
        return {}
    points, first, inner = grid.points(), int(grid.section.solid_core), len(grid.inner_media)
    square = points.eps * points.mu
    if points.oscillators is not None:
        square[points.oscillators[..., 0].any(-1)] = np.nan
    index = np.sqrt(np.where(square.real > 0, square, np.nan))
    columns = list(range(inner, len(grid.media)))
    if grid.problem.eigenvalue != "eps" and first < inner:
        columns.append(first + int(np.nan_to_num(square.real[:, first:inner]).mean(0).argmax()))
    return {grid.media[at]: index[:, at] for at in columns if np.isfinite(index[:, at]).any()}
