"""Every way of writing a material."""

from __future__ import annotations

import inspect
import os
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from modeatlas.solver.errors import InputError, InputNote, refusal, shown
from modeatlas.solver.input.values import lower_keys, parse_number, read_complex, read_table, read_word
from modeatlas.solver.materials.base import Material
from modeatlas.solver.materials.function import Function, for_solver
from modeatlas.solver.materials.models import Analytic, Drude, DrudeLorentz, Sellmeier, number_text

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".yml", ".yaml", ".nk", ".mat", ".xlsx")

_MODELS: dict[str, tuple[Callable[..., Material], str]] = {
    "drude": (Drude, "eps_inf = 9.5, plasma_ev = 8.95, damping_ev = 0.069"),
    "drude-lorentz": (
        DrudeLorentz,
        "oscillators = [{ strength = 1.1, resonance_ev = 2.7, damping_ev = 0.4 }]",
    ),
    "sellmeier": (Sellmeier, "b = [1.04, 0.23, 1.01], c = [0.006, 0.02, 103.6]"),
}
_MODEL_SPELLINGS = dict.fromkeys(
    ("drude_lorentz", "drude lorentz", "drudelorentz", "lorentz"), "drude-lorentz"
)
_OPTIONS = ("name", "lossless", "fit")
_FILE_OPTIONS = ("unit", "columns", "worksheet", "k_file")
_FORMS = '{ material = "main/Au/Johnson" }, { file = "glass.csv" } or { model = "drude", plasma_ev = 9.0 }'


def material(source: str | os.PathLike[str] | Mapping[str, Any], **options: Any) -> Material:
    """A material from the refractiveindex.info database, from a file, or from a study file's table.

    Parameters
    ----------
    source : str, path or dict
        A database name such as "main/Au/Johnson", the path of a table, or a dict such as
        {"model": "drude", "plasma_ev": 9.0}.
    **options
        `name`, its label in results; `lossless=True`, to leave out a table's k or Im ε; and `fit`, the range
        for `Material.fit`. For a file also `worksheet` (a name, or a number from 1) and, where the header
        does not say, `unit` (such as "nm" or "eV") and `columns` (such as ["wavelength", "n", "skip", "k"]).
        `columns={"n": "Dye_n", "k": "Dye_k"}` chooses columns by title, and `k_file` is a second file with k.

    Returns
    -------
    Material
        For any `eps_<medium>` or `n_<medium>`. A file that is ambiguous raises `InputError`; a part of it
        that is left out or averaged gives a warning.

    Examples
    --------
    >>> import modeatlas as ma
    >>> gold = ma.material("main/Au/Johnson", name="gold")
    >>> print(gold.name, f"{gold.n(0.6595):.3f}")
    gold 0.140+3.697j
    """
    return _from_table(_as_table(source) | options)


def is_material(value: Any) -> bool:
    """Whether a value is meant as a material rather than a number."""
    if isinstance(value, str):
        is_name = value.count("/") == 2 or re.match(r"(?i)\s*(?!nan$|inf$)[a-z]", value) is not None
        return is_table_path(value) or ((is_name or looks_like_file(value)) and parse_number(value) is None)
    return isinstance(value, Material | Mapping | os.PathLike) or callable(value)


def is_table_path(value: Any) -> bool:
    return isinstance(value, os.PathLike) or (
        isinstance(value, str) and value.lower().endswith(TABLE_SUFFIXES)
    )


def looks_like_file(text: str) -> bool:
    """Whether text ends in a suffix, and has not the three parts of a database name, which may hold a dot."""
    is_entry = re.fullmatch(r"/?[^/\\.]+([/\\][^/\\]+){2}", text.strip()) is not None
    return re.search(r"[^\s.]\.[A-Za-z]\w{0,7}$", text.strip()[-20:]) is not None and not is_entry


def read_material(key: str, value: Any, is_index: bool) -> Material:
    """`is_index` says what a number or a function stands for; other materials know their own ε."""
    if isinstance(value, Material):
        return for_solver(value)
    if callable(value):
        return Function(value, is_index)
    if not is_material(value):
        number = read_complex(key, value)
        return Analytic(number_text(number), "a constant", number * number if is_index else number)
    try:
        return material(value)
    except InputError as error:
        raise InputError(f"{key} = {shown(value)}: {error}") from None


def _as_table(source: Any) -> dict[str, Any]:
    if isinstance(source, Mapping):
        return lower_keys(source)
    is_file = is_table_path(source) or (
        isinstance(source, str) and (looks_like_file(source) or os.path.isfile(source))  # noqa: PTH113
    )
    return {"file" if is_file else "material": source}


def _from_table(table: dict[str, Any]) -> Material:
    if "fit" not in table:
        return _from_model(table) if "model" in table else _from_data(table)
    fit = table.pop("fit")
    if isinstance(fit, Mapping):
        fit = read_table("fit", fit, ("wavelength",), ("q_min",), "{ wavelength = [0.4, 0.8], q_min = 6 }")
    else:
        fit = {"wavelength": fit}
    fitted = _from_table(table).fit(fit["wavelength"], q_min=fit.get("q_min"))
    return fitted.renamed(table.get("name", fitted.name))


def _from_data(table: dict[str, Any]) -> Material:
    if "file" in table:
        from modeatlas.solver.materials.tables.file import read_table_file

        if "sheet" in table and "worksheet" not in table:  # Excel's own word
            table["worksheet"] = table.pop("sheet")
        read_table("a table file", table, ("file",), (*_FILE_OPTIONS, *_OPTIONS), _FORMS)
        for key in ("file", "k_file"):
            if not isinstance(table.get(key, ""), str | os.PathLike):
                raise refusal(key, table[key], "must be a path", '"glass.csv"')
        found = read_table_file(table["file"], **{key: table.get(key) for key in _FILE_OPTIONS})
    elif "material" in table:
        from modeatlas.solver.materials.database import database_material

        read_table("a database material", table, ("material",), _OPTIONS, _FORMS)
        if not isinstance(table["material"], str):
            raise refusal(
                "material", table["material"], "must be one name; to sweep, list several tables", _FORMS
            )
        found = database_material(table["material"])
    else:
        raise InputError(f"a material needs the key material, file or model. For example: {_FORMS}")
    if found._notes:
        warnings.warn(f"in {found.name}, {'. Also, '.join(found._notes[:5])}.", InputNote, stacklevel=4)
    if read_word("lossless", str(table.get("lossless", False)), ("true", "false")) == "true":
        found = found.lossless()
    return found.renamed(table.get("name", found.name))


def _from_model(table: dict[str, Any]) -> Material:
    word = read_word("model", table.pop("model"), _MODELS, _MODEL_SPELLINGS)
    model, example = _MODELS[word]
    keys = inspect.signature(model).parameters
    required = [name for name, key in keys.items() if key.default is key.empty]
    return model(
        **read_table(f"the {word} model", table, required, keys, f'{{ model = "{word}", {example} }}')
    )
