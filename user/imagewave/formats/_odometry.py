"""Where the traces of a radar line stand: by dx=, the wheel, marks or satellites, in that order."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from imagewave.core._errors import InputError, warn
from imagewave.core._units import conversion
from imagewave.formats._gps import LOGS, Fixes, between_marks, read_fixes, utm_zone
from imagewave.formats._recording import Options, Recording, overruled
from imagewave.formats._sidecars import beside
from imagewave.formats._table import read_table

# Satellites give the positions only if they give the length of the line to this part, and they
# are held against the wheel if the two differ by more. Velocity is wrong by the same part.
_LENGTH_ERROR = 0.05


def located(found: Recording, path: Path, options: Options) -> Recording:
    """A line with what the files beside it add."""
    count, sounding = len(found.samples), found.offsets is not None and np.ptp(found.offsets) > 0
    wheel = found.positions is not None and bool(np.ptp(found.positions))
    stated = found.length_unit if wheel and not options.dx else ""
    found = replace(
        found, length_unit=overruled(stated, options.length_unit, path) or found.length_unit
    )
    if found.nominal_offset:
        found = replace(
            found, nominal_offset=found.nominal_offset * conversion("m", found.length_unit)
        )
    # A step that no wheel measured may be only nominal, so marks count for more.
    measured = options.dx or sounding or (wheel and not found.stepped)
    marked = found if measured else _by_marks(found, path)
    if marked is not found:
        found = marked
    elif options.dx or wheel:
        origin = "dx=" if options.dx else "the file's step"
        found = replace(found, notes=(*found.notes, f"positions: {origin}"))
    log = beside(path, *LOGS)
    if log and not sounding and np.sum((fixes := read_fixes(log, path)).traces < count) > 1:
        found = _by_satellites(found, fixes, options)
    return found


def _by_marks(found: Recording, path: Path) -> Recording:
    count, marks = len(found.samples), found.marks
    if table := beside(path, ".mrk"):
        try:
            marks, origin = _table_of_marks(table, count, found.length_unit), table.name
        except InputError as error:
            warn(f"the marks are unused: {error}")
    if marks is None:
        return found
    traces, x = marks
    if marks is found.marks:
        origin = "the file's own marks"
        warn(
            f"{path} was recorded against time; its {len(x)} marks are taken to be "
            f"{x[1] - x[0]:g} m apart, as its header says; if they are not, give dx="
        )
    positions, kept = between_marks(traces, x, count), None
    if x[0] == 0 and traces[0] >= 1:
        # Before the mark for zero the antenna is waiting, or on its way to the line.
        kept = np.arange(count) >= traces[0]
        positions = positions[kept]
        warn(
            f"the line of {path} starts at its first mark; {np.sum(~kept)} earlier traces "
            "are left out"
        )
    offsets = found.offsets if found.offsets is None or kept is None else found.offsets[kept]
    notes = (*found.notes, f"positions: {origin}")
    return replace(found, positions=positions, offsets=offsets, kept=kept, paced=True, notes=notes)


def _table_of_marks(table: Path, count: int, unit: str) -> tuple[np.ndarray, np.ndarray]:
    """The trace from 0, and the distance, of each mark."""
    columns = {"trace": ["scan"], "x": ["distance", "position", "easting"], "y": ["northing"]}
    marks = read_table(table, columns, optional=["y"], measures={"x": "length", "y": "length"})
    if not marks.headed and _counts(marks["x"], count) and not _counts(marks["trace"], count):
        warn(f"{table} has no headings, and its distances are taken to come before its traces")
        marks = replace(marks, columns=marks.columns | {"trace": marks["x"], "x": marks["trace"]})
    x = marks["x"] * conversion(marks.units["x"], unit)
    if np.ptp(y := np.nan_to_num(marks.columns.get("y", x * 0))):
        y = y * conversion(marks.units["y"], unit)
        x = np.append(0, np.hypot(np.diff(x), np.diff(y)).cumsum())
    traces, steps = marks["trace"] - 1, np.diff(x)
    if len(x) < 2 or (np.diff(traces) <= 0).any() or steps.min() * steps.max() <= 0:
        raise InputError(f"{table} needs two or more marks, in the order of the line")
    if traces[-1] > count:
        raise InputError(f"{table} marks trace {traces[-1] + 1:g}, but the line has only {count}")
    return traces, x


def _counts(values: np.ndarray, count: int) -> bool:
    """Whether these may be the numbers of traces that mark out most of a line of ``count``."""
    return not (values % 1).any() and count / 2 < np.ptp(values) <= values.max() <= count + 1


def _by_satellites(found: Recording, fixes: Fixes, options: Options) -> Recording:
    count = len(found.samples)
    unit = found.length_unit or "m"
    scale, kept = conversion("m", unit), slice(None) if found.kept is None else found.kept
    walked, points = (scale * x[kept] for x in fixes.track(count))
    length = np.ptp(walked)
    error = scale * fixes.wander / length if length else np.inf
    logged = (min(fixes.traces[-1], count) - fixes.traces[0]) / count
    usable = error < _LENGTH_ERROR and logged > 0.5
    zone = f"{utm_zone(fixes.longitude[0])}{'NS'[int(fixes.latitude[0] < 0)]}"
    notes = (*found.notes, f"coordinates: {fixes.path.name}, in UTM zone {zone}")
    if options.dx or (found.positions is not None and np.ptp(found.positions)):
        own = 0 if options.dx or found.positions is None else np.ptp(found.positions)
        if usable and own and abs(own / length - 1) > _LENGTH_ERROR + 2 * error:
            warn(
                f"the line is {own:.4g} {unit} long by its step, but {length:.4g} by {fixes.path}; "
                "the step is used, and velocity is in proportion to it, so check it or give dx="
            )
        return replace(found, coordinates=points, notes=notes) if usable else found
    if not usable:
        warn(
            f"the fixes in {fixes.path} span {length:.3g} {unit} and {logged:.0%} of the traces, "
            "too little to place them"
        )
        return found
    if fixes.wander > 0.1:
        warn(
            f"the positions come from ordinary satellite fixes in {fixes.path}, whose errors of "
            "pace are not in the velocity's uncertainty; a wheel, marks or dx= would be better"
        )
    notes = (*notes, f"positions: {fixes.path.name}")
    return replace(
        found, positions=walked, length_unit=unit, coordinates=points, paced=True, notes=notes
    )
