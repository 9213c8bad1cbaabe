"""The records through which the search and a function speak, and the search's working memory.

The function F(z) is analytic except on cuts that run straight up from its branch points. A place in
the plane is anchor + offset, where the anchor is 0 or a branch point: roots crowd branch points more
closely than z itself could show. A sheet says which of the function's factors is meant (bit 0) and,
for each branch point j, whether F is continued from the right of its cut (bit j + 1).
"""

import mmap
from typing import Any, TypeAlias

import numpy as np

from modeatlas.solver.problem import MAX_MODES

MAX_BRANCH_POINTS = 60
MAX_ROOTS = 2 * MAX_MODES + 64
MAX_BOXES = 1024
MAX_TRAIL = 4096
HISTORY = 5

# numba's records are opaque to type checkers; these names say which dtype below is meant.
Plane: TypeAlias = Any
Root: TypeAlias = Any
Box: TypeAlias = Any
Search: TypeAlias = Any


def record(*fields: Any) -> np.dtype:
    return np.dtype(list(fields), align=True)


def new(dtype: np.dtype) -> Any:
    """A zeroed record. Pages of its tables that are never touched cost nothing."""
    return np.frombuffer(mmap.mmap(-1, dtype.itemsize, access=mmap.ACCESS_COPY), dtype)[0]


PLANE = record(
    # Addresses of three C functions of this record.
    ("evaluate", np.intp),
    ("bound", np.intp),
    ("find_pole", np.intp),
    # `evaluate` reads ...
    ("anchor", complex),
    ("offset", complex),
    ("sheet", int),
    ("stride", float),  # the length on which the search is working, for finite differences
    ("refining", bool),  # a tiny imaginary part is wanted; any function with the same root will do
    # ... and writes F = value·factor·exp(log_scale + carrier). The carrier is a known analytic growth,
    # or 0; `slope` is to the derivative of F·exp(-carrier) what `value` is to that function.
    ("value", complex),
    ("slope", complex),
    ("factor", complex),
    ("log_scale", complex),
    ("carrier", complex),
    ("carrier_slope", complex),
    ("carrier_kind", int),  # 0 for none; equal at two places only if the carrier has the same terms there
    ("label", int),  # kept with a root, for the function's owner
    # `bound` reads `left`, and writes limits beyond which no root lies right of it; NaN if it has none.
    ("left", float),
    ("right", float),
    ("bottom", float),
    ("top", float),
    ("top_behind_cut", float),
    # `find_pole` reads which pole is wanted, and writes its place and how many roots to expect near it.
    # The main chain runs to the left without end; the outer chain ends with a weight of 0.
    ("outer_chain", bool),
    ("pole_index", int),
    ("pole", complex),
    ("pole_weight", int),
    # Facts about the function.
    ("factors", int),  # 1, or 2 that are solved apart
    ("unit", float),  # the length on which it changes
    ("scale", float),  # errors are relative to |z|, or to this where |z| is smaller
    ("floor", float),  # no root lies left of this
    ("branch_power", float),  # near a branch point it is linear in offset**power; 0 for log(offset)
    ("band_low", complex),  # the carrier is analytic outside the half strip left of these two corners
    ("band_high", complex),
    ("branch_count", int),
    ("branch_points", complex, MAX_BRANCH_POINTS),
)

ROOT = record(
    ("anchor", complex),
    ("offset", complex),
    ("branch", int),  # the anchor's index among the branch points, or -1
    ("sheet", int),
    ("error", float),
    ("multiplicity", int),
    ("stage", int),
    ("label", int),
    ("real", bool),  # the function was exactly real at the last step
    ("doubtful", bool),  # Newton's steps stayed small, but did not converge
    ("deep", bool),  # so near its branch point that only `log_offset` can tell
    ("log_offset", complex),
    ("age", int),
    ("differences", complex, HISTORY),  # divided differences of the offset along the sweep
)

BOX = record(
    ("anchor", complex),
    ("low", complex),
    ("high", complex),
    ("sheet", int),
    ("count", int),
    ("moment", complex),  # roughly the sum of its roots' offsets
    ("owed_at_zoom", int),
)

SAMPLE = record(
    ("anchor", complex),
    ("offset", complex),
    ("sheet", int),
    ("log", complex),
    ("rate", complex),
    ("carrier", complex),
    ("carrier_rate", complex),
    ("carrier_kind", int),
)

MARK = record(("centre", complex), ("radii", complex), ("stage", int))

SEARCH = record(
    ("run", np.intp),  # the address of `strategy.run_search`, which reads ...
    ("low", complex),
    ("high", complex),
    ("number", int),
    ("coordinate", float),  # along the sweep
    ("reason", int),  # ... and writes this
    ("evaluations", int),
    ("budget", int),  # of evaluations
    ("stopped", bool),  # set by the function, to end the search at once
    ("widening", float),  # multiplies the function's own bounds on its roots, to put them to the test
    ("contours_only", bool),
    ("wary", bool),  # the function may be noisy or not analytic: trust no root without its own count
    ("caution", float),  # divides the count's tolerances
    ("longest_step", float),
    ("centre", complex),  # with radii ≠ 0, boxes lie in [-1, 1]², which is mapped onto this ellipse
    ("radii", complex),
    ("not_finite", bool),
    # The count under way.
    ("sample", SAMPLE),
    ("step", float),
    ("angle", float),
    ("moment", complex),
    ("carrier_moment", complex),
    ("carrier_analytic", bool),
    # Newton's last word: a root, or its best try.
    ("candidate", ROOT),
    ("spare", ROOT),
    ("probe", BOX),
    ("current", BOX),
    ("sums", complex, 6),
    ("coefficients", complex, 6),
    ("guesses", complex, 5),
    ("coordinates", float, HISTORY),
    ("region_count", int),
    ("region", BOX, 2 * (MAX_BRANCH_POINTS + 1)),
    ("stack", BOX, MAX_BOXES),
    ("trail_count", int),
    ("trail", MARK, MAX_TRAIL),
    ("root_count", int),
    ("roots", ROOT, MAX_ROOTS),
    ("ranking", np.int32, MAX_ROOTS),
    ("nearby", complex, MAX_ROOTS),
    ("outer_poles", complex, MAX_MODES),
)
