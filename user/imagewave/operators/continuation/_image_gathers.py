"""Continuation of single image gathers in velocity (Schleicher, Costa and Novais, 2008).

Both equations advect each trace, ∂p/∂v + β ∂p/∂y = 0, along y = time or depth:

    time (equation 22):   β = 4h²/(v³y),       so y² + 4h²/v² is constant on an event;
    depth (equation 27):  β = (h² + y²)/(vy),  so (y² + h²)/v² is constant on an event.

The paper's time equations lack the factor 4, as their v is half the medium's velocity.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy import fft

from imagewave.compute._blocks import spans
from imagewave.compute._fourier import fast_length
from imagewave.compute._intake import checked
from imagewave.compute._kernel import kernel
from imagewave.compute._plan import workspace
from imagewave.core._checks import (
    check_choice,
    check_times,
    check_velocity,
    checked_scan,
    half_offsets,
)
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.core._units import velocity_unit
from imagewave.processing._signal import power_spectrum

METHODS = ("characteristics", "implicit", "stepwise")
# The implicit scheme is recursive along a trace, so it is vectorised across this many offsets.
_LANES = 32
# Linear interpolation is good to 0.5% for a phase step of this many radians a sample.
_PHASE_STEP = 0.2


def continue_image_gathers(
    gathers: Grid,
    v0: float,
    velocities: Axis,
    *,
    domain: str = "time",
    method: str = "characteristics",
    half: bool = True,
) -> Grid:
    """Continue each image gather alone from ``v0`` to other velocities, higher or lower.

    An event of zero-offset time τ₀ or depth z₀ under a medium of velocity vₘ moves along

        τ² = τ₀² + 4h²(1/vₘ² − 1/v²)    or    z² = (v/vₘ)²(z₀² + h²) − h²,

    equations 19 and 23 of Schleicher, Costa and Novais (2008), and is flat at v = vₘ. These are
    exact for horizontal reflectors; nothing moves from one gather to another.

    Parameters
    ----------
    gathers : Grid
        Image gathers (t, h, x) or (z, h, x).
    v0 : float
        The constant velocity that they were migrated with.
    velocities : Axis
        In the units of the axes.
    domain : {"time", "depth"}
        What the first axis is.
    method : {"characteristics", "implicit", "stepwise"}
        "characteristics" follows those curves, with no dispersion. The others are their
        finite-difference scheme 31. "stepwise" runs it as they do: one step to each of
        ``velocities``, on samples at most 1/Ω apart for the highest frequency Ω. "implicit" refines
        both steps until dispersion is small.
    half : bool
        False if the offset axis holds full offsets.

    Returns
    -------
    Grid
        The gathers (t, h, v, x) or (z, h, v, x).

    References
    ----------
    Schleicher, J., J. C. Costa and A. Novais, 2008, Time migration velocity analysis by image-wave
    propagation of common-image gathers.

    Examples
    --------
    At h = 0.4 km, from 1.6 to 2 km/s, an event at 0.4 s moves to 0.5 s:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(2, 0, 0.4), iw.Axis(1)
    >>> moved = iw.continue_image_gathers(iw.spike_data(axes, [(0, 0.4)], 25), 1.6, iw.Axis(1, 2))
    >>> axes[0].values[moved.data[0, 0].argmax(axis=1)].round(3).tolist()
    [0.4, 0.5]
    """
    given = checked(gathers, "the gathers", "t, h, x", mapped=True)
    check_choice(domain, "domain", ("time", "depth"))
    gathers = ascending(given, 0)
    vertical, offset, midpoint = gathers.axes
    # Only the offset's unit matters, so one gather needs no midpoint axis.
    length = vertical if domain == "depth" else midpoint if midpoint.unit else offset
    unit = velocity_unit(vertical, length) if domain == "time" else ""
    check_velocity(v0, "v0", unit)
    scan = checked_scan(velocities, unit)
    space = workspace()
    result = space.output((midpoint.n, scan.n, offset.n, vertical.n), "the continued gathers")
    offsets = half_offsets(offset, length, half)
    continuation = GatherContinuation(gathers, offsets, v0, scan.values, domain, method)
    source, order = space.input(gathers.data), -1 if given.axes[0].d < 0 else 1

    def work(part: slice) -> None:
        for ix in range(part.start, part.stop):
            for iv, snapshot in continuation.snapshots(source[ix]):
                result[ix, iv] = snapshot[:, ::order]

    space.run(work, space.spans(midpoint.n, 0, most=16), "continuing", need=continuation.need)
    return replace(given, data=result.array, axes=(given.axes[0], offset, scan, midpoint))


class GatherContinuation:
    """The set-up shared by all of some checked gathers, whose first axis ascends."""

    def __init__(
        self,
        gathers: Grid,
        offsets: np.ndarray,
        v0: float,
        velocities: np.ndarray,
        domain: str,
        method: str,
    ) -> None:
        check_choice(method, "method", METHODS)
        axis = gathers.axes[0]
        check_times(axis, domain)
        self.v0, self.velocities = v0, velocities
        self.in_time, self.implicit = domain == "time", method != "characteristics"
        self.stepwise = method == "stepwise"
        # Lengths are in samples from here on, whatever the units.
        self.offsets = offsets / axis.d
        self.above = max(0, math.ceil(-axis.o / axis.d - 1e-3))
        self.top, self.count = max(axis.o / axis.d + self.above, 0), axis.n - self.above
        _, power = power_spectrum(gathers.data, axis)
        omega = 2 * np.pi / axis.n * np.searchsorted(np.cumsum(power), 0.99 * power.sum())
        self.factor = max(1, math.ceil(self._refinement(float(omega))))

    @property
    def need(self) -> float:
        """The bytes that `snapshots` holds."""
        traces = self.offsets.size + (-self.offsets.size % _LANES if self.implicit else 0)
        return (64.0 if self.implicit else 24.0) * traces * self.count * self.factor

    def snapshots(self, gather: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """The number of each velocity, in any order, and the gather (nh, nt) continued to it."""
        below = gather[:, self.above :]
        peak = abs(below).max() or np.float32(1)
        padded = fast_length(self.count + 16)
        fine = fft.irfft(fft.rfft(below / peak, padded), padded * self.factor) * self.factor
        fine = fine[:, : (self.count - 1) * self.factor + 1]
        for iv, moved in self._march(fine, padded) if self.implicit else self._follow(fine):
            moved *= peak
            # What lies above the surface is no reflection, and stays where it is.
            yield iv, np.hstack([gather[:, : self.above], moved]) if self.above else moved

    def _source(self, v: float) -> tuple[float, np.ndarray]:
        """a and b(h), such that what is at y at velocity v was at √(a y² + b) at v0."""
        if self.in_time:
            return 1.0, 4 * self.offsets**2 * (v**-2 - self.v0**-2)
        return (self.v0 / v) ** 2, self.offsets**2 * ((self.v0 / v) ** 2 - 1)

    def _refinement(self, omega: float) -> float:
        """1/Δ, for the highest frequency Ω in radians a sample.

        By equation 36 with Δv = Δ/β, the scheme's speed errs by Ω²Δ²/4. The paper's Δ = 1/Ω
        leaves 25% of the way travelled, which soon exceeds a period. We hold the phase error at
        Ω, summed over the longest way, to a radian; it falls as the cube of the frequency.
        """
        if not self.implicit:
            return omega / _PHASE_STEP
        if self.stepwise:
            return omega
        y = self.top + np.arange(self.count)
        way = 0.0
        for v in (self.velocities.min(), self.velocities.max()):
            a, b = self._source(v)
            source = np.sqrt(np.maximum(a * y**2 + b[:, None], 0)).clip(y[0], y[-1])
            way = max(way, abs(source - y).max())
        return omega * max(1, math.sqrt(omega * way) / 2)

    def _follow(self, fine: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        fine = np.pad(fine, ((0, 0), (0, 3)))
        squares = ((self.top + np.arange(self.count)) * self.factor) ** 2
        for iv, v in enumerate(self.velocities):
            a, b = self._source(v)
            moved = np.empty((len(fine), self.count), np.float32)
            _interpolate(fine, a * squares, b * self.factor**2, self.top * self.factor, moved)
            yield iv, moved

    def _march(self, fine: np.ndarray, padded: int) -> Iterator[tuple[int, np.ndarray]]:
        """Scheme 31, in equal steps of u = −1/(2v²) or ln v, in which β does not change.

        Stepwise, there is one step between velocities, with β at their mean (equation 33).
        """
        y = (self.top + np.arange(fine.shape[1]) / self.factor)[:, None]
        h = np.pad(self.offsets, (0, -len(fine) % _LANES), "edge")
        # β has no bound at the surface, where migration has stretched all signal away. Steps
        # are chosen below the level where the stretch is √5, and β is capped where it is 20.
        level = np.minimum(h / (self.v0 if self.in_time else 2), y[-1] / 2)
        beta = (4 * h**2 if self.in_time else h**2 + y**2) / np.maximum(y, 0.1 * level + 1e-3)
        fastest = np.where(y >= level, beta, 0).max(axis=0)
        u = np.append(self.velocities, self.v0)
        u = -0.5 / u**2 if self.in_time else np.log(u)
        u = u[:-1] - u[-1]
        start = np.pad(fine, ((0, h.size - len(fine)), (0, 0))).T
        for sign, chosen in ((1, u >= 0), (-1, u < 0)):
            # Turned over for lower velocities, so that events always run to the last row.
            lanes = spans(h.size, _LANES)
            fields = [start[::sign, lane].copy() for lane in lanes]
            reached, before = 0.0, self.v0
            for iv in sorted(np.flatnonzero(chosen), key=lambda iv: abs(u[iv])):
                way, reached = (abs(u[iv]) - reached) * self.factor, abs(u[iv])
                if self.stepwise:
                    v = self.velocities[iv]
                    way = abs(v - before) / ((v + before) / 2) ** (3 if self.in_time else 1)
                    way, before = way * self.factor, v
                for field, lane in zip(fields, lanes, strict=True):
                    needed = math.ceil(way * fastest[lane].max())
                    if steps := min(needed, 1) if self.stepwise else needed:
                        alpha = beta[::sign, lane] * (way / steps / 4)
                        _advect(field, np.ascontiguousarray(alpha, np.float32), steps)
                moved = np.hstack(fields)[::sign, : len(fine)].T
                coarse = fft.irfft(fft.rfft(moved, padded * self.factor), padded) / self.factor
                yield int(iv), coarse[:, : self.count]


@kernel
def _interpolate(
    fine: np.ndarray, squares: np.ndarray, shifts: np.ndarray, top: float, moved: np.ndarray
) -> None:
    """moved[h, k] = fine[h] at √(squares[k] + shifts[h]) − top. Each trace ends in three zeros."""
    nothing = fine.shape[1] - 2.0
    index = np.empty(squares.size, np.uint32)
    weight = np.empty(squares.size, np.float32)
    for ih in range(len(fine)):
        trace, out = fine[ih], moved[ih]
        for k in range(squares.size):
            square = squares[k] + shifts[ih]
            place = np.sqrt(np.float32(max(square, 0.0))) - np.float32(top)
            inside = (square >= 0) & (place > -0.01)
            place = np.float32(min(max(place, 0.0), nothing) if inside else nothing)
            index[k] = np.int32(place)
            weight[k] = place - np.float32(np.int32(place))
        for k in range(squares.size):
            low = trace[index[k]]
            out[k] = low + weight[k] * (trace[index[k] + np.uint32(1)] - low)


@kernel
def _advect(field: np.ndarray, alpha: np.ndarray, steps: int) -> None:
    """Steps of P′ₖ + αₖ(P′ₖ₊₁ − P′ₖ₋₁) = Pₖ − αₖ(Pₖ₊₁ − Pₖ₋₁) on each column.

    This is equation 31 with the sign of α reversed, as equations 22 and 27 demand. It is solved
    for the mean of P and P′. Nothing enters at the first row, and a one-sided difference lets
    events leave by the last.
    """
    rows, lanes = field.shape
    lower, upper, inverse = np.empty_like(field), np.empty_like(field), np.empty_like(field)
    carry = np.zeros(lanes, np.float32)
    for k in range(rows):
        for j in range(lanes):
            a = alpha[k, j]
            below, diagonal, above = (a, 1.0, a) if k < rows - 1 else (2 * a, 1 + 2.0 * a, 0.0)
            inverse[k, j] = 1 / (diagonal + below * carry[j])
            lower[k, j] = below * inverse[k, j]
            upper[k, j] = carry[j] = above * inverse[k, j]
    mean = np.empty_like(field)
    # Without it the solver's tails decay into denormal numbers, which are very slow.
    floor = np.float32(1e-18)
    for _ in range(steps):
        carry[:] = 0
        for k in range(rows):
            for j in range(lanes):
                carry[j] = inverse[k, j] * field[k, j] + floor + lower[k, j] * carry[j]
                mean[k, j] = carry[j]
        for k in range(rows - 1, -1, -1):
            for j in range(lanes):
                carry[j] = mean[k, j] - upper[k, j] * carry[j]
                field[k, j] = carry[j] + carry[j] - field[k, j]
