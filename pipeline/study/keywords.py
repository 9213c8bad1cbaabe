"""The keywords of a study that are not the structure's: which each problem needs, and their values."""

from collections.abc import Callable, Mapping
from typing import Any, get_args

import numpy as np

from modeatlas.solver.errors import InputError, check_keys, refusal
from modeatlas.solver.input.values import is_word, lower_keys, read_word, whole_number_rule
from modeatlas.solver.model.flags import Family, RiemannSheet
from modeatlas.solver.model.numbers import real_values, require
from modeatlas.solver.model.parameters import Array, Parameter, read_parameter
from modeatlas.solver.model.problem import Eigenvalue, Problem
from modeatlas.solver.model.quantities import (
    EFFECTIVE_INDEX,
    INDEX,
    ORDER,
    PERMEABILITY,
    PERMITTIVITY,
    POLARIZATION,
    PROPAGATION_CONSTANT,
    WAVELENGTH,
    WAVENUMBER,
    Key,
    Quantity,
)
from modeatlas.solver.model.section import CrossSection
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
    "sheet",
    "quantities",
)
POLARIZATIONS = ("TE", "TM")

_EIGENVALUE_SPELLINGS = {"β": "beta", "ε": "eps", "epsilon": "eps", "permittivity": "eps", "frequency": "k"}


def read_problem(structure: Structure, keywords: Mapping[str, Any]) -> Problem:
    """The problem, once the structure is known to suit it."""
    section, geometry, given = structure.section, structure.geometry, keywords.get("eigenvalue", "beta")
    eigenvalue: Any = read_word("eigenvalue", given, get_args(Eigenvalue), _EIGENVALUE_SPELLINGS)
    if eigenvalue == "beta" and not geometry.propagates:
        rule = f'a {geometry.name} has no propagation constant; set eigenvalue to "eps" or "k"'
        raise refusal("eigenvalue", given, rule)
    scalar = not geometry.polarized and is_word(keywords.get("polarization"), "lp")
    if scalar and (any(section.walls) or section.conducts):
        rule = (
            "scalar modes are those of weak guidance, which has no walls or conducting sheets; leave it out"
        )
        raise refusal("polarization", "LP", rule)
    if "sheet" in keywords:
        section = section.on_sheets(_read_sheets(section, eigenvalue, keywords["sheet"]))
    return Problem(section, eigenvalue, _unknown_layer(structure, eigenvalue, given), scalar)


def _unknown_layer(structure: Structure, eigenvalue: str, given: Any) -> int:
    section, media = structure.section, structure.section.inner
    known = {p.key.region for p in structure.parameters if p.key.quantity in (PERMITTIVITY, INDEX)}
    unknown = [i for i, name in enumerate(media) if name not in known and i >= section.solid_core]
    if eigenvalue != "eps":
        if unknown:
            name = media[unknown[0]]
            raise InputError(
                f'eps_{name} is missing: give it or n_{name}, or solve for it with eigenvalue = "eps".'
            )
        return 0
    if len(media) == 1 and not unknown:
        rule = f"solves for the permittivity of the {media[0]}; leave out eps_{media[0]} and n_{media[0]}"
        raise refusal("eigenvalue", given, rule)
    if len(unknown) != 1:
        rule = f"solves for the one layer that has neither eps nor n, but {len(unknown)} layers have neither"
        raise refusal("eigenvalue", given, rule)
    for mu in structure.parameters:
        if mu.key == Key(PERMEABILITY, media[unknown[0]]):
            require(
                mu.name, mu.values, mu.values != 0, "must not be 0 in the medium whose ε is solved for", "1"
            )
    return unknown[0]


def _read_sheets(section: CrossSection, eigenvalue: str, given: Any) -> dict[str, RiemannSheet]:
    if eigenvalue != "beta":
        reason = {
            "eps": "with k and β given, α does not depend on ε, and is that of the outgoing wave",
            "k": "resonances are the poles reached from real k, and so lie on the outgoing sheet",
        }[eigenvalue]
        raise refusal(
            "sheet", given, f'only eigenvalue = "beta" has a choice of sheets: {reason}; leave sheet out'
        )
    table = lower_keys(given) if isinstance(given, Mapping) else dict.fromkeys(section.outer, given)
    for name in table.keys() & set(section.geometry.surroundings) - set(section.outer):
        raise refusal("sheet", given, f"the {name} is a wall, which has no sheets; leave it out")
    check_keys(table, section.outer, "sheet")
    words = [sheet.name.lower() for sheet in RiemannSheet]
    if not isinstance(given, Mapping):
        read_word("sheet", given, words)  # a closed guide has no medium for it, yet it must be a word
    return {
        name: RiemannSheet[read_word(f"sheet.{name}", word, words).upper()] for name, word in table.items()
    }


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
        continuous.append(_one_of(given, (PROPAGATION_CONSTANT,)))
    else:
        continuous.append(_one_of(given, (PROPAGATION_CONSTANT, EFFECTIVE_INDEX)))
    if eigenvalue == "k":
        _forbid(given, ("k", "wavelength"), 'eigenvalue = "k" solves for the frequency within `window`')
    else:
        continuous.append(_one_of(given, (WAVENUMBER, WAVELENGTH)))
    return _read_discrete(problem, given), continuous


def _read_discrete(problem: Problem, given: Mapping[str, Any]) -> list[Parameter]:
    geometry, found = problem.geometry, []
    if (allowed := geometry.orders) is None:
        _forbid(given, ("order",), f"a {geometry.name} has no order; its modes are counted by `modes`")
    else:
        found.append(_one_of(given, (ORDER,), lambda name, raw: _orders(name, raw, allowed), example="1"))
    if geometry.polarized:
        chosen = given.get("polarization", "both")
        chosen = POLARIZATIONS if is_word(chosen, "both") else chosen
        found.append(read_parameter(Key(POLARIZATION), chosen, _polarizations))
    elif problem.scalar:
        found.append(Parameter(Key(POLARIZATION), (), np.array(Family.LP, np.int8)))
    else:
        _forbid(
            given,
            ("polarization",),
            f'for a {geometry.name}, `family` is a result, and only "LP" may be asked for',
        )
    return found


def _forbid(given: Mapping[str, Any], keys: tuple[str, ...], reason: str) -> None:
    for key in keys:
        if key in given:
            raise refusal(key, given[key], f"{reason}; leave {key} out")


def _one_of(
    given: Mapping[str, Any],
    quantities: tuple[Quantity, ...],
    convert: Callable[[str, Array], Array] | None = None,
    example: str = "1.5",
) -> Parameter:
    keys = [quantity.symbol for quantity in quantities]
    present = [key for key in keys if key in given]
    if not present:
        raise InputError(f"{' or '.join(keys)} is missing. For example: {keys[-1]} = {example}")
    if len(present) > 1:
        raise refusal(present[1], given[present[1]], f"{present[0]} is given too; keep one of them")
    return read_parameter(Key(quantities[keys.index(present[0])]), given[present[0]], convert)


def _orders(name: str, raw: Array, allowed: range) -> Array:
    values = real_values(name, raw)
    valid = (values == np.rint(values)) & (values >= allowed.start) & (values < allowed.stop)
    require(name, raw, valid, whole_number_rule(allowed), "1")
    return values.astype(np.int64)


def _polarizations(name: str, raw: Array) -> Array:
    codes = [Family[read_word(name, word, POLARIZATIONS)] for word in raw.flat]
    return np.array(codes, dtype=np.int8).reshape(raw.shape)
