"""Detection, fitting and tracing of diffractions. The target is 5 s an image."""

from functools import partial
from pathlib import Path

from harness import Case

import imagewave as iw
from imagewave import Axis


def image(folder: Path, noise: float) -> None:
    line = Axis(300, 0, 10, "Midpoint", "m")
    data = iw.GradientModel().data(Axis(551, 0, 0.004, "Time", "s"), line, h=200)
    migrated = iw.migrate_depth(iw.add_noise(data, noise), 2000, Axis(181, 0, 10), h=200)
    iw.write_rsf(folder / "image.rsf", migrated)


FIND = "sfmvadiffractors < image.rsf v0=2000 h=200"

CASES = [
    Case("diffractors", f"{FIND} > found.csv", prepare=partial(image, noise=0)),
    Case("diffractors-noisy", f"{FIND} > found.csv", prepare=partial(image, noise=1)),
    Case(
        "diffractors-short", f"{FIND} kinematics=short > found.csv", prepare=partial(image, noise=0)
    ),
]
