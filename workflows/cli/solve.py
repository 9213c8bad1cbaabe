"""`modeatlas solve`: a study from flags, printed as a table."""

import os
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.input.toml_file import parse_toml
from modeatlas.solver.model.constructors import STRUCTURES
from modeatlas.solver.model.flags import Status
from modeatlas.solver.model.quantities import INDEX, PERMEABILITY, PERMITTIVITY, Key
from modeatlas.solver.model.section import GEOMETRIES
from modeatlas.workflows.cli import EXIT_INCOMPLETE, note

_STUDY_HELP = {
    "eigenvalue": "beta (default), eps or k.",
    "k": "Vacuum wavenumber.",
    "wavelength": "Vacuum wavelength; in µm with a material.",
    "beta": "Propagation constant, for eps and k modes.",
    "neff": "beta / k, for eps modes.",
    "order": "m of a fiber or l of a sphere; several as 0,1,2; or all.",
    "polarization": "TE or TM, both by default; LP for a fiber's scalar modes.",
    "modes": "How many (default 10), or guided.",
    "window": "All modes with neff, eps or k within RE0 RE1 IM0 IM1; or the resonances of "
    "'wavelength=[1.5,1.6],q_min=100'.",
    "sheet": "outgoing (default), decaying, growing or all; or one a medium, as cover=decaying.",
    "quantities": "More columns, such as dispersion,effective_area.",
    "method": "auto (default) or contours.",
}
_LISTS = ("order", "polarization", "quantities")  # in which a comma cannot be a decimal mark
_STARTS_PAIR = re.compile(r"\s*\w+\s*=")
_MOST_POINTS_LOOKED_AT = 1000  # for modes behind the cut


def _keyword_options(command: Callable[..., None]) -> Callable[..., None]:
    """One flag for each keyword of a study file, with hyphens or underscores."""
    helps: dict[str, str] = {}
    for geometry in GEOMETRIES.values():
        helps[geometry.size.symbol] = "In the unit of the wavelength, or with its own, as 220nm."
        for medium in (geometry.inner, *geometry.surroundings):
            for quantity in (PERMITTIVITY, INDEX, PERMEABILITY):
                helps[Key(quantity, medium).keyword] = f"{quantity.long_name.capitalize()} of the {medium}."
    helps["layers"] = "All layers as a TOML list; '[]' for a single interface."
    for key, text in reversed((helps | _STUDY_HELP).items()):
        command = click.option(f"--{key.replace('_', '-')}", key, metavar="VALUE", help=text)(command)
    return command


class _Solve(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, list(_with_one_window(args)))


def _with_one_window(args: list[str]) -> Iterator[str]:
    """`--window` takes one table, or four numbers, which become one argument."""
    rest = list(args)
    while rest:
        flag, sign, first = (word := rest.pop(0)).partition("=")
        if flag != "--window":
            yield word
            continue
        values = [first] if sign else []
        while (
            rest and not rest[0].startswith("--") and len(values) < (1 if values and "=" in values[0] else 4)
        ):
            values.append(rest.pop(0))
        yield from (flag, " ".join(values))


