"""From traces at any places, in any order, to regular axes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._errors import warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._traces import Traces
from imagewave.formats._recording import Ends, Recording, Survey

# A lattice that leaves more than this many empty bins for each full one is a coincidence.
_SPARSEST = 8


def typical_step(values: np.ndarray) -> float:
    """The median distance between distinct neighbours; 0 if all are alike."""
    steps = np.diff(np.unique(values))
    steps = steps[steps > 1e-7 * np.ptp(values)]
    return float(np.quantile(steps, 0.5, method="lower")) if steps.size else 0.0


def varied(offsets: np.ndarray) -> bool:
    """Whether offsets differ by more than those of a common-offset line do."""
    return bool(np.ptp(abs(offsets)) > 0.1 * abs(offsets).max())


def along_line(
    points: np.ndarray, numbers: np.ndarray, lines: np.ndarray | None, path: Path
) -> np.ndarray | None:
    """The distance of each midpoint (easting, northing) along the line; None for a 3-D survey.

    A line along one coordinate keeps it. Any other starts at 0, and is followed round its bends
    in the order of the midpoint numbers.
    """
    extent = np.ptp(points, axis=0)
    if lines is not None:
        return None
    if extent.min() <= 1e-3 * extent.max():
        return points[:, extent.argmax()]
    centred = points - points.mean(axis=0)
    direction = np.linalg.eigh(centred.T @ centred)[1][:, 1]
    along, across = centred @ direction, centred @ (direction[::-1] * (1, -1))
    order = numbers if np.ptp(numbers) else np.arange(len(points))
    if np.ptp(across) < 0.05 * np.ptp(along):
        along = along if along[order.argmax()] >= along[order.argmin()] else -along
        return along - along.min()
    if len(np.unique(numbers)) == 1 and numbers.any():
        return along - along.mean()
    warn(f"the traces of {path} do not lie on a straight line; distances follow its bends")
    _, member, fold = np.unique(order, return_inverse=True, return_counts=True)
    centres = np.stack([np.bincount(member, column) / fold for column in centred.T], axis=1)
    # Chords over several traces, since the scatter of satellite fixes lengthens short ones.
    knots = np.unique(np.linspace(0, len(fold) - 1, 2 + len(fold) // 10).round().astype(int))
    lengths = np.append(0, np.hypot(*np.diff(centres[knots], axis=0).T).cumsum())
    return np.interp(member, knots, lengths)


def lattice(values: np.ndarray, tolerance: float = 0.25) -> Axis | None:
    """The ascending axis on whose samples the values lie, with gaps or without, if there is one."""
    if not typical_step(values):
        return Axis(1, values[0])
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    ranked = np.sort(gaps)
    wide = ranked[np.searchsorted(ranked.cumsum(), 0.3 * gaps.sum())]
    # Values may scatter about their samples; those rounded to whole units step unevenly.
    for guess in (typical_step(values), np.median(gaps[gaps > 0.3 * wide]), gaps):
        index = np.append(0, np.rint(gaps / guess).cumsum())
        if 0 < index[-1] < _SPARSEST * len(np.unique(index)):
            step, origin = np.polyfit(index, distinct - distinct[0], 1)
            misfit = abs(distinct[0] + origin + step * index - distinct)
            if misfit.max() <= tolerance * step:
                origin = distinct[0] + (origin if abs(origin) > 1e-6 * step else 0)
                return Axis(int(index[-1]) + 1, origin, float(f"{step:.12g}"))
    return None


def arrange(recording: Recording, time: Axis, dx: float | None, dh: float | None) -> Survey:
    """Sort and bin the traces. ``dx`` replaces the file's spacing of midpoints."""
    count, unit = len(recording.samples), recording.length_unit
    offsets = np.zeros(count) if recording.offsets is None else abs(recording.offsets)
    prestack = varied(offsets)
    if recording.lines is not None:
        space, cells = _areal(recording.lines, recording.coordinates, unit)
        if dx:
            space[0] = Axis(space[0].n, 0, dx, "Crossline", unit)
    else:
        axis, places = _midpoints(recording, offsets)
        if not prestack and abs(places - np.rint(places)).max() > 0.25 and not dx:
            recording, places = _resampled(recording, places), np.arange(count)
        elif not prestack and dx and len(np.unique(np.rint(places))) < count:
            axis, places = replace(axis, n=count), np.arange(count)
        if dx and abs(abs(dx / axis.d) - 1) > 0.02:
            # Coordinates that the user has overruled must not be written back.
            recording = replace(recording, coordinates=None)
        if dx:
            axis = Axis(axis.n, axis.o if axis.unit else 0, dx, "Midpoint", unit)
        space, cells = [axis], np.rint(places).astype(int)
    shape = [axis.n for axis in reversed(space)]
    coordinates = recording.coordinates
    if coordinates is not None:
        coordinates = _cell_coordinates(coordinates, cells, shape)
    offset, half_offsets = None, None
    if prestack:
        half = replace(_offset_axis(offsets / 2, cells, dh), label="Half-offset", unit=unit)
        cells = cells * half.n + np.rint(half.index(offsets / 2)).astype(int).clip(0, half.n - 1)
        space, shape = [half, *space], [*shape, half.n]
    elif recording.offsets is not None:
        offset = float(np.median(offsets))
    size = int(np.prod(shape, dtype=float))
    require_memory(8.0 * size * time.n, "the binned survey", "give a larger dh=, or bin=n")
    live = recording.samples.any(axis=1)
    data, fold = _mean_in_cells(recording.samples[live], cells[live], size)
    if prestack:
        exact, _ = _mean_in_cells(offsets[live, None] / 2, cells[live], size)
        half_offsets = np.where(fold.reshape(shape), exact.reshape(shape), space[0].values)
    grid = Grid(data.reshape(*shape, time.n), [time, *space])
    traces = None
    if prestack and recording.lines is None:
        traces = _traces(recording, time, offsets, space[1].o + space[1].d * places)
    return Survey(grid, offset, half_offsets, coordinates, traces=traces)


