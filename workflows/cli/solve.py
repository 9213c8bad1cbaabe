"""`modeatlas solve`: one point from flags, printed as a table."""

import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from modeatlas.solver.errors import InputError, refusal
from modeatlas.solver.model.constructors import STRUCTURES
from modeatlas.solver.model.flags import Family, Kind, Reason, Status
from modeatlas.solver.model.section import GEOMETRIES
from modeatlas.workflows.cli import EXIT_INCOMPLETE, note
from modeatlas.workflows.cli.columns import aligned

if TYPE_CHECKING:
    import xarray as xr

_MEDIUM_HELP = {"eps": "Permittivity", "n": "Index", "mu": "Permeability"}
_STUDY_HELP = {
    "eigenvalue": "beta (default), eps or k.",
    "k": "Vacuum wavenumber.",
    "wavelength": "Vacuum wavelength; in µm with a material.",
    "beta": "Propagation constant, for eps and k modes.",
    "neff": "beta / k, for eps modes.",
    "order": "m of a fiber or l of a sphere; several as 0,1,2; or all.",
    "polarization": "TE or TM; both by default.",
    "modes": "How many (default 10), or guided.",
    "sheet": "outgoing (default), decaying, growing or all.",
    "method": "auto (default) or contours.",
}


def _keyword_options(command: Callable[..., None]) -> Callable[..., None]:
    """One flag for each keyword of a study file, with hyphens or underscores."""
    helps: dict[str, str] = {}
    for geometry in GEOMETRIES.values():
        helps[geometry.size.symbol] = "In the unit of the wavelength."
        for medium in (geometry.inner, *geometry.surroundings):
            helps |= {f"{key}_{medium}": f"{text} of the {medium}." for key, text in _MEDIUM_HELP.items()}
    for key, text in reversed((helps | _STUDY_HELP).items()):
        command = click.option(f"--{key.replace('_', '-')}", key, metavar="VALUE", help=text)(command)
    return command


@click.command(context_settings={"token_normalize_func": lambda flag: flag.replace("_", "-")})
@click.argument("geometry", required=False, metavar=f"{{{'|'.join(STRUCTURES)}}}")
@click.option("--geometry", "geometry_flag", hidden=True)
@_keyword_options
@click.option("--layer", multiple=True, metavar="thickness=D,n=N", help="One a layer, from the cover down.")
@click.option("--window", nargs=4, metavar="RE0 RE1 IM0 IM1", help="All modes with neff, eps or k in there.")
def command(
    geometry: str | None,
    geometry_flag: str | None,
    layer: tuple[str, ...],
    window: tuple[str, ...] | None,
    **flags: str | None,
) -> None:
    """Print the modes of one structure.

    The flags are the keys of a study file. A medium takes a number (12+1j), a database name
    (main/Au/Johnson), the path of a table, or a TOML table ('{model="drude", plasma_ev=9}').

    \b
    modeatlas solve fiber --radius 1 --eps-core 12+1j --k 1.5 --order 1
    modeatlas solve slab --thickness 0.22 --n-film 3.48 --wavelength 1.55 --modes guided
    """
    from modeatlas.pipeline.solve import solve_study
    from modeatlas.solver.engine.solving import compile_kernels
    from modeatlas.workflows.study_file import build_study

    if not (geometry := geometry or geometry_flag):
        raise InputError(
            f"the geometry is missing. For example: modeatlas solve {next(iter(STRUCTURES))} ..."
        )
    table = {key: _read_flag(key, text) for key, text in flags.items() if text is not None}
    if layer:
        table["layers"] = [_read_layer(text) for text in layer]
    if window:
        table["window"] = {"re": window[:2], "im": window[2:]}
    study = build_study({"geometry": geometry, **table}, Path())
    compile_kernels(study.problem, announce=note)
    ds = solve_study(study)
    click.echo(mode_table(ds))
    click.echo(_verdict(ds))
    if (ds["status"] != Status.COMPLETE).any():
        raise SystemExit(EXIT_INCOMPLETE)


def _read_flag(key: str, text: str) -> Any:
    if text.lstrip().startswith(("{", "[")):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError) as error:
            raise refusal(key, text, f"is not a TOML list or table: {error}") from None
    # Elsewhere a comma might be a decimal mark.
    if re.fullmatch(r"[\d.e+ -]+(,[\d.e+ -]+)+", text) and key != "order":
        raise refusal(key, text, "write decimals with a point, and a list in brackets", "'[1.31, 1.55]'")
    return text.split(",") if key in ("order", "polarization") and "," in text else text


def _read_layer(text: str) -> Any:
    if text.lstrip().startswith("{"):
        return _read_flag("layer", text)
    pairs = [pair.partition("=") for pair in re.split(r",\s*(?=\w+\s*=)", text)]
    if not all(sign for _, sign, _ in pairs):
        raise refusal("layer", text, "must list key=value pairs", "thickness=0.2,n=2.0")
    return {key: _read_flag(key, value) for key, _, value in pairs}


def mode_table(ds: "xr.Dataset") -> str:
    """One row a mode."""
    dims = [str(dim) for dim in ds["status"].dims]
    names = [
        name
        for name in ("neff", "beta", "eps", "k", "q_factor", "family", "kind", "error")
        if name in ds.data_vars
    ]
    values = {name: ds[name].values for name in (*dims, *names)}
    rows = [[*dims, "mode", *names]]
    for point, count in np.ndenumerate(ds["count"].values):
        where = [_cell(dim, values[dim][position]) for dim, position in zip(dims, point, strict=True)]
        rows += [
            [*where, str(mode), *(_cell(name, values[name][point][mode]) for name in names)]
            for mode in range(count)
        ]
    return aligned(rows)


def _cell(name: str, value: Any) -> str:
    if name in ("family", "kind"):
        return Family(value).name if name == "family" else Kind(value).name.lower()
    if isinstance(value, str):
        return value
    return format(
        value + 0 if value.imag else value.real, {"error": ".0e", "q_factor": ".7g"}.get(name, ".12g")
    )


def _verdict(ds: "xr.Dataset") -> str:
    total = int(ds["count"].sum())
    found = f"{total} mode{'' if total == 1 else 's'}"
    faults = []
    for point, status in np.ndenumerate(ds["status"].values):
        if status != Status.COMPLETE:
            one = ds.isel(dict(zip(ds["status"].dims, point, strict=True)))
            where = "".join(f", {dim} = {one[dim].item()}" for dim in ds["status"].dims)
            reason = Reason(int(one["reason"])).name.lower().replace("_", " ")
            faults.append(f"\n{Status(status).name.lower()}{where}: {reason}")
    return f"{found}; NOT complete.{''.join(faults)}" if faults else f"{found}; complete: the count agrees."
