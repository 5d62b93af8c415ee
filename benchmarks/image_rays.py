"""The error of interval velocity in depth, along vertical rays and along image rays.

    python benchmarks/image_rays.py

The Dix velocities of the analytic media come from the dynamic ray tracing of the tests. That of
Marmousoft was picked from its data, if `scons public` has been run in book/marmousoft.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import imagewave as iw
from imagewave.processing._velocity_field import velocity_field

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests/velocity"))
from test_image_rays import circles, dynamic, grid, lens, misses  # noqa: E402

MEDIA = {
    "gradient": lambda x, z: 1500 + 0.35 * x + 0.6 * z,
    "fast lens": lens(300),
    "slow lens": lens(-150),
    "folded beds": lambda x, z: 1800 + 0.6 * (z + 200 * np.sin(x / 700)),
}


def report(name, dix, errors):
    found = (errors(iw.time_to_depth(dix, dix, rays=rays)) for rays in ("vertical", "image"))
    figures = (f"{np.sqrt(np.mean(e**2)):6.2%} rms, {abs(e).max():6.2%} at worst" for e in found)
    print(f"{name:24}", "   to ".join(figures))


def main():
    for name, speed in MEDIA.items():
        x, z, dix = circles() if name == "gradient" else dynamic(speed)
        noise = gaussian_filter(np.random.default_rng(11).normal(size=dix.shape), (10, 30))
        for label, size in ((name, 0), (f"{name}, 3% noise", 0.03)):
            noisy = grid(dix * (1 + size * noise / noise.std()))
            report(label, noisy, lambda model, known=(speed, x, z): misses(model, *known))
    folder = ROOT / "book/marmousoft/marmousi"
    if (folder / "velocity.rsf").exists():
        true, picked = (iw.read_rsf(folder / f"{name}.rsf") for name in ("smooth", "velocity"))
        true = iw.window(iw.window(true, 0, low=200, high=2500), 1, low=2900, high=7700)
        dix = iw.interval_velocity(picked)
        report("Marmousoft", dix, lambda model: velocity_field(model, *true.axes) / true.data - 1)


if __name__ == "__main__":
    main()
