"""Worked studies. Each is a study file and a module of the same name, with `figures` and `headlines`."""

WORKFLOWS = (
    "paper",
    "zero-dispersion",
    "gold-film",
    "whispering-gallery",
    "oxide-leakage",
    "antiresonant-tube",
    "nanoshell",
    "graphene-plasmon",
    "lithium-niobate",
)
