"""Where the header behind a stream is, and where the samples of a header are."""

import contextlib
import os
import re
import stat
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

from imagewave.core._errors import InputError
from imagewave.formats._text import decode

# MAXPATHLEN of macOS, which is what F_GETPATH fills.
_LONGEST_PATH = 1024
# A line of history ends with the date as C's ctime gives it.
_HISTORY = re.compile(r"^.*\t\w{3} \w{3} [ \d]\d [\d:]{8} \d{4}$", re.MULTILINE)
_HEAD = 1 << 20


def regular_file(stream: BinaryIO) -> os.stat_result | None:
    """The status of the file behind a stream; None for a pipe, a terminal or memory."""
    try:
        status = os.fstat(stream.fileno())
    except (OSError, AttributeError):
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def stream_path(stream: BinaryIO) -> Path | None:
    """The regular file behind a stream, such as a redirected standard one, if it can be found."""
    if (status := regular_file(stream)) is None:
        return None
    link = Path(f"/proc/self/fd/{stream.fileno()}")
    # Without /proc, the last resort is Madagascar's: to look for the inode in this directory.
    for path in [link.resolve()] if link.exists() else [*_names(stream), *Path.cwd().iterdir()]:
        with contextlib.suppress(OSError):
            if os.path.samestat(path.stat(), status):
                return path.resolve()
    return None


def _names(stream: BinaryIO) -> list[Path]:
    """The name by which Python opened a stream, and the one that macOS knows it by."""
    names = [getattr(stream, "name", None)]
    with contextlib.suppress(ImportError, KeyError, OSError):
        import fcntl

        reply = fcntl.fcntl(stream.fileno(), vars(fcntl)["F_GETPATH"], bytes(_LONGEST_PATH))
        names.append(reply.partition(b"\0")[0])
    return [Path(os.fsdecode(name)) for name in names if isinstance(name, str | bytes)]


def find_binary(stated: str, header: Path | None, text: str, name: str) -> Path:
    """The file that ``in=`` means in a header's ``text``. ``header`` is None for a pipe."""
    header = header and header.absolute()
    # An editor may have saved a name in another encoding than that of the file system.
    for spelling in (stated, decode(os.fsencode(stated))):
        candidates = [Path(spelling)]
        if header is not None:
            # The last serves a header and binary that were moved together, even from Windows.
            moved = header.parent / PureWindowsPath(spelling).name
            candidates = [header.parent / spelling, Path(spelling), moved]
            if _was_moved(header, text, candidates[0], moved):
                return moved
        for candidate in (path for path in candidates if path.exists() and not path.is_dir()):
            if not candidate.is_absolute() and (owner := _other_owner(candidate, text)):
                raise InputError(
                    f"{name} names {stated}, but the file of that name here holds the samples of "
                    f"{owner}; work in the folder where it was made, or correct in="
                )
            return candidate
    raise InputError(f"the binary {stated} of {name} is missing; restore it, or correct in=")


def _other_owner(binary: Path, text: str) -> Path | None:
    """The header that a binary is named after, if it has a history of which ``text`` lacks part."""
    owner = binary.with_name(binary.name.removesuffix("@"))
    if owner == binary or not owner.is_file() or not _HISTORY.search(text):
        return None
    with owner.open("rb") as file:
        theirs = decode(file.read(_HEAD))
    # What follows the name of the binary is of programs that changed only the keys.
    made, named, _ = theirs.rpartition(binary.name)
    return owner if named and any(line not in text for line in _HISTORY.findall(made)) else None


def _was_moved(header: Path, text: str, stated: Path, beside: Path) -> bool:
    """Whether a header of ours came here with its binary, though the old name is still in use."""
    if not (stated.is_file() and beside.is_file()) or stated.samefile(beside):
        return False
    # We write a binary before its header, so a newer one belongs to a later run.
    ours = re.search(r"^imagewave-.*\n\n(\t.*\n)+\Z", text, re.MULTILINE)
    if not ours or beside.name != f"{header.name}@":
        return False
    newer = stated.stat().st_mtime > header.stat().st_mtime
    return newer or header.with_name("summary.json").is_file()
