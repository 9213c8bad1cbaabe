"""Radiative Q of a silica sphere's whispering-gallery modes, against radius and angular order."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from xarray import DataTree


def figures(atlas: DataTree) -> dict[str, Any]:
    ds = atlas["whispering_gallery"].to_dataset().compute()
    figure, (orders, radii, field) = pyplot.subplots(1, 3, figsize=(12.5, 3.7), layout="constrained")
    some = np.linspace(0, ds.sizes["radius"] - 1, 4).round().astype(int)
    ds.isel(radius=some).atlas.plot("q_factor", x="order", color="radius", polarization="TE", ax=orders)
    for polarization, best in ds["q_factor"].max(["order", "mode"]).groupby("polarization"):
        radii.semilogy(best["radius"], best.squeeze(), "o-", markersize=4, label=polarization)
    radii.set(xlabel="radius (µm)", ylabel="highest $Q$ between 1.5 and 1.6 µm")
    radii.legend(frameon=False)
    _best(ds.isel(radius=0)).atlas.plot_fields("Etheta", plane="xy", ax=field)
    return {"whispering-gallery": figure}


def _best(sphere: Any) -> Any:
    """The TE resonance of highest Q."""
    sphere = sphere.sel(polarization="TE")
    return sphere.isel(sphere["q_factor"].argmax(...))


def headlines(atlas: DataTree) -> dict[str, float]:
    best = _best(atlas["whispering_gallery"].to_dataset().compute().isel(radius=-1))
    return {
        f"Highest TE Q at a radius of {best['radius'].item():g} µm": best["q_factor"].item(),
        "Its angular order": best["order"].item(),
        "Its wavelength, in µm": 2 * np.pi / best["k"].item().real,
    }
