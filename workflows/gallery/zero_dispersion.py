"""The wavelength at which a telecom fiber's group-velocity dispersion vanishes."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from scipy.interpolate import CubicSpline
from xarray import DataArray, DataTree

STANDARD_RADIUS = 4.1  # µm


def zero_of(dispersion: DataArray) -> float:
    """The first wavelength at which D is 0, or NaN if it has no zero in the sweep."""
    zeros = CubicSpline(dispersion["wavelength"], dispersion).roots(extrapolate=False)
    return float(zeros[0]) if len(zeros) else np.nan


def figures(atlas: DataTree) -> dict[str, Any]:
    ds = atlas["zero_dispersion"].to_dataset().compute().isel(mode=0)
    dispersion = ds.atlas.dispersion()
    figure, (curves, field) = pyplot.subplots(1, 2, figsize=(9.5, 3.7), layout="constrained")
    ds.atlas.plot(dispersion, x="wavelength", ax=curves)
    zeros = [zero_of(dispersion.sel(radius=radius)) for radius in ds["radius"].values]
    curves.plot(zeros, np.zeros(len(zeros)), "ko", markerfacecolor="w", markersize=5)
    ds.atlas.plot_fields(plane="xy", radius=STANDARD_RADIUS, wavelength=1.55, ax=field)
    return {"zero-dispersion": figure}


def headlines(atlas: DataTree) -> dict[str, float]:
    dispersion = (
        atlas["zero_dispersion"].to_dataset().compute().sel(radius=STANDARD_RADIUS, mode=0).atlas.dispersion()
    )
    return {
        f"Zero-dispersion wavelength at a core radius of {STANDARD_RADIUS} µm, in µm": zero_of(dispersion),
        "D at 1.55 µm, in ps/(nm km)": float(CubicSpline(dispersion["wavelength"], dispersion)(1.55)),
    }
