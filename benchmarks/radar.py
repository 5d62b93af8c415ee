"""Calibration of `analyze` on seeded radar lines that mix the flaws of real ones.

Each line draws its own frequency, ground, wavelet, time zero, wander, clipping, relief, beds,
clutter and targets: none on a third of the lines, a row of bars, or scattered stones and pipes
with radii and crossing angles. Every tenth is one pipe, by finite differences under air.
"""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import imagewave as iw
from imagewave.field._result import medium_of
from imagewave.field._section import Line

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from radar_lines import AIR, Site


def drawn(seed: int) -> tuple[Site, iw.Survey]:
    rng = np.random.default_rng(seed)

    def sometimes(chance: float, low: float, high: float) -> float:
        return rng.uniform(low, high) * (rng.random() < chance)

    frequency, velocity = np.exp(rng.uniform(np.log(0.1), np.log(2.5))), rng.uniform(0.06, 0.15)
    wavelength, stated = velocity / frequency, rng.random() < 0.75
    site = Site(
        velocity,
        frequency,
        periods=rng.uniform(10, 26),
        per_wavelength=rng.uniform(5, 10),
        separation=rng.uniform(0.17, 0.4) * AIR / frequency,
        beam=rng.choice([14, 25, 45, 60]),
        ringing=sometimes(0.4, -0.6, 0.6),
        phase=rng.uniform(0, 2 * np.pi),
        pattern=rng.normal(0, 0.03),
        lead=rng.uniform(1.3, 3.5),
        wander=sometimes(0.4, 0.05, 0.35),
        clip=sometimes(0.25, 2, 4) or np.inf,
        relief=sometimes(0.2, 0.05, 0.3),
        beds=rng.choice([0, 0, 1, 3]),
        clutter=sometimes(0.6, 0.02, 0.12),
        noise=rng.uniform(0.01, 0.12),
        seed=seed,
    )
    if seed % 10 == 9:
        site.periods, site.per_wavelength, site.traces, site.relief = 12, 5, 44, 0
        site.lead, site.targets = 1.5, [(0, *wavelength * rng.uniform((1.5, 0.1), (3, 0.7)), 0)]
        return site, site.modelled(rng.choice([0.5, 3]), stated=stated)
    deepest, length = (site.periods - site.lead) * wavelength / 2, site.x[-1]
    turn = sometimes(0.6, 0, 18)
    if seed % 3 == 1:
        depth, spacing = rng.uniform(1, 2) * wavelength, rng.uniform(2.5, 5) * wavelength
        radius = sometimes(0.3, 0.05, 0.15) * depth
        site.beam = max(site.beam, 25)
        site.targets = [(x, depth, radius, turn) for x in np.arange(spacing / 2, length, spacing)]
    elif seed % 3 == 2:
        for x in rng.uniform(0.1, 0.9, rng.integers(1, 7)) * length:
            depth = rng.uniform(1.5 * wavelength, max(0.65 * deepest, 2 * wavelength))
            site.targets.append(
                (x, depth, sometimes(0.3, 0.05, 0.35) * depth, turn * rng.uniform(0, 1.3))
            )
    return site, site.survey(stated=stated)


def is_visible(site: Site) -> bool:
    """Whether some flank stays above noise and clutter for half a period of moveout."""
    for _, depth, radius, _ in site.targets:
        angle = np.degrees(
            np.arccos(1 / (1 + site.velocity / site.frequency / 4 / (depth + radius)))
        )
        if np.exp(-((angle / site.beam) ** 2)) > 3 * np.hypot(site.noise, site.clutter):
            return True
    return False


def judged(seed: int) -> tuple:
    """Whether it has targets, and visible ones; the error and σ; the depths' errors in their σ."""
    warnings.simplefilter("ignore", iw.ImagewaveWarning)
    site, survey = drawn(seed)
    found = Line(survey.data, survey, medium_of(*survey.data.axes)).estimate
    depths = [
        (one.depth - depth) / one.depth_uncertainty
        for one in (found.targets if found else ())
        for x, depth, _, _ in site.targets
        if np.hypot(one.x - x, (one.depth - depth) / 2) < site.velocity / site.frequency / 2
    ]
    result = (np.log(found.typical / site.velocity), found.error) if found else (np.nan, np.nan)
    return bool(site.targets), is_visible(site) or seed % 10 == 9, *result, depths


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=[0, 240], metavar=("FIRST", "STOP"))
    seeds = np.arange(*parser.parse_args().seeds)
    with ProcessPoolExecutor() as pool:
        *columns, depths = zip(*pool.map(judged, seeds.tolist()), strict=True)
    present, visible, error, sigma = map(np.array, columns)
    answered, ratio = np.isfinite(error), abs(error) / sigma
    wrong, given = ratio > 3, answered & present
    print(f"With a visible target: {visible.sum()} lines, {answered[visible].mean():.1%} answered")
    print(f"Without targets: {np.sum(~present)} lines, {np.sum(answered & ~present)} answered, "
          f"{np.sum(wrong & ~present)} wrong by over 3σ")  # fmt: skip
    for name, some in (("All", given), ("Finite differences", given & (seeds % 10 == 9))):
        middle, usual = np.median(abs(error[some])), np.median(sigma[some])
        print(
            f"{name}: {some.sum()} answers, median error {middle:.1%}, median σ {usual:.1%}; the "
            f"90% interval holds {np.mean(ratio[some] < 1.645):.1%}; {wrong[some].sum()} over 3σ"
        )
    depths = np.concatenate(depths)
    print(f"Depths: the 90% interval holds {np.mean(abs(depths) < 1.645):.1%} of {depths.size}")
    print("Seeds that are null:", *seeds[visible & ~answered])
    print("Seeds that are wrong:", *seeds[wrong])


if __name__ == "__main__":
    main()
