import os
import sys

import pytest

os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(autouse=True)
def rendered():
    """Bad TeX and impossible scales show only when a figure is drawn."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        try:
            for number in pyplot.get_fignums():
                pyplot.figure(number).draw_without_rendering()
        finally:
            pyplot.close("all")
