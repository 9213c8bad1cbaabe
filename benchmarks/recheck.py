"""Check one complete point against the tests' determinant of the boundary conditions."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from balls import Balls

from modeatlas.solver.engine.solving import find_modes
from modeatlas.solver.engine.union import half_turns_of
from modeatlas.solver.model.flags import RiemannSheet, Status
from modeatlas.solver.model.problem import Leading

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from oracle_count import CORE_IN_K, wrapped
from planar_oracle import PlanarOracle
from solver_cases import ACCURACY, on_sheets, oracle_for

CORE = 1e-30  # the count passes a branch point at this distance in neff²
# With more layers than these FLINT is too slow, so the count keeps this |α·radius|² from a branch point.
WIDE_CORE, FEW_LAYERS = 1e-3, 8
MOST_IN_BALLS = 12  # of the roots that double precision cannot vouch for
CROSS_CHECKS = 2  # places in each count at which double precision is compared with FLINT


class Fault(Exception):
    """Its text starts with the column of the table that it counts in."""


def comparable(case, values):
    """β² / k², ε or k: the quantity whose relative accuracy is promised."""
    return (values / case["k"]) ** 2 if case["eigenvalue"] == "beta" else values


def limits(case, z):
    return ACCURACY * np.maximum(abs(z), case["eigenvalue"] != "k")


def recheck(case, study, point, modes, row, tally):
    """Raises a `Fault`, or an ArithmeticError if the oracle gives up. Only a check that ends is tallied."""
    count = modes.count[row]
    if "sheet" in case:
        lists = each_sheet(case, study, point, comparable(case, modes.value[row, :count]))
    else:
        lists = [SheetList(case, modes.value[row, :count], modes.alpha[row, :count], (0, 0))]
    for own in lists:
        own.check_roots()
    tally["roots checked"] += 1
    for own in lists:
        own.check_count()
    tally["recounted"] += 1


def each_sheet(case, study, point, stored):
    """All roots of each Riemann sheet. The stored list must hold just those of them that it asks for."""
    problem, windowed = study.problem, "window" in case
    outgoing = dict.fromkeys(problem.outer, RiemannSheet.OUTGOING)
    unsorted = replace(problem, section=problem.section.on_sheets(outgoing))
    number = min(len(stored), 40) + 12
    selection = study.selection if windowed else Leading(number)
    whole = {key: value for key, value in case.items() if key != "sheet"}
    whole |= {} if windowed else {"modes": number}
    lists, expected, edge = [], [], -np.inf
    for half_turns in half_turns_of(problem):
        own = find_modes(unsorted, point, selection, half_turns=half_turns)
        if own.status[0] != Status.COMPLETE:
            raise ArithmeticError("a sheet has no complete list of its own")
        values, alphas = own.value[0, : own.count[0]], own.alpha[0, : own.count[0]]
        lists.append(SheetList(whole, values, alphas, half_turns))
        expected += list(lists[-1].z[on_sheets(case, lists[-1].z, alphas, half_turns)])
        edge = edge if windowed else max(edge, own.edge[0])
    if len(stored) == case.get("modes"):
        edge = max(edge, stored[-1].real + 1e-9 * max(abs(stored[-1]), 1))
    found, wanted = ((np.real(z) > edge).sum() for z in (stored, expected))
    if found != wanted:
        raise Fault(f"wrong list: the sheets hold {wanted} such roots, and the list {found}")
    return lists


class SheetList:
    """The roots that the solver gives for one Riemann sheet, beside that sheet's oracle."""

    def __init__(self, case, values, alphas, half_turns):
        self.case, self.half_turns, self.z = case, half_turns, comparable(case, values)
        # The plain slab's matrix of cosh and sinh needs high precision wherever a layer is thick.
        self.oracle = (PlanarOracle if case["geometry"] == "slab" else oracle_for)(case, Balls, half_turns)
        places = [self.oracle.place_of(value, alpha) for value, alpha in zip(values, alphas, strict=True)]
        self.anchors, self.offsets = np.array(places, complex).reshape(-1, 2).T
        many = len(self.oracle.sizes) > FEW_LAYERS and case["eigenvalue"] == "beta"
        self.core = WIDE_CORE / (case["k"] * sum(self.oracle.sizes)) ** 2 if many else CORE
        self.visible = (self.anchors == 0) | (abs(self.offsets.real) + abs(self.offsets.imag) >= self.core)
        if case["eigenvalue"] == "k":  # HE1n can lie nearer to the light line than a double k can show
            gaps = abs(self.z[:, None] - np.array(self.oracle.branch_points(), complex))
            self.visible &= (gaps > 1e-15 * abs(self.z[:, None])).all(1)
        # Half a turn back, only the part right of the cut has -π < arg x.
        self.left = self.oracle.branch_points()[0].real if -1 in half_turns else -np.inf
        self.visible &= self.offsets.real > self.left - self.anchors.real

    def check_roots(self):
        """Every root in double precision. FLINT takes those that this leaves in doubt, and always one."""
        allowed, doubtful = limits(self.case, self.z), self.visible.copy()
        for anchor in set(self.anchors[self.visible]):
            own = self.visible & (self.anchors == anchor)
            offsets = self.offsets[own]
            beside = offsets + 1j * np.minimum(allowed[own], 1e-3 * abs(offsets))
            logs = self.oracle.quick_logs(complex(anchor), np.concatenate([offsets, beside] * 2))
            at, near, at_again, near_again = logs.reshape(4, -1)
            with np.errstate(invalid="ignore"):
                dips = np.maximum(at.real, at_again.real) < near.real - np.log(8)
                doubtful[own] = ~(dips & (abs(wrapped(near - near_again)) < 0.1))
        chosen = np.flatnonzero(doubtful)
        for i in {*chosen[:: 1 + len(chosen) // MOST_IN_BALLS], *np.flatnonzero(self.visible)[-1:]}:
            distance = self.oracle.distance_to_root(complex(self.anchors[i]), complex(self.offsets[i]))
            if not distance <= allowed[i]:
                raise Fault(f"inaccurate: {self.z[i]} is {distance:.1e} from a root{self._where}")

    def check_count(self):
        oracle = self.oracle
        low, high, inside = self._window() if "window" in self.case else self._half_plane()
        low = complex(max(low.real, self.left), low.imag)
        counted = oracle.count(low, complex(max(high.real, low.real), high.imag), self.core)
        for anchor, offset in oracle.sound_places[:: 1 + len(oracle.sound_places) // CROSS_CHECKS]:
            gap = wrapped(oracle.quick_logs(anchor, np.array([offset]))[0] - oracle.log(anchor, offset))
            if not abs(gap) < 1e-2:
                raise Fault(f"oracle: its two precisions differ by {gap:.1e} at {anchor} + {offset}")
        if counted != (stored := (inside & self.visible).sum()):
            raise Fault(f"wrong list: {counted} roots counted, {stored} stored{self._where}")

    @property
    def _where(self):
        return f", with half turns {self.half_turns}" * any(self.half_turns)

    def _window(self):
        """A rectangle in which the stored modes must be all there are, and which of them lie in it."""
        z, (left, right), (bottom, top) = self.z, self.case["window"]["re"], self.case["window"]["im"]
        if self.case["eigenvalue"] == "k":
            clear = abs(z[:, None] - self.oracle.branch_points()) > CORE_IN_K * abs(z[:, None])
            return complex(left, bottom), complex(right, top), clear.all(1)
        # A rectangle of neff² about the real axis that is plainly inside the window of neff.
        left = max(left, right / 2)
        margin, height = 1e-4 * (right**2 - left**2), min(top, (right**2 - left**2) ** 0.5 / 2)
        low = complex(left**2 + margin, 2 * left * max(bottom, -height) + 1e-9)
        high = complex(right**2 - height**2, 2 * left * height)
        return (
            low,
            high,
            (z.real > low.real) & (z.real < high.real) & (z.imag > low.imag) & (z.imag < high.imag),
        )

    def _half_plane(self):
        """The same for `modes`. It is sized by the media and the modes, and not by the solver's bounds."""
        case, oracle, z = self.case, self.oracle, self.z
        size = case["k"] * sum(oracle.sizes) or 1.0
        middle = oracle.branch_points()[0].real if case["eigenvalue"] == "beta" and oracle.outer else 0
        media = [abs(eps * mu - middle) for eps, mu in oracle.inner + oracle.outer if eps is not None]
        far = 4 * max(*media, *abs(z - middle), ((20 + abs(oracle.order)) / size) ** 2)
        far += 4 * (oracle.beta / case["k"]) ** 2
        beyond_last = 1e-6 * max(abs(z[-1]), 1) if len(z) else 0
        if case["eigenvalue"] == "eps":  # ranked by Re εμ, so a lossy μ would turn the half plane
            mu = complex(case.get("mu_core", case.get("mu_film", 1)))
            edge = (z[-1] * mu).real / abs(mu) - (far * abs(mu.imag / mu) or beyond_last)
            return complex(-far, -far), complex(max(edge, -0.99 * far), far), z.real < edge
        if case["modes"] == "guided":
            edge = max([1e-9, *(branch.real for branch in oracle.branch_points())])
        else:  # a short list says that there are no more
            edge = -far if len(z) < case["modes"] else z[-1].real + beyond_last
        inside = (self.anchors.real - edge) + self.offsets.real >= 0  # z may round to behind its light line
        return complex(edge, -far), complex(max(middle, edge) + far, far), inside
