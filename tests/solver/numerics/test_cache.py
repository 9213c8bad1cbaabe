"""Where compiled kernels are kept, and what a user is told about compiling them."""

import errno
import tempfile

import pytest
from numba.core.caching import IndexDataCacheFile

from modeatlas.solver.numerics import kernel_cache, sources
from modeatlas.solver.numerics.arithmetic import squared
from modeatlas.solver.numerics.jit import entry_point
from modeatlas.solver.search.strategy import new_search, run_search


@pytest.fixture
def fresh(monkeypatch):
    """A process that has not yet chosen a cache folder or announced anything."""
    monkeypatch.setattr(kernel_cache, "_cache_root", kernel_cache._cache_root.__wrapped__)
    monkeypatch.setattr(kernel_cache, "_announced", set())


def test_an_unwritable_cache_falls_back_on_a_temporary_one(fresh, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert kernel_cache._cache_root().parent == tmp_path
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "file"))
    assert kernel_cache._cache_root() is None
    assert entry_point(squared)(3 + 4j) == 25


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_file_is_compiled_again_and_mended(fresh, monkeypatch, tmp_path, suffix, kept):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    entry_point(squared)(1j)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:kept])
    for hits in (0, 1):
        compiled = entry_point(squared)
        assert compiled(3 + 4j) == 25
        assert sum(compiled.stats.cache_hits.values()) == hits


def test_a_full_quota_means_no_cache(fresh, monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert entry_point(squared)(3 + 4j) == 25


def test_nothing_is_written_into_the_installation():
    new_search()
    assert not list(sources.SOLVER.rglob("*.nb[ci]"))


def test_a_compilation_is_announced_once(fresh, monkeypatch, tmp_path, capsys):
    new_search()
    kernel_cache.announce_compilation("what is on disk", run_search)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for _ in range(2):
        kernel_cache.announce_compilation("the search", run_search)
    assert [line.split(".")[0] for line in capsys.readouterr().err.splitlines()] == ["Compiling the search"]


@pytest.mark.parametrize("edited", ["search.strategy", "numerics.arithmetic"])
def test_kernels_of_other_source_are_not_taken_for_ours(monkeypatch, edited):
    new_search()
    assert kernel_cache._is_cached(run_search)
    source_of = sources.source_of
    monkeypatch.setattr(sources, "source_of", lambda module: source_of(module) + "#" * (module == edited))
    monkeypatch.setattr(kernel_cache, "hash_with_imports", sources.hash_with_imports.__wrapped__)
    assert not kernel_cache._is_cached(run_search)
