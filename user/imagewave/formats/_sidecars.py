"""The files that belong to one line."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from imagewave.core._errors import InputError
from imagewave.formats._seg2 import is_seg2
from imagewave.formats._table import read_text

_SHOT = r"(?i)^\S+\.(dat|se?g-?2)$"


def beside(path: Path, *suffixes: str) -> Path | None:
    """The file with the same stem and one of the suffixes, in any letter case."""
    for suffix in suffixes:
        wanted = (path.stem + suffix).casefold()
        found = [other for other in path.parent.iterdir() if other.name.casefold() == wanted]
        if found:
            return max(found, key=lambda other: other.stem == path.stem)
    return None


def partner(path: Path, *suffixes: str) -> Path:
    """As `beside`, for a file without which ``path`` cannot be read."""
    if found := beside(path, *suffixes):
        return found
    raise InputError(f"{path} needs {path.stem}{suffixes[0]} beside it, which is missing")


def by_number(paths: Iterable[Path]) -> list[Path]:
    """In the order of their names, with 9 before 10."""
    return sorted(paths, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), p.name))


def shots_in(source: str | os.PathLike[str] | Sequence[str | os.PathLike[str]]) -> list[Path]:
    """The SEG-2 files that are meant: one, a folder's, or those listed. Empty for anything else."""
    if not isinstance(source, str | os.PathLike):
        if not (paths := [Path(name) for name in source]):
            raise InputError("the list of shots is empty")
    elif (path := Path(source)).is_dir():
        files = (p for p in path.iterdir() if p.is_file() and not p.name.startswith("."))
        return by_number(filter(is_seg2, files))
    elif path.is_file() and is_seg2(path):
        return [path]
    elif path.is_file() and path.suffix.lower() in (".txt", ".lst", ".list"):
        names = (line.strip().strip('"').replace("\\", "/") for line in read_text(path).split("\n"))
        paths = [path.parent / name for name in names if name and not name.startswith("#")]
        if not any(map(os.path.isfile, paths)) and not (paths and re.search(_SHOT, paths[-1].name)):
            return []
    else:
        return []
    for shot in paths:
        if not os.path.isfile(shot):  # noqa: PTH113 (a name that is too long must not raise)
            raise InputError(f"cannot read the listed shot {str(shot)[:200]!r}: no such file")
    return paths
