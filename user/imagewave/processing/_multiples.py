"""Suppression of surface multiples, by prediction and by their moveout."""

import numpy as np

from imagewave.compute._blocks import run_blocks
from imagewave.compute._fourier import fast_length
from imagewave.compute._intake import checked_traces
from imagewave.core._grid import Grid
from imagewave.core._traces import Traces, groups
from imagewave.processing._anellipticity import eta_field
from imagewave.processing._band import usual_period
from imagewave.processing._gain import BURST, trace_power
from imagewave.processing._levels import unmuted
from imagewave.processing._moveout import bins_of, midpoint_axis, moveout
from imagewave.processing._parabolas import Parabolas
from imagewave.processing._signal import smooth, taper
from imagewave.processing._subtraction import WINDOW, subtracted
from imagewave.processing._velocity_field import velocity_field
from imagewave.processing._water_layer import WaterLayer, find_water_layer, without_peg_legs

# Residual moveout at the farthest offset, in periods. Parabolas less than one apart cannot be told
# from each other, so what has less than the first is kept, and what has over the second goes.
_KEPT, _REMOVED = 0.8, 1.6
_LEAST_FOLD = 6
# The stretch up to which multiples are modelled.
_STRETCH = 2.5
# Power 60 dB under the greatest is silence, which the gain of the fit leaves quiet.
_QUIET = 1e-6


def suppress_multiples(traces: Traces, velocity: float | Grid | None = None) -> Traces:
    """Take out the reverberations of a water layer, and what is slower than the primaries.

    If the sea bed is recognised by its own multiple, the multiples and peg-legs of the water layer
    are predicted from each shot and subtracted (Backus, 1959). That needs no velocity, and works
    at the near offsets too.

    Given the primaries' ``velocity``, each midpoint gather is then corrected for moveout and
    fitted with a sparse sum of parabolas (Hampson, 1986; Sacchi and Ulrych, 1995). Those that lag
    by more than a period at the farthest offset are subtracted. This takes any slow multiple,
    on land too, from gathers of six offsets or more.

    Either estimate is subtracted only as far as a trace is seen to hold it, so no trace gains
    energy.

    Parameters
    ----------
    traces : Traces
        Shot records, not corrected for moveout.
    velocity : Grid or float, optional
        Of the primaries: a number, v(t) or v(t, x). Without it only the water layer is treated.

    Returns
    -------
    Traces
        The primaries, still with their moveout.

    References
    ----------
    Backus, 1959.

    Hampson, D., 1986, Canadian Journal of Exploration Geophysics 22, 44.

    Sacchi, M. D., and T. J. Ulrych, 1995, Geophysics 60, 1169.

    Examples
    --------
    >>> axes = iw.Axis(300, 0, 0.004), iw.Axis(24, 0, 20), iw.Axis(3, 0, 25)
    >>> primary = iw.plane_data(axes, [(0, 750, 0)], 2500, 25)
    >>> slow = iw.plane_data(axes, [(0, 600, 0)], 1500, 25)
    >>> traces = iw.Traces.from_gathers(primary.with_data(primary.data + slow.data))
    >>> left = iw.suppress_multiples(traces, 2500).samples - primary.data.reshape(-1, 300)
    >>> bool(left.std() < 0.3 * slow.data.std())
    True
    """
    traces = checked_traces(traces)
    period = usual_period(traces)
    if water := find_water_layer(traces, period):
        traces = subtract_peg_legs(traces, water, period)
    return traces if velocity is None else subtract_slow_events(traces, velocity, period)


def subtract_peg_legs(traces: Traces, water: WaterLayer, period: float) -> Traces:
    """The prediction alone."""
    samples, reflectivity = without_peg_legs(traces, water, period)
    return traces.with_samples(
        samples,
        "water-layer multiples",
        velocity=water.velocity,
        sea_bed_time=float(np.median(water.arrival)),
        reflectivity=reflectivity,
    )


