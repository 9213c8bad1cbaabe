"""Finds the two files of a workflow."""

import tomllib
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from modeatlas.pipeline.study.definition import Study
from modeatlas.workflows.study_file import build_study


def study_file(name: str) -> Path:
    return Path(__file__).with_name(f"{name.replace('-', '_')}.toml")


def analysis_of(name: str) -> ModuleType:
    return import_module(f"{__package__}.{study_file(name).stem}")


def studies_of(name: str, points: int | None = None) -> dict[str, Study]:
    """The workflow's studies, with at most `points` values in each range of real numbers."""
    path = study_file(name)
    tables = tomllib.loads(path.read_text(encoding="utf-8"))
    return {key: build_study(_coarser(table, points), path.parent) for key, table in tables.items()}


def _coarser(value: Any, points: int | None) -> Any:
    if isinstance(value, list):
        return [_coarser(item, points) for item in value]
    if not isinstance(value, dict):
        return value
    if points and isinstance(value.get("start"), float):
        return value | {"num": min(value["num"], points)}
    return {key: _coarser(item, points) for key, item in value.items()}
