"""Surface-consistent delays of sources and receivers, from the data."""

import numpy as np

from imagewave.compute._fourier import fast_length, phasor
from imagewave.compute._intake import checked_traces
from imagewave.core._checks import check_positive
from imagewave.core._grid import Grid
from imagewave.core._traces import Traces, stations
from imagewave.processing._band import usual_period
from imagewave.processing._envelope import analytic
from imagewave.processing._gain import agc
from imagewave.processing._moveout import STRETCH, bins_of, midpoint_axis, moveout, summed
from imagewave.processing._signal import smooth, taper
from imagewave.processing._statics import delayed_less
from imagewave.processing._velocity_field import velocity_field
from imagewave.processing._warp import warp

# Statics are real if they make traces that took no part in the solution this much more coherent.
_GAIN = 1.06
_SWEEPS = 6


def residual_statics(
    traces: Traces, velocity: float | Grid, *, limit: float | None = None, always: bool = False
) -> Traces:
    """Take out a delay for each source and each receiver, so that the stack has the most power.

    After moveout with ``velocity``, the traces of a station are correlated with the stacks of the
    others at their midpoints (Ronen and Claerbout, 1985). Envelopes are aligned first if that
    helps, which keeps large delays from skipping a cycle. Changes that are slower than the spread
    is long cannot be told from structure and velocity, and are left in the data.

    No station moves by more than ``limit`` (default: one dominant period). Unless ``always``, the
    traces are returned as they are if statics from three quarters of them do not make the other
    quarter more coherent: the method would raise the stack of mere noise too.
    """
    traces = checked_traces(traces)
    period = usual_period(traces)
    limit = period if limit is None else limit
    check_positive(limit, "the limit of statics")
    line = midpoint_axis(traces)
    bins = bins_of(traces, line)
    flat, weight = moveout(agc(traces), velocity_field(velocity, traces.time, line), bins, STRETCH)
    # Neighbouring midpoints tie together stations that no one gather does.
    mix = max(2.0, min(4.0, 40 * line.n / len(traces)))
    delays = _StackPower(traces, flat, weight, bins, mix, period, limit).real_delays(always)
    if delays is None:
        return traces
    return delayed_less(
        traces,
        delays[0],
        delays[1],
        "residual statics",
        limit=float(limit),
        rms=float(np.std(delays)),
    )


def first_break_delays(traces: Traces, onset: np.ndarray, period: float) -> list[np.ndarray] | None:
    """Of each trace's source and receiver, from the first breaks near the times ``onset``.

    Refracted waves cross the weathered layer as reflections do. They are far stronger, and line
    up at each offset whatever the velocity, so they give a start where reflections are too faint.
    """
    lags = np.arange(-2 * period, 3.5 * period, traces.time.d)
    flat = warp(traces.samples, traces.time.index(onset[:, None] + lags))
    weight = np.broadcast_to(taper(abs(lags / period - 0.75), 1.75, 2.75), flat.shape).astype(
        np.float32
    )
    flat *= weight / (np.sqrt(np.mean(flat**2, axis=1, keepdims=True)) + np.float32(1e-20))
    bins = stations(traces.offset)[1]
    return _StackPower(traces, flat, weight, bins, 1.0, period, 1.2 * period).real_delays(False)


