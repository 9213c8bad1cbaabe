"""The option `--select`."""

from collections.abc import Iterable

import click

select_option = click.option(
    "--select",
    "selections",
    multiple=True,
    metavar="NAME=VALUE|MODE",
    help="Hold a coordinate, as in order=1, or take a mode by its name, as in HE11. May be repeated.",
)


def read_selections(texts: Iterable[str]) -> dict[str, str]:
    """The value of each coordinate. A mode's name is the value of `mode`."""
    from modeatlas.pipeline.analysis.holding import is_mode_name
    from modeatlas.solver.errors import refusal

    where: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        is_bare = is_mode_name(text) and ("(" in name or not equals)  # TE(l=40,n=1) has equals signs too
        if is_bare or name == "label":
            name, value = "mode", text.strip() if is_bare else value
        if not (name and value):
            raise refusal("--select", text, "must be NAME=VALUE, or a mode's name", "--select order=1")
        if where.setdefault(name, value) != value:
            raise refusal("--select", text, f"{name} is already held at {where[name]}; give it once")
    return where
