"""The option `columns`: a title for each column in turn, or for each quantity the title of its column."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from modeatlas.solver.errors import InputError, refusal, shown
from modeatlas.solver.materials.tables.titles import (
    AXES,
    LOSSES,
    PARTS,
    SCALE,
    VALUES,
    TitledColumn,
    is_header,
    read_column,
    with_decrement,
)
from modeatlas.solver.materials.tables.units import folded

# The title of something that is computed from an optical constant, such as n², 2nk, Δn or χ.
_DERIVED = re.compile(
    r"(?<![a-z])(?:[nkκ]|eps\w*|ε|index)(?: ?\(\w+\))?\)? ?"
    r"(?:[-+] ?(?:1\b|n[\d_])|minus|\^|\*\*|sq|[*/×·] ?[nkλ\d])"
    r"|\b1 ?[-/] ?\(?(?:n|eps|ε)|\b2 ?nk\b|delta|δ|decrement|refractivity|susceptib|χ"
)


class Stated(NamedTuple):
    columns: tuple[TitledColumn, ...] = ()
    titles: tuple[str, ...] = ()  # in the file, one for each of `columns`; without them, those are in order

    def without(self, roles: tuple[str, ...]) -> "Stated":
        kept = [position for position, column in enumerate(self.columns) if column.role not in roles]
        return Stated(
            tuple(self.columns[p] for p in kept), tuple(self.titles[p] for p in kept if self.titles)
        )


def read_stated(columns: object) -> Stated:
    if isinstance(columns, Mapping):
        stated = with_decrement([_stated_column(str(key)) for key in columns])
        roles = {column.role for column in stated if not column.label} & {*AXES, *VALUES}
        titles = {
            title.strip(): None for title in columns.values() if isinstance(title, str) and title.strip()
        }
        if 0 < len(stated) == len(roles) == len(titles):
            return Stated(tuple(stated), tuple(titles))
        rule = "must give a different title to each of some of n, k, eps1, eps2, wavelength and energy"
        raise refusal("columns", columns, rule, '{ n = "Dye_n", k = "Dye_k" }')
    names = columns.replace(",", " ").split() if isinstance(columns, str) else columns
    if isinstance(names, list | tuple):
        stated = with_decrement([_stated_column(str(name)) for name in names])
        if is_header(stated):
            return Stated(tuple(stated))
    rule = 'must name "wavelength" or "energy", and "n" and "k" or "eps1" and "eps2"; "skip" ignores a column'
    raise refusal("columns", columns, rule, '["wavelength", "n", "k"]')


def _stated_column(name: str) -> TitledColumn:
    if name.lower() in ("skip", ""):
        return TitledColumn(name, "aside")
    if name[0] in "+-" and (loss := read_column(name[1:])).role in PARTS.values():
        return loss._replace(title=name, sign=-1 if name[0] == "-" else 1)
    return read_column(name)


def positions_of(title: str, titles: list[str]) -> list[int]:
    """Where a title stands: as it is written, or else in any letter case, or else with a unit after it."""
    plain = [" ".join(folded(own).split()) for own in (title, *titles)]
    bare = [plain[0], *(re.sub(r" ?[(\[][^(\[]*$", "", own) for own in plain[1:])]
    for wanted, *forms in ([title, *titles], plain, bare):
        if found := [position for position, form in enumerate(forms) if form == wanted]:
            return found
    return []


def stated_columns(stated: Stated, header: list[TitledColumn]) -> list[TitledColumn]:
    """The stated columns, with what only the header says of them. What contradicts the header is refused."""
    columns = _chosen(stated, header) if stated.titles else list(stated.columns)
    read = [p for p, column in enumerate(columns[: len(header)]) if column.role in (*AXES, *VALUES)]
    for position, own in zip(read, with_decrement([header[p] for p in read]), strict=True):
        column = columns[position]
        is_axis, title = column.role in AXES, folded(own.title.replace("²", "^2"))
        other_role = own.role in (*AXES, *VALUES) and own.role != column.role
        other_unit = own.unit and (own.unit != column.unit if column.unit else column.role in VALUES[:-1])
        is_derived = not is_axis and own.role not in VALUES and _DERIVED.search(title)
        if (
            (other_role and not (is_axis and own.role in AXES))
            or other_unit
            or (SCALE.search(title) and title != column.title)  # "-k" may confirm the header
            or ((is_derived or "²" in own.title) and not column.offset)
            or (
                column.offset and own.role in PARTS and (own.offset, own.sign) != (column.offset, column.sign)
            )
        ):
            raise InputError(
                f"columns calls column {position + 1} {shown(column.title)}, but the header says "
                f"{shown(own.title)}. Leave out columns, or correct one of them."
            )
        # The header's word stands, so that energies cannot be given a unit of length, nor n - 1 pass for n.
        column = own._replace(label=column.label) if own.offset else column
        role = own.role if own.role in AXES else column.role
        columns[position] = column._replace(role=role, unit=column.unit or own.unit)
    return columns


def _chosen(stated: Stated, header: list[TitledColumn]) -> list[TitledColumn]:
    """The header with the chosen columns in place. Their rivals get the role "other" or "other loss"."""
    chosen: dict[int, TitledColumn] = {}
    for column, title in zip(stated.columns, stated.titles, strict=True):
        found = positions_of(title, [own.title for own in header])
        if len(found) > 1 and column.role in VALUES:
            raise InputError(
                f"{len(found)} columns have the title {shown(title)}. "
                'List all columns in turn instead, as in ["wavelength", "skip", "skip", "n", "k"].'
            )
        chosen |= dict.fromkeys(found, column)
    roles = {column.role for column in stated.columns}
    replaced = {
        *(AXES if roles & {*AXES} else ()),
        *(LOSSES if roles & {*LOSSES} else ()),
        *((*VALUES, "extra", None) if roles & {*PARTS} else ()),
    }
    values = [position for position, column in chosen.items() if column.role in VALUES]
    columns = []
    for position, own in enumerate(header):
        # Between n and k may stand the axis of k, which must not be lost. A title such as n2 is none.
        is_between = min(values, default=0) < position < max(values, default=0)
        may_be_axis = own.role in AXES or (own.role is None and not re.match("(?i)[nk]|e[ps12]", own.title))
        if own.role in replaced and not (is_between and may_be_axis):
            own = own._replace(role="other loss" if own.role in LOSSES else "other")
        is_known_axis = position in chosen and {chosen[position].role, header[position].role} <= {*AXES}
        keeps_title = is_known_axis and not chosen[position].unit  # "wl" implies its unit
        columns.append(header[position] if keeps_title else chosen.get(position, own))
    return columns
