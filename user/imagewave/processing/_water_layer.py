"""The sea bed, recognised by its own multiple, and the multiples that it predicts."""

from dataclasses import dataclass

import numpy as np

from imagewave.compute._blocks import run_blocks
from imagewave.compute._fourier import fast_length, phasor
from imagewave.core._traces import Traces
from imagewave.core._units import in_si
from imagewave.processing._envelope import analytic
from imagewave.processing._gain import records
from imagewave.processing._levels import local_rms, unmuted
from imagewave.processing._moveout import moveout
from imagewave.processing._signal import smooth, taper
from imagewave.processing._subtraction import WINDOW, subtracted
from imagewave.processing._warp import warp

# Sound in lakes and seas, in m/s.
_SPEEDS = np.arange(1440.0, 1551.0, 15.0)
# The sines of the angles in water up to which a sea bed reflects alike, and beyond which nothing
# is predicted: sand at 2000 m/s turns critical at 0.75.
_STEADY, _CRITICAL = 0.5, 0.8
_LEAST_TRACES = 8
# The least correlation of the multiple with its primary, and the least semblance of either: twice
# that of noise in eight traces.
_ALIKE, _COHERENT = 0.75, 0.25


@dataclass(frozen=True, eq=False)
class WaterLayer:
    """Its velocity, and at some midpoints the time of the sea bed and the delay of a bounce."""

    velocity: float
    x: np.ndarray
    arrival: np.ndarray
    delay: np.ndarray

    def sea_bed(self, x: np.ndarray | float) -> np.ndarray:
        return np.interp(x, self.x, self.arrival)

    def bounce(self, x: np.ndarray | float) -> np.ndarray:
        return np.interp(x, self.x, self.delay)


