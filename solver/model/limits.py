"""The largest structures that the kernels have room for."""

MAX_ORDER = 20_000
MAX_LAYERS = 1_000
MAX_OSCILLATORS = 7
NEGLIGIBLE = 1e-40  # stands in for an ε or μ of 0, which gives the limit
