"""Accuracy of `wemva` at default settings, and how well its sigma is calibrated.

    python benchmarks/anomalies.py 1 2 3        # every kind of model, with these seeds
    python benchmarks/anomalies.py marmousoft   # after `scons public` in book/marmousoft

The data are two-way finite differences with 30% noise. Errors are rms, in the lit region.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._velocity_field import velocity_field

DEPTH, LINE = Axis(96, 0, 12.5, "Depth", "m"), Axis(240, 0, 12.5, "Midpoint", "m")
X, Z = LINE.values[:, None], DEPTH.values
LIT = np.s_[48:192, 8:72]


def changes(rng):
    """Relative changes of velocity."""
    x, z, dip = rng.uniform(1200, 1800), rng.uniform(380, 520), rng.uniform(-0.15, 0.15)
    lens = np.exp(-(((X - x) / 330) ** 2) - ((Z - z) / 160) ** 2)
    below = Z - z - dip * (X - x)
    field = gaussian_filter(rng.standard_normal(lens.shape), (20, 7))
    return {
        "none": 0 * lens,
        "lens": rng.choice([-0.1, 0.1]) * lens,
        "layer": 0.055 * (np.tanh((below + 130) / 25) - np.tanh((below - 130) / 25)),
        "fault": 0.05 * (1 + np.tanh((Z - z - 150 * np.tanh((X - x + 0.5 * (Z - z)) / 40)) / 20)),
        "channel": -0.04 * (1 - np.tanh((Z + 30 - z * (1 - ((X - x) / 600) ** 2).clip(0)) / 20)),
        "random": 0.035 * field / field.std(),
        "reflections": rng.choice([-0.1, 0.1]) * lens,
    }


def record(name, true, rng):
    clock, frequency = Axis(440, 0, 0.004, "Time", "s"), rng.uniform(14, 19)
    if name != "reflections":
        points = np.zeros(true.data.shape)
        points[rng.integers(24, 216, 60), rng.integers(18, 86, 60)] = rng.choice([-1, 1], 60)
        return iw.finite_difference_data(
            true, clock, frequency, reflectivity=true.with_data(points)
        )
    tops = np.arange(180, 1100, 110) + rng.uniform(-20, 20, 9)
    folded = Z - 40 * np.sin(X / 500 + rng.uniform(0, 6))
    beds = sum(
        0.06 * (-1) ** k * np.exp(-(((folded - top) / 12) ** 2)) for k, top in enumerate(tops)
    )
    model, offsets = true.with_data(true.data * (1 + beds)), Axis(28, 0, 25, unit="m")
    return iw.finite_difference_data(
        model, Axis(340, 0, 0.004, "Time", "s"), frequency, offsets=offsets
    )


def report(name, data, start, true, regions):
    began = time.perf_counter()
    result = iw.wemva(data, start)
    seconds = time.perf_counter() - began
    for label, region in regions.items():
        before, after = ((v.data / true.data - 1)[region] for v in (start, result.velocity))
        sigma = (result.sigma.data / true.data)[region]
        print(
            f"{name:16}{label:8}{np.sqrt(np.mean(before**2)):6.2%} to "
            f"{np.sqrt(np.mean(after**2)):6.2%}  sigma {np.median(sigma):.2%}  90% interval holds "
            f"{np.mean(abs(after) < 1.645 * sigma):.0%}  {seconds:.0f} s",
            flush=True,
        )


def marmousoft():
    """From the Dix velocity of `iterate`, over depths of 200 to 2500 m at full fold."""
    folder = Path(__file__).parents[1] / "book" / "marmousoft" / "marmousi"
    data, rms, true = (
        iw.read_rsf(folder / f"{name}.rsf") for name in ("data", "velocity", "smooth")
    )
    dix = iw.interval_velocity(rms)
    start = true.with_data(velocity_field(iw.time_to_depth(dix, dix, true.axes[0]), *true.axes))
    z, x = (axis.values for axis in true.axes)
    spans = {
        "all": (2900, 7700),
        "left": (2900, 4500),
        "centre": (4500, 6500),
        "right": (6500, 7700),
    }
    regions = {
        name: np.ix_((x >= a) & (x < b), (z >= 200) & (z < 2500)) for name, (a, b) in spans.items()
    }
    report("marmousoft", data, start, true, regions)


if __name__ == "__main__":
    warnings.simplefilter("ignore", iw.ImagewaveWarning)
    for word in sys.argv[1:] or ["1"]:
        if word == "marmousoft":
            marmousoft()
            continue
        rng = np.random.default_rng(int(word))
        start = iw.linear_velocity(
            DEPTH, LINE, rng.uniform(1700, 2200), gz=rng.uniform(0.2, 0.6), unit="m/s"
        )
        for name, change in changes(rng).items():
            true = Grid(start.data * (1 + change), start.axes, unit="m/s")
            report(
                f"{name} {word}", iw.add_noise(record(name, true, rng), 0.3), start, true, {"": LIT}
            )
