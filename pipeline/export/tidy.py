"""Tidy CSV: one row a mode, or one for a point that has none."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from modeatlas.pipeline.export.parts import OnBlock, real_parts, stored_blocks
from modeatlas.pipeline.result.fingerprint import FINGERPRINT
from modeatlas.pipeline.store.group import Arrays, Group
from modeatlas.pipeline.store.reading import open_dataset
from modeatlas.solver.model.parameters import Array

if TYPE_CHECKING:
    import xarray as xr

_ROWS_AT_ONCE = 20_000
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
# What a spreadsheet would take for a formula, an error, a truth value, a number or a date.
_NOT_TEXT = re.compile(
    rf"\s*[=+\-@#＝＋－＠].*|[\t\r\n].*|\s*(true|false)\s*|(?=.*\d)([\d\s.,:/%$€£()+-]|e|[ap]m|{_MONTH})*",
    re.IGNORECASE | re.DOTALL,
)


def as_text(text: str) -> str:
    """Text that a spreadsheet leaves alone: a leading apostrophe marks any that it would interpret."""
    return f"'{text}" if _NOT_TEXT.fullmatch(text) else text


def write_csv(groups: Sequence[Group], file: BinaryIO, on_block: OnBlock) -> int:
    """All the studies in one table, whose columns are the union of theirs. Returns the number of rows."""
    tables = [_Table(group, open_dataset(group)) for group in groups]
    sections = zip(*(table.column_names() for table in tables), strict=True)
    header = list(dict.fromkeys(name for section in sections for names in section for name in names))
    # Excel needs the byte-order mark to read UTF-8. Other readers may trip on it, so plain ASCII has none.
    is_ascii = all(text.isascii() for table in tables for text in (*header, *table.words()))
    stream = io.TextIOWrapper(file, "utf-8" if is_ascii else "utf-8-sig", newline="")
    writer, rows = csv.writer(stream, lineterminator="\n"), 0
    try:
        writer.writerow(map(as_text, header))
        for table in tables:
            for columns in table.batches(on_block):
                writer.writerows(zip(*(columns.get(name) or repeat("") for name in header), strict=False))
                rows += len(columns["study"])
    finally:
        stream.detach()
    return rows


class _Table:
    def __init__(self, group: Group, ds: "xr.Dataset") -> None:
        self.group, self.dims = group, list(group.entry.axes)
        # A dimension without a coordinate shows its index.
        shown = [name for name in group.entry.coordinates if name != FINGERPRINT]
        self.coords = {name: ds[name].variable for name in (*self.dims, *shown)}
        self.meanings: dict[Any, Any] = {
            name: dict(
                zip(variable.attrs["flag_values"], variable.attrs["flag_meanings"].split(), strict=True)
            )
            for name, variable in ds.data_vars.items()
            if "flag_values" in variable.attrs
        }

    def column_names(self) -> tuple[list[str], ...]:
        """In the sections of the header: study, parameters, results of a mode, and of its point."""
        entry = self.group.entry
        given = {name: variable.dtype for name, variable in self.coords.items()}
        sections = ({"study": object}, given, {"mode": int} | entry.mode_variables, entry.point_variables)
        return tuple(
            [name + suffix for name, dtype in section.items() for suffix in real_parts(np.empty(0, dtype))]
            for section in sections
        )

    def words(self) -> Iterator[str]:
        yield self.group.name
        for variable in self.coords.values():
            if variable.dtype.kind in "OTU":
                yield from variable.values.flat

    def batches(self, on_block: OnBlock) -> Iterator[dict[str, list[str]]]:
        for slices, arrays in stored_blocks(self.group, on_block):
            lengths = np.maximum(arrays["count"].ravel(), 1)
            point = np.repeat(np.arange(len(lengths)), lengths)
            mode = np.arange(len(point)) - (np.cumsum(lengths) - lengths)[point]
            flat = {name: a.reshape(len(lengths), *a.shape[len(slices) :]) for name, a in arrays.items()}
            for start in range(0, len(point), _ROWS_AT_ONCE):
                rows = slice(start, start + _ROWS_AT_ONCE)
                yield self._columns(slices, flat, point[rows], mode[rows])

    def _columns(
        self, slices: tuple[slice, ...], flat: Arrays, point: Array, mode: Array
    ) -> dict[str, list[str]]:
        # What belongs to a point is formatted once, however many modes it has.
        points, of_row = np.unique(point, return_inverse=True)
        inside = np.unravel_index(points, [rows.stop - rows.start for rows in slices]) if slices else ()
        index = {dim: rows.start + row for dim, rows, row in zip(self.dims, slices, inside, strict=True)}
        per_point = {name: flat[name][points] for name in self.group.entry.point_variables}
        per_point["study"] = np.array(self.group.name, dtype=object)
        for name, variable in self.coords.items():
            per_point[name] = np.asarray(variable.values[tuple(index[str(dim)] for dim in variable.dims)])
        per_mode = {name: flat[name][point, mode] for name in self.group.entry.mode_variables} | {
            "mode": mode
        }
        has_mode = mode < flat["count"][point]
        return {
            name: np.broadcast_to(cells, points.shape)[of_row].tolist()
            for name, cells in self._cells(per_point)
        } | {name: np.where(has_mode, cells, "").tolist() for name, cells in self._cells(per_mode)}

    def _cells(self, arrays: Arrays) -> Iterator[tuple[str, Array]]:
        for name, values in arrays.items():
            for suffix, part in real_parts(values).items():
                show: Callable[[Any], str] = as_text if part.dtype.kind in "OTU" else repr
                show = self.meanings[name].get if name in self.meanings else show
                yield name + suffix, np.array(list(map(show, part.ravel().tolist())), dtype=object)
