"""The end of an SConstruct, and the collective targets, such as test and pdf."""

import atexit
import contextlib
import functools
import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import SCons.Script

from imagewave.core._errors import InputError
from imagewave.flow import _commands, _locks
from imagewave.flow._code import forget_modules
from imagewave.flow._project import FIGURES, Project
from imagewave.flow._scons import (
    PROJECTS,
    action,
    add_builder,
    current_project,
    environment,
    file_node,
    statement,
    take_turns,
)
from imagewave.flow._selection import Selection, selection
from imagewave.flow._step import RECORDS

GALLERY = "gallery.html"
_DOCUMENTS = "html", "pdf"
_RESERVED = "all", "End", "test", "lock", "report", "public", "view", *_DOCUMENTS


@statement
def End(*, title: str = "") -> None:
    """Close the SConstruct, and define its targets. ``title`` heads its part of the gallery.

    Parameters
    ----------
    title : str
        The heading. Default: the name of the folder.
    """
    project = current_project()
    project.title, project.ended = title or project.folder.name, True
    env = environment()
    env.Ignore(env.Alias("all"), env.Alias("End"))
    for step in project.steps:
        add_builder(step, project)
    is_top = project.folder == Path(env.Dir("#").abspath)
    prefix = "" if is_top else f"{project.folder.name}/"
    _collective(prefix, [project], project.folder)
    if not is_top:
        env.Alias(project.folder.name, _nodes([selection(project, _wants_public(prefix))]))
    for picture in project.pictures:
        alone = [Selection(project, [picture.target], [picture], [])]
        if picture.name not in _RESERVED:
            env.Alias(prefix + picture.name, _nodes(alone))
        _command(f"{prefix}{picture.name}.lock", _commands.lock, alone)
        _command(f"{prefix}{picture.name}.test", _commands.test, alone)
    # A Result comes before a Plot of the same name.
    shown = sorted(project.plots, key=lambda stem: stem.startswith(f"{FIGURES}/"))
    for name, stem in {stem.removeprefix(f"{FIGURES}/"): stem for stem in shown}.items():
        file = project.plots[stem].vplot or f"{stem}.png"
        _command(f"{prefix}{name}.view", _commands.view, [Selection(project, [file], [], [])])
    whole = selection(project, env.GetOption("clean"))
    env.Alias("all", _nodes([whole.printed() if env.GetOption("clean") else whole]))
    if env.GetOption("clean"):
        _clean(project)


@statement
def Book(folder: str = "book") -> None:
    """Read every ``FOLDER/*/SConstruct``, and define the targets that cover them all.

    Parameters
    ----------
    folder : str
        The folder that holds one folder for each paper, relative to this SConstruct.
    """
    top = Path(environment().Dir(".").abspath)
    scripts = sorted((top / folder).glob("*/SConstruct"))
    if not scripts:
        raise InputError(
            f"there is no {folder}/*/SConstruct; name the folder that holds the papers"
        )
    for script in scripts:
        SCons.Script.SConscript(file_node(script))
        if not (script.parent in PROJECTS and PROJECTS[script.parent].ended):
            raise InputError(f"{script} does not call End(); add that as its last line")
        forget_modules(script.parent)
    _collective("", [PROJECTS[script.parent] for script in scripts], top)


def _nodes(selections: Iterable[Selection]) -> list[Any]:
    return [file_node(one.project.folder / name) for one in selections for name in one.files]


def _wants_public(prefix: str) -> bool:
    return bool({"public", f"{prefix}public"} & set(SCons.Script.COMMAND_LINE_TARGETS))


def _collective(prefix: str, projects: Sequence[Project], folder: Path) -> None:
    env = environment()
    public = [
        replace(whole, files=[name for name in whole.files if project.is_public([name])])
        for project in projects
        for whole in [selection(project, True)]
    ]
    env.Alias(f"{prefix}public", _nodes(public))
    chosen = [selection(project, _wants_public(f"{project.folder.name}/")) for project in projects]
    _command(f"{prefix}lock", _commands.lock, chosen)
    _command(f"{prefix}test", _commands.test, chosen)
    _command(f"{prefix}report", functools.partial(_commands.report, folder / GALLERY), chosen)
    figures = [replace(one, files=[p.vplot or p.target for p in one.pictures]) for one in chosen]
    _command(f"{prefix}view", _commands.view, figures)
    papers = [one.printed() for one in chosen if one.project.texts]
    for kind in _DOCUMENTS:
        _command(f"{prefix}{kind}", functools.partial(_commands.typeset, kind), papers)
        for text in projects[0].texts if projects[0].folder == folder else ():
            env.Alias(f"{prefix}{Path(text).with_suffix(f'.{kind}')}", f"{prefix}{kind}")
    if env.GetOption("clean") and not SCons.Script.COMMAND_LINE_TARGETS:
        atexit.register(_sweep, [folder / GALLERY, folder / ".sconsign.dblite"], [folder / RECORDS])


def _command(name: str, work: Callable[[list[Selection]], None], chosen: list[Selection]) -> None:
    env = environment()
    alias = env.Alias(name, _nodes(chosen), action(lambda: work(chosen), lambda: None))
    env.AlwaysBuild(alias)
    take_turns(alias)


def _clean(project: Project) -> None:
    env = environment()
    for picture in project.pictures:
        env.Clean(
            file_node(project.folder / picture.target),
            file_node(_locks.change_path(project, picture)),
        )
    if not SCons.Script.COMMAND_LINE_TARGETS:
        extras = [project.folder / name for name in (GALLERY, ".sconsign.dblite")]
        extras += [
            path
            for text in project.texts
            for kind in _DOCUMENTS
            if _commands.is_ours(path := (project.folder / text).with_suffix(f".{kind}"))
        ]
        owned = [project.folder / RECORDS, project.folder / "__pycache__", project.store]
        extras += [path for folder in owned if folder for path in folder.glob("*")]
        folders = {
            project.folder / parent for name in project.makers for parent in Path(name).parents
        }
        folders = (folders | {project.folder / FIGURES, *filter(None, owned)}) - {project.folder}
        atexit.register(_sweep, extras, sorted(folders, reverse=True))


def _sweep(files: list[Path], folders: list[Path]) -> None:
    """Finish a cleaning, after SCons has written its own files for the last time."""
    if environment().GetOption("no_exec"):
        return
    for path in files:
        # A killed step may have left its scratch folder among the records.
        if path.parent.name == RECORDS and path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.rmdir()
