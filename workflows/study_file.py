"""Study files: TOML with one study in each top-level table."""

import os
import warnings
from pathlib import Path
from typing import Any

from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.dimensions import check_point_count
from modeatlas.pipeline.study.keywords import KEYWORDS
from modeatlas.pipeline.study.naming import check_study_name
from modeatlas.solver.errors import GainWarning, InputError, check_keys, shown
from modeatlas.solver.input.toml_file import read_toml
from modeatlas.solver.input.values import lower_keys, read_word
from modeatlas.solver.materials.reading import is_table_path
from modeatlas.solver.model.constructors import STRUCTURES
from modeatlas.solver.model.parameters import is_range_table, range_length

MAX_STUDIES = 10_000

_GEOMETRY_SPELLINGS = {"fibre": "fiber"}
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
    notes: dict[type[Warning], str] = {}
    for name, table in tables.items():
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", GainWarning)
                studies[name] = build_study(table, path.parent)
        except InputError as error:
            raise InputError(f"{path}, study [{name}]: {error}") from None
        for warning in caught:
            notes.setdefault(warning.category, f"study [{name}]: {warning.message}")
    for category, text in notes.items():  # once for the file, not once a study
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
    shape = structure(**{key: _locate_files(value, folder) for key, value in table.items() if key in own})
    return Study.build(shape, **{key: value for key, value in table.items() if key not in own})


def _locate_files(value: Any, folder: Path, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _locate_files(item, folder, name) for name, item in lower_keys(value).items()}
    if isinstance(value, list):
        return [_locate_files(item, folder, key) for item in value]
    if isinstance(value, str) and key not in ("name", "material") and (key == "file" or is_table_path(value)):
        return str(folder / os.path.expanduser(value.strip().replace("\\", "/")))  # noqa: PTH111
    return value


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
