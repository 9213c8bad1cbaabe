"""Where lanes come from and go to: tables, and the `PerLane` fields of records. For compiled code only."""

from functools import cache
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.datamodel.models import RecordModel
from numba.extending import register_model

from modeatlas.solver.numerics.lanes.masks import map_parts, map_type, primitive
from modeatlas.solver.numerics.lanes.vectors import (
    COMPLEX,
    INTEGERS,
    WHOLE,
    Lanes,
    common_lanes,
    from_parts,
    parts,
    shuffle,
)
from modeatlas.solver.numerics.records import LANES, LANES_SUFFIX, Table

Value = TypeVar("Value")


class _LanesView(types.Record):
    """A record's memory, seen so that each `PerLane` field means its lanes."""

    @property
    def dtype(self) -> np.dtype:
        return np.dtype((np.void, self.size))


register_model(_LanesView)(RecordModel)


@cache
def lanes_view(record: Any) -> Any:
    """The numba type of `in_lanes(record)`."""
    fields: dict[str, Any] = {}
    for name, field in record.fields.items():
        kind, offset = field.type, field.offset
        if storage := record.fields.get(name + LANES_SUFFIX):
            kind, offset = common_lanes(kind), storage.offset
        elif isinstance(kind, types.Record):
            kind = lanes_view(kind)
        fields[name] = {"type": kind, "offset": offset}
    return _LanesView(list(fields.items()), record.size, aligned=False)


def in_lanes(record: Value) -> Value:
    """The same record, whose `PerLane` fields now read and write lanes."""
    raise NotImplementedError("lanes exist in compiled code only")


def load(table: Table[Value], start: int) -> Value:
    """The LANES items of a table from `start` on."""
    raise NotImplementedError("lanes exist in compiled code only")


def store(table: Table[Value], start: int, value: Value) -> None:
    """Set the LANES items of a table from `start` on."""
    raise NotImplementedError("lanes exist in compiled code only")


def lane(value: Value, index: int) -> Value:
    raise NotImplementedError("lanes exist in compiled code only")


def lane_numbers() -> int:
    """0, 1, 2 and so on."""
    raise NotImplementedError("lanes exist in compiled code only")


def preceding(earlier: Value, value: Value) -> Value:
    """In each lane, the `value` of the lane before it. The first lane gets the last of `earlier`."""
    raise NotImplementedError("lanes exist in compiled code only")


@primitive(in_lanes, lanes_view)
def _in_lanes(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return values[0]


def _address(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """Of the items, and their type as one vector. In a table, real and imaginary parts alternate."""
    table = signature.args[0]
    data = context.make_array(table)(context, builder, values[0]).data
    is_complex = table.dtype == types.complex128
    part = ir.DoubleType() if is_complex else context.get_data_type(table.dtype)
    vector = ir.VectorType(part, LANES * (1 + is_complex))
    return builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer()), vector


@primitive(load, lambda table, start: Lanes(table.dtype))
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, vector = _address(context, builder, signature, values)
    items = builder.load(address, align=8, typ=vector)
    if signature.return_type != COMPLEX:
        return items
    return from_parts(builder, [shuffle(builder, items, items, range(n, 2 * LANES, 2)) for n in range(2)])


@primitive(store, lambda table, start, value: types.none)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = Lanes(signature.args[0].dtype)
    items = context.cast(builder, values[2], signature.args[2], lanes)
    if lanes == COMPLEX:
        real, imag = parts(builder, items)
        items = shuffle(builder, real, imag, [n // 2 + n % 2 * LANES for n in range(2 * LANES)])
    builder.store(items, _address(context, builder, signature, values)[0], align=8)
    return context.get_dummy_value()


@primitive(lane, lambda value, index: map_type(lambda lanes: lanes.kind, value))
def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def leaf(part: Any) -> Any:
        return builder.extract_element(part, values[1])

    typed = signature.args[0], values[0]
    return map_parts(context, builder, leaf, signature.return_type, typed, cast=False)


@primitive(lane_numbers, lambda: WHOLE)
def _lane_numbers(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return INTEGERS(list(range(LANES)))


@primitive(preceding, lambda earlier, value: map_type(common_lanes, earlier, value))
def _preceding(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def leaf(earlier: Any, part: Any) -> Any:
        return shuffle(builder, earlier, part, range(LANES - 1, 2 * LANES - 1))

    return map_parts(context, builder, leaf, signature.return_type, *zip(signature.args, values, strict=True))
