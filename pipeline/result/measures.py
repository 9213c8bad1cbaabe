"""The methods of `ds.atlas` that give one number for each mode."""

from __future__ import annotations

from collections.abc import Sequence

import xarray as xr

from modeatlas.pipeline.result.plotting import Plotting


class Measures(Plotting):
    """A part of `AtlasAccessor`."""

    def group_index(self) -> xr.DataArray:
        """Re dβ/dk of each β or k mode of a fiber or slab, material dispersion included. It needs no sweep.

        Returns
        -------
        xarray.DataArray
            Negative for a backward wave, and infinite at β = 0.

        Examples
        --------
        >>> import modeatlas as ma
        >>> plates = ma.Slab(thickness=1, n_film=1.5, eps_cover="pec", eps_substrate="pec")
        >>> ds = ma.solve(plates, k=4, polarization="TE", modes=1)
        >>> round((ds.atlas.group_index() * ds.neff.real).item(), 9)  # n²
        2.25
        """
        from modeatlas.pipeline.analysis.derived import group_index

        return group_index(self._ds)

    def dispersion(self, *, length_unit: str | None = None) -> xr.DataArray:
        """D = -(λ/c)·d²(Re neff)/dλ², material dispersion included. It needs no sweep.

        Parameters
        ----------
        length_unit
            That of the result's lengths, if they are not in µm: "nm", "mm", "cm" or "m".

        Returns
        -------
        xarray.DataArray
            In ps/(nm km).

        Examples
        --------
        >>> import modeatlas as ma
        >>> rod = ma.Fiber(radius=50, eps_core="main/SiO2/Malitson")
        >>> round(ma.solve(rod, wavelength=1.55, order=1, modes=1).atlas.dispersion().item())
        22
        """
        from modeatlas.pipeline.analysis.derived import dispersion

        return dispersion(self._ds, length_unit)

    def loss(self, per: str | None = None, *, length_unit: str | None = None) -> xr.DataArray:
        """Power loss along the way that a mode carries its power or, if it is evanescent, decays.

        Parameters
        ----------
        per
            "nm", "µm", "mm", "cm", "m" or "km"; by default the result's unit of length.
        length_unit
            That of the result's lengths, if they are not in µm.

        Returns
        -------
        xarray.DataArray
            In dB per length. It is negative only where a medium amplifies the mode.

        Examples
        --------
        >>> import modeatlas as ma
        >>> film = ma.Slab(thickness="220 nm", n_film=3.48 + 1e-5j)
        >>> round(ma.solve(film, wavelength=1.55, polarization="TE", modes=1).atlas.loss("cm").item(), 1)
        3.6
        """
        from modeatlas.pipeline.analysis.derived import loss

        return loss(self._ds, per, length_unit)

    def confinement(self, medium: str | Sequence[str] | None = None) -> xr.DataArray:
        """The share of a mode's power along a guide, or of its electric energy in a sphere, in some media.

        Parameters
        ----------
        medium
            One name or several, such as "clad"; by default the core, or all the layers.

        Returns
        -------
        xarray.DataArray
            An open medium in which a guide's mode does not decay is left out of the total, and its own
            share is NaN.

        Examples
        --------
        >>> import modeatlas as ma
        >>> ds = ma.solve(ma.Slab(thickness=0.22, n_film=3.48), wavelength=1.55, polarization="TE", modes=1)
        >>> round(ds.atlas.confinement().item(), 2), round(ds.atlas.confinement("cover").item(), 2)
        (0.83, 0.09)
        """
        from modeatlas.pipeline.analysis.derived import confinement

        return confinement(self._ds, medium)

    def effective_area(self) -> xr.DataArray:
        """(∫|E|²)² / ∫|E|⁴ over the cross-section of a guide.

        Returns
        -------
        xarray.DataArray
            An area for a fiber, and a thickness for a slab. It is NaN for a mode that does not decay outward.

        Examples
        --------
        >>> import modeatlas as ma
        >>> fiber = ma.Fiber(radius=4.1, n_core=1.4504, n_clad=1.4447)
        >>> round(ma.solve(fiber, wavelength=1.55, order=1, modes=1).atlas.effective_area().item())
        72
        """
        from modeatlas.pipeline.analysis.derived import effective_area

        return effective_area(self._ds)

    def mode_field_diameter(self) -> xr.DataArray:
        """The mode-field diameter of each mode of a fiber, by Petermann's second definition.

        Returns
        -------
        xarray.DataArray
            In the result's unit of length. It is NaN for a mode that does not decay outward.

        Examples
        --------
        >>> import modeatlas as ma
        >>> fiber = ma.Fiber(radius=4.1, n_core=1.4504, n_clad=1.4447)
        >>> round(ma.solve(fiber, wavelength=1.55, order=1, modes=1).atlas.mode_field_diameter().item(), 1)
        9.6
        """
        from modeatlas.pipeline.analysis.derived import mode_field_diameter

        return mode_field_diameter(self._ds)

    def mode_volume(self) -> xr.DataArray:
        """The quasinormal-mode volume of each resonance of a sphere, for m = l.

        Returns
        -------
        xarray.DataArray
            Complex, in the cube of the result's unit of length, at the peak of the electric energy.

        Examples
        --------
        >>> import modeatlas as ma
        >>> band = {"wavelength": [1.5, 1.6], "q_min": 1000}
        >>> bead = ma.Sphere(radius=8, n_core=1.444)
        >>> ds = ma.solve(bead, eigenvalue="k", order=41, polarization="TE", window=band)
        >>> round(ds.atlas.mode_volume().item().real)
        84
        """
        from modeatlas.pipeline.analysis.derived import mode_volume

        return mode_volume(self._ds)
