"""Cluster profiles as files, which are read as study files are."""

from pathlib import Path

from modeatlas.cluster.profile import EXAMPLES, ClusterProfile, make_profile
from modeatlas.solver.errors import InputError
from modeatlas.solver.input.toml_file import read_toml


def read_profile(path: Path) -> ClusterProfile:
    try:
        table = read_toml(path)
    except InputError as error:
        raise InputError(f"The profile cannot be read: {error} There are examples in {EXAMPLES}.") from None
    return make_profile(path, table)
