"""Spectra, and the steps of Fourier continuation, as Grids to be looked at."""

from dataclasses import replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_times, check_velocity
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.processing._interpolation import sinc_matrix


def stretch_squared(section: Grid, *, samples: int | None = None) -> Grid:
    """A section (t, x) on an even grid of σ = t², by default with twice the ``samples``.

    Early times are squeezed, and lose the frequencies that the new grid cannot hold. Continuation
    itself has no such loss, since it takes its Fourier transform over σ straight from t.

    Parameters
    ----------
    section : Grid
        With the axes (t, x).
    samples : int, optional
        The number of samples in σ. Default: twice that in t.

    Returns
    -------
    Grid
        The section (σ, x).

    References
    ----------
    Fomel, S., 2003, Geophysics 68, 1662.

    Examples
    --------
    >>> axes = iw.Axis(251, 0, 0.004), iw.Axis(3, 0, 25)
    >>> squared = iw.stretch_squared(iw.plane_data(axes, [(0, 600, 0)], 2000, 25))
    >>> round(float(squared.axes[0].values[squared.data[0].argmax()]), 2)  # of 0.6 s
    0.36
    """
    section = ascending(checked(section, "the section", "t, *"), 0)
    time, midpoint = section.axes
    check_times(time)
    count, first = 2 * time.n if samples is None else samples, max(time.o, 0.0) ** 2
    unit = f"{time.unit}²" if time.unit else ""
    sigma = Axis(count, first, (time.last**2 - first) / max(count - 1, 1), "Squared time", unit)
    require_memory(4.0 * count * (time.n + midpoint.n), "this stretch", "use fewer samples")
    t = np.sqrt(sigma.values)
    widths = (np.sqrt(sigma.values + sigma.d) - t) / time.d
    weights = sinc_matrix(time.index(t), time.n, widths)
    return replace(section, data=section.data @ weights.T, axes=[sigma, midpoint])


def continuation_filter(spectrum: Grid, v0: float, velocity: float) -> Grid:
    """The real part of exp(ik²(v0² − v²)/16Ω), on the axes of the `fk_spectrum` of squared time.

    Parameters
    ----------
    spectrum : Grid
        Only its axes (Ω, k) are used, in radians per unit.
    v0, velocity : float
        The true velocities to continue from and to. Either may be 0.

    Returns
    -------
    Grid
        The filter (Ω, k). It is 1 at Ω = 0, where the phase has no limit.

    References
    ----------
    Fomel, S., 2003, Geophysics 68, 1662.

    Examples
    --------
    Level events, at k = 0, are left alone. At k = 2 the phase is −π here:

    >>> spectrum = iw.Grid(np.zeros((2, 2)), [iw.Axis(2, 0, 1 / np.pi), iw.Axis(2, 0, 2)])
    >>> iw.continuation_filter(spectrum, 0, 2.0).data[:, 1].round(3).tolist()
    [1.0, -1.0]
    """
    spectrum = checked(spectrum, "the spectrum", "Ω, k")
    check_velocity([v0, velocity], "each velocity", "", zero=True)
    omega, k = (axis.values for axis in spectrum.axes)
    phase = k[:, None] ** 2 * (v0**2 - velocity**2) / (16 * np.where(omega == 0, np.inf, omega))
    return Grid(np.cos(phase).astype(np.float32), spectrum.axes)
