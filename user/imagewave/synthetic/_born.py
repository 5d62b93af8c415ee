"""Shot records by ray-Born modelling in a smooth depth model."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from imagewave.compute._blocks import spans
from imagewave.compute._fourier import fast_length
from imagewave.compute._intake import checked
from imagewave.compute._kernel import kernel
from imagewave.compute._plan import workspace
from imagewave.core._checks import check_positive, check_velocity
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.core._units import conversion, in_unit, velocity_unit
from imagewave.operators.migration._traveltimes import LocalTables, around
from imagewave.processing._velocity_field import resample_linear

# Arrivals are rounded to this fraction of the wavelet's period.
_ROUNDING = 1 / 200
# The samples of traveltime tables that a shot holds at a time.
_SAMPLES_AT_ONCE = 1 << 21


def smooth_model(velocity: Grid, length: float) -> Grid:
    """A model (z, x) smoothed by the Gaussian exp(−r²/length²).

    It is slowness that is averaged, which keeps traveltimes.

    Parameters
    ----------
    velocity : Grid
        The model (z, x).
    length : float
        In the unit of x.

    Returns
    -------
    Grid
        The smooth model, on the same axes.

    Examples
    --------
    Thin beds of 2000 and 3000 m/s give 2400, not 2500:

    >>> beds = iw.Grid(np.tile([2000.0, 3000.0], (3, 50)), [iw.Axis(100, 0, 5), iw.Axis(3, 0, 25)])
    >>> round(float(iw.smooth_model(beds, 50).data[1, 50]))
    2400
    """
    model = checked(velocity, "the velocity", "z, x")
    check_velocity(model.data, "the velocity", model.unit)
    check_positive(length, "length", zero=True)
    depth, lateral = model.axes
    steps = np.abs([lateral.d or 1.0, depth.d * conversion(depth.unit, lateral.unit)])
    widths = np.minimum(length / math.sqrt(2) / steps, 10 * max(depth.n, lateral.n))
    return model.with_data(1 / ndimage.gaussian_filter(1 / model.data, widths, mode="nearest"))


def born_shots(
    velocity: Grid, background: Grid, time: Axis, offsets: Axis, shots: Axis, frequency: float
) -> Grid:
    """Shot records (t, offset, shot) of what ``velocity`` has and the smooth ``background`` lacks.

    Sources and receivers are at z = 0. Each point scatters once, with the strength m = 1/velocity²
    − 1/background²:

        d(t) = −∬ m w′(t − Tₛ − Tᵣ) / (8π √(Tₛ Tᵣ)) dx dz,

    for a line source with the Ricker wavelet w. The times T are first arrivals through the
    background, and the spreading is that of a uniform medium. What arrives within two periods of
    the direct wave is tapered away: it is forward scattering, which only corrects that wave, and
    would dwarf the reflections.

    Parameters
    ----------
    velocity, background : Grid
        Models (z, x). The background guides the waves, and may be on a coarser grid, which saves
        time.
    time, offsets, shots : Axis
        The times, the full offsets (receiver minus source), and the places of the sources.
    frequency : float
        The wavelet's peak, in cycles per unit of t.

    Returns
    -------
    Grid
        The records (t, offset, shot), for `sort_shots`.

    Examples
    --------
    For a point 400 m below the shot, the path is 800 m at zero offset and 900 m at 300 m:

    >>> background = iw.linear_velocity(iw.Axis(51, 0, 10), iw.Axis(61, 0, 10), 2000)
    >>> model = background.with_data(background.data.copy())
    >>> model.data[10, 40] = 2200
    >>> time = iw.Axis(150, 0, 0.004)
    >>> shot = iw.born_shots(model, background, time, iw.Axis(2, 0, 300), iw.Axis(1, 100), 25)
    >>> [round(float(np.average(time.values, weights=trace**2)), 2) for trace in shot.data[0]]
    [0.4, 0.45]
    """
    model = ascending(checked(velocity, "the velocity", "z, x"))
    length = model.axes[1].unit
    unit = velocity_unit(time, model.axes[1])
    model = _in_units(model, "the velocity", length, unit)
    smooth = ascending(checked(background, "the background", "z, x"))
    smooth = _in_units(smooth, "the background", length, unit)
    check_positive(frequency, "frequency")
    if time.d <= 0 or time.last <= 0:
        raise InputError("the time axis must ascend and end after zero; check nt, ot and dt")
    if frequency * time.d > 0.25:
        warn(f"a wavelet of frequency {frequency:g} is cut off by a time step of {time.d:g}")
    space = workspace()
    data = space.output((shots.n, offsets.n, time.n), "this data set")
    depth, lateral = model.axes
    sources = shots.values[:, None] * conversion(shots.unit, length)
    places = np.hstack([sources, sources + offsets.values * conversion(offsets.unit, length)])
    # Shots and receivers share one table wherever they share a position.
    _, first, table_of = np.unique(
        np.round(places / lateral.d, 3), return_index=True, return_inverse=True
    )
    table_of = table_of.reshape(places.shape)

    factor = math.ceil(time.d * frequency / _ROUNDING)
    strength = model.data**-2 - resample_linear(smooth.data, smooth.axes, model.axes) ** -2
    strength *= depth.d * lateral.d / (8 * np.pi) * factor / time.d
    # Spikes are gathered from time zero until a wavelet's length after the last sample.
    tail = 1.5 / frequency
    latest = math.ceil((time.last + tail) / time.d)
    padded = fast_length(latest + (tail - min(time.o, 0)) / time.d)
    f = fft.rfftfreq(padded, time.d)
    ricker = 2 / math.sqrt(np.pi) * f**2 / frequency**3 * np.exp(-((f / frequency) ** 2))
    shaping = -2j * np.pi * f * ricker / time.d * np.exp(2j * np.pi * f * time.o)
    # No wave returns in time from further than this to the side of its source or receiver.
    reach = (smooth.data.max() * latest * time.d + abs(places - sources).max()) / 2 + lateral.d
    tables = LocalTables(smooth, places.ravel()[first], model.axes, reach, times=True)
    scatterers = space.input(strength)
    width = max(_SAMPLES_AT_ONCE // (places.shape[1] * depth.n), 8)

    def work(shot: int) -> None:
        spikes = np.zeros((offsets.n, padded * factor), np.float32)
        direct = np.full((offsets.n, 1), np.inf, np.float32)
        near = around(lateral, places[shot, 0], reach)
        for columns in spans(near.stop - near.start, width):
            columns = slice(near.start + columns.start, near.start + columns.stop)
            times = tables.read(table_of[shot], columns)
            times *= factor / time.d
            _scatter(
                np.array(scatterers[columns]), times, latest * factor, 0.25 / _ROUNDING, spikes
            )
            surface = times[0, :, 0] + times[1:, :, 0]
            direct = np.minimum(direct, surface.min(axis=1, keepdims=True))
        samples = np.arange(padded * factor, dtype=np.float32)
        spikes *= np.clip((samples - direct) * (frequency * time.d / factor / 1.5) - 1 / 3, 0, 1)
        data[shot] = fft.irfft(fft.rfft(spikes)[:, : f.size] * shaping, padded)[:, : time.n]

    need = 8 * places.shape[1] * width * depth.n + 16 * offsets.n * padded * factor
    space.run(work, range(shots.n), "modelling", need=need)
    return Grid(data.array, (time, offsets, shots))


def _in_units(model: Grid, name: str, length: str, unit: str) -> Grid:
    axes = [in_unit(axis, length) for axis in model.axes]
    axes = [replace(axis, d=axis.d or 1.0) for axis in axes]
    data = model.data * np.float32(conversion(model.unit, unit))
    check_velocity(data, name, unit)
    return Grid(data, axes, model.label, unit)


@kernel
def _scatter(
    strength: np.ndarray,
    tables: np.ndarray,
    latest: int,
    near: float,
    spikes: np.ndarray,
) -> None:
    """Add each point's spike to each trace of a shot; ``tables`` are of its source and receivers.

    Times are in samples. Within ``near`` of a station, rays fail and the spreading is held.
    """
    nx, nz = strength.shape
    index, value = np.empty(nz, np.uint32), np.empty(nz, np.float32)
    floor, end = np.float32(near), np.float32(latest)
    for receiver in range(len(spikes)):
        trace = spikes[receiver]
        for ix in range(nx):
            down, up = tables[0, ix], tables[receiver + 1, ix]
            count = 0
            for iz in range(nz):
                arrival = down[iz] + up[iz] + np.float32(0.5)
                spreading = np.sqrt(max(down[iz], floor) * max(up[iz], floor))
                index[iz] = np.int32(min(arrival, end))
                value[iz] = strength[ix, iz] / spreading if arrival < end else np.float32(0)
                count += arrival < end
            if count:
                for iz in range(nz):
                    trace[index[iz]] += value[iz]
