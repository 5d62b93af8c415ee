"""The files that belong to one line."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from imagewave.core._errors import InputError
from imagewave.formats._seg2 import is_seg2
from imagewave.formats._table import read_text

_SHOT = r"(?i)^\S+\.(dat|se?g-?2)$"
# The channels of one profile share its logs and marks. They are P_001_A01 and P_001_A02 on
# ImpulseRadar's and MALÅ's arrays, and P_0001_0 and P_0001_1 on ImpulseRadar's other systems.
_CHANNEL = re.compile(r"(.+)_A\d+\.(?:iprb|rd[37])|(.+_\d+)_\d\.iprb", re.IGNORECASE)


def beside(path: Path, *suffixes: str) -> Path | None:
    """The line's file with one of the suffixes, in any letter case, or else its profile's."""
    own = _named(path, path.stem, suffixes)
    if own or not (channel := _CHANNEL.fullmatch(path.name)):
        return own
    profile = channel[1] or channel[2]
    return None if _named(path, profile, [path.suffix]) else _named(path, profile, suffixes)


def partner(path: Path, *suffixes: str) -> Path:
    """The file of the same stem without which ``path`` cannot be read."""
    if found := _named(path, path.stem, suffixes):
        return found
    raise InputError(f"{path} needs {path.stem}{suffixes[0]} beside it, which is missing")


def _named(path: Path, stem: str, suffixes: Sequence[str]) -> Path | None:
    for suffix in suffixes:
        wanted = (stem + suffix).casefold()
        found = [other for other in path.parent.iterdir() if other.name.casefold() == wanted]
        if found:
            return max(found, key=lambda other: other.stem == stem)
    return None


def by_number(paths: Iterable[Path]) -> list[Path]:
    """In the order of their names, with 9 before 10."""
    return sorted(paths, key=lambda path: number_order(path.name))


def number_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)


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
