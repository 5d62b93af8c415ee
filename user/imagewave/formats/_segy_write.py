"""Writing SEG-Y and SU with coordinates and an exact sample interval."""

import re
import struct
import sys
from pathlib import Path

import numpy as np
import segyio
from segyio import BinField, TraceField

from imagewave.core._checks import half_offsets
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis
from imagewave.core._units import conversion, quantity, symbol
from imagewave.formats._recording import Survey, is_offset
from imagewave.formats._segy_layout import REEL, TRACE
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

_NOT_COPIED = r"IMAGEWAVE \d|Written by imagewave|SEG.Y.REV|END TEXTUAL"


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
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, range(time.n), len(traces)
    spec.endian = sys.byteorder if su else "big"
    rows = np.stack([np.broadcast_to(np.rint(v), len(traces)) for v in words.values()], axis=1)
    with segyio.create(str(path), spec) as file:
        file.text[0] = _text(survey, space[0], base)
        file.bin.update(
            {
                BinField.Interval: count,
                BinField.IntervalOriginal: count,
                BinField.Traces: offset.n if offset else 1,
                BinField.AuxTraces: 0,
                BinField.MeasurementSystem: FEET if length == "ft" else METRES,
                BinField.SEGYRevision: 2,
                BinField.TraceFlag: 1,
            }
        )
        for k, row in enumerate(rows.astype(np.int64).tolist()):
            file.header[k] = dict(zip(words, row, strict=True))
            file.trace[k] = traces[k]
    if su:
        records = np.fromfile(path, np.uint8, offset=REEL).reshape(len(traces), -1)
        if length == "ft":
            records[:, NAME - 1 : TRACE] = list(SU_FEET)
        records.tofile(path)
        return
    with path.open("r+b") as file:
        # Revision 2 has a word for the exact interval, and one that shows the byte order.
        file.seek(EXACT_INTERVAL - 1)
        file.write(struct.pack(">d16xi", interval, 0x01020304))


def _copied(stored: Words, su: bool) -> dict[int, np.ndarray]:
    """The words of the file that was read. From byte 181 on, SEG-Y and SU have different ones."""
    firsts = sorted(map(int, TraceField.enums()))
    sizes = dict(zip(firsts, np.diff([*firsts, TRACE + 1]), strict=True))
    alike = su != bool(stored.layout.reel)
    words = {
        byte: stored.at(byte, f"i{size}") * (alike or byte < SU_D1) for byte, size in sizes.items()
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
    lines = [f"Written by imagewave. The sample interval is in {unit}."]
    if time.label != "Sample":
        keys |= {"o1": repr(time.o), "d1": repr(time.d)}
    lines += own_cards(keys)
    if survey._words is not None:
        # What room is left goes to the header of the file that was copied.
        theirs = (re.sub(r"^C ?\d* ?", "", line)[:76] for line in survey.header.split("\n"))
        lines += [line for line in theirs if line and not re.search(_NOT_COPIED, line)]
    cards = dict(enumerate(lines[:38], 1)) | {39: "SEG-Y_REV2.0", 40: "END TEXTUAL HEADER"}
    return segyio.tools.create_text_header(cards).encode("ascii", "replace").decode()
