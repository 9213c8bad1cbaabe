"""What must hold of a structure's sizes and crystals at every point of a sweep, before work starts."""

from collections.abc import Iterator

import numpy as np

from modeatlas.pipeline.study.grid import Grid
from modeatlas.pipeline.study.notes import warn_caller
from modeatlas.pipeline.study.patch import Patch
from modeatlas.solver.errors import InputError, InputNote
from modeatlas.solver.model.dispersion import permittivity_at
from modeatlas.solver.model.flags import Family
from modeatlas.solver.model.problem import Selection, Window
from modeatlas.solver.model.quantities import PERMITTIVITY, POLARIZATION, RADIUS, Key

_BATCH_VALUES = 1_000_000
# A bare size is suspect beyond these, in wavelengths: optical thickness, decay in the layer, and its own.
_THICKEST, _MOST_OPAQUE, _THINNEST = 200.0, 30.0, 1e-5


def check_shape(grid: Grid, selection: Selection) -> None:
    _check_radii(grid)
    if grid.problem.eigenvalue == "beta" and not isinstance(selection, Window):
        for medium in set(grid.section.crystals) & set(grid.inner_media):
            _refuse_hyperbolic(grid, medium)
    if any(parameter.materials for parameter in grid.parameters.values()):
        _note_absurd_size(grid, selection)


def _patches(grid: Grid, width: int = 1) -> Iterator[Patch]:
    return map(grid.patch, grid.batches(max(_BATCH_VALUES // width, 1)))


def _check_radii(grid: Grid) -> None:
    layers = grid.section.layers
    if not any(layer.size.quantity == RADIUS for layer in layers[1:]):
        return
    for patch in _patches(grid.along(grid.parameters[layer.size.keyword] for layer in layers), len(layers)):
        thickness = patch.columns(patch.thicknesses(layers), float)
        for row, column in np.argwhere(thickness <= 0)[:1]:
            inner, key = thickness[row, :column].sum(), layers[column].size
            raise InputError(
                f"{key.keyword} = {patch.flat(patch.take(key), float)[row]:.12g} is not above the radius of "
                f"{layers[column - 1].name} inside it, {inner:.12g}: radii must increase outward at every "
                "point of the sweep. A shell may be given by its thickness instead."
            )


def _refuse_hyperbolic(grid: Grid, medium: str) -> None:
    needed = [grid.optical(medium, "x"), grid.optical(medium, "z"), grid.frequency]
    for patch in _patches(grid.along([*needed, grid.parameters["polarization"]])):
        across, along = (patch.eps(Key(PERMITTIVITY, medium, axis), patch.frequency()[1]) for axis in "xz")
        if np.any(((along * np.conj(across)).real < 0) & (patch.take(Key(POLARIZATION)) == Family.TM)):
            raise InputError(
                f"{medium} is hyperbolic (Re ε_z/ε_x < 0), so it has endlessly many TM modes of rising "
                "Re β², and no first ones for `modes` to select. Give a window, such as "
                "window = { re = [2, 100], im = [-10, 10] }."
            )


def _note_absurd_size(grid: Grid, selection: Selection) -> None:
    """A material makes µm the unit, which is easily forgotten."""
    section, points = grid.section, grid.points([slice(1)] * len(grid.sizes))
    k = selection.high.real if grid.frequency is None and isinstance(selection, Window) else points.k[0]
    with np.errstate(all="ignore"):
        index = np.sqrt(permittivity_at(k, points.eps, points.oscillators) * points.mu)[0]
    for layer, size, n in zip(section.layers, points.size[0], index, strict=False):
        given, waves = grid.parameters[layer.size.keyword], size * k / (2 * np.pi)
        too_thick = waves * abs(n) > _THICKEST or waves * abs(n.imag) > _MOST_OPAQUE
        if not given.fixes_unit and (too_thick or waves < _THINNEST):
            value = given.values.flat[0]
            warn_caller(
                f"{given.name} = {value:g} is in µm, as all bare lengths are with a material, and so "
                f"{waves:.3g} wavelengths. If that is not meant, give its unit, as in "
                f'"{value:g} {"nm" if too_thick else "m"}"; "{value:g} um" says that it is.',
                InputNote,
            )
            return
