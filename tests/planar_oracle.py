"""The oracle for slabs with walls, conducting sheets and crystals, on any Riemann sheet.

It integrates the tangential E and H, where the solver carries one field and its slope.
"""

import cmath
import math
from functools import cached_property

import numpy as np
from oracle import Arithmetic, Oracle

IMPEDANCE = 376.730313412


class PlanarOracle(Oracle):
    """An open medium whose entry of `half_turns` is 1 has -α for the outgoing sheet's α."""

    def __init__(self, case, arithmetic=Arithmetic, half_turns=(0, 0)):
        self.case, self.lib, self.eigenvalue = case, arithmetic, case.get("eigenvalue", "beta")
        self.k, self.beta, self.order = case.get("k"), case.get("beta", 0.0), 0
        self.tm, self.turns = case["polarization"] == "TM", half_turns
        film = {"thickness": case.get("thickness"), "eps": case.get("eps_film"), "mu": case.get("mu_film", 1)}
        self.entries = case.get("layers", [film])
        self.ends = [
            (case.get(f"eps_{side}", 1), case.get(f"mu_{side}", 1)) for side in ("cover", "substrate")
        ]
        layers = [entry for entry in self.entries if "thickness" in entry]
        self.sizes = [layer["thickness"] for layer in layers]
        self.inner = [(self._components(layer.get("eps"))[0], layer.get("mu", 1)) for layer in layers]
        self.outer = [(self._components(eps)[0], mu) for eps, mu in self.ends if not isinstance(eps, str)]

    def _components(self, eps):
        """The ε that sets the light line, and the one along the tangential E."""
        if not isinstance(eps, dict):
            return eps, eps
        return (eps["x"], eps["z"]) if self.tm else (eps["y"], eps["y"])

    def place_of(self, value, alpha=None):
        if self.eigenvalue != "beta" or not self.outer:
            return 0j, complex((value / self.k) ** 2 if self.eigenvalue == "beta" else value)
        return super().place_of(value, np.divide(alpha, self.stretches))

    @cached_property
    def stretches(self):
        pairs = (self._components(eps) for eps, _ in self.ends if not isinstance(eps, str))
        return [cmath.sqrt(along / across + 0j) for across, along in pairs]

    def _waves(self, z):
        layers = [entry for entry in self.entries if "thickness" in entry]
        tensors = [self._components(z if layer.get("eps") is None else layer["eps"]) for layer in layers]
        return [
            (layer["thickness"], along / across, across * layer.get("mu", 1))
            for layer, (across, along) in zip(layers, tensors, strict=True)
        ] or [(0, 1, 1)]

    def determinant(self, anchor, offset):
        return self._mismatch(anchor, offset) / (self.lib.number(anchor) + offset) ** self._order_at_zero

    @cached_property
    def _order_at_zero(self):
        """ε = 0 is no mode and no pole, so whatever power of ε the mismatch has there is measured."""
        if self.eigenvalue != "eps":
            return 0
        number = self.lib.number
        ratio = self.lib.precisely(
            lambda: self._mismatch(0j, number(2e-30)) / self._mismatch(0j, number(1e-30)), 90
        )
        return round(math.log2(abs(complex(ratio))))

    def _mismatch(self, anchor, offset):
        lib, number = self.lib, self.lib.number
        z = self._exact(anchor) + offset
        k = z if self.eigenvalue == "k" else number(self.k)
        beta2 = k * k * z if self.eigenvalue == "beta" else number(self.beta) ** 2
        signs = iter(self.turns)

        def leaving(eps, mu):
            """(E, H) on a boundary, with H counted so that E·H is the power that leaves."""
            if isinstance(eps, str):
                return (0, 1) if eps == "pec" else (1, 0)
            across, along = self._components(eps)
            alpha = 1j * self._decay(across, mu, k, beta2, anchor, offset) * (-1) ** next(signs)
            if along != across:
                alpha *= lib.sqrt(number(along) / number(across))
            return (alpha, k * along) if self.tm else (k * mu, alpha)

        (e, h), (e_last, h_last) = (leaving(*end) for end in self.ends)
        h = -h
        for entry in self.entries:
            if "conductivity" in entry:
                h -= IMPEDANCE * number(entry["conductivity"]) * e
                continue
            across, along = (z if eps is None else number(eps) for eps in self._components(entry.get("eps")))
            mu = number(entry.get("mu", 1))
            # dE/dx = i·series·H and dH/dx = i·shunt·E, as on a transmission line.
            series, shunt = (
                (k * mu - beta2 / (k * across), k * along)
                if self.tm
                else (k * mu, k * along - beta2 / (k * mu))
            )
            gamma = lib.either_root(-series * shunt)
            cosh, sinh = lib.cosh(gamma * entry["thickness"]), lib.sinh(gamma * entry["thickness"]) / gamma
            e, h = cosh * e + 1j * series * sinh * h, cosh * h + 1j * shunt * sinh * e
        return e * h_last - h * e_last
