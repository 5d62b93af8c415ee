"""What the ground's surface does to the wave of an antenna that lies on it.

Beyond the critical angle part of the wave goes through the air, which turns its phase by up to a
sixth of a period each way. A line source on ground of wavenumber k, under air of k/n, gives

    G(x, z) = ∫ exp(i kₓx + i k_z z) / (k_z + √(k²/n² − kₓ²)) dkₓ

(Engheta, Papas and Elachi, 1982). Real antennas show more or less of this, so its size is measured.
"""

import numpy as np

# Frequencies, over the dominant one, and the power that a Ricker wavelet has at each.
_FREQUENCIES = np.linspace(0.5, 1.7, 5)[:, None]
_POWER = (_FREQUENCIES**2 * np.exp(-(_FREQUENCIES**2))) ** 2
# The angles of the plane waves. They suffice down to so many wavelengths, where G has its far form.
_ANGLES, _FAR = (np.arange(160) + 0.5) * np.pi / 320, 5.0
_RAYS = np.radians(np.linspace(0, 72, 19))


def surface_lags(
    across: np.ndarray, depth: float, index: float, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """The delays of the phase and of the envelope of an echo, in periods.

    ``across`` (2, traces) are the distances of source and receiver from the target, and ``depth``
    its depth, in wavelengths. The envelope is timed from its values a ``step`` to either side.
    """
    rays, depth = np.arctan(abs(across) / depth), min(depth, _FAR)
    sines, cosines = np.sin(_ANGLES), np.cos(_ANGLES)
    k = 2 * np.pi * _FREQUENCIES[..., None]
    waves = np.cos(k * depth * np.tan(_RAYS)[:, None] * sines) * np.exp(1j * k * depth * cosines)
    # Over the same sum without the air, so that what both leave out matters little.
    factor = waves @ (2 * cosines / (cosines + np.sqrt(index**-2 - sines**2 + 0j))) / waves.sum(-1)
    both = _POWER * np.prod(
        [[np.interp(ray, _RAYS, row) for row in factor] for ray in rays], axis=0
    )
    early, here, late = (
        (both * np.exp(-2j * np.pi * _FREQUENCIES * lag)).sum(axis=0) for lag in (-step, 0, step)
    )
    bend = np.median((2 * abs(here) - abs(early) - abs(late)) / abs(here))
    return np.angle(here) / (2 * np.pi), step / 2 * (abs(late) - abs(early)) / abs(here) / bend
