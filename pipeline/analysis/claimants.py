"""Which mode of a list is meant by a label, where several may have its name."""

import numpy as np

from modeatlas.pipeline.study.notes import warn_caller
from modeatlas.solver.errors import InputNote, refusal
from modeatlas.solver.modes.labels import Label, read_label
from modeatlas.solver.modes.names import Names
from modeatlas.solver.modes.roots import Index, Mask

_MOST_QUOTED = 6


def meant(labels: Names, rank: Index, wanted: Label) -> Mask:
    """(points, modes) at most one mode of each list.

    It is the mode with that very label. Failing that, a name with no suffix stands for the only mode that has
    the name, and one with primes alone for the second, third and so on of those that have it.
    """
    claims = np.isin(labels, [one for one in set(labels.flat) if read_label(one).name == wanted.name])
    exact, claimants = labels == str(wanted), claims.sum(1)
    is_plain, missing = wanted == Label(wanted.name), ~exact.any(1)
    if (unclear := (exact.sum(1) > 1) | (is_plain & missing & (claimants > 1))).any():
        rivals = _quoted(labels[unclear.argmax()][claims[unclear.argmax()]])
        rule = f"several modes of one point have that name: {rivals}. Give the whole label of one"
        raise refusal("name", str(wanted), f"{rule}, or mask the others with `where`")
    if wanted.words:
        return exact

    order = np.argsort(rank, axis=1, kind="stable")
    place = np.take_along_axis(np.take_along_axis(claims, order, 1).cumsum(1), order.argsort(1), 1) - 1
    stand_in = missing[:, None] & claims & (place == wanted.primes)
    taken, others = labels[exact | stand_in], labels[claims & ~exact & ~missing[:, None]]
    if len(set(taken)) > 1 or (wanted.primes and stand_in.any()):
        warn_caller(
            f"{wanted} was taken to mean {_quoted(taken)}, whichever a list holds. They may be different "
            "modes: `labels` tells them apart, and `sel` takes any label.",
            InputNote,
        )
    elif is_plain and len(others):
        warn_caller(
            f"This result also holds {_quoted(others)}. The mode whose whole label is {wanted} was taken.",
            InputNote,
        )
    return exact | stand_in


def _quoted(labels: Names) -> str:
    distinct = list(dict.fromkeys(labels))
    return ", ".join(distinct[:_MOST_QUOTED]) + ", ..." * (len(distinct) > _MOST_QUOTED)
