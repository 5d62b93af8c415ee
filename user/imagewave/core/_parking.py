"""Samples that are only kept for later wait in files, so that they do not count as memory."""

import contextlib
import contextvars
import weakref
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from imagewave.core._mapped import Mapping, mapping_of, scratch_array
from imagewave.core._volume import Volume

_LOT: contextvars.ContextVar[tuple[Path, bool, "weakref.WeakSet[Mapping]"] | None]
_LOT = contextvars.ContextVar("imagewave.parking", default=None)
# Smaller arrays, in bytes, are not worth a file.
_LEAST = 16e6


@contextlib.contextmanager
def parking(folder: Path | None, *, named: bool = False) -> Iterator[None]:
    """Within this, `parked` uses files in ``folder``; with None, it does nothing.

    The files are ``named`` if other processes must open them.
    """
    token = _LOT.set(_LOT.get() or (None if folder is None else (folder, named, weakref.WeakSet())))
    try:
        yield
    finally:
        _LOT.reset(token)


def parked(samples: np.ndarray) -> np.ndarray:
    """The same values, perhaps as a read-only map. The pages read from such maps are given back."""
    if not (lot := _LOT.get()) or samples.nbytes < _LEAST or mapping_of(samples) is not None:
        return samples
    folder, named, mappings = lot
    release()
    stored = scratch_array(samples.shape, samples.dtype, folder, "the traces", named=named)
    Volume(stored)[...] = samples
    mappings.add(mapping_of(stored))  # type: ignore[arg-type]
    return stored


def release() -> None:
    """Give back the pages of all that is parked."""
    for mapping in lot[-1] if (lot := _LOT.get()) else ():
        mapping.release()
