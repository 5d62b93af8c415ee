"""From sections of the velocity ratio γ and its coherence to picks and a new velocity."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from imagewave.compute._intake import checked
from imagewave.core._checks import check_positive, check_velocity, laid_out
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.core._units import velocity_unit
from imagewave.methods.dipscan._curves import NOISE, STRONG
from imagewave.velocity._splines import fit_curve, fit_field

_WINDOW = 23  # traces, as in the paper
# The paper's spline has no penalty; this one only bridges gaps. The field levels off across them
# within about an interval.
_STIFFNESS, _TENSION = 1e-6, 1e-2


@dataclass(frozen=True)
class Horizon:
    """Picks along the strongest reflector: arrays with one value for each accepted trace.

    Attributes
    ----------
    x, t0 : ndarray
        The midpoint, and the true vertical time.
    gamma : ndarray
        Migration velocity over true velocity.
    dip : ndarray
        In degrees, NaN where it is unknown.
    coherence : ndarray
        From 0 to 1.
    smooth_gamma, smooth_dip : ndarray
        Splines through those picks, at the same x.
    """

    x: np.ndarray
    t0: np.ndarray
    gamma: np.ndarray
    dip: np.ndarray
    coherence: np.ndarray
    smooth_gamma: np.ndarray
    smooth_dip: np.ndarray


def pick_horizon(
    gamma: Grid, coherence: Grid, dip: Grid | None = None, *, intervals: int = 8
) -> Horizon:
    """Pick the largest coherence of each trace of a `dipscan`, and discard the outliers.

    A pick needs 11 neighbours, in the window of 23 traces around it, whose coherence is above
    three quarters of the maximum (Biloti and Schleicher); near the ends, half of its neighbours.
    The maximum is that of the window. The pick must pass that level too, and lie on the same
    event as its neighbours.

    Parameters
    ----------
    gamma, coherence : Grid
        Sections (t0, x) of one `DipScan`.
    dip : Grid, optional
        Its third section. Without it the dips are NaN.
    intervals : int
        The smooth values are least-squares cubic splines of so many intervals, with optimised
        knots.

    Returns
    -------
    Horizon
        The picks of the traces that pass.

    References
    ----------
    Biloti, R., and J. Schleicher, Dip-correction for coherence-based migration velocity analysis.

    Examples
    --------
    >>> axes = iw.Axis(50, 0, 0.02), iw.Axis(40, 0, 25)
    >>> coherence = np.tile(0.9 * np.exp(-(((axes[0].values - 0.6) / 0.05) ** 2)), (40, 1))
    >>> coherence[20, 5] = 1  # an outlier
    >>> picks = iw.pick_horizon(iw.Grid(np.full((40, 50), 1.2), axes), iw.Grid(coherence, axes))
    >>> len(picks.x), np.unique(picks.t0.round(2)).tolist()
    (39, [0.6])
    """
    gamma, coherence = _checked(gamma, coherence)
    if intervals < 1:
        raise InputError(f"the spline needs one interval or more; got {intervals}")
    time, midpoint = gamma.axes
    samples, heights = coherence.data.argmax(axis=1), coherence.data.max(axis=1)
    traces = np.flatnonzero(_reliable(samples, coherence.data))
    if not traces.size:
        raise InputError("no reflector is coherent over enough traces to pick; check the gathers")
    where = traces, samples[traces]
    x, ratios, weights = midpoint.values[traces], gamma.data[where], heights[traces] ** 2
    dips = np.full(x.size, np.nan)
    if dip is not None:
        dip = laid_out(dip, "the dip", "t, x")
        _check_axes(dip, gamma, "the dip")
        dips = dip.data[where]

    def smoothed(values: np.ndarray) -> np.ndarray:
        known = np.isfinite(values)
        if not known.any():
            return values
        pieces = max(1, min(intervals, int(known.sum()) // 4))
        # A robust fit would take a sharp bend for outliers, which a short median does not.
        steady = median_filter(values[known], 5, mode="nearest")
        curve = fit_curve(
            x[known],
            steady,
            weights[known],
            intervals=pieces,
            stiffness=_STIFFNESS,
            free_knots=True,
        )
        return curve(x).clip(values[known].min(), values[known].max())

    t0 = time.values[samples[traces]]
    return Horizon(x, t0, ratios, dips, heights[traces], smoothed(ratios), smoothed(dips))


def velocity_from_ratio(
    gamma: Grid,
    coherence: Grid,
    v0: float,
    *,
    horizon: bool = False,
    time_spacing: float | None = None,
    lateral_spacing: float | None = None,
    space_spacing: float | None = None,
) -> Grid:
    """A smooth time-migration velocity (t, x), v = v0 / γ, from the sections of a `dipscan`.

    By default a spline surface is fitted to all events, weighted by coherence and with outliers
    rejected.

    Parameters
    ----------
    gamma, coherence : Grid
        Sections (t0, x) of one `DipScan`.
    v0 : float
        The velocity that the gathers were migrated with.
    horizon : bool
        Give the paper's field instead: v(x) along `pick_horizon`, the same at all times.
    time_spacing, lateral_spacing : float, optional
        Between the knots. Default: an eighth of the record, and the distance that a wave travels in
        ``time_spacing``.
    space_spacing : float, optional
        The former name of ``lateral_spacing``.

    Returns
    -------
    Grid
        The velocity, on the axes of ``gamma``.

    References
    ----------
    Biloti, R., and J. Schleicher, Dip-correction for coherence-based migration velocity analysis.

    Examples
    --------
    Only the coherent event counts:

    >>> axes = iw.Axis(50, 0, 0.02), iw.Axis(20, 0, 25)
    >>> gamma, coherence = np.full((20, 50), 0.7), np.zeros((20, 50))
    >>> gamma[:, 30], coherence[:, 30] = 1.2, 0.9
    >>> velocity = iw.velocity_from_ratio(iw.Grid(gamma, axes), iw.Grid(coherence, axes), 2400)
    >>> round(float(velocity.data.mean()))
    2000
    """
    lateral_spacing = lateral_spacing if space_spacing is None else space_spacing
    gamma, coherence = _checked(gamma, coherence)
    time, midpoint = gamma.axes
    unit = velocity_unit(time, midpoint)
    check_velocity(v0, "v0", unit)
    if horizon:
        picks = pick_horizon(gamma, coherence)
        order = np.argsort(picks.x)
        along = np.interp(midpoint.values, picks.x[order], picks.smooth_gamma[order])
        ratio = np.repeat(along[:, None], time.n, axis=1)
    else:
        weights = np.maximum(coherence.data - NOISE, 0) ** 3
        if not weights.any():
            raise InputError("no event is coherent enough to give a velocity; check the gathers")
        logarithm = np.log(gamma.data)
        typical = v0 / np.exp(np.average(logarithm, weights=weights))
        along_t = time.n * abs(time.d) / 8 if time_spacing is None else time_spacing
        spacing = along_t, typical * along_t if lateral_spacing is None else lateral_spacing
        fitted = fit_field(logarithm, weights, gamma.axes, spacing, tension=_TENSION, robust=True)
        ratio = np.exp(fitted.clip(logarithm[weights > 0].min(), logarithm[weights > 0].max()))
    return Grid((v0 / ratio).astype(np.float32), gamma.axes, "Velocity", unit)


def _checked(gamma: Grid, coherence: Grid) -> tuple[Grid, Grid]:
    gamma, coherence = checked(gamma, "gamma", "t, x"), checked(coherence, "the coherence", "t, x")
    check_positive(float(gamma.data.min()), "gamma")
    _check_axes(coherence, gamma, "the coherence")
    return gamma, coherence


def _check_axes(section: Grid, gamma: Grid, name: str) -> None:
    alike = all(a.matches(b) for a, b in zip(section.axes, gamma.axes, strict=False))
    if not alike or section.data.size != gamma.data.size:
        raise InputError(f"{name} and gamma have different axes; take both from one dip scan")


def _reliable(samples: np.ndarray, coherence: np.ndarray) -> np.ndarray:
    """Which traces' maxima pass the outlier rule."""

    def windows(values: np.ndarray) -> np.ndarray:
        padded = np.pad(values.astype(float), _WINDOW // 2, constant_values=np.nan)
        return sliding_window_view(padded, _WINDOW)

    heights = coherence.max(axis=1)
    around = windows(heights)
    level = np.maximum(STRONG * np.nanmax(around, axis=1), NOISE)
    neighbours = np.isfinite(around).sum(axis=1) - 1
    supported = (heights > level) & ((around > level[:, None]).sum(axis=1) - 1 >= neighbours / 2)

    # A pick on another event stands off its neighbours' line by more than a peak's width.
    times, half = windows(samples), _WINDOW // 2
    slope = np.nanmedian(windows(np.diff(samples, prepend=samples[0])), axis=1)
    expected = np.nanmedian(times - slope[:, None] * np.arange(-half, half + 1), axis=1)
    width = np.median((coherence > heights[:, None] / 2).sum(axis=1))
    return supported & (abs(samples - expected) <= width + half / 2)
