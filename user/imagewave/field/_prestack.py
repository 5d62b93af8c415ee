"""Velocity from the moveout of unmigrated gathers."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from imagewave.analysis._gather_iteration import iterate_gathers
from imagewave.analysis._preprocess import dewow, from_time_zero, gain, signal_period
from imagewave.analysis._time_scan import scan_gathers
from imagewave.core._checks import half_offsets
from imagewave.core._errors import ImagewaveWarning, warn
from imagewave.core._fourier import taper
from imagewave.core._grid import Axis, Grid
from imagewave.core._signal import smooth
from imagewave.core._warp import warp
from imagewave.field._result import BLIND, Analysis, Medium
from imagewave.migration._kirchhoff_time import migrate
from imagewave.velocity._moveout_scan import moveout_scan
from imagewave.velocity._picking import Picks, pick_velocity
from imagewave.velocity._semblance import Scan
from imagewave.velocity._slicing import slice_scan

_MOST_OFFSETS, _LEAST_MIDPOINTS, _SAMPLED_GATHERS = 20, 12, 24
_ROUGH_VELOCITIES, _VELOCITIES = 150, 41
# The ratio of coherent to incoherent power, per degree of freedom, that noise does not reach.
_SIGNIFICANT = 9.0
_LEAST_TO_HALVE = 6
# What both halves of the offsets get wrong alike, as a part of the picker's own uncertainty.
_SYSTEMATIC = 0.15
# The error of the line's mean as a part of a pick's, as if it held nine independent picks.
_OF_THE_MEAN = 1 / 3


def analyze_gathers(data: Grid, exact: np.ndarray | None, half: bool, medium: Medium) -> Analysis:
    """Scan gathers (t, h, x), whose bins have the ``exact`` half-offsets (nx, nh) if known."""
    data = from_time_zero(dewow(data) if medium.air else data)
    time, offset, midpoint = data.axes
    if exact is None:
        exact = np.broadcast_to(half_offsets(offset, midpoint, half), data.data.shape[:2])
    period = signal_period(data)
    guide, found = _rough_velocity(data, half, period, medium)
    low, high = medium.allowed
    if found:
        # Dip raises a moveout velocity, so there is more room below it than above.
        low, high = max(low, 0.65 * guide.min()), min(high, 1.25 * guide.max())
    data = _regular(data, exact, guide)
    velocities = Axis(_VELOCITIES, low, (high - low) / (_VELOCITIES - 1))
    v0 = float(np.median(guide))
    imaged = midpoint.n >= _LEAST_MIDPOINTS
    if not imaged:
        warn(
            f"too few midpoints to migrate ({midpoint.n}): the velocity is that of moveout, which "
            "dip raises, and the image is a stack"
        )
    gathers = migrate(data, v0) if imaged else data

    def scan_of(part: Grid) -> Scan:
        return scan_gathers(part, v0, velocities) if imaged else moveout_scan(part, 0, velocities)

    scan = scan_of(gathers)
    field = Grid(
        np.full((midpoint.n, time.n), v0, np.float32), [time, midpoint], "Velocity", medium.unit
    )
    errors, typical, spread = BLIND * field.data, None, None
    support = np.zeros(field.data.shape)
    if found and np.ptp(scan.semblance.data, axis=1).any():
        picks = pick_velocity(scan.semblance)
        support = _support(scan, picks.velocity, data.axes[1].n)
    if support.any():
        field = picks.velocity
        errors, spread = _calibrated(picks, support, gathers, scan_of)
        if imaged:
            rounds = iterate_gathers(data, field, rounds=2, vmin=low, vmax=high)
            if abs(rounds.flatness[rounds.best] - rounds.flatness[0]) > 0.02 * rounds.flatness[0]:
                refined = rounds.velocity.data.clip(low, high)
                errors = np.hypot(errors, (refined - field.data) / 2)
                field = field.with_data(refined)
        wavelength = v0 * period / abs(midpoint.d or 1)
        near = smooth(
            (support > 0).astype(np.float32), {0: 6 * wavelength, 1: 12 * period / time.d}
        )
        errors = np.hypot(errors, 0.5 * BLIND * field.data * taper(near, 0, 0.02))
        typical = float(np.average(field.data, weights=support))
    else:
        warn(
            "too few reflections to give a velocity: none is coherent across the offsets at one "
            f"velocity and not at the others; the image is made at {v0:.3g} {medium.unit}, which "
            "is no measurement"
        )
    image = slice_scan(scan.stack, field)
    uncertainty = replace(field, data=errors.astype(np.float32), label="Uncertainty")
    return Analysis(
        typical, spread, field, uncertainty, data.at(1, data.axes[1].o), image, gain(scan.stack)
    )


def _calibrated(
    picks: Picks, support: np.ndarray, gathers: Grid, scan_of: Callable[[Grid], Scan]
) -> tuple[np.ndarray, float]:
    """The errors of the picks and of their mean, scaled to what the noise is seen to do.

    The even and the odd offsets are picked apart. Half their difference is a sample of the error.
    """
    time, offset, midpoint = gathers.axes
    widths = picks.uncertainty.data
    if offset.n < _LEAST_TO_HALVE or midpoint.n < _LEAST_MIDPOINTS:
        return widths, float(np.average(widths, weights=support))
    halves = []
    for k in (0, 1):
        part = gathers.data[:, k::2]
        axis = replace(offset, n=part.shape[1], o=offset.values[k], d=2 * offset.d)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ImagewaveWarning)
            halves.append(pick_velocity(scan_of(Grid(part, [time, axis, midpoint])).semblance))
    sample = (halves[0].velocity.data - halves[1].velocity.data) / 2
    scale = math.sqrt(np.average((sample / widths) ** 2, weights=support))
    errors = math.hypot(scale, _SYSTEMATIC) * widths
    return errors, _OF_THE_MEAN * float(np.average(errors, weights=support))


def _significance(semblance: np.ndarray, fold: float) -> np.ndarray:
    """Fisher's ratio, which is about 1 for noise at any fold."""
    return (fold - 1) * semblance / (1.01 - semblance)


