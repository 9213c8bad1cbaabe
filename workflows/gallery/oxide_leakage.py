"""Leakage of a silicon film's modes into the wafer, against the thickness of the buried oxide."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from xarray import DataTree

BUDGET = 0.01  # dB/cm


def figures(atlas: DataTree) -> dict[str, Any]:
    ds = atlas["oxide_leakage"].to_dataset().compute().isel(mode=0)
    figure, (loss, field) = pyplot.subplots(1, 2, figsize=(9.5, 3.7), layout="constrained")
    ds.atlas.plot(ds.atlas.loss(per="cm"), ax=loss)
    loss.axhline(BUDGET, color="0.55", linewidth=1, linestyle=":")
    ds.atlas.plot_fields("Ey", part="abs", polarization="TE", thickness_oxide=1.0, ax=field)
    field.set(yscale="log", ylim=(1e-5, 100))
    return {"oxide-leakage": figure}


def headlines(atlas: DataTree) -> dict[str, float]:
    loss = atlas["oxide_leakage"].to_dataset().compute().isel(mode=0).atlas.loss(per="cm")
    oxide, found = loss["thickness_oxide"].values, {}
    for polarization in ("TE", "TM"):
        curve = loss.sel(polarization=polarization).values
        found[f"{polarization}0 leakage through {oxide[-1]:g} µm of oxide, in dB/cm"] = curve[-1]
        # Tunnelling falls exponentially, so its logarithm is all but a straight line.
        needed = np.interp(-np.log(BUDGET), -np.log(curve), oxide, left=np.nan, right=np.nan)
        found[f"Oxide that holds {polarization}0 to {BUDGET:g} dB/cm, in µm"] = float(needed)
    return found