def find_water_layer(traces: Traces, period: float) -> WaterLayer | None:
    """The first reflection has the moveout of water, and returns upside down at twice its time."""
    unit = in_si(traces.velocity_unit)
    shots = [members for members in records(traces) if members.size >= _LEAST_TRACES]
    if not unit or not shots:
        return None
    # In midpoint gathers a sloping sea bed keeps its moveout; those of the shots' nearest traces.
    live = np.flatnonzero(traces.live)
    places = [traces.midpoint[k[traces.offset[k].argmin()]] for k in shots]
    size = max(map(len, shots))
    shots = [live[np.argsort(abs(traces.midpoint[live] - x), kind="stable")[:size]] for x in places]
    sample = shots[len(shots) // 10 :: -(-len(shots) // 5)]
    fits = [[_bounce(traces[k], speed / unit, period) for k in sample] for speed in _SPEEDS]
    merits = [np.median([fit[3] if fit else 0 for fit in row]) for row in fits]
    best = int(np.argmax(merits))
    if sum(map(bool, fits[best])) <= len(sample) / 2:
        return None
    speed = float(_SPEEDS[best] / unit)
    found = [fit for k in shots if (fit := _bounce(traces[k], speed, period))]
    x, arrival, delay, _ = np.array(sorted(found)).T
    if x.size > 2:
        from scipy.ndimage import median_filter

        arrival, delay = (median_filter(a, 5, mode="nearest") for a in (arrival, delay))
    return WaterLayer(speed, x, arrival, delay)


def _bounce(
    gather: Traces, speed: float, period: float
) -> tuple[float, float, float, float] | None:
    """The midpoint, the sea bed's time, the delay of its multiple, and how coherent both are."""
    time, samples = gather.time, period / gather.time.d
    field, rows = np.full((1, time.n), speed), np.zeros(len(gather), int)
    flat, weight = moveout(gather, field, rows, 2.0)
    # The nearest traces give the times, since neither dip nor stretch has changed them yet.
    near = np.argsort(gather.offset, kind="stable")[:4]
    trace = flat[near].sum(axis=0) / np.maximum(weight[near].sum(axis=0), 2)
    # The direct wave is what moveout takes to time zero, give or take a wavelet.
    trace *= (
        np.hypot(time.values, gather.offset[near].max() / speed)
        > gather.offset[near].max() / speed + 1.2 * period
    )
    envelope = abs(analytic(trace)) * np.maximum(time.values, 0)
    onset = int(np.argmax(envelope > 0.35 * envelope.max()))
    top = onset + int(envelope[onset : onset + round(samples) + 1].argmax())
    arrival, half = time.values[top], round(samples)
    # A causal wavelet makes the sea bed seem later than a bounce takes; the depths of the source
    # and the streamer, and a recording that starts late, make it seem earlier.
    lags = np.arange(
        round(arrival / time.d - 1.2 * samples), round(arrival / time.d + 1.2 * samples) + 1
    )
    if top < half or lags[0] < samples or top + half + lags[-1] >= time.n:
        return None
    wavelet = trace[top - half : top + half + 1] * np.hanning(2 * half + 1)
    later = np.lib.stride_tricks.sliding_window_view(trace, wavelet.size)[top - half + lags]
    match = later @ wavelet
    k = int(match.argmin())
    likeness = -match[k] / (
        np.linalg.norm(later[k] * np.hanning(wavelet.size)) * np.linalg.norm(wavelet) + 1e-30
    )
    if likeness < _ALIKE or match.max() > -match[k] or k in (0, lags.size - 1):
        return None
    delay = (
        lags[k] + 0.5 * (match[k - 1] - match[k + 1]) / (match[k - 1] - 2 * match[k] + match[k + 1])
    ) * time.d
    # Farther out, the sea bed's reflection turns critical and changes its phase.
    order = np.argsort(gather.offset, kind="stable")
    order = order[
        gather.offset[order] <= max(1.5 * speed * arrival, gather.offset[order[_LEAST_TRACES - 1]])
    ]
    even = flat[order] / local_rms(flat[order], 3 * samples)
    fold = np.maximum(weight[order].sum(axis=0), 3)
    semblance = smooth(even.sum(axis=0) ** 2, {0: samples}) / (
        fold * smooth((even**2).sum(axis=0), {0: samples}) + 1e-9
    )
    own = semblance[[top, top + lags[k]]]
    # In rock that happens to be as slow as water, other events are as flat as these.
    bounces = (time.values - arrival) / delay
    between = (bounces > 0.6) & (abs(bounces - np.rint(bounces)) * delay > 1.5 * period)
    others = (
        between
        & (bounces < 3)
        & (semblance > 0.8 * own[1])
        & (envelope > 0.5 * envelope[top + lags[k]])
    )
    if own.min() < _COHERENT or others.sum() > 0.25 * max((between & (bounces < 3)).sum(), 1):
        return None
    return float(gather.midpoint[near].mean()), float(arrival), float(delay), float(own.sum())


def without_peg_legs(traces: Traces, water: WaterLayer, period: float) -> tuple[np.ndarray, float]:
    """The samples less their predicted reverberations, and the sea bed's reflectivity r.

    With z for one more trip through the water, D for the data and S for the sea bed's reflection,
    the primaries are (1 + r z)² D − r z S (Backus, 1959). In each shot z is a phase shift in
    frequency and wavenumber, and the factors of zD, z²D and zS are those that leave least energy.
    """
    result = traces.samples.copy()

    def work(members: np.ndarray) -> float:
        shot = traces[members]
        terms = _bounced(shot, water, period)
        weight = unmuted(shot.samples) / local_rms(shot.samples, 8 * period / shot.time.d)
        # Only where rays are steep in the water, and after the sea bed, is the prediction whole.
        weight *= shot.offset[:, None] < 0.6 * water.velocity * shot.time.values
        design = (terms * weight).reshape(len(terms), -1).T.astype(float)
        wanted = -(shot.samples * weight).ravel()
        factors = np.linalg.lstsq(design.T @ design, wanted @ design, rcond=1e-8)[0]
        multiples = -np.tensordot(factors, terms, 1) * unmuted(shot.samples)
        result[members] = subtracted(shot.samples, multiples, WINDOW * period / shot.time.d)
        return float(factors[0] / 2)

    shots = [k for k in records(traces) if np.unique(traces.offset[k]).size >= _LEAST_TRACES]
    found = run_blocks(work, shots, "predicting multiples")
    return result, float(np.median(found)) if found else 0.0


def _bounced(shot: Traces, water: WaterLayer, period: float) -> np.ndarray:
    """zD, z²D and zS, and their changes with the delay: the shape is (6, traces, nt)."""
    from scipy import fft

    time, speed = shot.time, water.velocity
    middle = float(np.quantile(shot.midpoint[shot.offset <= np.quantile(shot.offset, 0.3)], 0.5))
    delay, sea_bed = float(water.bounce(middle)), float(water.sea_bed(middle))
    # Even offsets from zero, close enough not to alias; each is the nearest trace, moved there.
    step = speed * period / 5
    x = step * np.arange(min(int(shot.offset.max() / step) + 8, 2000))
    nearest = abs(x[:, None] - shot.offset).argmin(axis=1)
    t = np.maximum(time.values, 0)

    def moved(samples: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        # Most events below the sea bed are somewhat faster than water.
        pace = speed * np.interp(t, [sea_bed, 4 * sea_bed], [1, 1.3])
        square = t**2 + (old**2 - new**2)[:, None] / pace**2
        return warp(samples, np.where(square > 0, time.index(np.sqrt(abs(square))), -99))

    late = t - np.hypot(sea_bed, x[:, None] / speed)
    data = moved(shot.samples[nearest], shot.offset[nearest], x) * taper(late, -period, -2 * period)
    data *= taper(np.arange(x.size), x.size - 8, x.size)[:, None]
    count, length = (
        fast_length(x.size + 3 * speed * delay / step) + 1,
        fast_length(time.n + 2.5 * delay / time.d),
    )
    frequency = np.fft.rfftfreq(length, time.d)
    sine = np.outer(
        (np.arange(count) / (2 * (count - 1) * step) * speed).astype(np.float32),
        (1 / np.maximum(frequency, 1e-9 / period)).astype(np.float32),
    )
    cosine = np.sqrt(np.maximum(1 - sine**2, 0))
    z = phasor(
        (-2 * np.pi * frequency * delay).astype(np.float32) * cosine,
        taper(sine, _STEADY, _CRITICAL),
    )
    # The cosine transform mirrors the spread about the shot.
    whole, bed = (
        fft.rfft(fft.dct(part.astype(np.float32), 1, count, axis=0), length)
        for part in (data, data * taper(late, 1.2 * period, 2 * period))
    )
    back = np.rint(shot.offset / step).astype(int).clip(0, x.size - 1)
    # Only the recorded offsets are transformed back.
    wavenumber = np.arange(count)
    rows = np.cos(np.pi * np.outer(back, wavenumber) / (count - 1)) / (count - 1)
    rows = (rows * np.where(wavenumber % (count - 1), 1, 0.5)).astype(np.float32)
    found = [
        fft.irfft((rows @ a.view(np.float32)).view(np.complex64))[:, : time.n]
        for a in (z * whole, z * z * whole, z * bed)
    ]
    terms = np.array([moved(term, x[back], shot.offset) for term in found])
    return np.concatenate([terms, np.gradient(terms, axis=2)])
