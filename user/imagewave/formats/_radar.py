"""Ground-penetrating radar: GSSI DZT, and the files of pulseEKKO, MALÅ and ImpulseRadar."""

import math
import re
import struct
from pathlib import Path

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError, warn
from imagewave.core._units import conversion, in_si
from imagewave.formats._recording import Recording, overruled
from imagewave.formats._sidecars import partner
from imagewave.formats._table import read_text, to_number

_DZT_HEADER, _DT1_HEADER = 1024, 128
_LENGTH_WORDS = {"f": "ft", "me": "m", "ce": "cm"}
# The nominal separations of GSSI's antennas in metres by frequency in MHz, and that by model.
_SEPARATIONS = {200: 0.33, 270: 0.24, 400: 0.16, 900: 0.15, 1500: 0.058, 1600: 0.058, 2600: 0.04}
_MODELS = {5106: 200, 5104: 270, 50270: 270, 5103: 400, 50400: 400, 3101: 900}
_MODELS |= {5100: 1500, 51600: 1600, 52600: 2600}
# One number, or several as in "1.5/1.6GHz", and the letters of a unit or a revision.
_ANTENNA = re.compile(r"(?:gssi|model|\s)*(\d+(?:[.,]\d+)?(?:/\d+(?:[.,]\d+)?)*)\s*([mg]hz)?")


