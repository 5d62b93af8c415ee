"""A local measure of focusing, for data that have no offsets to compare."""

import math

import numpy as np

from imagewave.core._blocks import run_blocks, spans
from imagewave.core._checks import check_positive, checked, in_one_unit, require_memory
from imagewave.core._fourier import fast_length
from imagewave.core._grid import Grid
from imagewave.core._signal import dominant_period, smooth

# Energy below this part of the scan's mean counts as silence, and has no focus.
_QUIET = 0.02


def focusing(scan: Grid, *, window: float | None = None, width: float | None = None) -> Grid:
    """How concentrated the energy is around each sample of a scan (t, v, x[, y]).

    The measure is the local varimax ⟨e²⟩ / ⟨e⟩², where e is the squared envelope and ⟨ ⟩ a
    triangular window, a third as wide in the numerator so that the peak lies on the focus. It is
    about 2 for noise and far larger at a focused diffraction. Half of ⟨e⟩ is taken as its mean over
    all velocities, so that a faint remnant left where the energy has moved away is no focus.

    Parameters
    ----------
    window
        Half-length of the window in time. Default: 3 dominant periods.
    width
        Half-width of the window along x and y. Default: the distance that the scan's middle
        velocity covers in ``window``.
    """
    scan = checked(scan, "the scan", "t, v, x", "t, v, x, y")
    time, velocities, *space = scan.axes
    window = 3 * dominant_period(scan.data, time) if window is None else window
    width = window * abs(np.mean(velocities.bounds)) if width is None else float(width)
    check_positive(window, "window")
    check_positive(width, "width", zero=True)
    require_memory(3.0 * scan.data.nbytes, "focusing", "lower nv, or window the input")
    radii = {-1: window / abs(time.d)}
    for k, axis in enumerate(in_one_unit(space), 2):
        radii[-k] = width / (abs(axis.d) or math.inf)
    inner = {index: radius / 3 for index, radius in radii.items()}
    peak = max(scan.data.max(), -scan.data.min()) or np.float32(1)
    first, second = np.empty_like(scan.data), np.empty_like(scan.data)

    def moments(j: int) -> None:
        energy = _squared_envelope(scan.data[..., j, :] / peak, int(radii[-1]))
        # The small constant keeps the squares clear of slow subnormal numbers.
        energy += np.float32(1e-14)
        first[..., j, :], second[..., j, :] = smooth(energy, radii), smooth(energy**2, inner)

    run_blocks(moments, range(velocities.n), "focusing")
    usual = first.mean(axis=-2, keepdims=True)
    # Data that have had no gain fade with time, so silence is judged time by time.
    level = smooth(usual.reshape(-1, time.n).mean(axis=0), {0: time.n / 4})
    first += usual + _QUIET * (level + 1e-3 * level.max()) + np.float32(1e-12)
    first *= first
    second /= first
    second *= 4
    return Grid(second, scan.axes, "Focusing")


def _squared_envelope(image: np.ndarray, padding: int) -> np.ndarray:
    traces = image.reshape(-1, image.shape[-1])
    nt = traces.shape[1]
    energy = traces**2
    for rows in spans(len(traces), 64):
        padded = np.zeros((rows.stop - rows.start, fast_length(nt + min(padding, nt))), np.float32)
        padded[:, :nt] = traces[rows]
        quadrature = np.fft.irfft(
            np.fft.rfft(padded, norm="ortho") * np.complex64(1j), norm="ortho"
        )
        energy[rows] += quadrature[:, :nt] ** 2
    return energy.reshape(image.shape)
