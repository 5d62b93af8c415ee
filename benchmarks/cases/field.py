"""Plane-wave destruction, and the whole analysis of a radar line and of land shots."""

from pathlib import Path

from harness import Case, correlation, lean, samples

import imagewave as iw
from imagewave import Axis

SMALL = 'imagewave analyze "$IMAGEWAVE_DATA"/gpr/LINE00.DT1 out'
TIME, LINE = Axis(1000, 0, 0.004, "Time", "s"), Axis(1000, 0, 0.0125, "Midpoint", "km")


def section(folder: Path) -> None:
    iw.write_rsf(folder / "section.rsf", iw.sigmoid_model(TIME, LINE, frequency=25))


def slopes_correlate(folder: Path) -> float:
    """Weighted by amplitude, since neither program can know a slope where there is no event."""
    weight = abs(samples(folder, "section"))
    return correlation(weight * samples(folder, "ours"), weight * samples(folder, "peer"))


CASES = [
    Case(
        "slopes",
        "sfmvaslopes < section.rsf window=0.04 width=0.125 niter=3 > ours.rsf",
        "sfdip < section.rsf order=2 rect1=10 rect2=10 "
        f"{lean('order=1 liter=10 niter=3')} > peer.rsf",
        section,
        slopes_correlate,
    ),
    Case("analyze-small", SMALL, public=True),
    Case("analyze-first", f"NUMBA_CACHE_DIR=$(mktemp -d -p .) {SMALL}", public=True),
    Case("analyze", 'imagewave analyze "$IMAGEWAVE_DATA"/gpr/trench_and_pipes.su out', public=True),
    Case(
        "analyze-shots",
        'imagewave analyze "$IMAGEWAVE_DATA"/seismic/east_texas.sgy out',
        public=True,
    ),
]
