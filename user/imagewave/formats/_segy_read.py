"""Sampling and geometry from the headers of SEG-Y and SU files."""

import re
from pathlib import Path

import numpy as np
from segyio import BinField, TraceField

from imagewave.compute._plan import require_memory
from imagewave.core._errors import warn
from imagewave.core._units import conversion, in_si
from imagewave.formats import _rsf_header
from imagewave.formats._geometry import along_line, typical_step, varied
from imagewave.formats._recording import Ends, Recording
from imagewave.formats._segy_layout import TRACE, Layout, find_layout

# What starts the lines of the text header in which `write_segy` states its axes exactly.
EXACT = "IMAGEWAVE 1"
# SU keeps four reals where SEG-Y has the midpoint's coordinates and line numbers.
SU_D1, SU_F1, SU_D2, SU_F2 = 181, 185, 189, 193
EXACT_INTERVAL = 3273

_RADAR_WORDS = r"\b(gpr|(geo)?radar|pico-?sec\w*|nano-?sec\w*|mhz|pulseekko|gssi|mal[aå])\b"
_SEISMIC_INTERVALS = (125, 250, 500, 1000)
_EARTH_RADIUS = 6.371e6
# Bends, and angles taken for lengths, leave offsets within this part of the longest.
_AGREE = 0.2


class _Headers:
    """Columns of the trace headers."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._bytes = np.array(layout.records()[:, :TRACE])

    def __call__(self, byte: int, kind: str = "i4") -> np.ndarray:
        dtype = np.dtype(self.layout.order + kind)
        columns = self._bytes[:, byte - 1 : byte - 1 + dtype.itemsize]
        with np.errstate(invalid="ignore"):
            return np.ascontiguousarray(columns).view(dtype)[:, 0].astype(float)

    def factor(self, byte: int) -> np.ndarray:
        """A scalar multiplies if it is positive, and divides if it is negative."""
        scalar = self(byte, "i2")
        return np.where(scalar < 0, 1 / np.maximum(-scalar, 1), np.maximum(scalar, 1))

    def point(self, byte: int) -> np.ndarray:
        return np.stack([self(byte), self(byte + 4)], axis=1)

    def su_real(self, byte: int) -> float:
        """One of SU's own words; 0 if it is unset or holds something else."""
        values = self(byte, "f4")
        usable = not self.layout.reel and 1e-12 < abs(values[0]) < 1e9
        return float(str(np.float32(values[0]))) if usable and (values == values[0]).all() else 0.0


def read_segy(path: Path, length_unit: str, time_unit: str) -> Recording:
    """Read SEG-Y or SU. Units that are given say how the file's numbers are meant."""
    layout = find_layout(path)
    word, text = _Headers(layout), layout.text
    samples = layout.traces()
    samples[np.isin(word(TraceField.TraceIdentificationCode, "i2"), (2, 3))] = 0
    stated = _rsf_header.parse("\n".join(re.findall(EXACT + " (.*)", text)), str(path))
    coordinates, offsets = _midpoints(word)
    numbers = word(TraceField.CDP)
    lines = word.point(TraceField.INLINE_3D) if layout.reel else None
    if lines is not None and not _is_areal(lines):
        lines = None
    positions = None if coordinates is None else along_line(coordinates, numbers, lines, path)
    if (step := word.su_real(SU_D2)) and not varied(offsets):
        if coordinates is not None and positions is not None and np.ptp(positions):
            # Coordinates are whole numbers, often of millimetres with no scalar to say so.
            coordinates /= 10 ** np.rint(np.log10(np.ptp(positions) / abs(step) / len(samples)))
        positions = word.su_real(SU_F2) + step * np.arange(len(samples))
    feet = layout.reel_word(BinField.MeasurementSystem) == 2
    spacing = typical_step(positions) * (0.3048 if feet else 1) if positions is not None else 0.0
    own_time_unit = stated.get("unit1", "")
    interval, unit = _interval(word, text, spacing, time_unit or own_time_unit)
    if not (length_unit or stated) and unit == "s" and 0 < abs(step) < 0.2:
        warn(f"{path} gives a trace spacing of {step:g}, taken as km; if not, give units=")
        length_unit = "km"
    starts = word(TraceField.DelayRecordingTime, "i2") * _time_factor(word)
    starts = starts * (1e-3 if unit == "s" else 1.0)
    if word.su_real(SU_F1) and not np.ptp(starts):
        starts[:] = word.su_real(SU_F1)
    if interval and np.ptp(starts):
        samples = _aligned(samples, (starts - starts.min()) / interval)
    start = starts.min()
    if "d1" in stated and (not time_unit or time_unit == own_time_unit):
        (axis,) = _rsf_header.axes(stated, 1, str(path))
        interval, start, unit = axis.d, axis.o, axis.unit
    stored = length_unit or ("ft" if feet else "m")
    length_unit = length_unit or stated.get("length") or stored
    scale = conversion(stored, length_unit)
    return Recording(
        samples,
        interval or None,
        unit,
        length_unit,
        start if start or unit != "ns" else None,
        None if positions is None else positions * scale,
        numbers if np.ptp(numbers) or np.ptp(offsets) else None,
        offsets * scale if offsets.any() else None,
        None if coordinates is None else coordinates * scale,
        lines,
        text,
        (stated.get("label1") or "Time", stated.get("label", ""), stated.get("unit", "")),
        _ends(word, positions, offsets, scale, unit) if varied(offsets) else None,
    )


