"""Traveltimes from the surface of a medium v(z), by rays through thin layers."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from imagewave.compute._blocks import spans

_LAYERS, _RAYS = 400, 300


class Rays:
    """x = Σ dz p v / √(1 − p²v²) and t = Σ dz / (v √(1 − p²v²)), down to a two-way ``duration``.

    The velocity must not fall with depth. Beyond the last ray that reaches a depth, time grows at
    the speed there. With ``eta``, η(z), the layers are acoustic VTI with δ = 0 (Alkhalifah, 1998):
    their vertical slowness is q = √(1 − p²v²/(1 − 2ηp²v²)) / v, x = −Σ dz ∂q/∂p, t = px + Σ q dz.
    """

    def __init__(
        self,
        velocity: Callable[[np.ndarray], np.ndarray],
        duration: float,
        eta: Callable[[np.ndarray], np.ndarray] = np.zeros_like,
    ) -> None:
        bottom = 0.0
        for _ in range(_LAYERS):
            bottom += 0.75 * duration / _LAYERS * float(velocity(np.array(bottom)))
        self._z = np.linspace(0, bottom, _LAYERS + 1)
        middles = (self._z[1:] + self._z[:-1]) / 2
        self._v, self._eta = velocity(middles), eta(middles)
        self._dz, self._extra = bottom / _LAYERS, 0.0
        self._t = np.append(0, np.cumsum(2 * self._dz / self._v))

    def depth(self, time: Any) -> np.ndarray:
        """At a vertical two-way time."""
        return np.interp(time, self._t, self._z)

    def time(self, depth: Any) -> np.ndarray:
        """The vertical two-way time."""
        return np.interp(depth, self._z, self._t)

    def rms(self, time: np.ndarray) -> np.ndarray:
        """The rms velocity at a vertical two-way time."""
        time = np.maximum(time, self._t[1])
        return np.sqrt(
            np.interp(time, self._t, np.append(0, np.cumsum(2 * self._dz * self._v))) / time
        )

    def lengthened(self, thickness: float) -> "Rays":
        """With so much more of the top layer in each leg, as a multiple has."""
        other = copy.copy(self)
        other._extra = thickness
        return other

    def one_way(self, depth: Any, distance: np.ndarray) -> np.ndarray:
        """From the surface to one depth, at lateral distances."""
        thickness = np.clip(depth - self._z[:-1], 0, self._dz)
        thickness[0] += self._extra + 1e-9
        v, eta, thickness = (a[thickness > 0] for a in (self._v, self._eta, thickness))
        fastest = (v * np.sqrt(1 + 2 * eta)).max()
        p = np.sin(np.linspace(0, 0.499 * np.pi, _RAYS)) / fastest
        sine = p[:, None] * v
        eased = 1 - 2 * eta * sine**2
        cosine = np.sqrt(1 - sine**2 / eased)
        x = (sine / (cosine * eased**2)) @ thickness
        t = p * x + cosine @ (thickness / v)
        # The square of the time is nearly linear in the square of the distance.
        beyond = np.maximum(abs(distance) - x[-1], 0) / fastest
        return np.sqrt(np.interp(np.square(distance), x**2, t**2)) + beyond

    def reflection(
        self,
        x: np.ndarray,
        z: np.ndarray,
        pace: np.ndarray,
        source: np.ndarray,
        receiver: np.ndarray,
    ) -> np.ndarray:
        """The least time by way of a point (x, z) of a reflector, for each trace.

        Times by way of each point are multiplied by its ``pace``.
        """
        places, member = np.unique(np.append(source, receiver), return_inverse=True)
        # Times are smooth in depth, so a few depths serve all points.
        depths = np.linspace(z.min(), z.max() + 1e-6, 24)
        share = np.maximum(1 - abs(z - depths[:, None]) / (depths[1] - depths[0]), 0)
        legs = np.zeros((places.size, x.size))
        for depth, part in zip(depths, share, strict=True):
            legs[:, part > 0] += part[part > 0] * self.one_way(depth, places[:, None] - x[part > 0])
        legs *= pace
        down, up = member.reshape(2, -1)
        parts = spans(source.size, 1024)
        return np.concatenate([(legs[down[k]] + legs[up[k]]).min(axis=1) for k in parts])
