"""Radar soundings, CMP or WARR: the air wave, the ground wave, and v(t) from the reflections."""

import math
from dataclasses import dataclass, replace

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._traces import Traces
from imagewave.field._preparation import resampled
from imagewave.field._result import BLIND, Analysis, Medium
from imagewave.field._steering import Fairway, Steering
from imagewave.processing._gain import agc
from imagewave.processing._sections import dewow, from_time_zero, gain, signal_period
from imagewave.processing._signal import smooth
from imagewave.velocity._direct_waves import SlantScan, Wave
from imagewave.velocity._kriging import Kriging
from imagewave.velocity._moveout_scan import moveout_scan
from imagewave.velocity._slicing import slice_scan
from imagewave.velocity.diffractions._curves import PERIOD
from imagewave.velocity.reflections._fit import Reflection
from imagewave.velocity.reflections._primaries import sort_reflections
from imagewave.velocity.reflections._search import SIGNIFICANT, find_reflections

# The air wave's speed, as the file's positions give it, may be off by this part.
_AIR_SLACK = 0.15
# Two waves are told apart once they are this many periods apart, the length of a wavelet. One wave
# that wanders fits two slopes for a while.
_PARTED = 2.0
# The ground is slower than this part of the speed of light, and its reflectors' velocities lie
# within this factor of the ground wave's.
_FASTEST, _CONTRAST = 0.75, 2.0
# Reflections are followed to this factor of stretch, 60° from the vertical.
_STRETCH = 2.0
# Judgements. The two waves' envelopes are timed to this many periods.
_TIMING = 0.15
# The ground wave's velocity is off by this much for its near field, and a reflector's for its dip
# and the layering above it.
_NEAR_FIELD, _LAYERING = 0.015, 0.015
# The density in ln v of a barely significant reflection's being false, and of any pick's.
_STRAY, _LEAST_STRAY = 0.3, 0.01


@dataclass(frozen=True, eq=False)
class Sounding:
    """A ``gather`` (t, offset) from time zero on, which is ``shift`` after the file's.

    ``waves`` has the velocity, its error and the farthest offset of the air and the ground wave.
    """

    gather: Grid
    period: float
    shift: float
    offset_error: float
    waves: dict[str, tuple[float, float, float]]


def as_sounding(
    section: Grid, medium: Medium, separation: float | None, *, declared: bool
) -> Sounding | None:
    """Traces on ascending axes as a sounding. Unless they are ``declared`` one, both waves must
    spread from one of their ends, as they do on no common-offset line."""
    time, line = section.axes
    clean = dewow(section)
    period = signal_period(gain(clean))
    band = resampled(clean, period, 0.0)
    ends = [_direct_waves(band, medium, way, declared) for way in ((1,) if declared else (1, -1))]
    air, ground, scale, way = max(ends, key=lambda end: sum(w.traces for w in end[:2] if w))
    parting = air and ground and (ground.slope - air.slope) * min(air.traces, ground.traces)
    if not declared and (parting or 0) < _PARTED * PERIOD:
        return None
    if not declared:
        warn("the first arrivals spread from one end, so the line is taken for a sounding")
    if scale == 2:
        warn("by the air wave, the file's positions are half the antennas' separation")
    step, spacing = band.axes[0].d, scale * line.d
    waves = {
        name: (speed := spacing / (one.slope * step), speed * one.error, one.traces * spacing)
        for name, one in (("air", air), ("ground", ground))
        if one
    }
    assert medium.air
    first, error = (scale * line.o if way > 0 else 0.0), 0.0
    if air and ground:
        # Both waves leave the source together, which says how far away the first trace is.
        rate = (ground.slope - air.slope) * step / spacing
        crossing, error = (ground.time - air.time) * step / rate, _TIMING * period / rate
        stated = [first, first + (separation or 0), separation or first]
        first = min(stated, key=lambda one: (abs(one - crossing) > 2 * error, stated.index(one)))
        if abs(first - crossing) > 2 * error:
            first = max(crossing, 0.0)
            warn(f"by the direct waves, the antennas start {first:.2g} {line.unit} apart")
        else:
            error /= 2
    shift = 0.0
    if lead := air or ground:
        shift = time.o + lead.time * step - first * lead.slope * step / spacing
    else:
        warn("there is no direct wave to find time zero from, so the file's is kept; see tzero=")
    axes = replace(time, o=time.o - shift), Axis(line.n, first, spacing, "Offset", line.unit)
    waves = {name: (v, sigma, first + reach - spacing) for name, (v, sigma, reach) in waves.items()}
    return Sounding(from_time_zero(Grid(clean.data[::way], axes)), period, shift, error, waves)


