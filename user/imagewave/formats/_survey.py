"""One way in for every kind of field file."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError, recorded_warnings, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import conversion, quantity, symbol
from imagewave.formats import _radar
from imagewave.formats._geometry import arrange, varied
from imagewave.formats._gprmax import GPRMAX_SUFFIXES, gprmax_lines, is_b_scan, read_gprmax
from imagewave.formats._grid_files import resampled_picks, survey_of_npy, survey_of_rsf
from imagewave.formats._ground_table import Course
from imagewave.formats._ids import read_ids
from imagewave.formats._odometry import located
from imagewave.formats._picks import read_picks
from imagewave.formats._project import is_project, read_project
from imagewave.formats._recording import (
    Options,
    Recording,
    Survey,
    checksum,
)
from imagewave.formats._seg2 import read_seg2
from imagewave.formats._shot_cube import from_shot_cube
from imagewave.formats._sidecars import by_number, partner, shots_in
from imagewave.formats._text import is_text
from imagewave.formats._topography import ground_of

SEGY_SUFFIXES = (".sgy", ".segy", ".seg", ".su")
_RADAR = (".dzt", ".dt1", ".gpz", ".rd3", ".rd7", ".iprb", ".dt", *GPRMAX_SUFFIXES)
_LINES = (*SEGY_SUFFIXES, *_RADAR, ".npy", ".rsf")
_PARTNERS = {".hd": (".DT1",), ".rad": (".rd7", ".rd3"), ".iprh": (".iprb",), ".hdr_dt": (".dt",)}
_PICKS = "Velocity picks"
_ASKED = {
    "dt": "its sample interval (dt=)",
    "dx": "its trace spacing (dx=)",
    "ds": "the places of its records (ds= for evenly spaced shots, or geometry=)",
    "kind": "whether it is radar or seismic (units=m/ns or units=m/s)",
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
    modelled = {path for path in paths if path.suffix.lower() in GPRMAX_SUFFIXES}
    paths = [path for path in paths if path not in modelled] + gprmax_lines(modelled)
    if not paths:
        raise InputError(f"{folder} holds no line: no file there ends in {', '.join(_LINES)}")
    return by_number(paths)


def b_scan_in(folder: Path) -> Path | None:
    """The first run of gprMax in a folder that holds the runs of one line, and no other line."""
    with suppress(InputError):
        first, *others = lines_in(folder)
        return first if not others and is_b_scan(first) else None
    return None


def read_survey(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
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
    ds: float | None = None,
    geometry: str | os.PathLike[str] | None = None,
    bytes: str | None = None,
    line: str | int | None = None,
) -> Survey:
    """Read SEG-Y, SU, SEG-2, RSF, NumPy, GSSI, pulseEKKO, MALÅ, ImpulseRadar, IDS or gprMax.

    What the file does not say is named in a warning and in ``Survey.missing``.

    Parameters
    ----------
    path : path-like, or sequence of them
        The file. Shots in SEG-2 make a line if this is their folder, a list, or a text file of
        their names. The runs of a gprMax model make one if this is their folder, or one of them.
    dt, dx : float, optional
        Sample interval and spacing of midpoints, in place of the file's.
    tzero : float, optional
        How long after the first sample the source fired.
    offset : float, optional
        Distance from source to receiver of a section: the antenna separation.
    units : str, optional
        What the numbers of the file and of these options mean: ``"m/ns"``, ``"ft/s"``, or one half
        alone, such as ``"ft"``. In SEG-Y, ``ns`` says that the interval is in picoseconds.
    channel : int, optional
        Which channel of a DZT file, or receiver of gprMax, to read, counted from 1.
    inline : int, optional
        Which inline of a 3-D SEG-Y file to read as a line. Of several 2-D lines in SEG-Y, SU or
        SEG-2, which one to read, counted from 1; 0 reads them as one.
    dh : float, optional
        Width of the half-offset bins, in place of one found from the offsets.
    bin : bool
        False keeps the traces as they are, in the file's order.
    topography : path-like, optional
        For a section, a table of elevation by distance, by trace or by map coordinates, or a log
        of satellite fixes. By default ``NAME.topo`` beside the line is taken, or else a log there
        whose heights are precise.
    ds : float, optional
        Spacing of the shots, for records with offsets but no coordinates.
    geometry : path-like, optional
        For SEG-2, SEG-Y and SU, a table of the places of sources and receivers by shot and channel.
    bytes : str, optional
        Where SEG-Y or SU keeps its header words, as in ``"sx:181,gx:185:f4"``. Byte 0 is nowhere.
    line : str or int, optional
        Which line of a pulseEKKO project (``.gpz``) to read: its name, or its number from 1. By
        default it is the first, with a warning that names the others.

    Returns
    -------
    Survey
        A section (t, x), gathers (t, h, x) or a 3-D survey, with what the file says about it.

    Examples
    --------
    A bare array of 21 traces has no axes, so they are given:

    >>> np.save("line.npy", np.ones((21, 100)))
    >>> time, line = iw.read_survey("line.npy", dt=0.2, dx=0.05, tzero=2, units="m/ns").data.axes
    >>> time.o, time.unit, line.last, line.unit
    (-2.0, 'ns', 1.0, 'm')
    """
    shots = shots_in(path)
    path = Path(path) if isinstance(path, str | os.PathLike) else shots[0]
    if is_project(path):
        read = partial(read_survey, dt=dt, dx=dx, tzero=tzero, offset=offset, units=units, bin=bin)
        read = partial(read, channel=channel, inline=inline, dh=dh, topography=topography)
        return read_project(path, line, partial(read, ds=ds, geometry=geometry, bytes=bytes))
    if line is not None:
        raise InputError(f"{path} is not a pulseEKKO project (.gpz); leave out line=")
    for name, value in {"dt": dt, "dh": dh}.items():
        if value is not None:
            check_positive(value, name)
    if offset is not None:
        check_positive(offset, "offset", zero=True)
    length_unit, time_unit = _split_units(units)
    if not shots:
        path = _data_file(path)
    if channel not in (None, 1) and path.suffix.lower() not in (".dzt", *GPRMAX_SUFFIXES):
        raise InputError(
            f"{path} has one channel; leave out channel=, and name that channel's file"
        )
    if dx == 0 or ds == 0:
        raise InputError(f"{'dx' if dx == 0 else 'ds'} is zero; give the spacing")
    table = Path(geometry) if geometry else None
    options = Options(length_unit, time_unit, dx, ds, channel, inline, bytes, table, bin)
    with recorded_warnings() as doubts:
        found = read_seg2(shots, options) if shots else _read(path, options)
        _refuse_unused(found, options, path)
    places = None
    if isinstance(found, Recording):
        places = None if dx else _recorded_places(found)
        found = _on_axes(found, time_unit, bool(dt), dx, dh, bin)
    elif found.notes == (_PICKS,):
        found = resampled_picks(found, dt, dx)
    elif dx:
        *others, last = found.data.axes
        counted = last.label in ("Trace", "CDP")
        last = Axis(last.n, 0, dx, "Midpoint", last.unit) if counted else replace(last, d=dx)
        grid = replace(found.data, axes=[*others, last])
        missing = tuple(name for name in found.missing if name != "dx")
        found = replace(found, data=grid, missing=missing, _cdp=None)
    time, *others = found.data.axes
    time = replace(time, d=dt or time.d, o=time.o if tzero is None else -tzero)
    time = replace(time, label="Time") if dt and time.label == "Sample" else time
    missing = tuple(name for name in found.missing if not (name == "dt" and dt))
    spaced = [axis for axis in others if axis.n > 1 and not {"dx", "ds"} & {*missing} and bin]
    if not (time.unit or "dt" in missing) or not all(
        axis.unit or axis.label == "CDP" for axis in spaced
    ):
        missing += ("units",)
    if missing:
        warn(f"{path} does not give {asked_for(missing)}")
    ground = None
    with recorded_warnings(again=False) as more:
        if len(others) == 1 and others[0].n > 1 and "dx" not in missing and bin:
            places = others[0].values if places is None else places
            course = Course(others[0], places, found.coordinates)
            ground = ground_of(path, Path(topography) if topography else None, course)
        elif topography:
            warn("topography= is unused: it needs a section whose trace spacing is known")
    # A log is read for its places, and again for its heights.
    more = [doubt for doubt in more if doubt not in doubts]
    for doubt in more:
        warn(doubt)
    survey = replace(
        found,
        elevation=ground[0] if ground else None,
        notes=found.notes + ground[1:] if ground else found.notes,
        data=replace(found.data, axes=[time, *others]),
        offset=found.offset if offset is None else offset,
        time_zero=found.time_zero if tzero is None else "user",
        missing=missing,
        warnings=(*doubts, *more),
        _original=path.resolve() if bin and path.suffix.lower() in SEGY_SUFFIXES else None,
    )
    return _sealed(survey)


def survey_of_shots(shots: Grid) -> Survey:
    """What `read_survey` makes of a cube of shot records."""
    with recorded_warnings() as doubts:
        found = from_shot_cube(shots, Options(), Path("the cube"))
    return _sealed(replace(_on_axes(found, "", False, None, None, True), warnings=tuple(doubts)))


def _sealed(survey: Survey) -> Survey:
    """Give the traces the survey's time axis, and note which binned data they stand for."""
    if (traces := survey.traces) is None:
        return survey
    axes = [survey.data.axes[0], traces.data.axes[1]]
    timed = replace(survey.data, data=traces.samples, axes=axes)
    return replace(survey, traces=replace(traces, data=timed), _binned=checksum(survey))


