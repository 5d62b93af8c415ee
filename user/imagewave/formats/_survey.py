"""One way in for every kind of field file."""

import math
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import conversion, in_si
from imagewave.formats import _radar, _rsf_header
from imagewave.formats._geometry import arrange
from imagewave.formats._gprmax import read_gprmax
from imagewave.formats._ids import read_ids
from imagewave.formats._recording import TIME_UNITS, Recording, Survey, checksum, recorded_warnings
from imagewave.formats._rsf_read import read_dataset
from imagewave.formats._topography import ground_of

SEGY_SUFFIXES = (".sgy", ".segy", ".seg", ".su")
_LINES = (*SEGY_SUFFIXES, ".dzt", ".dt1", ".rd3", ".rd7", ".iprb", ".dt", ".out", ".npy", ".rsf")
_PARTNERS = {".hd": (".DT1",), ".rad": (".rd7", ".rd3"), ".iprh": (".iprb",)}
_ASKED = {
    "dt": "its sample interval (dt=)",
    "dx": "its trace spacing (dx=)",
    "units": "its units (such as units=m/ns or units=km/s)",
}


def lines_in(folder: Path) -> list[Path]:
    """The field files of a folder, in the order of their numbers, and each line once."""
    found = {
        (path.stem, path.suffix.lower()): path
        for path in folder.iterdir()
        if path.suffix.lower() in _LINES and path.is_file() and not path.name.startswith(".")
    }
    # MALÅ writes each line twice, and the .rd7 has more bits.
    paths = [p for (stem, end), p in found.items() if end != ".rd3" or (stem, ".rd7") not in found]
    if not paths:
        raise InputError(f"{folder} holds no line: no file there ends in {', '.join(_LINES)}")
    return sorted(paths, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), p.name))


def read_survey(
    path: str | os.PathLike[str],
    *,
    dt: float | None = None,
    dx: float | None = None,
    tzero: float | None = None,
    offset: float | None = None,
    units: str | None = None,
    channel: int | None = None,
    inline: int | None = None,
    dh: float | None = None,
    bin: bool = True,
    topography: str | os.PathLike[str] | None = None,
) -> Survey:
    """Read SEG-Y, SU, RSF, NumPy, or radar: GSSI, pulseEKKO, MALÅ, ImpulseRadar, IDS, gprMax.

    What the file does not say is named in a warning and in ``Survey.missing``.

    Parameters
    ----------
    dt, dx
        Sample interval and spacing of midpoints, in place of the file's.
    tzero
        How long after the first sample the source fired.
    offset
        Distance from source to receiver of a section: the antenna separation.
    units
        What the numbers of the file and of these options mean: ``"m/ns"``, ``"ft/s"``, or one
        half alone, such as ``"ft"``. In SEG-Y, ``ns`` says that the interval is in picoseconds.
    channel
        Which channel of a DZT file, or receiver of gprMax, to read, counted from 1.
    inline
        Which inline of a 3-D SEG-Y file to read as a line.
    dh
        Width of the half-offset bins, in place of one found from the offsets.
    bin
        False keeps the traces as they are, in the file's order.
    topography
        For a section, a table of distance and elevation, or a log of satellite fixes. By default
        ``NAME.topo`` beside the line is taken, or else a log there whose heights are precise.
    """
    path = Path(path)
    for name, value in {"dt": dt, "dh": dh}.items():
        if value is not None:
            check_positive(value, name)
    if offset is not None:
        check_positive(offset, "offset", zero=True)
    length_unit, time_unit = _split_units(units)
    if not path.is_file():
        raise InputError(
            f"cannot read {path}: {'it is a folder' if path.is_dir() else 'no such file'}"
        )
    if not path.stat().st_size:
        raise InputError(f"{path} is empty; copy it again")
    if path.suffix.lower() in _PARTNERS:
        path = _radar.partner(path, *_PARTNERS[path.suffix.lower()])
    if channel not in (None, 1) and path.suffix.lower() not in (".dzt", ".out"):
        raise InputError(
            f"{path} has one channel; leave out channel=, and name that channel's file"
        )
    if dx == 0:
        raise InputError("dx is zero; give the spacing of the traces")
    with recorded_warnings() as doubts:
        found = _read(path, length_unit, time_unit, channel)
    if inline is not None:
        found = _one_inline(found, inline, path)
    places = found.positions if isinstance(found, Recording) and not dx else None
    if isinstance(found, Recording):
        found = _on_axes(found, time_unit, bool(dt), dx, dh, bin)
    elif dx:
        *others, last = found.data.axes
        counted = last.label in ("Trace", "CDP")
        last = Axis(last.n, 0, dx, "Midpoint", last.unit) if counted else replace(last, d=dx)
        grid = replace(found.data, axes=[*others, last])
        found = replace(found, data=grid, missing=tuple(m for m in found.missing if m != "dx"))
    time, *others = found.data.axes
    time = replace(time, d=dt or time.d, o=time.o if tzero is None else -tzero)
    time = replace(time, label="Time") if dt and time.label == "Sample" else time
    missing = tuple(name for name in found.missing if not (name == "dt" and dt))
    spaced = [axis for axis in others if axis.n > 1 and "dx" not in missing and bin]
    if not (time.unit or "dt" in missing) or not all(axis.unit for axis in spaced):
        missing += ("units",)
    if missing:
        warn(f"{path} does not give {asked_for(missing)}")
    elevation = None
    with recorded_warnings() as more:
        if len(others) == 1 and others[0].n > 1 and "dx" not in missing and bin:
            places = others[0].values if places is None else places
            elevation = ground_of(path, Path(topography) if topography else None, others[0], places)
        elif topography:
            warn("topography= is unused: it needs a section whose trace spacing is known")
    survey = replace(
        found,
        elevation=elevation,
        data=replace(found.data, axes=[time, *others]),
        offset=found.offset if offset is None else offset,
        time_zero=found.time_zero if tzero is None else "user",
        missing=missing,
        warnings=(*doubts, *more),
    )
    if (traces := survey.traces) is None:
        return survey
    timed = replace(survey.data, data=traces.samples, axes=[time, traces.data.axes[1]])
    return replace(survey, traces=replace(traces, data=timed), _binned=checksum(survey))


