"""`modeatlas materials`: search the refractiveindex.info database."""

import textwrap

import click

from modeatlas.workflows.cli import note
from modeatlas.workflows.cli.columns import aligned

_SOURCE_WIDTH = 70
_MOST_IN_FULL = 3


@click.command()
@click.argument("words", nargs=-1, required=True)
@click.option(
    "--wavelength", "length", metavar="UM", help="Only entries that cover it, with their index there."
)
@click.option("--full", is_flag=True, help="Print whole citations.")
@click.option(
    "--fit", nargs=2, metavar="UM UM", help="Fit a Drude-Lorentz model to one entry or file, and print it."
)
def command(words: tuple[str, ...], length: str | None, full: bool, fit: tuple[str, str] | None) -> None:
    """Search the refractiveindex.info database, offline.

    WORDS are a chemical formula, a common name, a glass or an author: Au, gold, N-BK7, SiO2 Malitson.
    Use a name from the first column as eps_core = { material = "main/Au/Johnson" }.
    """
    from modeatlas.solver.errors import InputError, shown
    from modeatlas.solver.input.values import read_real
    from modeatlas.solver.materials.database import citation, database_material, entry_name, form_of, search
    from modeatlas.solver.model.lengths import in_micrometres

    wavelength = None if length is None else read_real("wavelength", in_micrometres("wavelength", length)[0])
    if fit:
        click.echo(_describe_fit(" ".join(words), fit, wavelength))
        return
    rows, covering_nm = [], 0
    for entry in search(" ".join(words)):
        material = database_material(entry_name(entry))
        low, high = material.wavelength_range
        covering_nm += wavelength is not None and low <= wavelength / 1000 <= high
        if wavelength is None or low <= wavelength <= high:
            try:
                index = [] if wavelength is None else [f"{material.n(wavelength):.6g}"]
            except InputError as error:
                note(f"{material.name} is left out: {error}")
                continue
            rows.append([material.name, f"{low:g} to {high:g}", form_of(entry), *index, citation(entry)])
    advice = "Try a chemical formula, such as Si3N4."
    if wavelength is not None and wavelength >= 100 and covering_nm > len(rows):
        advice = f"--wavelength is in µm: for {wavelength:g} nm, write {wavelength / 1000:g}."
        if rows:
            note(advice)
    if not rows:
        covering = "" if wavelength is None else f" and covers {wavelength:g} µm"
        click.echo(f"No entry matches {shown(' '.join(words))}{covering}. {advice}")
        return
    if not full and len(rows) > _MOST_IN_FULL:
        for row in rows:
            row[-1] = textwrap.shorten(row[-1], _SOURCE_WIDTH, placeholder=" ...")
    header = ["name", "range (µm)", "data", *([] if wavelength is None else ["n + ik"]), "source"]
    click.echo(aligned([header, *rows]))


def _describe_fit(name: str, span: tuple[str, str], wavelength: float | None) -> str:
    """The error as comments, and the model as a study file takes it."""
    from modeatlas.solver.materials.reading import material

    fit = material(name).fit(span)
    low, high = fit.fitted_range
    lines = [f"# {fit.name}, {low:g} to {high:g} µm: error {fit.error:.2%} in ε, and {fit._loss_text}"]
    if wavelength is not None:
        lines.append(f"# n + ik = {fit.n(wavelength):.6g} at {wavelength:g} µm")
    *scalars, (_, oscillators) = fit.parameters.items()
    keys = ", ".join(f"{key} = {value}" for key, value in scalars)
    lines.append(f'{{ model = "drude-lorentz", {keys}, oscillators = [')
    lines += [
        "    { " + ", ".join(f"{key} = {value}" for key, value in one.items()) + " }," for one in oscillators
    ]
    return "\n".join([*lines, "] }"])
