"""Carry a study's results over to its grown axes.

The grown group is built beside the old one, and one write of the catalog then makes it the study.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from modeatlas.pipeline.run.blocks import Block
from modeatlas.pipeline.store.catalog import Catalog
from modeatlas.pipeline.store.changes import axes_key
from modeatlas.pipeline.store.encoding import DamagedFile
from modeatlas.pipeline.store.group import Arrays, Group, assign, notes_path, open_group, staging_path
from modeatlas.pipeline.store.skeleton import write_skeleton
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.model.parameters import Array

_CACHED_BLOCKS = 4


def grow(catalog: Catalog, new: Group, study: Study, positions: dict[str, Array]) -> None:
    """Replace the stored study by `new`. `positions` says where along each dimension the old values go."""
    old, staged = open_group(catalog, new.name), replace(new, staged=True)
    try:
        write_skeleton(staged, study, _copy_results(old, staged, positions))
    except OSError:  # give a full disk its room back
        catalog.folder.remove(staged.path)
        raise
    catalog.commit({new.name: replace(new.entry, state="moving")})
    finish_move(catalog, new.name)


def finish_move(catalog: Catalog, name: str) -> None:
    folder, group = catalog.folder, open_group(catalog, name)
    if group.staged:
        folder.install(group.path, name)
    catalog.commit({name: replace(group.entry, state="ready")})
    remove_leftovers(catalog, name)


def remove_leftovers(catalog: Catalog, name: str) -> None:
    """Remove what a growth no longer needs, whether it was finished or given up."""
    current = axes_key(name, catalog.entries[name])
    for file in catalog.folder.names(notes_path(name)):
        key = f"{notes_path(name)}/{file}"
        if key == staging_path(name) or (file.startswith("axes-") and key != current):
            catalog.folder.remove(key)


def _copy_results(old: Group, new: Group, positions: dict[str, Array]) -> int:
    """Returns the length of the longest list."""
    dims = list(new.entry.axes)
    gained = tuple(axis for axis, dim in enumerate(dims) if dim not in old.entry.axes)
    steps = dict(zip(old.entry.axes, old.layout.block_shape, strict=True))
    read, width = _block_reader(old.certain()), 1
    for block in new.layout:
        rows = new.layout.slices(block)
        overlaps = [
            _overlaps(positions[dim], steps.get(dim, 1), r) for dim, r in zip(dims, rows, strict=True)
        ]
        arrays = None
        for parts in product(*overlaps):
            source = read(tuple(part[0] for axis, part in enumerate(parts) if axis not in gained))
            if source is not None:
                arrays = arrays or new.blank_block(block)
                taken = tuple(part[1] for part in parts)
                values = {name: np.expand_dims(array, gained)[taken] for name, array in source.items()}
                assign(arrays, np.ix_(*(part[2] for part in parts)), values)
        if arrays and arrays["status"].any():
            new.write_block(block, arrays)
            new.write_status(block, arrays["status"])
            width = max(width, new.width_of(arrays))
    return width


def _overlaps(positions: Array, step: int, rows: slice) -> Iterator[tuple[int, slice, Array]]:
    """Along one dimension: each old block with values among `rows`, which of its rows, and where they go."""
    first, last = (int(row) for row in np.searchsorted(positions, [rows.start, rows.stop]))
    for number in range(first // step, -(-last // step) if last > first else 0):
        origin = number * step
        start, stop = max(first, origin), min(last, origin + step)
        yield number, slice(start - origin, stop - origin), positions[start:stop] - rows.start


def _block_reader(group: Group) -> Callable[[Block], Arrays | None]:
    @lru_cache(_CACHED_BLOCKS)
    def read(block: Block) -> Arrays | None:
        try:
            return group.read_block(block) if group.read_status(block).any() else None
        except DamagedFile:  # its points are solved again
            return None

    return read
