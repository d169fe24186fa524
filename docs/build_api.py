"""Write docs/api.md from the docstrings of the public names. Run it with ``make docs``."""

import functools
import importlib
import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

MODULES = {
    "netspectest": "nst",
    "netspectest.plot": "nst.plot",
    "netspectest.widgets": "nst.widgets",
    "netspectest.simulation": "nst.simulation",
    "data_loaders": "data_loaders",
}
HEAD = """# API reference

Built from the docstrings by `make docs`. `nst` is `import netspectest as nst`. Every name here is
supported in all later releases; anything else is private.
"""
_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}$", re.MULTILINE)


def public_objects() -> dict[str, Any]:
    """Return each public function and class under its first name."""
    found: dict[str, Any] = {}
    for module_name, prefix in MODULES.items():
        module = importlib.import_module(module_name)
        for name in sorted(module.__all__):
            value = getattr(module, name)
            if callable(value) and value not in found.values():
                found[f"{prefix}.{name}"] = value
    return found


def members(kind: type) -> dict[str, Any]:
    """Return the public methods and properties that this project defines on a class."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith(tuple(MODULES))]
    wanted = (property, functools.cached_property, classmethod, type(members))
    return {
        name: value
        for base in reversed(ours)
        for name, value in sorted(vars(base).items())
        if not name.startswith("_") and isinstance(value, wanted)
    }


def signature(value: Any) -> str:
    """Return how to call it, without annotations; nothing for what users never construct."""
    if not callable(value) or (inspect.isclass(value) and not _is_constructed(value)):
        return ""
    return str(inspect.Signature(parameters(value)))


def parameters(value: Any) -> list[inspect.Parameter]:
    """Return the public parameters of a function or class, without annotations."""
    found = inspect.signature(value.__init__ if inspect.isclass(value) else value).parameters
    public = (p for name, p in found.items() if name != "self" and not name.startswith("_"))
    return [parameter.replace(annotation=parameter.empty) for parameter in public]


def _is_constructed(kind: type) -> bool:
    return kind.__name__ == "Population" or kind.__name__.endswith("Widget")


def _markdown(docstring: str | None) -> str:
    """Turn numpydoc into Markdown."""
    summary, *sections = _SECTION.split(inspect.cleandoc(docstring or "").replace("``", "`"))
    parts = [summary.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            parts.append(f"```pycon\n{body.strip()}\n```")
        elif title in ("Notes", "References"):
            parts.append(body.strip())
        else:
            entries = re.findall(r"^(\S.*)((?:\n+ .*)*)", body, re.MULTILINE)
            parts += [f"**{title}**", "\n".join(_entry(*entry) for entry in entries)]
    return "\n\n".join(parts)


def _entry(head: str, text: str) -> str:
    name, _, kind = head.partition(" : ")
    line = f"- `{name}`" + (f" ({kind})" if kind else "") + (f": {text}" if text else "")
    return _wrap(line)


def _wrap(line: str) -> str:
    line = " ".join(line.split())
    return textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False)


def render() -> str:
    """Return the whole page."""
    parts, objects = [HEAD.strip()], public_objects()
    for prefix in MODULES.values():
        names = [name for name in objects if name.rpartition(".")[0] == prefix]
        links = (f"[{name.split('.')[-1]}](#{name.replace('.', '').lower()})" for name in names)
        parts.append(_wrap(f"- `{prefix}`: {', '.join(links)}"))
    for name, value in objects.items():
        parts.append(f"## {name}")
        if call := signature(value):
            parts.append(f"```text\n{_wrap(name + call)}\n```")
        parts.append(_markdown(value.__doc__))
        for member, item in members(value).items() if inspect.isclass(value) else ():
            parts.append(f"**`.{member}{signature(item)}`** {_markdown(item.__doc__)}")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(render(), encoding="utf-8")
