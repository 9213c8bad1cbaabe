"""Every regime of the soak, with the class that draws it and the family in whose row it is reported."""

from planar_regimes import PlanarDraw
from radial_regimes import RadialDraw
from regimes import Draw

KINDS = {
    Draw: "cores and films",
    PlanarDraw: "walls, conducting sheets, crystals",
    RadialDraw: "layered fibers",
}
REGIMES = {name: kind for kind in KINDS for name in vars(kind) if not name.startswith("_")}
# Drawn this many times less often. With up to 200 layers, a case costs as much as a hundred others.
RARER = {"graded": 12}

# A regime that is not named here belongs to the family of its class.
_NAMED = {
    "metals and absorbers": "metal_core metal_cladding surface_resonance magnetic absorber metal_shells",
    "large cores and high orders": "high_order large_core capillary high_order_rings",
    "stacks": "stack twins window",
    "ε and k modes": "permittivity runaway_plasmon frequency stack_with_given_beta coated_resonators "
    "layered_permittivity layered_frequency dispersive",
    "walls, conducting sheets, crystals": "radial_walls radial_sheets",
    "other Riemann sheets": "decaying_sheet growing_sheet all_sheets mixed_sheets layered_riemann_sheets",
}
FAMILIES = {name: KINDS[kind] for name, kind in REGIMES.items()} | {
    name: family for family, names in _NAMED.items() for name in names.split()
}
