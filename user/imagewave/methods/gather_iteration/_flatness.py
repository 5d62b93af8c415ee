"""How flat image gathers are: semblance along horizontal lines."""

import math

import numpy as np

from imagewave.compute._blocks import run_blocks
from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_domain, check_stretch, half_offsets
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.operators.continuation._image_gathers import GatherContinuation
from imagewave.processing._signal import dominant_period, smooth
from imagewave.processing._velocity_field import VelocityField
from imagewave.velocity._semblance import shared_part

STRETCH = 1.5
# Half-length, in periods, of the window over which amplitudes are balanced.
_BALANCE = 6
# The half-width of the semblance's window, in periods: just enough to span a wavelet's zeros.
_WINDOW = 0.75
# Judgements. Balancing leaves alone what has under this part of the mean power; and what has under
# the second part of its surroundings', such as a wavelet's tail, cannot look coherent.
_SILENCE, _FAINT = 0.02, 0.2


def gather_flatness(
    gathers: Grid, mute: Grid | float, *, stretch: float = STRETCH, half: bool = True
) -> float:
    """The semblance across offsets of time-migrated gathers (t, h, x), from 0 to 1 (flat).

    The measure is Σ g (Σₕ p)² / Σ g N Σₕ p² over all times and gathers, for N live offsets. The
    slowly varying gain g keeps the strongest events from deciding alone.

    Parameters
    ----------
    gathers : Grid
        Image gathers (t, h, x).
    mute : Grid or float
        The velocity of the stretch mute. Give the same one for all gathers that are to be compared.
    stretch : float
        Samples that this velocity stretches by a greater factor are left out.
    half : bool
        False if the offset axis holds full offsets.

    Returns
    -------
    float
        The flatness.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(8, 0, 40), iw.Axis(101, 0, 15)
    >>> data = iw.plane_data(axes, [(0, 500, 0)], 2000, 25)
    >>> def flatness(velocity):
    ...     return iw.gather_flatness(iw.image_gathers(data, velocity, count=3), 2000)
    >>> max([1800, 1900, 2000, 2100, 2200], key=flatness)
    2000
    """
    panel = MutedGathers(gathers, mute, stretch, half)
    stacked, total = panel.powers()
    gain = 1 / panel.level(total)
    return float(np.sum(gain * stacked) / (np.sum(gain * total) or 1))


def mute_stretch(
    gathers: Grid, velocity: Grid | float, *, stretch: float = STRETCH, half: bool = True
) -> Grid:
    """Zero the samples of time-migrated gathers (t, h, x) where √(1 + 4h²/(v²t²)) > ``stretch``.

    That is the factor by which migration lengthens the wavelet of a horizontal reflector.

    Parameters
    ----------
    gathers : Grid
        Image gathers (t, h, x).
    velocity : Grid or float
        The migration velocity: a number, v(t) or v(t, x).
    stretch : float
        The greatest factor that is kept.
    half : bool
        False if the offset axis holds full offsets.

    Returns
    -------
    Grid
        The gathers, with a sharp mute.

    Examples
    --------
    At h = 500 m, a stretch of 1.25 is reached at 0.667 s:

    >>> axes = iw.Axis(100, 0, 0.01), iw.Axis(2, 0, 500), iw.Axis(1)
    >>> muted = iw.mute_stretch(iw.Grid(np.ones((1, 2, 100)), axes), 2000, stretch=1.25)
    >>> int(muted.data[0, 1].argmax())
    67
    """
    gathers = checked(gathers, "the gathers", "t, h, x")
    time, offset, midpoint = gathers.axes
    reach = _reach(VelocityField(velocity, time, midpoint)[:], time, stretch)
    live = half_offsets(offset, midpoint, half)[:, None] <= reach[:, None]
    return gathers.with_data(gathers.data * live)


