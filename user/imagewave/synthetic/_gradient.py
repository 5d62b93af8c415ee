"""Media of constant velocity gradient, where rays are circles and traveltimes are exact."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_positive, check_velocity
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import velocity_unit
from imagewave.processing._signal import ricker


def gradient_time(distance: Any, start: Any, end: Any, gradient: float) -> np.ndarray:
    """One-way time between points ``distance`` apart, whose velocities are ``start`` and ``end``.

    t = (2/g) asinh(g r / (2 √(v₁ v₂))), for a velocity gradient of size g in any direction.
    """
    straight = distance / np.sqrt(start * end)
    return 2 / gradient * np.arcsinh(gradient * straight / 2) if gradient else straight


@dataclass(frozen=True)
class GradientModel:
    """Point diffractors (x, z) and flat reflectors (x₁, x₂, z) in v = v0 + gx·x + gz·z.

    The defaults, in m and s, are the example of Coimbra et al. The paper's text gives no
    coordinates, so those are ours.

    Attributes
    ----------
    v0 : float
        The velocity at x = z = 0.
    gx, gz : float
        Its gradients, per second.
    diffractors : sequence of tuples
        The position and the depth of each.
    reflectors : sequence of tuples
        The two ends and the depth of each.

    References
    ----------
    Coimbra, T. A., J. J. S. de Figueiredo, A. Novais, J. Schleicher and S. Arashiro, Migration
    velocity analysis using residual diffraction moveout in the pre-stack depth domain.

    Examples
    --------
    Straight down, t = (2/gz) ln(1 + gz·z/v0), which is 0.73 s here:

    >>> model = iw.GradientModel(2000, 0, 0.5, diffractors=[(0, 800)], reflectors=[])
    >>> time = iw.Axis(500, 0, 0.002)
    >>> round(float(time.values[model.data(time, iw.Axis(1)).data.argmax()]), 2)
    0.73
    """

    v0: float = 2000.0
    gx: float = 0.4
    gz: float = 0.4
    diffractors: Sequence[Sequence[float]] = ((800, 800), (2200, 1000), (1500, 1500))
    reflectors: Sequence[Sequence[float]] = ((0, 1500, 550), (1500, 3000, 1250))

    def velocity(self, depth: Axis, lateral: Axis) -> Grid:
        """The velocity (z, x). The axes' unit of length is the model's, and time is in seconds."""
        require_memory(12.0 * depth.n * lateral.n, "this model", "use fewer samples")
        values = self._speed(lateral.values[:, None], depth.values)
        unit = velocity_unit(Axis(1, unit="s"), lateral)
        check_velocity(values, "the model's velocity", unit)
        return Grid(values.astype(np.float32), (depth, lateral), "Velocity", unit)

    def data(self, time: Axis, midpoint: Axis, *, h: float = 0.0, frequency: float = 20.0) -> Grid:
        """A common-offset section (t, x) at half-offset ``h``, by Kirchhoff modelling.

        Each point scatters a Ricker wavelet at the analytic traveltime, weighted by the cosines
        of its two legs and by spreading. A reflector is a row of such points, so its ends
        diffract. Either kind of event has the height 1/√(2z) at zero offset, above the point.
        """
        check_positive(h, "h", zero=True)
        check_positive(frequency, "frequency")
        if time.n < 2 or time.d <= 0:
            raise InputError("the time axis needs two or more samples and a positive step")
        require_memory(60.0 * time.n * midpoint.n, "this data set", "use fewer samples")
        section = np.zeros((midpoint.n, time.n))
        for x, z in self.diffractors:
            section += self._scattered(np.array([x]), z, time, midpoint, h, frequency)
        for left, right, z in self.reflectors:
            speed = float(self._speed((left + right) / 2, z))
            check_positive(speed, "the velocity at a reflector")
            count = max(1, math.ceil(abs(right - left) * 10 * frequency / speed))
            row = left + (right - left) * (np.arange(count) + 0.5) / count
            traces = self._scattered(row, z, time, midpoint, h, frequency)
            # The sum along the row half-integrates the wavelet, and this undoes it.
            filter_ = np.sqrt(2j * np.fft.rfftfreq(2 * time.n, time.d) / (speed * z))
            traces = np.fft.irfft(np.fft.rfft(traces, 2 * time.n) * filter_)[:, : time.n]
            section += traces * abs(right - left) / count
        return Grid(section.astype(np.float32), (time, midpoint))

    def _speed(self, x: Any, z: Any) -> Any:
        return self.v0 + self.gx * x + self.gz * z

    def _scattered(
        self, row: np.ndarray, z: float, time: Axis, midpoint: Axis, h: float, frequency: float
    ) -> np.ndarray:
        """The sum of the wavelets from a row of points at one depth, of shape (nx, nt)."""
        check_positive(z, "the depth of a diffractor or reflector")
        ends = midpoint.values + np.array([[-h], [h]])
        surface = self._speed(ends, 0)
        speeds = np.append(surface, self._speed(row, z))
        check_velocity(speeds, "the model's velocity", velocity_unit(time, midpoint))
        reach = math.ceil(1.5 / frequency / time.d)
        traces = np.zeros((midpoint.n, time.n + 2))
        for x in row:
            r = np.hypot(ends - x, z)
            arrival = gradient_time(r, surface, self._speed(x, z), math.hypot(self.gx, self.gz))
            amplitude = (z / r).mean(0) / np.sqrt(r.sum(0))
            place = time.index(arrival.sum(0))[:, None]
            samples = place.astype(int) + np.arange(-reach, reach + 1)
            wavelets = amplitude[:, None] * ricker((samples - place) * time.d, frequency)
            # What falls outside the record lands in a spare sample at either end.
            traces[np.arange(midpoint.n)[:, None], samples.clip(-1, time.n) + 1] += wavelets
        return traces[:, 1:-1]
