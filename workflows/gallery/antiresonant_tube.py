"""Leakage of a hollow glass tube: low where the wall reflects in antiresonance, high where it resonates."""

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy.special import jn_zeros
from xarray import DataArray, Dataset, DataTree

QUOTED_NEAR = 1.0  # µm, in the middle of the second band


def bore_mode(atlas: DataTree) -> Dataset:
    return atlas["antiresonant_tube"].to_dataset().compute().atlas.sel("HE11")


def wide_bore_loss(ds: Dataset) -> DataArray:
    """HE11's loss in dB/m, from rays that graze a flat wall: the mean of the two polarizations."""
    eps, k = ds["eps_wall"].real, ds["k"]
    phase = k * ds["thickness_wall"] * np.sqrt(eps - 1)
    leak = jn_zeros(0, 1)[0] ** 3 / (k * ds["radius_bore"]) ** 4 / (eps - 1) / np.sin(phase) ** 2
    return DataArray(20e6 / np.log(10) * k * leak * (eps**2 + 1) / 2)


def figures(atlas: DataTree) -> dict[str, Figure]:
    ds = bore_mode(atlas)
    figure, (loss, field) = pyplot.subplots(1, 2, figsize=(9.5, 3.7), layout="constrained")
    loss.plot(ds["wavelength"], wide_bore_loss(ds), "k:", linewidth=1, label="grazing rays", zorder=3)
    ds.atlas.plot(ds.atlas.loss(per="m"), label="exact", ax=loss)
    loss.set(yscale="log", ylim=(3, 1e5))
    loss.legend(loc="lower right", frameon=False)
    ds.atlas.plot_fields("|E|", wavelength=QUOTED_NEAR, ax=field)
    field.set(yscale="log", ylim=(1e-4, 0.2))
    return {"antiresonant-tube": figure}


def headlines(atlas: DataTree) -> dict[str, float]:
    mode = bore_mode(atlas).sel(wavelength=QUOTED_NEAR, method="nearest")
    return {f"Loss of HE11 at {mode['wavelength'].item():g} µm, in dB/m": mode.atlas.loss(per="m").item()}
