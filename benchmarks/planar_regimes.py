"""Random cases with walls, conducting sheets and crystals, and on the other Riemann sheets."""

import cmath
import math

from regimes import Draw


class PlanarDraw(Draw):
    def _few_layers(self):
        case = self.stack()
        return case | {"layers": case["layers"][: self._pick(1, 1, 2, 5)]}

    def _window(self, case, most=4.0):
        start = self._pick(0.0, self._log(0.1, 2))
        window = {
            "re": [start, start + self._log(0.5, most)],
            "im": [-self._log(0.01, 2), self._log(0.01, 3)],
        }
        return {key: value for key, value in case.items() if key != "modes"} | {"window": window}

    def _any_question(self, case, most=4.0):
        """The same structure for β, ε or k modes."""
        kind, layers = self._pick("modes", "modes", "window", "eps", "k"), list(case["layers"])
        beta = case["k"] * self._pick(0, self._log(0.1, most), self._log(0.1, most))
        media = [index for index, entry in enumerate(layers) if "thickness" in entry]
        if kind == "eps" and media:
            index = self._pick(*media)
            layers[index] = {"thickness": layers[index]["thickness"]}
            return case | {
                "eigenvalue": "eps",
                "layers": layers,
                "beta": beta,
                "modes": int(self.rng.integers(1, 9)),
            }
        if kind == "k":
            window = {"re": [0.3 * case["k"], case["k"]], "im": [-self._log(0.1, 3), 0.3]}
            rest = {key: value for key, value in case.items() if key not in ("k", "modes")}
            return rest | {"eigenvalue": "k", "beta": beta, "window": window}
        return self._window(case, most) if kind == "window" else case

    def _conductivity(self):
        return cmath.rect(
            self._log(1e-5, 1e-2), self._pick(math.pi / 2, 1.5, -1.5, self.rng.uniform(-1.5, 1.5))
        )

    def _crystal(self, typical):
        return {axis: self._lossy(typical * self._log(0.6, 1.6), 0.1) for axis in "xyz"}

    def _open_guide(self):
        regimes = (
            "dielectric",
            "thin",
            "weak_guidance",
            "near_cutoff",
            "metal_core",
            "metal_cladding",
            "stack",
        )
        case = getattr(self, self._pick(*regimes, "dielectric", "magnetic", "absorber"))()
        return self._pick(case, case, self._window(case))

    def absorber(self):
        lossy = complex(self._pick(1, self._log(1, 60)), self._log(0.5, 1e4))
        return self._guide(self._pick(1.0, self._lossy(self._log(1, 12), 1)), lossy, self._log(0.05, 6))

    def planar_walls(self):
        walls = [self._pick("pec", "pec", "pmc") for _ in range(2)]
        sides = self._pick(("cover",), ("substrate",), ("cover", "substrate"))
        return self._any_question(
            self._few_layers() | {f"eps_{side}": wall for side, wall in zip(sides, walls, strict=False)}
        )

    def planar_sheets(self):
        case = self._few_layers()
        layers = self._pick([], case["layers"], case["layers"])
        for index in sorted({int(self.rng.integers(len(layers) + 1)) for _ in range(2)}, reverse=True):
            layers = [*layers[:index], {"conductivity": self._conductivity()}, *layers[index:]]
        case |= self._pick({}, {}, {}, {"eps_substrate": "pec"}, {"eps_cover": "pmc"})
        return self._any_question(case | {"layers": layers}, most=60.0)

    def single_interface(self):
        below = self._pick(self._metal(), self._lossy(self._log(1, 40), 1), -self._lossy(self._log(0.5, 2)))
        case = self._few_layers() | {"layers": [], "eps_substrate": below}
        return self._pick(
            self._any_question(case), case | {"sheet": self._pick("decaying", "growing", "all")}
        )

    def crystals(self):
        case = self._few_layers()
        layers = [layer | {"eps": self._crystal(self._log(2, 12))} for layer in case["layers"]]
        case |= {"layers": layers} | self._pick({}, {"eps_substrate": self._crystal(self._log(1, 4))})
        return self._any_question(case)

    def hyperbolic(self):
        case, crystal = self._few_layers(), self._crystal(self._log(1, 8))
        crystal[self._pick("x", "z")] = complex(-self._log(0.5, 12), self._pick(0, self._log(1e-3, 2)))
        layers = [{"thickness": self._log(0.01, 0.3), "eps": crystal}, *case["layers"][1:]]
        return self._window(case | {"layers": layers, "polarization": "TM"}, most=40.0)

    def decaying_sheet(self):
        case = self._open_guide() | {"sheet": "decaying"}
        # A stack that lets waves pass unreflected may have no last decaying mode.
        return case | ({"modes": "guided"} if "layers" in case and "modes" in case else {})

    def growing_sheet(self):
        return self._open_guide() | {"sheet": "growing"}

    def all_sheets(self):
        return self._open_guide() | {"sheet": "all"}

    def mixed_sheets(self):
        case = self._pick(self.stack, self._few_layers)() | {"eps_substrate": self._lossy(self._log(4, 12))}
        words = "outgoing", "decaying", "growing", "all"
        return self._window(case) | {"sheet": {side: self._pick(*words) for side in ("cover", "substrate")}}
