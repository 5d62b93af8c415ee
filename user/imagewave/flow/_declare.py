"""The statements of an SConstruct."""

import functools
import math
import os
import shlex
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import SCons.Script

from imagewave import plot
from imagewave.core._errors import InputError
from imagewave.flow import _pipeline, _public
from imagewave.flow._code import function_digest
from imagewave.flow._files import load
from imagewave.flow._paper import FIGURES, Paper, Picture, Statement
from imagewave.flow._scons import current_paper, statement
from imagewave.flow._step import Step

Names = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None

TOLERANCE = 0.002
_VPLOT = "grey", "graph", "wiggle", "contour", "dots", "thplot", "bargraph"
# matplotlib is not safe on two threads at once.
_DRAWING = threading.Lock()


@statement
def Flow(
    target: Names, source: Names, flow: str, *, stdin: bool | int = True, stdout: bool | int = True
) -> None:
    """Make the targets from the sources by a pipe of commands.

    Parameters
    ----------
    target, source : str or list
        Lists of names, or strings split at spaces. A name with no suffix gets ``.rsf``. The source
        may be None.
    flow : str
        The pipe. It names files as ``${SOURCES[k]}`` and ``${TARGETS[k]}``.
    stdin, stdout : bool or int
        The first source is standard input and the first target standard output, unless these are 0.
    """
    paper = current_paper()
    paper.add(_piped(paper, _names(target), _names(source), flow, bool(stdin), stdout > 0))


@statement
def Result(
    target: str,
    source: Names | Callable[..., Any],
    flow: str | Callable[..., Any] | None = None,
    *,
    caption: str = "",
    tolerance: float | Mapping[str, float] = TOLERANCE,
) -> None:
    """Make the figure ``Fig/TARGET.png``, whose numbers ``scons test`` compares with their lock.

    Parameters
    ----------
    target : str
        The figure's name, with no folder.
    source : str, list or callable
        Names, as in `Flow`. With two arguments this is the flow, and the source is named like the
        target.
    flow : str or callable, optional
        A pipe that ends in a plotting stage, or a function that takes the sources (Grids, or Paths
        if they are not RSF) and returns a matplotlib Figure.
    caption : str
        Its text in the gallery.
    tolerance : float or mapping
        The rms change that a source may show, as a share of its rms: one number, or a mapping for
        some sources, in which ``math.inf`` exempts one.
    """
    paper = current_paper()
    if flow is None:
        source, flow = [target], cast(str, source)
    if not target or Path(target).name != target or target.startswith("."):
        raise InputError(f"{target!r} cannot name a figure; use a plain name with no folder")
    sources = _names(cast(Names, source))
    tolerances = _tolerances(sources, tolerance)
    picture = Picture(target, caption, tolerances)
    if callable(flow):
        paper.add(_drawn(paper, picture.target, sources, flow))
    else:
        *before, (*stages, last) = _pipeline.cut(flow)
        if stages and not before:
            # What reaches the plotting stage is the data behind the figure.
            shown = f"{FIGURES}/{target}.rsf"
            paper.add(_piped(paper, [shown], sources, " | ".join(stages), True, True))
            tolerances[shown] = tolerances.pop(sources[0]) if sources else TOLERANCE
            sources, flow = [shown, *sources[1:]], last
        if sources and _is_vplot(last):
            # Madagascar can seldom make a PNG, which the lock and the gallery need.
            paper.add(_piped(paper, [f"{FIGURES}/{target}.vpl"], sources, flow, True, True))
            paper.add(_drawn(paper, picture.target, sources[:1], plot.view))
            picture = replace(picture, companions=(f"{FIGURES}/{target}.vpl",))
        else:
            paper.add(_plotted(paper, picture.target, sources, flow))
    if not any(math.isfinite(value) for value in tolerances.values()):
        raise InputError(f"{target} has no source that could be compared with a lock; give one")
    paper.pictures.append(picture)


@statement
def Claim(
    text: str,
    source: Names,
    measure: Callable[..., Any],
    *,
    at_least: float = -math.inf,
    at_most: float = math.inf,
    unit: str = "",
) -> None:
    """State what must hold, whatever is locked. ``scons test`` checks it.

    Parameters
    ----------
    text : str
        The claim in words.
    source : str or list
        Names, as in `Flow`.
    measure : callable
        Takes the sources (Grids, or Paths if they are not RSF) and returns one number.
    at_least, at_most : float
        The bounds of that number. Give one or both.
    unit : str
        Shown after the number.
    """
    paper = current_paper()
    if not (at_least <= at_most and (math.isfinite(at_least) or math.isfinite(at_most))):
        raise InputError(f"{text!r} needs bounds that can be met and missed: at_least=, at_most=")
    if not callable(measure):
        raise InputError(f"the measure of {text!r} must be a function of its sources")
    claim = Statement(text, paper.folder, _names(source), measure, at_least, at_most, unit)
    paper.claims.append(claim)


