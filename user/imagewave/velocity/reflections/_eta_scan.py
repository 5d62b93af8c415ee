"""Scans in velocity and η, and traces whose long offsets are bent back onto hyperbolas."""

import math
from dataclasses import dataclass, replace

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._intake import checked
from imagewave.compute._kernel import kernel
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_stretch, check_times, checked_scan, half_offsets
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._traces import Traces, groups
from imagewave.core._units import velocity_unit
from imagewave.processing._anellipticity import check_eta, long_offset_time, squared_time
from imagewave.processing._levels import is_unmuted
from imagewave.processing._moveout import STRETCH
from imagewave.processing._robust import local_maxima
from imagewave.processing._signal import dominant_period, smooth
from imagewave.processing._warp import warp
from imagewave.velocity._moveout_scan import least_fold
from imagewave.velocity._semblance import QUIET
from imagewave.velocity.reflections._panels import Gather, sites, squared_slownesses

# The start is scanned in so many gathers, and over these η. At x = 2z half a step leaves a
# misfit of 0.07% of the time.
_SITES, _ETAS = 6, np.arange(-1, 15) * 0.03
# An η of 0.4 makes the best hyperbola a quarter too fast, and dip adds to either.
_FAIRWAY = 0.75, 1.2
# The stack power of gained noise, over its mean, that one trial in a million reaches.
_LEAST_POWER = 7.0


def eta_scan(
    gathers: Grid, velocities: Axis, etas: Axis, *, half: bool = True, stretch: float = STRETCH
) -> Grid:
    """The semblance of unmigrated midpoint gathers along the curves of `pick_eta`.

    Parameters
    ----------
    gathers : Grid
        With the axes (t, h, x), and not corrected for moveout.
    velocities, etas : Axis
        The velocities of moveout at short offsets, and the values of η.
    half : bool
        False if the offset axis holds full offsets.
    stretch : float
        Samples with t/t₀ over this, at η = 0, are left out.

    Returns
    -------
    Grid
        Semblance (t, v, η, x), in a window of one period. A peak is long and slanted, since a
        higher η makes up for a lower velocity.

    Examples
    --------
    >>> axes = iw.Axis(300, 0, 0.004), iw.Axis(24, 0, 0.03), iw.Axis(1)
    >>> gathers = iw.plane_data(axes, [(0, 0.7, 0)], 2.0, 30)
    >>> panel = iw.eta_scan(gathers, iw.Axis(21, 1.8, 0.02), iw.Axis(5, -0.1, 0.05)).at(0, 0.7)
    >>> divmod(int(panel.data.argmax()), 21)  # η = 0, v = 2
    (2, 10)
    """
    given = checked(gathers, "the gathers", "t, h, x")
    gathers = ascending(given, 0)
    time, offset, line = gathers.axes
    check_times(time)
    check_stretch(stretch)
    check_eta(etas.bounds, "every eta of the scan")
    line = replace(line, unit=line.unit or offset.unit)
    speeds = checked_scan(velocities, velocity_unit(time, line))
    shape = line.n, etas.n, speeds.n, time.n
    size = 4.0 * math.prod(shape[1:]) * (line.n + 16)
    require_memory(size, "this scan", "window a few gathers, or scan fewer values")
    peak = abs(gathers.data).max() or 1
    halves = half_offsets(offset, line, half)
    period, result = dominant_period(gathers.data, time), np.empty(shape, np.float32)

    def work(k: int) -> None:
        samples = Grid(gathers.data[k] / peak, [time, Axis(offset.n)])
        gather = Gather(Traces(samples, -halves, halves), np.arange(offset.n), period, stretch)
        stack, energy, fold = _sums(gather, time, speeds.values**-2, etas.values)
        stack, energy = smooth(
            np.array([stack, energy * np.maximum(fold, least_fold(offset.n))]),
            {-1: period / 2 / time.d},
        )
        result[k] = stack / (energy + QUIET * energy.mean() + 1e-30)

    run_blocks(work, range(line.n), "scanning")
    axes = speeds, replace(etas, label="Eta"), line
    return oriented(Grid(result, [time, *axes], "Semblance"), [given.axes[0], *axes])


def _sums(gather: Gather, times: Axis, squares: np.ndarray, etas: np.ndarray) -> np.ndarray:
    """The power of the stack, the energy and the number of the live traces: (3, η, s, t₀)."""
    sums = np.zeros((4, etas.size, squares.size, times.n), np.float32)
    rate = 1 / gather.time.d
    arrays = times.values.clip(0) * rate, np.outer(squares, (gather.offset * rate) ** 2), etas
    signal = np.ascontiguousarray(gather.signal, np.complex64).view(np.float32)
    floats = [a.astype(np.float32) for a in arrays]
    _sum_curves(signal, floats[0], floats[1], floats[2], gather.time.o * rate, gather.stretch, sums)
    sums[1] = sums[0] ** 2 + sums[1] ** 2
    return sums[1:]


