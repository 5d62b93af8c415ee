"""An array that is read and written in blocks, whether it is in memory or in a file."""

import errno
import itertools
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.core._errors import InputError
from imagewave.core._mapped import BINARY, Mapping, mapping_of

_SLAB = 1 << 24


class Volume:
    """``volume[key]`` reads a block and ``volume[key] = values`` writes one.

    Keys are numbers and slices. A block comes as float32 (or complex64) and may be a strided view
    of the array itself, so it must not be changed. A file is read and written by system calls:
    pages touched through its map would count as the process's memory, and would not be safe for
    several machines to write. A volume in a file is pickled as its path.
    """

    def __init__(self, array: np.ndarray) -> None:
        self.array, self.shape = array, array.shape
        self._mapping = mapping_of(array)
        self._dtype = np.complex64 if array.dtype.kind == "c" else np.float32

    @property
    def in_file(self) -> bool:
        return self._mapping is not None

    def part(self, key: Any) -> "Volume":
        """A block as a volume of its own, of which nothing is read yet."""
        return Volume(self.array[key])

    def stored(self, key: Any) -> np.ndarray:
        """A block in the array's own type."""
        view = self.array[_keeping_arrays(key)]
        return view if self._mapping is None else _read(self._mapping, view)

    def __getitem__(self, key: Any) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.stored(key).astype(self._dtype, copy=False)

    def __setitem__(self, key: Any, values: Any) -> None:
        view = self.array[_keeping_arrays(key)]
        if self._mapping is None:
            view[...] = values
        else:
            _write(self._mapping, view, np.broadcast_to(values, view.shape))

    def __reduce__(self) -> tuple[Any, ...]:
        array, mapping = self.array, self._mapping
        if mapping is None:
            return Volume, (array,)
        layout = array.shape, array.dtype, mapping.place(array), array.strides
        return _reopen, (mapping.path, mapping.scratch, len(mapping), *layout)


def slabs(shape: Sequence[int], size: int = _SLAB // 4) -> Iterator[tuple[Any, ...]]:
    """Keys that cover an array in C order, each of at most ``size`` samples or one trace."""
    cut = next((k for k in range(len(shape) - 1) if math.prod(shape[k + 1 :]) <= size), None)
    cut = max(len(shape) - 2, 0) if cut is None else cut
    step = max(1, size // math.prod(shape[cut + 1 :]))
    for outer in itertools.product(*map(range, shape[:cut])):
        for start in range(0, shape[cut], step):
            yield (*outer, slice(start, min(start + step, shape[cut])))


def some_traces(data: np.ndarray, most: int, size: int) -> Iterator[np.ndarray]:
    """At most ``most`` traces spread evenly through an array, in groups (``size``, nt)."""
    volume = Volume(np.atleast_2d(data))
    count = math.prod(volume.shape[:-1])
    chosen = np.linspace(0, count - 1, min(most, count)).astype(int)
    for start in range(0, chosen.size, size):
        keys = np.unravel_index(chosen[start : start + size], volume.shape[:-1])
        if volume.in_file:
            yield np.stack([volume[key] for key in zip(*keys, strict=True)])
        else:
            yield volume.array[keys]


def _keeping_arrays(key: Any) -> tuple[Any, ...]:
    parts = key if isinstance(key, tuple) else (key,)
    if not all(isinstance(part, int | np.integer | slice | type(...)) for part in parts):
        raise TypeError("a volume is indexed by numbers and slices")
    return parts if ... in parts else (*parts, ...)


def _reopen(path: Path, scratch: bool, size: int, shape: Any, dtype: Any, *layout: Any) -> Volume:
    remedy = "inputs and outputs must be on a file system that every worker shares"
    try:
        descriptor = os.open(path, (os.O_RDWR if scratch else os.O_RDONLY) | BINARY)
    except OSError as error:
        raise InputError(f"a worker cannot open {path}: {error.strerror}; {remedy}") from error
    if os.fstat(descriptor).st_size != size:
        os.close(descriptor)
        raise InputError(f"a worker sees another file at {path}; {remedy}")
    return Volume(np.ndarray(shape, dtype, Mapping.of(descriptor, path, scratch=scratch), *layout))


def _in_file_order(view: np.ndarray) -> tuple[Any, list[int]]:
    """The reversals and the order of axes after which a view's strides are positive and fall."""
    flips = tuple(slice(None, None, -1 if stride < 0 else 1) for stride in view.strides)
    return (*flips, ...), sorted(
        range(view.ndim), key=lambda k: (view.shape[k] > 1, -abs(view.strides[k]))
    )


def _runs(mapping: Mapping, view: np.ndarray) -> tuple[list[int], int]:
    """Where each unbroken run of a view starts in the file, and the bytes in one."""
    length, outer = view.itemsize, list(zip(view.shape, view.strides, strict=True))
    while outer and (outer[-1][0] == 1 or outer[-1][1] == length):
        length *= outer.pop()[0]
    starts = np.array(mapping.place(view))
    for count, stride in outer:
        starts = starts[..., None] + stride * np.arange(count)
    return starts.ravel().tolist(), length


def _read(mapping: Mapping, view: np.ndarray) -> np.ndarray:
    if view.size == 0:
        return np.empty(view.shape, view.dtype)
    flips, order = _in_file_order(view)
    stored = view[flips].transpose(order)
    if view.size > 1 and stored.strides[-1] != view.itemsize:
        # Lone samples would take a system call each.
        block = np.array(view)
        mapping.release()
        return block
    block = np.empty(stored.shape, view.dtype)
    starts, length = _runs(mapping, stored)
    target = block.reshape(-1).view(np.uint8).data
    for number, start in enumerate(starts):
        run = target[number * length : (number + 1) * length]
        while run:
            got = mapping.read_at(run, start)
            if not got:
                raise InputError(f"{mapping.path} was cut short while it was being read")
            run, start = run[got:], start + got
    return np.asarray(block.transpose(np.argsort(order))[flips], order="C")


def _write(mapping: Mapping, view: np.ndarray, values: np.ndarray) -> None:
    if not mapping.scratch:
        raise OSError(errno.EROFS, "an input is never written", str(mapping.path))
    if view.size == 0:
        return
    flips, order = _in_file_order(view)
    view, values = (array[flips].transpose(order) for array in (view, values))
    # Strided values are gathered a slab at a time, so that a block is never held twice.
    for key in slabs(view.shape) if view.ndim else [(...,)]:
        starts, length = _runs(mapping, view[key])
        block = np.ascontiguousarray(values[key], view.dtype)
        source = block.reshape(-1).view(np.uint8).data
        for number, start in enumerate(starts):
            run = source[number * length : (number + 1) * length]
            while run:
                done = mapping.write_at(run, start)
                run, start = run[done:], start + done
