"""What can go on an axis or a colour bar: a variable, a coordinate or a derived quantity, or a part of it."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from modeatlas.pipeline.analysis import derived
from modeatlas.pipeline.analysis.sensitivity import sensitivity
from modeatlas.pipeline.analysis.table import eigenvalues
from modeatlas.pipeline.figures.captions import literal, long_name, symbol, with_unit
from modeatlas.pipeline.result.fingerprint import FINGERPRINT
from modeatlas.pipeline.result.provenance import MEDIA_CHECKSUM
from modeatlas.pipeline.result.recover import problem_of
from modeatlas.pipeline.study.description import Description
from modeatlas.solver.errors import InputError, refusal, suggestion

_DERIVED: dict[str, Callable[[xr.Dataset], xr.DataArray]] = {
    "label": derived.labels,
    "group_index": derived.group_index,
    "dispersion": lambda ds: derived.dispersion(ds, None),
    "loss": lambda ds: derived.loss(ds, None, None),
    "confinement": lambda ds: derived.confinement(ds, None),
    "effective_area": derived.effective_area,
    "mode_field_diameter": derived.mode_field_diameter,
    "mode_volume": derived.mode_volume,
}
_ALIASES = {"q": "q_factor", "β": "beta", "ε": "eps", "n_eff": "neff", "lambda": "wavelength"}
_ALIASES |= {"mfd": "mode_field_diameter"}
_CALL = re.compile(r"""(confinement|sensitivity)\(["']?([^"')]+)["']?\)""")
# Their real parts pass through 0 or come near it, where a logarithm would make much of nothing.
_LINEAR = ("neff", "beta", "beta_a", "k", "ka", "eps", "confinement")
_PARTS = {"re": "real", "real": "real", "im": "imag", "imag": "imag", "abs": "abs"}
_SPELLING = re.compile(
    r"(?:(?P<before>re|real|im|imag|abs)[ (]\s*)?(?P<name>.+?)(?P<square>\^2|\*\*2|²|2)?\)?"
    r"(?:[._](?P<after>re|real|im|imag|abs))?"
)


@dataclass(frozen=True)
class Plotted:
    name: str
    part: str = "real"
    squared: bool = False
    inner_part: str = ""  # taken before `part`, so that |Im ε| can be asked for

    @property
    def may_be_log(self) -> bool:
        return self.name not in _LINEAR or self.part != "real"

    def is_signed(self, ds: xr.Dataset) -> bool:
        """Whether its sign matters even where it does not change."""
        return self.part == "real" and self.source(ds).attrs.get("units") == "ps/(nm km)"

    def but(self, part: str) -> Self:
        return replace(self, part=part)

    def source(self, ds: xr.Dataset) -> xr.DataArray:
        """The variable itself. A derived quantity must have been added by `with_derived`."""
        return ds[self.name] if self.name in (*ds.variables, *ds.dims) else _RELATED[self.name](ds)

    def is_parameter(self, ds: xr.Dataset) -> bool:
        """Whether it was given, as opposed to solved for."""
        if self.name in _RELATED and self.name not in ds.variables:
            return set(self.source(ds).dims) <= set(ds["status"].dims) and self.name in _given_related(ds)
        return self.name in ds.coords or self.name in ds.dims

    def dims(self, ds: xr.Dataset) -> set[Hashable]:
        """Those that it varies along. It need not have been derived yet."""
        if self.name not in ds.variables and self.name in _derivations(ds):
            return set(eigenvalues(ds).dims)
        return set(self.source(ds).dims)

    def varies_by_mode(self, ds: xr.Dataset) -> bool:
        return not self.dims(ds) <= set(ds["status"].dims)

    def is_text(self, ds: xr.Dataset) -> bool:
        return self.source(ds).dtype.kind in "OUT"

    def values(self, ds: xr.Dataset) -> xr.Variable:
        """Real numbers. Text counts from 0 in order of appearance."""
        variable = self.source(ds).variable.to_base_variable()
        data = variable.values
        if self.is_text(ds):
            number = {word: float(place) for place, word in enumerate(self.words(ds))}
            return variable.copy(
                data=np.reshape([number.get(word, np.nan) for word in data.flat], data.shape)
            )
        with np.errstate(all="ignore"):
            data = data**2 if self.squared else data
            for part in filter(None, (self.inner_part, self.part)):
                data = getattr(np, part)(data)
        data = np.asarray(data, float)
        return variable.copy(data=np.where(np.isfinite(data), data, np.nan))

    def words(self, ds: xr.Dataset) -> list[str]:
        """What 0, 1, 2, ... stand for, if this is text or a flag."""
        source = self.source(ds)
        if self.is_text(ds):
            return [word for word in dict.fromkeys(source.values.flat) if word and isinstance(word, str)]
        return [word.replace("_", " ") for word in source.attrs.get("flag_meanings", "").split()]

    def label(self, ds: xr.Dataset) -> str:
        source = self.source(ds)
        if (tex := symbol(self.name)) and not self.is_text(ds):
            bracketed = tex if self.name in ("k", "beta", "neff") else f"({tex})"
            text = f"${bracketed}^2$" if self.squared else f"${tex}$"
        else:
            text = literal(long_name(source)) + "$^2$" * self.squared
        for part in filter(None, (self.inner_part, self.part)):
            if part != "real" or (source.dtype.kind == "c" and not self.inner_part):
                text = {"real": f"Re {text}", "imag": f"Im {text}", "abs": f"|{text}|"}[part]
        return with_unit(text, source.attrs.get("units"), 1 + self.squared)


def read_quantity(ds: xr.Dataset, key: str, given: Any) -> tuple[xr.Dataset, Plotted | None]:
    """The quantity that a keyword names. A DataArray joins the Dataset, so that it is cut along with it."""
    if given is None:
        return ds, None
    if isinstance(given, xr.DataArray):
        if given.name in ds.coords and given.variable.equals(ds.variables[given.name]):
            return ds, Plotted(str(given.name))
        if any(ds.sizes.get(dim) != size for dim, size in given.sizes.items()):
            raise InputError(
                f"{key} has the dimensions {dict(given.sizes)}, which are not among this result's, "
                f"{dict(ds.sizes)}. Select from the Dataset first, and compute {key} from that."
            )
        variable = given.variable.to_base_variable().copy(deep=False)
        variable.attrs = {"long_name": given.name or key} | given.attrs
        name = f"given {key}"
        is_parameter = given.name in ds.coords and set(given.dims) <= set(ds["status"].dims)
        return (ds.assign_coords if is_parameter else ds.assign)({name: variable}), Plotted(name)
    known = known_names(ds)
    if isinstance(given, str):
        if (text := _CALL.sub(r"\1_\2", given.strip())) in known:
            return ds, Plotted(text)
        text, inner = text.lower(), ""
        if text.endswith(".imag.abs"):
            text, inner = text.replace(".imag.abs", ".abs"), "imag"
        if match := _SPELLING.fullmatch(text):
            lowered, square = {name.lower(): name for name in known}, match["square"] or ""
            part = _PARTS[match["before"] or match["after"] or "real"]
            for word, squared in ((match["name"] + square, False), (match["name"], bool(square))):
                if name := lowered.get(_ALIASES.get(word, word), ""):
                    return ds, Plotted(name, part, squared, inner)
    raise refusal(key, given, f"this result has no such quantity; {suggestion(str(given), known)}")


def known_names(ds: xr.Dataset) -> list[str]:
    problem = problem_of(ds)
    related = ["wavelength", *["beta", "neff"] * problem.geometry.propagates]
    if problem.geometry.size.symbol in ds.coords:
        related += ["ka", *["beta_a"] * problem.geometry.propagates]
    names = dict.fromkeys(map(str, [*ds.data_vars, *ds.coords, *ds.dims, *related, *_derivations(ds)]))
    return [name for name in names if name not in (FINGERPRINT, MEDIA_CHECKSUM)]


def with_derived(ds: xr.Dataset, *quantities: Plotted | None) -> xr.Dataset:
    known = _derivations(ds)
    names = {one.name for one in quantities if one and one.name in known} - set(ds.variables)
    return ds.assign({name: known[name](ds).variable for name in names})


def _derivations(ds: xr.Dataset) -> dict[str, Callable[[xr.Dataset], xr.DataArray]]:
    described = Description.read(ds.attrs)
    movable = [keyword for keyword, key in described.keys.items() if key.quantity.continuous]
    shares = {f"confinement_{name}": name for name in described.problem.section.media}
    return {
        **_DERIVED,
        **{name: partial(derived.confinement, medium=medium) for name, medium in shares.items()},
        **{f"sensitivity_{name}": partial(sensitivity, parameter=name) for name in movable},
    }


def _given_related(ds: xr.Dataset) -> set[str]:
    return {
        "beta": {"ka"},
        "eps": {"ka", "beta", "beta_a", "neff"},
        "k": {"beta_a"},
    }[problem_of(ds).eigenvalue]


def _in_units(array: xr.DataArray, long_name: str, units: str) -> xr.DataArray:
    return array.drop_attrs(deep=False).assign_attrs(long_name=long_name, units=units)


def _scaled(ds: xr.Dataset, name: str) -> xr.DataArray:
    return _in_units(Plotted(name).source(ds) * ds[problem_of(ds).geometry.size.symbol], f"{name}·a", "1")


# What follows at once from the variables, where a result does not hold it.
_RELATED: dict[str, Callable[[xr.Dataset], xr.DataArray]] = {
    "ka": lambda ds: _scaled(ds, "k"),
    "beta_a": lambda ds: _scaled(ds, "beta"),
    "beta": lambda ds: _in_units(ds["neff"] * ds["k"], "propagation constant", ds["k"].attrs["units"]),
    "neff": lambda ds: _in_units(ds["beta"] / ds["k"], "effective index", "1"),
    "wavelength": lambda ds: _in_units(
        2 * np.pi / ds["k"].real, "vacuum wavelength", ds.attrs["length_unit"]
    ),
}
