"""What `modeatlas` exports is documented, and its examples run."""

import doctest
import inspect
import runpy
from pathlib import Path

import pytest

API = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "make_api.py"))
PUBLIC = dict(API["public_objects"]())


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, None)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried
    assert not failed


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)])
def test_a_function_says_what_it_returns_and_its_signature_reads(name):
    signature = inspect.signature(PUBLIC[name])
    assert "Returns\n---" in inspect.getdoc(PUBLIC[name]) or signature.return_annotation in (None, "None")
    assert "_NestedSequence" not in str(signature)


def test_the_api_page_is_current():
    assert API["PAGE"].read_text(encoding="utf-8") == API["page"](), "run python docs/make_api.py"
