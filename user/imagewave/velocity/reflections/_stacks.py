"""Compiled sums of groups of traces along hyperbolas."""

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.compute._lanes import LANES, filled, load, store

# So many groups are summed side by side, which pays once so many traces share each offset.
MOST_GROUPS, SHARING = 3 * LANES, 5


# The offsets and the times that are worked together, to stay in the cache.
_OFFSETS, _TIMES = 8, 32


@kernel
def stack_traces(
    traces: np.ndarray,
    group: np.ndarray,
    moveouts: np.ndarray,
    times: np.ndarray,
    origin: float,
    stretch: float,
    sums: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Times are in samples of the traces."""
    last, shift = traces.shape[1] - 1, np.float32(0.5 - origin)
    places = np.zeros(times.size, np.int32)
    for k in range(moveouts.shape[0]):
        for n in range(traces.shape[0]):
            moveout, trace = moveouts[k, n], traces[n]
            first = np.searchsorted(times, np.sqrt(abs(moveout) / (stretch * stretch - 1)))
            for i in range(first, times.size):
                places[i] = np.int32(np.sqrt(times[i] * times[i] + moveout) + shift)
            total, count = sums[k, group[n]], counts[k, group[n]]
            for i in range(first, times.size):
                if places[i] > last:
                    break
                value = trace[max(places[i], 0)]
                total[i] += value
                count[i] += np.float32(value != 0)


@kernel
def stack_groups(
    traces: np.ndarray,
    group: np.ndarray,
    member: np.ndarray,
    moveouts: np.ndarray,
    times: np.ndarray,
    origin: float,
    stretch: float,
    sums: np.ndarray,
    counts: np.ndarray,
) -> None:
    """As `stack_traces`, where each trace is a ``member`` of one of a few offsets."""
    length, shift = traces.shape[1], np.float32(0.5 - origin)
    # The values and the counts of all groups lie side by side, in three rows of lanes for each
    # sample of each of a few offsets. A last sample stays zero.
    table = np.empty((_OFFSETS, length + 1, 2 * MOST_GROUPS), np.float32)
    totals = np.zeros((len(moveouts), times.size, 2 * MOST_GROUPS), np.float32)
    places, mute = np.empty((_OFFSETS, _TIMES), np.int32), np.float32(stretch * stretch - 1)
    for low in range(0, moveouts.shape[1], _OFFSETS):
        count = min(_OFFSETS, moveouts.shape[1] - low)
        for at in range(3 * count * (length + 1)):
            store(table, at, filled(0.0))
        for n in range(len(traces)):
            if low <= member[n] < low + count:
                rows = table[member[n] - low]
                for i in range(length):
                    rows[i, group[n]] += traces[n, i]
                    rows[i, MOST_GROUPS + group[n]] += np.float32(traces[n, i] != 0)
        for start in range(0, times.size, _TIMES):
            run = times[start : start + _TIMES]
            for k in range(len(moveouts)):
                # The offsets ascend, so the first is the last to be muted or to leave the record.
                nearest = moveouts[k, low]
                if (
                    nearest > mute * run[-1] ** 2
                    or np.sqrt(run[0] ** 2 + nearest) + shift >= length
                ):
                    continue
                for h in range(count):
                    moveout = moveouts[k, low + h]
                    for i in range(run.size):
                        square = run[i] * run[i]
                        place = min(max(np.int32(np.sqrt(square + moveout) + shift), 0), length)
                        places[h, i] = 3 * (
                            h * (length + 1) + (place if moveout <= mute * square else length)
                        )
                for i in range(run.size):
                    to = 3 * (k * times.size + start + i)
                    a, b, c = load(totals, to), load(totals, to + 1), load(totals, to + 2)
                    for h in range(count):
                        at = int(places[h, i])
                        a, b, c = (
                            a + load(table, at),
                            b + load(table, at + 1),
                            c + load(table, at + 2),
                        )
                    store(totals, to, a)
                    store(totals, to + 1, b)
                    store(totals, to + 2, c)
    for k in range(len(moveouts)):
        for g in range(sums.shape[1]):
            for i in range(times.size):
                sums[k, g, i], counts[k, g, i] = totals[k, i, g], totals[k, i, MOST_GROUPS + g]