def _ends(
    word: _Headers, positions: np.ndarray | None, offsets: np.ndarray, scale: float, unit: str
) -> Ends:
    """The side of each receiver, and the heights of both ends; ``scale`` converts lengths."""
    source, group = word.point(TraceField.SourceX), word.point(TraceField.GroupX)
    factor = word.factor(TraceField.SourceGroupScalar)[:, None]
    points, sides = None, word(TraceField.offset)
    spread = np.hypot(*((group - source) * factor).T)
    # Coordinates name the stations only if they agree with the offsets, in whatever unit.
    ratio = spread @ abs(offsets) / (offsets @ offsets)
    if ratio and abs(spread / ratio - abs(offsets)).max() < _AGREE * abs(offsets).max():
        points = np.stack([source * factor, group * factor], axis=1)
    if points is not None and positions is not None and np.ptp(positions):
        middle = points.mean(axis=1)
        heading = (positions - positions.mean()) @ (middle - middle.mean(axis=0))
        sides = (group - source) @ heading
    height = word.factor(TraceField.ElevationScalar) * scale
    heights = {
        "source_elevation": word(TraceField.SourceSurfaceElevation) * height,
        "receiver_elevation": word(TraceField.ReceiverGroupElevation) * height,
        "source_depth": word(TraceField.SourceDepth) * height,
        "uphole_time": word(TraceField.SourceUpholeTime, "i2")
        * _time_factor(word)
        * conversion("ms", unit),
    }
    return Ends(np.where(sides < 0, -1, 1), points, heights)


def _time_factor(word: _Headers) -> np.ndarray | float:
    """The scalar of the times in a trace header, which came with revision 1."""
    reel = word.layout.reel
    return word.factor(TraceField.ScalarTraceHeader) if reel and any(reel[3500:3502]) else 1.0


def _is_areal(lines: np.ndarray) -> bool:
    """Whether inline and crossline numbers span an area, and are no other use of those bytes."""
    counts = [len(np.unique(column)) for column in lines.T]
    cells = len(np.unique(lines, axis=0))
    return min(counts) > 1 and cells > max(counts) and 4 * cells >= counts[0] * counts[1]


def _midpoints(word: _Headers) -> tuple[np.ndarray | None, np.ndarray]:
    """Coordinates of the midpoints, if they are given, and offsets."""
    path, count = word.layout.path, len(word(1))
    source, group = word.point(TraceField.SourceX), word.point(TraceField.GroupX)
    binned = word.point(TraceField.CDP_X) * bool(word.layout.reel)
    factor = word.factor(TraceField.SourceGroupScalar)[:, None]
    offsets = word(TraceField.offset)
    distinct = len(np.unique(word(TraceField.CDP))) == count
    # A stack keeps the source and receiver of some trace of each gather, or only one of them.
    paired = bool(group.any() and (source.any() or np.ptp(offsets)))
    if np.ptp(binned, axis=0).any():
        points = binned
    elif paired:
        points = (source + group) / 2
    else:
        points = source if np.ptp(source, axis=0).any() else group
    if (
        factor.min() > 1
        and np.median(np.hypot(*np.diff(points * factor, axis=0).T).tolist() or 0) > 5e3
    ):
        warn(
            f"the coordinate scalar {factor[0, 0]:g} of {path} puts traces kilometres apart, so it "
            "is taken as a divisor; if that is wrong, give dx="
        )
        factor = 1 / factor
    points = points * factor
    spread = np.hypot(*((group - source) * factor).T)
    kind = word(TraceField.CoordinateUnits, "i2")[0]
    if kind in (2, 3, 4) and (metres := _from_angles(points, kind)) is not None:
        points, paired = metres, False
    # The offset word holds whole numbers, so coordinates that bear it out are more exact.
    if paired and spread.any():
        tenfold = any(np.allclose(spread * k, abs(offsets), 0.01, 1) for k in (10, 100, 1000))
        if tenfold or not offsets.any() or np.allclose(spread, abs(offsets), 0, 1):
            offsets = spread
    one_shot = paired and not np.ptp(source, axis=0).any()
    if distinct and varied(offsets) and not one_shot:
        offsets = np.zeros(count)
    return (
        points if np.ptp(points, axis=0).any() or (points.any() and count == 1) else None
    ), offsets


