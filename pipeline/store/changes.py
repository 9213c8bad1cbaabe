"""Is a study the one in the store, that one with more axis values, or another?"""

import io
import zipfile
from typing import Any

import numpy as np

from modeatlas.pipeline.result.coordinates import plain_values
from modeatlas.pipeline.store.axis_values import Axes, Axis, as_rounded, is_sampled
from modeatlas.pipeline.store.catalog import Entry
from modeatlas.pipeline.store.encoding import encode_json, short_digest
from modeatlas.pipeline.store.group import Group, notes_path
from modeatlas.pipeline.study.definition import Study
from modeatlas.solver.errors import InputError, shown
from modeatlas.solver.model.parameters import Array

# A range with another end or length gives its old values again only to rounding.
SAME_VALUE = 1e-14
# A material function magnifies the rounding of the wavelength, most of all near a resonance.
_SAME_SAMPLE = 1e-12
_MAX_SHOWN = 12
_VALUES_AT_ONCE = 500_000


def stored_settings(study: Study) -> dict[str, Any]:
    """The study's settings as the catalog holds them. Arrays of several dimensions are cut to a hash."""
    settings = study.settings()
    for name, value in settings.items():
        if isinstance(value, dict) and "values" in value:
            digest = short_digest([encode_json(value)])
            settings[name] = f"an array over {', '.join(value['dims'])} [{digest}]"
    return settings


def axes_key(name: str, entry: Entry) -> str:
    return f"{notes_path(name)}/axes-{entry.axes_digest}.npz"


def _columns(axes: Axes) -> list[Array]:
    return [v.astype(str) if v.dtype.kind == "O" else v for axis in axes.values() for v in axis.values()]


def axes_digest(axes: Axes) -> str:
    kinds = {dim: {name: [v.dtype.kind, len(v)] for name, v in axis.items()} for dim, axis in axes.items()}
    values = (
        column.astype(column.dtype.newbyteorder("<"), copy=False).tobytes() for column in _columns(axes)
    )
    return short_digest([encode_json(kinds), *values])


def encode_axes(axes: Axes) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, *_columns(axes))
    return buffer.getvalue()


def read_axes(group: Group) -> Axes | None:
    """The stored axes, or None if their file is lost or damaged."""
    if not group.entry.axes:
        return {}
    data = group.folder.read(axes_key(group.name, group.entry))
    try:
        with np.load(io.BytesIO(data or b""), allow_pickle=False) as file:
            columns = (file[key] for key in file.files)
            axes = {dim: {name: next(columns) for name in names} for dim, names in group.entry.axes.items()}
        return axes if axes_digest(_as_given(axes)) == group.entry.axes_digest else None
    except (ValueError, EOFError, OSError, NotImplementedError, StopIteration, zipfile.BadZipFile):
        return None


def _as_given(axes: Axes) -> Axes:
    """With text as objects again."""
    return {
        d: {n: v.astype(object) if v.dtype.kind == "U" else v for n, v in axis.items()}
        for d, axis in axes.items()
    }


def locate_stored_points(group: Group, study: Study) -> dict[str, Array] | None:
    """For each dimension of a grown study, the new positions of the stored values; None if nothing changed.

    A keyword that was one value may have become an axis. Any other change raises InputError.
    """
    entry, settings, axes = group.entry, stored_settings(study), study.axes()
    if (settings, axes_digest(axes), study.shape) == (entry.settings, entry.axes_digest, entry.layout.shape):
        return None
    old_settings, old_axes = dict(entry.settings), read_axes(group)
    if old_axes is None:
        raise _refusal(
            group, ["its axes cannot be compared: their record is damaged. Run it unchanged first"]
        )
    old_sizes = dict(zip(old_axes, entry.layout.shape, strict=True))
    for dim, axis in axes.items():
        if dim not in old_axes and axis and axis.keys() <= old_settings.keys():
            old_axes[dim] = {name: _as_column(old_settings.pop(name), axis[name]) for name in axis}
            old_sizes[dim] = 1

    old, new = _summary(old_settings, old_axes), _summary(settings, axes)
    lines = [
        f"{name}: {_text(old.get(name))} in the atlas, {_text(new.get(name))} now"
        for name in old | new
        if old.get(name) != new.get(name)
    ]
    if not lines and [dim for dim in axes if dim in entry.axes] != list(entry.axes):
        lines.append(f"dimensions: {list(entry.axes)} in the atlas, {list(axes)} now")
    positions = {}
    for dim, axis in axes.items():
        if dim in old_axes and axis.keys() == old_axes[dim].keys():
            positions[dim] = _locate(old_axes[dim], old_sizes[dim], axis, study.grid.sizes[dim])
            lines += _axis_changes(dim, old_axes[dim], positions[dim])
    if lines:
        raise _refusal(group, lines)
    return positions


