"""From traces at any places, in any order, to regular axes."""

from dataclasses import replace

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._plan import require_memory
from imagewave.core._grid import Axis, Grid
from imagewave.core._parking import parked
from imagewave.core._traces import Traces
from imagewave.formats._recording import Ends, Recording, Survey

# A lattice that leaves more than this many empty bins for each full one is a coincidence.
_SPARSEST = 8
# The length of the mean phase of midpoints that scatter by a quarter of a bin.
_CLUSTERED = 0.3
_AT_ONCE = 1 << 21


def typical_step(values: np.ndarray) -> float:
    """The median distance between distinct neighbours; 0 if all are alike."""
    steps = np.diff(np.unique(values))
    steps = steps[steps > 1e-7 * np.ptp(values)]
    return float(np.quantile(steps, 0.5, method="lower")) if steps.size else 0.0


def varied(offsets: np.ndarray) -> bool:
    """Whether offsets differ by more than those of a common-offset line do."""
    return bool(np.ptp(abs(offsets)) > 0.1 * abs(offsets).max())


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
    if recording.kept is not None:
        recording = replace(recording, samples=recording.samples[recording.kept], kept=None)
    count, unit, numbering = len(recording.samples), recording.length_unit, None
    offsets = np.zeros(count) if recording.offsets is None else abs(recording.offsets)
    prestack = varied(offsets)
    if recording.lines is not None:
        space, cells = _areal(recording.lines, recording.coordinates, unit)
        if dx:
            space[0] = Axis(space[0].n, 0, dx, "Crossline", unit)
    else:
        axis, places = _midpoints(recording, offsets)
        if recording.numbers is not None and np.ptp(recording.numbers):
            numbering = np.polyfit(recording.numbers, places, 1)
        uneven = abs(places - np.rint(places)).max() > (1e-6 if recording.paced else 0.25)
        if not prestack and uneven and not dx:
            recording, places = _resampled(recording, places), np.arange(count)
        elif not prestack and dx and len(np.unique(np.rint(places))) < count:
            axis, places = replace(axis, n=count), np.arange(count)
        if dx and abs(abs(dx / axis.d) - 1) > 0.02 and recording.positions is not None:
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
    require_memory(4.0 * size * time.n, "the binned survey", "give a larger dh=, or bin=n")
    live = np.asarray(recording.samples.any(axis=1))
    data, fold = _mean_in_cells(recording.samples, cells, size, live)
    if prestack:
        exact, _ = _mean_in_cells(offsets[:, None] / 2, cells, size, live)
        half_offsets = np.where(fold.reshape(shape), exact.reshape(shape), space[0].values)
    grid = Grid(parked(data).reshape(*shape, time.n), [time, *space])
    traces = None
    if prestack and recording.lines is None:
        traces = _traces(recording, time, offsets, space[1].o + space[1].d * places)
    cdp = None
    if numbering is not None:
        line = space[-1]
        cdp = round(line.o + line.d * numbering[1], 8), float(f"{line.d * numbering[0]:.10g}")
    return Survey(grid, offset, half_offsets, coordinates, traces=traces, _cdp=cdp)


def _traces(recording: Recording, time: Axis, offsets: np.ndarray, midpoints: np.ndarray) -> Traces:
    """The traces with their two ends placed along the line."""
    ends = recording.ends or Ends(np.ones(len(offsets)), None, {})
    data = Grid(parked(recording.samples), [time, Axis(len(offsets), 1, 1, "Trace")])
    source, receiver = ends.places(midpoints, offsets)
    return Traces(
        data, source, receiver, midpoints, offsets, unit=recording.length_unit, **ends.heights
    )


