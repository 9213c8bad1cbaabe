"""The group of one study, read and written a block at a time.

A block's `status` chunk is written last and removed first, so it vouches for all its other chunks.
"""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count as counting
from itertools import islice, takewhile
from typing import Any

import numpy as np

from modeatlas.pipeline.run.blocks import Block, Layout
from modeatlas.pipeline.store.catalog import Catalog, Entry
from modeatlas.pipeline.store.encoding import (
    METADATA,
    DamagedFile,
    blank,
    chunk_key,
    decode_chunk,
    decode_json,
    encode_chunk,
    encode_json,
    padded,
)
from modeatlas.pipeline.store.folder import BOOKKEEPING, Folder
from modeatlas.solver.model.parameters import Array

Arrays = dict[str, Array]  # a block's variables: its extent, then `mode` where they have it

_READ_AHEAD = 64  # chunks fetched together, which hides an object store's latency


def notes_path(name: str) -> str:
    return f"{BOOKKEEPING}/studies/{name}"


def staging_path(name: str) -> str:
    return f"{notes_path(name)}/staging"


@dataclass(frozen=True)
class Group:
    folder: Folder
    name: str
    entry: Entry
    staged: bool = False

    @property
    def path(self) -> str:
        return staging_path(self.name) if self.staged else self.name

    @property
    def layout(self) -> Layout:
        return self.entry.layout

    @property
    def fixed_width(self) -> int | None:
        """The length of `mode`, if the study states it."""
        modes = self.entry.settings.get("modes")
        return modes if isinstance(modes, int) else None

    def certain(self) -> "Group":
        """This group, read so that what seems missing is missing: see `Folder.certain`."""
        return replace(self, folder=self.folder.certain())

    def room_for(self, width: int) -> int:
        """The length that `mode` has during a run: whole chunks, so that it seldom needs to change."""
        return self.fixed_width or self._pieces(width) * self.layout.mode_chunk

    def read_width(self) -> int:
        """The length of `mode`. Where a resize was cut short, no finished point needs more than the least."""
        return self.fixed_width or min(document["shape"][-1] for document in self._mode_metadata().values())

    def resize(self, width: int) -> None:
        """Set the length of `mode` in every array that has it."""
        resized = {
            key: encode_json(document | {"shape": [*document["shape"][:-1], width]})
            for key, document in self._mode_metadata().items()
            if document["shape"][-1] != width
        }
        if resized:
            try:
                self.folder.write_many(resized)
            except KeyboardInterrupt:  # xarray cannot open arrays that disagree
                self.folder.write_many(resized)
                raise

    def _mode_metadata(self) -> dict[str, dict[str, Any]]:
        keys = [f"{self.path}/{name}/{METADATA}" for name in (*self.entry.mode_variables, "mode")]
        return dict(zip(keys, map(decode_json, keys, self.folder.read_many(keys)), strict=True))

    def longest_list(self, without: Container[Block] = ()) -> int:
        """The most modes at any point, and at least 1."""
        longest = 1
        for blocks in _batches(block for block in self.layout if block not in without):
            vouched = self.folder.read_many([self.key("status", block) for block in blocks])
            written = [block for block, status in zip(blocks, vouched, strict=True) if status]
            counts = self.folder.read_many([self.key("count", block) for block in written])
            for block, data in zip(written, counts, strict=True):
                longest = max(longest, int(self.decode("count", block, data).max()))
        return longest

    def key(self, variable: str, position: tuple[int, ...]) -> str:
        return chunk_key(f"{self.path}/{variable}", position)

    def index(self, block: Block, row: Iterable[int]) -> dict[str, int]:
        """The position in the study of one point of a block."""
        places = zip(self.entry.axes, self.layout.slices(block), row, strict=True)
        return {dim: rows.start + int(offset) for dim, rows, offset in places}

    def selector(self, block: Block, row: Iterable[int]) -> str:
        return "isel(" + ", ".join(f"{dim}={n}" for dim, n in self.index(block, row).items()) + ")"

    def statuses(self, blocks: Iterable[Block] | None = None) -> Iterator[tuple[Block, Array]]:
        for batch in _batches(self.layout if blocks is None else blocks):
            keys = [self.key("status", block) for block in batch]
            # Until a group has been created, its chunks are those of the study that it overwrites.
            contents = [None] * len(keys) if self.entry.state == "creating" else self.folder.read_many(keys)
            yield from zip(batch, map(self._status, batch, contents), strict=True)

    def read_status(self, block: Block) -> Array:
        return self._status(block, self.folder.read(self.key("status", block)))

    def _status(self, block: Block, data: bytes | None) -> Array:
        """A status chunk that is missing or damaged vouches for nothing: its points are pending."""
        try:
            return self.decode("status", block, data)
        except DamagedFile:
            return np.zeros(self.layout.extent(block), np.int8)

    def read_variable(self, variable: str, block: Block) -> Array:
        """A variable without `mode`."""
        return self.decode(variable, block, self.folder.read(self.key(variable, block)))

    def read_block(self, block: Block, at_least: int = 1) -> Arrays:
        """A block that has been written, as wide as its longest list or `at_least`. Raises DamagedFile."""
        # The status first: if a run writes the block meanwhile, it must not vouch for what was there before.
        arrays = {name: self.read_variable(name, block) for name in reversed(self.entry.point_variables)}
        needed, width = self._pieces(self.width_of(arrays)), max(self.width_of(arrays), at_least)
        positions = [(*block, piece) for piece in range(self._pieces(width))]
        for name in self.entry.mode_variables:
            contents = self.folder.read_many([self.key(name, position) for position in positions])
            pieces = [
                blank((*self.layout.extent(block), self.layout.mode_chunk), self.entry.dtype(name))
                if data is None and position[-1] >= needed
                else self.decode(name, position, data)
                for position, data in zip(positions, contents, strict=True)
            ]
            arrays[name] = np.concatenate(pieces, axis=-1)[..., :width]
        return arrays

    def decode(self, variable: str, position: tuple[int, ...], data: bytes | None) -> Array:
        layout = self.layout
        shape = (*layout.block_shape, layout.mode_chunk)[: len(position)]
        chunk = decode_chunk(
            self.key(variable, position), data, shape, self.entry.dtype(variable), pack_text=True
        )
        return np.asarray(chunk[tuple(map(slice, layout.extent(position[: len(layout.shape)])))])

    def blank_block(self, block: Block) -> Arrays:
        extent = self.layout.extent(block)
        return {name: blank(extent, np.dtype(t)) for name, t in self.entry.point_variables.items()} | {
            name: blank((*extent, 1), np.dtype(t)) for name, t in self.entry.mode_variables.items()
        }

    def width_of(self, arrays: Arrays) -> int:
        return int(arrays["count"].max(initial=1))

    def _pieces(self, width: int) -> int:
        return -(-width // self.layout.mode_chunk)

    def write_block(self, block: Block, arrays: Arrays) -> None:
        """Write all but the status."""
        shape = self.layout.block_shape
        # Writers that shared a chunk would silently lose each other's values.
        assert arrays["status"].shape == self.layout.extent(block), "a block must cover whole chunks"
        pieces = self._pieces(self.width_of(arrays))
        self._write_pieces(block, range(pieces), {name: arrays[name] for name in self.entry.mode_variables})
        self._write(block, shape, {n: arrays[n] for n in self.entry.point_variables if n != "status"})
        if not self.fixed_width:
            self._remove_pieces(block, pieces)  # of an earlier attempt that found more

    def write_added(self, block: Block, arrays: Arrays) -> None:
        """Write the quantities that are being added. The first piece comes last, and vouches for the rest."""
        if added := {name: arrays[name] for name in self.entry.adding}:
            self._write_pieces(block, reversed(range(self._pieces(self.width_of(arrays)))), added)

    def _write_pieces(self, block: Block, pieces: Iterable[int], arrays: Arrays) -> None:
        step = self.layout.mode_chunk
        for piece in pieces:
            parts = {name: values[..., piece * step : (piece + 1) * step] for name, values in arrays.items()}
            self._write((*block, piece), (*self.layout.block_shape, step), parts)

    def write_status(self, block: Block, status: Array) -> None:
        self._write(block, self.layout.block_shape, {"status": status})

    def _write(self, position: tuple[int, ...], chunk_shape: tuple[int, ...], arrays: Arrays) -> None:
        files = {
            self.key(name, position): encode_chunk(
                values.astype(self.entry.dtype(name), copy=False), chunk_shape, pack_text=True
            )
            for name, values in arrays.items()
        }
        # A staged copy is about to replace the only other one.
        self.folder.write_many(files, durable=self.staged)

    def erase_block(self, block: Block, width: int = 0) -> None:
        """Up to `width` along `mode`, chunks are removed even if they lie beyond a gap."""
        for name in reversed(self.entry.point_variables):
            self.folder.remove(self.key(name, block))
        self._remove_pieces(block, 0, self._pieces(width))

    def _remove_pieces(self, block: Block, first: int, surely: int = 0) -> None:
        def keys(piece: int) -> list[str]:
            return [
                self.key(name, (*block, piece)) for name in (*self.entry.mode_variables, *self.entry.adding)
            ]

        present = takewhile(
            lambda piece: piece < surely or any(self.folder.read_many(keys(piece))), counting(first)
        )
        for piece in reversed(list(present)):
            for key in keys(piece):
                self.folder.remove(key)

    def failure_key(self, block: Block) -> str:
        return chunk_key(f"{notes_path(self.name)}/failures", block) + ".txt"


def _batches(blocks: Iterable[Block]) -> Iterator[list[Block]]:
    rest = iter(blocks)
    while batch := list(islice(rest, _READ_AHEAD)):
        yield batch


def open_group(catalog: Catalog, name: str) -> Group:
    """A study's group, or its grown copy if a run stopped before that was in place."""
    entry = catalog.entries[name]
    staged = entry.state == "moving" and bool(catalog.folder.read(f"{staging_path(name)}/{METADATA}"))
    return Group(catalog.folder, name, entry, staged)


def assign(target: Arrays, rows: tuple[Array, ...], source: Arrays) -> None:
    """Set the points `rows` of a block's arrays, lengthening the lists of either side as needed."""
    points = target["status"].ndim
    for name, old in target.items():
        new = source[name]
        if old.ndim > points:
            width = max(old.shape[-1], new.shape[-1])
            old, new = padded(old, (*old.shape[:-1], width)), padded(new, (*new.shape[:-1], width))
        target[name] = old = old if old.flags.writeable else old.copy()
        old[rows] = new
