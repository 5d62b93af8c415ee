"""Static corrections: to a datum from the headers, and surface-consistent from the data."""

from dataclasses import replace
from typing import Any

import numpy as np

from imagewave.core._checks import check_positive, check_velocity
from imagewave.core._envelope import analytic
from imagewave.core._errors import InputError
from imagewave.core._fourier import fast_length, phasor
from imagewave.core._grid import Grid
from imagewave.core._signal import smooth
from imagewave.core._traces import Traces, checked_traces, stations
from imagewave.core._units import in_si
from imagewave.core._velocity_field import velocity_field
from imagewave.processing._band import usual_period
from imagewave.processing._gain import agc
from imagewave.processing._moveout import STRETCH, bins_of, midpoint_axis, moveout, shifted, summed

# The speeds from a charge to the ground that can be believed, in m/s.
_UPHOLE = 100.0, 7000.0
# Statics are real if they make traces that took no part in the solution this much more coherent.
_GAIN = 1.06
_SWEEPS = 6


def delayed_less(traces: Traces, source: Any, receiver: Any, step: str, **values: Any) -> Traces:
    """The traces with delays at both ends taken out, and noted in their headers."""
    total = np.broadcast_to(source + receiver, len(traces))
    moved = traces.with_samples(shifted(traces.samples, -total / traces.time.d), step, **values)
    return replace(
        moved,
        source_static=traces.source_static + source,
        receiver_static=traces.receiver_static + receiver,
    )


def elevation_statics(traces: Traces, replacement: float, *, datum: float | None = None) -> Traces:
    """Move sources and receivers vertically to a level ``datum``, by default their mean elevation.

    With the ``replacement`` velocity V, a source is late by (elevation − depth − datum)/V. A
    receiver is late by (elevation − datum)/V; or, where there are uphole times, by the uphole time
    plus a source's delay at its place, which takes out the weathered layer too (Yilmaz, 2001).
    """
    traces = checked_traces(traces)
    check_velocity(replacement, "the replacement velocity", traces.velocity_unit)
    datum = default_datum(traces) if datum is None else datum
    source, receiver, uphole = heights_above(traces, datum)
    if abs(source + receiver).max() / replacement > traces.time.n * traces.time.d / 2:
        raise InputError(
            f"statics to the datum {datum:g} at {replacement:g} would move traces by over half "
            f"their length; the ground lies near {default_datum(traces):g} {traces.unit}"
        )
    return delayed_less(
        traces,
        source / replacement,
        receiver / replacement + uphole,
        "elevation statics",
        datum=float(datum),
        replacement_velocity=float(replacement),
        upholes=bool(uphole.any()),
    )


def ground(traces: Traces) -> tuple[np.ndarray, np.ndarray]:
    """The elevation at sources and at receivers. Where a header was left at zero among others far
    from it, as it often is for one end or a few stations, the ground nearby stands in."""
    places = np.append(traces.source, traces.receiver)
    heights = np.append(traces.source_elevation, traces.receiver_elevation)
    known = heights != 0
    if known.any() and not known.all():
        x, index = stations(places[known])
        profile = np.bincount(index, heights[known]) / np.bincount(index)
        # Zero is a true elevation if the ground comes near it, and at sea.
        if profile.min() > 0.25 * np.ptp(profile):
            heights = np.where(known, heights, np.interp(places, x, profile))
    return heights[: len(traces)], heights[len(traces) :]


def default_datum(traces: Traces) -> float:
    """The mean elevation of the ground; or the surface of the sea, if the cable lies below it."""
    source, receiver = ground(traces)
    if not source.any() and (receiver <= 0).all():
        return 0.0
    return float(np.mean(source + receiver) / 2)


def heights_above(traces: Traces, datum: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lengths to be replaced under each source and receiver, and the receiver's uphole time."""
    source, receiver = ground(traces)
    depth, time = traces.source_depth, traces.uphole_time
    speed = depth / np.where(time > 0, time, np.inf) * (in_si(traces.velocity_unit) or 1)
    known, uphole = (speed > _UPHOLE[0]) & (speed < _UPHOLE[1]), np.zeros(len(traces))
    if known.any():
        x, index = stations(traces.source[known])
        hole, uphole = (
            np.interp(traces.receiver, x, np.bincount(index, a[known]) / np.bincount(index))
            for a in (depth, time)
        )
        receiver = receiver - hole
    return source - depth - datum, receiver - datum, uphole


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
    ends = [stations(x) for x in (traces.source, traces.receiver)]
    # A station with a trace or two could fit anything.
    if not traces.live.any() or len(traces) < 3 * sum(x.size for x, _ in ends) / 2:
        return traces
    solver = _StackPower(
        traces, velocity, period, min(limit, traces.time.n * traces.time.d / 4), ends
    )
    held = np.random.default_rng(0).random(len(traces)) < 0.25
    trials = {start: solver.solve(~held, start) for start in (False, True)}
    scores = {start: solver.coherence(delays, held) for start, delays in trials.items()}
    envelopes = scores[True] > 1.02 * scores[False]
    before = solver.coherence([0 * x for x, _ in ends], held)
    # The coherence of noise scatters by 1/√(independent samples).
    noise = (held.sum() * traces.time.n * traces.time.d / period) ** -0.5
    if not always and scores[envelopes] < max(_GAIN * before, before + 4 * noise):
        return traces
    delays = solver.solve(np.ones(len(traces), bool), envelopes)
    source, receiver = (delay[index] for delay, (_, index) in zip(delays, ends, strict=True))
    rms = float(np.sqrt(np.mean(np.concatenate(delays) ** 2)))
    return delayed_less(traces, source, receiver, "residual statics", limit=float(limit), rms=rms)


class _StackPower:
    """Corrected traces and their envelopes as spectra, so that a delay is a product."""

    def __init__(
        self,
        traces: Traces,
        velocity: float | Grid,
        period: float,
        limit: float,
        ends: list[tuple[np.ndarray, np.ndarray]],
    ) -> None:
        from scipy import fft

        time, line = traces.time, midpoint_axis(traces)
        self.bins, self.count, self.ends = bins_of(traces, line), line.n, ends
        field = velocity_field(velocity, time, line)
        flat, weight = moveout(agc(traces), field, self.bins, STRETCH)
        envelope = abs(analytic(flat))
        wide = {1: 3 * period / time.d}
        envelope -= weight * smooth(envelope, wide) / np.maximum(smooth(weight, wide), 1e-3)
        length = fast_length(time.n + 4 * limit / time.d)
        frequency = np.fft.rfftfreq(length, time.d)
        self.frequency = frequency[frequency < 2.5 / period]
        self.spectra = [
            fft.rfft(a, length)[:, : self.frequency.size].copy() for a in (flat, envelope)
        ]
        self.lags = np.linspace(-limit, limit, 2 * int(16 * limit / period) + 3)
        self.to_lags = phasor(2 * np.pi * np.outer(self.frequency, self.lags))
        # Neighbouring midpoints tie together stations that no one gather does.
        self.mix = max(2.0, min(4.0, 40 * line.n / len(traces)))
        self.spread = max(np.ptp(traces.receiver - traces.source), 1e-30)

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
                delays[k] = weight * (best - _trend(x, best, weight, self.spread / 2))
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
