"""How often the 90% interval of `analyze` holds the truth, on seeded lines of raw shots.

    python benchmarks/calibration.py [FIRST_SEED [COUNT]] [--noise] [--unrefined] [--eta] [--jobs N]

Each seed draws a survey, a medium and a mixture of flaws for `field_line`. The velocity is judged
on every reflector at five places along the line. A sure mistake is an error of over three standard
deviations, and over 3% (5% at sea). `--noise` leaves out the reflectors, so that every velocity is
a false alarm. `--eta` makes the rock anisotropic, with η from 0.05 to 0.2. Depth is judged as a
user would read it: at the strongest sample of the image near each reflector. The constants were
chosen on seeds below 2000.
"""

import argparse
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np

import imagewave as iw

FOOT = 0.3048


def recipe(seed: int) -> dict:
    """A quarter of the lines are at sea, and an eighth are shear-wave surveys in soft ground."""
    rng = np.random.default_rng([seed, 14])

    def sometimes(chance: float, low: float, high: float) -> float:
        return round(rng.uniform(low, high), 4) * (rng.random() < chance)

    kind = rng.choice(["land", "sea", "soft"], p=[0.625, 0.25, 0.125])
    line = {
        "seed": seed,
        "shots": int(rng.integers(26, 40)),
        "channels": int(rng.choice([48, 64])),
        "spacing": float(rng.choice([20, 25, 30])),
        "spread": str(rng.choice(["split", "end"])),
        "dt": float(rng.choice([0.004, 0.004, 0.002])),
        "duration": round(rng.uniform(1.4, 1.9), 2),
        "frequency": round(rng.uniform(20, 36)),
        "v0": round(rng.uniform(1700, 2600)),
        "gradient": round(rng.uniform(0.2, 0.9), 2),
        "lateral": sometimes(0.6, -0.08, 0.08),
        "dip": sometimes(0.85, -25, 25),
        "reflectors": int(rng.integers(4, 7)),
        "diffractors": int(sometimes(0.5, 1, 6)),
        "noise": round(rng.uniform(0.05, 0.45), 2),
        "bad": sometimes(0.5, 0.02, 0.12),
        "skipped": sometimes(0.4, 0.05, 0.3),
    }
    if kind == "sea":
        sea = {"water": round(rng.uniform(110, 320)), "spread": "end", "spacing": 25.0}
        return line | sea | {"v0": round(rng.uniform(1750, 2200)), "noise": line["noise"] / 2}
    line |= {"ground_roll": sometimes(0.7, 5, 50), "air_blast": sometimes(0.3, 2, 15)}
    line |= {"relief": sometimes(0.6, 5, 25), "weathering": sometimes(0.6, 0.001, 0.006)}
    if kind == "soft":
        line |= {"spacing": 1.0, "dt": 0.001, "duration": 0.6, "frequency": 2 * line["frequency"]}
        line |= {"v0": round(rng.uniform(110, 220)), "gradient": 4 * line["gradient"]}
        line |= {"relief": line["relief"] / 40, "weathering": line["weathering"] / 2}
        line |= {"air_blast": 0}
    return line


