"""What one SConstruct declares: steps, figures and claims."""

import hashlib
import math
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from imagewave.compute._blocks import thread_count
from imagewave.core._errors import InputError
from imagewave.flow._files import load
from imagewave.flow._step import Step
from imagewave.formats._rsf_write import find_datapath

FIGURES = "Fig"


@dataclass(frozen=True)
class Picture:
    """A Result. ``tolerances`` names the files behind it, each with the change that it may show."""

    name: str
    caption: str
    tolerances: dict[str, float]
    companions: tuple[str, ...] = ()

    @property
    def target(self) -> str:
        return f"{FIGURES}/{self.name}.png"


@dataclass(frozen=True)
class Statement:
    """A Claim: a number, measured on files of the flow, that must lie within bounds."""

    text: str
    folder: Path
    sources: list[str]
    measure: Callable[..., Any]
    low: float
    high: float
    unit: str

    @cached_property
    def verdict(self) -> tuple[bool, str]:
        """Whether it holds, and the measured value as text."""
        try:
            value = float(self.measure(*(load(self.folder / name) for name in self.sources)))
        except Exception as error:  # The measure is the user's code; other checks must still run.
            return False, f"not measured ({type(error).__name__}: {error})"
        return math.isfinite(value) and self.low <= value <= self.high, self._with_unit(value)

    @property
    def bounds(self) -> str:
        if self.low == -math.inf:
            return f"at most {self._with_unit(self.high)}"
        if self.high == math.inf:
            return f"at least {self._with_unit(self.low)}"
        return f"{self.low:.5g} to {self._with_unit(self.high)}"

    def _with_unit(self, value: float) -> str:
        return f"{value:.5g} {self.unit}".strip()


@dataclass(eq=False)
class Paper:
    """The declarations of one folder."""

    folder: Path
    title: str = ""
    ended: bool = False
    makers: dict[str, Step] = field(default_factory=dict)
    pictures: list[Picture] = field(default_factory=list)
    claims: list[Statement] = field(default_factory=list)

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
