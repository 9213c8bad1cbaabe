"""One set of parameters for a Dataset whose points come from results with different definitions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from modeatlas.pipeline.study.patch import Patch
from modeatlas.solver.errors import InputError
from modeatlas.solver.materials.base import Material
from modeatlas.solver.materials.reading import read_material
from modeatlas.solver.model.parameters import Array, Parameter
from modeatlas.solver.model.quantities import INDEX, OF_THE_WAVE, PERMEABILITY, PERMITTIVITY, Key

UNKNOWN = -1  # in place of the number of a material or polarization


def joined_parameters(
    parts: Sequence[Mapping[str, Parameter]], dims: tuple[str, ...], choice: Array, sizes: Mapping[str, int]
) -> dict[str, Parameter]:
    """`choice`, along `dims`, says which of the `parts` holds at each point."""
    by_meaning = [{_meaning(given.key): given for given in part.values()} for part in parts]
    found = [given for given in parts[0].values() if given.key.quantity in OF_THE_WAVE]
    for key in dict.fromkeys(key for part in by_meaning for key in part if key.quantity not in OF_THE_WAVE):
        if key.quantity != PERMEABILITY and not all(key in part for part in by_meaning):
            raise InputError(
                f"This Dataset joins results of which only some have {key.keyword}. "
                "Select the points of one of them, or use the accessor before joining."
            )
        versions = [part.get(key) or Parameter(key, (), np.array(1.0)) for part in by_meaning]
        alike = all(version == versions[0] for version in versions)
        found.append(versions[0] if alike else _chosen(_in_one_form(versions), dims, choice, sizes))
    return {given.name: given for given in found}


def _meaning(key: Key) -> Key:
    return key.as_quantity(PERMITTIVITY) if key.quantity == INDEX else key


def _in_one_form(versions: list[Parameter]) -> list[Parameter]:
    """With one key, and either all numbers or all numbering the same materials."""
    if any(version.materials for version in versions):
        known: dict[Material, int] = {}
        numbered = []
        for version in map(_as_materials, versions):
            numbers = [known.setdefault(material, len(known)) for material in version.materials]
            numbered.append((version.dims, np.array([*numbers, UNKNOWN])[version.values]))
        return [Parameter(versions[0].key, dims, np.array(values), tuple(known)) for dims, values in numbered]
    if len({version.key for version in versions}) == 1:
        return versions
    return [
        replace(version, key=_meaning(version.key), values=np.array(version.values**2))
        if version.key.quantity == INDEX
        else version
        for version in versions
    ]


def _as_materials(given: Parameter) -> Parameter:
    if given.materials:
        return given
    constants, numbers = np.unique(np.nan_to_num(given.values), return_inverse=True)
    materials = tuple(read_material(given.name, one, given.key.quantity == INDEX) for one in constants)
    return replace(given, values=np.reshape(numbers, given.values.shape), materials=materials)


def _chosen(
    versions: list[Parameter], dims: tuple[str, ...], choice: Array, sizes: Mapping[str, int]
) -> Parameter:
    spanned = {*dims, *(dim for version in versions for dim in version.dims)}
    space = {dim: length for dim, length in sizes.items() if dim in spanned}

    def spread(given: Parameter) -> Array:
        values = Patch({given.name: given}, space, None, {}).take(given.key)
        return np.broadcast_to(values, tuple(space.values()))

    first = versions[0]
    which = spread(Parameter(first.key, dims, choice))
    values = np.empty(which.shape, np.result_type(*{version.values.dtype for version in versions}))
    for number, version in enumerate(versions):
        values[which == number] = spread(version)[which == number]
    return replace(first, dims=tuple(space), values=values, fixes_unit=any(v.fixes_unit for v in versions))
