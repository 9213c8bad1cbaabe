"""Two ways to phase-match a second harmonic in a lithium niobate film: a higher mode, or periodic poling."""

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from xarray import DataArray, Dataset, DataTree

PUMP = 1.55  # µm
USUAL_THICKNESS = 0.6  # µm


def mismatch(ds: Dataset, harmonic: str) -> DataArray:
    """neff of this mode at the second harmonic, less that of TM0 at the pump."""
    pump = ds.atlas.sel("TM0")["neff"].sel(wavelength=PUMP, drop=True)
    return (ds.atlas.sel(harmonic)["neff"].sel(wavelength=PUMP / 2, drop=True) - pump).real


def poling_period(ds: Dataset) -> DataArray:
    """The period whose grating makes up for the mismatch between the two TM0 modes."""
    return (PUMP / 2 / mismatch(ds, "TM0")).assign_attrs(long_name="poling period, TM0 to TM0", units="µm")


def matching_thickness(ds: Dataset) -> float:
    """Where TM1 of the harmonic keeps step with the pump; NaN if nowhere in the sweep."""
    gap = mismatch(ds, "TM1").dropna("thickness")
    zeros = CubicSpline(gap["thickness"], gap).roots(extrapolate=False) if gap.size > 1 else []
    return float(zeros[0]) if len(zeros) else np.nan


def figures(atlas: DataTree) -> dict[str, Figure]:
    ds = atlas["lithium_niobate"].to_dataset().compute()
    figure, (index, period) = pyplot.subplots(1, 2, figsize=(9.5, 3.9), layout="constrained")
    ds.atlas.plot("neff", x="thickness", ax=index)
    index.axvline(matching_thickness(ds), color="0.55", linewidth=1, linestyle=":")
    ds.atlas.plot(poling_period(ds), ax=period)
    return {"lithium-niobate": figure}


def headlines(atlas: DataTree) -> dict[str, float]:
    ds = atlas["lithium_niobate"].to_dataset().compute()
    period = CubicSpline(ds["thickness"], poling_period(ds))(USUAL_THICKNESS)
    return {
        "Thickness at which TM0 is phase-matched to TM1 of the harmonic, in µm": matching_thickness(ds),
        f"Poling period of a {USUAL_THICKNESS} µm film, in µm": float(period),
    }