def _direct_waves(
    band: Grid, medium: Medium, way: int, declared: bool
) -> tuple[Wave | None, Wave | None, int, int]:
    """From one end: the air wave, the ground wave, and the offset for each unit of position."""
    assert medium.air
    data, (time, line) = band.data[::way], band.axes
    nearest = smooth(abs(data[:3]).mean(axis=0), {0: PERIOD / 2})
    start = float(np.argmax(nearest > nearest.max() / 5))
    times, scan = start + np.arange(-2.0 * PERIOD, 2 * PERIOD, 2), SlantScan(data)
    light = line.d / time.d / medium.air
    slack = np.array([1 - _AIR_SLACK, 1 + _AIR_SLACK])
    trials = {scale: scan.best(times, (*(scale * light * slack),)) for scale in (1, 2)}
    scale = 1 if trials[1] or not trials[2] else 2
    air = trials[scale]
    slopes = scale * light / _FASTEST, scale * line.d / time.d / medium.searched[0]
    if air:
        times = np.arange(air.time - PERIOD / 2, air.time + 3 * PERIOD, 2)
    return air, scan.best(times, slopes) if air or declared else None, scale, way


def analyze_sounding(
    sounding: Sounding, medium: Medium, place: Axis, steering: Steering
) -> Analysis:
    """The results have the one midpoint of ``place``, and the data are the gather."""
    gather, period, waves = sounding.gather, sounding.period, sounding.waves
    time, offset = gather.axes
    picks = _reflections(sounding, medium, steering.fairway)
    rows = [(one.time, one.velocity, math.hypot(one.error, _LAYERING)) for one in picks]
    strays = [_STRAY * math.exp(1 - one.score / SIGNIFICANT) for one in picks]
    # Each row: what an error of time zero, and one of the offsets, does to ln v.
    shared = [
        (
            _TIMING * period / one.time / 2,
            sounding.offset_error / offset.values[one.members].mean() / 2,
        )
        for one in picks
    ]
    if "ground" in waves and medium.allowed[0] <= waves["ground"][0] <= medium.allowed[1]:
        speed, error, _ = waves["ground"]
        rows.insert(0, (period / 2, speed, math.hypot(error / speed, _NEAR_FIELD)))
        strays, shared = [0.0, *strays], [(0.0, 0.0), *shared]
    typical = uncertainty = None
    profile: tuple[tuple[float, float, float], ...] = ()
    values, errors = np.full(time.n, medium.usual), np.full(time.n, BLIND)
    cells = None
    if rows:
        t, v, own = np.transpose(rows)
        covariance = np.diag(own**2) + np.array(shared) @ np.transpose(shared)
        if "air" in waves and medium.air:
            # The air's velocity is known, so its miss shows how good the positions are.
            covariance += math.log(waves["air"][0] / medium.air) ** 2

        def places(times: np.ndarray) -> np.ndarray:
            return np.column_stack([times / t.max(), 0 * times])

        model = Kriging(places(t), np.log(v), covariance, np.add(strays, _LEAST_STRAY))
        kept, (level, spread) = model.kept, model.mean()
        typical, uncertainty = math.exp(level), math.exp(level) * spread
        held = time.values.clip(t[kept].min(), t[kept].max())
        # A smooth curve would round off the layers. Within each, v²t grows evenly (Dix, 1955).
        order = kept[t[kept].argsort()]
        values = np.sqrt(np.interp(held, t[order], (v**2 * t)[order]) / held)
        own = np.interp(held, t[order], np.sqrt(covariance.diagonal())[order])
        errors = np.maximum(model.at(places(held))[1], own)
        beyond = np.maximum(time.values / (t[kept].max() + period) - 1, 0)
        errors = np.hypot(errors, BLIND / 2 * (1 - np.exp(-(beyond**2))))
        at = np.unique(np.rint(time.index(t[kept])).astype(int).clip(0, time.n - 1))
        cells = 0 * at, at
        at = at[np.unique(np.linspace(0, at.size - 1, 5).round().astype(int))]
        profile = tuple(map(tuple, np.c_[time.values, values, values * errors][at].tolist()))
        if not picks:
            warn("no reflection was found, so the velocity is the ground wave's, near the surface")
    elif steering.velocity is None:
        warn(
            "neither a ground wave nor a reflection was found; "
            f"{medium.usual:.3g} {medium.unit} is a guess"
        )
    velocity = Grid(
        values[None].clip(*medium.allowed).astype("f4"), (time, place), "Velocity", medium.unit
    )
    sigma = replace(velocity, data=(errors * velocity.data).astype("f4"), label="Uncertainty")
    if imposed := steering.imposed(velocity, sigma, cells):
        velocity, sigma = imposed.velocity, imposed.uncertainty
    low, high = float(velocity.data.min()) / _CONTRAST, float(velocity.data.max()) * _CONTRAST
    halves = replace(offset, o=offset.o / 2, d=offset.d / 2)
    shown = gain(gather)
    scan = moveout_scan(
        Grid(shown.data[None], (time, halves, place)), 0, Axis(61, low, (high - low) / 60)
    )
    result = Analysis(
        typical,
        uncertainty,
        velocity,
        sigma,
        shown,
        slice_scan(scan.stack, velocity),
        scan.stack,
        time_zero=sounding.shift,
        profile=profile,
        direct_waves={name: wave[:2] for name, wave in waves.items()},
        _timing=_TIMING * period,
        _curves=_curves(sounding, picks),
    )
    return imposed.headline(result) if imposed else result


