"""`solve`: a whole study in the calling process."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from modeatlas.pipeline.in_memory import modes_in_memory
from modeatlas.pipeline.result.dataset import build_dataset
from modeatlas.pipeline.study.definition import Study
from modeatlas.pipeline.study.unseen import complete_lists, may_hide_modes, note_lost_modes
from modeatlas.solver.errors import InputError
from modeatlas.solver.model.modes import ListTooLong
from modeatlas.solver.model.parameters import Numbers
from modeatlas.solver.model.structure import Structure

if TYPE_CHECKING:
    import xarray as xr

# Points times (modes + media). Each takes 60 to 80 bytes.
MAX_VALUES_IN_MEMORY = 100_000_000


def solve(
    structure: Structure,
    *,
    eigenvalue: str = "beta",
    k: Numbers = None,
    wavelength: Numbers = None,
    beta: Numbers = None,
    neff: Numbers = None,
    order: Numbers = None,
    polarization: str | Sequence[str] | None = None,
    modes: int | str | None = None,
    window: Mapping[str, Any] | None = None,
    sheet: str | Mapping[str, str] | None = None,
    method: str = "auto",
    quantities: Sequence[str] | None = None,
    **unknown: Any,
) -> xr.Dataset:
    """Find the modes of a structure, in this process and in memory.

    A keyword given as a sequence, here or in the structure, becomes a dimension of that name.
    DataArrays that share a dimension vary together.

    Parameters
    ----------
    structure
        A `Fiber`, `Slab` or `Sphere`.
    eigenvalue
        What to solve for: "beta", the propagation constant; "eps", the permittivity that the
        structure leaves out; or "k", the complex frequency.
    k, wavelength
        Vacuum wavenumber 2π/wavelength, or vacuum wavelength. Give one, unless solving for k.
        A length may carry its unit, as in "1550 nm".
    beta, neff
        Propagation constant of ε and k modes in a fiber or slab. ε modes may take neff = β/k instead.
    order
        m of a fiber, or l ≥ 1 of a sphere. "all" gives every m ≥ 0 with a guided mode, or every l with a
        resonance in a window of wavelength.
    polarization
        "TE" or "TM", for a slab or sphere; both by default. "LP" solves a fiber's scalar relation.
    modes
        How many modes of highest Re β² or lowest Re εμ (10 by default), or "guided".
    window
        In place of `modes`: every mode whose neff, ε or k lies in {"re": [a, b], "im": [c, d]}; or
        the k modes of {"wavelength": [a, b], "q_min": q}.
    sheet
        The Riemann sheet of β modes: "outgoing" (the default), "decaying", "growing" or "all", or a dict
        with one for each open medium. Some modes that decay, such as a Zenneck wave, are not outgoing.
    method
        "auto", or "contours" for contours on the known poles alone, with no continuation or subdivision.
    quantities
        More variables, as the methods of `ds.atlas` give them: "label", "lp_label", "group_index",
        "dispersion", "loss", "confinement" or "confinement_<medium>", "effective_area",
        "mode_field_diameter" and "mode_volume".

    Returns
    -------
    xarray.Dataset
        The eigenvalues over the swept dimensions and `mode`. Where `status` is 1, an independent
        count of the region agrees with the modes returned; elsewhere `reason` says why not.

    Raises
    ------
    InputError
        For bad input, before any work starts. It is a ValueError.

    Warns
    -----
    GainWarning
        If a medium amplifies.
    InputNote
        If a point has no mode, or fewer than the others, because one lies behind the cut of the sheet.

    Examples
    --------
    >>> import modeatlas as ma
    >>> film = ma.Slab(thickness="220 nm", n_film=3.48, n_substrate=1.444)
    >>> ds = ma.solve(film, wavelength=1.55, modes="guided", quantities=["label"])
    >>> ds.label.values.ravel().tolist(), ds.neff.real.values.ravel().round(3).tolist()
    (['TE0', 'TM0'], [2.835, 1.894])
    """
    study = Study.build(
        structure,
        eigenvalue=eigenvalue,
        k=k,
        wavelength=wavelength,
        beta=beta,
        neff=neff,
        order=order,
        polarization=polarization,
        modes=modes,
        window=window,
        sheet=sheet,
        method=method,
        quantities=quantities,
        **unknown,
    )
    ds = solve_study(study)
    if may_hide_modes(study):
        note_lost_modes(study, *complete_lists(ds.variables["status"].values, ds.variables["neff"].values))
    return ds


def solve_study(study: Study) -> xr.Dataset:
    try:
        points, found = modes_in_memory(study, MAX_VALUES_IN_MEMORY)
    except ListTooLong as error:
        values = study.size * (error.length + len(study.grid.media))
        lists = f", with room for {error.length:,} modes at each," if error.length > 1 else ""
        raise InputError(
            f"{study.size:,} points{lists} need {values:,} values in memory: the limit of solve is "
            f'{MAX_VALUES_IN_MEMORY:,}. Use sweep(..., store="atlas.zarr"), which writes as it goes.'
        ) from None
    return build_dataset(study, points, found)