def _summary(settings: dict[str, Any], axes: Axes) -> dict[str, Any]:
    swept = {name: ("swept" if name == dim else f"swept along {dim}",) for dim in axes for name in axes[dim]}
    return {name: value for name, value in settings.items() if name != "dims"} | swept


def _text(value: Any) -> str:
    return "not given" if value is None else value[0] if isinstance(value, tuple) else shown(value)


def _as_column(value: Any, like: Array) -> Array:
    """A scalar setting as an axis of one value. Settings hold complex numbers as text."""
    try:
        return np.array([value if like.dtype.kind == "O" else complex(value)])
    except (ValueError, TypeError):
        return np.array([str(value)])


def _axis_changes(dim: str, old: Axis, positions: Array) -> list[str]:
    lost = np.flatnonzero(positions < 0)
    if lost.size:
        first = ", ".join(f"{name} = {shown(plain_values(v[lost[:1]])[0])}" for name, v in old.items())
        return [f"{dim}: {lost.size:,} of the {len(positions):,} stored values are gone, first {first}"]
    return [f"{dim}: the stored values are in another order"] if (np.diff(positions) <= 0).any() else []


def _locate(old: Axis, old_size: int, new: Axis, new_size: int) -> Array:
    """The position in `new` of each position of `old`, or -1."""
    given = {name: values for name, values in new.items() if not is_sampled(name)}
    # Near zero, or in a very fine range, the values of an earlier release are more than SAME_VALUE away.
    rounded = {name: as_rounded(old[name]) for name in given}
    positions = _match(rounded, old_size, given, new_size)
    if positions.min() < 0 or (np.diff(positions) <= 0).any():
        positions = _match(old, old_size, given, new_size)
    for name in new.keys() - given.keys():
        same = np.isclose(new[name][positions], old[name], rtol=_SAME_SAMPLE, atol=_SAME_SAMPLE)
        positions = np.where(same, positions, -1)
    return positions


def _match(old: Axis, old_size: int, new: Axis, new_size: int) -> Array:
    columns = [pair for name, values in new.items() for pair in _comparable(old[name], values)]
    if len(columns) == 1:  # the usual case, and the only one of axes long enough for memory to matter
        stored, given = columns[0]
        order = np.argsort(given)
        ascending = given[order]
        if np.all(ascending[1:] != ascending[:-1]):
            parts = np.array_split(stored, -(-old_size // _VALUES_AT_ONCE))
            return np.concatenate([_unsorted(order, _nearest(ascending, part)) for part in parts])
    # Number the distinct rows of both axes together, taking in one column after another.
    rows = np.zeros(old_size + new_size, np.int64)
    for stored, given in columns:
        distinct, codes = np.unique(given, return_inverse=True)
        codes = np.concatenate([_nearest(distinct, stored), codes]) + 1
        rows = np.unique(rows * (len(distinct) + 1) + codes, return_inverse=True)[1]
    # Keywords that vary together may repeat a row: the n-th old copy is the n-th new one.
    old_keys, new_keys = (part * len(rows) + _occurrence(part) for part in np.split(rows, [old_size]))
    order = np.argsort(new_keys)
    return _unsorted(order, _nearest(new_keys[order], old_keys))


def _unsorted(order: Array, found: Array) -> Array:
    return np.where(found < 0, -1, order[found])


def _comparable(old: Array, new: Array) -> list[tuple[Array, Array]]:
    if {old.dtype.kind, new.dtype.kind} & set("OU"):
        return [(old.astype(str), new.astype(str))]
    return (
        [(old.real, new.real), (old.imag, new.imag)]
        if "c" in old.dtype.kind + new.dtype.kind
        else [(old, new)]
    )


def _nearest(ascending: Array, wanted: Array) -> Array:
    """The index of each wanted value, or -1. Floats match to rounding."""
    index = np.minimum(np.searchsorted(ascending, wanted), len(ascending) - 1)
    if ascending.dtype.kind != "f":
        return np.where(ascending[index] == wanted, index, -1)
    below = np.maximum(index - 1, 0)
    index = np.where(abs(ascending[below] - wanted) < abs(ascending[index] - wanted), below, index)
    return np.where(np.isclose(ascending[index], wanted, rtol=SAME_VALUE, atol=0, equal_nan=True), index, -1)


def _occurrence(keys: Array) -> Array:
    """How many equal keys come before each."""
    order = np.argsort(keys, kind="stable")
    before = np.empty_like(order)
    before[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return before


def _refusal(group: Group, lines: list[str]) -> InputError:
    if len(lines) > _MAX_SHOWN:
        lines = [*lines[:_MAX_SHOWN], f"and {len(lines) - _MAX_SHOWN} more"]
    return InputError(
        f"The study [{group.name}] differs from the one in {group.folder.location}:\n"
        + "".join(f"  {line}\n" for line in lines)
        + "A stored study can only gain axis values. Give this one another name, or discard the stored "
        "results with --overwrite (overwrite=True in Python)."
    )
