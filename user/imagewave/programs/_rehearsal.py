"""Small jobs that other processes run while a first `analyze` compiles its early kernels."""

import gc
import sys

import numpy as np

import imagewave as iw

CONTINUATION, MIGRATION = PACKAGES = (
    "imagewave.operators.continuation",
    "imagewave.operators.migration",
)

if __name__ == "__main__":
    gc.disable()
    axes = iw.Axis(64, 0, 0.004), iw.Axis(40, 0, 10)
    section = iw.Grid(np.random.default_rng(0).random((40, 64), np.float32), axes)
    if sys.argv[1] == MIGRATION:
        iw.migrate(section, 1500)
    else:
        # A scan that is written in one piece would have a kernel compiled for other types.
        scan = iw.continue_section(section, 0, iw.Axis(128, 1500, 5))
        iw.slice_scan(scan, section.with_data(0 * section.data + 1550))
