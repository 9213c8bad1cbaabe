"""Write api.md from the docstrings of the public objects."""

import inspect
import re
from pathlib import Path

import modeatlas as ma

PAGE = Path(__file__).with_name("api.md")
_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


def public_objects():
    """Each exported name with its object, and after a class the methods that it adds to those."""
    exported = [getattr(ma, name) for name in ma.__all__]
    for name, thing in zip(ma.__all__, exported, strict=True):
        yield name, thing
        if inspect.isclass(thing):
            inherited = {key for base in thing.__mro__[1:] if base in exported for key in dir(base)}
            for key, method in inspect.getmembers(thing, inspect.isfunction):
                if (
                    not key.startswith("_")
                    and key not in inherited
                    and method.__module__.startswith("modeatlas")
                ):
                    yield f"{name}.{key}", method


def _call(name, thing):
    if inspect.isclass(thing) and (issubclass(thing, BaseException | int) or thing is ma.AtlasAccessor):
        return name
    kept = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(thing).parameters.values()
        if p.name != "self"
    ]
    return f"{name}{inspect.Signature(kept)}"


def _markdown(docstring):
    summary, *parts = _SECTION.split(docstring)
    yield summary.strip()
    for title, body in zip(parts[::2], parts[1::2], strict=True):
        if title == "Examples":
            yield f"```pycon\n{body.strip()}\n```"
        elif title == "Notes":
            yield body.strip()
        else:
            entries = (entry.partition("\n") for entry in re.split(r"\n(?=\S)", body.strip()))
            yield f"{title}:\n\n" + "\n".join(
                f"- `{head}`: {' '.join(text.split())}" for head, _, text in entries
            )


def page():
    blocks = ["# API", "All that `modeatlas` exports. `make_api.py` writes this page from the docstrings."]
    for name, thing in public_objects():
        blocks += [f"{'###' if '.' in name else '##'} {name}", f"`{_call(name, thing)}`"]
        blocks += _markdown(inspect.getdoc(thing))
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
