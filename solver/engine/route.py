"""The order in which a grid of points is solved, so that each root has a near neighbour to start from."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.engine.batch import Batch

_JUMP = 1e3  # stands for a change of order or polarization, across which nothing can be continued


def plan_route(batch: Batch, shape: tuple[int, ...]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The rows, in runs along the grid's finest axis, and each row's distance from the start of its run."""
    count = len(batch.k)
    rows = np.arange(count).reshape(shape)
    axes = [axis for axis, length in enumerate(shape) if length > 1]
    if not axes:
        return rows.ravel(), np.zeros(count)
    columns = [batch.k[:, None], batch.beta[:, None], batch.size, batch.eps.view(float), batch.mu.view(float)]
    columns += [batch.eps_z.view(float), batch.conductivity.view(float)]
    columns += [array.reshape(count, -1) for array in (batch.drude, batch.oscillators) if array.size]
    varying = [column / np.abs(column).max() for block in columns for column in block.T if np.ptp(column) > 0]
    varying.append(_JUMP * (3.0 * batch.order + batch.polarization))
    steps = {
        axis: reduce(np.add, (np.abs(np.diff(column.reshape(shape), axis=axis)) for column in varying))
        for axis in axes
    }
    # The share of points that start from nothing: those that begin a run, and those after a long step.
    finest = min(axes, key=lambda axis: 1 / shape[axis] + np.minimum(steps[axis], 1).mean())
    step = np.moveaxis(steps[finest], finest, -1)
    step = np.concatenate([np.full((*step.shape[:-1], 1), _JUMP), step], axis=-1).ravel()
    starts = step >= _JUMP
    travelled = np.cumsum(np.where(starts, 0.0, step + 1e-300))
    distance = travelled - np.maximum.accumulate(np.where(starts, travelled, 0.0))
    return np.moveaxis(rows, finest, -1).ravel(), distance
