"""Data flows one way, and so do imports: solver, then pipeline, then workflows. cluster stands alone."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {"solver": {"solver"}, "pipeline": {"solver", "pipeline"}, "cluster": {"cluster"}}
DASK = {"dask", "distributed", "dask_jobqueue", "dask_mpi"}
SHUNS = {
    "solver": DASK | {"xarray", "zarr", "matplotlib", "click", "rich"},
    "pipeline": {"dask_jobqueue", "dask_mpi", "click", "rich"},
    "cluster": {"numpy", "numba", "xarray", "zarr", "click", "rich"},
}


def imported_names(tree, package):
    """All that a module imports when it runs, inside functions and through `import_module` too."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            continue
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield ast.unparse(node.args[0]).lstrip("f").strip("'\"")
        yield from imported_names(node, package)


def violations(source, layer):
    for name in imported_names(ast.parse(source), f"modeatlas.{layer}"):
        top, part = [*name.split("."), ""][:2]
        if top in SHUNS[layer] or (top == "modeatlas" and part not in MAY_IMPORT[layer]):
            yield name


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_each_layer_imports_only_what_lies_below_it(layer):
    files = sorted((ROOT / layer).rglob("*.py"))
    assert len(files) > 3
    found = [(str(path), name) for path in files for name in violations(path.read_text("utf-8"), layer)]
    assert not found


@pytest.mark.parametrize(
    "source",
    [
        "import modeatlas",
        "from modeatlas import pipeline",
        "from ..cluster import local",
        "def f():\n    import xarray",
        "import_module(f'modeatlas.workflows.{name}')",
    ],
)
def test_the_rule_sees_every_form_of_import(source):
    assert list(violations(source, "solver"))


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["export", "--help"]])
def test_help_loads_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "modeatlas", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numba", "scipy", "xarray", "dask", "zarr", "matplotlib"}


def test_a_run_starts_without_the_libraries_of_fits_and_analysis():
    script = "import sys, modeatlas.workflows.running; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"scipy.optimize", "scipy.special", "xarray", "numba"} & set(loaded.split())
