"""The end of an SConstruct, and the collective targets: public, lock, test and report."""

import atexit
import contextlib
import functools
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import SCons.Script

from imagewave.core._errors import InputError
from imagewave.flow import _locks
from imagewave.flow._paper import FIGURES, Paper, Picture, Statement
from imagewave.flow._scons import (
    PAPERS,
    action,
    add_builder,
    current_paper,
    environment,
    file_node,
    statement,
    take_turns,
)
from imagewave.flow._step import RECORDS

GALLERY = "gallery.html"


@dataclass(frozen=True)
class Selection:
    """The part of a paper that a collective target covers."""

    paper: Paper
    files: list[str]
    pictures: list[Picture]
    claims: list[Statement]


@statement
def End(*, title: str = "") -> None:
    """Close the SConstruct, and define its targets. ``title`` heads its part of the gallery.

    Parameters
    ----------
    title : str
        The heading. Default: the name of the folder.
    """
    paper = current_paper()
    paper.title, paper.ended = title or paper.folder.name, True
    env = environment()
    env.Ignore(env.Alias("all"), env.Alias("End"))
    for step in paper.steps:
        add_builder(step, paper)
    is_top = paper.folder == Path(env.Dir("#").abspath)
    prefix = "" if is_top else f"{paper.folder.name}/"
    _collective(prefix, [paper], paper.folder)
    if not is_top:
        env.Alias(paper.folder.name, _nodes([_selection(paper, _wants_public(prefix))]))
    for picture in paper.pictures:
        alone = [Selection(paper, [picture.target, *picture.companions], [picture], [])]
        if picture.name not in ("all", "End", "test", "lock", "report", "public"):
            env.Alias(prefix + picture.name, _nodes(alone))
        _command(f"{prefix}{picture.name}.lock", _lock, alone)
        _command(f"{prefix}{picture.name}.test", _test, alone)
    env.Alias("all", _nodes([_selection(paper, env.GetOption("clean"))]))
    if env.GetOption("clean"):
        _clean(paper)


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
        if not (script.parent in PAPERS and PAPERS[script.parent].ended):
            raise InputError(f"{script} does not call End(); add that as its last line")
        # Every paper has its own figures.py, which must not be taken for the next one's.
        for name, module in list(sys.modules.items()):
            if str(getattr(module, "__dict__", {}).get("__file__")).startswith(
                f"{script.parent}{os.sep}"
            ):
                del sys.modules[name]
    _collective("", [PAPERS[script.parent] for script in scripts], top)


def _nodes(selections: Iterable[Selection]) -> list[Any]:
    return [file_node(one.paper.folder / name) for one in selections for name in one.files]


def _wants_public(prefix: str) -> bool:
    return bool({"public", f"{prefix}public"} & set(SCons.Script.COMMAND_LINE_TARGETS))


def _selection(paper: Paper, public: bool) -> Selection:
    def wanted(names: list[str]) -> bool:
        return public or not paper.is_public(names)

    claims = [claim for claim in paper.claims if wanted(claim.sources)]
    files = [name for name in paper.makers if wanted([name])]
    files += [name for claim in claims for name in claim.sources]
    return Selection(paper, files, [one for one in paper.pictures if wanted([one.target])], claims)


def _collective(prefix: str, papers: Sequence[Paper], folder: Path) -> None:
    env = environment()
    public = [
        replace(whole, files=[name for name in whole.files if paper.is_public([name])])
        for paper in papers
        for whole in [_selection(paper, True)]
    ]
    env.Alias(f"{prefix}public", _nodes(public))
    chosen = [_selection(paper, _wants_public(f"{paper.folder.name}/")) for paper in papers]
    _command(f"{prefix}lock", _lock, chosen)
    _command(f"{prefix}test", _test, chosen)
    _command(f"{prefix}report", functools.partial(_report, folder / GALLERY), chosen)
    if env.GetOption("clean") and not SCons.Script.COMMAND_LINE_TARGETS:
        atexit.register(_sweep, [folder / GALLERY, folder / ".sconsign.dblite"], [folder / RECORDS])


def _command(name: str, work: Callable[[list[Selection]], None], chosen: list[Selection]) -> None:
    env = environment()
    alias = env.Alias(name, _nodes(chosen), action(lambda: work(chosen), lambda: None))
    env.AlwaysBuild(alias)
    take_turns(alias)


def _lock(chosen: list[Selection]) -> None:
    for one in chosen:
        for picture in one.pictures:
            _locks.lock(one.paper, picture)
            print(f"locked  {one.paper.folder.name}/{picture.name}")
        _locks.remove_orphans(one.paper)


def _test(chosen: list[Selection]) -> None:
    verdicts = []
    for one in chosen:
        name = one.paper.folder.name
        for picture in one.pictures:
            fault = _locks.compare(one.paper, picture)
            verdicts.append((not fault, f"{name}/{picture.name}: {fault or 'as locked'}"))
        for claim in one.claims:
            holds, value = claim.verdict
            verdicts.append((holds, f"{name}: {claim.text}: {value} (must be {claim.bounds})"))
    for passed, text in sorted(verdicts, key=lambda verdict: not verdict[0]):
        print(f"{'ok' if passed else 'FAILED':<8}{text}")
    if not verdicts:
        raise InputError("there is nothing to test; declare a Result or a Claim, or add public")
    if failures := sum(not passed for passed, _ in verdicts):
        raise InputError(f"{failures} of {len(verdicts)} checks failed")
    print(f"All {len(verdicts)} checks passed.")


def _report(path: Path, chosen: list[Selection]) -> None:
    from imagewave.flow._gallery import write_gallery

    write_gallery(path, [(one.paper, one.pictures, one.claims) for one in chosen])
    print(f"wrote {os.path.relpath(path)}")


def _clean(paper: Paper) -> None:
    env = environment()
    for picture in paper.pictures:
        env.Clean(
            file_node(paper.folder / picture.target), file_node(_locks.change_path(paper, picture))
        )
    if not SCons.Script.COMMAND_LINE_TARGETS:
        extras = [paper.folder / name for name in (GALLERY, ".sconsign.dblite")]
        owned = [paper.folder / RECORDS, paper.folder / "__pycache__", paper.store]
        extras += [path for folder in owned if folder for path in folder.glob("*")]
        folders = {paper.folder / parent for name in paper.makers for parent in Path(name).parents}
        folders = (folders | {paper.folder / FIGURES, *filter(None, owned)}) - {paper.folder}
        atexit.register(_sweep, extras, sorted(folders, reverse=True))


def _sweep(files: list[Path], folders: list[Path]) -> None:
    """Finish a cleaning, after SCons has written its own files for the last time."""
    if environment().GetOption("no_exec"):
        return
    for path in files:
        path.unlink(missing_ok=True)
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.rmdir()
