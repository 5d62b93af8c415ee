"""A coarse grid for picking: the picks are smooth, so they need far fewer samples than the scan."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._fourier import fast_length
from imagewave.compute._plan import workspace
from imagewave.compute._tiles import Tile, run_tiles, within
from imagewave.core._checks import check_positive, in_one_unit
from imagewave.core._grid import Grid
from imagewave.core._volume import Volume

_CELLS_PER_LENGTH = 3
_PROBED_TRACES = 100
# A scan is read in slabs of about this many samples.
_SLAB = 1 << 20


def default_lengths(scan: Grid, smooth_t: float | None, smooth_x: float | None) -> list[float]:
    """Smoothing lengths along t, x[, y], each in samples; those not given come from the scan."""
    time, velocities, *space = scan.axes
    if smooth_t is None:
        smooth_t = min(_peak_duration(Volume(scan.data)), time.n / 8) * time.d
    check_positive(smooth_t, "smooth_t", zero=True)
    if smooth_x is not None:
        check_positive(smooth_x, "smooth_x", zero=True)
    lengths = [smooth_t / time.d]
    for axis in in_one_unit(space):
        step = abs(axis.d) or math.inf
        natural = min(2 * smooth_t * abs(np.mean(velocities.bounds)) / step, axis.n / 16)
        lengths.append(natural if smooth_x is None else smooth_x / step)
    return lengths


def _peak_duration(scan: Volume) -> float:
    """The lag in samples at which the scan's autocorrelation along time falls to a half."""
    *traces, nv, nt = scan.shape
    count, length = math.prod(traces), fast_length(2 * nt)
    power = np.zeros(length // 2 + 1)
    for number in range(0, count, max(1, count // _PROBED_TRACES)):
        panel = scan[np.unravel_index(number, traces)]
        contrast = panel[:: max(1, nv // 16)] - panel.mean(axis=0, dtype=float)
        power += (abs(np.fft.rfft(contrast, length)) ** 2).sum(axis=0)
    if not power.any():
        return math.inf
    correlation = np.fft.irfft(power)[: nt + 1]
    # Lag 1 is the reference, since noise from sample to sample adds to lag 0 alone.
    half = 0.5 * correlation[1 if correlation[1] > 0 else 0]
    lag = int(np.argmax(correlation < half))
    return lag - (half - correlation[lag]) / (correlation[lag - 1] - correlation[lag])


class _Hats:
    """Triangles on ``count`` nodes that span an axis of ``n`` samples from end to end."""

    def __init__(self, n: int, count: int) -> None:
        self.count, self.spacing = count, (n - 1) / (count - 1) if count > 1 else 1.0
        self._place = np.minimum(np.arange(n) / self.spacing, count - 1)
        self._below = self._place.astype(int)
        self._above = np.minimum(self._below + 1, count - 1)
        self._part = self._place - self._below
        self._areas = np.bincount(self._below, 1 - self._part, count)
        self._areas += np.bincount(self._above, self._part, count)

    def under(self, nodes: slice) -> slice:
        """The samples that some of these triangles cover."""
        start = np.searchsorted(self._place, nodes.start - 1, "right")
        return slice(int(start), int(np.searchsorted(self._place, nodes.stop)))

    def over(self, samples: slice) -> slice:
        """The triangles that cover some of these samples."""
        return slice(int(self._below[samples.start]), int(self._above[samples.stop - 1]) + 1)

    def means(self, nodes: slice, samples: slice) -> np.ndarray:
        """The part (nodes, samples) of the matrix that averages under each triangle."""
        distance = self._place[samples] - np.arange(nodes.start, nodes.stop)[:, None]
        return (np.maximum(1 - abs(distance), 0) / self._areas[nodes, None]).astype(np.float32)

    def interpolate(self, values: np.ndarray, index: int, samples: slice) -> np.ndarray:
        """``values`` holds the nodes `over` the samples, along ``index``."""
        first = self._below[samples.start]
        low, high = (values.take(at[samples] - first, index) for at in (self._below, self._above))
        part = self._part[samples].reshape(-1, *[1] * (values.ndim - index - 1))
        return low + part.astype(values.dtype) * (high - low)


class Cells:
    """Nodes that span t, x[, y] from end to end, a few to a smoothing length.

    ``shape`` counts them, and ``radii`` are the smoothing lengths in cells, both in C order.
    """

    def __init__(self, scan: Grid, lengths: list[float]) -> None:
        time, _, *space = scan.axes
        self._hats: list[_Hats] = []
        self.radii: list[float] = []
        for axis, length in reversed(list(zip([time, *space], lengths, strict=True))):
            wanted = math.ceil((axis.n - 1) * _CELLS_PER_LENGTH / max(length, 1e-9))
            self._hats.append(_Hats(axis.n, min(axis.n - 1, max(wanted, 8)) + 1))
            self.radii.append(min(length, 10.0 * axis.n) / self._hats[-1].spacing)
        self.shape = tuple(hats.count for hats in self._hats)
        self._whole_trace = slice(0, time.n)

    def average(
        self, scan: Volume, finish: Callable[[np.ndarray], np.ndarray] = np.asarray
    ) -> tuple[Volume, bool]:
        """A scan (..., nv, nt) averaged around each node, with velocity moved to the last index.

        Each tile is stored as ``finish`` leaves it. The second result says whether the scan varies
        with velocity anywhere.
        """
        nv, nt = scan.shape[-2:]
        result = workspace().output((*self.shape, nv), "the averaged scan")

        def work(tile: Tile) -> bool:
            means, varies = self._means(scan, tile.core)
            result[tile.core] = finish(means)
            return varies

        # Neighbouring tiles both read the traces between them, as if they had halos.
        nodes, each = self.shape[:-1], 4.0 * nv * (nt + 4 * self.shape[-1])
        slabs = 16.0 * min(max(_SLAB, nv * nt), math.prod(scan.shape))
        found = run_tiles(work, nodes, each, "averaging", halos=[1] * len(nodes), fixed=slabs)
        return result, any(found)

    def along_time(self, values: np.ndarray) -> np.ndarray:
        """A function of time, at the nodes."""
        nodes = np.linspace(0, values.size - 1, self.shape[-1])
        return np.interp(nodes, np.arange(values.size), values)

    def spread(self, values: np.ndarray, traces: tuple[slice, ...]) -> np.ndarray:
        """Values at all the nodes, interpolated linearly to every sample of some traces."""
        key = (*traces, self._whole_trace)
        values = values[tuple(map(_Hats.over, self._hats, key))].astype(np.float32)
        for index in reversed(range(len(key))):
            values = self._hats[index].interpolate(values, index, key[index])
        return values

    def _means(self, scan: Volume, nodes: tuple[slice, ...]) -> tuple[np.ndarray, bool]:
        *lateral, along = self._hats
        nv, nt = scan.shape[-2:]
        total = np.zeros([*(part.stop - part.start for part in nodes), nv, nt], np.float32)
        varies = False
        for key in self._slabs(nodes, nv * nt):
            slab = scan[key]
            varies = varies or bool((slab != slab[..., :1, :]).any())
            near = tuple(map(_shared, nodes, map(_Hats.over, lateral, key)))
            for index, hats in enumerate(lateral):
                means, rest = hats.means(near[index], key[index]), slab.shape[index + 1 :]
                slab = means @ slab.reshape(*slab.shape[: index + 1], -1)
                slab = slab.reshape(*slab.shape[:-1], *rest)
            total[tuple(map(within, near, nodes))] += slab
        traces = total.reshape(-1, nt)
        result = np.empty((len(traces), along.count), np.float32)
        for part in spans(along.count, 16):
            samples = along.under(part)
            result[:, part] = traces[:, samples] @ along.means(part, samples).T
        return result.reshape(*total.shape[:-1], -1).swapaxes(-1, -2).copy(), varies

    def _slabs(self, nodes: tuple[slice, ...], panel: int) -> Iterator[tuple[slice, ...]]:
        """Keys of the traces under the nodes. Fixed cuts keep the order of the sums fixed."""
        step = min(max(int((_SLAB / panel) ** (1 / len(nodes))), 1), 32)
        cuts = [
            [
                _shared(slice(start, start + step), traces)
                for start in range(traces.start // step * step, traces.stop, step)
            ]
            for traces in map(_Hats.under, self._hats, nodes)
        ]
        return itertools.product(*cuts)


def _shared(one: slice, other: slice) -> slice:
    return slice(max(one.start, other.start), min(one.stop, other.stop))