@kernel
def _sum_curves(
    signal: np.ndarray,
    times: np.ndarray,
    moveouts: np.ndarray,
    etas: np.ndarray,
    origin: float,
    stretch: float,
    sums: np.ndarray,
) -> None:
    """Times are in samples. ``signal`` has real and imaginary parts in turn."""
    places, shift = np.zeros(times.size, np.int32), np.float32(0.5 - origin)
    for e in range(etas.size):
        for k in range(len(moveouts)):
            for n in range(len(signal)):
                moveout, trace = moveouts[k, n], signal[n]
                first = np.searchsorted(times, np.sqrt(moveout / (stretch * stretch - 1)))
                for i in range(first, times.size):
                    square = squared_time(times[i] * times[i], moveout, etas[e])[0]
                    places[i] = 2 * np.int32(np.sqrt(square) + shift)
                for i in range(first, times.size):
                    if 0 <= places[i] < trace.size:
                        real, imaginary = trace[places[i]], trace[places[i] + 1]
                        sums[0, e, k, i] += real
                        sums[1, e, k, i] += imaginary
                        sums[2, e, k, i] += real * real + imaginary * imaginary
                        sums[3, e, k, i] += np.float32(real != 0)


@dataclass(frozen=True, eq=False)
class Straightener:
    """Moves the curves of one v(t) and η(t) onto the hyperbolas of that velocity.

    The search and the fit of hyperbolas then serve long offsets too. The profiles need only be
    good to a part of a period, since what was `removed` is given back to each pick.
    """

    time: Axis
    velocity: np.ndarray
    eta: np.ndarray

    @classmethod
    def through(cls, time: Axis, period: float, rows: np.ndarray) -> "Straightener":
        """From rows of (t₀, v, η, weight). It is level near each, so that no wavelet is torn."""
        t, v, eta, weight = rows.T
        near = weight / (1 + ((time.values[:, None] - t) / (3 * period)) ** 2) ** 2
        near /= near.sum(axis=1, keepdims=True)
        return cls(time, np.exp(near @ np.log(v)), near @ eta)

    @classmethod
    def scanned(
        cls,
        traces: Traces,
        hyperbolas: np.ndarray,
        period: float,
        stretch: float,
        eta: float | None,
    ) -> "Straightener":
        """From the peaks of gained traces near ``hyperbolas`` (t₀, v); at ``eta`` if given."""
        time, etas = traces.time, _ETAS if eta is None else np.array([eta])
        # Where no peak stands out, the hyperbolas stay as they are.
        rows = np.array([(t, v, eta or 0.0, 1e-3) for t, v in hyperbolas])
        usual = cls.through(time, period, rows).velocity
        low, high = _FAIRWAY[0] * usual, _FAIRWAY[1] * usual
        squares = squared_slownesses(low.min(), traces.offset.max(), time.last, period, stretch)
        squares = squares[max(np.searchsorted(squares, high.max() ** -2) - 1, 1) :]

        def peaks(members: np.ndarray) -> np.ndarray:
            gather = Gather(traces, members, period, stretch)
            times, speeds = gather.times.values, squares[:, None] ** -0.5
            stack, energy, fold = _sums(gather, gather.times, squares, etas)
            power = stack / (np.maximum(fold, 1) * energy.sum() / max(fold.sum(), 1) + 1e-30)
            slowest, fastest = (np.interp(times, time.values, end) for end in (low, high))
            power = (power * ((slowest < speeds) & (speeds < fastest))).reshape(-1, times.size)
            best = power.max(axis=0)
            i = local_maxima(best[None], (0, round(2 * period / gather.times.d)), _LEAST_POWER)[1]
            e, k = np.divmod(power.argmax(axis=0)[i], squares.size)
            # What η does grows as the fourth power of the angle.
            tangent = np.minimum(gather.offset.max() ** 2 * squares[k] / times[i] ** 2, 1)
            return np.column_stack([times[i], speeds[k, 0], etas[e], (best[i] * tangent) ** 2])

        return cls.through(
            time, period, np.vstack([rows, *run_blocks(peaks, sites(traces, _SITES, 48))])
        )

    def _curves(self, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each offset, ascending times of the hyperbolas, and what η adds to them."""
        t0, crossing = self.time.values.clip(0), offset[:, None] / self.velocity
        plain = long_offset_time(t0, crossing, None)
        change = long_offset_time(t0, crossing, self.eta) - plain
        # Where curves cross, the later reflection is the one that is kept.
        return np.minimum.accumulate(plain[:, ::-1], axis=1)[:, ::-1], change

    def removed(self, offset: np.ndarray, times: np.ndarray) -> np.ndarray:
        """What was taken off the ``times`` (n, ...) of straightened traces at n offsets."""
        distinct, member = np.unique(offset, return_inverse=True)
        plain, change = self._curves(distinct)
        result = np.empty(times.shape)
        for k, own in enumerate(groups(member)):
            result[own] = np.interp(times[own], plain[k], change[k])
        return result

    def applied(self, traces: Traces) -> Traces:
        result, time = np.empty_like(traces.samples), traces.time

        def work(part: slice) -> None:
            samples = traces.samples[part]
            times = np.broadcast_to(time.values, samples.shape)
            places = time.index(times + self.removed(traces.offset[part], times))
            result[part] = warp(samples, places) * is_unmuted(samples, places)

        run_blocks(work, spans(len(traces), 256))
        return traces.with_samples(result)
