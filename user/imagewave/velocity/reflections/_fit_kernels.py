"""The loops over a gather's traces that `Fitter` repeats for every trial surface.

A search tries some hundred thousand surfaces. In NumPy each would take dozens of short calls,
between which the threads wait for each other.
"""

import numpy as np

from imagewave.compute._kernel import kernel

# The window: a cosine bell two periods long, sampled four times a period.
LAGS = np.arange(-3, 4) / 4
BELL = np.cos(np.pi / 2 * LAGS).astype(np.float32)
_WIDTH = LAGS.size


@kernel
def surfaces(
    parameters: np.ndarray, distance: np.ndarray, half: np.ndarray, times: np.ndarray
) -> None:
    """The equation of `_fit`, for each row (t₀, s, p, a)."""
    for k in range(len(parameters)):
        t0, s, p, a = parameters[k, 0], parameters[k, 1], parameters[k, 2], parameters[k, 3]
        least = 0.01 * t0 * t0
        for n in range(distance.size):
            d, h = distance[n], half[n]
            centre = max((t0 + p * d) ** 2 + a * d * d, least)
            before = max((t0 + p * (d - h)) ** 2 + a * (d - h) ** 2, least)
            after = max((t0 + p * (d + h)) ** 2 + a * (d + h) ** 2, least)
            square = centre + (8 * s + p * p - a) * h * h + np.sqrt(before * after)
            times[k, n] = np.sqrt(max(square / 2, least))


@kernel
def stretch_weights(
    taper: np.ndarray, half: np.ndarray, rate: float, mute: tuple[float, float], out: np.ndarray
) -> None:
    """``taper`` times `stretch_taper` of √(1 + rate h²), which falls between the ``mute``."""
    for n in range(half.size):
        ratio = np.sqrt(1 + rate * half[n] * half[n])
        part = min(max((mute[1] - ratio) / (mute[1] - mute[0]), 0.0), 1.0)
        out[n] = taper[n] * part * part * (3 - 2 * part)


@kernel
def spare_taken(times: np.ndarray, taken: np.ndarray, reach: float, weight: np.ndarray) -> None:
    """Zero the weight of each trace whose time is within ``reach`` of one in a row of ``taken``."""
    for k in range(len(taken)):
        for n in range(times.size):
            weight[n] *= abs(taken[k, n] - times[n]) > reach


@kernel
def read_windows(
    traces: np.ndarray,
    half: np.ndarray,
    centres: np.ndarray,
    period: float,
    weight: np.ndarray,
    signal: np.ndarray,
) -> None:
    """Interpolate around each centre, in samples. Traces that are muted or have ended there lose
    their ``weight``, and one without weight gets no signal."""
    last, reach, silent = traces.shape[1] - 1, 0.0, np.zeros(centres.size)
    for n in range(centres.size):
        early, late = centres[n] + period * LAGS[1], centres[n] + period * LAGS[_WIDTH - 2]
        if early < 0 or late >= last:
            weight[n] = 0
        if weight[n] and traces[n, int(min(max(early, 0.0), last))] == 0:
            silent[n], weight[n] = weight[n], 0
        reach = max(reach, half[n] * (weight[n] > 0))
        for j in range(_WIDTH if weight[n] else 0):
            place = min(max(centres[n] + period * LAGS[j], 0.0), last - 0.001)
            below = int(place)
            low, part = traces[n, below], np.float32(place - below)
            signal[n, j] = (low + (traces[n, below + 1] - low) * part) * BELL[j]
    # Among silent traces, any surface would fit the few on which it touches an event. Those
    # beyond the farthest live one do not count: a top mute leaves a reflection its near offsets.
    excess = 0.0
    for n in range(centres.size):
        excess += weight[n] - silent[n] * (half[n] <= reach)
    for n in range(0 if excess > 0 else centres.size):
        weight[n] = 0


@kernel
def stack_classes(
    signal: np.ndarray, weight: np.ndarray, classes: np.ndarray, sums: np.ndarray, total: np.ndarray
) -> None:
    """Add the weighted windows, as real and imaginary parts, and the weights of each class."""
    for n in range(weight.size):
        if weight[n]:
            total[classes[n]] += weight[n]
            for j in range(2 * _WIDTH):
                sums[classes[n], j] += weight[n] * signal[n, j]


@kernel
def match_pilot(
    signal: np.ndarray,
    pilot: np.ndarray,
    classes: np.ndarray,
    weight: np.ndarray,
    phases: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Each window's projection on the pilot: the imaginary part goes to ``phases``. The weighted
    real part and the squared difference are added to the two rows of ``sums``, by class."""
    for n in range(weight.size):
        match, misfit = 0j, 0.0
        for j in range(_WIDTH):
            match += signal[n, j] * np.conj(pilot[j])
            difference = signal[n, j] - pilot[j]
            misfit += difference.real**2 + difference.imag**2
        phases[n] = match.imag
        sums[0, classes[n]] += weight[n] * match.real
        sums[1, classes[n]] += weight[n] * misfit
