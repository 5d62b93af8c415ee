"""The files of a flow: their state, their content, and loading them for a function."""

import functools
import hashlib
import re
from pathlib import Path

from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.formats import _rsf_header
from imagewave.formats._atomic import Transaction
from imagewave.formats._rsf_places import find_binary
from imagewave.formats._rsf_read import _header, read_rsf
from imagewave.formats._rsf_write import Encoded

# Whatever these hold, it is no RSF header.
_OTHER_SUFFIXES = re.compile(
    r"\.(asc|bin|csv|dat|html|jpe?g|json|log|md|np[yz]|par|pdf|png|py|se?gy|sh|su|svg|txt|vpl)$|@$",
    re.IGNORECASE,
)
_HEAD = 1 << 16


def may_be_rsf(path: Path) -> bool:
    """By its name alone. As in Madagascar, ``picks-0.5`` gets no suffix and is RSF all the same."""
    return not _OTHER_SUFFIXES.search(path.name)


def is_rsf(path: Path) -> bool:
    if path.suffix == ".rsf" or not may_be_rsf(path) or not path.is_file():
        return path.suffix == ".rsf"
    with path.open("rb") as stream:
        text = stream.read(_HEAD).partition(b"\0")[0]
    return all(re.search(rb"(?<!\S)%b=\S" % key, text) for key in (b"in", b"data_format"))


def load(path: Path) -> Grid | Path:
    """What a function is given for a source."""
    return read_rsf(path) if is_rsf(path) else path


def write_grid(path: Path, grid: Grid, history: str = "", binary: Path | None = None) -> None:
    """With no ``binary``, the samples follow the header."""
    if binary:
        binary.parent.mkdir(parents=True, exist_ok=True)
    with Transaction() as files:
        Encoded.of(grid, history=history).stage(files, path, binary)


def status(path: Path) -> list[int] | None:
    """Sizes and times that change whenever the file or its samples do; None if any is missing."""
    try:
        parts = [part.stat() for part in _parts(path)[1]]
    except (OSError, InputError):
        return None
    return [number for part in parts for number in (part.st_size, part.st_mtime_ns)]


def checksum(path: Path) -> str:
    """SHA-256 of a file. For RSF it covers the keys and the samples, but not the history."""
    return _checksum(path, tuple(status(path) or ()))


@functools.cache
def _checksum(path: Path, _status: tuple[int, ...]) -> str:
    keys, parts = _parts(path)
    digest = hashlib.sha256(repr(sorted(keys.items())).encode() if keys else b"")
    with parts[-1].open("rb") as stream:
        if keys and len(parts) == 1:
            digest.update(_header(stream, str(path))[1])
        while chunk := stream.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()


def _parts(path: Path) -> tuple[dict[str, str], list[Path]]:
    """The keys of an RSF header except ``in``, and the one or two files of the dataset."""
    if not is_rsf(path):
        return {}, [path]
    with path.open("rb") as stream:
        text = _header(stream, path.name)[0]
    keys = _rsf_header.parse(text, path.name)
    samples = keys.pop("in", "stdin")
    if samples in ("stdin", "stdout"):
        return keys, [path]
    return keys, [path, find_binary(samples, path, text, path.name)]
