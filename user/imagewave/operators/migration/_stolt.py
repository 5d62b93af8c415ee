"""Zero-offset Stolt (1978) migration, and modelling as its exact adjoint."""

import math

import numpy as np
from scipy import fft

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._fourier import fast_length
from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_times, check_velocity, in_one_unit
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._units import velocity_unit
from imagewave.operators.migration._aperture import from_time_zero, margin
from imagewave.processing._interpolation import HALF_WIDTH
from imagewave.processing._warp import spread, warp


def stolt_migrate(data: Grid, velocity: float) -> Grid:
    """Time-migrate a zero-offset section (t, x[, y]) with a constant velocity.

    The image is (ω_τ/ω) D(ω, k) at ω = √(ω_τ² + v²k²/4). A plane event keeps its height and
    phase, as in `migrate`. Beyond the section the data count as zero.

    Parameters
    ----------
    data : Grid
        The section (t, x), or a cube (t, x, y).
    velocity : float
        In the units of the axes.

    Returns
    -------
    Grid
        The image, on the same axes.

    References
    ----------
    Stolt, R. H., 1978, Geophysics 43, 23.

    Examples
    --------
    A plane that dips at 20° comes to its vertical time, 0.4 s, and keeps its height:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(101, 0, 10)
    >>> image = iw.stolt_migrate(iw.plane_data(axes, [(400, 400, 20)], 2000, 20), 2000)
    >>> trace = image.at(1, 400).data
    >>> int(trace.argmax()), round(float(trace.max()), 1)
    (100, 1.0)
    """
    return _apply(checked(data, "the data", "t, x", "t, x, y"), velocity, adjoint=False)


def stolt_demigrate(image: Grid, velocity: float) -> Grid:
    """Model zero-offset data from a time image (t, x[, y]): the adjoint of `stolt_migrate`.

    It is also continuation to zero velocity, so `continue_section` from ``v0=0`` inverts it.

    Parameters
    ----------
    image : Grid
        The time image (t, x[, y]).
    velocity : float
        A constant, in the units of the axes.

    Returns
    -------
    Grid
        The data, on the same axes.

    References
    ----------
    Stolt, R. H., 1978, Geophysics 43, 23.

    Examples
    --------
    A point at 0.4 s becomes a hyperbola, which reaches 0.5 s at 300 m from its apex:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(161, 0, 5)
    >>> data = iw.stolt_demigrate(iw.spike_data(axes, [(400, 0.4)], 30), 2000)
    >>> round(float(axes[0].values[data.at(1, 700).data.argmax()]), 2)
    0.5
    """
    return _apply(checked(image, "the image", "t, x", "t, x, y"), velocity, adjoint=True)


def _apply(section: Grid, velocity: float, *, adjoint: bool) -> Grid:
    upright = ascending(section, 0)
    time, *space = upright.axes
    check_times(time)
    check_velocity(velocity, "velocity", velocity_unit(time, space[0]))
    early, time = from_time_zero(time)
    space = in_one_unit(space)[::-1]
    margins = [margin(time, axis, velocity) for axis in space]
    shape = [axis.n + 2 * side for axis, side in zip(space, margins, strict=True)]
    require_memory(12.0 * time.n * math.prod(shape), "the padded section", "window the input")
    lateral = range(len(space))
    peak = abs(upright.data).max() or np.float32(1)
    padded = np.pad(upright.data[..., early:] / peak, [*((m, m) for m in margins), (0, 0)])
    traces = fft.dctn(padded, axes=lateral, norm="ortho", overwrite_x=True).reshape(-1, time.n)
    lines = (np.pi * np.arange(n) / (n * (a.d or 1)) for n, a in zip(shape, space, strict=True))
    a = 0.5 * velocity * np.sqrt(sum(k**2 for k in np.ix_(*lines))).ravel()
    stolt = StoltMap(time, odd=True)

    def work(block: slice) -> None:
        if adjoint:
            traces[block] += stolt.model(stolt.analyse(traces[block], 2), a[block])
        else:
            traces[block] += stolt.migrate(stolt.analyse(traces[block]), a[block])

    run_blocks(work, spans(len(traces), 64), "Stolt")
    padded = fft.idctn(traces.reshape(padded.shape), axes=lateral, norm="ortho", overwrite_x=True)
    result = np.zeros_like(upright.data)
    inside = tuple(slice(m, m + axis.n) for m, axis in zip(margins, space, strict=True))
    result[..., early:] = peak * padded[inside]
    return oriented(upright.with_data(result), section.axes)


class StoltMap:
    """Real transforms about t = 0, and between them the map ω = √(ω_τ² + a²), with a per trace.

    A cosine or sine transform continues a trace evenly or oddly to negative time. Migration then
    moves energy only towards t = 0, so nothing wraps round; modelling is its exact adjoint, so
    nothing wraps there either. Each operator is computed as the identity plus a change, which
    leaves a flat event (a = 0) exactly as it was.
    """

    def __init__(self, time: Axis, *, odd: bool) -> None:
        self.time, self.odd = time, odd
        # Twice the period that is needed, so that the spectrum can be interpolated.
        self.size = 4 * fast_length(time.last / time.d + 2 * HALF_WIDTH)
        require_memory(4096.0 * self.size, "Stolt's method from time zero", "check o1=")
        self.step = 2 * np.pi / (self.size * time.d)
        turn = np.exp(1j * self.step * time.o * np.arange(self.size // 2 + 1))
        self.turn = (turn * (-1j if odd else 1)).astype(np.complex64)

    def analyse(self, traces: np.ndarray, coarse: int = 1) -> np.ndarray:
        """Σ P cos ωt, or Σ P sin ωt, on every frequency or on every ``coarse``-th."""
        spectrum = fft.rfft(traces, self.size // coarse) * self.turn[::coarse].conj()
        return np.ascontiguousarray(spectrum.real)

    def migrate(self, spectrum: np.ndarray, a: np.ndarray) -> np.ndarray:
        """What migration adds to the traces. The odd transform carries the Jacobian ω_τ/ω."""
        positions, weights = self._map(a)
        mirror = spectrum[:, HALF_WIDTH:0:-1] * np.float32(-1 if self.odd else 1)
        mapped = warp(np.hstack([mirror, spectrum]), positions) * weights
        return self._synthesise(mapped - spectrum[:, ::2], 2)

    def model(self, spectrum: np.ndarray, a: np.ndarray) -> np.ndarray:
        """The adjoint of `migrate`, for the odd transform; ``spectrum`` has ``coarse=2``."""
        positions, weights = self._map(a)
        spectrum = spectrum.copy()
        spectrum[:, -1] *= 0.5
        mapped = spread(spectrum * weights, positions, HALF_WIDTH + self.turn.size)
        mapped, mirror = mapped[:, HALF_WIDTH:], mapped[:, :HALF_WIDTH]
        mapped[:, HALF_WIDTH:0:-1] -= mirror
        mapped[:, ::2] -= spectrum
        mapped[:, -1] *= 2
        return 2 * self._synthesise(mapped, 1)

    def _map(self, a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        vertical = np.arange(0.0, self.turn.size, 2)
        total = np.sqrt(vertical**2 + (a[:, None] / self.step) ** 2)
        weights = (total <= vertical[-1]).astype(np.float32)
        if self.odd:
            weights *= vertical / np.maximum(total, 1)
        return total + HALF_WIDTH, weights

    def _synthesise(self, spectrum: np.ndarray, coarse: int) -> np.ndarray:
        traces = fft.irfft(spectrum * self.turn[::coarse], self.size // coarse)
        return 2 * traces[:, : self.time.n]
