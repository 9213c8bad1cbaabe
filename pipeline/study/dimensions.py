"""The dimensions that a study's parameters span."""

import re
from collections.abc import Iterable, Mapping
from math import prod

import numpy as np

from modeatlas.pipeline.result.coordinates import readable
from modeatlas.pipeline.result.variables import variables_of
from modeatlas.pipeline.study.grid import FREQUENCIES
from modeatlas.solver.errors import InputError
from modeatlas.solver.input.text import without_marks
from modeatlas.solver.model.parameters import Array, Parameter, check_distinct
from modeatlas.solver.model.problem import Problem
from modeatlas.solver.model.quantities import MATERIAL, PERMITTIVITY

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
    if any(p.labels or p.dims not in ((), (p.name,)) for p in parameters.values()):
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
    """Check the dimensions that DataArrays bring, and their labels."""
    reserved = {"mode", "branch", *FREQUENCIES, *parameters, *variables_of(problem, "")}
    for parameter in parameters.values():
        if parameter.materials:
            eps = parameter.key.as_quantity(PERMITTIVITY).keyword
            reserved |= {eps, f"{eps}_used", parameter.key.as_quantity(MATERIAL).keyword}
    # For each dimension with known labels: the keyword they come from, and the labels.
    known = {name: (name, readable(p)) for name, p in parameters.items() if p.dims == (name,)}
    for name, other in (FREQUENCIES, FREQUENCIES[::-1]):
        if name in parameters and parameters[name].dims == (other,):  # as in k = 2π / wavelength
            known[other] = (name, 2 * np.pi / parameters[name].values)
    reserved -= known.keys()
    for parameter in parameters.values():
        for dim in parameter.dims:
            if dim in reserved or not re.fullmatch(r"[^\W_][\w -]{0,99}", without_marks(dim)):
                raise InputError(
                    f"{parameter.name} has a dimension named {dim!r}, which the result cannot use for it. "
                    f"Rename it, for example with .rename({{{dim!r}: 'design'}})."
                )
        for dim, (labels, _) in parameter.labels.items():
            check_distinct(dim, labels, labels)
            owner, expected = known.setdefault(dim, (parameter.name, labels))
            # A keyword computed from its own coordinate, as in 2 * ds.k, still carries the old labels.
            if dim != parameter.name and not _agree(labels, expected):
                raise InputError(
                    f"{parameter.name} and {owner} disagree about the values of {dim!r}. "
                    "Keywords that vary together must have equal coordinates."
                )


def _agree(first: Array, second: Array) -> bool:
    if first.dtype == object or second.dtype == object:
        return np.array_equal(first, second)
    return np.allclose(first, second, rtol=1e-14, atol=0)
