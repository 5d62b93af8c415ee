"""Shot records with the flaws of the field, over a medium whose velocity is known.

Traveltimes come from rays through v(z) and Fermat's principle, so moveout is not hyperbolic and
reflectors are not plane: nothing here is what a velocity analysis assumes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_choice, check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._traces import Traces
from imagewave.processing._signal import ricker
from imagewave.synthetic._rays import Rays

_WATER = 1500.0


@dataclass(frozen=True, eq=False)
class FieldLine:
    """What `field_line` makes.

    Attributes
    ----------
    traces : Traces
        The shot records.
    velocity : Grid
        The true rms velocity (t, x), from the mean elevation of the ground.
    horizons : ndarray
        The vertical two-way time of each reflector at its midpoints, of shape (reflectors, nx).
    depths : ndarray or None
        Their depths there, below the mean elevation of the ground.
    """

    traces: Traces
    velocity: Grid
    horizons: np.ndarray
    depths: np.ndarray | None = None


def field_line(
    *,
    seed: int = 0,
    shots: int = 36,
    channels: int = 64,
    spacing: float = 25.0,
    spread: str = "split",
    duration: float = 1.7,
    dt: float = 0.004,
    frequency: float = 28.0,
    v0: float = 2000.0,
    gradient: float = 0.6,
    lateral: float = 0.0,
    dip: float = 8.0,
    reflectors: int = 5,
    diffractors: int = 0,
    water: float = 0.0,
    noise: float = 0.2,
    ground_roll: float = 0.0,
    air_blast: float = 0.0,
    relief: float = 0.0,
    weathering: float = 0.0,
    bad: float = 0.0,
    skipped: float = 0.0,
    eta: float = 0.0,
) -> FieldLine:
    """A seeded line of raw shot records, in metres and seconds.

    Times come from rays through v(z), so moveout is not hyperbolic and reflectors are not plane.

    Parameters
    ----------
    seed : int
        Sets all that is random.
    shots, channels : int
        The number of shots, and of receivers for each.
    spacing : float
        Between receivers. Shots are twice as far apart.
    spread : {"split", "end"}
        Receivers lie on both sides of the shot, or ahead of it.
    duration, dt, frequency : float
        The length of the record, its sample interval, and the peak of the Ricker wavelet.
    v0, gradient, lateral : float
        The velocity is v0 + gradient · z, and changes by the part ``lateral`` along the line.
    dip : float
        The steepest dip of the gently folded reflectors, in degrees.
    reflectors, diffractors : int
        How many there are of each.
    water : float
        The depth of a sea, which brings its multiples and the peg-legs of every reflection.
    noise, ground_roll, air_blast : float
        The rms of random noise, and the peaks of the others beside the shot, for a first reflection
        of about 1. Ground roll is dispersive, and comes with first breaks.
    relief, weathering : float
        The height of hills, which the headers give, and the rms of delays that they do not.
    bad, skipped : float
        The part of the traces that are dead, spiky or humming, and of the shots that are missing.
    eta : float
        The anellipticity of the rock, which is then VTI with δ = 0. The water has none.

    Returns
    -------
    FieldLine
        The records, and the true velocity and horizons.

    Examples
    --------
    >>> line = iw.field_line(shots=2, channels=8, reflectors=1, dip=0, noise=0)
    >>> nearest = line.traces.samples[line.traces.offset.argmin()]
    >>> bool(abs(0.004 * abs(nearest).argmax() - line.horizons[0, 0]) < 0.004)
    True
    """
    check_choice(spread, "spread", ("split", "end"))
    sizes = {"spacing": spacing, "duration": duration, "dt": dt, "frequency": frequency, "v0": v0}
    for name, value in (sizes | {"shots": shots, "channels": channels // 2}).items():
        check_positive(value, name)
    optional = {"gradient": gradient, "water": water, "weathering": weathering, "eta": eta}
    for name, value in optional.items():
        check_positive(value, name, zero=True)
    if not (abs(dip) < 60 and abs(lateral) < 1 and 0 <= bad <= 1 and 0 <= skipped < 1):
        raise InputError("dip must be under 60 degrees, and lateral, bad and skipped parts of 1")
    time = Axis(round(duration / dt) + 1, 0, dt, "Time", "s")
    require_memory(32.0 * shots * channels * time.n, "this line", "make fewer shots")
    rng, t = np.random.default_rng(seed), time.values

    pegs = np.arange(channels) + 3
    if spread == "split":
        pegs = np.r_[-(channels // 2) : 0, 1 : channels - channels // 2 + 1]
    fired = np.sort(rng.permutation(shots)[: max(1, round(shots * (1 - skipped)))])
    ends = np.repeat(2 * fired, channels), (2 * fired[:, None] + pegs).ravel()
    source, receiver = (spacing * end for end in ends)
    middle, offset = (source + receiver) / 2, abs(receiver - source)
    bins = round(2 * np.ptp(middle) / spacing) + 1
    line = Axis(bins, middle.min(), spacing / 2, "Midpoint", "m")

    every = np.arange(ends[1].min() - channels, ends[1].max() + channels)
    waves = rng.uniform(0.25, 0.7, 2) * channels / (2 * np.pi), rng.uniform(0, 2 * np.pi, 2)
    ground = relief * np.sin(every[:, None] / waves[0] + waves[1]) @ (0.7, 0.5)
    heights = [ground[end - every[0]] for end in ends]
    heights = [height - np.mean(heights) for height in heights]
    weathered = rng.normal(0, weathering, every.size)
    delay = sum(h / v0 + weathered[end - every[0]] for h, end in zip(heights, ends, strict=True))

    rays = Rays(
        lambda z: np.where(z < water, _WATER, v0 + gradient * (z - water)),
        duration,
        lambda z: eta * (z >= water),
    )

    def pace(x: Any) -> np.ndarray:
        """A factor on all times by way of the point x, as time migration sees the earth."""
        return 1 - lateral * (x - middle.mean()) / max(np.ptp(middle), spacing)

    data = np.zeros((source.size, time.n))

    def add(arrival: np.ndarray, size: Any) -> None:
        late = (arrival + delay)[:, None]
        data[:] += np.reshape(size * first / arrival, (-1, 1)) * ricker(t - late, frequency)

    sea_bed = 2 * water / _WATER
    first = max(0.22 * duration, sea_bed + 0.13 * duration)
    times = np.linspace(first, 0.85 * duration, reflectors + 1)
    times = times[:-1] + rng.uniform(0, 0.5, reflectors) * np.diff(times)
    margin = float(rays.depth(duration))
    x = np.arange(line.o - margin, line.last + margin, spacing / 2)
    hardness = rng.uniform(0.25, 0.45) if water else 0.0
    bounces = range(4 if water else 1)
    # All reflectors follow one fold, which grows with depth, so that none cross.
    length, phase = rng.uniform(0.5, 1) * margin, rng.uniform(0, 2 * np.pi)
    fold = length * np.sin((x - middle.mean()) / length + phase)
    fold = np.tan(np.radians(dip)) * (fold - np.interp(middle.mean(), x, fold))
    horizons, depths = [], []
    for depth in rays.depth(times):
        z = depth + fold * (depth - water) / (rays.depth(times[-1]) - water)
        size = rng.choice([-1, 1]) * rng.uniform(0.6, 1)
        for n in bounces:
            arrival = rays.lengthened(n * water).reflection(x, z, pace(x), source, receiver)
            add(arrival, size * (n + 1) * (-hardness) ** n)
        depths.append(np.interp(line.values, x, z))
        horizons.append(rays.time(depths[-1]) * pace(line.values))
    for _ in range(diffractors):
        place, z = rng.uniform(line.o, line.last), rays.depth(rng.uniform(first, 0.8 * duration))
        legs = rays.one_way(z, source - place) + rays.one_way(z, receiver - place)
        add(legs * pace(place), rng.choice([-0.7, 0.7]) * (rays.time(z) / legs) ** 2)
    for n in range(1, int(duration / sea_bed) + 1) if water else ():
        add(np.hypot(n * sea_bed, offset / _WATER), 5 * (-hardness) ** (n - 1))

    fading = 1 / np.sqrt(1 + offset / (4 * spacing))[:, None]
    if water:
        data += 4 * fading**2 * ricker(t - offset[:, None] / _WATER, frequency)
    if ground_roll:
        breaks = np.minimum(offset / (0.45 * v0), 1 / frequency + offset / v0) + delay
        data += 6 * fading * ricker(t - breaks[:, None], frequency)
        data += ground_roll * fading * _ground_roll(rng, time, source, offset, frequency, v0)
    data += air_blast * fading * ricker(t - offset[:, None] / 335, 1.7 * frequency)
    data += noise * _noise(rng, data.shape, dt * frequency)
    dead, spiky, humming = np.array_split(rng.permutation(len(data))[: round(bad * len(data))], 3)
    data[dead] = 0
    data[spiky, rng.integers(0, time.n, spiky.size)] += rng.uniform(20, 500, spiky.size)
    mains = 2 * np.pi * rng.choice([50, 60]) * t + rng.uniform(0, 7, (humming.size, 1))
    data[humming] += rng.uniform(1, 10, (humming.size, 1)) * np.sin(mains)

    scale = pace(line.values)[:, None]
    speed = (rays.rms(t / scale) / scale).astype(np.float32)
    shift = 100.0 if relief else 0.0
    traces = Traces(
        Grid(data, [time, Axis(len(data), 1, 1, "Trace")]),
        source,
        receiver,
        source_elevation=heights[0] + shift,
        receiver_elevation=heights[1] + shift,
        unit="m",
    )
    truth = Grid(speed, [time, line], "Velocity", "m/s")
    return FieldLine(traces, truth, *np.reshape([horizons, depths], (2, -1, line.n)))


def _noise(rng: np.random.Generator, shape: tuple[int, ...], cycles: float) -> np.ndarray:
    """Of unit rms, in a band somewhat wider than that of a wavelet of ``cycles`` a sample."""
    f = np.fft.rfftfreq(shape[-1]) / cycles
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=shape)) * f * np.exp(-f * f / 2), shape[-1])
    return noise / noise.std()


def _ground_roll(
    rng: np.random.Generator,
    time: Axis,
    source: np.ndarray,
    offset: np.ndarray,
    frequency: float,
    v0: float,
) -> np.ndarray:
    """A Rayleigh wave of unit peak, whose speed changes along the line and that each geophone
    couples to in its own way."""
    peak, slowest = rng.uniform(0.3, 0.5) * frequency, rng.uniform(0.13, 0.22) * v0
    f = np.fft.rfftfreq(8 * time.n, time.d)
    f = f[f < 4 * peak]
    speed = slowest * (1 + rng.uniform(0.3, 1) * np.exp(-f / peak))
    path = offset * (1 + 0.06 * np.sin(source / np.ptp(offset) * 3 + rng.uniform(0, 7)))
    spectrum = (f / peak) ** 2 * np.exp(-((f / peak) ** 2) - 2j * np.pi * f * path[:, None] / speed)
    spectrum *= np.exp(rng.normal(0, 0.15, (offset.size, 2)) @ (1, 1j))[:, None]
    wave = np.fft.irfft(spectrum, 8 * time.n)[:, : time.n]
    return wave / abs(wave).max()
