"""Madagascar's ``split=``: a pipe is run on parts of an axis at once, and the results joined."""

import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import SCons.Script

from imagewave.compute._blocks import thread_count
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.flow._files import may_be_rsf, write_grid
from imagewave.flow._project import Project
from imagewave.flow._step import RECORDS
from imagewave.formats._rsf_read import read_dataset

Run = Callable[[list[str], list[str], Mapping[str, str]], None]


@dataclass(frozen=True)
class Split:
    """The sources ``cut`` are parted along ``axis``. Results are joined along ``joined``, or added.

    Axes count from 1. With ``threads`` there is a part for each core, and else for each job.
    """

    axis: int
    threads: bool
    cut: list[int]
    joined: int | None

    def run(self, project: Project, pipe: Run, sources: list[str], targets: list[str]) -> bool:
        """Make the targets, unless there would be only one part."""
        count = thread_count() if self.threads else SCons.Script.GetOption("num_jobs")
        paths = {k: project.folder / sources[k] for k in self.cut}
        wholes = {k: read_dataset(path, ndim=self.axis, mapped=True) for k, path in paths.items()}
        size, *others = {whole.grid.axes[self.axis - 1].n for whole in wholes.values()}
        if others:
            raise InputError(
                f"the sources differ in length on axis {self.axis}; list those to cut as the third "
                "item of split="
            )
        if (count := min(count, size)) < 2:
            return False
        (project.folder / RECORDS).mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=project.folder / RECORDS) as scratch:
            share = str(max(thread_count() // count, 1))
            variables = {"DATAPATH": f"{scratch}/", "OMP_NUM_THREADS": share}

            def part(number: int) -> list[str]:
                span = slice(number * size // count, (number + 1) * size // count)
                inputs = list(sources)
                for k, whole in wholes.items():
                    inputs[k] = f"{scratch}/in{k}-{number}.rsf"
                    write_grid(Path(inputs[k]), self._cut(whole.grid, span), whole.history)
                outputs = [f"{scratch}/out{k}-{number}.rsf" for k in range(len(targets))]
                pipe(inputs, outputs, variables)
                return outputs

            with ThreadPoolExecutor(count) as pool:
                made = list(pool.map(part, range(count)))
            for name, *files in zip(targets, *made, strict=True):
                parts = [read_dataset(file, ndim=self.joined or 1, mapped=True) for file in files]
                grid = self._joined([one.grid for one in parts], name)
                write_grid(project.folder / name, grid, parts[0].history, project.binary(name))
        return True

    def _cut(self, grid: Grid, span: slice) -> Grid:
        axes, old = list(grid.axes), grid.axes[self.axis - 1]
        axes[self.axis - 1] = replace(old, n=span.stop - span.start, o=old.o + span.start * old.d)
        data = grid.data.take(range(span.start, span.stop), -self.axis)
        return replace(grid, data=data, axes=axes)

    def _joined(self, parts: list[Grid], name: str) -> Grid:
        first, k = parts[0], (self.joined or 0) - 1
        if len({tuple(a.n for i, a in enumerate(one.axes) if i != k) for one in parts}) > 1:
            raise InputError(
                f'the parts of {name} do not fit; name the axis, as reduce="cat axis=2"'
            )
        if not self.joined:
            return first.with_data(sum((one.data for one in parts[1:]), first.data))
        data, axes = np.concatenate([one.data for one in parts], -self.joined), list(first.axes)
        axes[k] = replace(axes[k], n=data.shape[-self.joined])
        return replace(first, data=data, axes=axes)


def split_of(
    split: Sequence[Any], reduce: str, sources: list[str], targets: list[str]
) -> Split | None:
    """None where the pipe is to run whole, which must give the same result."""
    if not split:
        return None
    axis, size, listed = [*split, None, None][:3]
    cut = list(listed) if listed else list(range(len(sources)))
    if not (isinstance(axis, int) and axis > 0 and cut and {*cut} <= {*range(len(sources))}):
        raise InputError(
            "split= is [axis, n] or [axis, n, [sources to cut]], for a flow with sources"
        )
    how = re.fullmatch(r"\s*(?:sf)?(?:(r?cat)(?:\s+axis=(\d))?|add)\s*", reduce)
    files = [*targets, *(sources[k] for k in cut)]
    if not how or not all(may_be_rsf(Path(name)) for name in files):
        return None
    return Split(axis, size in ("omp", "mpi"), cut, int(how[2] or axis) if how[1] else None)
