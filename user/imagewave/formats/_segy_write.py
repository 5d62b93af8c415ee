"""Writing SEG-Y and SU with coordinates and an exact sample interval."""

import re
import struct
from pathlib import Path

import numpy as np
import segyio
from segyio import BinField, SegySampleFormat, TraceField

from imagewave.core._checks import half_offsets
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis
from imagewave.core._units import conversion, quantity, symbol
from imagewave.formats._recording import Survey, is_offset
from imagewave.formats._segy_layout import REEL, TEXT, TRACE
from imagewave.formats._segy_text import own_cards
from imagewave.formats._segy_time import EXACT_INTERVAL, LONGEST, SU_DEPTH, header_unit
from imagewave.formats._segy_words import (
    FEET,
    METRES,
    NAME,
    SU_D1,
    SU_D2,
    SU_F1,
    SU_F2,
    SU_FEET,
    Words,
    factor,
)

_MARK = "Written by imagewave"
_NOT_COPIED = rf"IMAGEWAVE \d|{_MARK}|SEG.Y.REV|END TEXTUAL"
_FIRSTS = sorted(map(int, TraceField.enums()))
# The length of each word of a trace header, by its first byte.
_SIZES = dict(zip(_FIRSTS, np.diff([*_FIRSTS, TRACE + 1]).tolist(), strict=True))
_BYTE_ORDER = 3297


def write_segy(path: Path, survey: Survey, *, su: bool) -> None:
    """Write big-endian SEG-Y of revision 2, or SU in the machine's byte order, as IEEE floats."""
    grid = survey.data
    time, *space = grid.axes
    if len(space) > 3 or time.n > LONGEST or time.d <= 0 or np.iscomplexobj(grid.data):
        raise InputError(
            f"SEG-Y and SU hold real traces of at most {LONGEST} ascending samples on up to "
            "three more axes; write RSF instead"
        )
    gathers = len(space) == 3 or (len(space) == 2 and is_offset(space[0]))
    offset = space.pop(0) if gathers else None
    space = space or [Axis(1)]
    stored = survey._words
    stored = stored if stored is not None and len(stored.raw) * time.n == grid.data.size else None
    length = "ft" if symbol(space[0].unit) in ("ft", "kft") else "m"
    if stored is not None:
        length = "ft" if stored.system == FEET else "m"
    base = header_unit(time.unit, length)
    scale = conversion(time.unit or "s", base) * (time.label != "Sample")
    interval, delay = time.d * scale * 1e3, time.o * scale
    count = max(1, round(interval)) if 0 < interval <= LONGEST else 0
    words = _geometry(survey, space, offset, length) if stored is None else _copied(stored, su)
    words[TraceField.TRACE_SAMPLE_COUNT] = np.array(time.n)
    words[TraceField.TRACE_SAMPLE_INTERVAL] = np.array(count)
    fine = 1 if su or delay % 1 == 0 else _finest(abs(delay), 32767)
    words[TraceField.DelayRecordingTime] = np.array(delay * fine * (abs(delay) < 32767))
    if su:
        reals = np.array([time.d, time.o, 0, 0]) * scale * (1e-3 if base == "ms" else 1)
        if stored is not None and not stored.layout.reel and not space[0].unit:
            reals[2:] = stored.su_real(SU_D2), stored.su_real(SU_F2)
        elif space[0].unit and not gathers and len(space) == 1:
            reals[2:] = np.array([space[0].d, space[0].o]) * conversion(space[0].unit, length)
        bits = reals.astype(np.float32).view(np.int32)
        words |= dict(zip((SU_D1, SU_F1, SU_D2, SU_F2), bits, strict=True))
        if quantity(time.unit) == "length":
            words[TraceField.TraceIdentificationCode] = np.array(SU_DEPTH)
    elif stored is not None:
        # The copied times share the scalar of the delay.
        scalar = factor(words[TraceField.ScalarTraceHeader])
        words[TraceField.DelayRecordingTime] = delay / scalar * (abs(delay / scalar) < 32767)
    elif fine > 1:
        words[TraceField.ScalarTraceHeader] = np.array(-fine)
    traces = np.ascontiguousarray(grid.data, np.float32).reshape(-1, time.n)
    order = "=" if su else ">"
    headers = np.zeros((len(traces), TRACE), np.uint8)
    for byte, values in words.items():
        numbers = np.broadcast_to(np.rint(values), len(traces)).astype(np.int64)
        size = _SIZES[byte]
        packed = numbers.astype(f"{order}i{size}").view(np.uint8)
        headers[:, byte - 1 :][:, :size] = packed.reshape(-1, size)
    if su and length == "ft":
        headers[:, NAME - 1 :] = list(SU_FEET)
    # segyio takes only names in UTF-8, and calls a full disk a corrupt file.
    with path.open("wb") as file:
        if not su:
            file.write(_text(survey, space[0], base).encode("cp037"))
            file.write(_binary_header(time.n, count, interval, offset.n if offset else 1, length))
        for header, trace in zip(headers, traces, strict=True):
            file.write(header.tobytes() + trace.astype(f"{order}f4").tobytes())


def written_by_us(path: Path) -> bool:
    """Whether a file begins as the SEG-Y of every release does."""
    with path.open("rb") as file:
        return _MARK.encode("cp037") in file.read(80)