@statement
def Fetch(name: str, *, url: str | None = None, sha256: str | None = None) -> str:
    """Declare a public data file, and return its name as a source.

    Whatever depends on it is built only by ``scons public``.

    Parameters
    ----------
    name : str
        The file is ``$IMAGEWAVE_DATA/NAME``, or is downloaded once.
    url, sha256 : str, optional
        Its address and its checksum. Files that the book uses need only their name; others need
        ``sha256``.

    Returns
    -------
    str
        ``fetched/NAME``, a link to the checked file.
    """
    paper = current_paper()
    item = _public.entry(name, url, sha256)
    target = f"fetched/{name}"
    command = f"fetch {name}"
    if target not in paper.makers:
        work = functools.partial(_public.link, item, paper.folder / target)
        paper.add(Step(paper.folder, [target], [], command, work, lambda: item.sha256, public=True))
    return target


def _names(given: Names) -> list[str]:
    if isinstance(given, os.PathLike):
        given = [given]
    items = given.split() if isinstance(given, str) else given or []
    names = [os.path.normpath(item) for item in items]
    return [name if "." in Path(name).name else f"{name}.rsf" for name in names]


def _tolerances(sources: list[str], given: float | Mapping[str, float]) -> dict[str, float]:
    if isinstance(given, Mapping):
        stated = dict(zip(_names(list(given)), given.values(), strict=True))
    else:
        stated = dict.fromkeys(sources, given)
    for name, value in stated.items():
        if name not in sources:
            raise InputError(f"the tolerance names {name}, which is not among the sources")
        if not value >= 0:
            raise InputError(f"a tolerance must be zero or positive; got {value}")
    return dict.fromkeys(sources, TOLERANCE) | stated


def _piped(
    paper: Paper, targets: list[str], sources: list[str], flow: str, stdin: bool, stdout: bool
) -> Step:
    if not targets:
        raise InputError("there is no target; name the file that the flow makes")
    if both := set(targets) & set(sources):
        raise InputError(f"{both.pop()} is both source and target; name them apart")
    pipes = _pipeline.parse(flow, sources, targets)
    command = " && ".join(" | ".join(stage.text for stage in pipe) for pipe in pipes)
    reads = paper.folder / sources[0] if stdin and sources else None
    writes = paper.folder / targets[0] if stdout else None
    command = f"< {shlex.quote(sources[0])} {command}" if reads else command
    command = f"{command} > {shlex.quote(targets[0])}" if writes else command
    binaries = [
        paper.store / f"{name.replace('/', '%')}@" if paper.store else paper.folder / f"{name}@"
        for name in targets
        if name.endswith(".rsf")
    ]
    last = pipes[-1][-1]
    if writes and writes.suffix == ".rsf" and "/" in targets[0] and last.madagascar:
        # Madagascar gives a random name to the binary of a header in another folder.
        pipes[-1][-1] = _pipeline.Stage(f"{last.text} --out={shlex.quote(str(binaries[0]))}")

    def work() -> None:
        variables = paper.variables(SCons.Script.GetOption("num_jobs"))
        _pipeline.run(pipes, paper.folder, variables, reads, writes)

    def code() -> str:
        return " ".join(stage.digest(paper.folder) for pipe in pipes for stage in pipe)

    return Step(paper.folder, targets, sources, command, work, code, binaries=binaries)


def _is_vplot(stage: str) -> bool:
    program = _pipeline.Stage(stage).madagascar
    return program is not None and program.name.removeprefix("sf").rstrip("34") in _VPLOT


def _plotted(paper: Paper, target: str, sources: list[str], flow: str) -> Step:
    step = _piped(paper, [target], sources, flow, True, True)
    run = step.work

    def work() -> None:
        run()
        with (paper.folder / target).open("rb") as stream:
            if stream.read(4) != b"\x89PNG":
                raise InputError("the last stage of a Result must write a PNG; end it with mvaplot")

    step.work = work
    return step


def _drawn(paper: Paper, target: str, sources: list[str], function: Callable[..., Any]) -> Step:
    def work() -> None:
        inputs = [load(paper.folder / name) for name in sources]
        with _DRAWING:
            figure = function(*inputs)
            if not hasattr(figure, "savefig"):
                raise InputError(f"{name} returned {type(figure).__name__}; return the Figure")
            plot.save(figure, paper.folder / target)

    name = getattr(getattr(function, "func", function), "__name__", "function")
    command = f"{name}({', '.join(sources)}) > {target}"
    code = functools.partial(function_digest, function)
    return Step(paper.folder, [target], sources, command, work, code, draws=True)
