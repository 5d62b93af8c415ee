"""Writing RSF datasets that Madagascar reads, to files and pipes."""

import getpass
import os
import platform
import re
import time
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from imagewave.core._checks import as_grid, check_choice
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.core._mapped import mapping_of
from imagewave.core._version import __version__
from imagewave.core._volume import Volume, slabs
from imagewave.formats import _rsf_header
from imagewave.formats._atomic import Transaction
from imagewave.formats._rsf_header import MAX_AXES, SAMPLE_TYPES, quote
from imagewave.formats._text import decode

Form = Literal["native", "xdr", "ascii"]


def write_rsf(
    target: str | os.PathLike[str] | BinaryIO,
    grid: Grid,
    *,
    form: Form = "native",
    sample_type: str | None = None,
    packed: bool = False,
) -> None:
    """Write a Grid as RSF, whole or not at all.

    Parameters
    ----------
    target : path-like or binary stream
        The header. The samples go to a binary named like it with ``@`` added, under the datapath or
        else beside it. In a stream they follow the header.
    grid : Grid
        What is written.
    form : {"native", "xdr", "ascii"}
        The machine's byte order, big-endian, or text.
    sample_type : str, optional
        float, complex, int, short, uchar, char, double or long. The default is the array's own
        type, narrowed to 32 bits because few Madagascar programs read the last two.
    packed : bool
        Put the samples after the header, in the same file.

    Examples
    --------
    >>> iw.write_rsf("ramp.rsf", iw.Grid(np.arange(3.0), [iw.Axis(3)]), packed=True)
    >>> iw.read_rsf("ramp.rsf").data
    array([0., 1., 2.], dtype=float32)
    """
    encoded = Encoded.of(as_grid(grid, "the grid"), form=form, sample_type=sample_type)
    if not isinstance(target, str | os.PathLike):
        encoded.stream(target)
        return
    header = Path(target)
    with Transaction() as files:
        encoded.stage(files, header, None if packed else binary_path(header, find_datapath()))


@dataclass(frozen=True)
class Encoded:
    """A dataset ready to be written: its header without ``in=``, and its samples.

    Samples in memory already have the ``stored`` type. Those in a file get it slab by slab.
    """

    header: str
    samples: np.ndarray
    stored: np.dtype
    sample_type: str
    is_text: bool

    @classmethod
    def of(
        cls,
        grid: Grid,
        *,
        form: Form = "native",
        sample_type: str | None = None,
        history: str = "",
        program: str = "imagewave",
    ) -> "Encoded":
        """Encode a Grid, under the inherited header text ``history``."""
        check_choice(form, "form", ("native", "xdr", "ascii"))
        sample_type = sample_type or _default_type(grid.data.dtype)
        check_choice(sample_type, "sample_type", tuple(SAMPLE_TYPES))
        dtype = np.dtype((">" if form == "xdr" else "=") + SAMPLE_TYPES[sample_type])
        keys = _description(grid, _rsf_header.parse(history))
        keys["data_format"] = quote(f"{form}_{sample_type}")
        keys["esize"] = str(0 if form == "ascii" else dtype.itemsize)
        lines = [f"\t{key}={value}\n" for key, value in keys.items()]
        inherited = history.rstrip("\n") + "\n\n" if history else ""
        header = f"{inherited}{_history_line(program)}\n\n{''.join(lines)}"
        samples = (
            _cast(grid.data, dtype, sample_type) if mapping_of(grid.data) is None else grid.data
        )
        return cls(header, samples, dtype, sample_type, form == "ascii")

    def header_naming(self, binary: Path, header: Path | None) -> bytes:
        """The header, with an ``in=`` that Madagascar and this package resolve alike."""
        here, folder = Path.cwd(), binary.parent.resolve()
        together = header is not None and header.parent.resolve() == folder == here
        name = f"./{binary.name}" if together else str(folder / binary.name)
        if quote(plain := name.encode(errors="replace").decode()) != f'"{plain}"':
            raise InputError(f"an RSF header cannot name the binary {name!r}; use a plainer name")
        return self.header.encode(errors="replace") + b'\tin="%b"\n' % os.fsencode(name)

    def stream(self, stream: BinaryIO) -> None:
        """Write the header and then the samples."""
        stream.write(self.header.encode(errors="replace"))
        stream.write(b'\tin="stdin"\n\n' + _rsf_header.END_OF_HEADER)
        self._write_samples(stream)
        stream.flush()

    def stage_binary(self, files: Transaction, binary: Path) -> None:
        """Write the samples alone."""
        staged = files.stage(binary)
        if not self._linked(staged):
            with staged.open("wb") as stream:
                self._write_samples(stream)

    def stage(self, files: Transaction, header: Path, binary: Path | None) -> None:
        """Write a header and its binary, or one packed file if ``binary`` is None."""
        if binary is None or (header.exists() and not header.is_file()):
            with files.stage(header).open("wb") as stream:
                self.stream(stream)
        else:
            self.stage_binary(files, binary)
            files.stage(header).write_bytes(self.header_naming(binary, header))

    def _linked(self, path: Path) -> bool:
        """Give the samples' own scratch file a further name, if it holds just what is wanted."""
        samples, mapping = self.samples, mapping_of(self.samples)
        if mapping is None or not mapping.scratch or self.is_text or samples.dtype != self.stored:
            return False
        whole = samples.flags.c_contiguous and samples.nbytes == len(mapping)
        # Two results must not share a file, lest an edit of one change the other.
        if not whole or os.fstat(mapping.descriptor).st_nlink != 1:
            return False
        try:
            os.link(mapping.path, path)
        except OSError:
            return False
        return True

    def _write_samples(self, stream: BinaryIO) -> None:
        volume = Volume(self.samples)
        for key in slabs(volume.shape):
            self._write_slab(stream, _cast(volume.stored(key), self.stored, self.sample_type))

    def _write_slab(self, stream: BinaryIO, samples: np.ndarray) -> None:
        if not self.is_text:
            stream.write(samples.reshape(-1).view(np.uint8).data)
            return
        for trace in samples.reshape(-1, samples.shape[-1]):
            if trace.dtype.kind == "c":
                words = [f"{value.real!s} {value.imag!s}i" for value in trace]
            else:
                words = [str(value) for value in trace]
            stream.write(" ".join(words).encode() + b"\n")


