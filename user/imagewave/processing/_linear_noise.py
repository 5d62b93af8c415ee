"""Removal of waves that travel along the surface: ground roll, air blast, direct waves."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imagewave.compute._blocks import run_blocks
from imagewave.compute._fourier import phasor
from imagewave.compute._intake import checked_traces
from imagewave.compute._plan import peak_of
from imagewave.core._checks import check_velocity
from imagewave.core._traces import Traces
from imagewave.processing._band import frequencies, usual_period
from imagewave.processing._envelope import quadrature
from imagewave.processing._gain import records
from imagewave.processing._levels import unmuted
from imagewave.processing._signal import smooth, taper
from imagewave.processing._subtraction import WINDOW, subtracted

_MOST_WAVES, _LEAST_TRACES, _SAMPLED_SPREADS = 4, 8, 12
# A wave is removed if it has this part of the energy, and this coherence across the spread.
_WORTH, _COHERENT = 0.03, 0.35
# With its dispersion undone, a wave lies within this many periods of time zero.
_PULSE = 2.5
# Its shape is the mean of the traces under a triangle of this half-width.
_NEIGHBOURS = 6.0


def remove_linear_noise(traces: Traces, velocities: Sequence[float] | None = None) -> Traces:
    """Subtract waves that spread from the shot along the line, dispersive and aliased or not.

    Such a wave is A(f, x) exp(−2πi f p(f) x) with a smooth A. Its slowness p(f) is the ridge of
    the phase-shift transform of the shots (Park, Miller and Xia, 1998). Undoing that phase makes
    it a pulse at time zero on every trace, whose shape is averaged over neighbouring traces,
    fitted to each in size and phase, and subtracted. No transform over distance is needed, so
    aliasing does no harm, and reflections lose only the few samples that coincide with the pulse.
    No trace gains energy.

    Parameters
    ----------
    traces : Traces
        Shot records. A side of a spread needs eight live traces or more.
    velocities : sequence of float, optional
        Those of waves without dispersion, such as 335 m/s for air. By default up to four waves are
        found, the strongest first, and data without any are returned as they are.

    Returns
    -------
    Traces
        What is left. The last of their ``steps`` lists the velocities that were removed.

    References
    ----------
    Park, C. B., R. D. Miller and J. Xia, 1998, SEG Technical Program Expanded Abstracts, 1377.

    Examples
    --------
    >>> clean, noisy = (iw.field_line(shots=1, air_blast=size).traces for size in (0, 10))
    >>> left = iw.remove_linear_noise(noisy, [335]).samples - clean.samples
    >>> bool(left.std() < 0.2 * (noisy.samples - clean.samples).std())
    True
    """
    traces = checked_traces(traces)
    if velocities is not None and len(velocities):
        check_velocity(velocities, "the velocity of linear noise", traces.velocity_unit)
    spreads = [
        side[np.argsort(traces.offset[side], kind="stable")]
        for record in records(traces)
        for ahead in [(traces.receiver >= traces.source)[record]]
        for side in (record[ahead], record[~ahead])
        if side.size >= _LEAST_TRACES and np.ptp(traces.offset[side])
    ]
    frequency, found, periods = frequencies(traces.time, 1), [], []
    peak = peak_of(traces.samples)
    work = replace(traces, data=traces.data.with_data(traces.samples / peak))
    for k in range((_MOST_WAVES if velocities is None else len(velocities)) if spreads else 0):
        if velocities is not None:
            wave = np.full(frequency.size, 1 / velocities[k]), usual_period(work)
        elif not (wave := _strongest_wave(work, spreads, frequency)):  # type: ignore[assignment]
            break
        slowness, period = wave
        _subtract(work, spreads, frequency, slowness, period)
        found.append(float(1 / np.interp(1 / period, frequency, slowness)))
        periods.append(period)
    if not found:
        return traces
    return traces.with_samples(
        np.multiply(work.samples, peak, out=work.samples),
        "linear noise",
        velocities=found,
        frequencies=[1 / p for p in periods],
    )


def _strongest_wave(
    traces: Traces, spreads: list[np.ndarray], frequency: np.ndarray
) -> tuple[np.ndarray, float] | None:
    """Its slowness at each frequency, and its period."""
    from scipy import fft

    time = traces.time
    ranked = sorted(spreads, key=len)[len(spreads) // 2 :]
    sample = ranked[:: -(-len(ranked) // _SAMPLED_SPREADS)]
    reach = max(traces.offset[members].max() for members in sample)
    # Each trace counts alike, so that the wave is seen across the spread and not only by the shot.
    rms = [np.sqrt(np.mean(traces.samples[k] ** 2, axis=1, keepdims=True)) + 1e-20 for k in sample]
    even = [traces.samples[k] / level for k, level in zip(sample, rms, strict=True)]
    spectra = [fft.rfft(rows, 2 * (frequency.size - 1)) for rows in even]
    power = (abs(np.concatenate(spectra)) ** 2).sum(axis=0)
    first, last = np.searchsorted(power.cumsum(), np.array([0.005, 0.99]) * power.sum())
    used = np.arange(max(first, 4), max(last, 8), max(1, (last - first) // 100))
    f = frequency[used]
    # From a delay of two periods across the spread, to one that leaves the record in a third of it.
    period = float(power[used].sum() / (power[used] @ f))
    delays = np.geomspace(2 * period, 3 * time.n * time.d, 360)
    if delays[0] >= delays[-1]:
        return None
    image = np.zeros((f.size, delays.size))
    for members, rows in zip(sample, spectra, strict=True):
        x = traces.offset[members] / reach
        turns = np.float32(2 * np.pi) * (np.outer(x, delays) - time.o).astype(np.float32)
        for j, k in enumerate(used):
            image[j] += abs(rows[:, k] @ phasor(np.float32(f[j]) * turns)) ** 2 / members.size
    ridge = _ridge(image / power[used].sum())
    along = image[np.arange(f.size), ridge]
    weight = along**2 / power[used]
    slowness = smooth(weight * np.log(delays[ridge] / reach), {0: 4}) / smooth(weight, {0: 4})
    slowness = np.exp(np.interp(frequency, f, slowness))
    period = float(weight.sum() / (weight @ f))
    # Any event has a ridge, but only a wave from the shot becomes a pulse at time zero.
    # A shallow reflection does so at far offsets alone, so the nearest traces must show it too.
    shares = []
    for members, rows in zip(sample, even, strict=True):
        phase = _phase(traces.offset[members], traces, frequency, slowness, period)
        flat = _pulses(rows, phase, traces, period)
        for part in (slice(None), slice(max(4, members.size // 6))):
            # Products of different traces, since any trace agrees with itself.
            some = flat[part]
            common = np.mean(
                [np.sum(some[k:] * some[:-k]) * len(some) / (len(some) - k) for k in (1, 2, 3)]
            )
            shares.append([common, np.sum(some**2), np.sum(rows[part] ** 2)])
    removed, pulse, whole = np.reshape(shares, (-1, 2, 3)).sum(axis=0).T
    near = removed[1] / whole[1] > 0.5 * removed[0] / whole[0]
    coherent = removed > np.maximum(_WORTH * whole, _COHERENT * pulse)
    return (slowness, period) if near and coherent.all() else None


def _ridge(image: np.ndarray) -> np.ndarray:
    """The path through (frequency, slowness) with the most energy. Slowness may only rise with
    frequency, as a surface wave's does: it falls along the aliases of reflections."""
    steps = np.arange(5)
    cost = 0.02 * image.max(axis=1).mean() * abs(steps)
    total, choices = image[0], []
    for row in image[1:]:
        padded = np.pad(total, steps.max(), constant_values=-np.inf)
        options = padded[steps.max() + np.arange(row.size) - steps[:, None]] - cost[:, None]
        choices.append(steps[options.argmax(axis=0)])
        total = options.max(axis=0) + row
    path = [int(total.argmax())]
    for choice in reversed(choices):
        path.append(path[-1] - int(choice[path[-1]]))
    return np.array(path[::-1])


