"""Plasmons of a gold nanoshell. A thinner shell couples its faces more, and moves them to the infrared."""

from matplotlib import pyplot
from matplotlib.figure import Figure
from xarray import DataTree


def figures(atlas: DataTree) -> dict[str, Figure]:
    ds = atlas["nanoshell"].to_dataset().compute()
    figure, (colour, quality, field) = pyplot.subplots(1, 3, figsize=(12.5, 3.7), layout="constrained")
    ds.atlas.plot("wavelength", color="branch", ax=colour)
    ds.atlas.plot("q_factor", ax=quality)
    ds.atlas.plot_fields(plane="xz", m=0, order=1, thickness_gold=0.01, ax=field)
    return {"nanoshell": figure}


def headlines(atlas: DataTree) -> dict[str, float]:
    dipole = atlas["nanoshell"].to_dataset().compute().sel(order=1).isel(thickness_gold=0, mode=0)
    shell = f"{1e3 * dipole['thickness_gold'].item():g} nm shell"
    return {
        f"Wavelength of the dipole plasmon of the {shell}, in µm": dipole["wavelength"].item(),
        "Its Q": dipole["q_factor"].item(),
    }
