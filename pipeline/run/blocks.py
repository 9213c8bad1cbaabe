"""How a study is cut into blocks. One block is one task, and owns whole chunks of every variable."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import prod

import numpy as np

from modeatlas.pipeline.run.workload import estimate_workload
from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.grid import Index

Block = tuple[int, ...]  # a position in the grid of blocks

# Writing is small beside a block of a second. Small studies get shorter ones, to share out.
LONGEST_SECONDS, SHORTEST_SECONDS = 1.0, 0.04
FEW_BLOCKS = 32
MANY_BLOCKS = 2_000  # beyond this, blocks lengthen to keep the number of files down
MAX_BLOCK_VALUES = 500_000  # points times (modes + media): bounds a worker's memory and a chunk's size
LONG_RUN = 256  # points along which the first one's search from nothing hardly counts
COLD_COST = 20  # of a point with no neighbour, in points that have one


@dataclass(frozen=True)
class Layout:
    shape: tuple[int, ...]
    block_shape: tuple[int, ...]
    mode_chunk: int
    run_axis: int | None  # blocks are longest along it

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of blocks along each dimension."""
        return tuple(-(-length // step) for length, step in zip(self.shape, self.block_shape, strict=True))

    def __len__(self) -> int:
        return prod(self.counts)

    def __iter__(self) -> Iterator[Block]:
        return product(*map(range, self.counts))

    def slices(self, block: Block) -> tuple[slice, ...]:
        return tuple(
            slice(position * step, min((position + 1) * step, length))
            for position, step, length in zip(block, self.block_shape, self.shape, strict=True)
        )

    def extent(self, block: Block) -> tuple[int, ...]:
        return tuple(rows.stop - rows.start for rows in self.slices(block))


def plan_layout(study: Study, keep_along: str | None = None) -> Layout:
    """Blocks that run along the longest continuous axis. They depend on nothing but the arguments.

    A grown study keeps its blocks along `keep_along` if that is long enough, since turning them would
    make every new block read every old one.
    """
    sizes, workload = study.grid.sizes, estimate_workload(study)
    continuous = sorted(study.continuous_dims, key=sizes.__getitem__)[::-1]
    if keep_along in continuous and sizes[keep_along] >= LONG_RUN:
        continuous.sort(key=lambda dim: dim != keep_along)
    point_seconds = workload.seconds * (1 + COLD_COST / (sizes[continuous[0]] if continuous else 1))
    seconds = np.clip(study.size * point_seconds / FEW_BLOCKS, SHORTEST_SECONDS, LONGEST_SECONDS)
    points = max(seconds / point_seconds, study.size / MANY_BLOCKS)
    points = min(points, MAX_BLOCK_VALUES / (workload.modes + len(study.grid.media)))
    discrete = [dim for dim in reversed(study.dims) if dim not in continuous]
    axes = [study.dims.index(dim) for dim in continuous + discrete]
    block_shape = tile(study.shape, int(points), axes)
    return Layout(study.shape, block_shape, workload.modes, axes[0] if continuous else None)


def tile(shape: tuple[int, ...], limit: int, axes: Iterable[int]) -> tuple[int, ...]:
    """The shape of near-equal tiles of at most `limit` elements, which take in `axes` one after another."""
    steps = list(shape)
    for axis in axes:
        pieces = -(-shape[axis] // max(limit, 1))
        steps[axis] = -(-shape[axis] // pieces)
        limit //= steps[axis]
    return tuple(steps)


def cut(study: Study, index: Index) -> Study:
    """A part of a study as a study of its own, so that a task carries no more than its own axis values."""
    rows, parameters = dict(zip(study.dims, index, strict=True)), {}
    for name, given in study.grid.parameters.items():
        values = given.values
        for axis, dim in enumerate(given.dims):
            values = values[(slice(None),) * axis + (rows[dim],)]
        parameters[name] = replace(given, values=values, labels={}) if given.dims else given
    sizes = {
        dim: len(range(study.grid.sizes[dim])[taken] if isinstance(taken, slice) else taken)
        for dim, taken in rows.items()
    }
    return replace(study, grid=replace(study.grid, parameters=parameters, sizes=sizes))
