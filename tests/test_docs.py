"""The examples of the README and of each page run, in order, in an empty folder.

`python` and `sh` blocks are run. A `toml` or `csv` block that starts with `# file: NAME` is saved under
that name. `text` blocks, and the README's installation commands, are only shown.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def script_of(page):
    steps = []
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            steps.append(text)
        elif language == "sh" and "-m venv" not in text:
            steps.append(f"__import__('subprocess').run(['sh', '-e', '-c', {text!r}], check=True)")
        elif name := re.match(r"# file: (\S+)", text):
            steps.append(f"__import__('pathlib').Path({name[1]!r}).write_text({text!r}, encoding='utf-8')")
    return "\n".join(steps)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    checks = f"\nimport sys\nsys.path.append({str(ROOT / 'tests')!r})"
    checks += "\n__import__('recipe_checks').check(globals())"
    script = script_of(page) + checks * (page.name == "recipes.md")
    (tmp_path / "examples.py").write_text(script, encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "MPLBACKEND": "agg"}
    done = subprocess.run([sys.executable, "examples.py"], cwd=tmp_path, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/(?:derivations/)?([\w-]+\.md)", PAGES[0].read_text(encoding="utf-8"))
    assert set(listed) == {page.name for page in PAGES[1:]}
