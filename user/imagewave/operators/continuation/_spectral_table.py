"""Spectra that are read between their samples: Stolt's change of frequency, and Fowler's of row.

A table is (lane, row, column, 4). A column holds one frequency of a complex trace: its spectrum at
+ω, then the conjugate of that at −ω, since both take the same interpolation.
"""

import math
from typing import NamedTuple

import numpy as np

from imagewave.compute._fourier import phasor
from imagewave.compute._kernel import kernel
from imagewave.compute._lane_fft import backward, fast_size
from imagewave.compute._lanes import LANES, conjugate, load, look_up, store, transpose
from imagewave.compute._rows import ROW, Fft, clear, fft_plan
from imagewave.core._grid import Axis
from imagewave.processing._interpolation import bell, bell_response

# The interpolator has 4 taps, tabulated at this many fractions of a sample.
_FRACTIONS = 256
# Undoing a migration amplifies by 1/cos(dip); dips fade out between these two gains.
_GAIN_KEPT, _GAIN_GONE = 3.3, 5.0


class Remap(NamedTuple):
    """The way from traces through their table to other traces. Frequencies count its columns."""

    weights: np.ndarray  # for each sample of the first traces, before ``fft``
    fft: Fft
    columns: int
    taps: np.ndarray
    top: float  # the highest frequency to read
    step: float  # radians per unit of time from one column to the next
    omega: np.ndarray  # the frequencies of the result, an even number
    factors: np.ndarray
    back: Fft


def plan_remap(source: Axis, target: Axis, frequency: float) -> Remap:
    """From traces on ``source`` to a period ``target``, of a length that suits the FFT.

    The band ends at ``frequency``. The interpolation errs by about 0.5%.
    """
    length = fast_size(math.ceil(1.6 * source.n + 8))
    step, centre = 2 * math.pi / (length * source.d), 0.5 * (source.o + source.last)
    # The taps are in the order that `look_up` reads them.
    distance = np.linspace(0, 1, _FRACTIONS + 1)[:, None] - np.array([-1, 1, 0, 2])
    taps = phasor(-distance * step * centre, bell(distance, 4, 1.6)).view(np.float32)
    weights = 1 / bell_response((source.values - centre) / (length * source.d), 4, 1.6)
    top = min(2 * math.pi * frequency / step, length / 2 - 3.0)

    period = target.n * target.d
    count = min(target.n // 2, math.ceil(frequency * period) + 1)
    numbers = np.arange(count + count % 2)
    omega = 2 * np.pi * numbers / period
    return Remap(
        weights.astype(np.float32),
        fft_plan(length),
        (int(top) + 5) // 2 * 2,
        taps,
        float(top),
        step,
        (omega / step).astype(np.float32),
        phasor(omega * target.o, source.d / period * (numbers < count)),
        fft_plan(target.n),
    )


@kernel
def tabulate(
    spectrum: np.ndarray, slots: np.ndarray, table: np.ndarray, row: int, span: tuple[int, int]
) -> None:
    """Enter a ``span`` of a spectrum in the FFT's order in a row. Column 0 is frequency −1."""
    _, rows, columns, _ = table.shape
    pair = np.empty((4, ROW), np.float32)
    for column in range(span[0] // 2 * 2, min(span[1], columns), 2):
        for k in range(2):
            store(pair, 2 * k, load(spectrum, slots[column + k - 1]))
            store(pair, 2 * k + 1, conjugate(load(spectrum, slots[1 - column - k])))
        transpose(pair, 0, LANES, table, 4 * (row * columns + column), 4 * rows * columns)


@kernel
def _locate(
    omega: np.ndarray,
    limits: tuple[float, float, float, float],
    shape: tuple[int, int],
    cells: np.ndarray,
    parts: np.ndarray,
) -> None:
    """For each frequency, where four rows and the taps start, and the weights of those rows."""
    migration, dip, slowness, top = limits
    shift, tilt, scale = np.float32(migration), np.float32(dip), np.float32(slowness)
    zero, one, two = np.float32(0), np.float32(1), np.float32(2)
    highest, half, sixth = np.float32(top * top), np.float32(1 / 2), np.float32(1 / 6)
    last, columns = np.float32(shape[0] - 1), np.int32(shape[1])
    for j in range(omega.size):
        wanted = omega[j] * omega[j] + shift
        square = min(max(wanted, np.float32(1e-12)), highest)
        place = np.sqrt(square)
        inverse = one / place
        gain = omega[j] * inverse if (wanted > tilt) & (wanted <= highest) else zero
        fade = (np.float32(_GAIN_GONE) - gain) * np.float32(1 / (_GAIN_GONE - _GAIN_KEPT))
        gain *= min(max(fade, zero), one)
        level = scale * np.sqrt(max(one - tilt * inverse * inverse, zero))
        row, column = min(np.floor(level), last), np.floor(place)
        cells[0, j] = np.int32(row) * columns + np.int32(column)
        cells[1, j] = np.int32((place - column) * np.float32(_FRACTIONS) + half)
        # Cubic Lagrange interpolation.
        u = level - row
        inner, outer = gain * u * (u - one) * sixth, gain * (u + one) * (u - two) * half
        parts[0, j], parts[1, j] = inner * (two - u), outer * (u - one)
        parts[2, j], parts[3, j] = -outer * u, inner * (u + one)


@kernel
def remap(
    table: np.ndarray,
    plan: Remap,
    migrations: np.ndarray,
    dips: np.ndarray,
    slowness: float,
    trace: np.ndarray,
) -> None:
    """Make one period of a ``trace`` (time, lanes) from the table.

    In each lane, the spectrum at ±ω′ is the table at ω = √(ω′² + migrations) and on the row
    1 + slowness × √(1 − dips/ω²), times ω′/ω and the plan's factor. A lone row serves for all.
    """
    _, rows, columns, _ = table.shape
    omega, taps, slots, stride = plan.omega, plan.taps, plan.back.slots, 4 * columns
    # The lanes are in order of size, so one of the ends reaches the highest frequency.
    room = np.sqrt(max(plan.top * plan.top - min(migrations[0], migrations[-1]), 0.0))
    count = min(omega.size, 2 * int(0.5 * room / omega[1]) + 2)
    cells, parts = np.empty((2, count), np.int32), np.empty((4, count), np.float32)
    found, pair = np.empty((LANES, 4 * count), np.float32), np.empty((4, ROW), np.float32)
    for lane in range(LANES):
        limits = migrations[lane], dips[lane], slowness, plan.top
        _locate(omega[:count], limits, (max(rows - 3, 1), columns), cells, parts)
        corner, to = lane * rows * stride, 4 * lane * count
        if rows == 1:
            for j in range(count):
                a = corner + 4 * cells[0, j]
                look_up(table, (a,), (parts[1, j],), taps, 8 * cells[1, j], found, to + 4 * j)
            continue
        for j in range(count):
            a = corner + 4 * cells[0, j]
            starts = a, a + stride, a + 2 * stride, a + 3 * stride
            weights = parts[0, j], parts[1, j], parts[2, j], parts[3, j]
            look_up(table, starts, weights, taps, 8 * cells[1, j], found, to + 4 * j)
    clear(trace)
    for j in range(0, count, 2):
        transpose(found, 4 * j, 4 * count, pair, 0, LANES)
        for k in range(2):
            factor = plan.factors[j + k]
            store(trace, slots[j + k], load(pair, 2 * k) * factor)
            store(trace, slots[-j - k], conjugate(load(pair, 2 * k + 1) * factor))
    backward(trace, plan.back.stages, plan.back.conjugates)
