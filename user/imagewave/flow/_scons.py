"""The meeting with SCons: its environment, nodes and actions, and the folder that it is reading."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import SCons.Errors
import SCons.Script

from imagewave.core._errors import InputError
from imagewave.flow._project import Project
from imagewave.flow._step import RECORDS, Step

Function = TypeVar("Function", bound=Callable[..., Any])

PROJECTS: dict[Path, Project] = {}
_STEPS: dict[Any, Step] = {}


def current_project() -> Project:
    """That of the SConstruct which is being read."""
    folder = Path(environment().Dir(".").abspath)
    project = PROJECTS.setdefault(folder, Project(folder))
    if project.ended:
        raise InputError("End() has been called already; move it to the end of the SConstruct")
    return project


def statement(function: Function) -> Function:
    """Have SCons report a mistake in one line, with its place in the SConstruct."""

    @functools.wraps(function)
    def guarded(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except InputError as error:
            message = f"{function.__name__}: {error}"
        frame = inspect.stack(0)[1]
        raise SCons.Errors.StopError(f"{frame.filename}, line {frame.lineno}: {message}.")

    return cast(Function, guarded)


@functools.cache
def environment() -> Any:
    """The one environment of all flows, in which steps decide for themselves what is current."""
    SCons.Script.DefaultEnvironment(tools=[])
    env = SCons.Script.Environment(tools=[])
    env.Decider(lambda dependency, target, *_: not _STEPS[target].is_current())
    env.Default(env.Alias("all"))
    # Without End() nothing would be built, and SCons would call that success.
    env.Depends(env.Alias("all"), env.AlwaysBuild(env.Alias("End", [], action(_no_end, str))))
    return env


def file_node(path: Path) -> Any:
    """Unlike env.File, this does not take a $ in the name for a variable."""
    return environment().fs.File(str(path))


def action(work: Callable[[], None], announce: Callable[[], str | None]) -> Any:
    """An action that prints what ``announce`` returns, and reports bad input in one line."""

    def execute(target: Any, source: Any, env: Any) -> Any:
        try:
            work()
        except InputError as error:
            return SCons.Errors.BuildError(errstr=str(error))
        return 0

    return SCons.Script.Action(_Opaque(execute), strfunction=lambda *_: announce())


class _Opaque:
    """A function with no signature for SCons to follow, since each step keeps its own record."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, target: Any, source: Any, env: Any) -> Any:
        return self.function(target, source, env)

    def get_contents(self, *_: Any) -> bytes:
        return b""


def add_builder(step: Step, project: Project) -> None:
    """Tell SCons how a step's targets are made and cleaned."""
    env = environment()
    where = os.path.relpath(project.folder, env.Dir("#").abspath)
    line = step.command if where == "." else f"[{project.folder.name}] {step.command}"
    build = action(
        lambda: None if step.is_current() else step.make(),
        lambda: None if step.is_current() else line,
    )
    targets = [file_node(project.folder / name) for name in step.targets]
    env.Command(targets, [file_node(project.folder / name) for name in step.sources], build)
    _STEPS.update(dict.fromkeys(targets, step))
    # SCons consults the decider once for each file that a target needs, so there must be one.
    anchor = file_node(Path(__file__))
    env.Depends(targets, anchor)
    step.depends = lambda: [
        node.get_csig() for target in targets for node in target.depends if node is not anchor
    ]
    env.Precious(targets)
    if step.draws:
        take_turns(targets)
    if env.GetOption("clean"):
        env.Clean(targets, [file_node(path) for path in step.leftovers()])
    elif step.on_demand or project.is_public(step.targets):
        for target in targets:
            env.Ignore(target.dir, target)


def _no_end() -> None:
    raise InputError("the SConstruct does not call End(); add that as its last line")


def take_turns(targets: Any) -> None:
    """Have what draws in this process wait its turn, without holding up one of the jobs."""
    turn = environment().File(f"#{RECORDS}/drawing")
    environment().SideEffect(turn, targets)
    # Or "scons ." would run all that take turns, and lock among them.
    environment().Ignore(turn.dir, turn)
