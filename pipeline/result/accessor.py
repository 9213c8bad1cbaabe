"""`ds.atlas`: fields, branches, derived quantities and figures of a result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AtlasAccessor:
    """Works on what `solve`, `sweep` and `open_atlas` return, after any `sel`, `isel` or `track`.

    On a lazy Dataset the results are lazy too. Where a list is padded they are NaN, or "".
    Each method imports its own machinery, so that none pays for another's.
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def fields(self, *, m: int | None = None, cartesian: bool = False, **positions: Any) -> xr.Dataset:
        """Normalised `E` and `H` (times the vacuum impedance) of a Dataset selected down to one mode.

        Parameters
        ----------
        **positions
            Fiber: `r`, and optionally `phi` and `z` (default 0). Slab: `x`, with the film at
            -thickness ≤ x ≤ 0, and optionally `y` and `z`. Sphere: `r`, and optionally `theta` (default π/2)
            and `phi`. Fibers and spheres also take any of `x`, `y`, `z`. Each sequence becomes a dimension;
            DataArrays that share a dimension, and arrays from `np.meshgrid`, vary together.
        m
            The azimuthal order of a sphere's mode, from -l to l; 0 if left out.
        cartesian
            Return components x, y, z in place of the geometry's own.
        """
        from modeatlas.pipeline.analysis.fields import fields

        return fields(
            self._ds, {key: value for key, value in positions.items() if value is not None}, m, cartesian
        )

    def track(self, dim: str | None = None, *, branches: int | None = None) -> xr.Dataset:
        """The Dataset with `mode` replaced by `branch`, each branch one continuous curve along `dim`.

        A branch ends where it meets a cut or leaves the selection, and is never joined to another.
        Branches are numbered in order of appearance, separately for each line of the sweep.

        Parameters
        ----------
        dim
            A dimension of the sweep. Left out, it is the frequency axis, or else the only continuous one.
            Along `order`, a branch holds the modes of one family and radial order.
        branches
            The length of `branch`; later branches are dropped. Without it, a lazy Dataset is read once,
            block by block, to count them.
        """
        from modeatlas.pipeline.analysis.branches import track

        return track(self._ds, dim, branches)

    def labels(self) -> xr.DataArray:
        """Conventional names such as "HE11", "TM0" or "TE(l=40,n=1)"; "" where no convention applies."""
        from modeatlas.pipeline.analysis.derived import labels

        return labels(self._ds)

    def group_index(self) -> xr.DataArray:
        """Re dβ/dk at each point, material dispersion included. It needs no sweep."""
        from modeatlas.pipeline.analysis.derived import group_index

        return group_index(self._ds)

    def dispersion(self, *, length_unit: str | None = None) -> xr.DataArray:
        """D = -(λ/c)·d²(Re neff)/dλ² in ps/(nm km), material dispersion included. It needs no sweep.

        Lengths are taken to be in µm, unless `length_unit` names another unit.
        """
        from modeatlas.pipeline.analysis.derived import dispersion

        return dispersion(self._ds, length_unit)

    def loss(self, per: str | None = None, *, length_unit: str | None = None) -> xr.DataArray:
        """Power loss in dB per unit of length, or `per` "mm", "cm", "m" or "km"; negative for gain.

        With `per`, lengths are taken to be in µm, unless `length_unit` names another unit.
        """
        from modeatlas.pipeline.analysis.derived import loss

        return loss(self._ds, per, length_unit)

    def cutoffs(self, dim: str | None = None) -> xr.DataArray:
        """The value of `dim` at which each branch stops being guided; NaN if it does not within the sweep.

        `dim` is chosen as in `track`. The result runs along `branch`, and has the coordinate `label`.
        With no sweep, each mode is followed down in frequency, and one that is never cut off gives k = 0.
        """
        from modeatlas.pipeline.analysis.cutoffs import cutoffs

        return cutoffs(self._ds, dim)

    def confinement(self, medium: str | Sequence[str] | None = None) -> xr.DataArray:
        """The share of a bound mode's power in the core or layers, or in `medium`; NaN if leaky."""
        from modeatlas.pipeline.analysis.derived import confinement

        return confinement(self._ds, medium)

    def effective_area(self) -> xr.DataArray:
        """(∫|E|²)² / ∫|E|⁴ of a bound mode: an area for a fiber, a thickness for a slab; NaN if leaky."""
        from modeatlas.pipeline.analysis.derived import effective_area

        return effective_area(self._ds)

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
    ) -> "Axes":
        """Draw the modes as curves, as a map over two axes, or for one point in the complex plane.

        Points that are not complete are marked. Of a lazy Dataset, only what is drawn is kept in memory.

        Parameters
        ----------
        quantity
            What to show: a variable or derived quantity such as "neff", "neff.imag", "beta^2" or
            "group_index", or a DataArray over this result's dimensions. By default the eigenvalue.
        x, y
            The axes, named in the same way. Two swept coordinates make a map of `quantity`.
        color
            A quantity, a matplotlib colour, or "branch" for a colour and a name for each curve.
            By default the imaginary part, if there is one.
        panels
            Dimensions with a panel for each value, or False for none. By default the short ones.
        cmap, norm
            As in matplotlib. `norm` may be "linear", "log" or "symlog".
        ax
            An Axes, which then takes every curve; one Axes for each panel; or a Figure to fill.
        **where
            Coordinates to hold at one value, or at the nearest: `order=1, radius=0.5`.

        Returns
        -------
        matplotlib.axes.Axes
            The first panel. Its `figure` holds the others.
        """
        from modeatlas.pipeline.figures.result import plot

        named = {"quantity": quantity, "x": x, "y": y, "color": color}
        return plot(self._ds, named, panels, cmap, norm, ax, where)

    def plot_fields(
        self,
        component: str | Sequence[str] | None = None,
        *,
        part: Literal["real", "imag", "abs"] | None = None,
        plane: str | None = None,
        m: int | None = None,
        cmap: Any = None,
        ax: "Axes | None" = None,
        **where: Any,
    ) -> "Axes":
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
            Positions as for `fields`, spanning a line or a plane; and coordinates to select, as for `plot`.
        """
        from modeatlas.pipeline.figures.fields import plot_fields

        return plot_fields(self._ds, component, part, plane, m, cmap, ax, where)

    def plot_search(
        self,
        *,
        method: str | None = None,
        xlim: Sequence[float] | None = None,
        ylim: Sequence[float] | None = None,
        resolution: int = 400,
        cmap: Any = None,
        ax: "Axes | None" = None,
        **where: Any,
    ) -> "Axes":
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
            Coordinates to select, as for `plot`.
        """
        from modeatlas.pipeline.figures.search import plot_search

        return plot_search(self._ds, method, {"xlim": xlim, "ylim": ylim}, resolution, cmap, ax, where)
