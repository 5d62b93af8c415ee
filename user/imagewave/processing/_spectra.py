"""Spectra, as Grids to be looked at."""

import numpy as np

from imagewave.compute._intake import checked
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.processing._signal import power_spectrum


def amplitude_spectrum(data: Grid) -> Grid:
    """The rms over all traces of the Fourier amplitude, against frequency in cycles per unit."""
    data = checked(data, "the data", "t", "t, x", "t, h, x", "t, h, x, y")
    time = data.axes[0]
    frequency, power = power_spectrum(data.data, time)
    unit = {"s": "Hz", "ms": "kHz", "ns": "GHz"}.get(time.unit, _inverse(time.unit))
    axis = Axis(frequency.size, 0, frequency[1], "Frequency", unit)
    return Grid((np.sqrt(power) * abs(time.d)).astype(np.float32), [axis], "Amplitude")


def fk_spectrum(section: Grid) -> Grid:
    """The real part of a section's Fourier transform, against frequency and wavenumber.

    Both are in radians per unit. Frequencies start at zero, and wavenumbers lie on both sides.
    """
    section = ascending(checked(section, "the section", "t, x"))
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
