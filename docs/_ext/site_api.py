"""A page of docstrings for each topic of api.md, and for each public module."""

import importlib
import inspect
import re

from reference import by_topic
from site_pages import DOCS, write_pages

MODULES = ("imagewave.plot", "imagewave.flow", "imagewave.madagascar")
IMPORTS = (
    "The examples assume ``import numpy as np``, ``import imagewave as iw`` "
    "and ``from imagewave import plot``."
)


def page(title: str, module: str, names: list[str]) -> str:
    kind = "automodule" if module in MODULES else "currentmodule"
    lines = [title, "=" * len(title), "", f".. {kind}:: {module}", ""]
    lines += [IMPORTS, ""]
    for name in names:
        if inspect.isclass(thing := getattr(importlib.import_module(module), name)):
            error = issubclass(thing, BaseException)
            option = ":show-inheritance:" if error else ":members:"
            lines += [f".. auto{'exception' if error else 'class'}:: {name}", f"   {option}", ""]
        else:
            lines += [f".. autofunction:: {name}", ""]
    return "\n".join(lines)


def pages() -> dict[str, str]:
    found = {
        re.sub(r"\W+", "-", title.lower()): page(title, "imagewave", list(things))
        for title, things in by_topic().items()
    }
    for module in MODULES:
        names = sorted(importlib.import_module(module).__all__, key=str.lower)
        found[module.partition(".")[2]] = page(module, module, names)
    return found


def write(app):
    write_pages(DOCS / "api", {f"{name}.rst": text for name, text in pages().items()})


def link_the_summary(app, name, source):
    """On the site, each call in api.md gives way to a link to its docstring."""
    if name == "api":
        link = r"| {py:obj}`\1 <imagewave.\1>` |"
        text = re.sub(r"^\| `(\w+)\(.*?` \|", link, source[0], flags=re.MULTILINE)
        text = re.sub(r"\[`(imagewave\.\w+)`\]\(.*?\)", r"{py:mod}`\1`", text)
        entries = "\n".join(f"api/{name}" for name in pages())
        source[0] = f"{text}\n```{{toctree}}\n:hidden:\n\n{entries}\n```\n"


def hide_private_fields(app, what, name, thing, options, signature, result):
    if signature and what == "class":
        return re.sub(r", _\w+(=(\(\)|[^,)]*))?", "", signature), result
    return None


def hide_private_modules(app, what, name, thing, options, lines):
    """napoleon takes an attribute's type from its annotation, with the module that defines it."""
    lines[:] = [re.sub(r"imagewave(\.\w+)*\._\w+\.|collections\.abc\.", "", line) for line in lines]


def find_public_name(app, env, node, content):
    """`Grid` means `imagewave.Grid` in the docstrings of the other modules too."""
    if node.get("refdomain") != "py":
        return None
    target = "imagewave." + node["reftarget"].removeprefix("iw.")
    return env.get_domain("py").resolve_xref(
        env, node.get("refdoc", ""), app.builder, "obj", target, node, content
    )


def setup(app):
    app.connect("builder-inited", write)
    app.connect("source-read", link_the_summary, priority=400)
    app.connect("autodoc-process-signature", hide_private_fields)
    app.connect("autodoc-process-docstring", hide_private_modules, priority=600)
    app.connect("missing-reference", find_public_name)
    return {"parallel_read_safe": True}