class _StackPower:
    """Flattened traces and their envelopes as spectra, so that a delay is a product.

    Each is compared with the others of its bin, and of the bins within ``mix`` of it.
    """

    def __init__(
        self,
        traces: Traces,
        flat: np.ndarray,
        weight: np.ndarray,
        bins: np.ndarray,
        mix: float,
        period: float,
        limit: float,
    ) -> None:
        from scipy import fft

        step, duration = traces.time.d, flat.shape[1] * traces.time.d
        self.bins, self.count, self.mix = bins, bins.max() + 1, mix
        self.ends = [stations(x) for x in (traces.source, traces.receiver)]
        self.periods, limit = duration / period, min(limit, duration / 4)
        envelope, wide = abs(analytic(flat)), {1: 3 * period / step}
        envelope -= weight * smooth(envelope, wide) / np.maximum(smooth(weight, wide), 1e-3)
        length = fast_length(flat.shape[1] + 4 * limit / step)
        frequency = np.fft.rfftfreq(length, step)
        self.frequency = frequency[frequency < 2.5 / period]
        self.spectra = [
            fft.rfft(a, length)[:, : self.frequency.size].copy() for a in (flat, envelope)
        ]
        self.lags = np.linspace(-limit, limit, 2 * int(16 * limit / period) + 3)
        self.to_lags = phasor(2 * np.pi * np.outer(self.frequency, self.lags))
        self.spread = max(np.ptp(traces.receiver - traces.source), 1e-30)

    def real_delays(self, always: bool) -> list[np.ndarray] | None:
        """Of each trace's two ends; None if they do not help traces that are held out."""
        # A station with a trace or two could fit anything.
        if not self.spectra[0].any() or self.bins.size < 1.5 * sum(x.size for x, _ in self.ends):
            return None
        held = np.random.default_rng(0).random(self.bins.size) < 0.25
        scores = [self.coherence(self.solve(~held, start), held) for start in (False, True)]
        envelopes = scores[1] > 1.02 * scores[0]
        before = self.coherence([0 * x for x, _ in self.ends], held)
        # The coherence of noise scatters by 1/√(independent samples).
        noise = (max(held.sum(), 1) * self.periods) ** -0.5
        if not always and scores[envelopes] < max(_GAIN * before, before + 4 * noise):
            return None
        delays = self.solve(np.ones(self.bins.size, bool), envelopes)
        return [delay[index] for delay, (_, index) in zip(delays, self.ends, strict=True)]

    def _aligned(self, spectra: np.ndarray, delays: list[np.ndarray]) -> np.ndarray:
        total = sum(delay[index] for delay, (_, index) in zip(delays, self.ends, strict=True))
        return spectra * phasor((2 * np.pi * np.outer(total, self.frequency)).astype(np.float32))

    def _pilots(self, aligned: np.ndarray) -> np.ndarray:
        """For each trace, the stack of all others around its midpoint."""
        stacks = summed(aligned, self.bins, self.count)
        mixed = stacks.copy()
        for k in range(1, min(int(np.ceil(self.mix)), self.count)):
            mixed[k:] += np.float32(1 - k / self.mix) * stacks[:-k]
            mixed[:-k] += np.float32(1 - k / self.mix) * stacks[k:]
        return mixed[self.bins] - aligned

    def coherence(self, delays: list[np.ndarray], held: np.ndarray) -> float:
        """The correlation of the ``held`` traces with the stacks of the rest."""
        aligned = self._aligned(self.spectra[0], delays)
        own, pilots = aligned[held], self._pilots(aligned * ~held[:, None])[held]
        return float(
            np.vdot(pilots, own).real / (np.linalg.norm(own) * np.linalg.norm(pilots) + 1e-30)
        )

    def solve(self, used: np.ndarray, envelopes: bool) -> list[np.ndarray]:
        delays = [np.zeros(x.size) for x, _ in self.ends]
        for spectra in [self.spectra[1]] * 3 * envelopes + [self.spectra[0]] * _SWEEPS:
            for k, (x, index) in enumerate(self.ends):
                aligned = self._aligned(spectra, delays) * used[:, None]
                cross = summed(aligned * self._pilots(aligned).conj(), index, x.size)
                cross *= phasor(-2 * np.pi * np.outer(delays[k], self.frequency))
                best, height = self._peaks((cross @ self.to_lags).real)
                # A station with little to correlate stays near zero.
                weight = height**2 / (height**2 + (0.15 * np.median(height)) ** 2 + 1e-300)
                delay = weight * (best - _trend(x, best, weight, self.spread / 2))
                delays[k] = delay.clip(self.lags[0], self.lags[-1])
        return delays

    def _peaks(self, correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Of two cycles that fit alike, the nearer to zero is the likelier.
        favoured = correlation * (1 - 0.3 * (self.lags / self.lags[-1]) ** 2)
        top = favoured.argmax(axis=1).clip(1, self.lags.size - 2)
        a, b, c = (correlation[np.arange(top.size), top + k].astype(float) for k in (-1, 0, 1))
        part = (0.5 * (a - c) / np.minimum(a - 2 * b + c, -1e-30)).clip(-1, 1)
        return self.lags[top] + part * (self.lags[1] - self.lags[0]), np.maximum(b, 0)


def _trend(x: np.ndarray, values: np.ndarray, weight: np.ndarray, width: float) -> np.ndarray:
    """A weighted running mean under a Gaussian."""
    knots = np.linspace(x[0], x[-1], min(int(3 * np.ptp(x) / width) + 2, 500))
    near = np.exp(-0.5 * ((knots[:, None] - x) / width) ** 2) * weight + 1e-300
    return np.interp(x, knots, near @ values / near.sum(axis=1))
