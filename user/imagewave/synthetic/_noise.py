"""Random noise."""

import numpy as np

from imagewave.compute._intake import checked
from imagewave.core._checks import check_positive
from imagewave.core._grid import Grid
from imagewave.core._layout import ANY_TRACES
from imagewave.processing._signal import power_spectrum


def add_noise(data: Grid, level: float, *, seed: int = 0, white: bool = False) -> Grid:
    """Add Gaussian noise whose rms is ``level`` times the data's.

    Parameters
    ----------
    data : Grid
        A trace, a section or gathers.
    level : float
        The rms of the noise over that of the data.
    seed : int
        The same seed gives the same noise.
    white : bool
        Make it white. Otherwise it has the data's own spectrum along the first axis, so that no
        filter can remove it.

    Returns
    -------
    Grid
        The data with the noise.

    Examples
    --------
    >>> data = iw.plane_data((iw.Axis(200, 0, 0.004), iw.Axis(20)), [(0, 400, 0)], 2000, 25)
    >>> noise = iw.add_noise(data, 0.5).data - data.data
    >>> round(float(noise.std() / data.data.std()), 2)
    0.5
    """
    data = checked(data, "the data", "t", *ANY_TRACES)
    check_positive(level, "level", zero=True)
    check_positive(seed, "seed", zero=True)
    noise: np.ndarray = np.random.default_rng(seed).standard_normal(data.data.shape, np.float32)
    _, power = power_spectrum(data.data, data.axes[0])
    if not white and power.any():
        noise = np.fft.irfft(np.fft.rfft(noise) * np.sqrt(power), data.axes[0].n)
    scale = level * np.sqrt(np.mean(data.data**2, dtype=float) / np.mean(noise**2, dtype=float))
    return data.with_data((data.data + scale * noise).astype(np.float32))
