"""The data and the start on a grid as coarse as the band allows, and how to judge a model."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft, ndimage

from imagewave.core._grid import Axis, Grid
from imagewave.methods.wemva._picks import focusing_measure, normalised
from imagewave.operators._depth_model import depth_slowness, downward, image_depth
from imagewave.operators.migration._one_way import one_way_migrate
from imagewave.processing._interpolation import sinc_matrix
from imagewave.processing._signal import dominant_period, highest_frequency, smooth, taper
from imagewave.processing._velocity_field import held_beyond

# The most that one update may change log slowness.
LONGEST_STEP = 0.4
# Balancing leaves alone what has under this part of the greatest power.
SILENCE = 1e-2
# The top of the band, in dominant frequencies: a Ricker wavelet has 7% of its height at the
# first, which is for sections. Gathers cost its fourth power, and are stretched to less anyway.
_BAND = {2: 2.3, 3: 1.8}
# The image goes this many times as deep as the record's end, in case the start is slow.
_DEEPER = 1.3
# Traces are thinned out only if that saves a quarter of them.
_LEAST_SKIP = 1.3
# Whitening divides by this power of the amplitude spectrum, plus this part of its peak; and the
# band fades in and out at these parts of its top.
_WHITENING, _WATER, _FADES = 0.9, 0.03, (0.15, 0.75)
# A judgement: the offsets missing from fewer neighbouring midpoints than this still count as lit.
_HEALED = 5
# Stands for the farthest offset of an empty midpoint, as a part of the line's, to divide by.
_UNLIT = 1e-6


@dataclass(frozen=True)
class Problem:
    """Balanced ``data``, (t, x) or (t, half-offset, x), and the ``start`` slowness (nx, nz) on
    ``axes``. It may change where ``free`` is not 0, within ``bounds``. All axes ascend. Gathers
    with dead traces have their `recorded_offsets` in ``spread``.
    """

    data: Grid
    axes: tuple[Axis, Axis]
    fmax: float
    start: np.ndarray
    free: np.ndarray
    bounds: tuple[float, float]
    spread: np.ndarray | None = None

    @cached_property
    def period(self) -> float:
        """The data's dominant period."""
        return dominant_period(self.data.data, self.data.axes[0])

    @cached_property
    def wavelength(self) -> float:
        """That of the start's image."""
        return self.period / 2 / float(np.median(self.start))

    @cached_property
    def whitened(self) -> Grid:
        """The data with a flatter spectrum, whose foci are sharper and overlap less."""
        time = self.data.axes[0]
        frequency, spectra = fft.rfftfreq(2 * time.n, time.d), fft.rfft(self.data.data, 2 * time.n)
        power = np.square(abs(spectra)).reshape(-1, frequency.size).mean(axis=0)
        amplitude = np.sqrt(ndimage.gaussian_filter1d(power, self.fmax / 20 / frequency[1]))
        gain = (amplitude / (amplitude.max() or 1) + _WATER) ** -_WHITENING
        gain *= taper(frequency / self.fmax, _FADES[0], 0) * taper(
            frequency / self.fmax, _FADES[1], 1
        )
        return self.data.with_data(fft.irfft(spectra * gain)[..., : time.n].astype(np.float32))

    def reach(self, x: np.ndarray) -> tuple[Any, Any]:
        """The nearest and the farthest half-offset that the gathers have at midpoints x."""
        if self.spread is None:
            distances = abs(self.data.axes[1].values)
            return distances.min(), distances.max()
        midpoints, nearest, farthest = self.spread
        return np.interp(x, midpoints, nearest), np.interp(x, midpoints, farthest)

    def slowness(self, change: np.ndarray | float) -> np.ndarray:
        """The start after a change of its logarithm."""
        return changed(self.start, self.free, change, self.bounds)

    def migrated(self, data: Grid, slowness: np.ndarray, depth: Axis | None = None) -> Grid:
        """The image of ``data``, scaled to a peak of 1."""
        with held_beyond():
            image = one_way_migrate(
                data, Grid(1 / slowness, self.axes), depth=depth, fmax=self.fmax
            )
        return image.with_data(normalised(image.data))

    def focusing(self, slowness: np.ndarray) -> float:
        """`focusing_measure` of a section's image."""
        # The depths stretch with the velocity, so that every model is judged on the same events.
        stretch = float(self.start.mean() / slowness.mean())
        depths = replace(self.axes[0], d=self.axes[0].d * stretch)
        with held_beyond():
            velocity = Grid(1 / slowness, self.axes)
            cells = depth_slowness(velocity, self.data.axes[0], depths, self.axes[1]).T
        image = self.migrated(self.data, slowness, depths)
        return focusing_measure(image, cells / cells.mean(), self.wavelength * stretch)