def _phase(
    offset: np.ndarray, traces: Traces, frequency: np.ndarray, slowness: np.ndarray, period: float
) -> np.ndarray:
    """What moves the wave to the middle of a window at the start of each trace."""
    delay = np.outer(offset, slowness) - traces.time.o - _PULSE * period
    # What arrives after the record must not be fetched from its periodic copy.
    late = np.gradient(delay * frequency, frequency, axis=1) > traces.time.n * traces.time.d
    return phasor(2 * np.pi * frequency * delay, 1 - smooth(late.astype(np.float32), {1: 8}))


def _pulses(samples: np.ndarray, phase: np.ndarray, traces: Traces, period: float) -> np.ndarray:
    """The window around the compressed wave, on each trace."""
    from scipy import fft

    flat = fft.irfft(fft.rfft(samples, 2 * (phase.shape[1] - 1)) * phase)
    count = min(round(2 * _PULSE * period / traces.time.d) + 1, flat.shape[1])
    return flat[:, :count] * taper(abs(np.linspace(-1, 1, count, dtype=np.float32)), 0.7, 1)


def _subtract(
    traces: Traces,
    spreads: list[np.ndarray],
    frequency: np.ndarray,
    slowness: np.ndarray,
    period: float,
) -> None:
    """In place."""
    from scipy import fft

    # Most spreads of a line have the same offsets.
    @functools.lru_cache(4)
    def phase_of(offsets: bytes) -> np.ndarray:
        return _phase(np.frombuffer(offsets), traces, frequency, slowness, period)

    def work(members: np.ndarray) -> None:
        samples, phase = traces.samples[members], phase_of(traces.offset[members].tobytes())
        flat = _pulses(samples, phase, traces, period)
        size = np.sqrt(np.sum(flat**2, axis=1, keepdims=True)) + np.float32(1e-20)
        # Traces count alike, except those that the wave did not reach within the record.
        shape = smooth(
            flat / size * np.minimum(3 * size / smooth(size, {0: _NEIGHBOURS}), 1) ** 2,
            {0: _NEIGHBOURS},
        )
        basis = np.stack([shape, quadrature(shape)], axis=1)
        basis = np.concatenate([basis, np.gradient(basis, axis=2)], axis=1).astype(float)
        factors = _steady((flat[:, None] @ np.linalg.pinv(basis, rcond=1e-3))[:, 0])
        fitted = (factors[:, None] @ basis)[:, 0]
        spectra = fft.rfft(fitted.astype(np.float32), 2 * (frequency.size - 1))
        noise = fft.irfft(spectra * phase.conj())[:, : traces.time.n] * unmuted(samples)
        traces.samples[members] = subtracted(samples, noise, WINDOW * period / traces.time.d)

    run_blocks(work, spreads, "removing linear noise")


def _steady(factors: np.ndarray) -> np.ndarray:
    """The wave's factors (traces, 4), less what a reflection that crosses it has added to them.

    Geophones couple differently, so each may depart from its neighbours, but not by much more
    than most do.
    """
    from scipy.ndimage import median_filter

    usual = median_filter(factors, (5, 1), mode="nearest")
    size = abs(usual[:, :1]) + 1e-30
    departure = (factors - usual) / size
    most = 4 * np.quantile(abs(departure), 0.6, axis=0)
    return usual + size * departure.clip(-most, most)
