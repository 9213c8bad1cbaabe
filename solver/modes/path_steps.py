"""One step of continuation: where a root is expected, and whether what was found there is that root."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modeatlas.solver.modes.roots import Complex, Mask, Real

Motions = NDArray[np.void]  # records of `engine.motion.Motion`

# A step this short need pass no test. So roots that come nearer than they move in it are taken to meet.
SHORTEST = 1e-6
HOPELESS = 1e-10  # a root that cannot take a step this short is given up
_NOISE = 1e-9  # of a root's offset
_SINKING = 1e-22  # from this offset, the next step towards a logarithmic branch point is too deep for Newton


class PathStep(NamedTuple):
    length: Real  # in t
    guess: Complex  # of the offset
    rotation: Real  # of x = -iα, for a root that goes through a light line; otherwise 0
    leaps: Mask  # it steps over a light line, where tangents say nothing
    forced: Mask  # it is so short that it need only stay near
    to_light_line: Real  # the t in which the tangent gets to α = 0; infinite if it does not
    sinking_time: Real  # that in which a root already close to a logarithmic branch point is lost in it


def plan(here: Motions, bend: Complex, longest: Real, through_light_lines: bool) -> PathStep:
    """The next step of each root. Near a branch point it is straight in offset**power, not in the offset."""
    offset, power = here["offset"], here["power"]
    rate = np.where(np.isfinite(here["rate"]), here["rate"], 0)
    pull = np.where(here["anchor"] >= 0, rate / offset, 0)
    time = np.where(pull.real < 0, 1 / np.abs(pull), np.inf)
    to_light_line, sinking_time = time / power, np.full(len(here), np.inf)
    length = np.minimum(longest, 0.95 * to_light_line)
    if (some := np.flatnonzero(power == 0)).size:
        # Here log(offset) falls as 1/(t - t₀), so the tangent doubles it just at the cutoff.
        size = np.abs(offset[some])
        fall = np.maximum(-np.log(size), 3) * time[some]
        length[some] = np.minimum(length[some], 0.6 * fall)
        sinking_time[some] = np.where(size < _SINKING, fall, np.inf)

    # An ε mode is singular where the path itself crosses a light line, so that is approached and left slowly.
    ahead, behind = here["to_given_light_line"], here["from_given_light_line"]
    leap, given_light_line = np.maximum(HOPELESS, 3 * here["nudge"]), np.minimum(ahead, behind)
    leaps = given_light_line < leap
    length = np.minimum(length, np.minimum(0.55 * ahead, 1.5 * behind))
    length[leaps], rate[leaps] = np.minimum(longest, 2.5 * leap)[leaps], 0

    rotation = np.zeros(len(here))
    if through_light_lines and (some := np.flatnonzero(to_light_line < np.minimum(SHORTEST, longest))).size:
        # It passes below the branch point, which joins a fiber's bound mode to the outgoing leaky one.
        length[some] = np.minimum(longest[some], SHORTEST + to_light_line[some])
        rotation[some] = np.where(offset[some].real > 0, -np.pi, np.pi) / (2 * power[some])

    # The last step's bend helps only while it is slight: beside a meeting it would lead to the other root.
    move, curve = rate * length, 0.5 * bend * length**2
    guess = (
        offset
        + move
        + np.where(np.abs(curve) < np.minimum(0.2 * np.abs(move), 1e-2 * extent(here)), curve, 0)
    )
    if (some := np.flatnonzero(power != 1)).size:
        share = pull[some] * length[some]
        guess[some] = offset[some] * np.where(power[some] == 0, np.exp(share), (1 + share / 2) ** 2)
    leaps |= rotation != 0
    forced = leaps | (length <= np.minimum(SHORTEST, 0.05 * np.minimum(to_light_line, given_light_line)))
    return PathStep(length, guess, rotation, leaps, forced, to_light_line, sinking_time)


def confirms(here: Motions, there: Motions, step: PathStep, noise: Real, twin_gap: Real) -> Mask:
    """Whether the trapezoid rule gives the move, and the turn of ∂F/∂z. Twins may have changed places.

    `noise` is the error that rounding gives the root, and `twin_gap` is 0 for a root that has no twin.
    """
    length, start, end = step.length, here["offset"], there["old_offset"]
    # The move and the tangents in the variable of `plan`, which is scaled to have the offset's unit.
    move, first, last = end - start, length * here["rate"], length * there["old_rate"]
    stretch = np.ones(len(here))
    if (some := np.flatnonzero(here["power"] != 1)).size:
        ratio, is_log = end[some] / start[some], here["power"][some] == 0
        move[some] = start[some] * np.where(is_log, np.log(ratio), 2 * (np.sqrt(ratio) - 1))
        slope = np.where(is_log, 1 / ratio, 1 / np.sqrt(ratio))
        last[some] *= slope
        stretch[some] = np.abs(slope)
    allowed = 0.3 * np.abs(move - first) + 1e-3 * np.abs(first)
    allowed += np.abs(last - first) * there["nudge"] / length  # the tangents are forward differences
    allowed += 10 * noise * length / np.minimum(here["nudge"], there["nudge"])
    # Standing waves crowd a layer's light line, and may all move by many times their spacing.
    spacing = stretch * np.minimum(here["spacing"], there["spacing"])
    allowed = np.minimum(allowed, spacing) + _NOISE * extent(here) + 10 * noise + 2 * twin_gap
    on_course = np.abs(move - (first + last) / 2) <= allowed
    # Past a zero or pole of a reflection they move by one rung, and only the tangents' reversal shows it.
    on_course &= np.abs(last - first) <= np.maximum(
        3 * spacing, 0.4 * np.maximum(np.abs(first), np.abs(last))
    )

    turn, first, last = there["phase"] - here["phase"], here["phase_rate"].copy(), there["phase_rate"].copy()
    if (some := np.flatnonzero(here["asymptote_kind"] != there["asymptote_kind"])).size:
        turn[some] += there["asymptote_phase"][some] - here["asymptote_phase"][some]
        first[some] += here["asymptote_phase_rate"][some]
        last[some] += there["asymptote_phase_rate"][some]
    steady = (np.cos(turn - length * (first + last) / 2) > 0.5) & (length * np.abs(last - first) < 3)
    return on_course & (steady | (twin_gap > 0))


def stays_near(here: Motions, there: Motions, step: PathStep) -> Mask:
    """Whether a forced step has not jumped to another root, as far as can be told."""
    if not step.forced.any():
        return step.forced
    distance = np.abs(there["old_offset"] - here["offset"]) / np.maximum(extent(here), 1)
    on_its_rung = np.abs(there["old_offset"] - step.guess) < 1.5 * here["spacing"]
    return step.forced & np.where(step.leaps, distance < 0.9, (distance < 0.05) & on_its_rung)


def twin_gap(motion: Motions, share: float) -> Real:
    """The distance to a twin that is nearer than rounding, or than this share of their move; or infinite."""
    gap = np.full(len(motion), np.inf)
    if (some := np.flatnonzero(motion["curvature_wanted"])).size:
        near = motion[some]
        found, least = 2 * np.abs(near["half_gap"]), _NOISE * extent(near)
        travelling = np.minimum(share * np.abs(near["rate"]), 0.1 * near["spacing"])
        limit = np.maximum(least, travelling * near["has_escort"])
        gap[some] = np.where(found < limit, np.maximum(found, 1e-3 * least), np.inf)
    return gap


def past_meeting(here: Motions, ahead: Motions, guess: Complex) -> Complex:
    """A better guess for roots that meet another head-on within the step, and leave at right angles.

    `ahead` is the relation at the old place and the new t. Of two real roots that become a complex pair,
    the lower in z goes on with Im z > 0, and so it is backwards too. Of growing β modes that is the one
    nearer the light line, and the one that radiates outward.
    """
    before, half_gap = here["half_gap"], ahead["half_gap"]
    middle, after = here["offset"] - half_gap, np.sqrt(half_gap * (half_gap - 2 * ahead["newton_step"]))
    heading = np.where(np.abs(before.real) > np.abs(before.imag), -1j, 1j) * before
    alignment = (after / heading).real / np.abs(after / heading)
    missed = np.minimum(np.abs(guess - middle - after), np.abs(guess - middle + after)) > 0.3 * np.abs(after)
    return np.where(missed & (np.abs(alignment) > 0.85), middle + np.sign(alignment) * after, guess)


def extent(motion: Motions) -> Real:
    """What the precision of a place is relative to."""
    return np.maximum(np.abs(motion["offset"]), motion["anchor"] < 0)
