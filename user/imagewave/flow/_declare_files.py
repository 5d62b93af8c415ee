"""The statements that make files, and those that bring them in."""

import functools
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from imagewave.core._errors import InputError
from imagewave.flow import _public
from imagewave.flow._files import may_be_rsf
from imagewave.flow._function_step import function_step
from imagewave.flow._pipe_step import pipe_step
from imagewave.flow._project import Names
from imagewave.flow._scons import current_project, statement
from imagewave.flow._split import split_of
from imagewave.flow._step import RECORDS, Step


@statement
def Flow(
    target: Names,
    source: Names,
    flow: str | Callable[..., Any],
    *,
    stdin: bool | int = True,
    stdout: bool | int = True,
    split: Sequence[Any] = (),
    reduce: str = "cat",
    suffix: str = ".rsf",
    src_suffix: str = ".rsf",
    local: bool | int = False,
    np: int = 1,
) -> None:
    """Make the targets from the sources, by a pipe of commands or by a function.

    Parameters
    ----------
    target, source : str or list
        Lists of names, or strings split at spaces. A name with no suffix gets ``.rsf``. The source
        may be None.
    flow : str or callable
        A pipe names files as ``${SOURCES[k]}`` and ``${TARGETS[k]}``. A function takes the sources
        (Grids, or Paths if they are not RSF), and returns the content of each target.
    stdin, stdout : bool or int
        The first source is standard input and the first target standard output, unless these are 0.
    split : list
        ``[axis, n]`` runs the pipe on parts of that axis at once, under ``scons -j``. A third item
        lists the sources to cut, which by default are all.
    reduce : str
        How the parts are joined: ``cat``, ``cat axis=K`` or ``add``.
    suffix, src_suffix : str
        For targets and sources with no suffix.
    local, np : int
        Hints to Madagascar's cluster. They are accepted, and change nothing.
    """
    project = current_project()
    targets, sources = project.names(target, suffix), project.names(source, src_suffix)
    parts = split_of(split, reduce, sources, targets)
    if callable(flow):
        project.add(function_step(project, targets, sources, flow))
    else:
        project.add(pipe_step(project, targets, sources, flow, bool(stdin), stdout > 0, parts))


@statement
def Fetch(
    name: str | os.PathLike[str],
    dir: str = "",
    *,
    url: str | None = None,
    sha256: str | None = None,
    server: str = "https://ahay.org",
    top: str = "data",
    usedatapath: bool = True,
) -> str:
    """Declare an input file, and return its name as a source.

    What depends on a public file is built only by ``scons public``. A local one is always used.

    Parameters
    ----------
    name : path-like
        A file beside the SConstruct, or ``$IMAGEWAVE_DATA/NAME``, or one that is downloaded once.
    dir, server, top : str
        As in Madagascar, ``dir`` gives the address SERVER/TOP/DIR/NAME, or with ``server="local"``
        the path TOP/DIR/NAME. The file then appears as NAME.
    url, sha256 : str, optional
        Its address or path, and its checksum. Files that the book uses need only their name. Any
        other download needs ``sha256``.
    usedatapath : bool
        Accepted as in Madagascar. A download is always kept in the user's cache.

    Returns
    -------
    str
        ``fetched/NAME``, a link to the checked file.
    """
    project, name, folder = current_project(), os.fspath(name), os.fspath(dir)
    target = name if folder else f"fetched/{Path(name).name if Path(name).is_absolute() else name}"
    target, link = os.path.normpath(target), project.folder / target
    if folder and link.exists() and not link.is_symlink():
        return target
    if folder or server == "local":
        url = (
            str(Path(top, folder, name)) if server == "local" else f"{server}/{top}/{folder}/{name}"
        )
    item = _public.entry(name, url, sha256, project.folder)
    if known := project.makers.get(target):
        if item.local and known.sources != [str(item.local)]:
            raise InputError(f"{target} is fetched from two places; name one of them as a source")
        return target
    header = project.folder / RECORDS / target.replace("/", "%")
    work = functools.partial(_public.link, item, link, header)
    sources, command = [str(item.local)] if item.local else [], f"fetch {name}"
    step = Step(project.folder, [target], sources, command, work, lambda: item.sha256)
    step.public, step.binaries = not item.local, [header]
    # A header is of no use until its samples have been downloaded.
    for other in [one for one in project.steps if one.public and step.public]:
        for first, second in (other, step), (step, other):
            if _holds_samples(Path(first.targets[0]), Path(second.targets[0])):
                second.sources.append(first.targets[0])
    project.add(step)
    return target


def _holds_samples(binary: Path, header: Path) -> bool:
    plain = binary.name.endswith("@") or (binary.stem == header.stem and not may_be_rsf(binary))
    return plain and may_be_rsf(header) and binary.parent == header.parent