def _rough_velocity(
    data: Grid, half: bool, period: float, medium: Medium
) -> tuple[np.ndarray, bool]:
    """A moveout velocity v(t) from a few gathers, and whether any event bears it out."""
    time, _, midpoint = data.axes
    low, high = medium.allowed
    stride = math.ceil(midpoint.n / _SAMPLED_GATHERS)
    some = data.data[stride // 2 :: stride]
    sample = Grid(some, [*data.axes[:2], replace(midpoint, n=len(some))])
    velocities = Axis(_ROUGH_VELOCITIES, low, (high - low) / (_ROUGH_VELOCITIES - 1))
    scan = moveout_scan(sample, 0, velocities, half=half)
    semblance = scan.semblance.data
    # An event without moveout is as coherent at the fastest velocity as at any.
    peaks = np.maximum(
        semblance - np.maximum(semblance[:, -1:], np.median(semblance, 1, keepdims=True)), 0
    )
    strength = smooth(gain(scan.stack).data ** 2, {2: period / time.d})
    evidence = (peaks**2 * strength**0.5).mean(axis=0)
    height, best = evidence.max(axis=0), velocities.values[evidence.argmax(axis=0)]
    if not height.any():
        return np.full(time.n, medium.usual), False
    weight = (height / height.max()) ** 2 + 1e-12
    usual = np.exp(np.average(np.log(best), weights=weight))
    radius = {0: max(4 * period, time.last / 8) / time.d}
    return (smooth(weight * best, radius) + 1e-4 * usual) / (smooth(weight, radius) + 1e-4), True


def _regular(data: Grid, exact: np.ndarray, guide: np.ndarray) -> Grid:
    """Few, full and even offsets: traces are moved to them by the differential moveout."""
    time, offset, midpoint = data.axes
    live = np.count_nonzero(data.data, axis=2) > 0
    if not live.any():
        return replace(data, axes=[time, Axis(offset.n, 0, 1), midpoint])
    nearest, farthest = exact[live].min(), exact[live].max()
    fold = max(len(np.unique(row[used].round(9))) for row, used in zip(exact, live, strict=True))
    count = max(2, min(fold, _MOST_OFFSETS))
    axis = Axis(
        count, nearest, (farthest - nearest) / (count - 1) or 1, "Half-offset", midpoint.unit
    )
    result = np.zeros((midpoint.n, count, time.n), np.float32)
    t = time.values
    for gather, traces, offsets, used in zip(result, data.data, exact, live, strict=True):
        traces, offsets = traces[used], offsets[used]
        bins = np.rint(axis.index(offsets)).astype(int)
        for k, h in enumerate(axis.values if used.any() else ()):
            members = np.flatnonzero(bins == k)
            closest = abs(offsets - h).argmin()
            if not members.size and abs(offsets[closest] - h) <= axis.d:
                members = np.array([closest])
            if not members.size:
                continue
            if abs(offsets[members] - h).max() < 1e-3 * axis.d:
                gather[k] = traces[members].mean(axis=0)
                continue
            # The velocity is wanted at the zero-offset time of what arrives at t.
            velocity = np.interp(t, np.maximum.accumulate(np.hypot(t, 2 * h / guide)), guide)
            square = t**2 + 4 * (offsets[members, None] ** 2 - h**2) / velocity**2
            places = time.index(np.sqrt(np.maximum(square, 0)))
            gather[k] = warp(traces[members], places, np.ones(places.shape)).mean(axis=0)
    return Grid(result, [time, axis, midpoint])


def _support(scan: Scan, velocity: Grid, fold: int) -> np.ndarray:
    """The semblance where it is significant and falls off to both sides of the pick; else 0."""
    low, high = scan.semblance.axes[1].bounds
    slow, picked, fast = (
        slice_scan(
            scan.semblance,
            velocity.with_data((factor * velocity.data).clip(low, high)),
            interpolation="linear",
        ).data
        for factor in (0.85, 1, 1.18)
    )
    firm = (_significance(picked, fold) > _SIGNIFICANT) & (np.maximum(slow, fast) < 0.8 * picked)
    return picked * firm * (firm.mean() > 0.003)