def _binary_header(samples: int, count: int, interval: float, fold: int, length: str) -> bytes:
    """``count`` is the ``interval`` as the usual word holds it. Revision 2 has it exact too."""
    header = bytearray(REEL - TEXT)
    words = {
        BinField.Traces: ("H", min(fold, LONGEST)),
        BinField.Interval: ("H", count),
        BinField.IntervalOriginal: ("H", count),
        BinField.Samples: ("H", samples),
        BinField.SamplesOriginal: ("H", samples),
        BinField.Format: ("H", SegySampleFormat.IEEE_FLOAT_4_BYTE),
        BinField.MeasurementSystem: ("H", FEET if length == "ft" else METRES),
        EXACT_INTERVAL: ("d", interval),
        _BYTE_ORDER: ("i", 0x01020304),
        BinField.SEGYRevision: ("B", 2),
        BinField.TraceFlag: ("H", 1),
    }
    for byte, (kind, value) in words.items():
        struct.pack_into(">" + kind, header, byte - TEXT - 1, value)
    return bytes(header)


def _copied(stored: Words, su: bool) -> dict[int, np.ndarray]:
    """The words of the file that was read. From byte 181 on, SEG-Y and SU have different ones."""
    alike = su != bool(stored.layout.reel)
    words = {
        byte: stored.at(byte, f"i{size}") * (alike or byte < SU_D1) for byte, size in _SIZES.items()
    }
    if not stored.layout.revision and not su:
        words[TraceField.ScalarTraceHeader] *= 0
    if su and not (words[TraceField.SourceX].any() or words[TraceField.GroupX].any()):
        for byte in (TraceField.SourceX, TraceField.GroupX) if stored.layout.reel else ():
            words[byte], words[byte + 4] = (stored.at(k, "i4") for k in (SU_D1, SU_F1))
    return words


def _finest(size: float, limit: float) -> int:
    """The largest scalar that SEG-Y allows and that leaves a value within its word."""
    return next((k for k in (10000, 1000, 100, 10) if size * k < limit), 1)


def _geometry(
    survey: Survey, space: list[Axis], offset: Axis | None, length: str
) -> dict[int, np.ndarray]:
    """Words of the trace headers, by first byte."""
    scale = conversion(space[0].unit, length)
    across = space[1] if len(space) > 1 else Axis(1, unit=space[0].unit)
    inline, crossline = np.indices((across.n, space[0].n)).reshape(2, -1)
    if survey.coordinates is not None:
        if survey.coordinates.size != 2 * inline.size:
            raise InputError(f"the coordinates must be a pair for each of {inline.size} midpoints")
        points = survey.coordinates.reshape(-1, 2) * scale
    else:
        north = across.values[inline] * conversion(across.unit, length)
        points = np.stack([space[0].values[crossline] * scale, north], axis=1)
        points *= bool(space[0].unit) or space[0].label not in (
            "Trace",
            "CDP",
            "Record",
            "Crossline",
        )
    half = half_offsets(offset, space[0]) if offset else np.array([(survey.offset or 0) / 2])
    if offset and survey.half_offsets is not None:
        half = survey.half_offsets
    half = np.broadcast_to(half.reshape(-1, half.shape[-1]) * scale, (len(points), half.shape[-1]))
    heading = points[space[0].n - 1] - points[0]
    heading = heading / np.hypot(*heading) if heading.any() else np.array([1.0, 0.0])
    cell = np.repeat(np.arange(len(points)), half.shape[1])
    arm = half.reshape(-1, 1) * heading
    fine = _finest(abs(points).max() + half.max(), 2**31 - 1)
    numbers = np.arange(len(points)) + 1
    if survey._cdp and len(space) == 1:
        own = np.rint((space[0].values - survey._cdp[0]) / survey._cdp[1])
        numbers = own if len(np.unique(own)) == len(own) else numbers
    words = {
        TraceField.TRACE_SEQUENCE_LINE: np.arange(cell.size) + 1,
        TraceField.TRACE_SEQUENCE_FILE: np.arange(cell.size) + 1,
        TraceField.CDP: numbers[cell],
        TraceField.TraceIdentificationCode: np.array(1),
        TraceField.offset: 2 * half.ravel(),
        TraceField.SourceGroupScalar: np.array(-fine),
        TraceField.CoordinateUnits: np.array(1),
        TraceField.INLINE_3D: inline[cell] + 1,
        TraceField.CROSSLINE_3D: crossline[cell] + 1,
    }
    for byte, shift in ((TraceField.SourceX, -1), (TraceField.GroupX, 1), (TraceField.CDP_X, 0)):
        words[byte], words[byte + 4] = ((points[cell] + shift * arm) * fine).T
    return words


def _text(survey: Survey, midpoint: Axis, base: str) -> str:
    grid, time = survey.data, survey.data.axes[0]
    unit = {"ms": "microseconds", "ns": "picoseconds"}.get(base, f"thousandths of a {base}")
    keys = {"unit1": time.unit, "label1": time.label, "length": midpoint.unit}
    keys |= {"label": grid.label, "unit": grid.unit}
    lines = [f"{_MARK}. The sample interval is in {unit}."]
    if time.label != "Sample":
        keys |= {"o1": repr(time.o), "d1": repr(time.d)}
    lines += own_cards(keys)
    if survey._words is not None:
        # What room is left goes to the header of the file that was copied.
        theirs = (re.sub(r"^C ?\d* ?", "", line)[:76] for line in survey.header.split("\n"))
        lines += [line for line in theirs if line and not re.search(_NOT_COPIED, line)]
    cards = dict(enumerate(lines[:38], 1)) | {39: "SEG-Y_REV2.0", 40: "END TEXTUAL HEADER"}
    return segyio.tools.create_text_header(cards).encode("ascii", "replace").decode()
