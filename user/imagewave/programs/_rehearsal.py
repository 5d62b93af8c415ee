"""A small job that a second process runs while a first `analyze` compiles its other kernels."""

import numpy as np

import imagewave as iw

if __name__ == "__main__":
    axes = iw.Axis(64, 0, 0.004), iw.Axis(16, 0, 10)
    section = iw.Grid(np.random.default_rng(0).random((16, 64), np.float32), axes)
    velocities = iw.Axis(3, 1500, 100)
    iw.slice_scan(
        iw.continue_section(section, 0, velocities), iw.Grid(0 * section.data + 1550, axes)
    )
