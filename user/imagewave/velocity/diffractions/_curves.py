"""The traveltime of a diffraction, and the samples along it.

Times are in samples and lengths in traces, so that v is in traces per sample. A target whose centre
lies a vertical two-way time t₀ below the level b is seen by antennas 2h apart, on ground of height
e, at

    T = d + Σ± √((x ± h − x₀)² + (v t₀/2 + e(x ± h) − b)²) / v.

The delay d is an error of time zero, less 2R/v for a radius R; one curve cannot tell them apart.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from imagewave.compute._kernel import kernel

PERIOD = 8  # samples in a dominant period


class Point(NamedTuple):
    """x₀, t₀, ln v, d and b. The flanks of an ``edge`` have opposite signs."""

    x: float
    time: float
    log: float
    delay: float = 0.0
    level: float = 0.0
    edge: bool = False


class Curve(NamedTuple):
    """For each trace: T, its derivatives (4, traces) by x₀, t₀, ln v and h, and the ray's sine."""

    times: np.ndarray
    slopes: np.ndarray
    sines: np.ndarray


@dataclass(frozen=True, eq=False)
class Geometry:
    """The half-offset, and the height of the ground at each trace.

    With ``smiles`` every curve is turned over about its apex. No target makes such curves, but
    noise, clutter and folds make them as readily as true ones.
    """

    half: float
    ground: np.ndarray
    smiles: bool = False

    def height(self, x: np.ndarray | float) -> np.ndarray:
        return np.interp(x, np.arange(self.ground.size), self.ground)

    def curve(self, point: Point, rows: np.ndarray) -> Curve:
        slowness, sides = math.exp(-point.log), np.array([[-1], [1]])
        ends = np.append(rows, point.x) + self.half * sides
        across = (ends - point.x) * slowness
        relief = (self.height(ends) - point.level) * slowness
        down = point.time / 2 + relief
        legs = np.hypot(across, down) + 1e-9
        sines, cosines = across / legs, down / legs
        terms = [
            legs,
            -slowness * sines,
            cosines / 2,
            -across * sines - relief * cosines,
            slowness * sines * sides,
        ]
        values = np.sum(terms, axis=1)
        values = 2 * values[:, -1:] - values[:, :-1] if self.smiles else values[:, :-1]
        return Curve(values[0] + point.delay, values[1:], sines[:, :-1].mean(axis=0))


def sample(data: np.ndarray, rows: np.ndarray, times: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Complex traces at ``times`` plus each lag, as (lags, rows); zero beyond their ends."""
    result = np.empty((lags.size, rows.size), np.complex128)
    _interpolate(data, rows, times, lags, result)
    return result


@kernel
def _interpolate(
    data: np.ndarray, rows: np.ndarray, times: np.ndarray, lags: np.ndarray, result: np.ndarray
) -> None:
    """By cubics, which at `PERIOD` samples are as good as the sinc and a third of its work."""
    for j in range(rows.size):
        trace = data[rows[j]]
        for k in range(lags.size):
            place = times[j] + lags[k]
            if not 1 <= place < trace.size - 2:
                result[k, j] = 0
                continue
            i = int(place)
            f = place - i
            outer = f * (f - 1) / 6 * ((f + 1) * trace[i + 2] - (f - 2) * trace[i - 1])
            result[k, j] = outer + (f + 1) * (f - 2) / 2 * ((f - 1) * trace[i] - f * trace[i + 1])
