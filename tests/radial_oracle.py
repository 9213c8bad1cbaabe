"""The oracle for fibers and spheres with shells, walls and sheets: one row for each boundary condition.

Each shell has an I and a K wave of each polarization, and nothing is carried from layer to layer.
"""

import math
from functools import cached_property

from oracle import MEDIA, Arithmetic, Oracle

IMPEDANCE = 376.730313412
WALLS = ("pec", "pmc")


class RadialOracle(Oracle):
    """`half_turns` moves the open medium's x = -iα off the outgoing sheet, by that many times π."""

    def __init__(self, case, arithmetic=Arithmetic, half_turns=0):
        core, around = MEDIA[case["geometry"]]
        only = {"radius": case.get("radius"), "eps": case.get(f"eps_{core}"), "mu": case.get(f"mu_{core}", 1)}
        layers, self.radii, self.sheets = [], [], []
        for entry in case.get("layers") or [only]:
            if "conductivity" in entry:
                self.sheets[-1] += IMPEDANCE * complex(entry["conductivity"])
                continue
            below = self.radii[-1] if self.radii else 0
            self.radii.append(entry.get("radius") or below + entry["thickness"])
            layers.append(entry | {"thickness": entry.get("thickness") or self.radii[-1] - below})
            self.sheets.append(0)
        ends = layers[0].get("eps"), case.get(f"eps_{around}", 1)
        self.ends = [end if end in WALLS else None for end in ends]
        layers[0] = layers[0] | ({"eps": 1} if self.ends[0] else {})
        plain = {key: value for key, value in case.items() if key != "sheet"}
        super().__init__(
            plain | {"layers": layers, f"eps_{around}": 1 if self.ends[1] else ends[1]}, arithmetic
        )
        self.outer = [] if self.ends[1] else self.outer
        self.turns, self.scalar = half_turns, case.get("polarization") == "LP"

    def place_of(self, value, alpha=None):
        if self.outer or self.eigenvalue != "beta":
            return super().place_of(value, alpha)
        return 0j, (value / self.k) ** 2

    def determinant(self, anchor, offset):
        value = super().determinant(anchor, offset)
        return value / (self.lib.number(anchor) + offset) ** self._order_at_zero

    @cached_property
    def _order_at_zero(self):
        """ε = 0 is no mode and no pole, so whatever power of ε the determinant has there is measured."""
        if self.eigenvalue != "eps":
            return 0
        raw = super().determinant
        ratio = self.lib.precisely(
            lambda: raw(0j, self.lib.number(2e-20)) / raw(0j, self.lib.number(1e-20)), 90
        )
        return round(math.log2(abs(complex(ratio))))

    def _fiber(self, k, beta2, inner, outer):
        lib, rows, last = self.lib, [], len(inner) - 1
        media, waves = [*inner, *outer], []
        for index in range(bool(self.ends[0]), len(media)):
            kinds = ["I"] if index == 0 else ["outgoing"] if index > last else ["I", "K"]
            waves += [(index, kind) for kind in kinds]
        radius = lib.number(0)
        for index, (size, sheet) in enumerate(zip(self.sizes, self.sheets, strict=True)):
            radius, columns = radius + size, []
            for at, kind in waves:
                near = at in (index, index + 1)
                for e_z, e_phi, h_z, h_phi in self._fields(k, beta2, media[at], kind, radius, near):
                    # Each side's share of the jumps outward; half of the sheet's current goes to each.
                    sign = 1 if at > index else -1
                    share = sheet / 2 if len({a for a, _ in waves} & {index, index + 1}) == 2 else sheet
                    columns.append(
                        (sign * e_z, sign * e_phi, sign * h_z + share * e_phi, sign * h_phi - share * e_z)
                    )
            wall = self.ends[0] if index == 0 and self.ends[0] else self.ends[1] if index == last else None
            used = (0, 1, 2, 3) if self._is_vector else (1, 2) if self.tm else (0, 3)
            used = [part for part in used if wall is None or (part < 2) == (wall == "pec")]
            rows += [[column[part] for column in columns] for part in used]
        return lib.det(rows) * self._normalisation(inner, outer)

    _sphere = _fiber

    @property
    def _is_vector(self):
        return self.case["geometry"] == "fiber" and not self.scalar

    def _normalisation(self, inner, outer):
        """Takes out the powers of each γ that the waves bring."""
        m, total = abs(self.order), 1
        twice = 2 * m + (self.case["geometry"] == "sphere")
        if not self.ends[0]:
            gamma = inner[0][2]
            total /= gamma ** (twice - 2 * (m > 0)) if self._is_vector else self.lib.sqrt(gamma) ** twice
        for _, _, x in outer:
            total *= x ** (twice + (2 if m else 4)) if self._is_vector else self.lib.sqrt(x) ** twice
        return total * math.prod(gamma**4 for _, _, gamma in inner[1:] if self._is_vector)

    def _fields(self, k, beta2, medium, kind, r, present):
        """(E_z, E_φ, H_z, H_φ) of each polarization of a wave; for a sphere, the like tangential fields."""
        if not present:
            return [(0, 0, 0, 0)] * (2 if self._is_vector else 1)
        eps, mu, gamma = medium
        nu = abs(self.order) + 0.5 * (self.case["geometry"] == "sphere")
        z, above = (self._bessel(kind, order, gamma * r) for order in (nu, nu + 1))
        slope = nu * z / r + (gamma if kind == "I" else -gamma) * (
            -above if kind == "outgoing" and self.turns else above
        )
        if self._is_vector:
            turn, weight = 1j * nu * self.lib.sqrt(beta2) * z / r, -1j / (gamma * gamma)
            return [
                (z, weight * turn, 0, weight * k * eps * slope),
                (0, -weight * k * mu * slope, z, weight * turn),
            ]
        slope += 0 if self.scalar else z / (2 * r)
        if self.tm:
            return [(0, -1j * slope / (k * eps), z, 0)]
        return [(z, 0, 0, 1j * slope / (k * (1 if self.scalar else mu)))]

    def _bessel(self, kind, order, argument):
        if kind == "I":
            return self.lib.besseli(order, argument)
        principal = self.lib.besselk(order, argument)
        if kind == "K" or not self.turns:
            return principal
        pi = self.lib.log(self.lib.number(-1)) * self.turns  # DLMF 10.34.2
        return (-1) ** int(order) * principal - pi * self.lib.besseli(order, argument)
