"""The keywords of one medium: its ε or n, which may be a wall or a crystal, and its μ."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.values import is_word, lower_keys, read_table
from modeatlas.solver.materials.base import Material
from modeatlas.solver.materials.reading import is_material, read_material
from modeatlas.solver.model.flags import Conductor
from modeatlas.solver.model.numbers import complex_values, require
from modeatlas.solver.model.parameters import (
    Array,
    Parameter,
    check_distinct,
    labels_of,
    read_parameter,
    spread,
)
from modeatlas.solver.model.quantities import COMPONENTS, INDEX, PERMEABILITY, PERMITTIVITY, Key

MAX_MATERIALS = 5_000

# Numbers or materials in any of their forms, which include functions, paths and mixed lists.
Medium: TypeAlias = Any

_CRYSTAL_EXAMPLE = "{ x = 4.89, y = 4.57, z = 4.89 }"
_TENSOR_KEYS = {*COMPONENTS, *(row + column for row in COMPONENTS for column in COMPONENTS)}


class MediumGiven(NamedTuple):
    parameters: list[Parameter]
    wall: Conductor = Conductor.NONE
    is_crystal: bool = False


def read_medium(name: str, eps: Any, index: Any, mu: Any) -> MediumGiven:
    """None stands for a keyword left out."""
    if eps is not None and index is not None:
        raise refusal(f"n_{name}", index, f"eps_{name} is given too; keep one of them")
    key, given = (Key(PERMITTIVITY, name), eps) if index is None else (Key(INDEX, name), index)
    mu_key = Key(PERMEABILITY, name)
    if wall := _conductor(given):
        if mu is not None:
            raise refusal(mu_key.keyword, mu, f"no field enters a wall; leave {mu_key.keyword} out")
        return MediumGiven([], wall)
    if is_crystal := _is_tensor(given):
        table = _diagonal(key.keyword, given)
        found = [_read_optical(key._replace(component=axis), table[axis]) for axis in COMPONENTS]
    else:
        found = [] if given is None else [_read_optical(key, given)]
    if _is_tensor(mu):
        raise refusal(mu_key.keyword, mu, "μ is the same in all directions; only ε and n may be a crystal's")
    if mu is not None:
        found.append(read_parameter(mu_key, mu))
        if index is not None and (found[-1].values != 1).any():
            rule = f"n_{name} means ε = n², which needs μ = 1; give eps_{name} in its place"
            raise refusal(mu_key.keyword, mu, rule)
    return MediumGiven(found, is_crystal=is_crystal)


def _conductor(given: Any) -> Conductor:
    walls = (wall for wall in (Conductor.PEC, Conductor.PMC) if is_word(given, wall.name.lower()))
    return next(walls, Conductor.NONE)


def _is_tensor(given: Any) -> bool:
    if isinstance(given, Mapping):
        return not _TENSOR_KEYS.isdisjoint(lower_keys(given))
    if isinstance(given, list | tuple):
        return len(given) == 3 and all(isinstance(row, list | tuple) and len(row) == 3 for row in given)
    return isinstance(given, np.ndarray) and given.shape == (3, 3)


def _diagonal(keyword: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping) or (_TENSOR_KEYS - set(COMPONENTS)) & lower_keys(given).keys():
        rule = (
            "a crystal is given by the diagonal of its tensor, with x along the normal and z along β; "
            "off-diagonal terms are not supported, since they couple TE and TM"
        )
        raise refusal(keyword, given, rule, _CRYSTAL_EXAMPLE)
    return read_table(keyword, given, COMPONENTS, (), _CRYSTAL_EXAMPLE)


def _read_optical(key: Key, given: Any) -> Parameter:
    name, is_index = key.keyword, key.quantity == INDEX
    dims, raw = spread(name, given)
    materials: tuple[Material, ...] = ()
    if raw.dtype.kind in "OUT" and any(map(is_material, raw.flat)):
        for item in raw.flat:
            if _conductor(item):
                raise refusal(name, item, "a wall stands alone: it is no part of a sweep or of a crystal")
            if _is_tensor(item):
                rule = "crystals are swept by their components"
                raise refusal(name, item, rule, "{ x = [4.8, 4.9], y = 4.57, z = 4.89 }")
        values, materials = _read_materials(name, raw, is_index)
    else:
        values = complex_values(name, raw)
        if is_index:
            rule = "ε = n² loses the sign of n; describe a negative index by ε and μ"
            require(name, raw, values.real >= 0, rule)
    if dims == (name,):
        check_distinct(name, values, raw)
    return Parameter(key, dims, values, materials, labels_of(given), fixes_unit=bool(materials))


def _read_materials(name: str, raw: Array, is_index: bool) -> tuple[Array, tuple[Material, ...]]:
    """Indices into a tuple of distinct materials, whose names differ."""
    if raw.size > MAX_MATERIALS:
        raise InputError(f"{name} lists {raw.size:,} materials: the limit is {MAX_MATERIALS:,}. Use fewer.")
    distinct: dict[Material, int] = {}
    indices = [distinct.setdefault(read_material(name, item, is_index), len(distinct)) for item in raw.flat]
    named: dict[str, Material] = {}
    for material in distinct:
        label, copy = material.name, 1
        while label in named:
            copy += 1
            label = f"{material.name} ({copy})"
        named[label] = material.renamed(label)
    return np.array(indices).reshape(raw.shape), tuple(named.values())
