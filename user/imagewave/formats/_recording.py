"""What a reader finds in a field file, and the line that is made of it."""

import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from imagewave.core._errors import ImagewaveWarning
from imagewave.core._grid import Axis, Grid
from imagewave.core._traces import Traces

TIME_UNITS = ("s", "sec", "ms", "us", "µs", "ns", "ps")


@dataclass(frozen=True)
class Ends:
    """Where the two ends of each prestack trace stood."""

    sides: np.ndarray  # 1 if the receiver is farther along the line than the source, else -1
    points: np.ndarray | None  # (traces, 2, 2): easting and northing of source and receiver
    heights: dict[str, Any]  # elevations, depths and uphole times, by their name in Traces


@dataclass(frozen=True)
class Recording:
    """Traces in the file's order, with what its headers say. None means that they do not say.

    ``samples`` has shape (traces, nt), and the other arrays one row for each trace.
    """

    samples: np.ndarray
    dt: float | None
    time_unit: str
    length_unit: str
    start: float | None = None  # time of the first sample
    positions: np.ndarray | None = None  # of the midpoints, along the line
    numbers: np.ndarray | None = None  # of the midpoints, where positions are unknown
    offsets: np.ndarray | None = None  # from source to receiver
    coordinates: np.ndarray | None = None  # (easting, northing) of the midpoints
    lines: np.ndarray | None = None  # (inline, crossline) of a 3-D survey
    header: str = ""
    labels: tuple[str, str, str] = ("Time", "", "")  # of the first axis and the samples; their unit
    ends: Ends | None = None
    nominal_offset: float | None = None  # of the antenna that the file names


@dataclass(frozen=True, eq=False)
class Survey:
    """Field data on regular axes, with what their file says about them.

    Attributes
    ----------
    data
        A section (t, x), gathers (t, h, x), or a 3-D survey (t, [h,] crossline, inline).
    offset
        The distance from source to receiver of a section, or None if it is unknown.
    half_offsets
        For gathers, the true half-offset of each bin, of shape (nx, nh).
    coordinates
        Easting and northing of each midpoint, of shape (nx, 2) or (ny, nx, 2), or None.
    time_zero
        Who fixed the origin of time: ``"user"``, ``"file"``, or ``""`` for nobody.
    missing
        What the file does not say, among ``"dt"``, ``"dx"`` and ``"units"``. Such an axis counts
        samples or traces.
    header
        The file's own text header.
    warnings
        The doubts that arose in reading it.
    traces
        For a prestack 2-D line from a field file, the traces before binning, with their headers.
    elevation
        For a section, the height of the ground at each midpoint, or None if it is unknown.
    nominal_offset
        The usual ``offset`` of the antenna that the file names, if it states none.
    """

    data: Grid
    offset: float | None = None
    half_offsets: np.ndarray | None = None
    coordinates: np.ndarray | None = None
    time_zero: str = ""
    missing: tuple[str, ...] = ()
    header: str = ""
    warnings: tuple[str, ...] = ()
    traces: Traces | None = None
    elevation: Grid | None = None
    nominal_offset: float | None = None
    _binned: int | None = field(default=None, repr=False)


def checksum(survey: Survey) -> int:
    """Of the binned data. Once they are changed, the traces no longer stand for them."""
    total = zlib.crc32(repr(survey.data.axes).encode())
    for array in (survey.data.data, survey.half_offsets):
        total = zlib.crc32(b"" if array is None else np.ascontiguousarray(array).data, total)
    return total


def current_traces(survey: Survey) -> Traces | None:
    """The survey's traces, unless its data have been processed or replaced since it was read."""
    return survey.traces if survey._binned in (None, checksum(survey)) else None


@contextmanager
def recorded_warnings(*, again: bool = True) -> Iterator[list[str]]:
    """Fill a list with our own warnings, which are given ``again`` when the block ends."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ImagewaveWarning)
            yield messages
    finally:
        for item in caught:
            if item.category is ImagewaveWarning and str(item.message) not in messages:
                messages.append(str(item.message))
            if again or item.category is not ImagewaveWarning:
                warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)


def is_offset(axis: Axis) -> bool:
    """Whether the second of three axes is offset, as it is unless its label names a place."""
    label = axis.label.lower()
    places = ("line", "midpoint", "distance", "lateral", "position", "trace", "cdp", "cmp")
    return "offset" in label or not (label in ("x", "y") or any(word in label for word in places))
