"""Places where a file must not or cannot be written, refused before any work is spent."""

import os
from collections.abc import Iterable
from pathlib import Path

from imagewave.core._errors import InputError


def check_writable(path: Path) -> None:
    """Refuse a name that cannot be given to a new file."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; give a file name")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}; create it")
    # A file is replaced by a new one, so its folder must take one. A device is written as it is.
    device = path.exists() and not path.is_file()
    places = [path] if device else [path, path.resolve().parent]
    if any(place.exists() and not os.access(place, os.W_OK) for place in places):
        raise InputError(f"cannot write {path}: permission denied; choose another place")
    if path.is_file():
        try:
            # Windows refuses this while a spreadsheet has the file open.
            os.close(os.open(path, os.O_RDWR))
        except PermissionError:
            raise in_use(path) from None


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written into, or made."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    what = "it" if nearest == folder else str(nearest)
    if not nearest.is_dir():
        raise InputError(f"cannot write into {folder}: {what} is a file; name a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write into {folder}: {what} is read-only; choose another place")


def in_use(path: Path) -> InputError:
    return InputError(
        f"cannot replace {path}: it is open in another program, or locked; close it and run again"
    )


def is_among(path: Path, files: Iterable[Path]) -> bool:
    """Whether a file is one of these, by whatever name or link."""
    return path.is_file() and any(other.is_file() and path.samefile(other) for other in files)


def check_not_input(path: Path, inputs: Iterable[Path]) -> None:
    if is_among(path, inputs):
        raise InputError(f"{path} is an input, and would be replaced; write somewhere else")
