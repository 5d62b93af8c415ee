"""A common-offset line made ready for the search: bad traces, pauses, time zero, gain, sampling."""

from dataclasses import dataclass, replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.core._errors import warn
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.core._units import conversion, in_unit
from imagewave.field._result import Medium
from imagewave.formats._recording import Survey
from imagewave.processing._interpolation import sinc_matrix
from imagewave.processing._sections import (
    dewow,
    firing_time,
    from_time_zero,
    gain,
    remove_direct_wave,
    shared_wave,
    signal_period,
    without_shared,
)
from imagewave.processing._signal import smooth, taper
from imagewave.processing._standstill import mend_spikes, moving_traces
from imagewave.processing._time_zero import find_direct_wave
from imagewave.velocity.diffractions._curves import PERIOD
from imagewave.velocity.diffractions._delays import Timing

# The band of the search is tapered in, and out, between these multiples of the dominant frequency.
_LOW_CUT, _HIGH_CUT = (0.4, 0.1), (1.5, 2.6)
# Shielded antennas of 200 to 2600 MHz lie 0.2 to 0.45 wavelengths in air apart. The first number is
# taken where a file says nothing, with the second as its error. A nominal separation is right to
# the third, as a part of it.
_SEPARATION, _SEPARATION_ERROR, _NOMINAL_ERROR = 0.25, 0.12, 0.1
# Judgements: the errors of time zero, in periods. From a leading edge, or from the user; from a
# record that starts within the direct wave; and from one that has none, if it was never set.
_EDGE_ERROR, _CUT_ERROR, _UNSET_ERROR = 0.1, 0.25, 1.0
# The ground wave pulls the edge by up to about this part of the time by which it trails the air's.
_GROUND_WAVE = 0.15
# The probabilities that a direct wave is a level reflection, and that a line without one has never
# had its time zero set.
_MISTAKEN, _UNSET = 0.01, 0.1


@dataclass(frozen=True, eq=False)
class Prepared:
    """``shown`` is for images and ``searched`` for curves; both start at time zero.

    ``shift`` was subtracted from the times, and ``timings`` say what is left of their error.
    ``rise`` is as in `Section`. ``ground`` is the elevation of each trace, if it is known.
    ``kept`` masks the traces of the survey that remain, unless all do.
    """

    shown: Grid
    searched: Grid
    ground: np.ndarray | None
    offset: float
    offset_error: float = 0.0
    shift: float = 0.0
    timings: tuple[Timing, ...] = (Timing(0, 0, 1),)
    rise: float | None = None
    kept: np.ndarray | None = None


def prepare(section: Grid, survey: Survey, medium: Medium, *, direct: bool = True) -> Prepared:
    """For a section on ascending axes. ``direct`` is False if its first event is no direct wave."""
    time, midpoint = section.axes
    ground = None
    if (elevation := survey.elevation) is not None:
        ground = _along(elevation, midpoint)
    if not medium.air:
        section = from_time_zero(section)
        return Prepared(section, gain(remove_direct_wave(section)), ground, survey.offset or 0.0)
    section = dewow(section.with_data(mend_spikes(section.data)))
    period = signal_period(section)
    wave = find_direct_wave(section, period) if direct else None
    if wave and survey.time_zero != "user":
        section = wave.aligned(section)
    moving = moving_traces(section.data)
    if not moving.all():
        warn(
            f"{np.count_nonzero(~moving)} traces repeat their neighbours, as if the antenna stood "
            f"still; they are left out from {midpoint.values[moving.argmin()]:.4g} "
            f"{midpoint.unit} on, and the rest are moved up"
        )
        midpoint = replace(midpoint, n=int(moving.sum()))
        section = replace(section, data=section.data[moving], axes=[time, midpoint])
        ground = None if ground is None else ground[moving]
    offset, offset_error = _separation(survey, medium.air * period * bool(wave), midpoint.unit)
    shift, rise, timings = 0.0, None, [Timing(0, _EDGE_ERROR * period, 1)]
    if survey.time_zero == "user":
        pass
    elif wave and wave.onset is not None:
        shift, rise = firing_time(wave, offset, section.axes), wave.rise
        trailing = offset * (1 / medium.usual - 1 / medium.air)
        error = np.hypot(_EDGE_ERROR * period, _GROUND_WAVE * min(trailing, period))
        timings = [Timing(0, error, 1), Timing(-shift, _EDGE_ERROR * period / 4, _MISTAKEN)]
    elif wave:
        timings = [Timing(0, _CUT_ERROR * period, 1)]
        warn("the record starts within the direct wave, so its own time zero is kept; see tzero=")
    else:
        timings = [Timing(0, 0, 1 - _UNSET), Timing(0, _UNSET_ERROR * period, _UNSET)]
        warn("there is no direct wave to find time zero from, so the file's is kept; see tzero=")

    def timed(grid: Grid) -> Grid:
        return from_time_zero(replace(grid, axes=[replace(time, o=time.o - shift), midpoint]))

    shared = shared_wave(section)
    shown = without_shared(section, *shared, wave.end) if wave else section
    searched = gain(timed(without_shared(section, *shared, None)))
    timing = shift, tuple(timings), rise
    kept = None if moving.all() else moving
    return Prepared(timed(gain(shown)), searched, ground, offset, offset_error, *timing, kept)


