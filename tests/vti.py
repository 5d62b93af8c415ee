"""Exact P-wave times in elastic VTI media, from Christoffel's equation. No η enters them."""

from dataclasses import dataclass

import numpy as np

import imagewave as iw
from imagewave.processing._signal import ricker


@dataclass(frozen=True)
class Shale:
    """Thomsen's parameters."""

    vertical: float
    epsilon: float
    delta: float
    shear: float = 0.5

    @classmethod
    def of(cls, vertical, eta, delta=0.05):
        return cls(vertical, delta + eta * (1 + 2 * delta), delta)

    @property
    def nmo(self):
        return self.vertical * np.sqrt(1 + 2 * self.delta)

    def slowness(self, p):
        """The vertical slowness of a plane wave with the horizontal slowness p."""
        c33, c55 = self.vertical**2, (self.shear * self.vertical) ** 2
        c11, cross = c33 * (1 + 2 * self.epsilon), (c33 - c55) * (c33 * (1 + 2 * self.delta) - c55)
        b = c33 * (c11 * p**2 - 1) + c55 * (c55 * p**2 - 1) - cross * p**2
        c = (c11 * p**2 - 1) * (c55 * p**2 - 1)
        return np.sqrt((-b - np.sqrt(b * b - 4 * c33 * c55 * c)) / (2 * c33 * c55))

    @property
    def flattest(self):
        return 1 / (self.vertical * np.sqrt(1 + 2 * self.epsilon))


def one_way(layers, x):
    """Through (rock, thickness) layers, to the distances x."""
    p = np.sin(np.linspace(0, 1.55, 4000)) * min(rock.flattest for rock, _ in layers)
    delay = sum(thickness * rock.slowness(p) for rock, thickness in layers)
    reach = np.append(0, -np.gradient(delay, p)[1:])
    return np.sqrt(np.interp(np.square(x), reach**2, (delay + p * reach) ** 2))


def by_way_of(rock, x, z, source, receiver):
    """The least time by way of one of the points (x, z) in a single rock."""
    legs = (z * one_way([(rock, 1.0)], (end[..., None] - x) / z) for end in (source, receiver))
    return sum(legs).min(axis=-1)


def gathers(axes, arrivals, frequency, noise=0.0, seed=0):
    """Of events at the times ``arrivals``, each of shape (nh,) or (nx, nh)."""
    time, offset, line = axes
    data = np.zeros((line.n, offset.n, time.n))
    for k, arrival in enumerate(arrivals):
        data += (-1) ** k * ricker(time.values - arrival[..., None], frequency)
    clutter = np.random.default_rng(seed).normal(size=data.shape)
    return iw.Grid((data + noise * clutter).astype(np.float32), axes)
