import os

import pytest
from atlas_support import FILM_STUDY, cli

from modeatlas.pipeline.run import blocks, task


@pytest.fixture
def small_blocks(monkeypatch):
    """Blocks of a few points, so that small studies have many."""
    monkeypatch.setattr(blocks, "MAX_BLOCK_VALUES", 60)


@pytest.fixture
def solved(monkeypatch):
    """The number of points in each block that this process has solved."""
    sizes, solve_block = [], task.solve_block

    def counting(part, rows=None):
        sizes.append(part.size if rows is None else len(rows))
        return solve_block(part, rows)

    monkeypatch.setattr(task, "solve_block", counting)
    return sizes


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # slow, and of account only to a power cut
    return tmp_path / "atlas.zarr"


@pytest.fixture(scope="session")
def film_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("film") / "film.toml"
    path.write_text(FILM_STUDY)
    return path


@pytest.fixture(scope="session")
def film_atlas(film_file):
    """That file's atlas, from an undisturbed run in this process. Not to be changed."""
    path = film_file.with_suffix(".zarr")
    assert cli("run", film_file, "-o", path, "--workers", 0).exit_code == 0
    return path
