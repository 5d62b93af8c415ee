"""Moveout scans of traces at their own offsets, over any range of velocity.

`moveout_scan` needs the same regular offsets in every gather, which field lines lack.
"""

import math
from dataclasses import dataclass

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._fourier import fast_length
from imagewave.core._grid import Axis
from imagewave.core._traces import Traces
from imagewave.processing._levels import unmuted
from imagewave.processing._robust import PER_MEDIAN, local_maxima
from imagewave.processing._signal import smooth
from imagewave.velocity._semblance import QUIET, shared_part
from imagewave.velocity.reflections._stacks import MOST_GROUPS, SHARING, stack_groups, stack_traces

# Linear interpolation loses under 2% of the amplitude with this many samples in a period.
_FINE = 16
# Zero-offset times in a period: enough to shift by the nearest one.
_COARSE = 8
_CLASSES, _LEAST_FOLD = 48, 24


class Gather:
    """Some traces as finely sampled analytic signals, which are zero where they are muted."""

    def __init__(self, traces: Traces, members: np.ndarray, period: float, stretch: float) -> None:
        from scipy import fft

        time, samples = traces.time, traces.samples[members]
        self.members, self.period, self.stretch = members, period, stretch
        self.offset = traces.offset[members]
        length = fast_length(time.n + 16)
        finer = fast_length(length * max(_FINE * time.d / period, 0.5))
        self.time = Axis(int((time.n - 1) * finer / length) + 1, time.o, time.d * length / finer)
        spectra = fft.rfft(samples, length)[:, : finer // 2] * np.float32(2 * finer / length)
        nearest = np.rint(time.index(self.time.values)).astype(int)
        self.signal = fft.ifft(spectra, finer)[:, : self.time.n] * unmuted(samples)[:, nearest]
        self.times = coarse_times(time, period)

    def stacks(self, squares: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sums of each group of traces along t² = t₀² + s x², and the numbers of live traces.

        Both have the shape (s, groups, t₀), for the squared slownesses s of ``squares``.
        """
        width = int(group.max()) + 1
        sums = np.zeros((squares.size, width, self.times.n), np.float32)
        counts, rate = np.zeros(sums.shape, np.float32), 1 / self.time.d
        times = (self.times.values * rate).astype(np.float32)
        real = np.ascontiguousarray(self.signal.real)
        # Offsets within a hundredth of a period at the slowest velocity share their curves.
        step = self.period / 100 / math.sqrt(squares.max() or 1e-30)
        member = np.unique(np.rint(self.offset / step), return_inverse=True)[1]
        if width < MOST_GROUPS and SHARING * (int(member.max()) + 1) < member.size:
            offsets = np.bincount(member, self.offset) / np.bincount(member)
            moveouts = np.outer(squares, (offsets * rate) ** 2).astype(np.float32)
            stack_groups(
                real, group, member, moveouts, times, self.time.o * rate, self.stretch, sums, counts
            )
            return sums, counts
        moveouts = np.outer(squares, (self.offset * rate) ** 2).astype(np.float32)
        stack_traces(real, group, moveouts, times, self.time.o * rate, self.stretch, sums, counts)
        return sums, counts


def coarse_times(time: Axis, period: float) -> Axis:
    """The zero-offset times of a scan. No reflection comes within the first period."""
    start, step = max(time.o, period), period / _COARSE
    return Axis(max(int((time.last - start) / step), 0) + 1, start, step, time.label, time.unit)


def squared_slownesses(
    slowest: float, offset: float, duration: float, period: float, stretch: float
) -> np.ndarray:
    """From 0 to 1/slowest², in steps that move no unmuted sample by over a third of a period.

    ∂t/∂s = x²/2t, which is greatest on the mute, where s x² = t² (1 − 1/stretch²).
    """
    part, values = 1 - stretch**-2, [0.0]
    while values[-1] < slowest**-2:
        s = values[-1]
        t = min(max(offset * math.sqrt(s / part), 0.1 * duration), duration)
        reach = min(offset**2, part * t * t / s) if s else offset**2
        step = period / 3 * 2 * t / reach
        # Short spreads get finer steps than they resolve, so that a peak has a place.
        values.append(s + min(step, max(0.15 * s, min(step, slowest**-2) / 8)))
    return np.array(values)


def offset_classes(offset: np.ndarray, most: int, reach: float = math.inf) -> np.ndarray:
    """At most so many classes of neighbouring offsets; those beyond ``reach`` join the last.

    Equal offsets share their shot's noise, so they are never parted.
    """
    steps = np.rint(np.minimum(offset, reach) / (offset.max() or 1) * 400).astype(int)
    rank = (np.bincount(steps) > 0).cumsum()[steps] - 1
    return rank * min(most, rank.max() + 1) // (rank.max() + 1)


@dataclass(frozen=True)
class Panel:
    """The coherence (s, t₀) of ``count`` gathers, averaged, and a measure of all that is in them.

    For K offsets of semblance S the coherence is K S − 1: 0 for noise at any fold.
    """

    coherence: np.ndarray
    squares: np.ndarray
    times: Axis
    count: int
    evidence: float

    def peaks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Time, squared slowness and coherence of each peak that noise would not reach."""
        # In noise the coherence is χ²/ν − 1, with ν about 3 for each gather. One cell in a million
        # reaches this level; and a gather's neighbours may share its noise, hence the 1.
        return self._peaks(self.coherence, 1 + 8 / self.count**0.7, _COARSE)

    def ridges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Fainter signs: dip puts an event at another time in each gather, so times are pooled."""
        pooled = smooth(self.coherence, {1: 5 * _COARSE})
        live = pooled[pooled != 0]
        middle = np.median(live) if live.size else 0.0
        noise = PER_MEDIAN * np.median(abs(live - middle)) if live.size else 1.0
        return self._peaks(
            pooled, middle + max(4.5 * noise, 0.3 * (pooled.max() - middle)), 2 * _COARSE
        )

    def _peaks(
        self, values: np.ndarray, least: float, apart: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        k, i = local_maxima(values, (3, apart), least)
        k, i = k[k < len(values) - 1], i[k < len(values) - 1]
        return self.times.values[i], self.squares[k], values[k, i]


def coherence(gather: Gather, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The semblance (s, t₀) across classes of offset, and the number of live classes."""
    sums, counts = gather.stacks(squares, offset_classes(gather.offset, _CLASSES))
    live = smooth(np.count_nonzero(counts, axis=1).astype(np.float32), {1: _COARSE})
    sums /= np.sqrt(np.maximum(counts, 1, out=counts), out=counts)
    power, fold = np.einsum("kgi,kgi->ki", sums, sums), np.maximum(live, 1)
    floor = QUIET * np.mean(power / fold) * fold + 1e-30
    return shared_part(sums.sum(axis=1) ** 2, power, _COARSE, floor) / fold, live


def sites(traces: Traces, count: int, least: int = _LEAST_FOLD) -> list[np.ndarray]:
    """The traces of some narrow gathers along the line, more of them where the fold is high."""
    live = np.flatnonzero(traces.live)
    live = live[np.argsort(traces.midpoint[live], kind="stable")]
    x = traces.midpoint[live]
    fold = int(np.quantile(np.unique(x, return_counts=True)[1], 0.8)) if x.size else 1
    size = max(fold, least)
    count = max(1, min(count, x.size // size))
    centres = x[((np.arange(count) + 0.5) * x.size / count).astype(int)] if x.size else []
    return [live[np.argsort(abs(x - centre), kind="stable")[:size]] for centre in centres]


def line_panel(traces: Traces, period: float, slowest: float, stretch: float, count: int) -> Panel:
    """Of ``count`` gathers of gained traces, from no moveout down to the velocity ``slowest``."""
    chosen = sites(traces, count)
    times = coarse_times(traces.time, period)
    offset = max((traces.offset[members].max() for members in chosen), default=0)
    if not offset:
        return Panel(np.zeros((2, times.n)), np.array([0, slowest**-2]), times, 1, 0.0)
    # Slower waves leave the record, or are muted, before the sixth offset.
    distinct = np.unique(traces.offset[np.concatenate(chosen)])
    slowest = max(slowest, distinct[min(5, distinct.size // 2)] / traces.time.last)
    squares = squared_slownesses(slowest, offset, traces.time.last, period, stretch)

    def work(members: np.ndarray) -> np.ndarray:
        semblance, live = coherence(Gather(traces, members, period, stretch), squares)
        return np.where(live >= min(3, max(distinct.size, 2) - 0.1), live * semblance - 1, 0)

    mean, peaks = np.zeros((squares.size, times.n)), []
    for part in spans(len(chosen), 8):
        each = np.array(run_blocks(work, chosen[part]))
        mean += each.sum(axis=0) / len(chosen)
        peaks += list(each.max(axis=1))
    # What the gathers share, and what each has alone, above the usual peaks of noise.
    common, own = np.maximum(mean.max(axis=0) - 0.5, 0), np.maximum(np.array(peaks) - 3, 0)
    return Panel(
        mean, squares, times, len(chosen), float(np.sqrt(np.mean(common**2) + np.mean(own**2)))
    )
