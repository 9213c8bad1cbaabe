import tomllib
import warnings

import pytest

from modeatlas.solver.errors import InputError, InputNote
from modeatlas.solver.input.toml_file import read_toml


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.toml").write_bytes(text.encode(encoding))
        return read_toml(tmp_path / "a.toml")

    return read


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a." * 600 + "b = 1", "line 1 is too deeply nested"),
        ("x = '''\n'''\n" + "a." * 40_000 + "b = 1", "line 3 is too deeply nested"),
        ("[" + '"a" . ' * 40_000 + "b]", "too deeply nested"),
        ('x = { y = """a"""", ' + "a." * 40_000 + "b = 1 }", "too deeply nested"),
        ("a = " + "{ a = " * 400 + "1" + " }" * 400, "too deeply nested"),
        ("a = " + "{ a.a.a.a.a.a = " * 20 + "1" + " }" * 20, "too deeply nested"),
        ("a" * 80_000 + " = 1", "over 1,000 characters"),
        (2 * f"[{'a' * 80_000}]\n", "not valid TOML"),
        ("a = " + "1" * 9_000, "far too long"),
        ("memory = 16 GB", 'goes in quotes: "16 GB"'),
        ("tls = True", "lower case"),
        ("[größe]", "beyond A to Z goes in quotes"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_refused_in_a_message_that_fits_a_screen(read, text, message):
    with pytest.raises(InputError, match=f"a.toml.*{message}") as refusal:
        read(text)
    assert len(str(refusal.value)) < 24 * 80


def test_dots_and_brackets_in_strings_comments_and_lists_are_no_nesting(read):
    many = ".[{" * 50
    text = f"# {many}\na = \"\\\"{many}\"\nb = '{many}'\nc = '''\n'{many}'''\nd = [{'0.5, ' * 50}]"
    assert read(text) == tomllib.loads(text)


def test_a_guessed_code_page_is_noted_only_if_it_decides_a_name(read):
    with pytest.warns(InputNote, match="cp1252.*'âîëíà'"):
        read('["волна"]', "cp1251")
    with warnings.catch_warnings(action="error"):
        assert read('# Größe\nradius = "2 µm"', "cp1252") == {"radius": "2 µm"}