def _data_file(path: Path) -> Path:
    """The file with the samples, where ``path`` may be its header or its folder."""
    if path.is_dir() and (first := b_scan_in(path)):
        return first
    if not path.is_file():
        folder = "it is a folder with no SEG-2 shots, nor the runs of one gprMax model"
        raise InputError(f"cannot read {path}: {folder if path.is_dir() else 'no such file'}")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty; copy it again")
    suffix = path.suffix.lower()
    return partner(path, *_PARTNERS[suffix]) if suffix in _PARTNERS else path


def _refuse_unused(found: Recording | Survey, options: Options, path: Path) -> None:
    kind = found.notes[0]
    headed = kind.startswith(("SEG-Y", "SU"))
    takes = dict.fromkeys(("inline", "geometry"), headed or kind.startswith("SEG-2"))
    takes["bytes"] = headed
    takes["ds"] = isinstance(found, Recording) and found.ends is not None
    for name, taken in takes.items():
        if getattr(options, name) is not None and not taken:
            wanted = {"inline": "a 3-D SEG-Y survey", "bytes": "SEG-Y or SU"}.get(
                name, "shot records"
            )
            raise InputError(f"{path} is not {wanted}; leave out {name}=")


def _recorded_places(found: Recording) -> np.ndarray | None:
    """The position of each trace of the file; NaN for those that are left out."""
    if found.positions is None or found.kept is None:
        return found.positions
    places = np.full(len(found.kept), np.nan)
    places[found.kept] = found.positions
    return places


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
    lacking = tuple(name for name in found.missing if bin or name != "ds")
    placed = placed or "ds" in lacking
    return replace(
        survey,
        data=replace(survey.data, label=quantity, unit=its_unit),
        time_zero="" if found.start is None else "file",
        missing=("dt",) * (not found.dt) + ("dx",) * (not placed) + lacking,
        notes=found.notes,
        header=found.header,
        nominal_offset=found.nominal_offset,
    )


