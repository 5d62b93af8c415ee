"""The statements that measure numbers, and the one that names the text in which they stand."""

import importlib.util
import math
import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import SCons.Script

from imagewave.core._checks import check_choice
from imagewave.core._errors import InputError
from imagewave.flow._measures import VERDICTS, Measure, Statement, Sweep
from imagewave.flow._project import Names, Project
from imagewave.flow._scons import current_project, statement

Column = Callable[..., Any] | tuple[Callable[..., Any], str]


@statement
def Claim(
    text: str,
    source: Names,
    measure: Callable[..., Any],
    *,
    at_least: float = -math.inf,
    at_most: float = math.inf,
    unit: str = "",
    published: str = "",
    extension: Names = None,
    verdict: str = "reproduced",
    no_worse_than: float | None = None,
    name: str = "",
) -> None:
    """State what must hold, whatever is locked, or test what a paper says. See ``scons test``.

    Parameters
    ----------
    text : str
        The claim in words.
    source : str or list
        Names, as in `Flow`. For a paper's claim they are the results of its own method.
    measure : callable
        Takes the sources (Grids, or Paths if they are not RSF) and returns one number.
    at_least, at_most : float
        The bounds of that number. Give one or both.
    unit : str
        Shown after the number.
    published : str
        What a paper says, and where. It makes this a paper's claim, which gets a verdict.
    extension : str or list, optional
        The same sources from an improved method, which are held to the same bounds.
    verdict : {"reproduced", "extension", "not reproduced"}
        What the text reports. The test fails if the numbers give another.
    no_worse_than : float, optional
        The test also fails if a miss grows beyond this. It never counts as a pass.
    name : str
        Lets a text show the number as ``{{NAME}}``, and ``{{NAME.extension}}`` and
        ``{{NAME.verdict}}``.
    """
    project = current_project()
    if not (at_least <= at_most and (math.isfinite(at_least) or math.isfinite(at_most))):
        raise InputError(f"{text!r} needs bounds that can be met and missed: at_least=, at_most=")
    check_choice(verdict, "verdict", tuple(VERDICTS))
    if not published and (extension or verdict != "reproduced" or no_worse_than is not None):
        raise InputError(f"only a paper's claim has a verdict; give published= for {text!r}")
    if verdict == "extension" and not extension:
        raise InputError(f"{text!r} needs the sources of the improved method, as extension=")
    if no_worse_than is not None and at_least <= no_worse_than <= at_most:
        raise InputError(
            f"no_worse_than= limits a miss, and must lie outside the bounds of {text!r}"
        )
    own = _measure(project, text, source, measure, unit)
    extended = _measure(project, text, extension, measure, unit) if extension else None
    claim = Statement(text, own, at_least, at_most, published, extended, verdict, no_worse_than)
    project.claims.append(claim)
    if name:
        _name(project, name, claim)


@statement
def Value(name: str, source: Names, measure: Callable[..., Any], *, unit: str = "") -> None:
    """Measure a number, which a `Paper` shows as ``{{NAME}}`` or ``{{NAME:.1f}}``.

    Parameters
    ----------
    name : str
        Of letters, digits, dots, hyphens and underscores.
    source : str or list
        Names, as in `Flow`.
    measure : callable
        Takes the sources (Grids, or Paths if they are not RSF) and returns one number.
    unit : str
        Shown after the number.
    """
    project = current_project()
    _name(project, name, _measure(project, name, source, measure, unit))


@statement
def Table(
    name: str,
    rows: Mapping[Any, Names] | str | os.PathLike[str],
    columns: Mapping[str, Column] | None = None,
    *,
    heading: str = "",
    caption: str = "",
) -> None:
    """Measure a sweep, which a `Paper` shows as a table where ``{{NAME}}`` stands alone.

    Parameters
    ----------
    name : str
        As for a `Value`.
    rows : mapping or str
        The label of each row and its sources, or the name of a CSV file that holds the table.
    columns : mapping, optional
        The heading of each column and its measure, or a pair such as ``(measure, ".2f")``.
    heading : str
        That of the labels.
    caption : str
        The text above the table.
    """
    project = current_project()
    if not isinstance(rows, Mapping):
        if columns:
            raise InputError(f"the rows of {name} must map each label to its sources")
        _name(project, name, Sweep(caption, [], {}, project.folder, os.path.normpath(rows)))
        return
    if not (rows and columns):
        raise InputError(f"{name} needs rows, and columns that map each heading to its measure")
    styled = [one if isinstance(one, tuple) else (one, "") for one in columns.values()]
    cells = {
        str(label): [(_measure(project, name, sources, one, ""), style) for one, style in styled]
        for label, sources in rows.items()
    }
    _name(project, name, Sweep(caption, [heading, *columns], cells, project.folder))


@statement
def Paper(source: str | os.PathLike[str] = "paper.md") -> None:
    """Declare a text in Markdown, of which ``scons html`` and ``scons pdf`` make documents.

    Parameters
    ----------
    source : path-like
        In it, ``{{NAME}}`` is a `Value` and ``![Caption](Fig/NAME)`` a `Result`. The documents are
        named like it, and citations come from ``references.bib`` beside it.
    """
    project, name = current_project(), os.path.normpath(source)
    if not (project.folder / name).is_file():
        raise InputError(f"there is no {name}; imagewave newpaper FOLDER writes one to start from")
    if name.lower().endswith((".html", ".pdf", ".tex")):
        raise InputError(f"{name} is not Markdown; give a text such as paper.md")
    # Said now, and not after the figures have been built.
    wanted = any(
        re.search(r"(^|/|paper\.)pdf$", target) for target in SCons.Script.COMMAND_LINE_TARGETS
    )
    if wanted and not importlib.util.find_spec("typst"):
        raise InputError('a PDF needs Typst; pip install "imagewave[paper]", or use scons html')
    if name not in project.texts:
        project.texts.append(name)


def _measure(project: Project, owner: str, source: Names, function: Any, unit: str) -> Measure:
    if not callable(function):
        raise InputError(f"the measure of {owner!r} must be a function of its sources")
    return Measure(project.folder, project.names(source), function, unit)


def _name(project: Project, name: str, item: Measure | Statement | Sweep) -> None:
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"{name!r} cannot stand in a text; use letters, digits and hyphens")
    if name in project.named:
        raise InputError(f"{name} is declared twice; give each number its own name")
    project.named[name] = item