@click.command(cls=_Solve, context_settings={"token_normalize_func": lambda flag: flag.replace("_", "-")})
@click.argument("geometry", required=False, metavar=f"{{{'|'.join(STRUCTURES)}}}")
@click.option("--geometry", "geometry_flag", hidden=True)
@click.option(
    "--layer",
    multiple=True,
    metavar="thickness=D,n=N",
    help="One a layer, from the cover down or the centre outward, where radius=R may replace the thickness. "
    "A conducting sheet is conductivity=S.",
)
@_keyword_options
def command(
    geometry: str | None, geometry_flag: str | None, layer: tuple[str, ...], **flags: str | None
) -> None:
    """Print the modes of one structure, with their names, and their loss and group index or wavelength and Q.

    The flags are the keys of a study file. A medium takes a number (12+1j), a database name
    (main/Au/Johnson), the path of a table, pec or pmc, a model (model=drude,plasma_ev=9) or a crystal
    (x=4.9,y=4.6,z=4.9). Any value may also be written in TOML.

    \b
    modeatlas solve fiber --radius 1 --eps-core 12+1j --k 1.5 --order 1
    modeatlas solve slab --thickness 220nm --n-film 3.48 --wavelength 1.55um --modes guided
    modeatlas solve slab --wavelength 10 --polarization TM --modes guided \\
        --layer 'conductivity={model="graphene", fermi_ev=0.4, damping_ev=0.003}'
    """
    from modeatlas.pipeline.solve import solve_study
    from modeatlas.pipeline.study import unseen
    from modeatlas.solver.engine.solving import compile_kernels
    from modeatlas.workflows.cli.mode_table import mode_table, verdict, with_usual_quantities
    from modeatlas.workflows.study_file import build_study

    if not (geometry := geometry or geometry_flag):
        raise InputError(
            f"the geometry is missing. For example: modeatlas solve {next(iter(STRUCTURES))} ..."
        )
    table = {key: _read_flag(key, text) for key, text in flags.items() if text is not None}
    if layer and "layers" in table:
        raise refusal("layers", flags["layers"], "--layer is given too; keep one of them")
    if layer:
        table["layers"] = [_read_layer(text) for text in layer]
    study = with_usual_quantities(build_study({"geometry": geometry, **table}, Path()))
    compile_kernels(study.problem, announce=note)
    ds = solve_study(study)
    click.echo(mode_table(ds, study))
    click.echo(verdict(ds))
    if "approximation" in ds.attrs:
        note(ds.attrs["approximation"])
    if unseen.may_hide_modes(study):
        lists = unseen.complete_lists(ds["status"].values, ds["neff"].values, _MOST_POINTS_LOOKED_AT)
        unseen.note_modes_behind_the_cut(study, *lists)
    if (ds["status"] != Status.COMPLETE).any():
        raise SystemExit(EXIT_INCOMPLETE)


def _read_flag(key: str, text: str) -> Any:
    if text.lstrip().startswith(("{", "[")):
        try:
            return parse_toml(f"value = {text}", f"--{key}")["value"]
        except InputError as error:
            # The shell has taken the quotes, or nobody typed them: [TE, TM] and [200nm, 300nm] are meant.
            whole = text.strip()
            items = [item.strip() for item in _split(whole[1:-1], lambda _: True)]
            if whole[0] + whole[-1] == "[]" and all(items):
                return [_read_flag(key, item.strip("'\"")) for item in items]
            raise refusal(key, text, f"is not a TOML list or table: {error}") from None
    if _STARTS_PAIR.match(text) and key not in ("file", "name") and not os.path.isfile(text):  # noqa: PTH113
        return _read_pairs(key, text)
    if key == "window":
        if len(ends := text.split()) != 4:
            rule = "must be four numbers, RE0 RE1 IM0 IM1, or a table"
            raise refusal(key, text, rule, "'wavelength=[1.5,1.6],q_min=100'")
        return {"re": ends[:2], "im": ends[2:]}
    if key in _LISTS:
        return text.split(",") if "," in text else text
    if re.fullmatch(r"[\d.e+ -]+(,[\d.e+ -]+)+", text):
        raise refusal(key, text, "write decimals with a point, and a list in brackets", "'[1.31, 1.55]'")
    return text


def _read_layer(text: str) -> Any:
    if not (text.lstrip().startswith("{") or _STARTS_PAIR.match(text)):
        raise refusal("layer", text, "must list key=value pairs", "thickness=0.2,n=2.0")
    return _read_flag("layer", text)


def _read_pairs(flag: str, text: str) -> dict[str, Any]:
    """key=value,key=value, in which a value may be a TOML list or table with commas of its own."""
    table = {}
    for pair in _split(text, _STARTS_PAIR.match):
        key, _, value = (part.strip() for part in pair.partition("="))
        if key in table:
            raise refusal(flag, text, f"gives {key} twice; keep one")
        if _STARTS_PAIR.match(value) and key != "file" and not os.path.isfile(value):  # noqa: PTH113
            raise refusal(flag, text, "a table within a table goes in braces", "'n={x=2.2, y=2.1, z=2.2}'")
        table[key] = _read_flag(key, value)
    return table


def _split(text: str, starts_item: Callable[[str], object]) -> list[str]:
    """Cut at each comma outside brackets after which a new item starts."""
    cuts, depth = [-1], 0
    for position, character in enumerate(text):
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth and starts_item(text[position + 1 :]):
            cuts.append(position)
    return [text[start + 1 : stop] for start, stop in pairwise([*cuts, len(text)])]
