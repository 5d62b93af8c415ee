"""Spectra, as Grids to be looked at."""

import numpy as np

from imagewave.compute._intake import checked
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.core._layout import ANY_TRACES
from imagewave.processing._signal import power_spectrum


def amplitude_spectrum(data: Grid) -> Grid:
    """The rms over all traces of the Fourier amplitude, against frequency in cycles per unit.

    Parameters
    ----------
    data : Grid
        A trace, a section or gathers, with time as the first axis.

    Returns
    -------
    Grid
        The amplitude, from zero to the Nyquist frequency. Times in s, ms and ns give Hz, kHz and
        GHz.

    Examples
    --------
    >>> axes = iw.Axis(250, 0, 0.004, unit="s"), iw.Axis(1)
    >>> spectrum = iw.amplitude_spectrum(iw.spike_data(axes, [(0, 0.5)], 25))
    >>> round(float(spectrum.axes[0].values[spectrum.data.argmax()])), spectrum.axes[0].unit
    (25, 'Hz')
    """
    data = checked(data, "the data", "t", *ANY_TRACES)
    time = data.axes[0]
    frequency, power = power_spectrum(data.data, time)
    unit = {"s": "Hz", "ms": "kHz", "ns": "GHz"}.get(time.unit, _inverse(time.unit))
    axis = Axis(frequency.size, 0, frequency[1], "Frequency", unit)
    return Grid((np.sqrt(power) * abs(time.d)).astype(np.float32), [axis], "Amplitude")


def fk_spectrum(section: Grid) -> Grid:
    """The real part of a section's Fourier transform, against frequency and wavenumber.

    Parameters
    ----------
    section : Grid
        With the axes (t, x). Phase is counted from its first sample.

    Returns
    -------
    Grid
        With the axes (ω, k), both in radians per unit. Frequencies start at zero, and wavenumbers
        lie on both sides.

    Examples
    --------
    The wave cos(ωt + kx) has its peak at (ω, k):

    >>> axes = iw.Axis(32, 0, np.pi / 16), iw.Axis(16, 0, np.pi / 8)
    >>> wave = iw.Grid(np.cos(5 * axes[0].values + 3 * axes[1].values[:, None]), axes)
    >>> spectrum = iw.fk_spectrum(wave)
    >>> bool(spectrum.at(1, 3).at(0, 5).data == spectrum.data.max())
    True
    """
    section = ascending(checked(section, "the section", "t, *"))
    time, midpoint = section.axes
    spectrum = np.fft.fftshift(np.fft.rfft2(section.data).real, 0) * time.d * (midpoint.d or 1)
    step = 2 * np.pi / (midpoint.n * (midpoint.d or 1))
    axes = (
        Axis(spectrum.shape[1], 0, 2 * np.pi / (time.n * time.d), "Frequency", _inverse(time.unit)),
        Axis(midpoint.n, -step * (midpoint.n // 2), step, "Wavenumber", _inverse(midpoint.unit)),
    )
    return Grid(spectrum.astype(np.float32), axes)


def _inverse(unit: str) -> str:
    return f"1/{unit}" if unit else ""
