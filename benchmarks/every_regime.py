"""Every regime of the soak, with the class that draws it."""

from planar_regimes import PlanarDraw
from radial_regimes import RadialDraw
from regimes import Draw

KINDS = Draw, PlanarDraw, RadialDraw
REGIMES = {name: kind for kind in KINDS for name in vars(kind) if not name.startswith("_")}
