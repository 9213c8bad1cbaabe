"""Study files: TOML with one study in each top-level table."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

from modeatlas.pipeline.progress import with_progress
from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.dimensions import check_point_count
from modeatlas.pipeline.study.keywords import KEYWORDS
from modeatlas.pipeline.study.naming import check_study_name
from modeatlas.solver.errors import GainWarning, InputError, InputNote, check_keys, shown
from modeatlas.solver.input.toml_file import read_toml
from modeatlas.solver.input.values import lower_keys, parse_number, read_word
from modeatlas.solver.materials.reading import is_table_path, looks_like_file
from modeatlas.solver.model.constructors import STRUCTURES
from modeatlas.solver.model.parameters import is_range_table, range_length

MAX_STUDIES = 10_000

_MOST_NOTES = 10
_GEOMETRY_SPELLINGS = {"fibre": "fiber"}
_FILE_KEYS = ("file", "k_file")
_MEDIUM_KEY = re.compile(r"(eps|n)(_.+)?|[xyz]")  # x, y and z are the axes of a crystal
_EXAMPLE = '[my_study] on a line of its own, then geometry = "fiber" and the other keys'


def read_studies(path: str | os.PathLike[str]) -> dict[str, Study]:
    """Every study of a file, by name. The first fault raises InputError, naming the file and the study."""
    path = Path(path)
    tables = read_toml(path)
    if not tables:
        raise InputError(f"{path} holds no study. Write {_EXAMPLE}.")
    if len(tables) > MAX_STUDIES:
        raise InputError(f"{path} holds {len(tables):,} studies: the limit is {MAX_STUDIES:,}. Split it.")
    _check_names(path, tables)
    studies = {}
    notes: dict[tuple[type[Warning], str], str] = {}
    for name, table in with_progress(tables.items(), "Reading the studies"):
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", GainWarning)
                warnings.simplefilter("always", InputNote)
                studies[name] = build_study(table, path.parent)
        except InputError as error:
            raise InputError(f"{path}, study [{name}]: {error}") from None
        for warning in caught:
            subject = "" if warning.category is GainWarning else str(warning.message)
            notes.setdefault((warning.category, subject), f"study [{name}]: {warning.message}")
    for (category, _), text in list(notes.items())[:_MOST_NOTES]:  # once for the file, not once a study
        warnings.warn(text, category, stacklevel=2)
    return studies


def build_study(table: dict[str, Any], folder: Path) -> Study:
    """The study that one table describes. Its files are relative to `folder`."""
    table = lower_keys(table)
    if "geometry" not in table:
        every_key = {key for cls in STRUCTURES.values() for key in cls.__dataclass_fields__}
        check_keys(table, ("geometry", *sorted(every_key), *KEYWORDS), "a study")
        raise InputError(
            f'geometry is missing: choose from {", ".join(STRUCTURES)}. For example: geometry = "slab"'
        )
    geometry = read_word("geometry", table.pop("geometry"), STRUCTURES, _GEOMETRY_SPELLINGS)
    structure = STRUCTURES[geometry]
    own = structure.__dataclass_fields__
    check_keys(table, (*own, *KEYWORDS), f"a {geometry} study")
    check_point_count(
        (key, range_length(key, value)) for key, value in table.items() if is_range_table(value)
    )
    shape = structure(
        **{key: _locate_files(value, folder, key) for key, value in table.items() if key in own}
    )
    return Study.build(shape, **{key: value for key, value in table.items() if key not in own})


def _locate_files(value: Any, folder: Path, key: str) -> Any:
    """The value of a key, with every file in it made relative to `folder`."""
    if isinstance(value, dict):
        if key == "columns":  # its n is the title of a column
            return value
        return {name: _locate_files(item, folder, name) for name, item in lower_keys(value).items()}
    if isinstance(value, list):
        return [_locate_files(item, folder, key) for item in value]
    if not isinstance(value, str) or not (key in _FILE_KEYS or _MEDIUM_KEY.fullmatch(key)):
        return value
    path = str(folder / os.path.expanduser(value.strip().replace("\\", "/")))  # noqa: PTH111
    if key in _FILE_KEYS or is_table_path(value):
        return path
    if parse_number(value) is not None or value.strip().lower() in ("pec", "pmc"):
        return value
    if os.path.isfile(path) or looks_like_file(value):  # noqa: PTH113 (Path.is_file raises for a long name)
        return {"file": path}
    # A file of that name in the current folder is not the study's.
    return {"material": value} if os.path.isfile(value) else value  # noqa: PTH113


def _check_names(path: Path, tables: dict[str, Any]) -> None:
    """Each name becomes a folder of the store, on file systems that may ignore letter case."""
    folded: dict[str, str] = {}
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise InputError(f"{path}: {name} = {shown(table)} stands outside any study. Write {_EXAMPLE}.")
        if table and all(isinstance(value, dict) for value in table.values()):
            dotted = f"{name}.{next(iter(table))}"
            raise InputError(
                f"{path}: [{dotted}] is a table inside a table. Name it [{dotted.replace('.', '_')}]."
            )
        try:
            check_study_name(name)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if (other := folded.setdefault(name.casefold(), name)) != name:
            raise InputError(f"{path}: the studies [{other}] and [{name}] differ only in case. Rename one.")
