"""The band in which reflections stand above the noise."""

import numpy as np

from imagewave.core._grid import Grid
from imagewave.core._traces import Traces, groups
from imagewave.processing._moveout import bins_of, midpoint_axis, moveout
from imagewave.processing._signal import smooth
from imagewave.processing._velocity_field import velocity_field

# A frequency is kept if its ratio of signal to total power is this part of the best one's.
_WORTH = 0.12
# A filter that would take out less than this part of the power is not needed.
_NEEDED = 0.12
_GATHERS = 60
# A velocity that is off by ε leaves the slope 2ε sin θ/v. For 10%, at the 34° of the mute, traces
# this many wavelengths apart are a quarter of a period out of step.
_MUTE, _WAVELENGTHS = 1.2, 2.25


def _spectra(traces: Traces, velocity: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The power of the signal and of everything after moveout, and of everything before it.

    Corrected traces at different offsets share the signal and not the noise, so their
    cross-spectrum is the signal's spectrum. Only those a few wavelengths apart are compared: no
    one velocity flattens all events across a long spread, least of all at high frequencies.
    """
    time, line = traces.time, midpoint_axis(traces)
    field, bins = velocity_field(velocity, time, line), bins_of(traces, line)
    live = np.flatnonzero(traces.live)
    gathers = [live[k] for k in groups(bins[live]) if k.size >= 4]
    signal, total, power = np.zeros((3, time.n // 2 + 1))
    frequency = np.fft.rfftfreq(time.n, time.d).clip(1 / (time.n * time.d))
    reach = _WAVELENGTHS * float(np.median(field)) / frequency
    for members in gathers[:: max(1, len(gathers) // _GATHERS)]:
        members = members[np.argsort(traces.offset[members], kind="stable")]
        # A tight mute, since stretch lowers the frequencies.
        spectra = np.fft.rfft(moveout(traces[members], field, bins[members], _MUTE)[0])
        signal += _shared_power(spectra, traces.offset[members], reach)
        total += np.mean(abs(spectra) ** 2, axis=0)
        power += np.mean(abs(np.fft.rfft(traces.samples[members])) ** 2, axis=0)
    return signal, total, power


def _shared_power(spectra: np.ndarray, offset: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The mean cross-spectrum (f,) of each trace (n, f) with those up to ``reach`` (f,) beyond it.

    Offsets ascend. Slow waves, which turn through whole cycles within that reach, cancel.
    """
    # Equal offsets share the noise of the shot, and so do those that differ by a surveyor's error.
    first = np.searchsorted(offset, offset + 0.25 * np.ptp(offset) / offset.size, "right")
    used = first < offset.size
    first = first[used, None]
    stop = np.searchsorted(offset, offset[used, None] + reach, "right")
    # However far the next two are: with one alone, an aliased wave would pass for signal.
    stop = np.maximum(stop, np.minimum(first + 2, offset.size))
    sums = np.pad(spectra.cumsum(axis=0, dtype=complex), ((1, 0), (0, 0)))
    others = (np.take_along_axis(sums, stop, 0) - sums[first[:, 0]]) / (stop - first)
    return (spectra[used] * others.conj()).real.sum(axis=0) / max(used.sum(), 1)


def reflection_period(traces: Traces, velocity: Grid) -> float | None:
    """The dominant period of what is coherent in gained traces, whatever their noise has."""
    weight = np.maximum(smooth(_spectra(traces, velocity)[0], {0: 3}), 0)[1:] ** 2
    frequency = np.fft.rfftfreq(traces.time.n, traces.time.d)[1:]
    return float(weight.sum() / (weight @ frequency)) if weight.any() else None


def signal_band(traces: Traces, velocity: Grid) -> tuple[float, float] | None:
    """The corners of a band-pass for gained traces, or None if they need none."""
    time, (signal, total, power) = traces.time, _spectra(traces, velocity)
    frequency = np.fft.rfftfreq(time.n, time.d)
    if signal.max() <= 0:
        return None
    radius = {0: max(3, 0.2 * int(smooth(signal, {0: 5}).argmax()))}
    signal, total = smooth(signal, radius), smooth(total, radius)
    ratio = signal / (total + 1e-3 * total.max())
    top = int(np.argmax(ratio * np.maximum(signal, 0) ** 0.25))
    poor = np.flatnonzero(ratio < _WORTH * ratio[top])
    low = frequency[poor[poor < top].max(initial=0)]
    # Leftover statics and moveout cost the high frequencies their coherence first.
    high = min(1.25 * frequency[poor[poor > top].min(initial=frequency.size - 1)], frequency[-1])
    # Less than an octave and a half rings, and lets cycles be mistaken for each other.
    low = min(low, high / 3)
    outside = power[(frequency < low) | (frequency > high)].sum() / power.sum()
    return (float(low), float(high)) if outside > _NEEDED else None
