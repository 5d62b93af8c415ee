"""Shots made here from hyperbolas and sinusoids, apart from the package's own modelling."""

import numpy as np
import pytest

from imagewave import Axis, Grid, Traces

TIME = Axis(350, 0, 0.004, "Time", "s")


class Shots:
    """24 split spreads of 48 channels over three level reflectors."""

    t = TIME.values
    source = np.repeat(50.0 * np.arange(24), 48)
    receiver = source + np.tile(25.0 * np.r_[-24:0, 1:25], 24)
    offset = abs(receiver - source)
    events = ((0.45, 2000), (0.75, 2200), (1.05, 2400))
    velocity = Grid(np.interp(t, *np.transpose(events)).astype("f4"), [TIME])

    def wavelet(self, arrival, frequency=28):
        square = (np.pi * frequency * (self.t - np.reshape(arrival, (-1, 1)))) ** 2
        return (1 - 2 * square) * np.exp(-square)

    def reflections(self, delay=0):
        return sum(self.wavelet(np.hypot(t0, self.offset / v) + delay) for t0, v in self.events)

    def noise(self, level=0.05, seed=0):
        return level * np.random.default_rng(seed).standard_normal((self.source.size, TIME.n))

    def traces(self, samples, **headers):
        data = Grid(samples, [TIME, Axis(len(samples), 1, 1, "Trace")])
        return Traces(data, self.source, self.receiver, unit="m", **headers)

    @staticmethod
    def misfit(found, true):
        return np.linalg.norm(getattr(found, "samples", found) - true) / np.linalg.norm(true)


@pytest.fixture(scope="session")
def shots():
    return Shots()
