"""Hashes of the solver's source, by which compiled code and stored results are known."""

import hashlib
import re
from functools import cache
from pathlib import Path

SOLVER = Path(__file__).parents[1]
# Imports at the top of a file. Those inside functions are of code that is not compiled in.
_IMPORT = re.compile(r"^from modeatlas\.solver\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_of(module: str) -> str:
    """The text of a module, named from `modeatlas.solver` down; empty if there is no such module."""
    path = SOLVER.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.exists() else ""


@cache
def hash_with_imports(*modules: str) -> str:
    reached, waiting = set(), list(modules)
    while waiting:
        module = waiting.pop()
        if module not in reached and source_of(module):
            reached.add(module)
            for home, names in _IMPORT.findall(source_of(module)):
                waiting += [home] if source_of(home) else [f"{home}.{n}" for n in re.findall(r"\w+", names)]
    return hashlib.sha256("".join(map(source_of, sorted(reached))).encode()).hexdigest()[:16]


@cache
def solver_hash() -> str:
    """Of all the code that decides a root."""
    kernels = (path.relative_to(SOLVER).with_suffix("") for path in SOLVER.glob("geometries/**/*kernels.py"))
    return hash_with_imports("engine.solving", *(".".join(path.parts) for path in kernels))
