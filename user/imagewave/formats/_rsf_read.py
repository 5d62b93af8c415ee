"""Reading RSF datasets from files and pipes."""

import io
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from imagewave.compute._plan import require_memory, workspace
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.core._mapped import Mapping, scratch_array
from imagewave.core._volume import Volume
from imagewave.formats import _rsf_header
from imagewave.formats._rsf_places import find_binary, regular_file, stream_path
from imagewave.formats._text import decode, wide_encoding

_LONGEST_HEADER = 32 << 20
_CHUNK = 1 << 16
_ATTACHED = ("stdin", "stdout")

# Makes a Grid of a text and the name of its file.
FromText = Callable[[str, str], Grid]


@dataclass(frozen=True)
class Dataset:
    """A Grid with its header's text, which outputs inherit, and the files that it came from."""

    grid: Grid
    history: str
    header: Path | None
    binary: Path | None


def read_rsf(
    source: str | os.PathLike[str] | BinaryIO, *, ndim: int = 1, mapped: bool = False
) -> Grid:
    """Read an RSF dataset from a header's path or from a binary stream.

    Parameters
    ----------
    source : path-like or binary stream
        A relative ``in=`` is looked for beside the header, and then in the current directory.
    ndim : int
        Last axes of one sample are dropped, as in Madagascar, except to keep this many axes.
    mapped : bool
        Do not load binary samples: the data are a read-only map of their file, which heavy
        functions read in blocks. A pipe is first copied to a file in the `Workspace`'s folder.

    Returns
    -------
    Grid
        The samples keep their type, in the machine's byte order.

    Examples
    --------
    >>> axes = iw.Axis(4, 0, 0.004, "Time", "s"), iw.Axis(1)
    >>> iw.write_rsf("trace.rsf", iw.Grid(np.ones((1, 4)), axes))
    >>> iw.read_rsf("trace.rsf").axes
    (Axis(n=4, o=0.0, d=0.004, label='Time', unit='s'),)
    >>> iw.read_rsf("trace.rsf", ndim=2).data.shape
    (1, 4)
    """
    return read_dataset(source, ndim=ndim, mapped=mapped).grid


def read_dataset(
    source: str | os.PathLike[str] | BinaryIO,
    *,
    ndim: int = 1,
    name: str = "the input",
    mapped: bool = False,
    otherwise: FromText | None = None,
) -> Dataset:
    """As `read_rsf`. ``name`` stands for a stream; ``otherwise`` reads any other text."""
    if not isinstance(source, str | os.PathLike):
        return _read(source, stream_path(source), ndim, name, mapped, otherwise)
    try:
        with Path(source).open("rb") as stream:
            return _read(stream, Path(source).resolve(), ndim, str(source), mapped, otherwise)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or source}: {error.strerror}") from error


def binary_of(header: Path) -> Path | None:
    """The file that holds the samples of a header; None if they follow it."""
    with header.open("rb") as stream:
        text, _ = _header(stream, str(header))
    stated = _rsf_header.parse(text, str(header)).get("in", "stdin")
    return None if stated in _ATTACHED else find_binary(stated, header, text, str(header))


def _read(
    stream: BinaryIO,
    path: Path | None,
    ndim: int,
    name: str,
    mapped: bool,
    otherwise: FromText | None,
) -> Dataset:
    text, start = _header(stream, name)
    if otherwise and not re.search(r"(?:^|\s)(?:in|n1|data_format)=", text):
        return Dataset(otherwise(text, name), "", path, None)
    keys = _rsf_header.parse(text, name)
    if not keys.get("in"):
        raise InputError(f"{name} is not an RSF header: it has no in= that names the samples")
    axes = _rsf_header.axes(keys, ndim, name)
    dtype, is_text = _rsf_header.encoding(keys, name)
    count = math.prod(axis.n for axis in axes)
    read = _text_samples if is_text else _mapped_samples if mapped else _binary_samples
    binary = None
    if keys["in"] in _ATTACHED:
        data = read(stream, start, count, dtype, name)
    else:
        # A here-document is a file too, but has no name and no folder.
        filed = (status := regular_file(stream)) and status.st_nlink
        if filed and path is None and not Path(keys["in"]).is_absolute():
            raise InputError(
                f"{name} has its samples in {keys['in']}, and this system does not tell in which "
                "folder that is; work in the header's folder, or give in= a full path"
            )
        binary = find_binary(keys["in"], path, text, name)
        with binary.open("rb") as samples:
            data = read(samples, b"", count, dtype, f"{binary}, the binary of {name},")
    shape = [axis.n for axis in reversed(axes)]
    grid = Grid(data.reshape(shape), axes, keys.get("label", ""), keys.get("unit", ""))
    return Dataset(grid, text, path, binary)


