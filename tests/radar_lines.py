"""Raw radar lines with a known ground, made without the product's operators. Units are m and ns."""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

import imagewave as iw

AIR = 0.2998


@dataclass
class Site:
    """Targets are rows of (x, depth to the top, radius, degrees off square)."""

    velocity: float = 0.1
    frequency: float = 0.5
    periods: float = 18
    traces: int = 240
    per_wavelength: float = 7
    separation: float = 0.16
    targets: list = field(default_factory=list)
    beam: float = 45  # degrees at which a flank has fallen to 1/e
    ringing: float = 0  # the height of a second cycle
    phase: float = 0  # of the wavelet
    pattern: float = 0  # periods by which the antenna delays a ray at 60 degrees
    lead: float = 2  # periods from the first sample to the firing
    wander: float = 0  # periods
    clip: float = np.inf
    relief: float = 0  # the steepest slope of the ground
    beds: int = 0
    clutter: float = 0
    noise: float = 0.03
    seed: int = 0

    @property
    def x(self):
        return np.arange(self.traces) * self.velocity / self.frequency / self.per_wavelength

    @property
    def time(self):
        return iw.Axis(round(self.periods * 14), 0, 1 / self.frequency / 14, "Time", "ns")

    def ground(self, x):
        wave = 2 * np.pi / (16 * self.velocity / self.frequency)
        return 50 + self.relief / wave * np.sin(wave * x + self.seed)

    def survey(self, *, stated=True):
        rng, x, half = np.random.default_rng(self.seed), self.x, self.separation / 2
        f = np.fft.rfftfreq(4 * self.time.n, self.time.d)

        def arrivals(times, heights):
            return np.reshape(heights, (-1, 1)) * np.exp(-2j * np.pi * np.outer(times, f))

        coupling = 1 + self.wander * smooth_noise(rng, x.size, 4)
        spectra = arrivals(2 * half / AIR + 0 * x, 5 * coupling)
        spectra -= arrivals(2 * half / self.velocity + 0 * x, rng.uniform(1, 5) * coupling)
        for place, depth, radius, turn in self.targets:
            ends = x + np.array([[-half], [half]])
            across = (ends - place) * np.cos(np.radians(turn))
            down = depth + radius + self.ground(ends) - self.ground(place)
            # The ray meets the pipe where its normal halves the angle between the two legs.
            angle = np.arctan2(across, down).mean(axis=0)
            path = np.hypot(across - radius * np.sin(angle), down - radius * np.cos(angle)).sum(0)
            late = self.pattern / self.frequency * (np.sin(angle) / np.sin(np.pi / 3)) ** 4
            heights = np.exp(-((np.degrees(angle) / self.beam) ** 2)) * 2 * depth / path
            times = path / self.velocity + late
            spectra += arrivals(times, rng.choice([-1, 1]) * heights * (times < self.time.last))
        for depth in rng.uniform(0.25, 0.8, self.beds) * self.time.last * self.velocity / 2:
            spectra += self._bed(rng, depth, f)
        delay = (self.lead + self.wander * smooth_noise(rng, x.size, 5)) / self.frequency
        wavelet = (f / self.frequency) ** 2 * np.exp(1j * self.phase - (f / self.frequency) ** 2)
        wavelet /= abs(np.fft.ifft(2 * wavelet, 4 * self.time.n)).max()
        wavelet *= 1 + self.ringing * np.exp(-2j * np.pi * f / self.frequency)
        data = np.fft.irfft(spectra * arrivals(delay, 1) * wavelet)[:, : self.time.n]
        for level, width in ((self.noise, 0), (self.clutter, self.per_wavelength / 3)):
            noise = gaussian_filter(rng.normal(size=(x.size, 4 * self.time.n)), (width, 0))
            noise = np.fft.irfft(np.fft.rfft(noise) * wavelet)[:, : self.time.n]
            after = self.time.values > delay[:, None] + 1 / self.frequency if width else 1
            data += level * noise / noise.std() * after
        return self._recorded(data.clip(-self.clip, self.clip), stated)

    def _bed(self, rng, depth, f):
        """A folded bed as a dense row of points, so that it has bow ties where it should."""
        x, wavelength = self.x, self.velocity / self.frequency
        row = np.linspace(-depth, x[-1] + depth, 2 * x.size)
        fold = smooth_noise(rng, row.size, rng.uniform(2, 5) * wavelength / (row[1] - row[0]))
        down = depth + rng.uniform(0.2, 0.7) * wavelength * fold + self.ground(x)[:, None] - 50
        times = 2 * np.hypot(x[:, None] - row, down) / self.velocity
        heights = np.exp(-(((x[:, None] - row) / down) ** 2)) * (times < 2 * self.time.last)
        spikes = np.zeros((x.size, 16 * self.time.n))
        places = np.rint(4 * times / self.time.d).astype(int) % spikes.shape[1]
        np.add.at(spikes, (np.arange(x.size)[:, None], places), heights)
        spectra = np.fft.rfft(spikes)[:, : f.size] * np.sqrt(1j * f / self.frequency)
        return spectra / np.median(abs(spectra[:, abs(f - self.frequency).argmin()]))

    def _recorded(self, data, stated):
        line = iw.Axis(len(data), 0, self.x[1], "Midpoint", "m")
        elevation = iw.Grid(self.ground(line.values), [line], unit="m") if self.relief else None
        grid = iw.Grid(data.astype(np.float32), [self.time, line])
        return iw.Survey(grid, self.separation if stated else None, elevation=elevation)

    def modelled(self, contrast, *, stated=True):
        """The first target alone, in the middle, by finite differences under air.

        Its velocity is ``contrast`` times the ground's, or that of air if that is less.
        """
        _, depth, radius, _ = self.targets[0]
        step, side = self.x[1] / 3, self.traces // 2
        gap, pad = max(round(self.separation / step / 2), 1), 36
        self.separation, self.traces = 2 * gap * step, 2 * side + 1
        self.targets = [(self.x[side], depth, radius, 0)]
        x = (np.arange(3 * side + 2 * gap + 2 * pad + 24) - pad - gap - 24) * step
        z = (np.arange(round((depth + 2 * radius) / step) + 2 * pad + 12) - pad - 6) * step
        inside = np.hypot(x[:, None], z - depth - radius) < radius
        speed = np.where(
            z < 0, AIR, np.where(inside, min(contrast * self.velocity, AIR), self.velocity)
        )
        inner = int(np.ceil(self.time.d * AIR / step / 0.65))
        courant = ((speed * self.time.d / inner / step) ** 2).astype("f4")
        edge = [
            np.maximum(pad - np.minimum(k, k[::-1]), 0) / pad for k in map(np.arange, speed.shape)
        ]
        loss = (0.3 * np.sqrt(courant) * (edge[0][:, None] ** 2 + edge[1] ** 2)).astype("f4")
        square = (np.pi * (np.arange(self.time.n * inner) / inner / 14 - self.lead)) ** 2
        source = (1 - 2 * square) * np.exp(-square)
        half = [
            _shot(courant, loss, source, (middle - gap, pad + 6), (middle + gap, pad + 6))[::inner]
            for middle in pad + gap + 24 + 3 * np.arange(side + 1)
        ]
        data = np.array(half[:0:-1] + half)
        noise = gaussian_filter1d(np.random.default_rng(self.seed).normal(size=data.shape), 2)
        return self._recorded(data / abs(data).max() + self.noise / 20 * noise, stated)


def smooth_noise(rng, count, length):
    values = gaussian_filter1d(rng.normal(size=count), length, mode="wrap")
    return (values - values.mean()) / values.std()


def _shot(courant, loss, source, here, there):
    now, old, trace = np.zeros_like(courant), np.zeros_like(courant), []
    ahead, back = (courant / (1 + loss))[1:-1, 1:-1], ((1 - loss) / (1 + loss))[1:-1, 1:-1]
    own = ((2 - 4 * courant) / (1 + loss))[1:-1, 1:-1]
    for value in source:
        trace.append(now[there])
        around = now[2:, 1:-1] + now[:-2, 1:-1] + now[1:-1, 2:] + now[1:-1, :-2]
        old[1:-1, 1:-1] = own * now[1:-1, 1:-1] + ahead * around - back * old[1:-1, 1:-1]
        old[here] += value
        now, old = old, now
    return trace
