"""A point as the kernels see it, and the compiled loop that solves many."""
