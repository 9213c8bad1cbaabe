"""The planar film or layer stack."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from modeatlas.solver.errors import refusal
from modeatlas.solver.model.layers import read_layers
from modeatlas.solver.model.parameters import Parameter
from modeatlas.solver.model.problem import Geometry
from modeatlas.solver.model.structure import Medium, Numbers, Structure

SLAB = Geometry(
    "slab",
    "thickness",
    "film",
    ("cover", "substrate"),
    propagates=True,
    polarized=True,
    orders=None,
    layered=True,
)


@dataclass(frozen=True, eq=False, repr=False)
class Slab(Structure):
    """A film or a stack of layers between a cover (x > 0) and a substrate. Fields vary as exp(iβz - iωt).

    Any number or material may be a sequence, which becomes a dimension of the result.

    Parameters
    ----------
    thickness
        Full thickness of the film, in the unit of the wavelength; in µm if any medium is a material.
    eps_film, n_film
        Relative permittivity or refractive index: a number or a material. Loss is Im ε > 0.
        Give one of them, or neither to solve for ε.
    layers
        In place of the film, from the cover down: dicts with `thickness`, `eps` or `n`, and optionally
        `mu` and `name`. Their values appear in the result as `thickness_<name>`, `eps_<name>` and so on;
        the default names are layer1, layer2, ... Layers that share a name vary together.
        To solve for the ε of one layer, give it neither `eps` nor `n`.
    eps_cover, n_cover, eps_substrate, n_substrate
        The two half spaces; vacuum by default.
    mu_film, mu_cover, mu_substrate
        Relative permeability; 1 by default, and always with an index.
    """

    geometry = SLAB

    thickness: Numbers = None
    _: KW_ONLY
    eps_film: Medium = None
    n_film: Medium = None
    mu_film: Numbers = None
    layers: Sequence[Mapping[str, Any]] | None = None
    eps_cover: Medium = None
    n_cover: Medium = None
    mu_cover: Numbers = None
    eps_substrate: Medium = None
    n_substrate: Medium = None
    mu_substrate: Numbers = None

    def _read_inner(self) -> tuple[tuple[str, ...], list[Parameter]]:
        if self.layers is None:
            return super()._read_inner()
        for key in ("thickness", "eps_film", "n_film", "mu_film"):
            if getattr(self, key) is not None:
                raise refusal(key, getattr(self, key), "layers take the place of the film; keep one of them")
        return read_layers(self.layers, taken=SLAB.outer)
