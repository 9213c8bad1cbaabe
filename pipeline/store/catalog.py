"""The root of a store: its format, and an entry for each study. Writing it commits a change of either."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib.metadata import version
from types import MappingProxyType
from typing import Any, Literal, Self

import numpy as np

from modeatlas.pipeline.result.dataset import CONVENTION
from modeatlas.pipeline.run.blocks import Layout
from modeatlas.pipeline.store.encoding import (
    METADATA,
    DamagedFile,
    decode_json,
    encode_json,
    group_metadata,
    short_digest,
)
from modeatlas.pipeline.store.folder import BOOKKEEPING, Folder
from modeatlas.solver.errors import InputError, refusal, suggestion

FORMAT_VERSION = 2

_FORMAT_KEY = "modeatlas_format"
_CONVENTIONS = (
    f"{CONVENTION}; k is the vacuum wavenumber; flags follow CF; "
    "status 1 says that an independent count agrees with the modes stored; status 0 that the point is pending"
)
_PACKAGES = ("modeatlas", "numpy", "scipy", "numba", "dask", "xarray", "zarr")
# What desktops, notebooks and file systems leave in a folder unasked.
_LITTER = re.compile(
    r"\.(DS_Store|localized|directory|fseventsd|TemporaryItems|ipynb_checkpoints)"
    r"|\.(_|Apple|Spotlight|Trash|nfs).*|Icon\r|__MACOSX|@eaDir|lost\+found"
    r"|(eh)?thumbs\.db|desktop\.ini|\$RECYCLE\.BIN|System Volume Information",
    re.IGNORECASE,
)
_ONE_FOLDER = re.compile(r"\w[^/\\:]*")

# creating: the group holds nothing of value. moving: a grown copy is whole and is replacing the group.
# damaged: its metadata or coordinates must be written again.
State = Literal["ready", "creating", "moving", "damaged"]


class LostCatalog(InputError):
    """The folder holds studies, but its root is missing or damaged."""

    attrs: Mapping[str, Any] = MappingProxyType({})  # of the root, if they can still be read

    @classmethod
    def of(cls, folder: Folder, root: bytes | None) -> Self:
        lost = cls(
            f"{folder.location} has lost its catalog: {METADATA} is damaged. "
            "Run `modeatlas verify` on it, which rebuilds the catalog from the studies."
        )
        with suppress(OSError, KeyError, TypeError, ValueError):
            lost.attrs = dict(decode_json(METADATA, root)["attributes"])
        return lost


@dataclass(frozen=True)
class Entry:
    """What the catalog knows of a study: enough to find and decode its chunks."""

    state: State
    settings: dict[str, Any]
    axes: dict[str, list[str]]  # for each dimension, the keywords that vary along it
    axes_digest: str
    layout: Layout
    mode_variables: dict[str, str]  # name -> dtype
    point_variables: dict[str, str]
    coordinates: list[str]
    metadata_digest: str
    written_by: list[dict[str, str]]
    quantities: list[str] = field(default_factory=list)  # those among `mode_variables`
    adding: dict[str, str] = field(default_factory=dict)  # quantities that only some blocks have yet

    def dtype(self, variable: str) -> np.dtype[Any]:
        return np.dtype(
            self.mode_variables.get(variable) or self.adding.get(variable) or self.point_variables[variable]
        )

    @property
    def arrays(self) -> list[str]:
        """The names of the group's arrays, each of which is a folder."""
        return [*self.mode_variables, *self.point_variables, *self.coordinates, "mode"]

    def same_points(self, other: "Entry") -> bool:
        """Whether a chunk of the one study holds the same points as that chunk of the other."""
        mine, theirs = ((entry.settings, entry.axes_digest, entry.layout) for entry in (self, other))
        return mine == theirs

    def to_json(self) -> dict[str, Any]:
        """Without quantities, this is an entry of format 1."""
        return {
            key: value for key, value in asdict(self).items() if value or key not in ("quantities", "adding")
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        layout = fields["layout"] | {key: tuple(fields["layout"][key]) for key in ("shape", "block_shape")}
        return cls(**{**fields, "layout": Layout(**layout)})


@dataclass
class Catalog:
    folder: Folder
    entries: dict[str, Entry] = field(default_factory=dict)
    # The root's other attributes, with any that the user has added.
    attrs: dict[str, Any] = field(
        default_factory=lambda: {_FORMAT_KEY: FORMAT_VERSION, "conventions": _CONVENTIONS}
    )

    @classmethod
    def read(cls, folder: Folder) -> Self:
        """The catalog of an existing atlas."""
        catalog = cls.find(folder)
        if catalog is None:
            raise InputError(f"There is no atlas at {folder.location}.")
        return catalog

    @classmethod
    def find(cls, folder: Folder) -> Self | None:
        """The catalog, or None if the folder is missing or empty. Any other folder is refused."""
        try:
            data = folder.read(METADATA)
            names = set() if data else {name for name in folder.names() if not _LITTER.fullmatch(name)}
        except OSError as error:
            raise InputError(f"{folder.location} cannot be read: {error}") from None
        if not data and not names - {BOOKKEEPING, METADATA}:
            return None
        try:
            attrs = decode_json(METADATA, data)["attributes"]
            if attrs[_FORMAT_KEY] > FORMAT_VERSION:
                raise InputError(
                    f"{folder.location} has store format {attrs[_FORMAT_KEY]}, and this release knows "
                    f"formats up to {FORMAT_VERSION}. Upgrade modeatlas."
                )
            if attrs["studies_digest"] != short_digest([encode_json(attrs["studies"])]):
                raise DamagedFile(METADATA, "does not match its checksum")
            if not all(map(_ONE_FOLDER.fullmatch, attrs["studies"])):
                raise DamagedFile(METADATA, "names a study outside the atlas")
            entries = {name: Entry.from_json(fields) for name, fields in attrs["studies"].items()}
            return cls(
                folder,
                entries,
                {key: attrs[key] for key in attrs if key not in ("studies", "studies_digest")},
            )
        except (OSError, KeyError, TypeError, AttributeError):
            if _holds_studies(folder):
                raise LostCatalog.of(folder, data) from None
            raise InputError(
                f"{folder.location} is not an atlas, so it is left as it is. "
                "Give the path of an atlas, or a new one."
            ) from None

    def commit(self, changed: dict[str, Entry]) -> None:
        entries = self.entries | changed
        for name, entry in changed.items():
            # A store keeps its older format for as long as it holds only the arrays that it came with.
            old = self.entries.get(name)
            if not old or entry.adding or entry.metadata_digest != old.metadata_digest:
                self.attrs[_FORMAT_KEY] = FORMAT_VERSION
        studies = {name: entry.to_json() for name, entry in entries.items()}
        attrs = self.attrs | {"studies": studies, "studies_digest": short_digest([encode_json(studies)])}
        self.folder.write(METADATA, encode_json(group_metadata(attrs)), durable=True)
        self.entries = entries

    def select(self, names: tuple[str, ...] = ()) -> list[str]:
        """The given studies, which must exist; by default all that have a group."""
        present = [name for name, entry in self.entries.items() if entry.state != "creating"]
        for name in names:
            if name not in present:
                raise refusal("study", name, f"the atlas has no such study; {suggestion(name, present)}")
        return list(dict.fromkeys(names)) or present


def _holds_studies(folder: Folder) -> bool:
    """A study of a single point has no axes, and so no folder among the bookkeeping."""
    return folder.exists(f"{BOOKKEEPING}/studies") or (
        folder.exists(BOOKKEEPING)
        and any(folder.exists(f"{name}/status/{METADATA}") for name in folder.names())
    )


@cache
def package_versions() -> dict[str, str]:
    from modeatlas.solver.numerics.sources import solver_hash

    return {name: version(name) for name in _PACKAGES} | {"kernels": solver_hash()}
