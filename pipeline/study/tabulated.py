"""Media that are given as arrays along the frequency. They are dispersive, but have no derivatives."""

from collections.abc import Sequence

import numpy as np

from modeatlas.pipeline.study.grid import FREQUENCIES, Grid
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.quantities import OF_THE_WAVE

TABULATED = "tabulated"  # the attribute of a result that lists them


def tabulated_media(grid: Grid) -> list[str]:
    """Their keywords. A dimension of another name along which a size changes too is a list of designs."""
    if not grid.frequency:
        return []
    own = [given for given in grid.parameters.values() if given.key.quantity not in OF_THE_WAVE]
    designs = {dim for given in own if given.key.quantity.length_power for dim in given.dims}
    along = set(grid.frequency.dims) - (designs - set(FREQUENCIES))
    return [
        given.name
        for given in own
        if not (given.materials or given.key.quantity.length_power)
        and any(np.diff(given.values, axis=given.dims.index(dim)).any() for dim in along & set(given.dims))
    ]


def refuse_tabulated(names: Sequence[str], quantity: str) -> None:
    if names:
        raise InputError(
            f"{quantity} needs to know how the media change with wavelength, but {names[0]} is an array of "
            "values along it. Give an ε or n as a material or as a function of the wavelength in µm, such as "
            "scipy.interpolate.CubicSpline(wavelength, values). For any other array, take differences of "
            "`beta` along the sweep."
        )
