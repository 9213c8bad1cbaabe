"""One mode over a whole result, chosen by its name."""

import re
from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
import xarray as xr

from modeatlas.pipeline.analysis.branch_labels import VARIABLE as BRANCH_LABEL
from modeatlas.pipeline.analysis.claimants import meant
from modeatlas.pipeline.analysis.derived import labels
from modeatlas.pipeline.analysis.table import PER_POINT, list_dims, one_status_a_point, ranks_of
from modeatlas.pipeline.result.recover import grid_of, problem_of
from modeatlas.solver.errors import refusal, suggestion
from modeatlas.solver.geometries.protocol import naming_of
from modeatlas.solver.model.flags import Family
from modeatlas.solver.model.parameters import Array
from modeatlas.solver.model.problem import Problem
from modeatlas.solver.modes.labels import WORDS, Label, read_label

_LONGEST_NAME = 24
_FILL = {"c": complex(np.nan, np.nan), "f": np.nan, "O": "", "U": ""}


class Name(NamedTuple):
    text: str
    family: Family
    order: int
    number: int  # radial order, or nodes


def select(ds: xr.Dataset, given: str) -> xr.Dataset:
    ds, problem = one_status_a_point(ds), problem_of(ds)
    for keyword in ("order", "polarization"):
        if keyword not in ds.variables and keyword in ds.attrs["parameters"].split():
            grid_of(ds)  # refuses, and says what is lost
    name, wanted = _read_label(problem, given)
    through_lp = name.family == Family.LP and not problem.scalar
    if problem.geometry.orders is not None:
        order = _vector_order(ds, name) if through_lp else name.order
        ds = _holding(ds, name, "order", order, np.abs(ds["order"].values) == order)
    if problem.geometry.polarized:
        ds = _holding(
            ds, name, "polarization", name.family.name, ds["polarization"].values == name.family.name
        )
    matches = _matches(ds, labels(ds, "LP" if through_lp else None).variable, wanted)
    chosen = _picked(ds.drop_vars(BRANCH_LABEL, errors="ignore"), matches)
    if "label" in chosen.data_vars:
        return chosen
    label = xr.Variable((), np.array(str(wanted), dtype=object), {"long_name": "mode name", "units": "1"})
    return chosen.assign_coords(label=label)


def _read_label(problem: Problem, given: str) -> tuple[Name, Label]:
    if not isinstance(given, str):
        example = next(_names(problem, [1], [1])).text
        raise refusal("name", given, "must be the name of one mode", f'"{example}"')
    label = read_label(given.strip().replace("′", "'"))
    for word in set(label.words) - set(WORDS):
        raise refusal("name", given, f"a label has no such word; {suggestion(word, WORDS)}")
    name = _read_name(problem, label.name)
    return name, Label(name.text, tuple(word for word in WORDS if word in label.words), label.primes)


def _read_name(problem: Problem, given: str) -> Name:
    """Every name that could be meant is spelled and compared, so only the geometry knows how names look."""
    runs = re.findall(r"[0-9]+", given[:_LONGEST_NAME])
    numbers = sorted({0, *(int(run[a:b]) for run in runs for b in range(len(run) + 1) for a in range(b))})
    for name in _names(problem, numbers, numbers):
        with_comma = f"{name.family.name}{name.order},{name.number}" * bool(problem.geometry.orders)
        if _folded(given) in (_folded(name.text), with_comma or None):
            return name
    few = [*dict.fromkeys([*numbers[-8:], 0, 1])]
    near = dict.fromkeys(name.text for name in _names(problem, few, few))
    kind = "scalar fiber" if problem.scalar else problem.geometry.name
    raise refusal("name", given, f"is no name of a {kind}'s mode; {suggestion(given, near)}")


def _names(problem: Problem, orders: Iterable[int], numbers: Iterable[int]) -> Iterator[Name]:
    spell, allowed = naming_of(problem).spell, problem.geometry.orders
    families = [Family.LP] if problem.scalar else [Family.TE, Family.TM]
    if not problem.polarized:
        families = [Family.HE, Family.EH, *families, Family.LP, Family.NONE]  # the last is a TEM mode's
    for family, order, number in product(families, [0] if allowed is None else orders, numbers):
        impossible = (family in (Family.HE, Family.EH) and not order) or (family == Family.LP and not number)
        if (allowed is None or order in allowed) and not impossible:
            yield Name(spell(family.name, order, number), family, order, number)


