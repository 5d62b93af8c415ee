"""Two-way acoustic modelling by finite differences, which owes nothing to any imaging operator."""

import math
from dataclasses import replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._kernel import kernel
from imagewave.compute._plan import require_memory, workspace
from imagewave.core._checks import check_positive, half_offsets
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.operators._depth_model import checked_on, depth_slowness, downward, image_depth
from imagewave.processing._signal import ricker

# The eighth-order second derivative, from the centre outwards.
_STENCIL = np.array([-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])
# Cells in the wavelength of the peak frequency: 3 at twice that frequency.
_CELLS = 6.0
# The wavelet starts this many periods before its centre.
_LEAD = 1.25
# Traces around the spread in the run that models the direct wave.
_MARGIN = 100
# The shots of a block, which on a cluster share one run for the direct wave.
_SHOTS = 8
_REMEDY = "lower the frequency or shorten the record"


def finite_difference_data(
    velocity: Grid,
    time: Axis,
    frequency: float,
    *,
    offsets: Axis | None = None,
    reflectivity: Grid | None = None,
) -> Grid:
    """Data at the top of a model v(z, x), from the acoustic wave equation of constant density.

    A shot is fired at every trace. The data hold multiples and prismatic waves, but no direct wave,
    and all four sides absorb. The scheme is of eighth order in space, on a grid refined as the
    wavelet needs, and the dispersion of its time stepping is removed from the traces.

    Parameters
    ----------
    velocity : Grid
        Interval velocity (z, x), with several traces.
    time : Axis
        The times of the data.
    frequency : float
        Plane reflectors return a zero-phase Ricker wavelet of this peak, in cycles per unit of t.
    offsets : Axis, optional
        Half-offsets, which are multiples of the trace spacing.
    reflectivity : Grid, optional
        On the model's axes. The reflectors then explode instead: one run at half the velocity gives
        zero offset only.

    Returns
    -------
    Grid
        Zero-offset data (t, x), or with ``offsets`` gathers (t, h, x).

    Examples
    --------
    >>> axes = iw.Axis(31, 0, 10), iw.Axis(41, 0, 10)
    >>> velocity = iw.linear_velocity(*axes, 2000)
    >>> bed = iw.sketch_model(*axes, segments=[(0, 200, 400, 200)])
    >>> time = iw.Axis(80, 0, 0.004)
    >>> data = iw.finite_difference_data(velocity, time, 15, reflectivity=bed)
    >>> round(float(time.values[data.at(1, 200).data.argmax()]), 3)
    0.2
    """
    given = checked(velocity, "velocity", "z, x")
    check_positive(frequency, "frequency")
    if time.n < 2 or time.d <= 0 or time.last <= 0:
        raise InputError("the time axis needs two or more samples, a positive step and end")
    time = replace(time, label=time.label or "Time")
    midpoint = ascending(given).axes[1]
    depth = downward(image_depth(None, given, midpoint), midpoint.unit)
    if midpoint.n < 2:
        raise InputError("finite differences need a model v(z, x) with several traces")
    if reflectivity is None:
        data = _shots(given, (time, depth, midpoint), frequency, offsets or Axis(1))
        if offsets is not None:
            offsets = replace(offsets, label=offsets.label or "Half-offset")
            offsets = replace(offsets, unit=offsets.unit or midpoint.unit)
            return oriented(Grid(data, (time, offsets, midpoint)), (time, offsets, given.axes[1]))
    else:
        reflectivity = given.with_data(checked_on(reflectivity, "reflectivity", given.axes))
        if offsets is not None:
            raise InputError("exploding reflectors give zero offset only; leave out the offsets")
        data = _explode(given, (time, depth, midpoint), frequency, ascending(reflectivity).data)
    return oriented(Grid(data.reshape(-1, time.n), (time, midpoint)), (time, given.axes[1]))


