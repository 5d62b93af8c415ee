"""A step that runs a pipe of commands."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import SCons.Script

from imagewave.core._errors import InputError
from imagewave.flow import _pipeline
from imagewave.flow._files import may_be_rsf
from imagewave.flow._imports import scripts_digest
from imagewave.flow._project import Project
from imagewave.flow._split import Split
from imagewave.flow._step import Step


@dataclass(frozen=True)
class Pipe:
    """The text of a flow, and whether its first source and target are the standard streams."""

    project: Project
    text: str
    stdin: bool = True
    stdout: bool = True

    def command(self, sources: list[str], targets: list[str]) -> str:
        """As a user would type it."""
        pipes = _pipeline.parse(self.text, sources, targets)
        line = " && ".join(" | ".join(stage.text for stage in pipe) for pipe in pipes)
        line = f"< {shlex.quote(sources[0])} {line}" if self.stdin and sources else line
        return f"{line} > {shlex.quote(targets[0])}" if self.stdout else line

    def digest(self, sources: list[str], targets: list[str]) -> str:
        """Stands for the code that it runs."""
        folder = self.project.folder
        stages = [one for pipe in _pipeline.parse(self.text, sources, targets) for one in pipe]
        scripts = scripts_digest([*(stage.text for stage in stages), shlex.join(sources)], folder)
        return " ".join([*(stage.digest(folder) for stage in stages), *filter(None, [scripts])])

    def run(
        self, sources: list[str], targets: list[str], more: Mapping[str, str] | None = None
    ) -> None:
        """``more`` adds to its environment."""
        project, pipes = self.project, _pipeline.parse(self.text, sources, targets)
        reads = project.folder / sources[0] if self.stdin and sources else None
        writes = project.folder / targets[0] if self.stdout else None
        last = pipes[-1][-1]
        if writes and may_be_rsf(writes) and "/" in targets[0] and last.madagascar and not more:
            # Madagascar gives a random name to the binary of a header in another folder.
            binary = shlex.quote(str(project.binary(targets[0])))
            pipes[-1][-1] = _pipeline.Stage(f"{last.text} --out={binary}")
        variables = project.variables(SCons.Script.GetOption("num_jobs")) | dict(more or {})
        _pipeline.run(pipes, project.folder, variables, reads, writes)


def pipe_step(
    project: Project,
    targets: list[str],
    sources: list[str],
    flow: str,
    stdin: bool = True,
    stdout: bool = True,
    split: Split | None = None,
) -> Step:
    if not isinstance(flow, str):
        raise InputError(f"a flow is a text or a function, not {type(flow).__name__}")
    project.check_apart(targets, sources)
    pipe = Pipe(project, flow, stdin, stdout)

    def work() -> None:
        if not (split and split.run(project, pipe.run, sources, targets)):
            pipe.run(sources, targets)

    return Step(
        project.folder,
        targets,
        sources,
        pipe.command(sources, targets),
        work,
        lambda: pipe.digest(sources, targets),
        binaries=[project.binary(name) for name in targets if may_be_rsf(Path(name))],
    )