def _reach(velocity: np.ndarray, time: Axis, stretch: float) -> np.ndarray:
    """The half-offset at which the mute begins, at each (x, t)."""
    check_domain(time, "the gathers", "time")
    check_stretch(stretch)
    return velocity * time.values * np.sqrt(min(stretch, 10**6) ** 2 - 1) / 2


class MutedGathers:
    """Checked gathers, scaled to a peak of 1 and with time ascending, and their stretch mute."""

    def __init__(self, gathers: Grid, velocity: Grid | float, stretch: float, half: bool) -> None:
        gathers = checked(gathers, "the gathers", "t, h, x")
        self.given_time = gathers.axes[0]
        gathers = ascending(gathers, 0)
        self.time, offset, self.midpoint = gathers.axes
        self.offsets = half_offsets(offset, self.midpoint, half)
        if np.ptp(self.offsets) == 0:
            raise InputError("flatness needs two offsets or more; the axes must be (t, h, x)")
        self.gathers = gathers.with_data(gathers.data / (abs(gathers.data).max() or np.float32(1)))
        self.velocity = VelocityField(velocity, self.time, self.midpoint)[:]
        self._reach = _reach(self.velocity, self.time, stretch)
        self._recorded = np.asarray(self.gathers.data.any(axis=2))
        self.period = dominant_period(self.gathers.data * self._live(slice(None)), self.time)

    def _live(self, which: int | slice) -> np.ndarray:
        unmuted = self.offsets[:, None] <= self._reach[which, None, :]
        return unmuted & self._recorded[which, :, None]

    def fold(self) -> np.ndarray:
        """The number of live offsets at each (x, t)."""
        return self._live(slice(None)).sum(axis=1)

    def longest_offsets(self) -> np.ndarray:
        """The largest live half-offset at each (x, t)."""
        return self._reach.clip(0, self.offsets.max())

    def powers(self) -> tuple[np.ndarray, np.ndarray]:
        """The squared mean and the mean square over live offsets, each of shape (nx, nt)."""
        fold = self.fold()
        share = (fold > 1) / np.maximum(fold, 1)
        muted = self.gathers.data * self._live(slice(None))
        return (muted.sum(axis=1) * share) ** 2, np.einsum("xht,xht->xt", muted, muted) * share

    def level(self, power: np.ndarray) -> np.ndarray:
        """The power of the surroundings of each (x, t), floored so that silence stays weak."""
        level = smooth(power, {1: _BALANCE * self.period / self.time.d})
        return level + _SILENCE * level.mean() + 1e-30

    def scan(self, v0: float, velocities: Axis, method: str) -> Grid:
        """Semblance (t, v, x) of the gathers continued from ``v0``, and 0 for pure noise.

        The mute is the same at every velocity, so that none is favoured by a lower fold.
        """
        shape = (self.midpoint.n, velocities.n, self.time.n)
        require_memory(12 * math.prod(shape), "the semblance", "use fewer gathers or velocities")
        continuation = GatherContinuation(
            self.gathers, self.offsets, v0, velocities.values, "time", method
        )
        semblance = np.empty(shape, np.float32)
        window = _WINDOW * self.period / self.time.d
        damping = _FAINT * self.level(self.powers()[1])

        def work(ix: int) -> None:
            live = self._live(ix).astype(np.float32)
            stack, energy = np.empty((2, *shape[1:]), np.float32)
            for iv, snapshot in continuation.snapshots(self.gathers.data[ix]):
                snapshot *= live
                stack[iv], energy[iv] = snapshot.sum(0), np.einsum("ht,ht->t", snapshot, snapshot)
            fold = np.maximum(live.sum(axis=0), 2)
            # Without each trace's product with itself, noise has none at any fold. A few traces
            # still agree by chance at some velocity, so low fold is marked down.
            cross = (stack**2 - energy) / (fold * (fold + 1))
            semblance[ix] = np.maximum(shared_part(cross, energy / fold, window, damping[ix]), 0)

        run_blocks(work, range(self.midpoint.n), "scanning")
        return Grid(semblance, (self.time, velocities, self.midpoint), "Semblance")