def judge(seed: int, noise: bool, refine: bool, eta: bool) -> np.ndarray:
    """Rows of (error, standard deviation, limit of a sure mistake) in ln v, and then the same
    pair for depth and for interval velocity; none after a null."""
    options = recipe(seed) | {"eta": eta * 0.05 * (1 + seed // 4 % 4)}
    line = iw.field_line(
        **options | ({"reflectors": 0, "diffractors": 0, "water": 0} if noise else {})
    )
    traces, scale = line.traces, 1 / FOOT if seed % 4 == 0 else 1.0
    lengths = "source", "receiver", "midpoint", "offset", "source_elevation", "receiver_elevation"
    scaled = {name: scale * getattr(traces, name) for name in lengths}
    began = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iw.ImagewaveWarning)
        found = iw.analyze(
            replace(traces, unit="m" if scale == 1 else "ft", **scaled),
            conditioning=iw.Conditioning(refine=None if refine else False),
        )
    clock, midpoint = line.velocity.axes
    rows, layers = [], np.sqrt(np.gradient(line.velocity.data**2 * clock.values, clock.d, axis=1))
    for k in np.rint(np.linspace(0.1, 0.9, 5) * (midpoint.n - 1)).astype(int):
        x = np.clip(scale * midpoint.values[k], *found.velocity.axes[1].bounds)
        for t, z in (
            zip(line.horizons[:, k], line.depths[:, k], strict=True) if found.typical else ()
        ):
            if t < clock.last:
                true = scale * line.velocity.at(1, midpoint.values[k]).at(0, t).data
                v, sigma = (a.at(1, x).at(0, t).data for a in (found.velocity, found.uncertainty))
                layer = scale * layers[k, round(clock.index(t))]
                deep = in_depth(found, x, t, scale * z, layer, 1 / options["frequency"])
                limit = 0.05 if "water" in options else 0.03
                rows.append((np.log(v / true), sigma / v, limit, *deep))
    table = np.reshape(rows, (-1, 7))
    flaws = [name for name in ("water", "ground_roll", "relief", "weathering") if options.get(name)]
    flaws += ["eta used"] * (found.eta is not None) + ["image rays"] * (found.rays == "image")
    figures = summary(table) if rows else "null" if found.typical is None else "FALSE ALARM"
    print(
        f"{seed:5} {time.perf_counter() - began:3.0f} s  {figures}  {' '.join(flaws)}", flush=True
    )
    return table if rows or found.typical is None else np.array([[np.inf, 1, 0, 0, 1, 0, 1]])


def in_depth(
    found: iw.Analysis, x: float, t: float, z: float, layer: float, period: float
) -> tuple:
    """The relative errors and standard deviations of a reflector's depth and of its layer.

    The generator keeps each point under its midpoint, so the trace is read before any image ray
    has moved it.
    """
    interval, sigma = (a.at(1, x) for a in (found.interval, found.interval_uncertainty))
    step = z / 2000
    trace = iw.time_to_depth(found.image.at(1, x), interval, iw.Axis(3000, 0, step))
    expected = np.trapezoid(interval.data[interval.axes[0].values <= t], dx=interval.axes[0].d) / 2
    near = abs(trace.axes[0].values - expected) < 0.75 * period * layer / 2
    depth = step * (abs(trace.data) * near).argmax()
    errors = found.depth_uncertainty.at(1, x)
    error = np.interp(depth, errors.axes[0].values, errors.data)
    return depth / z - 1, error / z, interval.at(0, t).data / layer - 1, sigma.at(0, t).data / layer


def summary(table: np.ndarray) -> str:
    error, sigma, limit = abs(table).T[:3]
    wrong = error > np.maximum(3 * sigma, limit)
    return (
        f"error {np.median(error):.2%} (worst {error.max():5.1%}), sigma {np.median(sigma):.2%}, "
        f"held {np.mean(error < 1.645 * sigma):6.1%}, sure mistakes {wrong.sum()} of {error.size}"
    ) + "".join(
        f"; {name} {np.median(miss):.2%}, sigma {np.median(own):.2%}, "
        f"held {np.mean(miss < 1.645 * own):.1%}"
        for name, (miss, own) in (("depth", abs(table).T[3:5]), ("layer", abs(table).T[5:]))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("first", type=int, nargs="?", default=2000)
    parser.add_argument("count", type=int, nargs="?", default=100)
    parser.add_argument("--noise", action="store_true")
    parser.add_argument("--unrefined", action="store_true")
    parser.add_argument("--eta", action="store_true")
    parser.add_argument("--jobs", type=int, default=2)
    asked = parser.parse_args()
    seeds = range(asked.first, asked.first + asked.count)
    with ProcessPoolExecutor(asked.jobs) as pool:
        tables = list(
            pool.map(
                partial(judge, noise=asked.noise, refine=not asked.unrefined, eta=asked.eta), seeds
            )
        )
    print(f"\n{sum(map(bool, map(len, tables)))} of {len(tables)} lines give a velocity")
    at_sea = ["water" in recipe(seed) for seed in seeds]
    for name, kinds in {"land": [False], "sea": [True], "all": [False, True]}.items():
        rows = [table for table, sea in zip(tables, at_sea, strict=True) if sea in kinds]
        if not asked.noise and sum(map(len, rows)):
            print(f"{name:5} {summary(np.concatenate(rows))}")


if __name__ == "__main__":
    main()
