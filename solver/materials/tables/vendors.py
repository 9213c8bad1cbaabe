"""Formats of instruments and programs that have no row of titles. Each becomes a table with one."""

import re

import numpy as np

from modeatlas.solver.errors import InputError, shown
from modeatlas.solver.materials.tables.rows import cell_number
from modeatlas.solver.materials.tables.units import AXIS_UNITS, read_unit

_WOOLLAM_QUANTITIES = {"nk": "n, k", "e1e2": "eps1, eps2"}
_WOOLLAM_MODELS = r"cauchy|genosc|gen-osc|sellmeier|lorentz|ema|uniaxial|biaxial|b-?spline|psemi|start_\w.*"
_SOPRA_UNITS = {"1": "eV", "2": "um", "3": "1/cm", "4": "nm"}


def as_plain_table(text: str, suffix: str) -> str:
    """The text with a header, if it is in one of these formats; otherwise as it is."""
    if re.match(r"\s*VERSION\*", text):
        return _from_starred(text)
    lines = text.split("\n")
    return _from_woollam(lines, suffix) or (suffix == ".nk" and _from_sopra_nk(lines)) or text


def _from_woollam(lines: list[str], suffix: str) -> str | None:
    """WVASE and CompleteEASE: a line of comment, the unit, NK or E1E2, and the rows."""
    head = [line.strip(' \t,;"') for line in lines[:12]]
    for position, line in enumerate(head[1:], 1):
        quantities = _WOOLLAM_QUANTITIES.get(re.sub(r"[\s,]", "", line.lower()))
        unit = read_unit(head[position - 1])
        if quantities and unit in AXIS_UNITS:
            if not any(re.fullmatch(r"[-+.,\deE\s]+", row) for row in head[1 : position - 1]):
                return "\n" * position + "\n".join([f"{unit}, {quantities}", *lines[position + 1 :]])
        elif quantities and position == 2 and line.isalnum():
            raise InputError(
                f"line 2 gives the unit {shown(head[1])}, which is none of {', '.join(AXIS_UNITS)}."
            )
    if suffix == ".mat" and (
        model := next((s for s in head[1:3] if re.fullmatch(_WOOLLAM_MODELS, s.lower())), "")
    ):
        raise InputError(
            f"the material is a Woollam model ({shown(model)}), not a table. "
            "Save its optical constants as a tabulated file."
        )
    return None


def _from_starred(text: str) -> str:
    """The SOPRA database and TFCalc: records such as DATA1*index*nm*n*k*, which may share a line."""
    if not re.search(r"FORMAT\*1\*", text):
        raise InputError("the material is a formula, not FORMAT*1*. Export it as a table.")
    rows = [record.split("*") for record in re.findall(r"DATA1\*((?:[^*\n]*\*){3}[^*\n]*)", text)]
    count = re.search(r"POINTS\*(\d{1,9})\*", text)
    if len(rows) != text.count("DATA1*") or (count and int(count[1]) != len(rows)):
        promised = count[1] if count else text.count("DATA1*")
        raise InputError(
            f"there are {len(rows)} whole records DATA1*index*nm*n*k*, and should be {promised}."
        )
    # Blank lines in place of the other records keep the line numbers, where each record has its own.
    above = "\n" * max(text.partition("DATA1*")[0].count("\n") - 1, 0)
    return above + "\n".join(["nm;n;k", *(";".join(row[1:]) for row in rows)])


def _from_sopra_nk(lines: list[str]) -> str | None:
    """SOPRA's own files: "unit first last steps", then n and k at evenly spaced values of that unit."""
    head, *rows = (
        re.split(r"[\s,;]+", line.strip(" \t,;")) for line in "\n".join(lines).rstrip().split("\n")
    )
    if len(head) != 4 or head[0] not in _SOPRA_UNITS or not head[3].isdecimal():
        return None
    rows = [row for row in rows if cell_number(row[0]) is not None or len(row) == 2]
    first, last = cell_number(head[1]), cell_number(head[2])
    if first is None or last is None or any(len(row) != 2 for row in rows):
        return None
    if head[3] != str(len(rows) - 1):
        raise InputError(f"line 1 promises {head[3]} steps, so one row more, but there are {len(rows)} rows.")
    axis = np.linspace(first.real, last.real, len(rows))
    table = (f"{value:.15g};{n};{k}" for value, (n, k) in zip(axis, rows, strict=True))
    return "\n".join([f"{_SOPRA_UNITS[head[0]]};n;k", *table])
