"""Stands in for `compute/_lane_fft.py`: DUCC's transform, which rocket-fft calls from kernels.

The library wants real and imaginary parts to alternate. With SKIP_SHUFFLE set they are not put in
that order: the answer is then wrong, and the time is a floor for code written around the library.
"""

import os

import numpy as np
from rocket_fft import c2c

from imagewave.compute._kernel import kernel
from imagewave.compute._lanes import LANES, load, store

_SHUFFLE = not os.environ.get("SKIP_SHUFFLE")


def fast_size(least):
    """Our own lengths, so that only the transform differs."""
    return min(3**b << (-(-least // 3**b) - 1).bit_length() for b in range(5))


def plan(shape):
    stages = [(n, int(np.prod(shape[k + 1 :])), 0) for k, n in enumerate(shape) if n > 1]
    frequencies = [np.fft.fftfreq(n) for n in shape]
    return np.array(stages, np.int64).reshape(-1, 3), np.ones((1, 5), np.complex64), frequencies


@kernel
def _transform(u, stages, is_forward):
    values = np.empty((len(u), LANES), np.complex64) if _SHUFFLE else u.view(np.complex64)
    for i in range(len(u) * _SHUFFLE):
        for k in range(LANES):
            values[i, k] = complex(u[i, k], u[i, LANES + k])
    for stage in stages:
        block = values.reshape(-1, stage[0], stage[1] * LANES)
        c2c(block, block, np.ones(1, np.int64), is_forward, 1.0, 1)
    for i in range(len(u) * _SHUFFLE):
        for k in range(LANES):
            u[i, k], u[i, LANES + k] = values[i, k].real, values[i, k].imag


@kernel
def forward(u, stages, twiddles):
    _transform(u, stages, True)


@kernel
def backward(u, stages, twiddles):
    _transform(u, stages, False)


@kernel
def backward_product(u, a, b, stages, twiddles):
    for i in range(len(u)):
        store(u, i, load(a, i) * load(b, i))
    _transform(u, stages, False)