def _from_angles(points: np.ndarray, kind: float) -> np.ndarray | None:
    """Metres from the first trace, for seconds of arc, degrees, or DDDMMSS; None if not angles."""
    size = abs(points)
    if kind == 4:
        points = np.sign(points) * (size // 1e4 * 3600 + size // 100 % 100 * 60 + size % 100)
    degrees = points if kind == 3 else points / 3600
    if (abs(degrees).max(axis=0) > (360, 90)).any():
        return None
    east, north = np.radians((degrees - degrees[0] + 180) % 360 - 180).T
    return _EARTH_RADIUS * np.stack([east * np.cos(np.radians(degrees[0, 1])), north], axis=1)


def _interval(word: _Headers, text: str, spacing: float, unit: str) -> tuple[float, str]:
    """The sample interval, in s or ns. Radar software writes picoseconds for microseconds."""
    layout = word.layout
    own = float(np.median(word(TraceField.TRACE_SAMPLE_INTERVAL, "u2")))
    count = layout.reel_word(BinField.Interval, "H") or own
    if own and own != count:
        warn(f"{layout.path} gives the sample intervals {count:g} and {own:g}; the first is used")
    exact = layout.reel_word(EXACT_INTERVAL, "d") if layout.reel[3500:3501] == b"\2" else 0
    real = word.su_real(SU_D1)
    if exact > 0 and abs(exact - count) <= 1:
        count = exact
    elif 0 < exact < 0.1:
        return exact * 1e3, "ns"
    elif real > 0 and (not count or abs(real * 1e6 - count) <= 1):
        radar = real >= 0.02 and not count
        if real < 1e-7:
            return real * 1e9, "ns"
        if radar and not unit:
            warn(f"{layout.path} gives d1={real:g}, taken as ns; if not, give units=")
        return real, unit or ("ns" if radar else "s")
    elif real > 0 and abs(real * 1e3 - count) <= 1 and not unit:
        return real, "ns"
    elif real > 0 and abs(real * 1e3 - count) <= 1:
        count = real * 1e3
    if unit:
        radar = (in_si(unit) or 1) < 1e-7
    elif not (radar := bool(re.search(_RADAR_WORDS, text, re.IGNORECASE))):
        # No seismic survey has traces so close for its interval: under 1.3 m for each ms.
        close = 0 < spacing < min(1.3e-3 * count, 1.1) and count < 2000
        radar = close and (spacing < 0.25 or count not in _SEISMIC_INTERVALS)
        if close:
            taken, other = ("picoseconds", "m/s") if radar else ("microseconds", "m/ns")
            warn(
                f"{layout.path} has traces {spacing:g} m apart, and its sample interval {count:g} "
                f"is taken as {taken}; if that is wrong, give units={other}"
            )
    return (count / 1e3, "ns") if radar else (count / 1e6, "s")


def _aligned(samples: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Traces with different recording delays, moved onto one axis to the nearest sample."""
    shifts = np.rint(delays).astype(int)
    count = samples.shape[1]
    require_memory(4.0 * len(samples) * (count + shifts.max()), "aligning delays", "mend them")
    result = np.zeros((len(samples), count + shifts.max()), np.float32)
    for shift in np.unique(shifts):
        result[shifts == shift, shift : shift + count] = samples[shifts == shift]
    return result