def _header(stream: BinaryIO, name: str) -> tuple[str, bytes]:
    """The header's text, and the bytes beyond its end that were read on the way."""
    raw, marker = bytearray(), b"\n" + _rsf_header.END_OF_HEADER
    while chunk := stream.read(_CHUNK):
        raw += chunk
        end = raw.find(marker, max(0, len(raw) - len(chunk) - len(marker)))
        if end >= 0:
            return _decoded(bytes(raw[: end + 1])), bytes(raw[end + len(marker) :])
        if len(raw) > _LONGEST_HEADER or (b"\0" in chunk and not wide_encoding(bytes(raw[:64]))):
            raise InputError(
                f"{name} is not an RSF header, which is text of at most {_LONGEST_HEADER >> 20} MB;"
                " give the .rsf file, or use imagewave convert on another format"
            )
    if not raw.strip():
        raise InputError(f"{name} is empty; if a program was to write it, that program failed")
    return _decoded(bytes(raw)), b""


def _decoded(raw: bytes) -> str:
    """A header's text. The names of binaries keep their bytes, as file names do."""
    if wide_encoding(raw) or raw.isascii():
        return decode(raw)
    return "".join(
        os.fsdecode(line.rstrip()) + "\n" if line.startswith(b"\tin=") else decode(line)
        for line in raw.splitlines(keepends=True)
    )


def _truncated(name: str, found: int, needed: int, what: str) -> InputError:
    return InputError(
        f"{name} is truncated: it holds {found} of the {needed} {what} that the header describes; "
        "make it again, or correct n1=, n2=, ..."
    )


def _is_whole_file(stream: BinaryIO, start: bytes, size: int, name: str) -> bool:
    """Whether the samples are in a regular file, which is refused if it is too short."""
    status = regular_file(stream) if isinstance(stream, io.BufferedReader) else None
    if status and (held := status.st_size - stream.tell() + len(start)) < size:
        raise _truncated(name, held, size, "bytes")
    return status is not None


def _mapped_samples(
    stream: BinaryIO, start: bytes, count: int, dtype: np.dtype, name: str
) -> np.ndarray:
    size = count * dtype.itemsize
    if _is_whole_file(stream, start, size, name) and (path := stream_path(stream)):
        mapping = Mapping.of(os.dup(stream.fileno()), path)
        return np.ndarray(count, dtype, mapping, stream.tell() - len(start))
    copy = Volume(scratch_array([size], np.uint8, workspace().folder.resolve(), name))
    filled = 0
    while filled < size:
        chunk, start = start[:size] or stream.read(min(size - filled, 1 << 22)), b""
        if not chunk:
            raise _truncated(name, filled, size, "bytes")
        copy[filled : filled + len(chunk)] = np.frombuffer(chunk, np.uint8)
        filled += len(chunk)
    return copy.array.view(dtype)


def _binary_samples(
    stream: BinaryIO, start: bytes, count: int, dtype: np.dtype, name: str
) -> np.ndarray:
    size = count * dtype.itemsize
    _is_whole_file(stream, start, size, name)
    require_memory(size, name, "window it into parts, or give a heavy program memory=")
    raw = np.empty(size, np.uint8)
    filled = min(size, len(start))
    raw[:filled] = np.frombuffer(start, np.uint8, filled)
    while filled < size:
        got = stream.readinto(raw[filled:].data)  # type: ignore[attr-defined]
        if not got:
            raise _truncated(name, filled, size, "bytes")
        filled += got
    data = raw.view(dtype)
    return data if dtype.isnative else data.byteswap(inplace=True).view(dtype.newbyteorder())


def _text_samples(
    stream: BinaryIO, start: bytes, count: int, dtype: np.dtype, name: str
) -> np.ndarray:
    is_complex = dtype.kind == "c"
    needed = count * (2 if is_complex else 1)
    # Each number becomes a Python string on the way.
    require_memory(80.0 * needed, f"the text of {name}", "store it as native_float")
    text = decode(start + stream.read())
    if is_complex:
        text = re.sub(r"i(?=\s|$)", "", text)
    words = text.split(None, min(needed, len(text)))[:needed]
    if any("," in word for word in words):
        raise InputError(f"{name} has commas; use decimal points, and white space between samples")
    if len(words) < needed:
        raise _truncated(name, len(words), needed, "numbers")
    try:
        with np.errstate(over="ignore"):
            data = np.array(words, np.float32 if is_complex else dtype)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name} holds a sample that is no {dtype.name}: {error}") from error
    return data.view(dtype)