def _separation(survey: Survey, wavelength: float, unit: str) -> tuple[float, float]:
    """With its error. ``wavelength`` is 0 for a line that has been rid of its direct wave."""
    if survey.offset is not None:
        return survey.offset, 0.0
    if survey.nominal_offset is not None:
        size, error = survey.nominal_offset, _NOMINAL_ERROR * survey.nominal_offset
        source = "as is usual for the antenna that the file names"
    elif wavelength:
        size, error = _SEPARATION * wavelength, _SEPARATION_ERROR * wavelength
        source = "as is usual at this frequency"
    else:
        size, error, source = 0.0, 0.0, "as in processed data"
    warn(
        f"the file does not give the antennas' separation, so it is taken as {size:.2g} {unit}, "
        f"{source}; offset= sets it"
    )
    return size, error


def _along(elevation: Grid, midpoint: Axis) -> np.ndarray:
    """The elevation of each trace, in the unit of its position."""
    # Single precision would turn a gentle slope on a high datum into steps.
    exact = np.asarray(elevation, float)
    elevation = ascending(checked(elevation, "the elevation", "x").with_data(exact))
    places = in_unit(elevation.axes[0], midpoint.unit).values
    heights = elevation.data * conversion(elevation.unit, midpoint.unit)
    return np.interp(midpoint.values, places, heights)


def resampled(section: Grid, period: float, wavelength: float) -> Grid:
    """The band of the signal alone, on samples and traces no closer than it needs."""
    time, midpoint = section.axes
    size = 2 * time.n
    frequency = np.fft.rfftfreq(size, time.d) * period
    band = (taper(frequency, *_HIGH_CUT) * taper(frequency, *_LOW_CUT)).astype(np.float32)
    data = np.fft.irfft(np.fft.rfft(section.data, size) * band, size)[:, : time.n]
    step = period / PERIOD
    fine = replace(time, n=max(2, int((time.last - time.o) / step) + 1), d=step)
    data = data @ sinc_matrix(time.index(fine.values), time.n).T
    return thinned(Grid(data.astype(np.float32), [fine, midpoint]), wavelength)


def thinned(section: Grid, wavelength: float) -> Grid:
    """Fewer traces, but at least five to a wavelength and a hundred in all."""
    time, midpoint = section.axes
    stride = int(min(wavelength / 5 / midpoint.d, midpoint.n / 100))
    if stride < 2:
        return section
    data = np.ascontiguousarray(smooth(section.data, {0: stride})[::stride])
    return Grid(data, [time, replace(midpoint, n=len(data), d=midpoint.d * stride)])
