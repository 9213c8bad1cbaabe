"""Graphene's plasmon against the Fermi level: doping lengthens its waves, and shuts off interband loss."""

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from xarray import DataArray, Dataset, DataTree

FERMI_LEVEL = "fermi_ev_graphene"


def plasmon_wavelength(ds: Dataset) -> DataArray:
    return (2e3 * np.pi / ds["beta"].real).assign_attrs(long_name="plasmon wavelength", units="nm")


def periods_travelled(ds: Dataset) -> DataArray:
    """The distance over which the field falls by e, in plasmon wavelengths."""
    periods = ds["beta"].real / (2 * np.pi * ds["beta"].imag)
    return periods.assign_attrs(long_name="periods travelled", units="1")


def figures(atlas: DataTree) -> dict[str, Figure]:
    ds = atlas["graphene_plasmon"].to_dataset().compute().isel(mode=0)
    figure, (length, reach, field) = pyplot.subplots(1, 3, figsize=(12.5, 3.7), layout="constrained")
    ds.atlas.plot(plasmon_wavelength(ds), x=FERMI_LEVEL, ax=length)
    ds.atlas.plot(periods_travelled(ds), x=FERMI_LEVEL, ax=reach)
    ds.isel({FERMI_LEVEL: -1, "wavelength": -1}).atlas.plot_fields("Ex", plane="xz", ax=field)
    return {"graphene-plasmon": figure}


def headlines(atlas: DataTree) -> dict[str, float]:
    mode = (
        atlas["graphene_plasmon"].to_dataset().compute().isel({FERMI_LEVEL: -1, "wavelength": -1, "mode": 0})
    )
    where = f"{mode['wavelength'].item():g} µm and {mode[FERMI_LEVEL].item():g} eV"
    return {
        f"Plasmon wavelength at {where}, in nm": plasmon_wavelength(mode).item(),
        "Periods until its field has fallen by e": periods_travelled(mode).item(),
    }
