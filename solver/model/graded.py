"""A graded index as a stack of uniform layers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.values import read_integer, read_real
from modeatlas.solver.model.lengths import in_micrometres
from modeatlas.solver.model.limits import MAX_LAYERS
from modeatlas.solver.model.numbers import Array, complex_values, non_negative_values, require

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_LAYERS_OF_A_FUNCTION = 50
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TABLE_EXAMPLE = "([0, 4, 4, 8], [1.45, 1.45, 1.44, 1.44])"


def layers_from_profile(
    profile: Callable[[float], complex] | ArrayLike,
    radius: float | str | None = None,
    *,
    layers: int | None = None,
) -> list[dict[str, Any]]:
    """Turn a refractive index profile n(r) into the `layers` of a `Fiber` or `Sphere`.

    Each layer gets the mean of n² over its ring. The error of a smooth profile's modes then falls as the
    square of the number of layers.

    Parameters
    ----------
    profile
        A function of the radius, or a table: a pair (radii, indices), rows of the two, or a DataArray along
        the radius. A table starts at r = 0 and is interpolated linearly; a repeated radius marks a step.
    radius
        Where the last layer ends. A function needs it; a table ends at its last row by default.
    layers
        How many equally thick layers to make. By default a function gets 50, and a table one for each
        interval.

    Returns
    -------
    list of dict
        Each with `radius` and `eps`, from the centre outward.

    Examples
    --------
    >>> import modeatlas as ma
    >>> rings = ma.layers_from_profile(lambda r: (2.16 - 0.06 * (r / 25) ** 2) ** 0.5, 25, layers=100)
    >>> graded = ma.Fiber(layers=rings, eps_clad=2.1)
    >>> rings[0]["radius"]
    0.25
    """
    radius, has_unit = in_micrometres("radius", radius)
    count = None if layers is None else read_integer("layers", layers, range(1, MAX_LAYERS + 1))
    index: Callable[[Array], Any]
    if callable(profile):
        if radius is None:
            raise InputError("radius is missing: a function needs the radius at which the profile ends.")
        index, knots = np.vectorize(profile, otypes=[object]), np.zeros(1)
        count = count or _LAYERS_OF_A_FUNCTION
    else:
        knots, values = _read_table(profile)
        index, radius = partial(np.interp, xp=knots, fp=values), knots[-1] if radius is None else radius

    end = read_real("radius", radius)
    if not 0 < end <= (knots[-1] or np.inf):
        raise refusal("radius", radius, "must be above 0, and within the table if there is one", "25")
    knots = np.unique(np.append(knots[knots < end], end))
    edges = knots if count is None else np.linspace(0, end, count + 1)
    if len(edges) > MAX_LAYERS + 1:
        raise InputError(
            f"the table has over {MAX_LAYERS:,} intervals. Say how many layers to make: layers=200."
        )
    means = _ring_means(index, edges, np.union1d(edges, knots)).tolist()
    return [
        {"radius": f"{edge!r} um" if has_unit else edge, "eps": eps}
        for edge, eps in zip(edges[1:].tolist(), means, strict=True)
    ]


def _read_table(table: Any) -> tuple[Array, Array]:
    if len(getattr(table, "dims", ())) == 1 and table.dims[0] in table.coords:
        table = table[table.dims[0]].values, table.values
    try:
        raw = np.array(table)
    except ValueError:
        raw = np.empty(0)
    if raw.ndim != 2 or min(raw.shape) != 2:
        raise refusal("profile", table, "must be a function, or two equally long columns", _TABLE_EXAMPLE)
    radii, indices = raw if len(raw) == 2 else raw.T
    if raw.shape == (2, 2) and not isinstance(table, tuple):
        raise refusal("profile", table, "may be two rows or two columns; give a tuple (radii, indices)")
    radii = non_negative_values("the profile's radius", radii)
    if radii[0] != 0 or radii[-1] == 0 or (np.diff(radii) < 0).any():
        raise refusal("the profile's radii", radii, "must start at 0 and rise", _TABLE_EXAMPLE)
    return radii, complex_values("the profile's index", indices)


def _ring_means(index: Callable[[Array], Any], edges: Array, pieces: Array) -> Array:
    """By a Gauss rule on each piece, within which the profile is smooth."""
    half = np.diff(pieces)[:, None] / 2
    r = pieces[:-1, None] + half * (_NODES + 1)
    n = complex_values("the profile's index", index(r))
    require("the profile's index", n, n.real >= 0, "must not be negative")
    area, first = half * _WEIGHTS * r, np.searchsorted(pieces, edges[:-1])
    # Counted from one of its values, so that the layers of a flat stretch are exactly equal.
    base = (n * n)[first, 0]
    excess = n * n - np.repeat(base, np.diff(first, append=len(r)))[:, None]
    return base + np.add.reduceat((area * excess).sum(1), first) / np.add.reduceat(area.sum(1), first)