@dataclass
class History:
    """The focusing at the start and after each accepted update, and the picks behind each."""

    focusing: list[float] = field(default_factory=list)
    foci: list[int] = field(default_factory=list)

    def accepts(self, focusing: float, foci: int) -> bool:
        """Record an update if it is better than the last."""
        better = focusing > self.focusing[-1]
        if better:
            self.focusing.append(focusing)
            self.foci.append(foci)
        return better


def changed(
    slowness: np.ndarray, free: np.ndarray, change: np.ndarray | float, bounds: tuple[float, float]
) -> np.ndarray:
    """A slowness after a change of its logarithm, where it is free and as far as it may go."""
    result = (slowness * np.exp(free * change)).clip(*bounds)
    return np.where(free > 0, result, slowness).astype(np.float32)


def recorded_offsets(data: Grid) -> np.ndarray | None:
    """The midpoints, and the nearest and farthest live half-offset of each: (3, nx).

    None for a section, and for gathers that are complete.
    """
    if len(data.axes) == 2 or (live := data.data.any(axis=2)).all():
        return None
    distances = abs(data.axes[1].values)
    farthest = np.where(live, distances, 0).max(axis=1)
    nearest = np.where(live, distances, distances.max()).min(axis=1)
    # Migration heals a gap of a few traces, but lights nothing beyond an end.
    nearest, farthest = (
        ndimage.grey_opening(nearest, _HEALED),
        ndimage.grey_closing(farthest, _HEALED),
    )
    return np.array([data.axes[2].values, nearest, np.maximum(farthest, _UNLIT * distances.max())])


def working_grid(
    data: Grid, velocity: Grid, fmax: float | None
) -> tuple[Grid, tuple[Axis, Axis], float]:
    """Balanced data and image axes, as coarse as the band allows, and the top of that band."""
    time, midpoint = data.axes[0], data.axes[-1]
    traces = normalised(data.data)
    period = dominant_period(traces, time)
    fmax = fmax or min(highest_frequency(traces, time), _BAND[traces.ndim] / period)
    slowness = depth_slowness(velocity, time, velocity.axes[0], midpoint)
    depth = downward(image_depth(None, velocity, midpoint), midpoint.unit)
    step = 1 / (4 * fmax * float(slowness.max()))
    top = min(depth.o, 0)
    reached = int(np.sum(2 * depth.d * slowness.min(axis=1).cumsum() < _DEEPER * time.last))
    bottom = depth.values[min(reached, depth.n - 1)]
    depth = Axis(max(math.ceil((bottom - top) / step), 4) + 1, top, step, "Depth", midpoint.unit)

    thinning, midpoint = _thinned(midpoint, step)
    traces = traces if thinning is None else np.tensordot(thinning, traces, 1)
    offsets = []
    if traces.ndim == 3:
        thinning, offset = _thinned(data.axes[1], step)
        traces = traces if thinning is None else thinning / thinning.sum(axis=1)[:, None] @ traces
        offsets = [offset]
    # Late diffractors should count as early ones do, and the ends of the line should not diffract.
    power = smooth(np.mean(traces.reshape(-1, time.n) ** 2, axis=0), {0: 8 * period / time.d})
    index = np.arange(midpoint.n) + 0.5
    width = min(max(12 * step / (midpoint.d or 1), 4), midpoint.n / 8)
    traces = (traces.T * taper(np.minimum(index, index[::-1]), width, 0)).T
    traces /= np.sqrt(power + SILENCE * power.max() + 1e-30)
    balanced = np.ascontiguousarray(traces, np.float32)
    return Grid(balanced, (time, *offsets, midpoint)), (depth, midpoint), fmax


def _thinned(axis: Axis, step: float) -> tuple[np.ndarray | None, Axis]:
    """The matrix that takes samples ``step`` apart, if that is worth while, and their axis."""
    skip = min(step / axis.d, axis.n / 16) if axis.n > 1 else 1
    if skip <= _LEAST_SKIP:
        return None, axis
    places = np.arange(0, axis.n - 1, skip)
    return sinc_matrix(places, axis.n, skip), replace(axis, n=places.size, d=axis.d * skip)
