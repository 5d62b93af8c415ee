"""The time image of irregular traces, without the smiles that their ends and holes would make."""

import math
from dataclasses import dataclass, replace

import numpy as np

from imagewave.compute._fourier import fast_length
from imagewave.compute._intake import checked_traces
from imagewave.core._checks import check_stretch
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.core._parking import parked, release
from imagewave.core._traces import Traces
from imagewave.operators.migration._kirchhoff_time import migrate
from imagewave.processing._anellipticity import eta_field
from imagewave.processing._band import band_response, filtered, frequencies, usual_period
from imagewave.processing._binning import regular_gathers
from imagewave.processing._moveout import (
    STRETCH,
    bins_of,
    midpoint_axis,
    moveout,
    stretch_taper,
    stretching,
    summed,
)
from imagewave.processing._signal import smooth, taper
from imagewave.processing._velocity_field import velocity_field

LEAST_MIDPOINTS = 12


@dataclass(frozen=True, eq=False)
class Migrated:
    """Image gathers (t, h, x), and whether traces were recorded near each bin (nx, nh); and the
    nearest offset (t, x) before migration."""

    gathers: Grid
    covered: np.ndarray
    nearest: Grid


def migrate_traces(
    traces: Traces,
    velocity: float | Grid,
    *,
    dip: float = 60.0,
    stretch: float = STRETCH,
    eta: float | Grid = 0.0,
) -> Grid:
    """The stacked prestack time image (t, x) of traces at any places.

    They are binned by `bin_traces` and migrated by `migrate`, with the line continued beyond its
    ends by fading copies. Bins that were filled count for little in the stack. A line of fewer than
    12 midpoints is only stacked.

    Parameters
    ----------
    traces : Traces
        Conditioned, and not corrected for moveout.
    velocity : Grid or float
        Time-migration velocity: a number, v(t) or v(t, x).
    dip : float
        Dips of over so many degrees are tapered out of the image.
    stretch : float
        Samples with t/t₀ over this are left out.
    eta : Grid or float
        As in `migrate`.

    Returns
    -------
    Grid
        The image (t, x), at the usual step between midpoints.

    Examples
    --------
    A diffractor comes to its place, x = 400 m and t = 0.4 s:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(4, 0, 50), iw.Axis(81, 0, 10)
    >>> traces = iw.Traces.from_gathers(iw.diffraction_data(axes, [(400, 400)], 2000, 25))
    >>> image = iw.migrate_traces(traces, 2000)
    >>> ix, it = divmod(int(abs(image.data).argmax()), 200)
    >>> 10 * ix, round(0.004 * it, 1)
    (400, 0.4)
    """
    traces = checked_traces(traces)
    check_stretch(stretch)
    if not 0 < dip <= 90:
        raise InputError(f"dip is in degrees, over 0 and at most 90; got {dip:g}")
    line = midpoint_axis(traces)
    field = Grid(velocity_field(velocity, traces.time, line), [traces.time, line])
    if line.n < LEAST_MIDPOINTS:
        return moveout_stack(traces, field, stretch, eta)
    return stacked(migrated(traces, field, usual_period(traces), eta), field, dip, stretch)


def stack_traces(
    traces: Traces, velocity: float | Grid, *, stretch: float = STRETCH, eta: float | Grid = 0.0
) -> Grid:
    """The plain stack (t, x): the mean at each midpoint of the traces after `correct_moveout`.

    Parameters
    ----------
    traces : Traces
        Not corrected for moveout.
    velocity : Grid or float
        Stacking velocity: a number, v(t) or v(t, x).
    stretch : float
        Samples with t/t₀ over this are left out.
    eta : Grid or float
        As in `correct_moveout`.

    Returns
    -------
    Grid
        The stack (t, x), at the usual step between midpoints. Dipping events are not migrated.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(8, 0, 25), iw.Axis(5, 0, 25)
    >>> traces = iw.Traces.from_gathers(iw.plane_data(axes, [(0, 400, 0)], 2000, 25))
    >>> round(float(iw.stack_traces(traces, 2000).at(1, 50).at(0, 0.4).data), 1)
    1.0
    """
    traces = checked_traces(traces)
    check_stretch(stretch)
    axes = traces.time, midpoint_axis(traces)
    return moveout_stack(traces, Grid(velocity_field(velocity, *axes), axes), stretch, eta)


def moveout_stack(traces: Traces, velocity: Grid, stretch: float, eta: float | Grid = 0.0) -> Grid:
    """The mean of the corrected traces at each midpoint of the velocity (t, x)."""
    line = velocity.axes[1]
    bins = bins_of(traces, line)
    moved = moveout(traces, velocity.data, bins, stretch, eta=eta_field(eta, *velocity.axes))
    flat, weight = (summed(a, bins, line.n) for a in moved)
    return replace(traces.data, data=flat / np.maximum(weight, 1), axes=velocity.axes)


