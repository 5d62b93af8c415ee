"""A reflectivity model with the features that test a migration."""

from dataclasses import replace

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_positive
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.processing._signal import ricker, taper


def sigmoid_model(
    time: Axis, midpoint: Axis, *, frequency: float | None = None, seed: int = 0
) -> Grid:
    """A time image (t, x) of dipping beds over an unconformity, a fold and a curved fault.

    It has the features of Claerbout's (1995) sigmoid model, laid out in fractions of the two axes.

    Parameters
    ----------
    time, midpoint : Axis
        The axes of the image.
    frequency : float, optional
        The peak of the Ricker wavelet, in cycles per unit of t. Default: a fifth of the Nyquist
        frequency.
    seed : int
        Sets the random strengths of the beds.

    Returns
    -------
    Grid
        The image (t, x), with a peak of 1.

    References
    ----------
    Claerbout, J. F., 1995, Basic Earth Imaging, Stanford Exploration Project.

    Examples
    --------
    The upper beds fall by 0.16 of the record along the line:

    >>> image = iw.sigmoid_model(iw.Axis(201, 0, 0.005), iw.Axis(101, 0, 0.01))
    >>> round(float(iw.local_slopes(image).at(1, 0.5).at(0, 0.22).data), 2)
    0.16
    """
    check_positive(abs(time.d), "the time step")
    check_positive(seed, "seed", zero=True)
    require_memory(80.0 * time.n * midpoint.n, "this model", "use fewer samples")
    frequency = 0.1 / abs(time.d) if frequency is None else frequency
    check_positive(frequency, "frequency")
    cycles = frequency * abs(time.d) * time.n
    t = np.linspace(0, 1, time.n)
    x = np.linspace(0, 1, midpoint.n)[:, None]

    # The column of beds, sampled finely in geological age, itself in fractions of the time axis.
    age = np.linspace(-1, 2, int(96 * cycles) + 64)
    rng = np.random.default_rng(seed)
    strength = rng.laplace(size=age.size) * (rng.random(age.size) < 1 / 16)
    column = np.convolve(strength, ricker(np.arange(-48, 49) / 32, 1.0), "same")

    def beds(level: np.ndarray) -> np.ndarray:
        return np.interp(level, age, column)

    def below(surface: np.ndarray) -> np.ndarray:
        return taper(t - surface, 0.15 / cycles, -0.15 / cycles)

    folded = t - 0.085 * np.sin(2 * np.pi * (1.15 * x - 0.05)) + 0.5
    fault = below(0.3 + 2.6 * np.maximum(x - 0.25, 0) ** 1.5)
    old = beds(folded + 0.045) * fault + beds(folded) * (1 - fault)
    eroded = below(0.36 + 0.04 * x)
    image = old * eroded + beds(t - 0.16 * x - 0.5) * (1 - eroded)
    image *= taper(t, 0.14, 0.08) * taper(t, 0.88, 0.96) * taper(abs(x - 0.5), 0.44, 0.505)
    axes = (
        replace(time, label=time.label or "Time"),
        replace(midpoint, label=midpoint.label or "Midpoint"),
    )
    upright = ascending(Grid(np.empty(image.shape, np.float32), axes))
    return oriented(upright.with_data((image / (abs(image).max() or 1)).astype(np.float32)), axes)
