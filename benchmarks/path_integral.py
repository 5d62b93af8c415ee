"""After a null: the path integral against the image at a guessed velocity.

    python benchmarks/path_integral.py [FIRST_SEED STOP [NOISE]]

The lines are those of radar.py that have targets and level ground, but give no velocity. Each image
is judged by its correlation with the image at the true velocity, and by its contrast: the envelope
at the targets over the rms envelope. NOISE multiplies the lines' noise and clutter, which leaves
more of them without a sharpest velocity.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from radar import drawn
from scipy.signal import hilbert

import imagewave as iw
from imagewave.field._foci import AIRBORNE
from imagewave.field._preparation import resampled
from imagewave.field._result import medium_of
from imagewave.field._section import Line
from imagewave.field._section_image import migrated
from imagewave.field._sharpest import sharpest
from imagewave.processing._signal import smooth
from imagewave.processing._warp import warp


def unpicked_image(line, period: float, low: float, high: float) -> iw.Grid:
    """The best form that was found: a focus and its flanks share one weight, of a high power."""
    time, midpoint = line.shown.axes
    middle = np.sqrt(low * high)
    section = migrated(resampled(line.shown, period, 0.0), middle, line.offset)
    scan = iw.continue_section(section, middle, iw.Axis(64, low, (high - low) / 63))
    radii = {0: 8 * middle * period / midpoint.d, 2: 4 * period / scan.axes[0].d}
    focus = scan.with_data(smooth(iw.focusing(scan).data, radii))
    image = iw.path_integral(scan, focus, taper=0.1, power=8)
    places = np.broadcast_to(image.axes[0].index(time.values), line.shown.data.shape)
    return line.shown.with_data(warp(image.data, places))


def contrast(image: iw.Grid, site) -> float:
    (time, line), envelope, peaks = image.axes, abs(hilbert(image.data)), []
    for x, depth, _, _ in site.targets:
        near = abs(line.values - x)[:, None] < site.velocity / site.frequency / 2
        near = near & (abs(time.values - 2 * depth / site.velocity) < 1 / site.frequency)
        peaks += [envelope[near].max()] if near.any() else []
    return np.mean(peaks) / np.sqrt(np.mean(envelope**2))


def judged(seed: int, noise: int) -> list[float]:
    """Whether one velocity was sharpest; then both measures of the guess and of the integral."""
    warnings.simplefilter("ignore", iw.ImagewaveWarning)
    site, _ = drawn(seed)
    if not site.targets or site.relief:
        return []
    site.noise, site.clutter = noise * site.noise, noise * site.clutter
    survey = site.survey()
    medium = medium_of(*survey.data.axes)
    found = Line(survey.data, survey, medium)
    if found.estimate:
        return []
    line, period, limits = found.line, found.foci.period, (medium.allowed[0], AIRBORNE * medium.air)
    guess = sharpest(found.foci.section, period, *limits)
    true = migrated(line.shown, site.velocity, line.offset)
    images = (
        migrated(line.shown, guess or medium.usual, line.offset),
        unpicked_image(line, period, *limits),
    )
    alike = [np.corrcoef(one.data.ravel(), true.data.ravel())[0, 1] for one in images]
    return [bool(guess), *alike, *(contrast(one, site) / contrast(true, site) for one in images)]


def main() -> None:
    first, stop, noise = [*map(int, sys.argv[1:] or (100, 500)), 1][:3]
    seeds = [seed for seed in range(first, stop) if seed % 3 and seed % 10 != 9]
    with ProcessPoolExecutor() as pool:
        table = np.array([row for row in pool.map(judged, seeds, [noise] * len(seeds)) if row])
    for kind, name in enumerate(("A usual velocity", "The sharpest velocity")):
        rows = table[table[:, 0] == kind, 1:]
        means, wins = rows.mean(axis=0), (rows[:, 1::2] > rows[:, ::2]).sum(axis=0)
        print(
            f"{name} against the integral, {len(rows)} lines: correlation {means[0]:.2f} and "
            f"{means[1]:.2f} (it wins {wins[0]}); part of the true contrast {means[2]:.2f} and "
            f"{means[3]:.2f} (it wins {wins[1]})"
        )


if __name__ == "__main__":
    main()
