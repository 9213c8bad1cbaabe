"""The `layers` keyword of a slab."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.values import read_table
from modeatlas.solver.model.limits import MAX_LAYERS
from modeatlas.solver.model.media import read_medium
from modeatlas.solver.model.parameters import Parameter, positive_values, read_parameter

_EXAMPLE = '{ thickness = 0.2, n = 2.0, name = "guide" }'


def read_layers(layers: Any, taken: tuple[str, ...]) -> tuple[tuple[str, ...], list[Parameter]]:
    """The name of each layer, and the parameters of each distinct name."""
    if not isinstance(layers, Sequence) or isinstance(layers, str) or not layers:
        raise refusal("layers", layers, "must be a list of one or more layers", f"[{_EXAMPLE}]")
    if len(layers) > MAX_LAYERS:
        raise InputError(f"layers has {len(layers):,} entries: the limit is {MAX_LAYERS:,}. Use fewer.")
    names: list[str] = []
    by_name: dict[str, list[Parameter]] = {}
    for number, layer in enumerate(layers, start=1):
        table = read_table(f"layer {number}", layer, ("thickness",), ("eps", "n", "mu", "name"), _EXAMPLE)
        name = _read_name(number, table, taken)
        keywords = {f"{key}_{name}": value for key, value in table.items()}
        thickness = read_parameter(f"thickness_{name}", table["thickness"], positive_values)
        parameters = [thickness, *read_medium(name, keywords)]
        if by_name.setdefault(name, parameters) != parameters:
            rule = "an earlier layer has that name but other values; layers that share a name must be equal"
            raise refusal(f"name of layer {number}", name, rule)
        names.append(name)
    return tuple(names), [parameter for parameters in by_name.values() for parameter in parameters]


def _read_name(number: int, table: Mapping[str, Any], taken: tuple[str, ...]) -> str:
    """The name in a form that can end the name of a variable, and of a folder in a store."""
    given = table.get("name")
    if given is None:
        return f"layer{number}"
    if not isinstance(given, str) or not re.fullmatch(r"\w[\w -]{0,63}", given.strip()):
        rule = "must be up to 64 letters, digits, spaces, hyphens and underscores"
        raise refusal(f"name of layer {number}", given, rule, '"oxide"')
    name = re.sub(r"[ -]+", "_", given.strip())
    if name in taken:
        raise refusal(f"name of layer {number}", given, "is the name of a half space", f'"{name}_layer"')
    return name
