"""The manual of a program, written from its declaration."""

import textwrap
import typing
from pathlib import Path

from imagewave.core._grid import Grid
from imagewave.programs._declare import (
    REQUIRED,
    Output,
    Parameter,
    Program,
    load_program,
    program_tasks,
)
from imagewave.programs._tasks import TASKS

_WIDTH = 96
_KINDS = {Grid: "RSF input", Output: "output file", Path: "file", bool: "y/n", str: "text"}


def kind_text(item: Parameter) -> str:
    """The type of a parameter, as its user thinks of it."""
    if item.number:
        return "number or RSF input"
    if item.choices:
        return "/".join(item.choices)
    if typing.get_origin(item.kind) is list:
        return f"{typing.get_args(item.kind)[0].__name__},..."
    return _KINDS.get(item.kind) or item.kind.__name__


def assignment(item: Parameter) -> str:
    """``name=default``, or ``name=`` where there is no fixed default."""
    default = item.default
    if default is REQUIRED or default is None:
        return f"{item.name}="
    if isinstance(default, bool):
        return f"{item.name}={'y' if default else 'n'}"
    return f"{item.name}={default:g}" if isinstance(default, float) else f"{item.name}={default}"


def synopsis(program: Program) -> str:
    """The shortest whole command."""
    parts = [f"sfmva{program.name}", *(item.name.upper() for item in program.words)]
    if program.stdin:
        parts.append("< in.rsf")
    parts += [assignment(item) for item in program.parameters if item.default is REQUIRED]
    if program.stdout:
        parts.append("> out.rsf" if program.stdout.kind is Grid else "> out.txt")
    return " ".join(parts)


def by_task() -> dict[str, list[Program]]:
    """Every program, under the title of its task."""
    found: dict[str, list[Program]] = {}
    for name, task in program_tasks().items():
        found.setdefault(TASKS[task], []).append(load_program(name))
    return found


def overview() -> str:
    """The text shown for ``imagewave --help``."""
    lines = ["usage: imagewave NAME key=value ...   (or sfmvaNAME; NAME --help is the manual)"]
    for title, programs in by_task().items():
        lines += ["", title, *(f"  {item.name:<14}{item.summary}" for item in programs)]
    return "\n".join(lines)


def manual(program: Program) -> str:
    """The text shown for ``--help``."""
    lines = [f"sfmva{program.name} (imagewave {program.name}): {program.summary}", ""]
    lines += [f"    {synopsis(program)}", ""]
    if program.details:
        lines += [program.details, ""]
    streams = [("Input", program.stdin), ("Output", program.stdout)]
    streams += [(item.name.upper(), item) for item in program.words]
    lines += [f"{title}: {item.help}" for title, item in streams if item]
    if program.parameters:
        lines += ["", "Parameters"]
    for item in program.parameters:
        required = ", required" if item.default is REQUIRED else ""
        text = f"[{kind_text(item)}{required}] {item.help}"
        head = f"  {assignment(item)} ".ljust(20)
        lines.append(textwrap.fill(text, _WIDTH, initial_indent=head, subsequent_indent=" " * 20))
    return "\n".join([*lines, "", "Every program also takes par=FILE, datapath= and --out=."])
