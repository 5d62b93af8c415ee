"""A program is one annotated function; its command line and manual are read from that.

::

    @program
    def main(
        scan: Annotated[Grid, "scan (t, v, x)", Rank(3)],     # standard input
        *,
        pick: Annotated[Grid, "velocity (t, x)"],             # pick=FILE, an RSF input
        order: Annotated[int, "what it does"] = 3,            # order=3
        error: Annotated[Output | None, "..."] = None,        # error=FILE, an RSF output
    ) -> Annotated[Grid, "image (t, x)"]:                     # standard output
        '''One-line summary, then the manual's text.'''

Values may be int, float, bool, str, a Literal of words, list[int], list[float] or Path, and
``Grid | float`` is a file or a number. A positional Path is a bare word on the command line. A last
underscore is dropped from a name, as in ``lambda_``. The function returns a Grid, text or None, and
reaches the library through ``imagewave`` itself, which imports a method only when it is called.
"""

import functools
import importlib
import inspect
import typing
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from types import NoneType, UnionType
from typing import Any

from imagewave.core._grid import Grid
from imagewave.programs._tasks import TASKS

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Rank:
    """Keep this many axes of an RSF input, even where the last have one sample."""

    least: int


@dataclass(frozen=True)
class Picks:
    """This RSF input is a velocity, which may also be given as a text file of picks."""


@dataclass(frozen=True)
class Former:
    """An earlier name of a parameter, which still works."""

    name: str


@dataclass
class Output:
    """A further file that the user asked for. It is stored once the whole program succeeds."""

    path: Path
    content: Grid | str | None = None

    def write(self, content: Grid | str) -> None:
        """Give it a Grid, stored as RSF, or text."""
        self.content = content


@dataclass(frozen=True)
class Parameter:
    """One argument of a program, or its result."""

    argument: str
    kind: Any
    help: str
    default: Any = REQUIRED
    rank: int = 1
    former: str = ""
    picks: bool = False
    number: bool = False  # whether a number may stand for an RSF input

    @property
    def name(self) -> str:
        return self.argument.removesuffix("_")

    @property
    def choices(self) -> tuple[str, ...]:
        return typing.get_args(self.kind) if typing.get_origin(self.kind) is typing.Literal else ()


_RESOURCES = (
    Parameter("memory", str, "cap on memory, such as 2G; work in blocks over files", None),
    Parameter("scheduler", str, "address of a Dask scheduler whose workers run the blocks", None),
)


@dataclass(frozen=True)
class Program:
    """A declared program."""

    name: str
    summary: str
    details: str
    stdin: Parameter | None
    stdout: Parameter | None
    words: tuple[Parameter, ...]
    parameters: tuple[Parameter, ...]
    function: Callable[..., Any]
    heavy: bool = False


def program(function: Callable[..., Any]) -> Program:
    """Declare the program named by the function's module: ``mvapick.py`` is ``pick``."""
    signature = inspect.signature(function)
    positional: list[Parameter] = []
    keyword: list[Parameter] = []
    for item in signature.parameters.values():
        group = keyword if item.kind is item.KEYWORD_ONLY else positional
        group.append(_parameter(item.name, item.annotation, item.default))
    result = signature.return_annotation
    summary, _, details = inspect.cleandoc(function.__doc__ or "").partition("\n")
    return Program(
        name=function.__module__.rpartition(".")[2].removeprefix("mva"),
        summary=summary,
        details=details.strip(),
        stdin=next((item for item in positional if item.kind is Grid), None),
        stdout=None if result is None else _parameter("stdout", result, REQUIRED),
        words=tuple(item for item in positional if item.kind is not Grid),
        parameters=tuple(keyword),
        function=function,
    )


def heavy_program(function: Callable[..., Any]) -> Program:
    """Declare a program that also takes ``memory=`` and ``scheduler=``.

    With either, the function runs inside a `Workspace`, and its inputs are mapped from files.
    """
    declared = program(function)
    return replace(declared, parameters=(*declared.parameters, *_RESOURCES), heavy=True)


def former_name(name: str, current: Program) -> Program:
    """Declare that a program also runs under an earlier name."""
    return replace(current, name=name, summary=f"The same as {current.name}.", details="")


@functools.cache
def program_tasks() -> dict[str, str]:
    """The folder of the catalog that holds each program, found without importing any."""
    catalog = Path(__file__).with_name("_catalog")
    return {
        path.stem.removeprefix("mva"): task
        for task in TASKS
        for path in sorted((catalog / task).glob("mva*.py"))
    }


def program_names() -> list[str]:
    """The names in the catalog, task by task."""
    return list(program_tasks())


def program_module(name: str) -> str:
    """The module that declares one of `program_names`."""
    return f"imagewave.programs._catalog.{program_tasks()[name]}.mva{name}"


def load_program(name: str) -> Program:
    """The declaration of one of `program_names`."""
    return importlib.import_module(program_module(name)).main


def _parameter(argument: str, annotation: Any, default: Any) -> Parameter:
    kind, text, *marks = typing.get_args(annotation)
    options = [kind]
    if typing.get_origin(kind) in (UnionType, typing.Union):
        options = [option for option in typing.get_args(kind) if option is not NoneType]
    number = options == [Grid, float]
    (kind,) = options[:1] if number else options
    rank = next((mark.least for mark in marks if isinstance(mark, Rank)), 1)
    former = next((mark.name for mark in marks if isinstance(mark, Former)), "")
    text += f" (formerly {former}=)" if former else ""
    picks = Picks() in marks
    return Parameter(
        argument, kind, text + "; or picks as text" * picks, default, rank, former, picks, number
    )
