"""Warnings that point at the user's own line, however deep inside the package or xarray they arise."""

import sys
import warnings


def warn_caller(message: str, category: type[Warning]) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("modeatlas.", "xarray.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
