"""Permittivity as a function of wavelength."""
