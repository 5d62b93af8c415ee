"""What one SConstruct declares: steps, figures, numbers and texts."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from imagewave.compute._blocks import thread_count
from imagewave.core._errors import InputError
from imagewave.flow._measures import Measure, Statement, Sweep
from imagewave.flow._step import RECORDS, Step
from imagewave.formats._rsf_write import find_datapath

FIGURES = "Fig"

Names = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None


@dataclass(frozen=True)
class Drawing:
    """``draw`` makes a `Sheet` of the ``sources``, at so many pixels to the inch.

    ``code`` stands for what it runs. ``data`` maps each file whose numbers it shows to the source
    that the SConstruct named for it. ``vplot`` is the file that it shows, if Madagascar draws it.
    ``declared`` has the arguments of its Plot.
    """

    sources: list[str]
    command: str
    draw: Callable[[float], Any]
    code: Callable[[], str]
    in_process: bool = False
    vplot: str = ""
    data: dict[str, str] = field(default_factory=dict)
    declared: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Picture:
    """A Result. ``tolerances`` names the files behind it, each with the change that it may show.

    ``drawn`` is that for what the figure shows.
    """

    name: str
    caption: str
    tolerances: dict[str, float]
    drawn: float
    vplot: str = ""

    @property
    def target(self) -> str:
        return f"{FIGURES}/{self.name}.png"

    @property
    def printed(self) -> str:
        """Its copy for documents."""
        return f"{FIGURES}/{self.name}.print.svg"

    @property
    def record(self) -> str:
        """The fingerprints of what it shows."""
        return f"{RECORDS}/{self.name}.drawn.json"


@dataclass(eq=False)
class Project:
    """The declarations of one folder."""

    folder: Path
    title: str = ""
    ended: bool = False
    makers: dict[str, Step] = field(default_factory=dict)
    pictures: list[Picture] = field(default_factory=list)
    plots: dict[str, Drawing] = field(default_factory=dict)
    claims: list[Statement] = field(default_factory=list)
    named: dict[str, Measure | Statement | Sweep] = field(default_factory=dict)
    texts: list[str] = field(default_factory=list)

    @property
    def steps(self) -> list[Step]:
        return list(dict.fromkeys(self.makers.values()))

    @property
    def locks(self) -> Path:
        """``figs/PAPER`` beside ``book/PAPER``; for any other folder, ``figs`` inside it."""
        if self.folder.parent.name == "book":
            return self.folder.parents[1] / "figs" / self.folder.name
        return self.folder / "figs"

    @cached_property
    def store(self) -> Path | None:
        """A folder of its own under the user's datapath, if one is set."""
        prefix = find_datapath()
        if not prefix or prefix == "./":
            return None
        mark = hashlib.sha256(os.fsencode(self.folder)).hexdigest()[:8]
        return self.folder / f"{prefix}imagewave-{mark}"

    def binary(self, name: str) -> Path:
        """Where the samples of an RSF target lie."""
        return self.store / f"{name.replace('/', '%')}@" if self.store else self.folder / f"{name}@"

    def names(self, given: Names, suffix: str = ".rsf") -> list[str]:
        """As the SConstruct gives them. One with no dot gets the suffix, unless it is fetched."""
        if isinstance(given, os.PathLike):
            given = [given]
        items = given.split() if isinstance(given, str) else given or []
        names = [os.path.normpath(item) for item in items]
        suffix = suffix if suffix[:1] in ("", ".") else f".{suffix}"
        return [n if "." in Path(n).name or n in self.makers else n + suffix for n in names]

    def check_apart(self, targets: list[str], sources: list[str]) -> None:
        if not targets:
            raise InputError("there is no target; name the file that the flow makes")
        if both := set(targets) & set(sources):
            raise InputError(f"{both.pop()} is both source and target; name them apart")

    def add(self, step: Step) -> None:
        for name in step.targets:
            if name in self.makers:
                raise InputError(f"{name} is made twice; give each target its own name")
            self.makers[name] = step

    def history(self, names: Iterable[str]) -> list[Step]:
        """The steps that lead to these files, each after those that it needs."""
        seen: set[Step] = set()
        order: list[Step] = []

        def visit(name: str) -> None:
            if (step := self.makers.get(name)) and step not in seen:
                seen.add(step)
                for source in step.sources:
                    visit(source)
                order.append(step)

        for name in names:
            visit(name)
        return order

    def is_public(self, names: Iterable[str]) -> bool:
        """Whether any of these files comes from public data."""
        return any(step.public for step in self.history(names))

    def variables(self, jobs: int) -> dict[str, str]:
        """The environment of its commands."""
        if self.store:
            self.store.mkdir(parents=True, exist_ok=True)
        variables = dict(os.environ)
        variables["DATAPATH"] = f"{self.store or '.'}/"
        variables["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
        # BLAS threads spin while they wait, so jobs that share cores must share them out.
        variables.setdefault("OPENBLAS_NUM_THREADS", str(max(1, thread_count() // jobs)))
        return variables
