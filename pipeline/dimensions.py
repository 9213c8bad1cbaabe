"""The dimensions that a study's parameters span."""

import re
from collections.abc import Iterable, Mapping
from math import prod

import numpy as np

from modeatlas.pipeline.variables import variables_of
from modeatlas.solver.errors import InputError
from modeatlas.solver.parameters import Parameter, check_distinct
from modeatlas.solver.problem import Problem

MAX_POINTS = 2_000_000_000
MAX_DIMS = 16


def read_sizes(problem: Problem, parameters: Mapping[str, Parameter]) -> dict[str, int]:
    """The length of each dimension, in the order of the parameters."""
    sizes: dict[str, int] = {}
    for parameter in parameters.values():
        for dim, length in zip(parameter.dims, parameter.values.shape, strict=True):
            if sizes.setdefault(dim, length) != length:
                first = next(other.name for other in parameters.values() if dim in other.dims)
                raise InputError(
                    f"{parameter.name} has {length} values along {dim!r}, but {first} has {sizes[dim]}: "
                    "keywords that share a dimension vary together, so their lengths must agree."
                )
    check_point_count(sizes.items())
    if any(p.companions or p.dims not in ((), (p.name,)) for p in parameters.values()):
        _check_labelled(problem, parameters)
    return sizes


def check_point_count(lengths: Iterable[tuple[str, int]]) -> None:
    lengths = list(lengths)
    if len(lengths) > MAX_DIMS:
        raise InputError(
            f"{len(lengths)} keywords are swept: the limit is {MAX_DIMS} dimensions. "
            "Layers that share a name, and DataArrays that share a dimension, vary together along one."
        )
    if (count := prod(length for _, length in lengths)) > MAX_POINTS:
        factors = " × ".join(f"{length:,} ({dim})" for dim, length in lengths)
        raise InputError(f"{factors} makes {count:,} points: the limit is {MAX_POINTS:,}. Use fewer values.")


def _check_labelled(problem: Problem, parameters: Mapping[str, Parameter]) -> None:
    """Check the names and coordinates that DataArrays bring."""
    reserved = {"mode", "branch", "k", "wavelength", *variables_of(problem, "")}
    for name in parameters:
        if name.startswith(("eps_", "n_")):
            medium = name.partition("_")[2]
            reserved |= {f"eps_{medium}", f"eps_{medium}_used", f"material_{medium}"}
    seen = {name: (name, p.dims, p.values) for name, p in parameters.items() if p.values.dtype.kind in "fc"}
    for parameter in parameters.values():
        for name in (*parameter.dims, *parameter.companions):
            if name in parameters:
                clash = name in parameter.dims and parameters[name].dims != (name,)
            else:
                clash = name in reserved and name in parameter.dims
            if clash or not re.fullmatch(r"[^\W_][\w -]{0,99}", name):
                raise InputError(
                    f"{parameter.name} has a dimension or coordinate named {name!r}, which the result cannot "
                    f"use for it. Rename it, for example with .rename({{{name!r}: 'design'}})."
                )
        for name, (dims, values, _) in parameter.companions.items():
            if dims == (name,):
                check_distinct(name, values, values)
            owner, known_dims, known = seen.setdefault(name, (parameter.name, dims, values))
            # A DataArray computed from a keyword's own coordinate still carries the old values.
            if (
                name != parameter.name
                and name in dims
                and (known_dims != dims or not np.array_equal(known, values))
            ):
                raise InputError(
                    f"{parameter.name} and {owner} disagree about the values of {name!r}. "
                    "Keywords that vary together must have equal coordinates."
                )
