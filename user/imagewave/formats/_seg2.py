"""SEG-2, the files of engineering seismographs (Pullan, 1990, Geophysics 55, 1260-1271)."""

import math
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError, warn
from imagewave.core._traces import groups
from imagewave.core._units import conversion, quantity, symbol
from imagewave.formats._claims import Claims
from imagewave.formats._placement import placed
from imagewave.formats._recording import Options, Recording, overruled
from imagewave.formats._several_lines import one_line
from imagewave.formats._spread import with_table
from imagewave.formats._sweeps import is_swept, warn_of_sweeps
from imagewave.formats._table import to_number
from imagewave.formats._time_axes import aligned, at_one_interval, commonest

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_MARK, _FIXED = 0x4422, 32
_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
_PACKED = 3
_SEISMIC = ("SEISMIC_DATA", "RADAR_DATA", "UNKNOWN", "DEAD")
# An onset is where a trace first reaches this part of its peak.
_ONSET = 0.2
# The strongest traces may lie this many channels from the source, through bad coupling.
_NEAR = 2
# Spacings within this part are one, as 10 ft and 3 m are.
_ALIKE = 0.1


@dataclass(frozen=True)
class _Trace:
    samples: np.ndarray
    words: dict[str, str]  # its own strings, over those of its file
    path: Path

    def numbers(self, key: str) -> list[float]:
        """The up to three numbers of a keyword, with zeros for the rest."""
        parts = self.words.get(key, "").split()[:3]
        values = [
            to_number(part, "," if "," in part and "." not in part else ".") for part in parts
        ]
        if values and math.isnan(values[0]):
            raise InputError(f"{self.path} gives {key} as {self.words[key]!r}, which is no number")
        return [*np.nan_to_num(values).tolist(), 0.0, 0.0, 0.0][:3]


def is_seg2(path: Path) -> bool:
    """By its first two bytes, since its name may end in .dat, .sg2, .seg2 or a number."""
    with path.open("rb") as file:
        head = file.read(_FIXED)
    return head[:2] in _ORDERS and b"\0" in head


def read_seg2(paths: Sequence[Path], options: Options) -> Recording:
    """Read shots as one line. A shot's number is the last in its file's name, or else its turn."""
    name = paths[0] if len(paths) == 1 else paths[0].parent
    require_memory(8.0 * sum(path.stat().st_size for path in paths), str(name), "give fewer shots")
    numbers = [int((re.findall(r"\d+", path.stem) or [0])[-1]) for path in paths]
    numbers = numbers if len(set(numbers)) == len(paths) else list(range(1, len(paths) + 1))
    files = [_traces(path) for path in paths]
    traces = [trace for file in files for trace in file]
    shot = np.repeat(numbers, [len(file) for file in files])
    samples = np.zeros((len(traces), max(trace.samples.size for trace in traces)), np.float32)
    for row, trace in zip(samples, traces, strict=True):
        if trace.words.get("TRACE_TYPE") != "DEAD":
            row[: trace.samples.size] = trace.samples * (trace.numbers("DESCALING_FACTOR")[0] or 1)

    def column(key: str) -> np.ndarray:
        return np.array([trace.numbers(key) for trace in traces])

    def location(key: str) -> np.ndarray:
        given = np.array([bool(trace.words.get(key)) for trace in traces])
        # Beside traces that have a place, one that has none must not pass for one at zero.
        return np.where(given[:, None] | ~given.any(), column(key), np.nan)

    samples, step = _at_one_interval(samples, traces, name)
    source, receiver = location("SOURCE_LOCATION"), location("RECEIVER_LOCATION")
    stated, scales = _in_one_unit(traces, shot, receiver, options, name)
    unit = overruled(stated, options.length_unit, name) or "m"
    source, receiver = source * scales[:, None], receiver * scales[:, None]
    channel = column("CHANNEL_NUMBER")[:, 0]
    claims = Claims(
        np.asarray(samples.any(axis=1)),
        source[:, :2],
        receiver[:, :2],
        offset=np.hypot(*(receiver - source)[:, :2].T),
        shot=shot,
        channel=channel
        if channel.any()
        else np.concatenate([1 + np.arange(len(f)) for f in files]),
        source_elevation=source[:, 2],
        receiver_elevation=receiver[:, 2],
        origins={
            "source": "SOURCE_LOCATION",
            "receiver": "RECEIVER_LOCATION",
            "offset": "from the coordinates",
        },
    )
    claims = with_table(claims, options.geometry, unit)
    starts = column("DELAY")[:, 0]
    if not (line := one_line(claims, options, name)).all():
        samples, claims, starts = samples[line], claims.rows(line), starts[line]
    _check_sources(samples, claims, name)
    if options.bin and is_swept(samples):
        warn_of_sweeps(name)
    if step:
        starts = _starts(samples, starts, step, claims, name)
        samples = aligned(samples, (starts - starts.min()) / step) if np.ptp(starts) else samples
    found = placed(samples, claims, options, name, unit)
    if len(paths) > 1 and not np.ptp(claims.source, axis=0).any():
        warn(f"all shots of {name} have one source location; if they moved, give geometry=")
    scale, time_unit = (conversion("s", "ns"), "ns") if 0 < step < 1e-7 else (1, "s")
    return replace(
        found,
        dt=step * scale or None,
        time_unit=time_unit,
        start=float(starts.min()) * scale,
        header="\n".join(f"{key} {value}" for key, value in traces[0].words.items()),
        notes=(
            f"SEG-2, {len(traces)} traces in {len(paths)} file{'s' * (len(paths) > 1)}",
            *found.notes,
        ),
    )


