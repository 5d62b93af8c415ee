"""Band-limited interpolation, by one tabulated sinc.

Its weights take three shapes, since their users loop differently: `sinc_matrix` where all traces
share their positions, `resampler` for the same inside a kernel, and `_warp` where each trace has
its own.
"""

from typing import NamedTuple

import numpy as np

HALF_WIDTH = 6
TAPS = 2 * HALF_WIDTH
# A Kaiser-windowed sinc, which interpolates to 0.5% up to 70% of the Nyquist frequency. It has so
# many entries for each sample of distance, and ends in zeros.
FINE, _KAISER = 1024, 5.0
_NODES = np.arange(HALF_WIDTH * FINE + 2) / FINE
_INSIDE = np.maximum(1 - (_NODES / HALF_WIDTH) ** 2, 0)
SINC = np.sinc(_NODES) * np.i0(_KAISER * np.sqrt(_INSIDE)) / np.i0(_KAISER) * (_INSIDE > 0)


def windowed_sinc(distance: np.ndarray) -> np.ndarray:
    """The weight of a sample at a distance in samples."""
    return np.interp(abs(distance), _NODES, SINC)


def sinc_matrix(positions: np.ndarray, count: int, widths: np.ndarray | float = 1.0) -> np.ndarray:
    """Weights of shape (len(positions), count): ``traces @ weights.T`` resamples the traces.

    ``positions`` are fractional sample numbers, and samples beyond the ends count as zero.
    Where the new samples lie ``widths`` > 1 old ones apart, what would alias is removed.
    """
    widths = np.broadcast_to(np.maximum(widths, 1.0), positions.shape)
    first = np.ceil(positions - HALF_WIDTH * widths).clip(0, count).astype(int)
    taps = (np.floor(positions + HALF_WIDTH * widths) + 1).clip(0, count).astype(int) - first
    rows = np.repeat(np.arange(positions.size), taps)
    columns = np.arange(rows.size) + (first + taps - np.cumsum(taps))[rows]
    weights = np.zeros((positions.size, count), np.float32)
    weights[rows, columns] = (
        windowed_sinc((columns - positions[rows]) / widths[rows]) / widths[rows]
    )
    return weights


def bell(distance: np.ndarray, taps: int, padding: float) -> np.ndarray:
    """A short kernel that interpolates the FFT of a signal padded to ``padding`` times its length.

    It is exp(β√(1 − z²)), of the non-uniform FFT of Barnett, Magland and af Klinteberg (2019). The
    signal must first be divided by `bell_response`.
    """
    beta = 0.972 * np.pi * taps * (1 - 0.5 / padding)
    return np.exp(beta * (np.sqrt(np.maximum(1 - (2 * distance / taps) ** 2, 0)) - 1))


def bell_response(place: np.ndarray, taps: int, padding: float) -> np.ndarray:
    """The gain of `bell` at each ``place``: from the middle, as a part of the padded length."""
    nodes = np.arange(-taps / 2, taps / 2, 1 / 16) + 1 / 32
    return np.cos(2 * np.pi * place[:, None] * nodes) @ bell(nodes, taps, padding) / 16


class Resampler(NamedTuple):
    """For each new sample, the first of the `TAPS` old ones that it takes, and their weights."""

    first: np.ndarray
    weights: np.ndarray


def resampler(places: np.ndarray, count: int, gain: np.ndarray | float = 1.0) -> Resampler:
    """Sinc interpolation in ``count`` ≥ `TAPS` samples, with zeros beyond them."""
    first = (np.floor(places) - (HALF_WIDTH - 1)).clip(0, count - TAPS).astype(np.int64)
    weights = windowed_sinc((first - places)[:, None] + np.arange(TAPS)) * np.reshape(gain, (-1, 1))
    return Resampler(first, weights.astype(np.float32))