def _folded(text: str) -> str:
    return re.sub(r"[\s_]", "", text).upper()


def _vector_order(ds: xr.Dataset, name: Name) -> int:
    """The order of the one vector mode of this result that has this LP name."""
    members = [(Family.HE, name.order + 1)]
    if name.order:
        members += [(Family.TE, 0), (Family.TM, 0)] if name.order == 1 else [(Family.EH, name.order - 1)]
    solved = [(family, m) for family, m in members if (np.abs(ds["order"].values) == m).any()]
    if len(solved) > 1:
        spell = naming_of(problem_of(ds)).spell
        shared = ", ".join(spell(family.name, m, name.number) for family, m in solved)
        rule = f'several vector modes share it: select one of {shared}, or solve with polarization="LP"'
        raise refusal("name", name.text, rule)
    return (solved or members)[0][1]


def _holding(ds: xr.Dataset, name: Name, keyword: str, value: int | str, suits: Array) -> xr.Dataset:
    """The part of a result that can hold the mode. Of orders m and -m both can, so their dimension stays."""
    if not suits.any():
        rule = f"needs {keyword} = {value!r}, for which this result was not solved"
        raise refusal("name", name.text, rule)
    if ds[keyword].dims != (keyword,):
        return ds
    rows = np.flatnonzero(suits)
    return ds.isel({keyword: rows if len(rows) > 1 else rows[0]})


def _matches(ds: xr.Dataset, names: xr.Variable, wanted: Label) -> xr.Variable:
    dims, rank = list_dims(ds), ranks_of(ds)
    rank = rank.set_dims({dim: names.sizes[dim] for dim in dims} | dict(rank.sizes))
    matches: xr.Variable = xr.apply_ufunc(
        partial(_meant_in_block, list_axes=len(dims), wanted=wanted),
        *(one.chunk(dict.fromkeys(dims, -1)) if one.chunks else one for one in (names, rank)),
        input_core_dims=[dims, dims],
        output_core_dims=[dims],
        dask="parallelized",
        output_dtypes=[bool],
    )
    return matches


def _meant_in_block(names: Array, rank: Array, list_axes: int, wanted: Label) -> Array:
    names, rank = np.broadcast_arrays(names, rank)
    table = prod(names.shape[: names.ndim - list_axes]), prod(names.shape[names.ndim - list_axes :])
    return meant(names.reshape(table), rank.reshape(table), wanted).reshape(names.shape)


def _picked(ds: xr.Dataset, matches: xr.Variable) -> xr.Dataset:
    dims = list_dims(ds)
    per_mode = {
        key: array.variable
        for key, array in ds.data_vars.items()
        if (set(dims) & set(array.dims) if dims else key not in PER_POINT)
    }
    picked = {
        key: _first_match(matches, variable, dims, _FILL.get(variable.dtype.kind, -(key == "mode_index")))
        for key, variable in (per_mode | {"mode_index": ranks_of(ds)}).items()
    }
    chosen = ds.drop_dims(dims).drop_vars(["mode", "branch"], errors="ignore").assign(picked)
    chosen = chosen[list(dict.fromkeys([*ds.data_vars, "mode_index"]))]
    chosen.attrs = {key: value for key, value in ds.attrs.items() if key != "tracked_along"}
    return chosen


def _first_match(
    matches: xr.Variable, variable: xr.Variable, dims: list[Hashable], fill: object
) -> xr.Variable:
    whole = dict.fromkeys(dims, -1)
    variable = variable.set_dims({dim: matches.sizes[dim] for dim in dims} | dict(variable.sizes))
    taken: xr.Variable = xr.apply_ufunc(
        partial(_take, list_axes=len(dims), fill=fill),
        matches,
        variable.chunk(whole) if variable.chunks else variable,
        input_core_dims=[dims, dims],
        dask="parallelized",
        output_dtypes=[variable.dtype],
        keep_attrs=False,
    )
    taken.attrs = dict(variable.attrs)
    return taken


def _take(matches: Array, values: Array, list_axes: int, fill: object) -> Array:
    matches, values = np.broadcast_arrays(matches, values)
    points = matches.shape[: matches.ndim - list_axes]
    matches, values = (
        array.reshape(*points, np.prod(array.shape[len(points) :], dtype=int)) for array in (matches, values)
    )
    result = np.full(points, fill, values.dtype)
    if (found := matches.any(-1)).any():
        result[found] = np.take_along_axis(values, matches.argmax(-1)[..., None], -1)[..., 0][found]
    return result
