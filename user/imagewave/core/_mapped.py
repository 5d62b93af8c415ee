"""Arrays that stand for files: read-only memory maps that know where they came from."""

import contextlib
import errno
import math
import mmap
import os
import platform
import re
import shutil
import threading
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.core._errors import InputError

BINARY = getattr(os, "O_BINARY", 0)
_seeking = threading.Lock()


class Mapping(mmap.mmap):
    """A whole file, mapped for reading. It keeps the file open, so that renaming does no harm."""

    path: Path
    descriptor: int
    address: int
    # Scratch files are ours to write, and to keep as a result.
    scratch: bool
    # The least and greatest value of the views that were searched for them.
    extremes: dict[Any, tuple[float, float]]

    @classmethod
    def of(cls, descriptor: int, path: Path, *, scratch: bool = False) -> "Mapping":
        """Map an open file, and take over its descriptor."""
        mapping = cls(descriptor, 0, access=mmap.ACCESS_READ)
        mapping.path, mapping.descriptor, mapping.scratch = path, descriptor, scratch
        mapping.address, mapping.extremes = np.frombuffer(mapping, np.uint8).ctypes.data, {}
        weakref.finalize(mapping, os.close, descriptor)
        return mapping

    def place(self, view: np.ndarray) -> int:
        """The byte of the file that holds a view's first element."""
        return view.ctypes.data - self.address

    def read_at(self, target: memoryview, start: int) -> int:
        """Read from a place in the file, from any thread; returns the bytes read."""
        if hasattr(os, "preadv"):
            return os.preadv(self.descriptor, [target], start)
        with _seeking, open(self.descriptor, "rb", buffering=0, closefd=False) as file:
            file.seek(start)
            return file.readinto(target) or 0

    def write_at(self, source: memoryview, start: int) -> int:
        """As `read_at`, for writing."""
        if hasattr(os, "pwrite"):
            return os.pwrite(self.descriptor, source, start)
        with _seeking:
            os.lseek(self.descriptor, start, os.SEEK_SET)
            return os.write(self.descriptor, source)

    def release(self) -> None:
        """Give back the pages that were touched, where the system allows it."""
        if hasattr(mmap, "MADV_DONTNEED"):
            self.madvise(mmap.MADV_DONTNEED)


def mapping_of(array: Any) -> Mapping | None:
    """The file behind an array or any view of it; None for an array in memory."""
    while isinstance(array, np.ndarray):
        array = array.base
    return array if isinstance(array, Mapping) else None


def scratch_array(
    shape: Sequence[int],
    dtype: Any,
    folder: Path,
    what: str,
    *,
    named: bool = True,
    reserve: bool = True,
) -> np.ndarray:
    """Zeros in a new hidden file, which goes when the array does.

    With ``reserve``, no other writer can fill the disk after work is spent. A file that other
    processes need not open is not ``named``, and not even a kill can leave it behind.
    """
    size = max(1, math.prod(shape) * np.dtype(dtype).itemsize)
    free = shutil.disk_usage(folder).free if hasattr(shutil, "disk_usage") else math.inf
    problem = InputError(
        f"{what} needs {size / 1e9:.3g} GB on the disk of {folder}, which has {free / 1e9:.3g} GB "
        "free; make room, write elsewhere, or ask for less"
    )
    if size > free:
        raise problem
    _remove_abandoned(folder)
    path = folder / f"{_prefix()}{os.getpid()}-{os.urandom(4).hex()}.part"
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL | BINARY, 0o666)
    try:
        _claim(descriptor)
        os.ftruncate(descriptor, size)
        if reserve:
            _reserve(descriptor, size)
        mapping = Mapping.of(descriptor, path, scratch=True)
    except BaseException as error:
        os.close(descriptor)
        path.unlink()
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise problem from error
        raise
    weakref.finalize(mapping, _remove, path, os.getpid())
    if not named:
        _remove(path, os.getpid())
    return np.ndarray(shape, dtype, mapping)


def _prefix() -> str:
    return ".imagewave-" + re.sub(r"\W", "_", platform.node()) + "-"


def _remove(path: Path, owner: int) -> None:
    # A forked child inherits the array, but not the file.
    if os.getpid() == owner:
        # Windows removes no file that is open or mapped; a later run clears it away.
        with contextlib.suppress(PermissionError):
            path.unlink(missing_ok=True)


def _reserve(descriptor: int, size: int) -> None:
    try:
        os.posix_fallocate(descriptor, 0, size)
    except AttributeError:
        pass
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):
            raise


def _claim(descriptor: int) -> bool:
    """Lock a file for as long as it is open. False if another has it, or locks do not work."""
    try:
        import fcntl
    except ImportError:
        # Windows needs no lock, since it refuses to remove a file that is open.
        return os.name == "nt"
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _remove_abandoned(folder: Path) -> None:
    """Remove the files of killed runs. Locks may not reach other hosts, so theirs are left."""
    for path in folder.glob(f"{_prefix()}*.part"):
        with contextlib.suppress(OSError):
            with path.open("rb+") as file:
                # An empty file may be one whose owner is about to lock it.
                abandoned = path.stat().st_size and _claim(file.fileno())
            if abandoned:
                path.unlink()
