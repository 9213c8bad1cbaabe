"""What the title of a column says: its quantity, its unit, and the label of its sample."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from modeatlas.solver.materials.tables.units import AXIS_UNITS, INVERSE_LENGTHS, folded, is_length, split_unit

AXES = ("wavelength", "energy", "frequency", "wavenumber", "omega")
PARTS = {"n": "k", "eps": "eps_im"}  # each real part and its imaginary part
LOSSES = (*PARTS.values(), "alpha")
VALUES = (*PARTS, *LOSSES)

HOW_TO_STATE = (
    'Name them in a header such as "wavelength (nm), n, k" or "energy (eV), eps1, eps2", '
    'or beside the file: { file = "...", columns = ["wavelength", "n", "skip", "k"], unit = "nm" }'
)
# A factor, a logarithm or a sign: the numbers below such a title are not the quantity itself.
SCALE = re.compile(
    r"10 ?(?:\^|\*\*|[-+]\d)|(?<![a-z])(?:\d?e[-+]\d|1e\d|x ?10)|[×*·/] ?10|\b10+ ?[×*·x]|\b1000+\b"
    r"|%|\bpp[mb]\b|(?<![a-z])(?:log|ln|lg)(?![a-z])|^\W*- ?(?:k|im)"
)
# The second term of n - ik or ε' + jε'', with its sign.
IMAGINARY_TERM = re.compile(
    r"(?<=[n1'r]) ?([-+]) ?[ij] ?[*·]? ?(?:kappa|[kκ]|n''|(?:eps|[eε])_?(?:2|''|i))(?![a-z])"
)
_MINUS = r"[ _(]*(?:-|minus)[ _]*"
_LESS_ONE = re.compile(rf"(.+?){_MINUS}(?:1|one)\W*|\W*(?:1|one){_MINUS}(.+)")
_DELTA, _BETA = (re.compile(rf"(?<![^\W_])(?:{name})(?![^\W_])") for name in ("delta|δ", "beta|β"))

_WAVELENGTH = r"(?:wl|wvl|wavel[eghnt]{0,5}s?|wave?|lamb?da|lam|λ|wellenl(?:ä|ae)nge)"
_EPS = r"(?:(?:relative)?permittivity|dielectric(?:constant|function)|epsilon|eps|ε|e)"
_INDEX = r"(?:n|(?:refr(?:active|action)?|ref)?indexn?|indexofrefractionn?|ri)"
_COEFFICIENT = r"(?:coef(?:f|ficient)?)"
_EXTINCTION = rf"(?:k|κ|kappa|(?:extinction(?:{_COEFFICIENT}|index)?|ext{_COEFFICIENT}|absorptionindex)[kκ]?)"
_REAL, _IMAGINARY = r"(?:re|real|realpart(?:of)?)", r"(?:im|img|imag|imaginary|imaginarypart(?:of)?)"
# Matched in this order, against a title without its unit, spaces and punctuation.
_ROLES = {
    "wavelength": rf"(?:vacuum|freespace)?{_WAVELENGTH}(?:λ|lambda|0)?",
    "energy": r"(?:photon)?energye?|e|hν|hv|ħω",
    "frequency": r"freq(?:uency)?[fν]?",
    "wavenumber": r"wavenumbers?ν?|wn",
    "omega": r"omega|ω|angularfrequencyω?",
    "n": rf"{_REAL}?{_INDEX}(?:{_REAL}|r|'|ik)?|{_REAL}m|m{_REAL}",
    "k": rf"{_EXTINCTION}|{_IMAGINARY}(?:{_INDEX}k?|k|m)|[km]{_IMAGINARY}|{_INDEX}(?:{_IMAGINARY}|i|'')",
    "eps": rf"{_REAL}?{_EPS}(?:{_REAL}|r|1|')?",
    "eps_im": rf"{_IMAGINARY}{_EPS}|{_EPS}(?:{_IMAGINARY}|i|2|'')",
    "alpha": rf"alpha|α|abs(?:orption)?{_COEFFICIENT}(?:alpha|α)?",
    # Columns that say nothing of the loss; and those that add nothing, if the loss is given too.
    "aside": r"(?:d|δ|delta|σ|u)n|ng|groupindex|temp(?:erature)?[kc]?|t[kc]",
    "extra": r"[rt][sp]?|reflect(?:ance|ivity)|transmi(?:ttance|ssion)|psi|ψ|delta|δ|(?:d|δ|delta|σ|u)k",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{pattern})" for role, pattern in _ROLES.items()))
# Symbols that are an axis only with a unit that fits.
_SYMBOLS = {"f": "frequency", "ν": "frequency", "nu": "frequency"}
_UNCERTAINTY = re.compile(r"err(?:ors?)?|unc(?:ert(?:ainty)?)?|std(?:ev|dev)?|sd|sigma|σ|stderr|mse")
# Beside these words, n or k is another quantity, or part of a sentence.
_NO_LABEL = re.compile(
    r"d|δ|delta|diff\w*|change|shift|g|gr|group|eff\w*|nonlinear|kerr|squared?|sq|minus|neg\w*|times|per|inv\w*"
    r"|min|max|step|range|vs|versus|and|from|to|at|t|temp\w*|points?|samples|count|number|molar|mass|db"
    r"|re|real|im|imag\w*|part|loss|ratio|norm\w*|scaled|arb|units?"
)
_MOST_WORDS = 7


class TitledColumn(NamedTuple):
    title: str
    role: str | None = None  # a key of _ROLES, or None if the title is not understood
    unit: str | None = None
    label: str = ""  # the rest of the title: "film" in "Film_n", "k" in "λ,k (nm)"
    offset: int = 0  # the quantity is offset + sign × the number in a cell
    sign: int = 1


@lru_cache(maxsize=4096)
def read_column(title: str) -> TitledColumn:
    title = title.strip()
    text, unit = split_unit(IMAGINARY_TERM.sub("", folded(title[:100])))
    if not unit and (less := _LESS_ONE.fullmatch(text)) and not SCALE.search(text):
        whole = read_column(less[1] or less[2])
        if whole.role in PARTS and not whole.offset and not whole.label:
            return whole._replace(title=title, offset=1, sign=1 if less[1] else -1)
    if not unit and (angstrom := re.fullmatch(r"(.*(?:wl|wav|lam|λ).*?)[\s(\[/_,]+a[)\]]?", text)):
        text, unit = angstrom[1], "Å"
    words = re.findall(r"(?:[^\W_]|')+", re.sub(r"(?<=\d) (?=k\))", "", text))  # "(300 K)" is one word
    role, label = _read_words(words, text, unit)
    if role in AXES:
        fits = unit is None or unit in AXIS_UNITS
    else:
        fits = unit is None or (role == "alpha" and unit in INVERSE_LENGTHS)
    if role not in ("aside", "extra") and (SCALE.search(text) or not fits):
        role, label = None, ""
    return TitledColumn(title, role, unit, label)


def _read_words(words: list[str], text: str, unit: str | None) -> tuple[str | None, str]:
    whole = "".join(words)
    if role := _role_of(whole):
        return role, ""
    if unit and not whole:
        return "wavelength" if is_length(unit) else "energy", ""
    if unit and not is_length(unit) and whole in _SYMBOLS:
        return _SYMBOLS[whole], ""
    if any(map(_UNCERTAINTY.fullmatch, words)):
        of = _role_of("".join(word for word in words if not _UNCERTAINTY.fullmatch(word)))
        return "aside" if of in (*AXES, *PARTS) else "extra", ""  # σ alone may be a conductivity
    if len(words) > _MOST_WORDS or re.search(
        r"[/*^+=?\ufffd]|- ?1\b|\b1 ?-|\bn ?- ?n[\d_]|[(\[]k[)\]]", text
    ):
        return None, ""
    # The longest run of words that names a quantity; an axis first, since "λ,n" is the axis of n.
    found = [
        (role in AXES, stop - start, -start, role, words[:start] + words[stop:])
        for start in range(len(words))
        for stop in range(start + 1, len(words) + 1)
        if (role := _role_of("".join(words[start:stop]))) in (*AXES, *VALUES)
        and role is not None
        and (words[start:stop] != ["e"] or unit)
    ]
    if not found:
        return None, ""
    *_, role, rest = max(found)
    is_second_quantity = role in VALUES and any(_role_of(word) in VALUES for word in rest)
    if is_second_quantity or any(map(_NO_LABEL.fullmatch, rest)):
        return None, ""
    return role, " ".join(rest)


def _role_of(word: str) -> str | None:
    found = _ROLE.fullmatch(word)
    return found.lastgroup if found else None


def with_decrement(columns: Sequence[TitledColumn]) -> list[TitledColumn]:
    """Reads δ and β as in the X-ray index 1 - δ + iβ, if there are both and nothing else gives the index."""
    if any(column.role in PARTS for column in columns):
        return list(columns)
    read = list(columns)
    for position, column in enumerate(columns):
        text = folded(column.title[:100])
        if _DELTA.search(text) and (delta := read_column(_DELTA.sub("n", text))).role == "n":
            read[position] = delta._replace(title=column.title, offset=1 - delta.offset, sign=-delta.sign)
        elif _BETA.search(text) and (beta := read_column(_BETA.sub("k", text))).role == "k":
            read[position] = beta._replace(title=column.title)
    changed = {new.role for new, old in zip(read, columns, strict=True) if new != old}
    return read if changed == {"n", "k"} else list(columns)


def is_header(columns: Sequence[TitledColumn]) -> bool:
    """Whether the titles name an axis and a value. Labels count in pairs or behind the axis, unlike prose."""
    columns = with_decrement(columns)
    plain = any(column.role in VALUES and not column.label for column in columns)
    roles = [column.role for column in columns if column.role in (*AXES, *VALUES)]
    if plain and any(column.role in AXES and not column.label for column in columns):
        return True
    labels = [column.label for column in columns if column.role in VALUES]
    if len(set(labels)) < len(labels) < len(roles):
        return True
    return bool(roles) and roles[0] in AXES and not set(roles).isdisjoint(VALUES)


def split_titles(line: str) -> list[list[str]]:
    """The ways to part titles that only spaces separate, although `Photon energy (eV)` holds some itself."""
    words: list[str] = []
    # In "n - 1", "1 - n" and "n - ik", the spaces part nothing.
    line = re.sub(
        r"(?<=[nN)'1]) ?([-+−–]) (?=1\b|[nN]\b|[ij] ?[kκeε])|(?<=[nN]) ([-−–])(?=1\b)", r"\1\2", line
    )
    for word in re.findall(r"(?:[^\s(\[]|[(\[][^()\[\]]{0,40}[)\]]|[(\[])+", line)[:200]:
        if (
            words and word[0] in "([" and not read_column(word).offset
        ):  # a unit or a remark, which belongs to the title before it
            words[-1] += f" {word}"
        else:
            words.append(word)
    titles = []
    while words:
        spans = range(min(len(words), 4), 1, -1)
        length = next((span for span in spans if _is_one_title(words[:span])), 1)
        titles.append(" ".join(words[:length]))
        del words[:length]
    return [titles, re.split(r"\s{2,}|\t", line.strip()), _with_labels(titles, -1), _with_labels(titles, 1)]


def _is_one_title(words: list[str]) -> bool:
    # In "nm n", the unit is a column of its own; and "n R" is not the real part of n.
    column = read_column(" ".join(words))
    return column.role in (*AXES, *VALUES) and not column.label and words[-1] not in ("R", "r", "I", "i")


def _with_labels(titles: list[str], side: int) -> list[str]:
    """Each value joined to the unknown word before it (side -1) or after it (side 1): "Au n", "n Au"."""
    joined: list[str] = []
    for title in titles[::side]:
        if joined and read_column(joined[-1]).role in VALUES and read_column(title).role is None:
            joined[-1] = " ".join((joined[-1], title)[::side])
        else:
            joined.append(title)
    return joined[::side]
