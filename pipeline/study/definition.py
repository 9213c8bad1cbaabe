"""A study: a structure, a problem and a grid of points, checked and ready to solve."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any, Self, get_args

import numpy as np

from modeatlas.pipeline.result.coordinates import (
    Coordinate,
    coordinates,
    defining_values,
    plain_values,
)
from modeatlas.pipeline.result.fingerprint import fingerprint_coordinate
from modeatlas.pipeline.result.quantities import read_quantities
from modeatlas.pipeline.result.variables import variables_of
from modeatlas.pipeline.study.description import Description
from modeatlas.pipeline.study.dimensions import read_sizes
from modeatlas.pipeline.study.grid import Grid
from modeatlas.pipeline.study.keywords import KEYWORDS, read_conditions, read_problem
from modeatlas.pipeline.study.media_checks import prepare_media
from modeatlas.pipeline.study.patch import Index
from modeatlas.pipeline.study.selection import read_selection
from modeatlas.pipeline.study.shape_checks import check_shape
from modeatlas.solver.errors import InputError, check_keys, refusal
from modeatlas.solver.input.values import is_word, read_word
from modeatlas.solver.model.parameters import Array, Parameter
from modeatlas.solver.model.problem import Guided, Leading, Method, Points, Problem, Selection, Window
from modeatlas.solver.model.quantities import ORDER, Key
from modeatlas.solver.model.structure import Structure

_BATCH_VALUES = 200_000  # points times media, when a whole grid is scanned


@dataclass(frozen=True)
class Study:
    """Immutable and picklable. It holds the axes, never their product."""

    grid: Grid
    selection: Selection
    method: Method
    quantities: tuple[str, ...] = ()  # they follow from the modes, so they make no other study
    fingerprinted: bool = True  # False for a study that is stored without that coordinate

    @classmethod
    def build(cls, structure: Structure, /, **keywords: Any) -> Self:
        """Check the keywords of `solve` against a structure. None stands for a keyword left out."""
        if not isinstance(structure, Structure):
            example = "Fiber(radius=1.0, eps_core=12)"
            raise refusal("structure", structure, "must be a Fiber, Slab or Sphere", example)
        for key in keywords.keys() & structure.__dataclass_fields__.keys():
            raise refusal(
                key, keywords[key], f"belongs to the structure; give it to {type(structure).__name__}()"
            )
        check_keys(keywords, KEYWORDS, "a study")
        given = {key: value for key, value in keywords.items() if value is not None}
        problem = read_problem(structure, given)
        selection = read_selection(problem.eigenvalue, given.get("modes"), given.get("window"))
        method: Any = read_word("method", given.get("method", "auto"), get_args(Method))
        every_order = is_word(given.get("order"), "all") and problem.geometry.orders is not None
        if every_order:
            in_band = isinstance(selection, Window) and selection.least_q > 0
            if not (isinstance(selection, Guided) or (in_band and not problem.geometry.propagates)):
                rule = (
                    'needs a fiber with modes = "guided", or a sphere with a window of wavelength and q_min'
                )
                raise refusal("order", "all", f"{rule}; otherwise list the orders")
            given["order"] = 1

        discrete, continuous = read_conditions(problem, given)
        parameters = {p.name: p for p in (*discrete, *structure.parameters, *continuous)}
        if isinstance(selection, Window) and selection.fixes_unit:
            parameters = {name: replace(given, fixes_unit=True) for name, given in parameters.items()}
        grid = Grid(problem, parameters, read_sizes(problem, parameters))
        grid = prepare_media(grid, selection)
        check_shape(grid, selection)
        quantities: tuple[str, ...] = ()
        if "quantities" in given:
            quantities = read_quantities(grid, given["quantities"], variables_of(problem, "", selection))
        return cls(_with_every_order(grid, selection) if every_order else grid, selection, method, quantities)

    @property
    def problem(self) -> Problem:
        return self.grid.problem

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.grid.sizes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.grid.sizes.values())

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def continuous_dims(self) -> tuple[str, ...]:
        """The dimensions along which roots move smoothly: not those of orders, polarizations or materials."""
        jumps = {dim for p in self.grid.parameters.values() if not p.continuous for dim in p.dims}
        return tuple(dim for dim in self.dims if dim not in jumps)

    @cached_property
    def description(self) -> Description:
        return Description.of(self.grid, self.selection, self.method)

    @cached_property
    def coords(self) -> Mapping[str, Coordinate]:
        """Every coordinate of the result but `mode`."""
        fingerprint = fingerprint_coordinate(self.grid, self.description) if self.fingerprinted else {}
        return coordinates(self.grid) | fingerprint

    def __getstate__(self) -> dict[str, Any]:
        # Workers need no coordinates, which can be far larger than the axes.
        return {key: value for key, value in vars(self).items() if key not in ("coords", "description")}

    def points(self, index: Index | None = None) -> Points:
        """The outer product, in C order, of one slice or integer array a dimension; by default all."""
        return self.grid.points(index)

    def settings(self) -> dict[str, Any]:
        """All that decides the results except `axes`, for JSON. Growth of an axis leaves it as it is."""
        settings = self.description.settings() | {"dims": list(self.dims)}
        for name, (dims, values) in defining_values(self.grid).items():
            if not dims:
                settings[name] = plain_values(values)
            elif len(dims) > 1:
                settings[name] = {"dims": list(dims), "values": plain_values(values)}
        return settings

    def axes(self) -> dict[str, dict[str, Array]]:
        """For each dimension, the arrays along it that together tell one position from another."""
        axes: dict[str, dict[str, Array]] = {dim: {} for dim in self.dims}
        for name, (dims, values) in defining_values(self.grid).items():
            if len(dims) == 1:
                axes[dims[0]][name] = values
        return axes

    def describe(self) -> dict[str, Any]:
        """`settings` and `axes`, for JSON."""
        axes = {
            dim: {name: plain_values(values) for name, values in arrays.items()}
            for dim, arrays in self.axes().items()
        }
        return {"settings": self.settings(), "axes": axes}


def _with_every_order(grid: Grid, selection: Selection) -> Grid:
    """The grid with an axis of orders, up to the last that has a mode at any of its points."""
    from modeatlas.solver.engine.solving import highest_order

    assert not isinstance(selection, Leading)
    lowest = highest = 0 if grid.problem.geometry.propagates else 1
    try:
        # Axes mostly rise. The last batch then has the highest order, and the others need little solving.
        for index in reversed(list(grid.batches(_BATCH_VALUES // len(grid.media)))):
            highest = highest_order(grid.problem, grid.points(index), selection, highest)
    except ValueError as error:
        raise InputError(
            f"order = 'all': {error}. Check the units of the lengths, "
            "keep the window off frequencies at which plasmons gather, or list the orders."
        ) from None
    parameters = {
        **grid.parameters,
        "order": Parameter(Key(ORDER), ("order",), np.arange(lowest, highest + 1)),
    }
    return Grid(grid.problem, parameters, read_sizes(grid.problem, parameters))