def _at_one_interval(
    samples: np.ndarray, traces: list[_Trace], name: Path
) -> tuple[np.ndarray, float]:
    """The traces at the commonest of their intervals, and that interval; 0 if none is given."""
    steps = np.array([trace.numbers("SAMPLE_INTERVAL")[0] for trace in traces])
    if not (given := steps > 0).any():
        return samples, 0.0
    step = commonest(steps[given])
    if not given.all():
        warn(f"{np.sum(~given)} traces of {name} give no sample interval; {step:g} s is assumed")
    ratios = np.where(given, np.round(steps / step, 6), 1)
    if (ratios == 1).all():
        return samples, step
    listed = ", ".join(f"{one:g}" for one in np.unique(steps[given]))
    warn(
        f"the traces of {name} have the sample intervals {listed} s, and are resampled to {step:g}"
    )
    sizes = np.array([trace.samples.size for trace in traces])
    return at_one_interval(samples, ratios, sizes), step


def _in_one_unit(
    traces: list[_Trace], shot: np.ndarray, receiver: np.ndarray, options: Options, name: Path
) -> tuple[str, np.ndarray]:
    """The line's stated unit, and the factor that takes each trace's lengths to it.

    An operator who switches UNITS may or may not type other numbers. The geophones stay as far
    apart, so their spacing shows which; it also shows the unit of a shot that names none.
    """
    stated = np.array([symbol(trace.words.get("UNITS", "")) or "" for trace in traces])
    units = [unit for unit in dict.fromkeys(stated.tolist()) if quantity(unit) == "length"]
    scales = np.ones(len(traces))
    if not units or (stated == units[0]).all():
        return "".join(units), scales
    unit = max(units, key=lambda one: (one == options.length_unit, np.sum(stated == one)))

    def spacing(rows: np.ndarray) -> float:
        steps = np.hypot(*np.diff(receiver[rows, :2], axis=0).T)[np.diff(shot[rows]) == 0]
        return float(np.median(steps[steps > 0].tolist() or 0))

    usual = spacing(np.flatnonzero(stated == unit))
    doubts: dict[tuple[str, str], list[str]] = {}
    for own in set(stated.tolist()) - {unit}:
        named = [own] * (own in units)
        for rows in (np.flatnonzero(stated == own)[k] for k in groups(shot[stated == own])):
            tried = (*named, unit, *(() if named else (*units, "m", "ft")))
            step = spacing(rows)
            fits = (
                one for one in tried if abs(step * conversion(one, unit) - usual) < _ALIKE * usual
            )
            meant = next(fits, tried[0])
            scales[rows] = conversion(meant, unit)
            doubts.setdefault((own if named else "", meant), []).append(traces[rows[0]].path.name)
    for (own, meant), names in sorted(doubts.items()):
        which = names[0] + f" and {len(names) - 1} more" * (len(names) > 1)
        said = f"are {own}" if own else "are not given"
        done = [f"taken as {meant}"] * (meant != own) + [f"converted to {unit}"] * (meant != unit)
        warn(
            f"the UNITS of {name} are {unit}, but in {which} they {said}; those lengths are "
            f"{' and '.join(done)}; if that is wrong, give geometry="
        )
    return unit, scales


