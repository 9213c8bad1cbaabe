"""The values that a store holds for a study's axes, where they differ by rounding from those of the study."""

from dataclasses import replace

import numpy as np

from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.materials.base import Material
from modeatlas.solver.materials.function import Sampled
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.ranges import linear_range, log_range

Axis = dict[str, Array]  # the keywords that vary along one dimension
Axes = dict[str, Axis]

_POWER_ROUNDING = 1e-15  # NumPy's powers differ in the last bits from one processor to another


def is_sampled(name: str) -> bool:
    """Whether an array of an axis holds the values of a material function, and not those of a keyword."""
    return name.endswith(")")


def as_rounded(values: Array) -> Array:
    """Today's values of a range that an earlier release took from NumPy. Other arrays stay as they are."""
    if values.dtype.kind not in "fc":
        return values
    start, stop = values[[0, -1]] if values.imag.any() else values[[0, -1]].real
    if np.array_equal(values, np.linspace(start, stop, len(values))):
        return linear_range(start, stop, len(values))
    if (start * np.conj(stop)).real > 0 and np.allclose(
        values, np.geomspace(start, stop, len(values)), rtol=_POWER_ROUNDING, atol=0
    ):
        return log_range(start, stop, len(values))
    return values


def differs_by_rounded_ranges(stored: Axes, given: Axes) -> bool:
    """Whether the axes are the same, but that some ranges were stored before ranges were rounded."""
    pairs = [
        (stored[dim][name], axis[name])
        for dim, axis in given.items()
        for name in axis
        if not is_sampled(name)
    ]
    changed = [(old, new) for old, new in pairs if not np.array_equal(old, new)]
    return bool(changed) and all(
        old.dtype == new.dtype and np.array_equal(as_rounded(old), new) for old, new in changed
    )


def on_stored_axes(study: Study, stored: Axes) -> Study:
    """The study with the stored numbers along its axes, and the stored values of its material functions."""
    columns = {name: values for axis in stored.values() for name, values in axis.items()}
    parameters = {
        name: replace(given, values=columns[name])
        if name in columns and columns[name].dtype.kind in "fc"
        else given
        for name, given in study.grid.parameters.items()
    }

    def with_samples(keyword: str, material: Material) -> Material:
        samples = columns.get(f"{keyword} ({material.name})")
        if samples is None or not isinstance(material, Sampled):
            return material
        wavelength = (
            parameters["wavelength"].values
            if "wavelength" in parameters
            else 2 * np.pi / parameters["k"].values
        )
        wavelength, first = np.unique(wavelength, return_index=True)
        return material.with_exact(wavelength, samples[first])

    for name, given in parameters.items():
        parameters[name] = replace(given, materials=tuple(with_samples(name, m) for m in given.materials))
    return replace(study, grid=replace(study.grid, parameters=parameters))
