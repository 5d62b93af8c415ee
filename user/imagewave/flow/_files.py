"""The files of a flow: their state, their content, and loading them for a function."""

import functools
import hashlib
from pathlib import Path

from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.formats import _rsf_header
from imagewave.formats._rsf_places import find_binary
from imagewave.formats._rsf_read import _header, read_rsf


def load(path: Path) -> Grid | Path:
    """What a figure or a claim is given for a source."""
    return read_rsf(path) if path.suffix == ".rsf" else path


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
    if path.suffix != ".rsf":
        return {}, [path]
    with path.open("rb") as stream:
        text = _header(stream, path.name)[0]
    keys = _rsf_header.parse(text, path.name)
    samples = keys.pop("in", "stdin")
    if samples in ("stdin", "stdout"):
        return keys, [path]
    return keys, [path, find_binary(samples, path, text, path.name)]
