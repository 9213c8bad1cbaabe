"""Keywords that may be swept: one value, a sequence, a range table or a labelled array."""

from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.errors import InputError, refusal, shown
from modeatlas.solver.input.values import (
    FINITE,
    MAX_MAGNITUDE,
    lower_keys,
    read_complex,
    read_integer,
    read_table,
    read_word,
)
from modeatlas.solver.materials.base import Material

MAX_AXIS_LENGTH = 20_000_000

_RANGE_EXAMPLE = "{ start = 0.1, stop = 3.0, num = 200 }"
_SPACINGS = {"lin": "linear", "logarithmic": "log", "geometric": "log"}

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Parameter:
    """The values of one keyword over the dimensions it varies along."""

    name: str
    dims: tuple[str, ...]
    values: Array
    materials: tuple[Material, ...] = ()  # if there are any, `values` index them
    # The labels that a DataArray has on its dimensions, as dimension -> (values, attrs).
    labels: Mapping[str, tuple[Array, dict[str, str]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Parameter)
            and (self.name, self.dims, self.materials) == (other.name, other.dims, other.materials)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.name, self.dims, self.values.shape))


def read_parameter(name: str, given: Any, convert: Callable[[str, Array], Array]) -> Parameter:
    """Read a keyword; `convert` checks its values and returns a new array of them."""
    dims, raw = spread(name, given)
    values = convert(name, raw)
    if dims == (name,):
        check_distinct(name, values, raw)
    return Parameter(name, dims, values, labels=labels_of(given))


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
        return np.linspace(start, stop, length)
    if not (start * np.conj(stop)).real > 0:
        raise refusal(name, given, "a log range needs both ends on one side of zero", _RANGE_EXAMPLE)
    return np.geomspace(start, stop, length)


def _from_iterable(name: str, given: Iterable[Any]) -> Array:
    if isinstance(given, range):
        _check_length(name, (given.stop - given.start) // given.step)
    elif isinstance(given, Sized):
        _check_length(name, len(given))
    items = list(islice(given, MAX_AXIS_LENGTH + 1))
    _check_length(name, len(items))
    plain = set(map(type, items)) <= {int, float, complex, np.float64}
    return np.array(items) if plain else _objects(items)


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


def require(name: str, raw: Array, holds: Any, rule: str, example: str | None = None) -> None:
    """Refuse the first value for which a rule does not hold."""
    if not holds.all():
        raise refusal(name, raw.flat[np.argmin(holds)], rule, example)


def complex_values(name: str, raw: Array) -> Array:
    """Finite numbers: float64 if all are real, otherwise complex128."""
    if raw.dtype.kind in "iufc":
        values = raw.astype(complex if raw.dtype.kind == "c" else float)
        require(name, raw, abs(values) < MAX_MAGNITUDE, FINITE, "1.5")
    else:
        values = np.array([read_complex(name, value) for value in raw.flat]).reshape(raw.shape)
    return values.real.copy() if values.dtype.kind == "c" and not values.imag.any() else values


def real_values(name: str, raw: Array) -> Array:
    values = complex_values(name, raw)
    if values.dtype.kind == "c":
        require(name, raw, values.imag == 0, "must be real", "1.5")
    return values


def positive_values(name: str, raw: Array) -> Array:
    values = real_values(name, raw)
    require(name, raw, values > 0, "must be above 0", "1.5")
    require(name, raw, values > 1 / MAX_MAGNITUDE, f"must be above {1 / MAX_MAGNITUDE:g}", "1.5")
    return values
