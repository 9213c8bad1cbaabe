"""Keywords that may be swept: one value, a sequence, a range table or a labelled array."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import islice
from numbers import Number
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modeatlas.solver.errors import InputError, refusal, shown
from modeatlas.solver.input.values import (
    lower_keys,
    read_complex,
    read_integer,
    read_table,
    read_word,
)
from modeatlas.solver.materials.base import Material
from modeatlas.solver.model.lengths import in_micrometres
from modeatlas.solver.model.quantities import Key
from modeatlas.solver.model.ranges import linear_range, log_range

MAX_AXIS_LENGTH = 20_000_000

_RANGE_EXAMPLE = "{ start = 0.1, stop = 3.0, num = 200 }"
_PLAIN_NUMBERS = {int, float, complex, np.float64}
_MOST_OBJECTS = 100_000  # that an iterator may yield; each may take far more memory than a number
_DEEPEST = 8  # no keyword nests further
_SPACINGS = {"lin": "linear", "logarithmic": "log", "geometric": "log"}

Array = NDArray[Any]
# A number, a sequence of them, a range table or a DataArray.
Numbers: TypeAlias = ArrayLike | Mapping[str, Any] | None


@dataclass(frozen=True, eq=False)
class Parameter:
    """The values of one quantity of one region, over the dimensions it varies along."""

    key: Key
    dims: tuple[str, ...]
    values: Array
    materials: tuple[Material, ...] = ()  # if there are any, `values` index them
    # The labels that a DataArray has on its dimensions, as dimension -> (values, attrs).
    labels: Mapping[str, tuple[Array, dict[str, str]]] = field(default_factory=dict)
    fixes_unit: bool = False  # it was given in a way that makes µm the unit of length

    @property
    def name(self) -> str:
        return self.key.keyword

    @property
    def continuous(self) -> bool:
        return self.key.quantity.continuous and not self.materials

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Parameter)
            and (self.key, self.dims, self.materials) == (other.key, other.dims, other.materials)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.name, self.dims, self.values.shape))


def read_parameter(key: Key, given: Any, convert: Callable[[str, Array], Array] | None = None) -> Parameter:
    """Read a keyword. `convert` takes the place of the quantity's own check."""
    name, has_unit = key.keyword, False
    if key.quantity.length_power == 1:
        given, has_unit = in_micrometres(name, given)
    dims, raw = spread(name, given)
    values = (convert or key.quantity.convert)(name, raw)
    if dims == (name,):
        check_distinct(name, values, raw)
    return Parameter(key, dims, values, labels=labels_of(given), fixes_unit=has_unit)


def snapshot(name: str, given: Any, depth: int = 0) -> Any:
    """A copy of a keyword that later changes to the caller's arrays, lists and dicts do not reach."""
    if callable(given) or isinstance(given, str | bytes | range) or depth > _DEEPEST:
        return given
    if isinstance(given, Mapping):
        return {key: snapshot(f"{name}.{key}", value, depth + 1) for key, value in given.items()}
    if hasattr(given, "__array__"):
        if np.size(given) > MAX_AXIS_LENGTH:  # it will be refused
            return given
        copy = given.copy() if isinstance(given, np.ndarray) else deepcopy(given)
        if isinstance(copy, np.ndarray):
            copy.flags.writeable = False
        return copy
    if isinstance(given, Sequence | Iterator):
        items = _items(name, given)
        if not set(map(type, items)) <= _PLAIN_NUMBERS:
            items = [snapshot(name, item, depth + 1) for item in items]
        return tuple(items) if isinstance(given, tuple) else items
    return given


def spread(name: str, given: Any) -> tuple[tuple[str, ...], Array]:
    """The dimensions of a keyword and its unchecked values."""
    if type(given) is float:
        return (), np.array(given)
    if callable(given):  # NumPy's polynomials would also pass for a sequence of their coefficients
        return (), _objects([given]).reshape(())
    if is_range_table(given):
        return (name,), _expand_range(name, given)
    if isinstance(given, set | frozenset):
        raise refusal(name, given, "a set has no order; give a list")
    if hasattr(given, "__array__"):
        _check_length(name, int(np.size(given)))
        raw = np.asarray(given)
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
        raw = _from_iterable(name, given)
    else:
        return (), _objects([given]).reshape(())
    if raw.size == 0:
        raise refusal(name, given, "needs at least one value")
    if np.ma.is_masked(given):
        raise refusal(name, given, "has masked values; leave them out")
    if hasattr(given, "dims"):
        return tuple(map(str, given.dims)), raw
    if raw.ndim > 1:
        raise InputError(
            f"{name} has shape {raw.shape}: a sequence must be flat. "
            "To vary it along several dimensions, name them with an xarray.DataArray."
        )
    return (name,) * raw.ndim, raw


