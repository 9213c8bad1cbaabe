"""The methods of `ds.atlas` that draw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from modeatlas.pipeline.result.recover import with_own_attrs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MODES_CHECKED = 2_000


class Plotting:
    """The base of `AtlasAccessor`."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._given = ds

    @property
    def _ds(self) -> xr.Dataset:
        return with_own_attrs(self._given)

    def _drawn(self) -> xr.Dataset:
        """The Dataset, once a sample of its modes fits its coordinates. All are checked if they are used."""
        from modeatlas.pipeline.analysis.table import check_sample

        check_sample(ds := self._ds, _MODES_CHECKED)
        return ds

    def plot(
        self,
        quantity: str | xr.DataArray | None = None,
        *,
        x: str | xr.DataArray | None = None,
        y: str | xr.DataArray | None = None,
        color: Any = None,
        panels: str | Sequence[str] | Literal[False] | None = None,
        cmap: Any = None,
        norm: Any = None,
        ax: Any = None,
        **where: Any,
    ) -> Axes:
        """Draw the modes as curves, as a map over two axes, or for one point in the complex plane.

        Points that are not complete are marked. Of a lazy Dataset, only what is drawn is kept in memory.

        Parameters
        ----------
        quantity
            What to show: a variable or derived quantity such as "neff", "neff.imag", "beta^2" or
            "group_index", or a DataArray over this result's dimensions. By default the eigenvalue.
            Dimensions that it lacks are left out of the figure.
        x, y
            The axes, named in the same way. Two swept coordinates make a map of `quantity`.
        color
            A quantity, a matplotlib colour, or "branch" for a colour for each mode.
            By default the imaginary part, if there is one.
        panels
            Dimensions with a panel for each value, or False for none. By default the short ones.
        cmap, norm
            As in matplotlib. `norm` may be "linear", "log" or "symlog".
        ax
            An Axes, which then takes every curve; one Axes for each panel; or a Figure to fill.
        **where
            Coordinates to hold at one value, or at the nearest: `order=1, radius=0.5`. A mode by its name:
            `mode="HE11"`. Any of matplotlib's line keywords, such as `linewidth`.

        Returns
        -------
        matplotlib.axes.Axes
            The first panel. Its `figure` holds the others.

        Examples
        --------
        >>> import modeatlas as ma
        >>> ds = ma.solve(ma.Slab(thickness=1, n_film=2), k=[1, 2, 3, 4], modes="guided")
        >>> ax = ds.atlas.plot("group_index", polarization="TE")
        """
        from modeatlas.pipeline.figures.mode_plot import plot

        named = {"quantity": quantity, "x": x, "y": y, "color": color}
        return plot(self._drawn(), named, panels, cmap, norm, ax, where)

    def plot_fields(
        self,
        component: str | Sequence[str] | None = None,
        *,
        part: Literal["real", "imag", "abs"] | None = None,
        plane: str | None = None,
        m: int | None = None,
        cmap: Any = None,
        ax: Axes | None = None,
        **where: Any,
    ) -> Axes:
        """Draw one mode's fields, with the interfaces. Of several modes it takes the first, and names it.

        Parameters
        ----------
        component
            "E" (the default), "H", "|E|", one component such as "Ez", or on a line a list of these.
        part
            By default whichever of the real and imaginary parts is large enough to see.
        plane
            "xy", "xz" or "yz". With neither this nor positions, the plot runs across the structure.
        m
            The azimuthal order of a sphere's mode: by default l, or 0 if positions are given.
        **where
            Positions as for `fields`, spanning a line or a plane; and any that `plot` takes here.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import modeatlas as ma
        >>> ds = ma.solve(ma.Slab(thickness=1, n_film=2), k=3, modes="guided")
        >>> ax = ds.atlas.plot_fields("Ey", polarization="TE", mode=1)
        """
        from modeatlas.pipeline.figures.field_plot import plot_fields

        return plot_fields(self._drawn(), component, part, plane, m, cmap, ax, where)

    def plot_search(
        self,
        *,
        method: str | None = None,
        xlim: Sequence[float] | None = None,
        ylim: Sequence[float] | None = None,
        resolution: int = 400,
        cmap: Any = None,
        ax: Axes | None = None,
        **where: Any,
    ) -> Axes:
        """Solve one point again from nothing, and draw log|f| with the contours, poles, cuts and roots.

        Of several points it takes one that is not complete if there is any, and names it.

        Parameters
        ----------
        method
            "auto" or "contours"; by default that of the result.
        xlim, ylim
            The part of the plane of neff², ε or k to show; by default that around the roots.
        resolution
            Samples across the picture.
        **where
            Coordinates to select, as for `plot`; and `sheet`, the Riemann sheet to show. By default each
            that the result covers has a panel.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import modeatlas as ma
        >>> ds = ma.solve(ma.Slab(thickness=1, n_film=2), k=3, polarization="TE", modes=4)
        >>> ax = ds.atlas.plot_search(resolution=50)
        """
        from modeatlas.pipeline.figures.search_plot import plot_search

        return plot_search(self._drawn(), method, {"xlim": xlim, "ylim": ylim}, resolution, cmap, ax, where)
