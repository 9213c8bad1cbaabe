"""Where compiled kernels are kept, and what a user is told about compiling them."""

import tempfile

import pytest

from modeatlas.solver import jit
from modeatlas.solver.search.strategy import new_search, run_search


@pytest.fixture
def fresh(monkeypatch):
    """A process that has not yet chosen a cache folder or announced anything."""
    monkeypatch.setattr(jit, "_cache_root", jit._cache_root.__wrapped__)
    monkeypatch.setattr(jit, "_announced", set())


def test_an_unwritable_cache_falls_back_on_a_temporary_one(fresh, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert jit._cache_root().parent == tmp_path
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "file"))
    assert jit._cache_root() is None
    assert jit.entry_point(lambda x: x + 1)(1) == 2


def test_nothing_is_written_into_the_installation():
    new_search()
    assert not list(jit._SOLVER.rglob("*.nb[ci]"))


def test_a_compilation_is_announced_once(fresh, monkeypatch, tmp_path, capsys):
    new_search()
    jit.announce_compilation("what is on disk", run_search)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for _ in range(2):
        jit.announce_compilation("the search", run_search)
    assert [line.split(".")[0] for line in capsys.readouterr().err.splitlines()] == ["Compiling the search"]


def test_another_installations_kernels_are_not_taken_for_ours(monkeypatch):
    new_search()
    assert jit._is_cached(run_search)
    monkeypatch.setattr(run_search, "__code__", run_search.__code__.replace(co_filename="elsewhere.py"))
    assert not jit._is_cached(run_search)


def test_editing_a_callee_changes_the_callers_cache(monkeypatch):
    before, source = jit._hash_with_imports.__wrapped__("search.strategy"), jit._source
    monkeypatch.setattr(jit, "_source", lambda module: source(module) + "#" * (module == "arithmetic"))
    assert jit._hash_with_imports.__wrapped__("search.strategy") != before