def labels_of(given: Any) -> dict[str, tuple[Array, dict[str, str]]]:
    """The coordinates of a DataArray's dimensions, with the attributes that describe them."""
    found = {}
    for name, coordinate in getattr(given, "coords", {}).items():
        if coordinate.dims == (name,):
            values = np.array(coordinate.values)
            if values.dtype.kind not in "iufc":
                values = _objects([str(value) for value in values])
            attrs = {"long_name": str(name), "units": "1"}
            attrs |= {key: str(coordinate.attrs[key]) for key in attrs if key in coordinate.attrs}
            found[str(name)] = (values, attrs)
    return found


def is_range_table(given: Any) -> bool:
    return isinstance(given, Mapping) and not {"start", "stop", "num"}.isdisjoint(lower_keys(given))


def range_length(name: str, given: Mapping[str, Any]) -> int:
    """The length of a range table, found without allocating it."""
    table = read_table(name, given, ("start", "stop", "num"), ("spacing",), _RANGE_EXAMPLE)
    return read_integer(f"{name}.num", table["num"], range(1, MAX_AXIS_LENGTH + 1))


def _expand_range(name: str, given: Mapping[str, Any]) -> Array:
    length, table = range_length(name, given), lower_keys(given)
    ends = np.array([read_complex(f"{name}.{end}", table[end]) for end in ("start", "stop")])
    start, stop = ends if ends.imag.any() else ends.real
    if read_word(f"{name}.spacing", table.get("spacing", "linear"), ("linear", "log"), _SPACINGS) == "linear":
        return linear_range(start, stop, length)
    if not (start * np.conj(stop)).real > 0:
        raise refusal(name, given, "a log range needs both ends on one side of zero", _RANGE_EXAMPLE)
    return log_range(start, stop, length)


def _from_iterable(name: str, given: Iterable[Any]) -> Array:
    items = _items(name, given)
    return np.array(items) if set(map(type, items)) <= _PLAIN_NUMBERS else _objects(items)


def _items(name: str, given: Iterable[Any]) -> list[Any]:
    """An iterator may be endless, and is refused before it fills the memory."""
    if isinstance(given, range):
        _check_length(name, (given.stop - given.start) // given.step)
    elif isinstance(given, Sized):
        _check_length(name, len(given))
    rest = iter(given)
    items = list(islice(rest, _MOST_OBJECTS + 1))
    are_numbers = all(isinstance(item, Number) for item in items[-1:])
    if len(items) > _MOST_OBJECTS and not (are_numbers or isinstance(given, Sized)):
        raise InputError(
            f"{name} yields more than {_MOST_OBJECTS:,} items that are not numbers. If it has an end, "
            "give it as a list."
        )
    items += islice(rest, MAX_AXIS_LENGTH + 1 - len(items))
    _check_length(name, len(items))
    return items


def _objects(items: list[Any]) -> Array:
    return np.fromiter(items, dtype=object, count=len(items))


def _check_length(name: str, length: int) -> None:
    if length > MAX_AXIS_LENGTH:
        raise InputError(
            f"{name} has {length:,} values: the limit for one keyword is {MAX_AXIS_LENGTH:,}. Use fewer."
        )


def check_distinct(name: str, values: Array, raw: Array) -> None:
    """Refuse an axis that repeats a value, naming it as it stands in `raw`."""
    if values.dtype.kind in "if" and (values[1:] > values[:-1]).all():
        return
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    repeats = order[1:][ordered[1:] == ordered[:-1]]
    if repeats.size:
        value = shown(raw[repeats.min()])
        raise InputError(f"{name} repeats the value {value}: the values of an axis must differ. Remove one.")
