"""Preparing a common-offset line: time zero, dewow, direct-wave removal and gain."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._layout import ANY_TRACES
from imagewave.core._units import LIGHT, in_si, velocity_unit
from imagewave.processing._signal import dominant_period, power_spectrum, smooth
from imagewave.processing._subtraction import subtracted
from imagewave.processing._time_zero import DirectWave, find_direct_wave

# Half-widths in periods. The first passes 95% of the dominant frequency, and the second spans
# several events, so that the gain follows none of them.
_DEWOW, _GAIN = 1.5, 4
# A gain rises by no more than this factor.
_MOST_GAIN = 1000


def signal_period(section: Grid) -> float:
    """The dominant period, undisturbed by the drift of raw radar traces or by white noise."""
    time = section.axes[0]
    traces = section.data.reshape(-1, time.n)
    rows = np.arange(0, len(traces), max(1, len(traces) // 400))
    for neighbours in (1, 3):
        # Under much noise, only what neighbouring traces share shows in the spectrum.
        some = traces[np.minimum(rows + np.arange(neighbours)[:, None], len(traces) - 1)].sum(0)
        _, power = power_spectrum(some - smooth(some, {-1: max(8, time.n / 8)}), time)
        if power.max() > 4 * np.median(power):
            break
        power = smooth(power, {0: power.size / 16})
    floor = np.median(power)
    signal = np.maximum(power - floor - min(floor, 3 * np.median(abs(power - floor))), 0)
    return dominant_period(np.fft.irfft(np.sqrt(signal), time.n), time)


def dewow(section: Grid, *, window: float | None = None) -> Grid:
    """Remove the slow drift of each trace: its mean under a triangle of half-width ``window``.

    The filter has zero phase.

    Parameters
    ----------
    section : Grid
        With the axes (t, x) or (t, h, x).
    window : float, optional
        A time of more than one sample. Default: 1.5 dominant periods.

    Returns
    -------
    Grid
        The section, on the same axes.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.2), iw.Axis(1)
    >>> pulse = iw.spike_data(axes, [(0, 20)], 0.4)
    >>> trace = iw.dewow(pulse.with_data(pulse.data + 5 - 0.1 * axes[0].values), window=5).data[0]
    >>> round(float(trace[100]), 1), round(abs(float(trace[50])), 1)
    (1.0, 0.0)
    """
    section = checked(section, "the section", *ANY_TRACES)
    window = _DEWOW * signal_period(section) if window is None else window
    check_positive(window, "window")
    radius = window / abs(section.axes[0].d)
    if radius <= 1:
        raise InputError(f"window={window:g} is no longer than one sample, and would leave nothing")
    # A longer triangle would be cut off, and would then raise some frequencies.
    radius = min(radius, section.axes[0].n)
    return section.with_data(section.data - smooth(section.data, {-1: radius}))


def correct_time_zero(section: Grid, *, offset: float = 0.0, tzero: float | None = None) -> Grid:
    """Count time from the firing of the source, and drop the samples before it.

    Parameters
    ----------
    section : Grid
        A common-offset line (t, x).
    offset : float
        The distance between the antennas, for which the axes need units. The direct wave arrives at
        ``offset`` / c.
    tzero : float, optional
        How long after the first sample the source fired. By default it is found from the direct
        wave of a radar line; and if that wave wanders, the traces are shifted to align it.

    Returns
    -------
    Grid
        The shorter section. Except for that alignment the samples are not interpolated, so the new
        origin lies within one of them of zero.

    Examples
    --------
    The direct wave is at 6 ns, so an echo at 26 ns took 20 ns:

    >>> axes = iw.Axis(200, 0, 0.2, unit="ns"), iw.Axis(21, 0, 0.05, unit="m")
    >>> direct, echo = (iw.plane_data(axes, [(0, z, 0)], 0.1, 0.4) for z in (0.3, 1.3))
    >>> section = iw.correct_time_zero(direct.with_data(10 * direct.data + echo.data))
    >>> late = iw.window(section, 0, low=10)
    >>> round(float(late.axes[0].values[late.data[0].argmax()]))
    20
    """
    section = ascending(checked(section, "the section", "t, *"), 0)
    check_positive(offset, "offset", zero=True)
    time = section.axes[0]
    period = signal_period(section)
    if tzero is None and (wave := find_direct_wave(section, period)):
        section, found = wave.aligned(section), firing_time(wave, offset, section.axes)
        tzero = found - time.o
    elif tzero is None:
        warn("there is no direct wave to find time zero from, so it is left alone; give tzero=")
        tzero = -time.o
    return from_time_zero(replace(section, axes=[replace(time, o=-tzero), section.axes[1]]))


def firing_time(wave: DirectWave, offset: float, axes: Sequence[Axis]) -> float:
    """When the source's envelope peaked; zero if the record starts within the direct wave."""
    return 0.0 if wave.onset is None else wave.onset + wave.rise - air_time(offset, *axes)


def air_time(offset: float, time: Axis, midpoint: Axis) -> float:
    """How long radar waves take over a distance in the air."""
    size = in_si(velocity_unit(time, midpoint))
    if offset and not size:
        raise InputError("offset= needs axes with units; set unit1= and unit2=, such as ns and m")
    return offset * (size or 0) / LIGHT


