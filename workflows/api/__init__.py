"""Every mode of a slab waveguide, an optical fiber or a sphere."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from modeatlas.pipeline.result.registration import register_accessor as _register_accessor

if TYPE_CHECKING:
    from modeatlas.pipeline.result.accessor import AtlasAccessor as AtlasAccessor
    from modeatlas.pipeline.solve import solve as solve
    from modeatlas.pipeline.store.reading import open_atlas as open_atlas
    from modeatlas.solver.errors import GainWarning as GainWarning
    from modeatlas.solver.errors import InputError as InputError
    from modeatlas.solver.errors import InputNote as InputNote
    from modeatlas.solver.materials.base import Material as Material
    from modeatlas.solver.materials.models import Drude as Drude
    from modeatlas.solver.materials.models import DrudeLorentz as DrudeLorentz
    from modeatlas.solver.materials.models import Sellmeier as Sellmeier
    from modeatlas.solver.materials.reading import material as material
    from modeatlas.solver.model.constructors import Fiber as Fiber
    from modeatlas.solver.model.constructors import Slab as Slab
    from modeatlas.solver.model.constructors import Sphere as Sphere
    from modeatlas.solver.model.flags import Status as Status
    from modeatlas.solver.model.graded import layers_from_profile as layers_from_profile
    from modeatlas.solver.model.graphene import Graphene as Graphene
    from modeatlas.solver.rootfinder.finder import Circle as Circle
    from modeatlas.solver.rootfinder.finder import Ellipse as Ellipse
    from modeatlas.solver.rootfinder.finder import Rectangle as Rectangle
    from modeatlas.solver.rootfinder.finder import find_roots as find_roots
    from modeatlas.solver.rootfinder.regions import Interval as Interval
    from modeatlas.workflows.sweep import sweep as sweep

    __version__: str

# Each name is imported on first use, so that `import modeatlas` and the command line start at once.
_HOMES = {
    "Fiber": "solver.model.constructors",
    "Slab": "solver.model.constructors",
    "Sphere": "solver.model.constructors",
    "solve": "pipeline.solve",
    "sweep": "workflows.sweep",
    "open_atlas": "pipeline.store.reading",
    "material": "solver.materials.reading",
    "Material": "solver.materials.base",
    "Drude": "solver.materials.models",
    "DrudeLorentz": "solver.materials.models",
    "Sellmeier": "solver.materials.models",
    "find_roots": "solver.rootfinder.finder",
    "Circle": "solver.rootfinder.finder",
    "Ellipse": "solver.rootfinder.finder",
    "Rectangle": "solver.rootfinder.finder",
    "layers_from_profile": "solver.model.graded",
    "Interval": "solver.rootfinder.regions",
    "Graphene": "solver.model.graphene",
    "Status": "solver.model.flags",
    "InputError": "solver.errors",
    "GainWarning": "solver.errors",
    "InputNote": "solver.errors",
    "AtlasAccessor": "pipeline.result.accessor",
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any name
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return _import_module("importlib.metadata").version("modeatlas")
        if name not in _HOMES:
            raise AttributeError(f"module 'modeatlas' has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(f"modeatlas.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*_HOMES, "__version__"]


_register_accessor()