class _Header:
    """A text header of ``KEY = value`` or ``KEY:value`` lines."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, re.sub(r"\n\s*\n", "\n", read_text(path)).strip()
        pairs = re.findall(r"^([^=:\n]+)[=:](.*)$", self.text, re.MULTILINE)
        self.words = {" ".join(key.upper().split()): value.strip(' \t"') for key, value in pairs}

    def get(self, key: str) -> float | None:
        if not (text := self.words.get(key)):
            return None
        first = text.split()[0].rstrip(";,")
        value = to_number(first, "," if first.rfind(",") > first.rfind(".") else ".")
        if math.isnan(value):
            raise InputError(f"{self.path} gives {key} as {text!r}, which is no number; correct it")
        return value

    def count(self, key: str) -> int:
        value = self.get(key)
        if value is None or value < 1 or value % 1:
            raise InputError(f"{self.path} needs a line that gives {key} as a whole number")
        return int(value)


def _records(path: Path, start: int, stride: int, stated: float | None, source: str) -> np.ndarray:
    """The bytes of the traces, of shape (traces, stride)."""
    size = path.stat().st_size - start
    count, spare = divmod(max(size, 0), stride)
    cut_short = bool(spare and count) and stated in (None, 0, count + 1)
    if cut_short:
        warn(f"the last trace of {path} is cut short, and is left out")
    elif spare or not count or (stated and count < stated):
        promise = f"{stated:g} traces" if stated else "traces"
        raise InputError(
            f"{path} is truncated, or does not match {source}: that describes {promise} of "
            f"{stride} bytes, and the file holds {max(size, 0) / stride:.2f}; copy it again"
        )
    if stated and count > stated + 1:
        raise InputError(
            f"{path} does not match {source}: that describes {stated:g} traces, and the file "
            f"holds {count}; correct the header, or use the one that belongs to the file"
        )
    require_memory(6.0 * size, str(path), "cut it into parts")
    return np.fromfile(path, np.uint8, count * stride, offset=start).reshape(count, stride)


def read_dzt(path: Path, channel: int | None) -> Recording:
    """Read one channel, counted from 1. The file has a header of 1024 bytes for each."""
    with path.open("rb") as file:
        head = file.read(_DZT_HEADER * 16)
    if len(head) < _DZT_HEADER:
        raise InputError(f"{path} is truncated: it has {len(head)} bytes of a header of 1024")
    start, count, bits = struct.unpack_from("<3H", head, 2)
    channels = struct.unpack_from("<H", head, 52)[0] or 1
    if bits not in (8, 16, 32) or count < 3 or channels > 16:
        raise InputError(
            f"{path} is not a GSSI file: it claims {channels} channels of {count} samples "
            f"of {bits} bits"
        )
    if channel is None and channels > 1:
        warn(f"{path} has {channels} channels; the first is read, and channel= chooses another")
    if not 1 <= (channel := 1 if channel is None else channel) <= channels:
        raise InputError(f"channel={channel} is not among the {channels} of {path}, counted from 1")
    # A small offset counts blocks of 1024 bytes.
    start = _DZT_HEADER * start if 0 < start < _DZT_HEADER else max(start, _DZT_HEADER * channels)
    records = _records(path, start, channels * count * bits // 8, None, "its header")
    stored = records.view({8: "u1", 16: "<u2", 32: "<i4"}[bits])
    stored = stored.reshape(len(records), channels, count)[:, channel - 1]
    own = head[_DZT_HEADER * (channel - 1) :]
    own = own if own[4:8] == head[4:8] else head
    per_metre, per_mark, position, window = struct.unpack_from("<4f", own, 14)
    samples = stored.astype(np.float32) - (0 if bits == 32 else 1 << bits - 1)
    # The first two words of a scan are its counter and its mark, not signal.
    samples[:, :2] = samples[:, 2:3]
    positions, marks = None, None
    if 0 < abs(per_metre) < math.inf:
        positions = np.arange(len(samples)) / float(f"{per_metre:.7g}")
    elif 0 < per_mark < math.inf:
        flagged = stored[:, 1] != np.median(stored[:, 1])
        traces = np.flatnonzero(flagged & ~np.append(False, flagged[:-1]))
        if len(traces) > 1 and np.diff(traces).min() > max(4, np.diff(traces).max() / 3):
            marks = traces, per_mark * np.arange(len(traces))
    antenna = own[98:112].split(b"\0")[0].decode("latin-1").strip()
    return Recording(
        samples,
        float(f"{window:.7g}") / count if 0 < window < math.inf else None,
        "ns",
        "m",
        # Only newer units store the time of the first sample here, and then it is negative.
        position if -window / 2 < position < 0 else None,
        positions,
        header=f"GSSI, antenna {antenna}, channel {channel} of {channels}, {bits} bits",
        nominal_offset=_nominal_separation(antenna),
        marks=marks,
        notes=("GSSI DZT",),
    )


def _nominal_separation(antenna: str) -> float | None:
    """In metres, of the GSSI antenna whose whole model number or frequency leads the name."""
    if not (found := _ANTENNA.match(antenna.lower())):
        return None
    sizes = set()
    for text in found[1].split("/"):
        number, unit = float(text.replace(",", ".")), found[2]
        in_ghz = unit == "ghz" or (not unit and not text.isdigit())
        frequency = round(number * (1000 if in_ghz else 1))
        sizes.add(_SEPARATIONS.get(frequency if unit else _MODELS.get(frequency, frequency)))
    return sizes.pop() if len(sizes) == 1 else None


def read_dt1(path: Path, length_unit: str) -> Recording:
    """Read a pulseEKKO line. The HD file has the last word, and lengths become metres."""
    header = _Header(partner(path, ".HD"))
    count = header.count("NUMBER OF PTS/TRC")
    first = np.fromfile(path, "<f4", 6)
    if first.size == 6 and first[2] != count and first[2] in range(1, 1 << 20):
        raise InputError(
            f"{path} does not match {header.path}: its traces have {first[2]:g} samples, not "
            f"{count}; use the header that belongs to the file"
        )
    width = 4 if first.size == 6 and first[5] == 4 else 2
    stated = header.get("NUMBER OF TRACES")
    records = _records(path, 0, _DT1_HEADER + width * count, stated, str(header.path))
    samples = records[:, _DT1_HEADER:].copy().view("<i2" if width == 2 else "<f4")
    word = header.words.get("POSITION UNITS", "").lower()
    unit = next((unit for start, unit in _LENGTH_WORDS.items() if word.startswith(start)), word)
    known = not length_unit and in_si(unit)
    scale = conversion(unit, "m") if known else 1.0
    step, origin = header.get("STEP SIZE USED"), header.get("STARTING POSITION") or 0.0
    if step and (final := header.get("FINAL POSITION")) is not None and final < origin:
        step = -abs(step)
    own = records[:, 4:8].copy().view("<f4")[:, 0]
    own = own.astype(float) if np.isfinite(own).all() else np.zeros(len(own))
    regular = origin + (step or 0) * np.arange(len(samples))
    # The traces' own positions count only where they show skips or an uneven pace.
    pace = abs(np.median(np.diff(own))) if len(own) > 1 else 0
    uneven = step and abs(pace / abs(step) - 1) < 0.2 and np.ptp(own - regular) > abs(step) / 2
    positions = (own if uneven or not step else regular) * scale
    window, zero = header.get("TOTAL TIME WINDOW"), header.get("TIMEZERO AT POINT")
    dt = window / count if window and window > 0 else None
    separation = header.get("ANTENNA SEPARATION")
    if re.search("cmp|warr", header.words.get("SURVEY MODE", ""), re.IGNORECASE):
        # In a sounding, a trace's position is the separation of the antennas.
        offsets, positions = positions, np.zeros(len(samples))
    else:
        offsets = None if separation is None else np.full(len(samples), separation * scale)
    return Recording(
        samples.astype(np.float32),
        dt,
        "ns",
        "m" if known else length_unit and overruled(unit, length_unit, header.path),
        -zero * dt if zero is not None and dt else None,
        positions,
        offsets=offsets,
        header=header.text,
        notes=(f"pulseEKKO DT1, with lengths in {unit or 'no stated unit'}",),
        stepped=not any(key.startswith("ODOMETER") for key in header.words),
    )


def read_mala(path: Path) -> Recording:
    """Read a MALÅ line: RD3 has 16-bit samples, and RD7 32-bit ones."""
    header = _Header(partner(path, ".rad"))
    count = header.count("SAMPLES")
    dtype = np.dtype("<i4" if path.suffix.lower() == ".rd7" else "<i2")
    records = _records(path, 0, count * dtype.itemsize, header.get("LAST TRACE"), str(header.path))
    frequency, window = header.get("FREQUENCY") or 0, header.get("TIMEWINDOW") or 0
    dt = 1e3 / frequency if frequency > 0 else window / count
    if window > 0 and abs(dt * count / window - 1) > 0.02:
        warn(
            f"{header.path} gives a FREQUENCY that makes the record {dt * count:g} ns long, but a "
            f"TIMEWINDOW of {window:g}; the first is used, and dt= overrides it"
        )
    step, origin = header.get("DISTANCE INTERVAL"), header.get("START POSITION") or 0.0
    if step and (stop := header.get("STOP POSITION")) is not None and stop < origin:
        step = -abs(step)
    against_time = header.get("TIME FLAG") and not header.get("DISTANCE FLAG")
    positions = None
    if step and not against_time:
        positions = origin + step * np.arange(len(records))
    separation = header.get("ANTENNA SEPARATION")
    return Recording(
        records.view(dtype).astype(np.float32),
        dt if dt > 0 else None,
        "ns",
        "m",
        positions=positions,
        offsets=None if separation is None else np.full(len(records), separation),
        header=header.text,
        notes=("MALÅ",),
    )


def read_impulse(path: Path) -> Recording:
    """Read an ImpulseRadar line, IPRB with IPRH."""
    header = _Header(partner(path, ".iprh"))
    count, bits = header.count("SAMPLES"), header.get("DATA VERSION") or 16
    if bits not in (16, 32):
        raise InputError(f"{header.path} gives DATA VERSION as {bits:g}, but it must be 16 or 32")
    dtype = np.dtype(f"<i{bits // 8:.0f}")
    records = _records(path, 0, count * dtype.itemsize, header.get("LAST TRACE"), str(header.path))
    frequency = header.get("FREQUENCY") or 0
    dt = 1e3 / frequency if frequency > 0 else (header.get("TIMEWINDOW") or 0) / count
    # The wheel gives the nearest step that it can to the USER DISTANCE INTERVAL.
    step, separation = header.get("DISTANCE INTERVAL"), header.get("ANTENNA SEPARATION")
    positions = None
    if step and "time" not in header.words.get("TRIG SOURCE", "").lower():
        positions = step * np.arange(len(records))
    return Recording(
        records.view(dtype).astype(np.float32),
        dt if dt > 0 else None,
        "ns",
        "m",
        positions=positions,
        offsets=None if separation is None else np.full(len(records), separation),
        header=header.text,
        notes=("ImpulseRadar",),
    )
