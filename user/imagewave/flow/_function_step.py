"""A step that calls a Python function, and writes what it returns."""

import csv
import functools
import io
import json
import threading
import traceback
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

import imagewave as iw
from imagewave import plot
from imagewave.core._checks import as_grid
from imagewave.core._errors import InputError
from imagewave.flow._code import called, function_digest
from imagewave.flow._files import load, may_be_rsf, write_grid
from imagewave.flow._project import Project
from imagewave.flow._step import Step

# matplotlib is not safe on two threads at once.
DRAWING = threading.RLock()
_PICTURES = ".png", ".pdf", ".svg"


def name_of(function: Callable[..., Any]) -> str:
    return str(getattr(getattr(function, "func", function), "__name__", "function"))


def call_of(function: Callable[..., Any], sources: list[str]) -> str:
    """How the call is shown, with the values that are bound to it."""
    bound = function if isinstance(function, functools.partial) else functools.partial(function)
    words = [*map(_shown, bound.args), *sources]
    words += [f"{name}={_shown(value)}" for name, value in bound.keywords.items()]
    return f"{name_of(function)}({', '.join(words)})"


def _shown(value: Any) -> str:
    """Plain data as they would be typed. Anything else may have an address in its repr."""
    try:
        json.dumps(value)
    except (TypeError, ValueError):
        return getattr(value, "__name__", "…")
    return repr(value)


def result_of(function: Callable[..., Any], sources: list[str], folder: Path) -> Any:
    """Call the user's function. Its failure is told in a line, with the place in their code."""
    inputs = [load(folder / name) for name in sources]
    try:
        return called(function, inputs, folder)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [one for one in frames if (folder / one.filename).is_relative_to(folder)]
        place = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{name_of(function)} failed{place}: {cause}") from error


def function_step(
    project: Project, targets: list[str], sources: list[str], function: Callable[..., Any]
) -> Step:
    project.check_apart(targets, sources)
    draws = any(name.lower().endswith(_PICTURES) for name in targets)

    def work() -> None:
        with DRAWING if draws else nullcontext():
            result = result_of(function, sources, project.folder)
            contents = result if len(targets) > 1 else [result]
            if not isinstance(contents, tuple | list) or len(contents) != len(targets):
                raise InputError(f"{name_of(function)} must return one value for each target")
            for name, content in zip(targets, contents, strict=True):
                _write(project, name, content)

    return Step(
        project.folder,
        targets,
        sources,
        f"{call_of(function, sources)} > {' '.join(targets)}",
        work,
        functools.partial(function_digest, function, project.folder),
        draws=draws,
        binaries=[project.binary(name) for name in targets if may_be_rsf(Path(name))],
    )


def _write(project: Project, name: str, content: Any) -> None:
    path = project.folder / name
    suffix = path.suffix.lower()
    if content is None:
        raise InputError(f"the function returned nothing for {name}; return its content")
    if isinstance(content, str | bytes):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    elif hasattr(content, "savefig"):
        plot.save(content, path)
    elif suffix == ".json":
        path.write_text(json.dumps(content, indent=1, default=lambda item: item.tolist()) + "\n")
    elif suffix == ".npy":
        np.save(path, np.asarray(content))
    elif suffix == ".npz":
        np.savez(path, **content)
    elif suffix in (".csv", ".txt") and not isinstance(content, iw.Grid | iw.Survey):
        path.write_text(_table(content, "," if suffix == ".csv" else " "), "utf-8")
    elif not may_be_rsf(path):
        iw.write_survey(path, content)
    else:
        if isinstance(content, np.ndarray):
            content = iw.Grid(content, [iw.Axis(n) for n in reversed(content.shape)])
        write_grid(path, as_grid(content, f"the result for {name}"), binary=project.binary(name))


def _table(content: Any, delimiter: str) -> str:
    """Of rows that are mappings, which give the headings, or sequences or single numbers."""
    rows: list[Any] = (
        [content] if isinstance(content, Mapping) or np.isscalar(content) else list(content)
    )
    if rows and isinstance(rows[0], Mapping):
        headings = list(dict.fromkeys(key for row in rows for key in row))
        rows = [headings, *([row.get(key, "") for key in headings] for row in rows)]
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(str, np.array(row, object, ndmin=1)) for row in rows)
    return stream.getvalue()
