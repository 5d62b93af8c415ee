"""Mending or killing bad traces."""

from dataclasses import replace

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._intake import checked_traces
from imagewave.core._errors import InputError
from imagewave.core._traces import Traces
from imagewave.processing._gain import records, trace_levels
from imagewave.processing._levels import unmuted
from imagewave.processing._signal import smooth
from imagewave.processing._subtraction import subtracted

# A sampled wavelet has at least two more samples of a quarter of its peak beside it, unless it is
# aliased. A spike stands twice as far above its third neighbour.
_SPIKE = 8.0
_SPIKE_REACH, _SPIKE_WIDTH = 6, 3
# The power of noise is exponential, so e⁻¹⁴ of all frequencies reach 20 times its median.
_LINE = 20.0
_MOST_LINES = 6
# Evenly spaced multiples make lines too, but each has less than this part of the power.
_HUM_SHARE = 0.25
# A trace this much louder than those beside it would outweigh 25 of them in a stack.
_NOISY = 5.0


def edit_traces(
    traces: Traces, *, spikes: bool = True, hum: bool = True, noisy: bool = True
) -> Traces:
    """Mend what can be mended, and kill the traces that cannot be.

    Traces that are constant, or hold NaN or infinity, are always killed: they become zeros. A
    constant bias is taken out.

    Parameters
    ----------
    traces : Traces
        Raw shot records.
    spikes : bool
        Replace bursts of up to three samples that stand eight times above all around them.
    hum : bool
        Fit and subtract steady sinusoids, such as those of power lines and their harmonics. Unlike
        a notch, this leaves the signal at their frequency.
    noisy : bool
        Kill traces whose median amplitude is five times that of their neighbours in the shot.

    Returns
    -------
    Traces
        All of the traces, the killed ones too. The last of their ``steps`` counts each kind of
        fault.

    Examples
    --------
    >>> traces = iw.field_line(shots=1, channels=16, duration=1.0).traces
    >>> samples = traces.samples.copy()
    >>> samples[3, 100], samples[7, 50] = 500, np.nan
    >>> edited = iw.edit_traces(traces.with_samples(samples))
    >>> bool(abs(edited.samples).max() < 5), np.flatnonzero(~edited.live).tolist()
    (True, [7])
    """
    if not isinstance(traces, Traces):
        checked_traces(traces)
    if traces.time.n <= 2 * _SPIKE_REACH:
        raise InputError(f"traces of {traces.time.n} samples are too short to edit")
    data = traces.samples.copy()
    with np.errstate(invalid="ignore", over="ignore"):
        dead = ~np.isfinite(data).all(axis=1) | (np.ptp(data, axis=1) == 0)
    data[dead] = 0
    counts: dict[str, object] = {"dead": int(dead.sum())}
    parts = spans(len(data), 1024)
    run_blocks(lambda part: _remove_bias(data[part]), parts)
    if spikes:
        counts["spiky"] = sum(run_blocks(lambda part: _despike(data[part]), parts))
    if hum:
        found = run_blocks(lambda part: _dehum(data[part]), parts, "removing hum")
        lines = [line for part in found for line in part]
        counts["humming"] = len(lines)
        if lines:
            counts["hum_frequency"] = float(np.median(lines) / traces.time.d)
    if noisy:
        counts["noisy"] = _kill_noisy(data, replace(traces, data=traces.data.with_data(data)))
    return traces.with_samples(data, "editing", **counts)


def _remove_bias(data: np.ndarray) -> None:
    """Only a bias that exceeds the trace's own median size, so that clean traces stay exact."""
    middle = np.median(data, axis=1, keepdims=True)
    biased = abs(middle) > np.median(abs(data - middle), axis=1, keepdims=True)
    # Hum with a harmonic is lopsided, but has no mean.
    biased &= data.mean(axis=1, keepdims=True) * np.sign(middle) > abs(middle) / 2
    data -= middle * biased * unmuted(data)


