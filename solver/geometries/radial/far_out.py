"""From where on a core's Bessel function is one plain wave (docs/derivations/bounds.md)."""

from modeatlas.solver.numerics.jit import kernel

ONE_WAVE = 2.5  # from this Re γ on, the wave that returns from the centre changes I′/I by under 3%


@kernel
def past_turning_point(order: int) -> float:
    """From this |γ| on, |order²/γ²| < 1/4 and |1/2γ| ≤ 1/8, so that I′/I is close to 1."""
    return 2.0 * order + 4
