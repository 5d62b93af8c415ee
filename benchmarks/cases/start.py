"""The start of a light program, beside that of Python with NumPy alone."""

from pathlib import Path

from harness import Case

import imagewave as iw
from imagewave import Axis


def small(folder: Path) -> None:
    iw.write_rsf(folder / "in.rsf", iw.sigmoid_model(Axis(50, 0, 0.004), Axis(20, 0, 0.01)))


CASES = [
    Case("start", "sfmvawindow < in.rsf max1=0.1 > ours.rsf", prepare=small),
    Case("start-numpy", "python -c 'import numpy'"),
]
