"""The search of Biloti and Schleicher as they describe it: at every t0, on every offset.

The gather is left as migration stretched it, and nothing but coherence chooses a curve. Times are
in the gather's samples, and a trial is the complex number γ + i·m, where m = tan(dip).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from imagewave.compute._kernel import kernel
from imagewave.methods.dipscan._coherence import (
    Gather,
    coherence_of,
    gather_of,
    is_signal,
    peak_power,
    powers,
    rough_coherence,
    sum_windows,
)
from imagewave.methods.dipscan._curves import GAMMA_STEP

# The starting searches move no trace by more than this part of a period at a step.
_STEP = 0.25
# They need only be rough, so they stack about this many evenly spaced traces.
_ROUGH_TRACES = 30
# The simplex stops when its coherences agree this well, which is near the data's rounding.
_CONVERGED = 1e-7
_MOST_MOVES = 200


class Limits(NamedTuple):
    least_gamma: float
    most_gamma: float
    most_tangent: float  # of the dip; 0 gives Al-Yahya's search
    period: float


def search_samples(
    traces: np.ndarray, offsets: np.ndarray, top: float, limits: Limits, width: int
) -> np.ndarray:
    """γ, dip in degrees and coherence (3, nt) of a gather (nh, nt) whose first time is ``top``.

    ``offsets`` are the times b = 2h/v₀, ascending, and ``width`` is that of the window.
    """
    found = np.zeros((4, traces.shape[1]))
    found[0], found[3] = 1, np.finfo(float).tiny
    live = np.flatnonzero(traces.any(axis=1))
    if live.size > 1:
        # A curve that leaves the record finds zeros, so all curves have one fold.
        margin = width + 4
        samples = np.pad(traces[live], ((0, 0), (margin, margin)))
        bounds = np.zeros((4, live.size))
        bounds[0], bounds[1] = offsets[live], top - margin
        bounds[2], bounds[3] = top - margin / 2, top + traces.shape[1] + margin / 2 - 1
        g = gather_of(samples, bounds, np.empty(0), peak_power(samples), width, 0, 0)
        few = np.arange(live.size)[:: math.ceil(live.size / _ROUGH_TRACES)].copy()
        _search_all(g, limits, top, few, np.arange(live.size), found)
    gamma, tangent, shared, energy = found
    # Without noise a wavelet's tail is as coherent as its middle, but along a curve of another γ.
    # So each window is measured against the most energy that lies within a window of it.
    coherence = shared.clip(min=0) / maximum_filter1d(energy, 2 * width + 1)
    return np.array([gamma, np.degrees(np.arctan(tangent)), coherence])


@kernel
def _draw(g: Gather, t0: float, traces: np.ndarray, trial: complex) -> int:
    """Make some traces the live ones, put equation 19 in ``g.times``, and count them."""
    gamma, m = trial.real, trial.imag
    live, times, offset, first, last = g.live, g.times, g.offset, g.first[0], g.last[0]
    for k in range(traces.size):
        n = live[k] = traces[k]
        b2 = offset[n] ** 2
        tau2 = t0 * t0 + (gamma * gamma - 1) * b2
        time = first
        if tau2 > 0:
            shape = (gamma * gamma * b2 + t0 * t0) * (b2 - t0 * t0) / (2 * tau2 * tau2)
            time = math.sqrt(tau2) * (1 + (1 - gamma * gamma) * shape * m * m)
        times[n] = min(max(time, first), last)
    return traces.size


@kernel
def _coherence(g: Gather, limits: Limits, t0: float, traces: np.ndarray, trial: complex) -> float:
    """The coherence along a curve, and -1 beyond the limits."""
    inside = limits.least_gamma <= trial.real <= limits.most_gamma
    if not inside or abs(trial.imag) > limits.most_tangent:
        return -1.0
    return coherence_of(g, _draw(g, t0, traces, trial))


@kernel
def _gamma_step(g: Gather, limits: Limits, t0: float, gamma: float) -> float:
    """From ∂τ/∂γ = γb²/τ. Where τ is less than t0 the wavelet is longer in proportion."""
    b2 = g.offset[-1] ** 2
    recorded = math.sqrt(t0 * t0 + gamma * gamma * b2)
    return min(_STEP * limits.period * recorded / (gamma * b2), GAMMA_STEP * gamma)


@kernel
def _start(g: Gather, limits: Limits, t0: float, traces: np.ndarray) -> tuple[complex, float]:
    """The best γ with no dip, then the best dip with that γ; and their coherence."""
    best, highest, gamma = complex(limits.least_gamma), -1.0, limits.least_gamma
    while gamma <= limits.most_gamma:
        coherence = rough_coherence(g, _draw(g, t0, traces, complex(gamma)))
        if coherence > highest:
            best, highest = complex(gamma), coherence
        gamma += _gamma_step(g, limits, t0, gamma)
    for degrees in range(1, int(math.degrees(math.atan(limits.most_tangent))) + 1):
        trial = complex(best.real, math.tan(math.radians(degrees)))
        coherence = rough_coherence(g, _draw(g, t0, traces, trial))
        if coherence > highest:
            best, highest = trial, coherence
    return best, highest


@kernel
def _climb(g: Gather, limits: Limits, t0: float, traces: np.ndarray, a: complex) -> complex:
    """Nelder and Mead's search from ``a``. With no dip allowed, the simplex is a line."""
    b = a + _gamma_step(g, limits, t0, a.real)
    c = a + 1j * math.radians(1) if limits.most_tangent else 2 * a - b
    fa, fb = _coherence(g, limits, t0, traces, a), _coherence(g, limits, t0, traces, b)
    fc = _coherence(g, limits, t0, traces, c)
    for _ in range(_MOST_MOVES):
        if fb > fa:
            a, fa, b, fb = b, fb, a, fa
        if fc > fb:
            b, fb, c, fc = c, fc, b, fb
        if fb > fa:
            a, fa, b, fb = b, fb, a, fa
        if fa - fc < _CONVERGED:
            break
        d = a + b - c
        fd = _coherence(g, limits, t0, traces, d)
        if not fa >= fd > fb:
            e = (a + b) / 2 + (d - c) * (1.0 if fd > fa else 0.25 if fd > fc else -0.25)
            fe = _coherence(g, limits, t0, traces, e)
            if fe > fd:
                d, fd = e, fe
        if fd <= fc:
            b, d = (a + b) / 2, (a + c) / 2
            fb, fd = _coherence(g, limits, t0, traces, b), _coherence(g, limits, t0, traces, d)
        c, fc = d, fd
    return a


@kernel
def _search_all(
    g: Gather, limits: Limits, top: float, few: np.ndarray, every: np.ndarray, found: np.ndarray
) -> None:
    for k in range(max(int(1 - top), 0), found.shape[1]):
        best, coherence = _start(g, limits, top + k, few)
        if is_signal(coherence, few.size):
            best = _climb(g, limits, top + k, every, best)
        sum_windows(g, _draw(g, top + k, every, best), g.taper.size)
        found[0, k], found[1, k] = best.real, abs(best.imag)
        found[2, k], found[3, k] = powers(g, every.size, 0)
