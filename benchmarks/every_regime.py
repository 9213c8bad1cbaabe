"""Every regime of the soak, with the class that draws it."""

from planar_regimes import PlanarDraw
from regimes import Draw

REGIMES = {name: kind for kind in (Draw, PlanarDraw) for name in vars(kind) if not name.startswith("_")}