def asked_for(missing: tuple[str, ...]) -> str:
    """The options that would supply what is missing, in words."""
    return " or ".join(_ASKED[name] for name in missing)


def _split_units(units: str | None) -> tuple[str, str]:
    parts = [part for part in re.split(r"[/,\s]+", (units or "").lower()) if part]
    times, lengths = (
        [symbol(p) or p for p in parts if quantity(p) == q] for q in ("time", "length")
    )
    if len(times) > 1 or len(lengths) > 1 or len(times + lengths) < len(parts):
        raise InputError(f"units={units} is unknown; give length/time, such as m/ns, km/s or ft/ms")
    return "".join(lengths), "".join(times)


def _read(path: Path, options: Options) -> Recording | Survey:
    suffix, channel = path.suffix.lower(), options.channel
    with path.open("rb") as file:
        head = file.read(1 << 16)
    if head.startswith(b"\x93NUMPY") or suffix == ".npy":
        return survey_of_npy(path, options.length_unit, options.time_unit)
    radar: dict[str, Callable[[], Recording]] = {
        ".dzt": lambda: _radar.read_dzt(path, channel),
        ".dt1": lambda: _radar.read_dt1(path, options.length_unit),
        ".rd3": lambda: _radar.read_mala(path),
        ".rd7": lambda: _radar.read_mala(path),
        ".iprb": lambda: _radar.read_impulse(path),
        ".dt": lambda: read_ids(path),
    }
    if suffix in radar or head.startswith(b"\x89HDF"):
        return located(radar.get(suffix, lambda: read_gprmax(path, channel))(), path, options)
    if suffix in (".rsf", ".h", ".hh") or (suffix not in SEGY_SUFFIXES and b"\tin=" in head):
        return survey_of_rsf(path, options)
    if suffix not in SEGY_SUFFIXES and is_text(head) and re.search(rb"\d", head):
        if options.length_unit or options.time_unit:
            raise InputError(f"units= does not apply to picks; name them in the headings of {path}")
        return Survey(read_picks(path), notes=(_PICKS,))
    from imagewave.formats._segy_layout import segy_layout
    from imagewave.formats._segy_read import read_segy

    if suffix not in SEGY_SUFFIXES and not ((layout := segy_layout(path)) and not layout.spare):
        raise InputError(
            f"{path} is in no known format; give SEG-Y, SEG-2, .su, {', '.join(_RADAR)}, "
            ".npy or .rsf (for bare samples, write an RSF header that names them)"
        )
    return read_segy(path, options)


def _as_recorded(recording: Recording, time: Axis, dx: float | None) -> Survey:
    count, unit = len(recording.samples), recording.length_unit
    traces = Axis(count, 0, dx, "Midpoint", unit) if dx else Axis(count, 1, 1, "Trace")
    points, places, offsets = recording.coordinates, _recorded_places(recording), recording.offsets
    if points is not None and len(points) < count:
        points = None
    if points is None and places is not None and np.ptp(np.nan_to_num(places)) and not dx:
        points = np.outer(np.nan_to_num(places) * conversion(unit, "m"), (1, 0))
    offset = None if offsets is None or varied(offsets) else float(np.median(offsets))
    grid = Grid(recording.samples, [time, traces])
    return Survey(grid, offset, coordinates=points, _words=None if dx else recording.words)