class _Solver:
    """A refined grid with its absorbing rim, time step and wavelet. Arrays are (x, z)."""

    def __init__(
        self, velocity: Grid, axes: tuple[Axis, ...], frequency: float, factor: float, order: float
    ) -> None:
        time, *space = axes
        wavelength = factor / depth_slowness(velocity, *axes).max() / frequency
        self.fine = [math.ceil(axis.d * _CELLS / wavelength - 1e-3) for axis in space]
        depth, midpoint = (
            replace(axis, n=(axis.n - 1) * fine + 1, d=axis.d / fine)
            for axis, fine in zip(space, self.fine, strict=True)
        )
        speed = factor / depth_slowness(velocity, time, depth, midpoint).T
        self.speed, self.fastest = workspace().input(speed), float(speed.max())
        self.steps = depth.d, midpoint.d
        self.rim = [4 + math.ceil(3.5 * wavelength / step) for step in self.steps]
        self.dt = 0.75 / self.fastest / math.hypot(1 / depth.d, 1 / midpoint.d)
        clock = np.arange(-_LEAD / frequency, time.last + 2 / frequency, self.dt)
        # A run's bytes for each column of the refined grid.
        self.column_bytes = 4.0 * (clock.size + time.n) / self.fine[1]
        self.column_bytes += 70.0 * (depth.n + 2 * self.rim[0])
        require_memory(32.0 * clock.size * time.n, "this modelling", _REMEDY)
        self.wavelet = ricker(clock, frequency).astype(np.float32)

        # Stepping in time makes frequency ω behave as (2/Δt) sin(ωΔt/2). Reading the record at
        # the inverse undoes that, and (iω)^order undoes the integration by a line or plane source.
        top = min(3.5 * frequency, 0.5 / time.d, 0.3 / self.dt)
        step = 0.5 / (clock[-1] - min(clock[0], time.o))
        omega = 2 * np.pi * np.arange(step / 2, top, step)
        stepped = 2 / self.dt * np.arcsin(omega * self.dt / 2)
        ending = np.clip((clock[-1] - clock) * frequency, 0, 1)[:, None]
        shape = (1j * omega / (2 * np.pi * frequency)) ** order * (2 * step * self.dt)
        reading = ending * np.exp(-1j * np.outer(clock, stepped)) * shape
        self.resample = (reading @ np.exp(1j * np.outer(omega, time.values))).real.astype("f4")

    def record(self, speed: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """Traces (x, t) at the model's own spacing, from sources shaped like ``speed``."""
        rims = [(rim, rim) for rim in self.rim[::-1]]
        speed, sources = np.pad(speed, rims, "edge"), np.pad(sources, rims)
        friction = np.zeros(speed.shape)
        for index, (rim, step) in enumerate(zip(self.rim[::-1], self.steps[::-1], strict=True)):
            cell = np.arange(speed.shape[index])
            inside = np.maximum(rim - np.minimum(cell, cell[::-1]), 0) / (rim - 4)
            friction += np.expand_dims(inside**2 * 7 / ((rim - 4) * step), 1 - index)
        keep = 1 / (1 + friction * speed * self.dt)
        courant = (speed * self.dt / self.steps[0]) ** 2
        # The rows are stepped as one long row, so their ends must stay at rest.
        keep[:, :4] = keep[:, -4:] = 0
        cells = np.flatnonzero(sources)
        columns = np.arange(self.rim[1], len(speed) - self.rim[1], self.fine[1])
        traces = np.empty((columns.size, self.wavelet.size), np.float32)
        _propagate(
            courant.astype(np.float32).ravel(),
            keep.astype(np.float32).ravel(),
            speed.shape[1],
            np.outer([1, (self.steps[0] / self.steps[1]) ** 2], _STENCIL).astype(np.float32),
            cells,
            (sources * courant).ravel()[cells].astype(np.float32),
            self.wavelet,
            columns * speed.shape[1] + self.rim[0],
            traces,
        )
        return traces @ self.resample


def _explode(
    velocity: Grid, axes: tuple[Axis, ...], frequency: float, reflectivity: np.ndarray
) -> np.ndarray:
    solver = _Solver(velocity, axes, frequency, factor=0.5, order=1.0)
    require_memory(solver.column_bytes * solver.speed.shape[0], "this modelling", _REMEDY)
    speed, peak = solver.speed[:], abs(reflectivity).max() or 1.0
    sources = np.zeros(speed.shape)
    sources[:: solver.fine[1], :: solver.fine[0]] = reflectivity / peak
    sources *= 4 * np.pi * frequency * solver.steps[0] * solver.fine[1] / speed
    return solver.record(speed, sources) * peak


def _shots(velocity: Grid, axes: tuple[Axis, ...], frequency: float, offsets: Axis) -> np.ndarray:
    time, _, midpoint = axes
    reach = half_offsets(offsets, midpoint) / midpoint.d
    if abs(reach - np.rint(reach)).max() > 0.01:
        raise InputError(f"each half-offset must be a multiple of the trace spacing {midpoint.d:g}")
    reach = np.rint(reach).astype(int)
    space = workspace()
    data = space.output((midpoint.n, offsets.n, time.n), "this data set")
    solver = _Solver(velocity, axes, frequency, factor=1.0, order=0.5)
    fine = solver.fine[1]
    direct: dict[bytes, np.ndarray] = {}

    def shoot(speed: np.ndarray, shot: int) -> np.ndarray:
        sources = np.zeros(speed.shape)
        sources[shot * fine, 0] = solver.steps[0] / solver.steps[1]
        return solver.record(speed, sources)[shot:]

    # Beyond this many traces from the spread, not even the fastest wave returns in time.
    aperture = math.ceil(solver.fastest * time.last / 2 / midpoint.d)

    def gather(shot: int) -> None:
        first = max(shot - aperture, 0)
        last = shot + aperture + 2 * reach.max()
        speed = solver.speed[first * fine : last * fine + 1]
        traces = shoot(speed, shot - first)
        (live,) = np.nonzero(shot + 2 * reach < midpoint.n)
        receivers = 2 * reach[live]
        for k, trace in zip(live, traces[receivers] - direct_wave(shot)[receivers], strict=True):
            data[shot + reach[k], k] = trace

    def direct_wave(shot: int) -> np.ndarray:
        """The record over the top row alone, which under water is the same for every shot."""
        columns = np.arange(-_MARGIN * fine, (2 * reach.max() + _MARGIN) * fine + 1) + shot * fine
        top = surface[columns.clip(0, len(surface) - 1)]
        record = direct.get(top.tobytes())
        if record is None:
            record = shoot(top.repeat(_MARGIN * solver.fine[0], axis=1), _MARGIN)
            direct.clear()
            direct[top.tobytes()] = record
        return record

    def work(shots: slice) -> None:
        for shot in range(shots.start, shots.stop):
            gather(shot)

    surface = np.array(solver.speed[:, :1])
    columns = min(2 * (aperture + reach.max()), midpoint.n) * fine + 2 * solver.rim[1]
    blocks = space.spans(midpoint.n, 0, most=_SHOTS)
    space.run(work, blocks, "shooting", need=solver.column_bytes * columns)
    return data.array


@kernel
def _propagate(
    courant: np.ndarray,
    keep: np.ndarray,
    nz: int,
    stencil: np.ndarray,
    cells: np.ndarray,
    strengths: np.ndarray,
    wavelet: np.ndarray,
    receivers: np.ndarray,
    traces: np.ndarray,
) -> None:
    now, other = np.zeros_like(keep), np.zeros_like(keep)
    centre = stencil[0, 0] + stencil[1, 0]
    z1, z2, z3, z4 = stencil[0, 1], stencil[0, 2], stencil[0, 3], stencil[0, 4]
    x1, x2, x3, x4 = stencil[1, 1], stencil[1, 2], stencil[1, 3], stencil[1, 4]
    # Unsigned indices spare the test for negative ones, which would stop vectorisation.
    a1, a2, a3, a4 = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    b1, b2, b3, b4 = np.uint64(nz), np.uint64(2 * nz), np.uint64(3 * nz), np.uint64(4 * nz)
    for step in range(len(wavelet)):
        for k in range(len(receivers)):
            traces[k, step] = now[receivers[k]]
        for i in range(b4, np.uint64(len(now) - 4 * nz)):
            curvature = (
                centre * now[i]
                + z1 * (now[i - a1] + now[i + a1])
                + z2 * (now[i - a2] + now[i + a2])
                + z3 * (now[i - a3] + now[i + a3])
                + z4 * (now[i - a4] + now[i + a4])
                + x1 * (now[i - b1] + now[i + b1])
                + x2 * (now[i - b2] + now[i + b2])
                + x3 * (now[i - b3] + now[i + b3])
                + x4 * (now[i - b4] + now[i + b4])
            )
            change = now[i] - other[i]
            value = other[i] + keep[i] * (change + change + courant[i] * curvature)
            # Denormal numbers, ahead of the wavefront, are very slow on some processors.
            other[i] = value if abs(value) > np.float32(1e-20) else np.float32(0)
        for k in range(len(cells)):
            other[cells[k]] += strengths[k] * wavelet[step]
        now, other = other, now
