"""The time and the room that a study will take, from a few samples that are really solved."""

import time
from typing import NamedTuple

import numpy as np

from modeatlas.pipeline.result.quantities import quantity_arrays
from modeatlas.pipeline.run.blocks import COLD_COST, Layout, cut
from modeatlas.pipeline.run.task import load_kernels, solve_block
from modeatlas.pipeline.run.workload import estimate_workload
from modeatlas.pipeline.store.encoding import encode_chunk
from modeatlas.pipeline.study.definition import Study

_SAMPLES = 16
_SAMPLE_SECONDS = 0.03
_ALL_SAMPLES_SECONDS = 5.0


class Forecast(NamedTuple):
    seconds: float  # of one core, for each point
    bytes: float  # in the store, for each point
    quantity_seconds: float  # the part of `seconds` that goes to the quantities


def forecast(study: Study, layout: Layout) -> Forecast:
    """Solves stretches of the runs that blocks are made of, spread evenly over every axis."""
    load_kernels(study.problem)
    if study.quantities:  # their imports and compilation are no cost of a point
        corner = cut(study, [slice(-1, None)] * len(study.shape))
        quantity_arrays(corner, solve_block(corner))
    lengths = [1] * len(study.shape)
    if layout.run_axis is not None:
        affordable = max(int(_SAMPLE_SECONDS / estimate_workload(study).seconds) - COLD_COST, 1)
        lengths[layout.run_axis] = min(layout.block_shape[layout.run_axis], affordable)
    samples, random = min(_SAMPLES, study.size), np.random.default_rng(0)
    # A Latin hypercube: each sample takes another part of each axis.
    places = (np.array([random.permutation(samples) for _ in lengths]).reshape(-1, samples).T + 0.5) / samples
    seconds, deriving, size, points = 0.0, 0.0, 0, 0
    for place in places:
        starts = (place * (np.array(study.shape) - lengths + 1)).astype(int)
        part = cut(study, tuple(map(slice, starts, starts + lengths)))
        started = time.thread_time()
        arrays = solve_block(part)
        solved = time.thread_time()
        arrays |= quantity_arrays(part, arrays)
        seconds, deriving = seconds + time.thread_time() - started, deriving + time.thread_time() - solved
        size += sum(len(encode_chunk(values, values.shape, pack_text=True)) for values in arrays.values())
        points += part.size
        if seconds > _ALL_SAMPLES_SECONDS:
            break
    return Forecast(seconds / points, size / points, deriving / points)