def subtract_slow_events(
    traces: Traces, velocity: float | Grid, period: float, eta: float | Grid = 0.0
) -> Traces:
    """The parabolic Radon transform alone."""
    from scipy import fft

    time, line = traces.time, midpoint_axis(traces)
    field, bins = velocity_field(velocity, time, line), bins_of(traces, line)
    etas = eta_field(eta, time, line)
    result, live = traces.samples.copy(), np.flatnonzero(traces.live)
    longest = traces.offset[live].max(initial=0) or 1.0
    # The slowest multiple has the velocity at the top, and is seen from where the mute lets it be.
    t0 = np.maximum(time.values, 0.75 * longest / field.mean(axis=0))
    lag = np.hypot(t0, longest / field.min()) - np.hypot(t0, longest / field.mean(axis=0))
    most = max(min(2 * lag.max(), time.n * time.d), 4 * period)
    # Any coarser, and an event between two parabolas would be aliased at the top of the band.
    curvatures = np.arange(-1.5 * period, most, period / 3)
    length = fast_length(time.n + most / time.d)
    frequency = np.fft.rfftfreq(length, time.d)
    band = slice(1, int(np.searchsorted(frequency, 3 / period)))

    def work(members: np.ndarray) -> None:
        gather = traces[members]
        flat, weight = moveout(gather, field, bins[members], _STRETCH, eta=etas)
        # Strong events and traces must not rule the fit; the gain is undone afterwards.
        level = _level(flat, weight, 8 * period / time.d)
        flat /= level
        parabolas = Parabolas(frequency[band], (gather.offset / longest) ** 2, curvatures)
        spectra = fft.rfft(flat, length)
        # Only the offsets that are live at a time tell its parabolas apart.
        squares = np.where(weight > 0.5, (gather.offset[:, None] / longest) ** 2, np.nan)
        span = np.nan_to_num(np.fmax.reduce(squares) - np.fmin.reduce(squares))
        # Stretch fans out the lobes of a flat wavelet, so lags count in stretched periods.
        reach = longest * np.sqrt(np.nan_to_num(np.fmax.reduce(squares)))
        span /= np.hypot(1, reach / (field[bins[members[0]]] * np.maximum(time.values, time.d)))
        slow = taper(np.outer(curvatures / period, span).astype(np.float32), _REMOVED, _KEPT)
        panel = np.zeros((curvatures.size, frequency.size), np.complex64)
        panel[:, band] = parabolas.fit(spectra[:, band])
        panel = fft.rfft(fft.irfft(panel)[:, : time.n] * slow, length)
        spectra[:] = 0
        spectra[:, band] = parabolas.spectra(panel[:, band])
        multiples = gather.with_samples(fft.irfft(spectra)[:, : time.n] * level * unmuted(flat))
        back = moveout(multiples, field, bins[members], np.inf, inverse=True, eta=etas)[0]
        back *= unmuted(gather.samples)
        result[members] = subtracted(gather.samples, back, WINDOW * period / time.d)

    gathers = [live[k] for k in groups(bins[live])]
    gathers = [k for k in gathers if np.unique(traces.offset[k]).size >= _LEAST_FOLD]
    run_blocks(work, gathers, "removing multiples")
    return traces.with_samples(result, "Radon demultiple", least_moveout=_KEPT * period)


def _level(flat: np.ndarray, weight: np.ndarray, radius: float) -> np.ndarray:
    """The amplitude (n, nt) of a corrected gather, under a triangle of ``radius`` samples.

    It is that of the very samples which it will divide, so none of them can come out large. One
    curve serves all traces, which keeps the amplitudes along an event, but for a factor on those
    that are far louder than the rest.
    """
    rms = np.sqrt(trace_power(flat) / np.maximum(trace_power(weight), 1))
    if not rms.any():
        return np.ones_like(flat)
    usual = np.median(rms[rms > 0])
    size = np.where(rms > BURST * usual, rms, usual)[:, None]
    power, fold = (smooth(np.sum(a**2, axis=0), {0: radius}) for a in (flat / size, weight))
    power /= np.maximum(fold, 1)
    return (size * np.sqrt(power + _QUIET * power.max())).astype(np.float32)
