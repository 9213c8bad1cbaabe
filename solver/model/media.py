"""The keywords of one medium: `eps_<name>` or `n_<name>`, and `mu_<name>`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.materials.base import Material
from modeatlas.solver.materials.reading import is_material, read_material
from modeatlas.solver.model.parameters import (
    Array,
    Parameter,
    check_distinct,
    complex_values,
    labels_of,
    read_parameter,
    require,
    spread,
)

MAX_MATERIALS = 5_000


def read_medium(medium: str, keywords: Mapping[str, Any]) -> list[Parameter]:
    """The parameters among `keywords` that describe this medium. None stands for a key left out."""
    eps, index, mu = (keywords.get(f"{quantity}_{medium}") for quantity in ("eps", "n", "mu"))
    if eps is not None and index is not None:
        raise refusal(f"n_{medium}", index, f"eps_{medium} is given too; keep one of them")
    found = []
    if eps is not None:
        found.append(_read_optical(f"eps_{medium}", eps, is_index=False))
    if index is not None:
        found.append(_read_optical(f"n_{medium}", index, is_index=True))
    if mu is not None:
        found.append(read_parameter(f"mu_{medium}", mu, complex_values))
        if index is not None and (found[-1].values != 1).any():
            rule = f"n_{medium} means ε = n², which needs μ = 1; give eps_{medium} in its place"
            raise refusal(f"mu_{medium}", mu, rule)
    return found


def _read_optical(name: str, given: Any, is_index: bool) -> Parameter:
    dims, raw = spread(name, given)
    materials: tuple[Material, ...] = ()
    if raw.dtype.kind in "OUT" and any(map(is_material, raw.flat)):
        values, materials = _read_materials(name, raw, is_index)
    else:
        values = complex_values(name, raw)
        if is_index:
            rule = "ε = n² loses the sign of n; describe a negative index by ε and μ"
            require(name, raw, values.real >= 0, rule)
    if dims == (name,):
        check_distinct(name, values, raw)
    return Parameter(name, dims, values, materials, labels_of(given))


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
