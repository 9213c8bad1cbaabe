"""`ds.atlas`: names, derived quantities, branches, fields and figures of a result."""

from __future__ import annotations

from typing import Any, Literal

import xarray as xr

from modeatlas.pipeline.result.measures import Measures


class AtlasAccessor(Measures):
    """`ds.atlas`, for what `solve`, `sweep` and `open_atlas` return, after any `sel`, `track` or `xr.concat`.

    On a lazy Dataset the results are lazy too. Where a list is padded they are NaN, or "". Each method
    checks that the modes still solve the points that the coordinates describe, and refuses if not.

    Examples
    --------
    >>> import modeatlas as ma
    >>> ds = ma.solve(ma.Fiber(radius=0.4, n_core=1.45), wavelength=[0.8, 1.6], order="all", modes="guided")
    >>> ds.atlas.sel("HE11").atlas.group_index().values.round(3)
    array([1.542, 1.406])
    """

    # Each method imports its own machinery, so that none pays for another's.

    def labels(self, convention: Literal["LP"] | None = None) -> xr.DataArray:
        """Conventional names such as "HE11", "TM0" or "TE(l=40,n=1)"; "" where no convention applies.

        Where two modes of a point have one name, a suffix tells them apart, as in "HE11[wall]" or "TM0'".
        To pick a mode by name use `sel`. Unlike `ds.where(labels == name, drop=True)`, it works lazily.

        Parameters
        ----------
        convention
            "LP" gives a fiber's vector modes the names that they have under weak guidance.

        Returns
        -------
        xarray.DataArray
            One name for each mode.

        Examples
        --------
        >>> import modeatlas as ma
        >>> ds = ma.solve(ma.Fiber(radius=8, n_core=1.45, n_clad=1.44), k=4, order=1, modes="guided")
        >>> ds.atlas.labels().values.tolist(), ds.atlas.labels("LP").values.tolist()
        (['HE11', 'EH11', 'HE12'], ['LP01', 'LP21', 'LP02'])
        """
        from modeatlas.pipeline.analysis.derived import labels

        return labels(self._ds, convention)

    def sel(self, name: str) -> xr.Dataset:
        """One mode over the whole sweep, by its name.

        Parameters
        ----------
        name
            As `labels` spells it, in either case. An LP name selects a vector mode if the result's orders
            allow only one of that name, as they always do for LP01. A name without a suffix also selects
            the only mode of a list that has it. If a list holds several, there is a note or a refusal.

        Returns
        -------
        xarray.Dataset
            Without `mode`, or the `order` or `polarization` that the name fixes; orders m and -m both stay.
            It is NaN where a point's list has no such mode. `mode_index` holds the former `mode`, or -1.

        Examples
        --------
        >>> import modeatlas as ma
        >>> ds = ma.solve(ma.Slab(thickness=1, n_film=2), k=[1, 3], modes="guided")
        >>> ds.atlas.sel("TE1").neff.real.values.round(3)
        array([  nan, 1.388])
        """
        from modeatlas.pipeline.analysis.by_name import select

        return select(self._ds, name)

    def track(self, dim: str | None = None, *, branches: int | None = None) -> xr.Dataset:
        """Sort the modes into branches, each one continuous curve along `dim`.

        A branch ends where it leaves the sheets or the selection; with sheet="all" it goes on through cutoff.
        Branches are numbered in order of appearance, separately for each line of the sweep.

        Parameters
        ----------
        dim
            A dimension of the sweep. Left out, it is the frequency axis, or else the only continuous one.
            Along `order`, a branch holds the modes of one family and radial order.
        branches
            The length of `branch`; later branches are dropped. Without it, a lazy Dataset is read once,
            block by block, to count them.

        Returns
        -------
        xarray.Dataset
            With `branch` in place of `mode`. `mode_index` holds the former `mode`, or -1.

        Examples
        --------
        >>> import modeatlas as ma
        >>> ds = ma.solve(ma.Slab(thickness=1, n_film=2), k=[1, 2, 3], polarization="TE", modes="guided")
        >>> ds.atlas.track("k").atlas.labels().sel(branch=1).values.tolist()
        ['', 'TE1', 'TE1']
        """
        from modeatlas.pipeline.analysis.branches import track

        return track(self._ds, dim, branches)

    def cutoffs(self, dim: str | None = None) -> xr.DataArray:
        """The value of `dim` at which each branch stops being guided.

        With no sweep, each mode is followed down in frequency, and one that is never cut off gives k = 0.

        Parameters
        ----------
        dim
            As for `track`.

        Returns
        -------
        xarray.DataArray
            Along `branch`, with the coordinate `label`. It is NaN for a branch that is not cut off within
            the sweep.

        Examples
        --------
        >>> import modeatlas as ma
        >>> ds = ma.solve(ma.Slab(thickness=1, eps_film=2), k=[1, 4], polarization="TE", modes="guided")
        >>> ds.atlas.cutoffs().values.round(6)  # TE1 at k = π
        array([     nan, 3.141593])
        """
        from modeatlas.pipeline.analysis.cutoffs import cutoffs

        return cutoffs(self._ds, dim)

    def sensitivity(self, parameter: str) -> xr.DataArray:
        """d(neff, ε or k)/d(parameter) of each mode, with the other given parameters held. It needs no sweep.

        Parameters
        ----------
        parameter
            Any continuous keyword, such as "radius", "n_cover" or "thickness_oxide", even one left at its
            default. For a medium given as a material, `eps_` or `n_` means a constant added to that.

        Returns
        -------
        xarray.DataArray
            Complex: the implicit derivative at each mode's own point.

        Examples
        --------
        >>> import modeatlas as ma
        >>> ds = ma.solve(ma.Slab(thickness=0.22, n_film=3.48), wavelength=1.55, polarization="TE", modes=1)
        >>> round(ds.atlas.sensitivity("thickness").item().real, 2)
        3.64
        """
        from modeatlas.pipeline.analysis.sensitivity import sensitivity

        return sensitivity(self._ds, parameter)

    def fields(self, *, m: int | None = None, cartesian: bool = False, **positions: Any) -> xr.Dataset:
        """Normalised `E` and `H` (times the vacuum impedance) of every mode of the Dataset.

        Parameters
        ----------
        m
            The azimuthal order of a sphere's mode, from -l to l; 0 if left out.
        cartesian
            Return components x, y, z in place of the geometry's own.
        **positions
            Fiber: `r`, and optionally `phi` and `z` (default 0). Slab: `x`, with the film at
            -thickness ≤ x ≤ 0, and optionally `y` and `z`. Sphere: `r`, and optionally `theta` (default π/2)
            and `phi`. Fibers and spheres also take any of `x`, `y`, `z`. Each sequence becomes a dimension;
            DataArrays that share a dimension, and arrays from `np.meshgrid`, vary together.

        Returns
        -------
        xarray.Dataset
            Over the Dataset's own dimensions, `component` and the positions; NaN where a list is padded.
            A Dataset of exactly one mode leaves none of its dimensions.

        Examples
        --------
        >>> import modeatlas as ma
        >>> ds = ma.solve(ma.Slab(thickness=1, n_film=2), k=3, polarization="TE", modes="guided")
        >>> dict(ds.atlas.fields(x=[-1, -0.5, 0]).E.sel(component="y").sizes)
        {'mode': 2, 'x': 3}
        """
        from modeatlas.pipeline.analysis.fields import fields

        given = {key: value for key, value in positions.items() if value is not None}
        return fields(self._ds, given, m, cartesian)
