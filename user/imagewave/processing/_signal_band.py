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


def _spectra(traces: Traces, velocity: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The power of the signal and of everything after moveout, and of everything before it.

    Two halves of a corrected gather share the signal and not the noise, so their cross-spectrum is
    the signal's spectrum.
    """
    time, line = traces.time, midpoint_axis(traces)
    field, bins = velocity_field(velocity, time, line), bins_of(traces, line)
    live = np.flatnonzero(traces.live)
    gathers = [live[k] for k in groups(bins[live]) if k.size >= 4]
    signal, total, power = np.zeros((3, time.n // 2 + 1))
    for members in gathers[:: max(1, len(gathers) // _GATHERS)]:
        members = members[np.argsort(traces.offset[members], kind="stable")]
        # A tight mute, since stretch lowers the frequencies.
        spectra = np.fft.rfft(moveout(traces[members], field, bins[members], 1.2)[0])
        half = np.arange(members.size) * 6 // members.size % 2 == 0
        signal += (spectra[half].mean(axis=0) * spectra[~half].mean(axis=0).conj()).real
        total += np.mean(abs(spectra) ** 2, axis=0)
        power += np.mean(abs(np.fft.rfft(traces.samples[members])) ** 2, axis=0)
    return signal, total, power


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