def _on_axes(
    found: Recording, unit: str, timed: bool, dx: float | None, dh: float | None, bin: bool
) -> Survey:
    scale, count = conversion(found.time_unit, unit), found.samples.shape[1]
    label, quantity, its_unit = found.labels
    time = Axis(count, 0, 1, "Sample")
    if found.dt or timed:
        start, step = (found.start or 0) * scale, (found.dt or 1) * scale
        time = Axis(count, start, step, label, unit or found.time_unit)
    survey = arrange(found, time, dx, dh) if bin else _as_recorded(found, time, dx)
    midpoint = survey.data.axes[1 if survey.half_offsets is None else 2]
    placed = midpoint.unit or midpoint.n == 1 or dx or not bin
    placed = placed or (found.positions is not None and np.ptp(found.positions))
    return replace(
        survey,
        data=replace(survey.data, label=quantity, unit=its_unit),
        time_zero="" if found.start is None else "file",
        missing=("dt",) * (not found.dt) + ("dx",) * (not placed),
        header=found.header,
        nominal_offset=found.nominal_offset,
    )


def asked_for(missing: tuple[str, ...]) -> str:
    """The options that would supply what is missing, in words."""
    return " or ".join(_ASKED[name] for name in missing)


def _split_units(units: str | None) -> tuple[str, str]:
    parts = [part for part in re.split(r"[/,\s]+", (units or "").lower()) if part]
    times = [part for part in parts if part in TIME_UNITS]
    lengths = [part for part in parts if part not in times and in_si(part)]
    if len(times) > 1 or len(lengths) > 1 or len(times + lengths) < len(parts):
        raise InputError(f"units={units} is unknown; give length/time, such as m/ns, km/s or ft/ms")
    return "".join(lengths), "".join(times)