def _mean_in_cells(
    rows: np.ndarray, cells: np.ndarray, size: int, live: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the live rows in each cell, and their number."""
    index = np.flatnonzero(live)
    index = index[np.argsort(cells[index], kind="stable")]
    fold = np.bincount(cells[index], minlength=size)
    result = np.zeros((size, rows.shape[1]), rows.dtype)
    # In pieces, so that the samples are never held a third time.
    for part in spans(index.size, _AT_ONCE // rows.shape[1] + 1):
        own, first = np.unique(cells[index[part]], return_index=True)
        piece = rows[index[part]]
        piece = np.add.reduceat(piece, first) if own.size < len(piece) else piece
        result[own] += piece / fold[own, None].astype(rows.dtype)
    return result, fold


def _cell_coordinates(points: np.ndarray, cells: np.ndarray, shape: list[int]) -> np.ndarray:
    mean, fold = _mean_in_cells(points, cells, int(np.prod(shape)), np.ones(len(cells), bool))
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
            return replace(
                numbered, label="Record" if "ds" in recording.missing else "CDP"
            ), numbered.index(numbers)
        return Axis(count, 1, 1, "Trace"), np.arange(count)
    axis = lattice(positions)
    if prestack and numbers is not None and numbered and numbered.n > 1:
        # The processor's own bins hold however the midpoints scatter within them.
        places = numbered.index(numbers)
        step, origin = np.polyfit(places, positions, 1)
        step, origin = float(f"{step:.10g}"), round(origin, 8)
        return Axis(numbered.n, origin, step, "Midpoint", recording.length_unit), places
    # Shots between the receivers halve the bins. A finer lattice is that of rounded coordinates.
    if prestack and recording.step and (axis is None or axis.d < 0.45 * recording.step):
        axis = _bins(positions, recording.step)
    steps = np.diff(np.sort(np.rint(axis.index(positions)))) if axis else np.zeros(1)
    # Gaps are left empty, unless they are so many that they are rather a change of pace.
    if not prestack and (recording.paced or steps.min() == 0 or np.mean(steps > 1) > 0.25):
        axis = Axis(count, positions.min(), np.ptp(positions) / (count - 1))
    if axis is None:
        # Nothing suggests a spacing, so the fold is made a quarter of the number of bins.
        bins = max(2, round(2 * np.sqrt(count)))
        axis = Axis(bins, positions.min(), np.ptp(positions) / (bins - 1))
    if not prestack and (np.diff(positions) <= 0).all():
        axis = replace(axis, o=axis.last, d=-axis.d)
    axis = replace(axis, label="Midpoint", unit=recording.length_unit)
    return axis, axis.index(positions).clip(0, axis.n - 1)


def _bins(positions: np.ndarray, step: float) -> Axis:
    """Bins about ``step`` wide, centred where scattered midpoints cluster if they do."""
    first, span = positions.min(), np.ptp(positions)
    some = positions[:: len(positions) // 2000 + 1] - first
    # Within 5% of the step, in quarters of a cycle over the line.
    rates = np.linspace(0.95, 1.05, min(2 * round(span / step / 5) + 1, 2001) + 2) / step
    phases = np.exp(2j * np.pi * np.outer(rates, some)).mean(axis=1)
    best = abs(phases).argmax()
    if abs(phases[best]) > _CLUSTERED:
        index = np.rint(rates[best] * some - np.angle(phases[best]) / (2 * np.pi))
        step, shift = np.polyfit(index, some, 1) if np.ptp(index) else (step, 0)
        first += (shift + step / 2) % step - step / 2
    return Axis(round((positions.max() - first) / step) + 1, first, step)


def _resampled(recording: Recording, places: np.ndarray) -> Recording:
    """Unevenly spaced traces of a section, interpolated linearly to whole places."""
    count = len(places)
    if (np.diff(places) >= 0).all():
        # Positions are often renewed less often than traces are recorded.
        known, first, run = np.unique(places, return_index=True, return_counts=True)
        # A run longer than the usual one is a pause, which is left at its other end.
        inset = (np.minimum(run, np.median(run)) - 1) / 2
        ends = np.stack([first + inset, first + run - 1 - inset], axis=1).ravel()
        order, source = np.arange(count), np.interp(np.arange(count), known.repeat(2), ends)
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
