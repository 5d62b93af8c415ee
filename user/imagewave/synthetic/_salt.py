"""A time image of a salt dome, with its time-migration velocity."""

from dataclasses import dataclass

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.processing._signal import ricker, smooth, taper
from imagewave.velocity._dix import rms_velocity

_DURATION, _LENGTH = 2.4, 6.0


@dataclass(frozen=True)
class SaltModel:
    """A time ``image`` (t, x), and its ``interval`` and ``rms`` velocities on the same axes.

    Attributes
    ----------
    image : Grid
        The reflectors, in seconds and kilometres.
    interval, rms : Grid
        In km/s. The rms velocity is smooth enough to migrate with.
    """

    image: Grid
    interval: Grid
    rms: Grid


def salt_model(
    nt: int = 400, nx: int = 320, *, frequency: float = 16.0, seed: int = 0, contrast: float = 0.0
) -> SaltModel:
    """A made-up marine line, 6 km by 2.4 s: beds arch over a salt dome and end on its flanks.

    The top of the salt is rough, so that it diffracts. The rms velocity is smoothed laterally,
    as time imaging presumes.

    Parameters
    ----------
    nt, nx : int
        The numbers of samples over that time and that length.
    frequency : float
        The peak of the Ricker wavelet, in Hz.
    seed : int
        Sets the times and the strengths of the beds.
    contrast : float
        The velocity of each layer of sediment departs from the trend by up to this fraction, which
        is under 1. The beds then reflect in `finite_difference_data`, at the times of the image's
        but with other strengths.

    Returns
    -------
    SaltModel
        The time image and its velocities.

    Examples
    --------
    >>> column = iw.salt_model(100, 80, frequency=8).interval.at(1, 3.1)
    >>> [round(float(column.at(0, t).data), 1) for t in (0.1, 1.5)]  # water and salt
    [1.5, 3.4]
    """
    check_positive(min(nt, nx) - 1, "nt − 1 and nx − 1")
    check_positive(frequency, "frequency")
    check_positive(seed, "seed", zero=True)
    if not 0 <= contrast < 1:
        raise InputError(
            f"contrast is a fraction of the velocity, from 0 to under 1; got {contrast:g}"
        )
    require_memory(120.0 * nt * nx, "this model", "use fewer samples")
    time = Axis(nt, 0, _DURATION / nt, "Time", "s")
    midpoint = Axis(nx, 0, _LENGTH / nx, "Midpoint", "km")
    t, x = time.values, midpoint.values[:, None]
    rng = np.random.default_rng(seed)

    dome = np.exp(-(((x - 3.1) / 0.95) ** 2))
    basin = np.exp(-(((x - 1.35) / 0.7) ** 2)) + 0.6 * np.exp(-(((x - 4.8) / 0.6) ** 2))
    seabed = 0.3 + 0.008 * x
    # The time at which each bed would lie if it were flat: older beds are bent more.
    lift = 0.3 * np.exp(-(((x - 3.1) / 1.15) ** 2)) - 0.09 * basin
    age = 0.3 + (t - seabed) / (1 - lift)
    rough = 0.011 * np.sin(11 * x + 1) + 0.007 * np.sin(23 * x)
    top = 1.86 - 0.88 * dome + rough * np.sqrt(dome)
    base = 1.98 - 0.12 * dome + 0.012 * (x - 3)

    ages = 0.3 + np.cumsum(rng.uniform(0.03, 0.09, 60))
    strengths = rng.choice([-1, 1], ages.size) * rng.uniform(0.15, 0.6, ages.size)
    beds = sum(
        strength * ricker((age - level) * (1 - lift), frequency)
        for level, strength in zip(ages, strengths, strict=True)
    )
    image = beds * taper(t - top, -0.04, -0.01)
    surfaces = [(seabed, 0.8), (top, 1.1), (base, -0.9), (base + 0.11, 0.4), (base + 0.21, -0.35)]
    image += sum(strength * ricker(t - surface, frequency) for surface, strength in surfaces)
    image *= taper(abs(x - 3), 2.7, 3.02)

    layers = 1 + contrast * np.r_[0, strengths / abs(strengths).max()][np.searchsorted(ages, age)]
    speed = np.where(t < seabed, 1.5, (1.62 + 0.55 * (age - 0.3)) * layers)
    speed = np.where(t < top, speed, np.where(t < base, 3.4, 2.9))
    axes = time, midpoint
    interval = Grid(speed.astype(np.float32), axes, "Interval velocity", "km/s")
    rms = rms_velocity(interval)
    rms = rms.with_data(smooth(rms.data, {0: 1.2 / midpoint.d, 1: 0.1 / time.d}))
    return SaltModel(Grid(image.astype(np.float32), axes), interval, rms)