def _read(path: Path, length_unit: str, time_unit: str, channel: int | None) -> Recording | Survey:
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        head = file.read(1 << 16)
    if head.startswith(b"\x93NUMPY") or suffix == ".npy":
        return _read_npy(path, length_unit, time_unit)
    if suffix == ".dzt":
        return _radar.read_dzt(path, length_unit, channel)
    if suffix == ".dt1":
        return _radar.read_dt1(path, length_unit)
    if suffix in (".rd3", ".rd7"):
        return _radar.read_mala(path, length_unit)
    if suffix == ".iprb":
        return _radar.read_impulse(path, length_unit)
    if suffix == ".dt":
        return read_ids(path, length_unit)
    if head.startswith(b"\x89HDF"):
        return read_gprmax(path, length_unit, channel)
    if suffix in (".rsf", ".h", ".hh") or (suffix not in SEGY_SUFFIXES and b"\tin=" in head):
        return _read_rsf(path, length_unit, time_unit)
    from imagewave.formats._segy_layout import segy_layout
    from imagewave.formats._segy_read import read_segy

    if suffix not in SEGY_SUFFIXES and not ((layout := segy_layout(path)) and not layout.spare):
        raise InputError(
            f"{path} is in no known format; give SEG-Y, .su, .dzt, .dt1, .rd3, .rd7, .iprb, .dt, "
            "gprMax .out, .npy or .rsf (for bare samples, write an RSF header that names them)"
        )
    return read_segy(path, length_unit, time_unit)


def _read_npy(path: Path, length_unit: str, time_unit: str) -> Survey:
    try:
        array = np.load(path, mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise InputError(
            f"{path} is truncated, or is no NumPy array of numbers: {error}"
        ) from error
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "fiu" or not array.size:
        raise InputError(f"{path} must hold one array of real numbers")
    if array.ndim not in (1, 2):
        raise InputError(
            f"{path} has {array.ndim} axes, but must be (traces, samples); "
            "store gathers with write_rsf, which keeps their offsets"
        )
    require_memory(4.0 * array.size, str(path), "cut it into parts")
    with np.errstate(over="ignore"):
        data = np.array(array, np.float32, ndmin=2, order="C")
    axes = (
        Axis(data.shape[1], 0, 1, "Time", time_unit),
        Axis(len(data), 0, 1, "Midpoint", length_unit),
    )
    missing = ("dt", "dx") if len(data) > 1 else ("dt",)
    return Survey(Grid(data, axes), missing=missing)


def _read_rsf(path: Path, length_unit: str, time_unit: str) -> Survey:
    dataset = read_dataset(path, ndim=2)
    keys = _rsf_header.parse(dataset.history, str(path))
    time, *others = dataset.grid.axes
    axes = [replace(time, unit=time_unit or time.unit)]
    axes += [replace(axis, unit=length_unit or axis.unit) for axis in others]
    lacks = {
        "dt": "d1" not in keys or time.label == "Sample",
        "dx": f"d{len(axes)}" not in keys or axes[-1].label in ("Trace", "CDP"),
    }
    try:
        offset = float(keys["separation"])
    except (KeyError, ValueError):
        offset = math.nan
    return Survey(
        replace(dataset.grid, axes=axes),
        offset if offset >= 0 else None,
        time_zero="file" if time.o else "",
        missing=tuple(name for name in lacks if lacks[name] and (name == "dt" or axes[-1].n > 1)),
        header=dataset.history,
    )


def _one_inline(found: Recording | Survey, inline: int, path: Path) -> Recording:
    if not isinstance(found, Recording) or found.lines is None:
        raise InputError(f"{path} is not a 3-D SEG-Y survey; leave out inline=")
    inlines, crosslines = found.lines.T
    keep = inlines == inline
    if not keep.any():
        raise InputError(
            f"{path} has no inline {inline}; they run from {inlines.min():g} to {inlines.max():g}"
        )
    points = None if found.coordinates is None else found.coordinates[keep]
    return replace(
        found,
        samples=found.samples[keep],
        positions=None
        if points is None
        else np.hypot(*(points - points[crosslines[keep].argmin()]).T),
        numbers=crosslines[keep],
        offsets=None if found.offsets is None else found.offsets[keep],
        coordinates=points,
        lines=None,
        ends=None,
    )


def _as_recorded(recording: Recording, time: Axis, dx: float | None) -> Survey:
    count = len(recording.samples)
    traces = (
        Axis(count, 0, dx, "Midpoint", recording.length_unit) if dx else Axis(count, 1, 1, "Trace")
    )
    return Survey(Grid(recording.samples, [time, traces]), coordinates=recording.coordinates)