def _reflections(sounding: Sounding, medium: Medium, fairway: Fairway | None) -> list[Reflection]:
    """The primaries, by time."""
    (time, offset), period = sounding.gather.axes, sounding.period
    samples, (low, high) = sounding.gather.data, medium.allowed
    high = min(high, _FASTEST * (medium.air or math.inf))
    if "ground" in sounding.waves:
        speed = sounding.waves["ground"][0]
        low, high = max(low, speed / _CONTRAST), min(high, speed * _CONTRAST)
        samples = samples * (time.values > offset.values[:, None] / speed + period)
    data = Grid(samples, (time, Axis(offset.n, 1, 1, "Trace")))
    traces = agc(Traces(data, -offset.values / 2, offset.values / 2, unit=offset.unit))
    if low >= high or not traces.live.any():
        return []
    found = find_reflections(traces, period, low, offset.d, _STRETCH)
    inside = [one for one in found if one.parameters[1] > 0 and low < one.velocity < high]
    verdicts = sort_reflections(
        inside, period, high, None, fairway.of_reflection if fairway else None
    )
    return sorted(verdicts.primaries, key=lambda one: one.time)


def _curves(
    sounding: Sounding, picks: list[Reflection]
) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
    x = sounding.gather.axes[1].values
    lines = [(x[x <= far], x[x <= far] / speed) for speed, _, far in sounding.waves.values()]
    for one in picks:
        times = np.hypot(one.time, x / one.velocity)
        lines.append((x[times < _STRETCH * one.time], times[times < _STRETCH * one.time]))
    return tuple(lines)
