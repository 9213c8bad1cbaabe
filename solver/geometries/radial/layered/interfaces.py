"""The most that one interface or wall of a fiber reflects, where β² is far from every light line.

Admittances are in units of k·r/|γ|, so that a medium's are about ε for E_z and μ for H_z.
"""

import math
from typing import NamedTuple

from modeatlas.solver.engine.point import INNER, Point
from modeatlas.solver.geometries.radial.layered.echoes import (
    MOST_SLACK,
    Limits,
    curvature_slack,
    fading,
    inverse_limits,
    product,
)
from modeatlas.solver.geometries.radial.layered.layers import has_sheet, is_vector
from modeatlas.solver.numerics.arithmetic import modulus
from modeatlas.solver.numerics.jit import kernel

_COUPLING_MARGIN = 0.3  # by which the polarizations' own terms must outweigh their coupling


class Reflection(NamedTuple):
    limits: Limits  # from either side; NaN where there are none
    rises: bool  # they rise with |γ|, as a power
    loading: float  # the most by which a sheet changes H_z, relatively ...
    mixing: float  # ... and turns E_z into H_z


class Range(NamedTuple):
    least: float
    most: float
    falls: bool  # with rising |γ|


@kernel
def interface_reflection(
    point: Point, index: int, following: int, gamma: float, inverted: bool
) -> Reflection:
    """At the outside of a layer. It is `inverted` if the field of the open medium beyond grows outward."""
    radius, k, vector = point.radii[index], point.k, is_vector(point)
    inner, outer = point.eps[index] * point.mu[index], point.eps[following] * point.mu[following]
    skew = k * k * modulus(inner - outer) / (gamma * gamma)
    # m·β/(γ·r), the angle by which a wave runs round the axis.
    pitch = point.order * math.sqrt(1 + skew + modulus(inner) * (k / gamma) ** 2) / radius if vector else 0.0
    s = _sheet(point, index)
    loading, mixing = 2 * k * s * modulus(point.mu[index]) / gamma, s * pitch / gamma
    slack = curvature_slack(point, gamma, radius) + 1.5 * skew
    slack = 2.5 * slack + 2 * loading + 2 * (pitch / gamma) ** 2 if s > 0 else slack
    slack = slack if slack < MOST_SLACK else math.nan
    stray = 8 * fading(point, gamma, radius) if inverted else 0.0
    eps, eps_beyond = (point.eps[index], point.eps[following]) if vector else (1 + 0j, 1 + 0j)
    mu, mu_beyond = (point.mu[index], point.mu[following]) if vector else (1 + 0j, 1 + 0j)
    sheet_e, sheet_h, bend = s * gamma / k, 0.5 * loading * modulus(mu), 1 / (gamma * radius)
    sum_e = _admittance(eps, eps_beyond, sheet_e, 0.0, bend, skew, slack, stray)
    sum_h = _admittance(mu, mu_beyond, 0.0, sheet_h, bend, skew, slack, stray)
    gap_e = _admittance(eps, -eps_beyond, sheet_e, 0.0, 0.0, skew, slack, stray)
    gap_h = _admittance(mu, -mu_beyond, 0.0, sheet_h, 0.0, skew, slack, stray)
    if inverted:
        sum_e, sum_h, gap_e, gap_h = gap_e, gap_h, sum_e, sum_h
    coupling = (1 + slack) * pitch * (skew + 0.5 * loading) / k
    below = inverse_limits(sum_e.least, coupling, coupling, sum_h.least, _COUPLING_MARGIN)
    limits = product(below, Limits(gap_e.most, coupling, coupling, gap_h.most))
    return Reflection(limits, sum_e.falls or sum_h.falls, loading, mixing)


@kernel
def wall_reflection(point: Point, index: int, beside: int, gamma: float) -> Limits:
    """At the wall on the outside of layer `index`, seen from the medium `beside` it."""
    radius, k, s = point.radii[index], point.k, _sheet(point, index)
    slack = curvature_slack(point, gamma, radius)
    slack = slack if slack < MOST_SLACK else math.nan
    if s == 0:
        return Limits((1 + slack) / (1 - slack), 0.0, 0.0, (1 + slack) / (1 - slack))
    # A sheet on a magnetic wall: far out it is a conductor to E_z, and nothing to H_z.
    eps, mu = modulus(point.eps[beside]), modulus(point.mu[beside])
    pitch = point.order * math.sqrt(1 + eps * mu * (k / gamma) ** 2) / radius
    sheet, own, loading = s * gamma / k, (1 + slack) * eps, (1 + slack) * k * s * mu / gamma
    eh, he = pitch / k, s * pitch / gamma
    below = inverse_limits(sheet - own, eh, he, 1 - loading, _COUPLING_MARGIN)
    return product(below, Limits(sheet + own, eh, he, 1 + loading))


@kernel
def _sheet(point: Point, index: int) -> float:
    return modulus(point.conductivity[index - INNER + 1]) if has_sheet(point, index) else 0.0


@kernel
def _admittance(
    p: complex,
    other: complex,
    rising: float,
    falling: float,
    bend: float,
    skew: float,
    slack: float,
    stray: float,
) -> Range:
    """The range of a sum of two admittances, whose least is that of the term which leads far out.

    By falling power of |γ| the terms are: a sheet's for E_z; p + `other`; a sheet's for H_z, and the
    curvature's; that of the media's different γ; and the `stray` wave that an exponential leaves.
    """
    lighter, level = min(modulus(p), modulus(other)), modulus(p + other)
    curved, skewed = lighter * bend, 0.5 * lighter * skew
    total = rising + level + falling + curved + skewed
    lead = rising if rising > 0 else level if level > 0 else max(falling, curved)
    lead = lead if lead > 0 else skewed
    least = (1 - slack) * lead - (1 + slack) * (total - lead) - stray * modulus(other)
    return Range(least, (1 + slack) * total + stray * modulus(other), rising == 0 and level == 0)
