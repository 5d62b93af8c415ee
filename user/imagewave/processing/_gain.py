"""Gains that differ from trace to trace: balance, AGC, and the damping of noise bursts."""

import math

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._intake import checked_traces
from imagewave.compute._plan import peak_of
from imagewave.core._checks import check_positive
from imagewave.core._traces import Traces, groups, stations
from imagewave.processing._band import frequencies, usual_period
from imagewave.processing._levels import local_rms, unmuted
from imagewave.processing._signal import smooth
from imagewave.processing._subtraction import subtracted

# A shorter window would change the shape of a wavelet, which lasts about two periods.
AGC_PERIODS = 5.0
# Reflections change less than this with offset, in amplitude: 3 times is 10 dB.
BURST = 3.0
_LEAST_TO_COMPARE = 6


def trace_levels(samples: np.ndarray) -> np.ndarray:
    """The median size of each trace's samples that are not zero; bursts do not move it."""

    def work(part: slice) -> np.ndarray:
        ranked = np.sort(abs(samples[part]), axis=1)
        middle = samples.shape[1] - 1 - np.count_nonzero(ranked, axis=1) // 2
        return ranked[np.arange(len(ranked)), middle.clip(0)]

    return np.concatenate(
        [np.empty(0, samples.dtype), *run_blocks(work, spans(len(samples), 1024))]
    )


def trace_power(samples: np.ndarray) -> np.ndarray:
    """Each trace's sum of squares, in double precision and with no copy of the samples."""
    return np.einsum("ij,ij->i", samples, samples, dtype=float)


def balance_traces(traces: Traces) -> Traces:
    """Scale each trace so that its rms amplitude is that of the median trace.

    Parameters
    ----------
    traces : Traces
        Muted samples and dead traces do not count.

    Returns
    -------
    Traces
        The scaled traces.

    Examples
    --------
    >>> data = iw.Grid(np.outer([1, 2, 50], np.ones(100)), [iw.Axis(100, 0, 0.004), iw.Axis(3)])
    >>> iw.balance_traces(iw.Traces(data, 0, 100)).samples[:, 0].round(3).tolist()
    [2.0, 2.0, 2.0]
    """
    traces = checked_traces(traces)
    live = np.maximum(unmuted(traces.samples).sum(axis=1), 1)
    rms = np.sqrt(trace_power(traces.samples) / live)
    level = float(np.median(rms[rms > 0])) if rms.any() else 0.0
    scale = (level / np.where(rms > 0, rms, 1)).astype(np.float32)
    return traces.with_samples(traces.samples * scale[:, None], "balance", rms=level)


def agc(traces: Traces, window: float | None = None) -> Traces:
    """Automatic gain control: divide each trace by its own running rms amplitude.

    Mutes do not count, and what is 60 dB under a trace's peak stays quiet. Relative amplitudes are
    lost.

    Parameters
    ----------
    traces : Traces
        In any order.
    window : float, optional
        The half-width, as a time, of the triangle under which the rms is taken. Default: five
        dominant periods.

    Returns
    -------
    Traces
        With an rms of about 1 at all times.

    Examples
    --------
    >>> time = iw.Axis(500, 0, 0.004)
    >>> fading = np.exp(-time.values) * np.sin(2 * np.pi * 25 * time.values)
    >>> even = iw.agc(iw.Traces(iw.Grid([fading], [time, iw.Axis(1)]), 0, 100)).samples[0]
    >>> [round(float(even[k : k + 50].std()), 1) for k in (100, 350)]
    [1.0, 1.0]
    """
    traces = checked_traces(traces)
    window = AGC_PERIODS * usual_period(traces) if window is None else window
    check_positive(window, "the AGC window")
    level = local_rms(traces.samples, window / traces.time.d)
    return traces.with_samples(
        np.divide(traces.samples, level, out=level), "AGC", window=float(window)
    )


def suppress_bursts(traces: Traces, threshold: float = BURST) -> Traces:
    """Damp whatever is far louder, in its octave and at its time, than the rest of its shot.

    Reflections are about as strong at all offsets, and noise is not. So in each octave the usual
    power P₀(t) is the lower third, over the shot's traces, of the highest power near the time t.
    Where a trace's power P exceeds c²P₀, the octave is scaled by c²P₀/P, which is its Wiener
    weight. This needs no coherence, so it also takes scattered ground roll, swell and traffic, and
    leaves the other octaves of those traces alone.

    Parameters
    ----------
    traces : Traces
        Shot records. One of fewer than six live traces is left alone.
    threshold : float
        c, the ratio of amplitudes above which damping begins.

    Returns
    -------
    Traces
        The traces, with the bursts damped.

    Examples
    --------
    >>> traces = iw.field_line(shots=1, channels=16, duration=1.0).traces
    >>> samples = traces.samples.copy()
    >>> samples[5, 100:150] += 50 * np.hanning(50) * np.sin(0.3 * np.arange(50))
    >>> damped = iw.suppress_bursts(traces.with_samples(samples))
    >>> bool(abs(damped.samples[5]).max() < 5)
    True
    """
    from scipy import fft
    from scipy.ndimage import maximum_filter1d

    traces = checked_traces(traces)
    check_positive(threshold, "the threshold of bursts")
    time, result = traces.time, traces.samples.copy()
    frequency = frequencies(time)
    # The lowest octave has eight cycles in the record. The octaves add up to 1.
    count = max(1, int(math.log2(time.n / 16)) + 1)
    height = np.log2(frequency[-1] / np.maximum(frequency, frequency[1])).clip(0, count - 1)
    octaves = [np.cos(np.pi / 2 * np.minimum(abs(height - k), 1)) ** 2 for k in range(count)]
    peak = peak_of(result)

    def work(members: np.ndarray) -> int:
        shot = traces.samples[members] / peak
        alive, removed = unmuted(shot), np.zeros_like(shot)
        spectra, rank = fft.rfft(shot, 2 * (frequency.size - 1)), alive.sum(axis=0) // 3
        for k, octave in enumerate(octaves):
            part = fft.irfft(spectra * octave.astype(np.float32))[:, : time.n]
            power = smooth(part**2, {1: max(2 ** (k + 2), 8)})
            # An event reaches different traces at different times.
            nearby = maximum_filter1d(power, 2 * max(time.n // 8, 1) + 1, axis=1)
            ranked = np.sort(np.where(alive, nearby, np.inf), axis=0)
            usual = ranked[rank, np.arange(time.n)]
            removed += part * (1 - 1 / np.maximum(power / (threshold**2 * usual + 1e-12), 1))
        # The octaves overlap, so damping one could undo a cancellation between two.
        result[members] = subtracted(traces.samples[members], peak * removed * alive)
        return int(np.count_nonzero(alive & (abs(removed) > 0.5 * abs(shot))))

    shots = [shot for shot in records(traces) if shot.size >= _LEAST_TO_COMPARE]
    changed = sum(run_blocks(work, shots, "damping bursts"))
    return traces.with_samples(
        result, "bursts", threshold=float(threshold), part_changed=changed / result.size
    )


def records(traces: Traces) -> list[np.ndarray]:
    """The live traces of each shot; or of each midpoint, if that makes fuller records."""
    live = np.flatnonzero(traces.live)
    if not live.size:
        return []
    shot, midpoint = (stations(x[live])[1] for x in (traces.source, traces.midpoint))
    index = shot if shot.max() <= 1.5 * midpoint.max() else midpoint
    return [live[members] for members in groups(index)]
