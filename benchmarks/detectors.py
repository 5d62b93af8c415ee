"""How the two diffraction detectors fare on seeded scenes, and how much each constant matters.

A scene is a common-offset section of up to four points among reflectors that end, folded beds
and noise; a third have no points. `analyze` searches the section, in one velocity.
`find_diffractors` searches a depth image, made with a wrong velocity, of a medium with gradients.
With ``--vary``, each named constant is made smaller and larger in turn.
"""

import argparse
import importlib
import math
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np

import imagewave as iw
from imagewave import Axis
from imagewave.field._result import medium_of
from imagewave.field._section import Line
from imagewave.processing._signal import ricker

SPEED, FREQUENCY = 2500.0, 22.0
WAVELENGTH = SPEED / FREQUENCY
TIME, LINE = Axis(330, 0, 0.005, "Time", "s"), Axis(140, 0, 18, "Midpoint", "m")
DEPTH = Axis(200, 0, 9, "Depth", "m")


@cache
def scene(seed: int, gradients: bool):
    """The section, its half-offset, and rows of x, z and mean velocity."""
    rng = np.random.default_rng(seed)
    points = rng.uniform((500, 450), (2000, 1300), (rng.integers(1, 5) * (seed % 3 > 0), 2))
    ends = [(*np.sort(rng.uniform(-800, 3300, 2)), rng.uniform(300, 1500)) for _ in range(2)]
    gx, gz = rng.uniform((-0.2, 0), (0.2, 0.5)) * gradients
    h, top = rng.choice([0, 150, 400]), SPEED - 1250 * gx - 400 * gz

    def data(*parts):
        return iw.GradientModel(top, gx, gz, *parts).data(TIME, LINE, h=h, frequency=FREQUENCY)

    # A fold is drawn in time, so its crests are no wave's work, and any bend may occur.
    fold = rng.uniform(0.5, 1.3) + rng.uniform(0, 0.06) * np.sin(
        LINE.values[:, None] / rng.uniform(150, 500) + rng.uniform(0, 7)
    )
    height = 1 / math.sqrt(2 * 900)
    samples = sum(rng.uniform(0.5, 1.5) * rng.choice([-1, 1]) * data([p], []).data for p in points)
    samples = samples + rng.uniform(0, 2) * data([], ends).data
    samples += rng.uniform(0, 1.5) * height * ricker(TIME.values - fold, FREQUENCY)
    samples += rng.uniform(0.02, 0.5) * height * rng.standard_normal(samples.shape)
    x, z = points.T
    rise = gz * z / (top + gx * x) + 1e-9
    truth = np.column_stack([x, z, (top + gx * x) * rise / np.log1p(rise)])
    corners = np.array([(x, z) for *xs, z in ends for x in xs])
    return iw.Grid(samples.astype(np.float32), (TIME, LINE)), h, truth, corners


@cache
def image(seed: int):
    section, h, *_ = scene(seed, True)
    v0 = SPEED * (0.85 if seed % 2 else 1.15)
    return iw.migrate_depth(section, v0, DEPTH, h=h), v0, h


def in_section(seed: int):
    section, h, truth, corners = scene(seed, False)
    line = Line(section, iw.Survey(section, 2 * h), medium_of(*section.axes))
    found = [(d.x, d.depth, d.velocity) for d in line.foci.diffractors if d.kind == "ground"]
    # The end of a reflector is a true diffractor, which this detector may use.
    near = [np.hypot(*(corners - row[:2]).T).min() < WAVELENGTH for row in found]
    return matched([row for row, end in zip(found, near, strict=True) if not end], truth)


def in_image(seed: int):
    found = iw.find_diffractors(*image(seed))
    return matched([(d.x, d.z, d.velocity) for d in found], scene(seed, True)[2])


def matched(found, truth):
    """The points present, the finds that are none of them, and each true find's error."""
    errors, left = [], list(found)
    for x, z, velocity in truth:
        near = [row for row in left if math.hypot(row[0] - x, row[1] - z) < WAVELENGTH]
        if near:
            left.remove(near[0])
            errors.append(abs(near[0][2] / velocity - 1))
    return len(truth), len(left), errors


DETECTORS = {
    "section": (
        in_section,
        [f"velocity.diffractions._{m}" for m in ("search", "fit", "evidence", "chance")],
    ),
    "image": (
        in_image,
        [f"methods.diffractions._{m}" for m in ("section", "tracking", "detection")],
    ),
}


def score(job) -> str:
    """A row of the table, with one constant of a module multiplied by a factor."""
    name, seeds, module, constant, factor = job
    warnings.simplefilter("ignore", iw.ImagewaveWarning)
    values = vars(importlib.import_module(f"imagewave.{module}")) if module else {constant: 1}
    usual = values[constant]
    values[constant] = usual * factor
    try:
        present, false, errors = zip(*map(DETECTORS[name][0], seeds), strict=True)
    finally:
        values[constant] = usual
    errors = np.concatenate(errors)
    middle, high = np.quantile(errors, [0.5, 0.9]) if errors.size else (np.nan, np.nan)
    title = f"{constant} = {usual * factor:.3g}" if module else name
    return (
        f"| {title} | {errors.size} of {sum(present)} | {sum(false)} | {middle:.2%} | {high:.2%} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("detectors", nargs="*", default=list(DETECTORS))
    parser.add_argument("--seeds", type=int, nargs=2, default=[0, 60], metavar=("FIRST", "STOP"))
    parser.add_argument("--vary", type=float, metavar="FACTOR", help="such as 1.4")
    options, jobs = parser.parse_args(), []
    seeds = range(*options.seeds)
    for name in options.detectors:
        jobs.append((name, seeds, "", "", 1))
        for module in DETECTORS[name][1] if options.vary else ():
            for key, value in vars(importlib.import_module(f"imagewave.{module}")).items():
                if key.startswith("_") and key.isupper() and type(value) is float:
                    jobs += [(name, seeds, module, key, options.vary**k) for k in (-1, 1)]
    print("| Run | Found | False | Median error | 90th percentile |\n| --- |" + " ---: |" * 4)
    with ProcessPoolExecutor() as pool:
        for row in pool.map(score, jobs):
            print(row, flush=True)


if __name__ == "__main__":
    main()
