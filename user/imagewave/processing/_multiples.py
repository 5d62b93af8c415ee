"""Suppression of surface multiples, by prediction and by their moveout."""

import numpy as np

from imagewave.compute._blocks import run_blocks
from imagewave.compute._fourier import fast_length
from imagewave.compute._intake import checked_traces
from imagewave.core._grid import Grid
from imagewave.core._traces import Traces, groups
from imagewave.processing._anellipticity import eta_field
from imagewave.processing._band import usual_period
from imagewave.processing._levels import local_rms, unmuted
from imagewave.processing._moveout import bins_of, midpoint_axis, moveout
from imagewave.processing._parabolas import Parabolas
from imagewave.processing._signal import taper
from imagewave.processing._velocity_field import velocity_field
from imagewave.processing._water_layer import WaterLayer, find_water_layer, without_peg_legs

# Residual moveout at the farthest offset, in periods. Parabolas less than one apart cannot be told
# from each other, so what has less than the first is kept, and what has over the second goes.
_KEPT, _REMOVED = 0.8, 1.6
_LEAST_FOLD, _MOST_PARABOLAS = 6, 80
# The stretch up to which multiples are modelled.
_STRETCH = 2.5


def suppress_multiples(traces: Traces, velocity: float | Grid | None = None) -> Traces:
    """Take out the reverberations of a water layer, and what is slower than the primaries.

    If the sea bed is recognised by its own multiple, the multiples and peg-legs of the water layer
    are predicted from each shot and subtracted (Backus, 1959). That needs no velocity, and works
    at the near offsets too.

    Given the primaries' ``velocity``, each midpoint gather is then corrected for moveout and
    fitted with a sparse sum of parabolas (Hampson, 1986; Sacchi and Ulrych, 1995). Those that lag
    by more than a period at the farthest offset are subtracted. This takes any slow multiple,
    on land too, from gathers of six offsets or more.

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
    most = max(2 * lag.max(), 4 * period)
    curvatures = np.arange(-1.5 * period, most, max(period / 3, most / _MOST_PARABOLAS))
    length = fast_length(time.n + most / time.d)
    frequency = np.fft.rfftfreq(length, time.d)
    band = slice(1, int(np.searchsorted(frequency, 3 / period)))

    def work(members: np.ndarray) -> None:
        gather = traces[members]
        # Strong early events must not rule the fit; the gain is undone afterwards.
        level = np.median(local_rms(gather.samples, 8 * period / time.d), axis=0)
        flat, weight = moveout(gather, field, bins[members], _STRETCH, eta=etas)
        flat /= level
        parabolas = Parabolas(frequency[band], (gather.offset / longest) ** 2, curvatures)
        spectra = fft.rfft(flat, length)
        # Only the offsets that are live at a time tell its parabolas apart.
        squares = np.where(weight > 0.5, (gather.offset[:, None] / longest) ** 2, np.nan)
        span = np.nan_to_num(np.fmax.reduce(squares) - np.fmin.reduce(squares))
        slow = taper(np.outer(curvatures / period, span).astype(np.float32), _REMOVED, _KEPT)
        panel = np.zeros((curvatures.size, frequency.size), np.complex64)
        panel[:, band] = parabolas.fit(spectra[:, band])
        panel = fft.rfft(fft.irfft(panel)[:, : time.n] * slow, length)
        spectra[:] = 0
        spectra[:, band] = parabolas.spectra(panel[:, band])
        multiples = gather.with_samples(fft.irfft(spectra)[:, : time.n] * level * unmuted(flat))
        back = moveout(multiples, field, bins[members], np.inf, inverse=True, eta=etas)[0]
        result[members] -= back * unmuted(gather.samples)

    gathers = [live[k] for k in groups(bins[live])]
    gathers = [k for k in gathers if np.unique(traces.offset[k]).size >= _LEAST_FOLD]
    run_blocks(work, gathers, "removing multiples")
    return traces.with_samples(result, "Radon demultiple", least_moveout=_KEPT * period)
