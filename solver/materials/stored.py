"""Materials as JSON, whole, so that a result needs neither the user's files nor the database."""

from typing import Any

import numpy as np

from modeatlas.solver.errors import InputError
from modeatlas.solver.materials.base import Material
from modeatlas.solver.materials.function import Sampled
from modeatlas.solver.materials.measured import Curve, Formula, Measured
from modeatlas.solver.materials.models import Analytic


def stored_form(material: Material) -> dict[str, Any]:
    low, high = material.wavelength_range
    span = [low, high if np.isfinite(high) else None]
    return {"name": material.name, "source": material.source, "wavelength_range": span} | material._content()


def restore(form: dict[str, Any]) -> Material:
    name, source, (low, high) = form["name"], form["source"], form["wavelength_range"]
    match form["model"]:
        case "oscillators":
            return Analytic(name, source, complex(*form["constant"]), form["terms"], (low, high or np.inf))
        case "sampled":
            return Sampled(
                name, np.array(form["wavelength"]), np.array(form["real"]) + 1j * np.array(form["imag"])
            )
        case "measured":
            real = Formula(**form["real"]) if "formula" in form["real"] else Curve(**form["real"])
            imag = form["imag"] and Curve(**form["imag"])
            return Measured(name, source, real, imag, is_index=form["quantity"] == "n")
    raise InputError(
        f"{name} is stored as a {form['model']!r} model, which needs a later release of modeatlas."
    )
