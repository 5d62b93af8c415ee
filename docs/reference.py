"""Writes programs.md and api.md from the declarations and docstrings."""

import dataclasses
import inspect
import itertools
import re
from pathlib import Path

import imagewave as iw
from imagewave.programs._declare import REQUIRED, program_tasks
from imagewave.programs._manual import assignment, by_task, kind_text, synopsis

NOTICE = "<!-- Written by docs/reference.py; do not edit. -->"
TOPICS = {
    "field": "Field lines",
    "core": "Axes, grids, traces and errors",
    "formats": "Files",
    "processing": "Filters, gain, mutes, statics and sorting",
    "synthetic": "Models and synthetic data",
    "operators.migration": "Modelling and migration",
    "operators.continuation": "Continuation",
    "velocity": "Coherence, picking and velocity models",
    "methods.time_scan": "Velocity scans by continuation",
    "methods.gather_iteration": "Gather iteration",
    "methods.dipscan": "The dip scan",
    "methods.diffractions": "Residual moveout of diffractions in depth",
    "methods.wemva": "Wave-equation velocity analysis",
    "compute": "Memory and clusters",
}


def cell(text: str) -> str:
    return text.replace("|", "\\|").replace("<", "&lt;").replace("*", "\\*")


def programs_page() -> str:
    tasks = by_task()
    lines = [NOTICE, "# Programs", ""]
    lines += ["Each is `sfmvaNAME` and `imagewave NAME`; `--help` shows the same text."]
    for title, programs in tasks.items():
        lines += ["", f"**{title}**", "", "| Program | Purpose |", "| --- | --- |"]
        lines += [f"| [{item.name}](#{item.name}) | {cell(item.summary)} |" for item in programs]
    for program in itertools.chain(*tasks.values()):
        lines += ["", f"## {program.name}", "", f"`{synopsis(program)}`", ""]
        lines += [cell(f"{program.summary} {program.details}").strip(), ""]
        if program_tasks()[program.name] == "former":
            lines.pop()
            continue
        lines += ["| Argument | Kind | Meaning |", "| --- | --- | --- |"]
        streams = [("input", program.stdin), ("output", program.stdout)]
        streams += [(item.name.upper(), item) for item in program.words]
        lines += [f"| {title} | | {cell(item.help)} |" for title, item in streams if item]
        for item in program.parameters:
            kind = kind_text(item) + (", required" if item.default is REQUIRED else "")
            lines.append(f"| `{assignment(item)}` | {kind} | {cell(item.help)} |")
    return "\n".join(lines) + "\n"


def call(name: str, thing: object) -> str:
    """How it is called, without the annotations."""
    if inspect.isclass(thing) and issubclass(thing, BaseException):
        return f"{name}({thing.__base__.__name__})"
    signature = inspect.signature(thing)
    bare = [item.replace(annotation=item.empty) for item in signature.parameters.values()]
    text = f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"
    if dataclasses.is_dataclass(thing) or signature.return_annotation in (None, signature.empty):
        return text
    result = inspect.formatannotation(signature.return_annotation)
    return f"{text} -> " + re.sub(r"(\w+\.)+", "", result)


def summary(thing: object) -> str:
    """The docstring's first paragraph, on one line."""
    return " ".join(inspect.getdoc(thing).partition("\n\n")[0].split()).replace("``", "`")


def by_topic() -> dict[str, dict[str, object]]:
    """The public names and what they stand for, under the title of their topic."""
    things = {name: getattr(iw, name) for name in sorted(iw.__all__, key=str.lower)}
    return {
        title: {n: t for n, t in things.items() if t.__module__.startswith(f"imagewave.{package}.")}
        for package, title in TOPICS.items()
    }


def api_page() -> str:
    lines = [NOTICE, "# Python API", ""]
    lines += [
        "`import imagewave as iw`. These names, and those of [`imagewave.flow`](flows.md),",
        "[`imagewave.plot`](plotting.md) and [`imagewave.madagascar`](madagascar.md), are the",
        "whole public interface. `help(iw.NAME)` gives shapes, units and equations.",
    ]
    for title, things in by_topic().items():
        lines += ["", f"## {title}", "", "| Call | Purpose |", "| --- | --- |"]
        for name, thing in things.items():
            form = call(name, thing).replace("|", "\\|")
            lines.append(f"| `{form}` | {cell(summary(thing))} |")
    return "\n".join(lines) + "\n"


PAGES = {"programs.md": programs_page, "api.md": api_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), encoding="utf-8")