def _traces(recording: Recording, time: Axis, offsets: np.ndarray, midpoints: np.ndarray) -> Traces:
    """The traces with their two ends placed along the line."""
    ends = recording.ends or Ends(np.ones(len(offsets)), None, {})
    places = [midpoints + sign * ends.sides * offsets / 2 for sign in (-1, 1)]
    for k in (0, 1) if ends.points is not None else ():
        # On a crooked line, each trace of a station would put it somewhere else.
        station = np.unique(ends.points[:, k], axis=0, return_inverse=True)[1].ravel()  # type: ignore[index]
        places[k] = (np.bincount(station, places[k]) / np.bincount(station))[station]
    data = Grid(recording.samples, [time, Axis(len(offsets), 1, 1, "Trace")])
    source, receiver = places
    return Traces(
        data, source, receiver, midpoints, offsets, unit=recording.length_unit, **ends.heights
    )


def _mean_in_cells(rows: np.ndarray, cells: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    fold = np.bincount(cells, minlength=size)
    result = np.zeros((size, rows.shape[1]), rows.dtype)
    if fold.max() <= 1:
        result[cells] = rows
    else:
        np.add.at(result, cells, rows / fold[cells, None].astype(rows.dtype))
    return result, fold


def _cell_coordinates(points: np.ndarray, cells: np.ndarray, shape: list[int]) -> np.ndarray:
    mean, fold = _mean_in_cells(points, cells, int(np.prod(shape)))
    full, empty = np.flatnonzero(fold), np.flatnonzero(fold == 0)
    for column in mean.T:
        column[empty] = np.interp(empty, full, column[full])
    return mean.reshape(*shape, 2)


def _midpoints(recording: Recording, offsets: np.ndarray) -> tuple[Axis, np.ndarray]:
    """The axis of a line, and each trace's fractional place on it."""
    count, positions, numbers = len(recording.samples), recording.positions, recording.numbers
    prestack = varied(offsets)
    numbered = None if numbers is None else lattice(numbers)
    if positions is None or (not np.ptp(positions) and not prestack):
        if numbers is not None and numbered and (prestack or len(np.unique(numbers)) == count):
            return replace(numbered, label="CDP"), numbered.index(numbers)
        return Axis(count, 1, 1, "Trace"), np.arange(count)
    axis = lattice(positions)
    if prestack and numbers is not None and numbered and numbers.any():
        # The processor's own bins hold however the midpoints scatter within them.
        places = numbered.index(numbers)
        step, origin = np.polyfit(places, positions, 1) if numbered.n > 1 else (1, positions.mean())
        if numbered.n == 1 and not np.ptp(positions) > 0.1 * np.ptp(offsets):
            return Axis(1, origin, 1, "Midpoint", recording.length_unit), places
        if numbered.n > 1 and abs(origin + step * places - positions).std() < abs(step):
            step, origin = float(f"{step:.10g}"), round(origin, 8)
            return Axis(numbered.n, origin, step, "Midpoint", recording.length_unit), places
    steps = np.diff(np.sort(np.rint(axis.index(positions)))) if axis else np.zeros(1)
    # Gaps are left empty, unless they are so many that they are rather a change of pace.
    if not prestack and (steps.min() == 0 or np.mean(steps > 1) > 0.25):
        axis = Axis(count, positions.min(), np.ptp(positions) / (count - 1))
    if axis is None:
        # Nothing suggests a spacing, so the fold is made a quarter of the number of bins.
        bins = max(2, round(2 * np.sqrt(count)))
        axis = Axis(bins, positions.min(), np.ptp(positions) / (bins - 1))
    if not prestack and (np.diff(positions) <= 0).all():
        axis = replace(axis, o=axis.last, d=-axis.d)
    axis = replace(axis, label="Midpoint", unit=recording.length_unit)
    return axis, axis.index(positions).clip(0, axis.n - 1)


def _resampled(recording: Recording, places: np.ndarray) -> Recording:
    """Unevenly spaced traces of a section, interpolated linearly to whole places."""
    count = len(places)
    if (np.diff(places) >= 0).all():
        # Positions are often renewed less often than traces are recorded.
        known, first, run = np.unique(places, return_index=True, return_counts=True)
        order, source = np.arange(count), np.interp(np.arange(count), known, first + (run - 1) / 2)
    else:
        order = np.argsort(places, kind="stable")
        source = np.interp(np.arange(count), places[order], np.arange(count))
    below = np.minimum(source.astype(int), count - 2)
    weight = (source - below).astype(np.float32)[:, None]

    def blend(rows: np.ndarray) -> np.ndarray:
        return rows[order[below]] + weight * (rows[order[below + 1]] - rows[order[below]])

    points = None if recording.coordinates is None else blend(recording.coordinates)
    return replace(recording, samples=blend(recording.samples), coordinates=points)


def _offset_axis(half: np.ndarray, cells: np.ndarray, dh: float | None) -> Axis:
    """The offsets' own lattice, or bins half as wide as their spacing within a gather."""
    if dh is None:
        if axis := lattice(half, 0.1):
            return axis
        order = np.lexsort((half, cells))
        steps = np.diff(half[order])[np.diff(cells[order]) == 0]
        steps = steps[steps > 1e-3 * np.ptp(half)]
        dh = float(steps.mean() / 2 if steps.size else np.ptp(half) / min(len(half), 64))
    return Axis(round(np.ptp(half) / dh) + 1, half.min(), dh)


def _areal(
    lines: np.ndarray, points: np.ndarray | None, unit: str
) -> tuple[list[Axis], np.ndarray]:
    """The axes (crossline, inline), in distance if there are coordinates, and each trace's cell."""
    axes, places = [], []
    for label, column in zip(("Crossline", "Inline"), lines.T[::-1], strict=True):
        step = np.gcd.reduce((column - column.min()).astype(np.int64)) or 1
        axes.append(Axis(int(np.ptp(column) / step) + 1, column.min(), step, label))
        places.append(np.rint(axes[-1].index(column)).astype(int))
    if points is not None:
        design = np.stack([*places, np.ones(len(lines))], axis=1)
        steps = np.hypot(*np.linalg.lstsq(design, points - points[0])[0][:2].T)
        axes = [replace(a, o=0, d=d, unit=unit) for a, d in zip(axes, steps, strict=True)]
    return axes, places[1] * axes[0].n + places[0]
