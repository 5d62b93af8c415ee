"""A coarse grid for picking: the picks are smooth, so they need far fewer samples than the scan."""

import math

import numpy as np

from imagewave.core._checks import check_positive, in_one_unit
from imagewave.core._grid import Grid

_CELLS_PER_LENGTH = 3
_PROBED_TRACES = 100


def default_lengths(scan: Grid, smooth_t: float | None, smooth_x: float | None) -> list[float]:
    """Smoothing lengths along t, x[, y], each in samples; those not given come from the scan."""
    time, velocities, *space = scan.axes
    if smooth_t is None:
        smooth_t = min(_peak_duration(scan.data), time.n / 8) * time.d
    check_positive(smooth_t, "smooth_t", zero=True)
    if smooth_x is not None:
        check_positive(smooth_x, "smooth_x", zero=True)
    lengths = [smooth_t / time.d]
    for axis in in_one_unit(space):
        step = abs(axis.d) or math.inf
        natural = min(2 * smooth_t * abs(np.mean(velocities.bounds)) / step, axis.n / 16)
        lengths.append(natural if smooth_x is None else smooth_x / step)
    return lengths


def _peak_duration(scan: np.ndarray) -> float:
    """The lag in samples at which the scan's autocorrelation along time falls to a half."""
    panels = scan.reshape(-1, *scan.shape[-2:])
    power = np.zeros(scan.shape[-1] + 1)
    for panel in panels[:: max(1, len(panels) // _PROBED_TRACES)]:
        contrast = (panel - panel.mean(axis=0, dtype=float))[:: max(1, len(panel) // 16)]
        power += (abs(np.fft.rfft(contrast, 2 * scan.shape[-1])) ** 2).sum(axis=0)
    if not power.any():
        return math.inf
    correlation = np.fft.irfft(power)[: scan.shape[-1] + 1]
    # Lag 1 is the reference, since noise from sample to sample adds to lag 0 alone.
    half = 0.5 * correlation[1 if correlation[1] > 0 else 0]
    lag = int(np.argmax(correlation < half))
    return lag - (half - correlation[lag]) / (correlation[lag - 1] - correlation[lag])


class Cells:
    """Nodes that span t, x[, y] from end to end, a few to a smoothing length.

    ``radii`` are the smoothing lengths in cells, in C order.
    """

    def __init__(self, scan: Grid, lengths: list[float]) -> None:
        time, _, *space = scan.axes
        self._hats: list[np.ndarray] = []
        self.radii: list[float] = []
        for axis, length in reversed(list(zip([time, *space], lengths, strict=True))):
            wanted = math.ceil((axis.n - 1) * _CELLS_PER_LENGTH / max(length, 1e-9))
            cells = min(axis.n - 1, max(wanted, 8))
            spacing = (axis.n - 1) / cells if cells else 1.0
            distance = np.arange(axis.n) / spacing - np.arange(cells + 1)[:, None]
            self._hats.append(np.maximum(1 - abs(distance), 0).astype(np.float32))
            self.radii.append(min(length, 10.0 * axis.n) / spacing)

    def average(self, scan: np.ndarray) -> np.ndarray:
        """A scan (..., nv, nt) averaged around each node, with velocity moved to the last index."""
        *lateral, along = (hat / hat.sum(axis=1, keepdims=True) for hat in self._hats)
        scan = (scan.reshape(-1, scan.shape[-1]) @ along.T).reshape(*scan.shape[:-1], -1)
        for index, hat in enumerate(lateral):
            scan = np.moveaxis(np.tensordot(hat, scan, (1, index)), 0, index)
        return np.ascontiguousarray(scan.swapaxes(-1, -2))

    def along_time(self, values: np.ndarray) -> np.ndarray:
        """A function of time, at the nodes."""
        nodes = np.linspace(0, values.size - 1, len(self._hats[-1]))
        return np.interp(nodes, np.arange(values.size), values)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values at the nodes, interpolated linearly to every sample."""
        for index, hat in enumerate(self._hats):
            values = np.moveaxis(np.tensordot(hat, values, (0, index)), 0, index)
        return values
