"""The homogeneous sphere."""

from dataclasses import KW_ONLY, dataclass

from modeatlas.solver.model.limits import MAX_ORDER
from modeatlas.solver.model.problem import Geometry
from modeatlas.solver.model.structure import Medium, Numbers, Structure

SPHERE = Geometry(
    "sphere",
    "radius",
    "core",
    ("background",),
    propagates=False,
    polarized=True,
    orders=range(1, MAX_ORDER + 1),
)


@dataclass(frozen=True, eq=False, repr=False)
class Sphere(Structure):
    """A homogeneous sphere in an unbounded background. TE modes have no radial E, TM modes no radial H.

    Any keyword may be a sequence, which becomes a dimension of the result.

    Parameters
    ----------
    radius
        In the unit of the wavelength; in µm if any medium is a material.
    eps_core, n_core
        Relative permittivity or refractive index: a number or a material. Loss is Im ε > 0.
        Give one of them, or neither to solve for ε.
    eps_background, n_background
        The same for the surroundings; vacuum by default.
    mu_core, mu_background
        Relative permeability; 1 by default, and always with an index.
    """

    geometry = SPHERE

    radius: Numbers = None
    _: KW_ONLY
    eps_core: Medium = None
    n_core: Medium = None
    mu_core: Numbers = None
    eps_background: Medium = None
    n_background: Medium = None
    mu_background: Numbers = None
