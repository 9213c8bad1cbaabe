"""Compilation, complex and dual arithmetic, and Bessel functions. Nothing here knows optics."""