def _despike(data: np.ndarray) -> int:
    size = abs(data)
    padded = np.pad(size, ((0, 0), (_SPIKE_REACH, _SPIKE_REACH)), "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _SPIKE_REACH + 1, axis=1)
    rows, columns = np.nonzero(size > _SPIKE * trace_levels(data)[:, None])
    around = np.sort(windows[rows, columns], axis=1)[:, -1 - _SPIKE_WIDTH]
    # A lone sample among exact zeros is a modeller's impulse.
    bad = (size[rows, columns] > _SPIKE * around) & (around > 0)
    rows, columns = rows[bad], columns[bad]
    for row in np.unique(rows):
        gone = columns[rows == row]
        kept = np.delete(np.arange(data.shape[1]), gone)
        most = size[row, gone]
        data[row, gone] = np.interp(gone, kept, data[row, kept]).clip(-most, most)
    return len(np.unique(rows))


def _dehum(data: np.ndarray) -> list[float]:
    """Subtract lines in place; return the strongest of each humming trace, in cycles a sample."""
    count = data.shape[1]
    found: list[float] = []
    rows = np.flatnonzero(data.any(axis=1))
    for turn in range(_MOST_LINES if rows.size else 0):
        # Hum is plainest where the trace is quiet, so loud times get little weight.
        scaled = data[rows] / (abs(data[rows]).max(axis=1, keepdims=True, initial=0) + 1e-30)
        weight = unmuted(scaled) / (smooth(scaled**2, {1: count / 16}) + np.float32(1e-8))
        place, height = _strongest_line(scaled * np.sqrt(weight))
        rows, place, weight = (a[height > _LINE] for a in (rows, place, weight))
        if not rows.size:
            break
        wave, steady = _fitted_sinusoid(data[rows], weight, place)
        rows = rows[steady]
        if not rows.size:
            break
        data[rows] = subtracted(data[rows], (wave * (weight > 0))[steady], count / 16)
        found += place[steady].tolist() if turn == 0 else []
    return found


def _strongest_line(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frequency of each trace's strongest line, and how far the sharpest stands out."""
    from scipy import fft

    count = data.shape[1]
    power = abs(fft.rfft(data, 2 * count)) ** 2
    # Medians over 16 independent frequencies, and the higher of neighbours, as on a band's flank.
    width = min(32, count // 2)
    blocks = power.shape[1] // width
    floor = np.median(power[:, : blocks * width].reshape(len(data), blocks, width), axis=2)
    floor = np.pad(floor, ((0, 0), (1, 1)), "edge")
    floor = np.maximum(floor[:, 1:], floor[:, :-1])
    which = np.minimum((np.arange(power.shape[1]) + width // 2) // width, blocks)
    ratio = power / (floor[:, which] + 1e-6 * power.max(axis=1, keepdims=True, initial=0) + 1e-30)
    ratio[:, :width] = ratio[:, -2:] = 0
    return np.where(ratio > _LINE, power, 0).argmax(axis=1) / (2 * count), ratio.max(
        axis=1, initial=0
    )


def _fitted_sinusoid(
    data: np.ndarray, weight: np.ndarray, frequency: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Weighted least squares, with Newton steps in frequency; and whether it lasts throughout."""
    n = np.arange(data.shape[1]) - data.shape[1] / 2
    for _ in range(4):
        phase = 2 * np.pi * frequency[:, None] * n
        basis = np.stack([np.cos(phase), np.sin(phase)], axis=1)
        basis = np.concatenate([basis, basis * n / n.size], axis=1)
        weighted = basis * weight[:, None]
        normal = weighted @ basis.transpose(0, 2, 1)
        a, b, c, d = (np.linalg.pinv(normal) @ (weighted @ data[..., None]))[..., 0].T
        step = (b * c - a * d) / (a * a + b * b + 1e-300) / (2 * np.pi * n.size)
        frequency = frequency + step.clip(-0.25 / n.size, 0.25 / n.size)
    # A ringing that dies away is no hum: its amplitude changes by more than its mean.
    steady = np.hypot(c, d) < np.hypot(a, b)
    wave = a[:, None] * basis[:, 0] + b[:, None] * basis[:, 1]
    share = np.sum(weight * wave**2, axis=1) / np.sum(weight * data.astype(float) ** 2, axis=1)
    return wave, steady & (share > _HUM_SHARE)


def _kill_noisy(data: np.ndarray, traces: Traces) -> int:
    from scipy.ndimage import median_filter

    level, killed = trace_levels(data), 0
    # Between the events of noiseless data, levels are rounding errors.
    floor = 0.01 * np.maximum(data.max(axis=1), -data.min(axis=1))
    least = np.maximum(level, floor)
    for members in records(traces):
        members = members[np.argsort((traces.receiver - traces.source)[members])]
        usual = median_filter(least[members], 9, mode="mirror")
        # Amplitudes do rise steeply towards the shot.
        beside = np.argsort(np.argsort(traces.offset[members])) < 4
        loud = members[(level[members] > _NOISY * usual) & ~beside]
        data[loud], killed = 0, killed + loud.size
    return killed
