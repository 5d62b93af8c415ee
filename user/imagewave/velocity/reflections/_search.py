"""The search for reflections along a line, in time, moveout and dip."""

import math
from functools import partial

import numpy as np

from imagewave.compute._blocks import run_blocks
from imagewave.compute._kernel import kernel
from imagewave.core._traces import Traces, stations
from imagewave.processing._robust import local_maxima
from imagewave.processing._signal import smooth
from imagewave.velocity.reflections._fit import Fitter, Reflection, Windows
from imagewave.velocity.reflections._fit_kernels import spare_taken
from imagewave.velocity.reflections._panels import Gather, squared_slownesses

# The least score of a reflection. A search has about 10⁵ independent trials, or e^11.5, and the
# fit adds to the best of them; benchmarks/calibration.py counts the false alarms in noise.
SIGNIFICANT = 15.0
# Beyond this dip, moveout hardly depends on the velocity.
STEEPEST = math.sin(math.radians(55))
# Gained noise has a stack power of 1, and a significant event one of over 10.
_LEAST_POWER = 6.0
MOST_PLACES, _MOST_CANDIDATES, _MOST_GROUPS, _MOST_TRACES = 150, 60, 21, 1200


def aperture(traces: Traces, velocity: float, period: float) -> float:
    """The half-width of a gather: where, halfway down, a diffraction lags by a quarter period."""
    places = stations(traces.midpoint[traces.live])[0]
    step = float(np.median(np.diff(places))) if places.size > 1 else 0.0
    middle = (max(traces.time.o, 0) + traces.time.last) / 2
    return max(velocity * math.sqrt(middle * period / 8), 2.5 * step)


def find_reflections(
    traces: Traces,
    period: float,
    slowest: float,
    width: float,
    stretch: float,
    most: int = MOST_PLACES,
) -> list[Reflection]:
    """In gained traces, from the velocity ``slowest`` up, at ``most`` places or fewer."""
    live = np.flatnonzero(traces.live)
    x = traces.midpoint[live]
    count = min(round(np.ptp(x) / width), most)
    places = x.min() + np.ptp(x) * (np.arange(count) + 0.5) / count if count > 1 else [x.mean()]
    squares = squared_slownesses(
        slowest, traces.offset[live].max(), traces.time.last, period, stretch
    )

    def work(place: float) -> list[Reflection]:
        members = live[abs(x - place) < width]
        if members.size > _MOST_TRACES:
            members = np.sort(np.random.default_rng(0).permutation(members)[:_MOST_TRACES])
        if np.unique(traces.offset[members]).size < 2:
            return []
        gather = Gather(traces, members, period, stretch)
        distance = traces.midpoint[members] - place
        fitter = Fitter(gather, float(place), distance * (np.ptp(x) > 0.01 * width), width)
        return _fitted(fitter, _candidates(fitter, squares))

    return [one for found in run_blocks(work, places, "finding reflections") for one in found]


def _candidates(fitter: Fitter, squares: np.ndarray) -> np.ndarray:
    """Parameters (n, 4) at the peaks of stack power over (s, p, t₀), the highest first."""
    gather, times = fitter.gather, fitter.gather.times
    group = np.rint(fitter.distance / fitter.width * (_MOST_GROUPS // 2)).astype(int)
    group = np.unique(group, return_inverse=True)[1]
    distance, taper = (
        np.bincount(group, a) / np.bincount(group) for a in (fitter.distance, fitter.taper)
    )
    sums, counts = gather.stacks(squares, group)
    sums *= taper[:, None].astype(np.float32)
    fold = np.einsum("kgi,g->ki", counts, (taper**2).astype(np.float32))
    step = gather.period / (2.5 * fitter.width)
    # The slowest velocity searched lies well below those of reflections.
    most = math.ceil(1.6 * STEEPEST * math.sqrt(squares[-1]) / step) * (distance.size > 2)
    most = min(most, _MOST_GROUPS)
    slopes = step * np.arange(-most, most + 1)
    shifts = np.rint(np.outer(slopes, distance) / times.d).astype(int)
    margin = abs(shifts).max()
    sums = np.pad(sums, ((0, 0), (0, 0), (margin, margin)))
    power = np.empty((slopes.size, squares.size, times.n), np.float32)
    _slant_power(sums, shifts + margin, 1 / (fold + 2), power)
    power = smooth(power, {2: 0.75 * gather.period / times.d})
    best, which = power.max(axis=0), power.argmax(axis=0)
    k, i = (index[: 3 * _MOST_CANDIDATES] for index in local_maxima(best, (1, 3), _LEAST_POWER))
    return np.stack([times.values[i], squares[k], slopes[which[k, i]], np.zeros(k.size)], axis=1)


@kernel
def _slant_power(sums: np.ndarray, shifts: np.ndarray, gain: np.ndarray, power: np.ndarray) -> None:
    """The squared sum over groups of ``sums`` (s, group, t) along each row of ``shifts``."""
    for k in range(len(sums)):
        for j in range(len(shifts)):
            total = power[j, k]
            for i in range(total.size):
                total[i] = 0
            for g in range(sums.shape[1]):
                row = sums[k, g, shifts[j, g] :]
                for i in range(total.size):
                    total[i] += row[i]
            for i in range(total.size):
                total[i] *= total[i] * gain[k, i]


def _fitted(fitter: Fitter, candidates: np.ndarray) -> list[Reflection]:
    """A curve that touches a stronger event borrows its coherence, so it is judged without the
    traces on which it does."""
    found: list[Reflection] = []
    taken = np.empty((0, fitter.distance.size))

    def untaken(times: np.ndarray, weight: np.ndarray) -> np.ndarray:
        weight = weight.copy()
        spare_taken(times, taken, 0.75 * fitter.gather.period, weight)
        return weight

    def is_free(parameters: np.ndarray) -> bool:
        unmuted = fitter.unmuted(parameters)
        return bool(untaken(fitter.surface(parameters), unmuted).sum() > unmuted.sum() / 3)

    def own_score(own: Fitter, windows: Windows) -> float:
        return own.score(windows.signal, untaken(windows.times, windows.weight))[0]

    def wanted(own: Fitter, parameters: np.ndarray, windows: Windows) -> bool:
        return (
            is_free(parameters)
            and own_score(own, windows) >= 0.8 * SIGNIFICANT
            and own.score(windows.signal, windows.weight)[0] >= SIGNIFICANT
        )

    for start in candidates:
        if len(found) == _MOST_CANDIDATES:
            break
        if not is_free(start):
            continue
        windows = fitter.windows(start)
        own = fitter.narrowed(start, windows.weight)
        promising = own_score(own, windows) >= 0.6 * SIGNIFICANT
        if promising and (one := own.fit(start, partial(wanted, own))):
            found.append(one)
            taken = np.vstack([taken, fitter.surface(one.parameters)])
    return found