def from_time_zero(data: Grid) -> Grid:
    """The samples at times of zero and later."""
    time, *others = data.axes
    first = max(0, int(np.ceil(time.index(0) - 1e-6)))
    if first > time.n - 2:
        raise InputError(
            f"time zero lies {-time.o:g} after the first sample, beyond the record; correct tzero="
        )
    start = max(0.0, time.o + first * time.d)
    axes = [replace(time, n=time.n - first, o=start), *others]
    return replace(data, data=np.ascontiguousarray(data.data[..., first:]), axes=axes)


def remove_direct_wave(section: Grid, *, until: float | None = None) -> Grid:
    """Subtract what all traces of a section (t, x) share: the direct wave and its ringing.

    That is the median trace, which diffractions do not disturb as they would the mean. Within the
    direct wave it is scaled and shifted to fit each trace, since the coupling to the ground varies.
    A trace that holds less than half of it loses less, so that none gains energy.

    Parameters
    ----------
    section : Grid
        A common-offset line (t, x).
    until : float, optional
        Level reflections go too, unless they are later than this time.

    Returns
    -------
    Grid
        What is left, on the same axes.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.2), iw.Axis(81, 0, 0.05)
    >>> pipe = iw.diffraction_data(axes, [(2, 0.8)], 0.1, 0.4)
    >>> direct = iw.plane_data(axes, [(0, 0.2, 0)], 0.1, 0.4)
    >>> left = iw.remove_direct_wave(pipe.with_data(pipe.data + 20 * direct.data))
    >>> bool(abs(left.data - pipe.data).max() < 0.05)
    True
    """
    given = checked(section, "the section", "t, *")
    section = ascending(given, 0)
    if not section.data.any():
        return given
    model, period = shared_wave(section)
    removed = section.data - without_shared(section, model, period, until).data
    return oriented(section.with_data(subtracted(section.data, removed)), given.axes)


def without_shared(section: Grid, model: np.ndarray, period: float, until: float | None) -> Grid:
    """The section less its `shared_wave`, before the time ``until`` or throughout.

    All of it goes, even where an echo had cancelled it: what stayed would bend that echo's times.
    """
    fade = 1 if until is None else _fade(section.axes[0], until, period)
    return section.with_data(section.data - model * fade)


def shared_wave(section: Grid) -> tuple[np.ndarray, float]:
    """What `remove_direct_wave` subtracts from an ascending section, and the period."""
    time, data = section.axes[0], section.data
    live, period = data.any(axis=1), signal_period(section)
    if not live.any():
        return np.zeros_like(data), period
    common = np.median(data[live], axis=0)
    model = np.outer(live, common)
    if wave := find_direct_wave(section, period):
        early = common * _fade(time, wave.end, period)
        basis = np.stack([early, np.gradient(early)]).astype(float)
        model += (data - model) @ np.linalg.pinv(basis) @ basis
    return model, period


def _fade(time: Axis, start: float, length: float) -> np.ndarray:
    """A raised cosine from 1 at the time ``start`` to 0 a ``length`` later.

    The cubic of `taper` is up to 0.01 away, which shows, since the direct wave is so strong.
    """
    part = ((time.values - start) / length).clip(0, 1)
    return (0.5 + 0.5 * np.cos(np.pi * part)).astype(np.float32)


def gain(data: Grid, *, power: float | None = None, window: float | None = None) -> Grid:
    """Amplify late times, alike on every trace, so that amplitudes along an event are kept.

    By default the data are divided by the rms amplitude of all traces. That gain never falls with
    time, and rises at most 1000 times, so that silence is not raised to signal.

    Parameters
    ----------
    data : Grid
        With the axes (t, x) or (t, h, x).
    power : float, optional
        Multiply by (t / t_max)^power instead.
    window : float, optional
        The half-width in time over which the rms is smoothed. Default: 4 dominant periods. It
        cannot go with ``power``.

    Returns
    -------
    Grid
        The data, on the same axes.

    Examples
    --------
    >>> axes = iw.Axis(5, 0, 0.5), iw.Axis(1)
    >>> iw.gain(iw.Grid(np.ones((1, 5)), axes), power=2).data[0].tolist()
    [0.0, 0.0625, 0.25, 0.5625, 1.0]
    """
    data = checked(data, "the data", *ANY_TRACES)
    time = data.axes[0]
    if power is not None:
        check_positive(power, "power", zero=True)
        if window is not None:
            raise InputError("power= and window= ask for different gains; give one of them")
        curve = (abs(time.values) / abs(time.values).max()) ** power
    else:
        window = _GAIN * signal_period(data) if window is None else window
        check_positive(window, "window")
        traces = data.data.reshape(-1, time.n)
        energy = np.einsum("ij,ij->j", traces, traces, dtype=float) / len(traces)
        radius, late_first = {0: window / abs(time.d)}, slice(None, None, -1 if time.d > 0 else 1)
        level = np.sqrt(smooth(energy, radius))[late_first]
        level = np.maximum(np.maximum.accumulate(level), level.max() / _MOST_GAIN)[late_first]
        curve = np.exp(-smooth(np.log(level), radius)) if level.any() else level + 1
    return data.with_data(data.data * curve.astype(np.float32))
