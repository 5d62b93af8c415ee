"""What a reader finds in a field file, and the line that is made of it."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._labels import PLACES, kind_of
from imagewave.core._traces import Traces
from imagewave.core._units import conversion

CDP_KEYS = ("cdp_origin", "cdp_step")


@dataclass(frozen=True)
class Options:
    """What the user has said about a file, as far as readers need it; see `read_survey`."""

    length_unit: str = ""
    time_unit: str = ""
    dx: float | None = None
    ds: float | None = None
    channel: int | None = None
    inline: int | None = None
    bytes: str | None = None
    geometry: Path | None = None
    bin: bool = True


@dataclass(frozen=True)
class Ends:
    """Where the two ends of each prestack trace stood."""

    sides: np.ndarray  # 1 if the receiver is farther along the line than the source, else -1
    points: np.ndarray | None  # (traces, 2, 2): easting and northing of source and receiver
    heights: dict[str, Any]  # elevations, depths and uphole times, by their name in Traces

    def places(self, midpoints: np.ndarray, offsets: np.ndarray) -> list[np.ndarray]:
        """Of each trace's source, and of its receiver, along the line."""
        places = [midpoints + sign * self.sides * abs(offsets) / 2 for sign in (-1, 1)]
        for k, points in enumerate(() if self.points is None else self.points.swapaxes(0, 1)):
            # On a crooked line, each trace of a station would put it somewhere else.
            station = np.unique(points, axis=0, return_inverse=True)[1].ravel()
            places[k] = (np.bincount(station, places[k]) / np.bincount(station))[station]
        return places


@dataclass(frozen=True)
class Recording:
    """Traces in the file's order, with what its headers say. None means that they do not say.

    ``samples`` has shape (traces, nt), and the other arrays one row for each trace that is kept.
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
    kept: np.ndarray | None = None  # a mask of the traces that belong to the line, unless all do
    step: float | None = None  # of the midpoints, as the spacing of the receivers implies
    marks: tuple[np.ndarray, np.ndarray] | None = None  # their traces from 0, and their distances
    paced: bool = False  # recorded against time, so that a long step is no gap
    stepped: bool = False  # the file gives a step even if it was recorded against time
    missing: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    words: Any = None  # the trace headers of SEG-Y, if they are to be copied


@dataclass(frozen=True, eq=False)
class Survey:
    """Field data on regular axes, with what their file says about them.

    Attributes
    ----------
    data : Grid
        A section (t, x), gathers (t, h, x), or a 3-D survey (t, [h,] crossline, inline).
    offset : float or None
        The distance from source to receiver of a section, or None if it is unknown.
    half_offsets : ndarray or None
        For gathers, the true half-offset of each bin, of shape (nx, nh).
    coordinates : ndarray or None
        Easting and northing of each midpoint, of shape (nx, 2) or (ny, nx, 2), or None.
    time_zero : str
        Who fixed the origin of time: ``"user"``, ``"file"``, or ``""`` for nobody.
    missing : tuple of str
        What the file does not say, among ``"dt"``, ``"dx"``, ``"ds"`` (the spacing of shots),
        ``"units"`` and ``"kind"`` (radar or seismic). Such an axis counts samples or traces.
    header : str
        The file's own text header.
    warnings : tuple of str
        The doubts that arose in reading it.
    traces : Traces or None
        For a prestack 2-D line from a field file, the traces before binning, with their headers.
    elevation : Grid or None
        For a section, the height of the ground at each midpoint, or None if it is unknown.
    nominal_offset : float or None
        The usual ``offset`` of the antenna that the file names, if it states none.
    notes : tuple of str
        The file's format, and which of its words gave the geometry.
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
    notes: tuple[str, ...] = ()
    _binned: int | None = field(default=None, repr=False)
    # The place of CDP 0, and the step to each next number.
    _cdp: tuple[float, float] | None = field(default=None, repr=False)
    _words: Any = field(default=None, repr=False)
    # The SEG-Y or SU file that holds more than this does: headers, and traces before binning.
    _original: Path | None = field(default=None, repr=False)


def history_of(survey: Survey) -> str:
    """What an RSF header keeps of a survey beside its axes. Programs pass it on."""
    keys = {} if survey.offset is None else {"separation": survey.offset}
    keys |= dict(zip(CDP_KEYS, survey._cdp or (), strict=False))
    return "".join(f"\t{key}={float(value)!r}\n" for key, value in keys.items())


def cdp_numbering(keys: Mapping[str, str]) -> tuple[float, float] | None:
    """The reverse of `history_of`, for the CDP numbers."""
    try:
        origin, step = (float(keys[key]) for key in CDP_KEYS)
    except (KeyError, ValueError):
        return None
    return (origin, step) if step and np.isfinite(origin + step) else None


def overruled(stated: str, given: str, path: Path) -> str:
    """The unit that the user gave, or else the file's. Files are often wrong, but so are users."""
    if conversion(stated, given) != 1:
        warn(
            f"{path} gives its numbers in {stated}, but units= takes them as {given} without "
            f"converting them; if the file is right, leave out {given}"
        )
    return given or stated


def checksum(survey: Survey) -> int:
    """Of the binned data. Once they are changed, the traces no longer stand for them."""
    total = zlib.crc32(repr(survey.data.axes).encode())
    for array in (survey.data.data, survey.half_offsets):
        total = zlib.crc32(b"" if array is None else np.ascontiguousarray(array).data, total)
    return total


def current_traces(survey: Survey) -> Traces | None:
    """The survey's traces, unless its data have been processed or replaced since it was read."""
    return survey.traces if survey._binned in (None, checksum(survey)) else None


def is_offset(axis: Axis) -> bool:
    """Whether the second of three axes is offset, as it is unless its label names a place."""
    return kind_of(axis) not in PLACES
