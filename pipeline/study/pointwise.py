"""Single points of a grid."""

from dataclasses import replace

import numpy as np

from modeatlas.pipeline.study.grid import Grid
from modeatlas.solver.model.parameters import Array


def grid_at(grid: Grid, point: Array) -> Grid:
    """The parameters of the points with these numbers in C order, as a grid of one dimension."""
    sizes = grid.sizes
    index = dict(zip(sizes, np.unravel_index(point, tuple(sizes.values())) if sizes else (), strict=True))
    parameters = {
        name: replace(given, dims=("point",), values=given.values[tuple(index[dim] for dim in given.dims)])
        if given.dims
        else given
        for name, given in grid.parameters.items()
    }
    return replace(grid, parameters=parameters, sizes={"point": len(point)})
