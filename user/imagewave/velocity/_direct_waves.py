"""The straight arrivals of a radar sounding: the wave through the air, and that along the ground.

Times are in samples, `PERIOD` to a period, and distances in traces from the nearest one.
"""

import math
from typing import NamedTuple

import numpy as np

from imagewave.processing._envelope import analytic
from imagewave.processing._signal import smooth
from imagewave.velocity.diffractions._curves import PERIOD, sample

# Judgements. A wave goes on while its balanced amplitude, about 1.3 where it is clean, stays above
# the first. It needs the second number of traces, and the third of periods of moveout.
_SEEN, _FEWEST, _LEAST_MOVEOUT = 0.45, 8, 0.75
# The stack of n traces of noise has a height of √n, and the best of many trials this times as much.
_SIGNIFICANT = 3.5
# Balancing leaves alone what has under this part of the power that its trace has at most.
_SILENCE = 1e-4


class Wave(NamedTuple):
    """t = ``time`` + ``slope`` · distance, seen on ``traces``. ``error`` is relative."""

    time: float
    slope: float
    error: float
    traces: int


class SlantScan:
    """Traces (nx, nt) in the order of their distance."""

    def __init__(self, data: np.ndarray) -> None:
        signal = analytic(data)
        power = smooth(abs(signal) ** 2, {1: 2 * PERIOD})
        power += _SILENCE * power.max(axis=1, keepdims=True) + 1e-30
        self._balanced = np.ascontiguousarray(signal / np.sqrt(power), np.complex64)
        self._rows = np.arange(len(data))

    def best(self, times: np.ndarray, slopes: tuple[float, float]) -> Wave | None:
        """The wave that stacks best from one of some ``times``, as far as it is seen."""
        rows, found = self._rows, (0.0, 0.0, 0.0, 0)
        count = math.ceil((slopes[1] - slopes[0]) * rows.size * 6 / PERIOD) + 3
        for slope in np.linspace(*slopes, count):
            stacks = abs(sample(self._balanced, rows, slope * rows, times).cumsum(axis=1))
            k, n = np.unravel_index((stacks - _SEEN * rows).argmax(), stacks.shape)
            found = max(found, (stacks[k, n] - _SEEN * n, times[k], slope, int(n) + 1))
        excess, time, slope, count = found
        if count < _FEWEST or excess + _SEEN * count < _SIGNIFICANT * math.sqrt(count):
            return None
        wave = self._refined(time, slope, count)
        inside = slopes[0] < wave.slope < slopes[1]
        return wave if inside and wave.slope * count > _LEAST_MOVEOUT * PERIOD else None

    def _refined(self, time: float, slope: float, count: int) -> Wave:
        """The slope by the phases, and the time by the envelope."""
        rows, lags = self._rows[:count], np.arange(-PERIOD / 2, PERIOD / 2 + 1)
        centred = rows - rows.mean()
        for _ in range(4):
            panel = sample(self._balanced, rows, time + slope * rows, lags)
            wavelet = panel.mean(axis=1)
            turn = np.angle(np.vdot(wavelet[:-1], wavelet[1:]))
            late = -np.angle(wavelet.conj() @ panel) / max(turn, np.pi / PERIOD)
            change = centred @ late / (centred @ centred)
            crest = np.maximum(abs(wavelet) - abs(wavelet).max() / 2, 0)
            time, slope = time + crest @ lags / crest.sum() - change * rows.mean(), slope + change
        # Misses are alike over long stretches, so each quarter counts as one.
        misses = np.bincount(rows * 4 // count, centred * (late - change * centred))
        return Wave(
            time, slope, float(2 * np.linalg.norm(misses) / (centred @ centred) / abs(slope)), count
        )