def _traces(path: Path) -> list[_Trace]:
    raw, found = path.read_bytes(), []
    if (order := _ORDERS.get(raw[:2])) is None:
        raise InputError(
            f"{path} is not SEG-2; a list of files must hold only shots in that format"
        )
    try:
        size, count = struct.unpack_from(order + "2H", raw, 4)
        places = struct.unpack_from(f"{order}{count}I", raw, _FIXED)
        end = raw[9 : 9 + raw[8]] or b"\0"
        shared = _strings(raw[_FIXED + size : min(places, default=0)], order, end)
        for place in places:
            mark, head, _, samples, code = struct.unpack_from(order + "2H2IB", raw, place)
            if mark != _TRACE_MARK or (code not in _TYPES and code != _PACKED):
                raise InputError(f"{path} has no SEG-2 trace at byte {place}; copy it again")
            words = shared | _strings(raw[place + _FIXED : place + head], order, end)
            values = _samples(raw, place + head, samples, code, order)
            if words.get("TRACE_TYPE", _SEISMIC[0]).upper() in _SEISMIC:
                found.append(_Trace(values, words, path))
    except InputError:
        raise
    except (struct.error, ValueError, IndexError) as error:
        raise InputError(f"{path} is truncated; copy it again") from error
    if not found or not all(trace.samples.size for trace in found):
        raise InputError(f"{path} holds no seismic traces, or an empty one; leave it out")
    return found


def _strings(block: bytes, order: str, end: bytes) -> dict[str, str]:
    """Each string is led by the distance to the next, and is a keyword and its value."""
    words, place = {}, 0
    while place + 2 <= len(block) and (size := struct.unpack_from(order + "H", block, place)[0]):
        text = block[place + 2 : place + size].replace(end, b" ").replace(b"\0", b" ")
        key, *values = text.decode("latin-1").split() or [""]
        words[key.upper()] = " ".join(values)
        place += size
    return words


def _samples(raw: bytes, start: int, count: int, code: int, order: str) -> np.ndarray:
    if code != _PACKED:
        return np.frombuffer(raw, order + _TYPES[code], count, start)
    # Five words hold four samples: their powers of two in four bits each, then their mantissas in
    # one's complement.
    words = np.frombuffer(raw, order + "i2", 5 * -(-count // 4), start).reshape(-1, 5).astype(int)
    powers = words[:, :1] >> np.arange(0, 16, 4) & 15
    return ((words[:, 1:] + (words[:, 1:] < 0)) << powers).ravel()[:count]


def _starts(
    samples: np.ndarray, delays: np.ndarray, step: float, claims: Claims, name: Path
) -> np.ndarray:
    """The standard's delay is negative before the shot, but some makers write it as positive.

    Then the traces next to the source are silent for just that long, which they cannot be in a
    record that starts after the shot.
    """
    if delays.max() <= 0:
        return delays
    size = abs(samples - np.median(samples, axis=1, keepdims=True))
    onsets = step * (size > _ONSET * size.max(axis=1, keepdims=True)).argmax(axis=1)
    near = np.concatenate([k[claims.spread[k].argsort()[:5]] for k in groups(claims.shot)])
    near = near[delays[near] > 0]
    if not (near.size and 0.9 < np.median(onsets[near] / delays[near]) < 2):
        return delays
    first = delays[delays > 0].min()
    warn(
        f"{name} gives a DELAY of {first:g} s, but is silent for that long, so it is taken as "
        f"the time before the shot; if it is not, give tzero={-delays.min():g}"
    )
    return -abs(delays)


def _check_sources(samples: np.ndarray, claims: Claims, name: Path) -> None:
    """Crews often type a station's number for its place, and then the energy is elsewhere."""
    known = np.isfinite(claims.spread)
    wrong, shots = [], [k for k in groups(claims.shot) if len(k) > 4 * _NEAR and known[k].all()]
    for k in shots:
        energy = np.log(samples[k].std(axis=1) + np.finfo(np.float32).tiny)
        energy = np.convolve(np.pad(energy, 1, "reflect"), np.ones(3), "valid")
        if abs(int(energy.argmax()) - int(claims.spread[k].argmin())) > _NEAR:
            wrong.append(k[energy.argmax()])
    if 2 * len(wrong) > len(shots):
        warn(
            f"shot {claims.shot[wrong[0]]:g} of {name} is strongest at "
            f"{claims.receiver[wrong[0], 0]:g}, but its source is said to be at "
            f"{claims.source[wrong[0], 0]:g}; if that is wrong, give geometry="
        )
