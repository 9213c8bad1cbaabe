"""Long- and short-range plasmons of a gold film: how far each travels, and what it looks like."""

from typing import Any

from matplotlib import pyplot
from xarray import DataArray, Dataset, DataTree

# Modes come by falling Re β², and the short-range plasmon is the more tightly bound.
PLASMONS = {"short-range": 0, "long-range": 1}


def propagation_length(ds: Dataset) -> DataArray:
    """The distance over which the power falls by e."""
    return (0.5 / ds["beta"].imag).assign_attrs(long_name="propagation length", units="µm")


def figures(atlas: DataTree) -> dict[str, Any]:
    ds = atlas["gold_film"].to_dataset().compute()
    figure, (index, reach, field) = pyplot.subplots(1, 3, figsize=(11.5, 3.6), layout="constrained")
    ds.atlas.plot("neff", color="branch", ax=index)
    ds.atlas.plot(propagation_length(ds), ax=reach)
    for ax in (index, reach):
        for text, name in zip(ax.texts, PLASMONS, strict=True):
            text.set_text(name)
    ds.isel(thickness=0).atlas.plot_fields("Hy", part="real", mode=PLASMONS["long-range"], ax=field)
    field.set_title(
        f"long-range plasmon of the {1e3 * ds['thickness'][0].item():g} nm film", fontsize="medium"
    )
    return {"gold-film": figure}


def headlines(atlas: DataTree) -> dict[str, float]:
    thinnest = atlas["gold_film"].to_dataset().compute().isel(thickness=0)
    film = f"{1e3 * thinnest['thickness'].item():g} nm of gold"
    return {
        f"Propagation length of the {name} plasmon on {film}, in µm": propagation_length(thinnest)[
            mode
        ].item()
        for name, mode in PLASMONS.items()
    }