def find_datapath() -> str | None:
    """The prefix for binaries, from ``./.datapath``, ``$DATAPATH`` or ``~/.datapath``."""
    return (
        _datapath_in(Path(".datapath"))
        or os.environ.get("DATAPATH")
        or _datapath_in(Path.home() / ".datapath")
    )


def binary_path(header: Path, datapath: str | None, protected: Collection[Path] = ()) -> Path:
    """Where the samples of ``header`` go; never onto one of the ``protected`` binaries."""
    if not datapath or datapath == "./":
        stem = str(header)
    elif header.parent.resolve() == Path.cwd():
        stem = datapath + header.name
    else:
        # Equal names in different folders must not share one binary under the datapath.
        import hashlib

        folder = hashlib.sha256(os.fsencode(header.parent.resolve())).hexdigest()[:8]
        stem = f"{datapath}{folder}-{header.name}"
    while Path(stem + "@").resolve() in {path.resolve() for path in protected}:
        stem += "_"
    return Path(stem + "@")


def _datapath_in(path: Path) -> str | None:
    if not path.is_file():
        return None
    found = None
    for line in decode(path.read_bytes()).split("\n"):
        host, marker, prefix = line.partition("datapath=")
        if marker and host.strip() in ("", platform.node()):
            found = _rsf_header.unquote(prefix.strip())
    return found


def _default_type(dtype: np.dtype) -> str:
    if dtype.kind not in "fciub":
        raise InputError(f"RSF holds numbers, not {dtype}")
    exact = {"i1": "char", "u1": "uchar", "b1": "uchar", "i2": "short"}
    by_kind = {"f": "float", "c": "complex"}
    return exact.get(dtype.str[1:]) or by_kind.get(dtype.kind, "int")


def _cast(data: np.ndarray, dtype: np.dtype, name: str) -> np.ndarray:
    if data.dtype.kind == "c" and dtype.kind != "c":
        raise InputError(f"complex samples cannot be stored as {name}; take their real part")
    with np.errstate(invalid="ignore", over="ignore"):
        stored = np.ascontiguousarray(data, dtype)
    if not np.can_cast(data.dtype, dtype):
        lost = stored != data if dtype.kind in "iu" else np.isinf(stored) & ~np.isinf(data)
        if lost.any():
            raise InputError(f"some samples do not fit the type {name}; choose a wider sample_type")
    return stored


def _description(grid: Grid, inherited: dict[str, str]) -> dict[str, str]:
    """The keys of the axes. Keys are never deleted, so stale ones are overridden."""
    if len(grid.axes) > MAX_AXES:
        raise InputError(f"RSF holds at most {MAX_AXES} axes; got {len(grid.axes)}")
    keys: dict[str, str] = {}
    words = {"label": grid.label, "unit": grid.unit}
    for k, axis in enumerate(grid.axes, 1):
        keys |= {f"n{k}": str(axis.n), f"o{k}": repr(axis.o), f"d{k}": repr(axis.d)}
        words |= {f"label{k}": axis.label, f"unit{k}": axis.unit}
    for k in range(len(grid.axes) + 1, MAX_AXES + 1):
        if inherited.get(f"n{k}", "1") != "1":
            keys |= {f"n{k}": "1", f"o{k}": "0", f"d{k}": "1"}
            words |= {f"label{k}": "", f"unit{k}": ""}
    return keys | {key: quote(text) for key, text in words.items() if text or inherited.get(key)}


def _history_line(program: str) -> str:
    try:
        user = getpass.getuser()
    except (ImportError, KeyError, OSError):
        user = "unknown"
    folder = "/".join(Path.cwd().parts[1:][-3:])
    fields = f"imagewave-{__version__}", program, f"{folder}:", f"{user}@{platform.node()}"
    # A header has no comments: an = or a quote in a folder's name would be parsed.
    safe = [re.sub(r'[="\x00-\x1f\ud800-\udfff]', "_", field) for field in fields]
    return "\t".join([*safe, time.ctime()])
