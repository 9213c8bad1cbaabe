"""Gives every xarray Dataset the `atlas` accessor, without making `import modeatlas` wait for xarray."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any


def register_accessor() -> None:
    """Register now if xarray is loaded, and otherwise as soon as it is."""
    if "xarray" in sys.modules:
        _register(sys.modules["xarray"])
    else:
        sys.meta_path.insert(0, _XarrayWatcher())


def _register(xarray: ModuleType) -> None:
    if not hasattr(xarray.Dataset, "atlas"):
        xarray.register_dataset_accessor("atlas")(_accessor)
        xarray.register_datatree_accessor("atlas")(lambda node: _accessor(node.to_dataset()))


def _accessor(ds: Any) -> Any:
    """Fields, branches, derived quantities and figures of a modeatlas result."""
    from modeatlas.pipeline.result.accessor import AtlasAccessor

    return AtlasAccessor(ds)


class _XarrayWatcher:
    """An import hook that lets the other finders locate xarray, and registers once it has run."""

    def __init__(self) -> None:
        self._searching = False

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "xarray" or self._searching:
            return None
        self._searching = True
        try:
            spec = find_spec(name)
        finally:
            self._searching = False
        if spec and spec.loader:
            spec.loader = _RegisteringLoader(spec.loader)  # type: ignore[assignment]
        return spec


class _RegisteringLoader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)
