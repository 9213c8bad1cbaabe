"""The keywords of a study that are not the structure's: which each problem needs, and their values."""

from collections.abc import Callable, Mapping
from typing import Any, get_args

import numpy as np

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.values import is_word, read_word, whole_number_rule
from modeatlas.solver.model.flags import Family
from modeatlas.solver.model.parameters import (
    Array,
    Parameter,
    positive_values,
    read_parameter,
    real_values,
    require,
)
from modeatlas.solver.model.problem import Eigenvalue, Geometry, Problem
from modeatlas.solver.model.structure import Structure

KEYWORDS = (
    "eigenvalue",
    "k",
    "wavelength",
    "beta",
    "neff",
    "order",
    "polarization",
    "modes",
    "window",
    "method",
)
POLARIZATIONS = ("TE", "TM")

_EIGENVALUE_SPELLINGS = {"β": "beta", "ε": "eps", "epsilon": "eps", "permittivity": "eps", "frequency": "k"}


def read_problem(structure: Structure, given: Any) -> Problem:
    """The problem, once the inner media are known to suit it."""
    geometry, media = structure.geometry, structure.inner_media
    eigenvalue: Any = read_word("eigenvalue", given, get_args(Eigenvalue), _EIGENVALUE_SPELLINGS)
    if eigenvalue == "beta" and not geometry.propagates:
        rule = f'a {geometry.name} has no propagation constant; set eigenvalue to "eps" or "k"'
        raise refusal("eigenvalue", given, rule)
    known = {parameter.name: parameter for parameter in structure.parameters}
    unknown = [i for i, name in enumerate(media) if f"eps_{name}" not in known and f"n_{name}" not in known]
    if eigenvalue != "eps":
        if unknown:
            name = media[unknown[0]]
            raise InputError(
                f'eps_{name} is missing: give it or n_{name}, or solve for it with eigenvalue = "eps".'
            )
        return Problem(geometry, eigenvalue)
    if len(media) == 1 and not unknown:
        rule = f"solves for the permittivity of the {media[0]}; leave out eps_{media[0]} and n_{media[0]}"
        raise refusal("eigenvalue", given, rule)
    if len(unknown) != 1:
        rule = f"solves for the one layer that has neither eps nor n, but {len(unknown)} layers have neither"
        raise refusal("eigenvalue", given, rule)
    if mu := known.get(f"mu_{media[unknown[0]]}"):
        require(mu.name, mu.values, mu.values != 0, "must not be 0 in the medium whose ε is solved for", "1")
    return Problem(geometry, eigenvalue, unknown[0])


def read_conditions(problem: Problem, given: Mapping[str, Any]) -> tuple[list[Parameter], list[Parameter]]:
    """The discrete parameters (order, polarization) and the continuous ones (β or neff, k or wavelength)."""
    geometry, eigenvalue = problem.geometry, problem.eigenvalue
    continuous = []
    if not geometry.propagates:
        _forbid(given, ("beta", "neff"), f"a {geometry.name} has no propagation constant")
    elif eigenvalue == "beta":
        _forbid(given, ("beta", "neff"), 'is a result of eigenvalue = "beta", the default')
    elif eigenvalue == "k":
        _forbid(given, ("neff",), 'eigenvalue = "k" takes beta, since neff = β/k depends on the result')
        continuous.append(_one_of(given, ("beta",), real_values))
    else:
        continuous.append(_one_of(given, ("beta", "neff"), real_values))
    if eigenvalue == "k":
        _forbid(given, ("k", "wavelength"), 'eigenvalue = "k" solves for the frequency within `window`')
    else:
        continuous.append(_one_of(given, ("k", "wavelength"), positive_values))
    return _read_discrete(geometry, given), continuous


def _read_discrete(geometry: Geometry, given: Mapping[str, Any]) -> list[Parameter]:
    found = []
    if (allowed := geometry.orders) is None:
        _forbid(given, ("order",), f"a {geometry.name} has no order; its modes are counted by `modes`")
    else:
        found.append(_one_of(given, ("order",), lambda name, raw: _orders(name, raw, allowed), example="1"))
    if geometry.polarized:
        chosen = given.get("polarization", "both")
        chosen = POLARIZATIONS if is_word(chosen, "both") else chosen
        found.append(read_parameter("polarization", chosen, _polarizations))
    else:
        _forbid(given, ("polarization",), f"for a {geometry.name}, `family` is a result")
    return found


def _forbid(given: Mapping[str, Any], keys: tuple[str, ...], reason: str) -> None:
    for key in keys:
        if key in given:
            raise refusal(key, given[key], f"{reason}; leave {key} out")


def _one_of(
    given: Mapping[str, Any],
    keys: tuple[str, ...],
    convert: Callable[[str, Array], Array],
    example: str = "1.5",
) -> Parameter:
    present = [key for key in keys if key in given]
    if not present:
        raise InputError(f"{' or '.join(keys)} is missing. For example: {keys[-1]} = {example}")
    if len(present) > 1:
        raise refusal(present[1], given[present[1]], f"{present[0]} is given too; keep one of them")
    return read_parameter(present[0], given[present[0]], convert)


def _orders(name: str, raw: Array, allowed: range) -> Array:
    values = real_values(name, raw)
    valid = (values == np.rint(values)) & (values >= allowed.start) & (values < allowed.stop)
    require(name, raw, valid, whole_number_rule(allowed), "1")
    return values.astype(np.int64)


def _polarizations(name: str, raw: Array) -> Array:
    codes = [Family[read_word(name, word, POLARIZATIONS)] for word in raw.flat]
    return np.array(codes, dtype=np.int8).reshape(raw.shape)