def migrated(traces: Traces, velocity: Grid, period: float, eta: float | Grid = 0.0) -> Migrated:
    """On the axes of the velocity (t, x)."""
    time, line = velocity.axes
    gathers, own = regular_gathers(traces, velocity.data, line, eta=eta_field(eta, time, line))
    release()
    nearest = replace(gathers, data=gathers.data[:, 0].copy(), axes=[time, line])
    # A midpoint of low fold has its noise copied to all offsets, and would smile the most.
    fold = smooth(own.sum(axis=1).astype(np.float32), {0: 3})
    gathers.data[:] *= np.sqrt(np.minimum(fold / max(0.6 * np.median(fold), 1e-6), 1))[
        :, None, None
    ]
    # An end that fades over a Fresnel zone does not diffract.
    fresnel = float(np.median(velocity.data)) * math.sqrt(time.last * period) / 2
    margin = min(math.ceil(fresnel / line.d), line.n)
    beyond = np.maximum(
        abs(np.arange(line.n + 2 * margin) - margin - (line.n - 1) / 2) - (line.n - 1) / 2, 0
    )
    fade = taper(beyond, 0, margin + 1).astype(np.float32)
    padded = np.pad(gathers.data, ((margin, margin), (0, 0), (0, 0)), "mean", stat_length=3)
    padded *= fade[:, None, None]
    padded *= taper(time.values, time.last - 2 * period, time.last).astype(np.float32)
    longer = replace(line, n=line.n + 2 * margin, o=line.o - margin * line.d)
    gathers = replace(gathers, data=padded, axes=[time, gathers.axes[1], longer])
    covered = smooth(own.astype(np.float32), {0: max(4.0, margin / 4)})
    covered = np.minimum(covered / np.maximum(0.7 * covered.max(axis=0), 1e-6), 1)
    image = migrate(gathers, velocity, midpoints=line, eta=eta)
    del gathers, padded
    # What arrives beyond the mute migrates into a haze of very low frequency.
    clear = filtered(
        image.data.reshape(-1, time.n), band_response(frequencies(time), 0.17 / period, None)
    )
    return Migrated(image.with_data(parked(clear).reshape(image.data.shape)), covered, nearest)


def stacked(result: Migrated, velocity: Grid, dip: float, stretch: float) -> Grid:
    """The weighted mean over offset, within a ``dip`` in degrees."""
    time, offset, line = result.gathers.axes
    t = np.maximum(time.values, 1e-3 * time.d)
    total, weights = np.zeros((2, line.n, time.n), np.float32)
    for k, half in enumerate(offset.values):
        arrival = np.hypot(t, 2 * half / velocity.data)
        recorded = taper(arrival, time.last, 1.02 * time.last)
        weight = (
            stretch_taper(stretching(arrival, t), stretch)
            * recorded
            * (result.covered[:, k, None] + 0.02)
        )
        total += weight * result.gathers.data[:, k]
        weights += weight
    # Where few offsets are left the image fades, so that its noise stays the same.
    image = total / np.maximum(np.maximum(weights, np.sqrt(0.3 * weights.max() * weights)), 1e-6)
    return replace(result.gathers, data=_within_dip(image, velocity, dip), axes=[time, line])


def _within_dip(image: np.ndarray, velocity: Grid, dip: float) -> np.ndarray:
    """A fan filter for slopes over 2 tan(dip)/v, blended between a few velocities."""
    from scipy import fft

    time, line = velocity.axes
    if dip >= 80:
        return image
    margin = line.n // 2
    spectrum = fft.rfft2(
        np.pad(image, ((margin, margin), (0, 0)), "symmetric"),
        (line.n + 2 * margin, fast_length(1.2 * time.n)),
    )
    frequency = np.fft.rfftfreq(2 * (spectrum.shape[1] - 1), time.d)
    slope = abs(np.fft.fftfreq(len(spectrum), line.d))[:, None] / np.maximum(
        frequency, frequency[1] / 2
    )
    levels = np.log(np.geomspace(float(velocity.data.min()), 1.001 * float(velocity.data.max()), 4))
    result, place = (
        np.zeros_like(image),
        (np.log(velocity.data) - levels[0]) / (levels[1] - levels[0]),
    )
    for k, speed in enumerate(np.exp(levels)):
        fan = taper(np.degrees(np.arctan(slope * speed / 2)), dip, dip + 10).astype(np.float32)
        kept = fft.irfft2(spectrum * fan)[margin : margin + line.n, : time.n]
        result += np.maximum(1 - abs(place - k), 0) * kept
    return result
