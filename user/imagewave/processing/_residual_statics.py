"""Surface-consistent delays of sources and receivers, from the data."""

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._fourier import fast_length, phasor
from imagewave.compute._intake import checked_traces
from imagewave.compute._kernel import kernel
from imagewave.core._checks import check_positive
from imagewave.core._grid import Grid
from imagewave.core._traces import Traces, stations
from imagewave.processing._band import usual_period
from imagewave.processing._envelope import analytic
from imagewave.processing._gain import agc
from imagewave.processing._moveout import STRETCH, bins_of, midpoint_axis, moveout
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

    Parameters
    ----------
    traces : Traces
        Shot records, not corrected for moveout.
    velocity : Grid or float
        Stacking velocity: a number, v(t) or v(t, x).
    limit : float, optional
        No station moves by more than this time. Default: one dominant period.
    always : bool
        Apply the statics without a test. Otherwise the traces are returned as they are if statics
        from three quarters of them do not make the other quarter more coherent: the method would
        raise the stack of mere noise too.

    Returns
    -------
    Traces
        Shifted, with the delays added to ``source_static`` and ``receiver_static``.

    References
    ----------
    Ronen and Claerbout, 1985.

    Examples
    --------
    The stack regains the power that delays of 6 ms rms have cost it:

    >>> ideal, line = (
    ...     iw.field_line(shots=16, channels=32, duration=1.0, weathering=rms) for rms in (0, 0.006)
    ... )
    >>> def power(traces):
    ...     return float(iw.stack_traces(traces, line.velocity).data.var())
    >>> mended = iw.residual_statics(line.traces, line.velocity)
    >>> [round(power(one) / power(ideal.traces), 1) for one in (line.traces, mended)]
    [0.7, 1.0]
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
    power = _StackPower(traces, flat, weight, bins, mix, period, limit)
    del flat, weight
    delays = power.real_delays(always)
    del power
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
        self.stations = np.array([index for _, index in self.ends])
        self.periods, limit = duration / period, min(limit, duration / 4)
        length = fast_length(flat.shape[1] + 4 * limit / step)
        frequency = np.fft.rfftfreq(length, step)
        self.frequency = frequency[frequency < 2.5 / period]
        self.spectra = np.empty((2, len(flat), self.frequency.size), np.complex64)

        def transform(part: slice) -> None:
            envelope, wide, kept = abs(analytic(flat[part])), {1: 3 * period / step}, weight[part]
            envelope -= kept * smooth(envelope, wide) / np.maximum(smooth(kept, wide), 1e-3)
            for spectra, rows in zip(self.spectra, (flat[part], envelope), strict=True):
                spectra[part] = fft.rfft(rows, length)[:, : self.frequency.size]

        run_blocks(transform, spans(len(flat), 256))
        self.lags = np.linspace(-limit, limit, 2 * int(16 * limit / period) + 3)
        self.to_lags = phasor(2 * np.pi * np.outer(self.frequency, self.lags))
        self.spread = max(np.ptp(traces.receiver - traces.source), 1e-30)

    def real_delays(self, always: bool) -> list[np.ndarray] | None:
        """Of each trace's two ends; None if they do not help traces that are held out."""
        # A station with a trace or two could fit anything.
        if not self.spectra[0].any() or self.bins.size < 1.5 * sum(x.size for x, _ in self.ends):
            return None
        held = np.random.default_rng(0).random(self.bins.size) < 0.25
        scores = run_blocks(
            lambda start: self.coherence(self.solve(~held, start), held), [False, True]
        )
        envelopes = scores[1] > 1.02 * scores[0]
        before = self.coherence([0 * x for x, _ in self.ends], held)
        # The coherence of noise scatters by 1/√(independent samples).
        noise = (max(held.sum(), 1) * self.periods) ** -0.5
        if not always and scores[envelopes] < max(_GAIN * before, before + 4 * noise):
            return None
        delays = self.solve(np.ones(self.bins.size, bool), envelopes)
        return [delay[index] for delay, (_, index) in zip(delays, self.ends, strict=True)]

    def _stacked(
        self, spectra: np.ndarray, delays: list[np.ndarray], used: np.ndarray
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """The factors that delay each station, and the stack of the used traces around each bin."""
        turns = [phasor(2 * np.pi * np.outer(delay, self.frequency)) for delay in delays]
        stacks = np.zeros((self.count, self.frequency.size), np.complex64)
        _stack(spectra, turns[0], turns[1], self.stations, self.bins, used, stacks)
        mixed = stacks.copy()
        for k in range(1, min(int(np.ceil(self.mix)), self.count)):
            mixed[k:] += np.float32(1 - k / self.mix) * stacks[:-k]
            mixed[:-k] += np.float32(1 - k / self.mix) * stacks[k:]
        return turns, mixed

    def coherence(self, delays: list[np.ndarray], held: np.ndarray) -> float:
        """The correlation of the ``held`` traces with the stacks of the rest."""
        turns, mixed = self._stacked(self.spectra[0], delays, ~held)
        own, pilots = self.spectra[0][held], mixed[self.bins[held]]
        for turn, index in zip(turns, self.stations, strict=True):
            own *= turn[index[held]]
        return float(
            np.vdot(pilots, own).real / (np.linalg.norm(own) * np.linalg.norm(pilots) + 1e-30)
        )

    def solve(self, used: np.ndarray, envelopes: bool) -> list[np.ndarray]:
        delays = [np.zeros(x.size) for x, _ in self.ends]
        for spectra in [self.spectra[1]] * 3 * envelopes + [self.spectra[0]] * _SWEEPS:
            for k, (x, _) in enumerate(self.ends):
                turns, mixed = self._stacked(spectra, delays, used)
                cross = np.zeros_like(turns[k])
                _cross(spectra, turns[0], turns[1], self.stations, self.bins, used, mixed, k, cross)
                best, height = self._peaks((cross * turns[k].conj() @ self.to_lags).real)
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


@kernel
def _stack(
    spectra: np.ndarray,
    sources: np.ndarray,
    receivers: np.ndarray,
    stations: np.ndarray,
    bins: np.ndarray,
    used: np.ndarray,
    stacks: np.ndarray,
) -> None:
    """Add each used trace, times the factors of its two stations, to its bin."""
    for n in range(len(spectra)):
        if used[n]:
            own, a, b = spectra[n], sources[stations[0, n]], receivers[stations[1, n]]
            total = stacks[bins[n]]
            for j in range(own.size):
                total[j] += own[j] * a[j] * b[j]


@kernel
def _cross(
    spectra: np.ndarray,
    sources: np.ndarray,
    receivers: np.ndarray,
    stations: np.ndarray,
    bins: np.ndarray,
    used: np.ndarray,
    stacks: np.ndarray,
    end: int,
    cross: np.ndarray,
) -> None:
    """Add its cross-spectrum with the rest of its bin's stack to the station at one ``end``."""
    for n in range(len(spectra)):
        if used[n]:
            own, a, b = spectra[n], sources[stations[0, n]], receivers[stations[1, n]]
            stack, total = stacks[bins[n]], cross[stations[end, n]]
            for j in range(own.size):
                moved = own[j] * a[j] * b[j]
                total[j] += moved * np.conj(stack[j] - moved)


def _trend(x: np.ndarray, values: np.ndarray, weight: np.ndarray, width: float) -> np.ndarray:
    """A weighted running mean under a Gaussian."""
    knots = np.linspace(x[0], x[-1], min(int(3 * np.ptp(x) / width) + 2, 500))
    near = np.exp(-0.5 * ((knots[:, None] - x) / width) ** 2) * weight + 1e-300
    return np.interp(x, knots, near @ values / near.sum(axis=1))
