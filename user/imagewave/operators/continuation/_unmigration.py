"""Undoing a constant-velocity prestack migration, as far as NMO-corrected traces.

Migration at v0 is NMO, DMO and zero-offset migration in turn. The last is undone by Stolt's
mapping, and DMO by a phase shift in logarithmic time, where it does not vary with time.
"""

import math
from typing import NamedTuple

import numpy as np

from imagewave.compute._fourier import phasor as exp_i
from imagewave.compute._kernel import kernel
from imagewave.compute._lane_fft import backward, fast_size, forward
from imagewave.compute._lanes import LANES, conjugate, load, phasor, store, transpose
from imagewave.compute._rows import ROW, Fft, clear, fft_plan
from imagewave.core._grid import Axis
from imagewave.operators.continuation._spectral_table import Remap, plan_remap, remap, tabulate
from imagewave.processing._interpolation import HALF_WIDTH, Resampler, resampler
from imagewave.processing._signal import taper
from imagewave.processing._warp import resample

# Inverse DMO delays an event; it is removed when its time would grow by more than this factor.
_LONGEST_DELAY = 3.0


class Unmigration(NamedTuple):
    """What `unmigrate` needs."""

    v0: float
    stolt: Remap
    origin: np.ndarray  # for each row of the image's spectrum, the phase of its first time
    to_log: Resampler
    from_log: Resampler
    bypass: Resampler
    logs: Fft
    rates: np.ndarray  # the frequencies of log time, a multiple of LANES


def plan_unmigration(time: Axis, corrected: Axis, v0: float, frequency: float) -> Unmigration:
    """From wavenumber components of images on ``time`` to NMO-corrected traces on ``corrected``."""
    # Dipping events return to later times, so the zero-offset traces get a long period.
    step = 0.36 / frequency
    length = fast_size(math.ceil(3 * time.last / step + 4 * HALF_WIDTH))
    stolt = plan_remap(time, Axis(length, -HALF_WIDTH * step, step), frequency)
    stolt.weights[time.values < 0] = 0
    origin = np.empty(stolt.fft.slots.size, np.complex64)
    origin[stolt.fft.slots] = exp_i(-2 * np.pi * np.fft.fftfreq(origin.size, time.d) * time.o)

    # Log time has no beginning, so the first few periods go round the inverse DMO.
    earliest = min(3 / frequency, 0.05 * corrected.last)
    spacing = 0.45 / (frequency * corrected.last)
    used = math.ceil(math.log(corrected.last / earliest) / spacing) + HALF_WIDTH
    logs = fast_size(math.ceil(used + math.log(_LONGEST_DELAY) / spacing + HALF_WIDTH))
    times = earliest * np.exp(spacing * np.arange(used))
    fade = taper(times, 2 * earliest, earliest) * taper(times, 0.9 * corrected.last, corrected.last)
    early = corrected.values[corrected.values < 2 * earliest]
    place = np.log(np.maximum(corrected.values / earliest, 1e-3)) / spacing
    rates = 2 * np.pi * np.arange(LANES * (logs // 2 // LANES + 1)) / (logs * spacing)
    return Unmigration(
        float(v0),
        stolt,
        origin,
        resampler(times / step + HALF_WIDTH, length, fade),
        resampler(place, logs, (place >= HALF_WIDTH - 1) / logs),
        resampler(early / step + HALF_WIDTH, length, taper(early, earliest, 2 * earliest)),
        fft_plan(logs),
        np.maximum(rates, 1e-3 * rates[1]).astype(np.float32),
    )


@kernel
def unmigrate(
    images: np.ndarray,
    plan: Unmigration,
    total: np.ndarray,
    inline: np.ndarray,
    offsets: np.ndarray,
    corrected: np.ndarray,
) -> None:
    """Complex images (offset, time, lanes) to ``corrected`` traces (offset, time, lanes).

    ``total`` holds the size of each lane's k, and ``inline`` its part along the half-``offsets``.
    """
    stolt, fft = plan.stolt, plan.logs
    spectrum = np.empty((plan.origin.size, ROW), np.float32)
    table = np.empty((LANES, 1, stolt.columns, 4), np.float32)
    traces = np.empty((stolt.back.slots.size, ROW), np.float32)
    logs = np.empty((fft.slots.size, ROW), np.float32)
    migrations, dips = np.empty(LANES), np.empty(LANES)
    for lane in range(LANES):
        shift = 0.5 * plan.v0 * total[lane] / stolt.step
        migrations[lane], dips[lane] = -shift * shift, 0.0
    for h in range(len(images)):
        image = images[h]
        clear(spectrum)
        for i in range(stolt.weights.size):
            store(spectrum, i, load(image, i) * stolt.weights[i])
        forward(spectrum, stolt.fft.stages, stolt.fft.twiddles)
        for i in range(len(spectrum)):
            store(spectrum, i, load(spectrum, i) * plan.origin[i])
        tabulate(spectrum, stolt.fft.slots, table, 0, (0, stolt.columns))
        remap(table, stolt, migrations, dips, 0.0, traces)

        clear(logs)
        resample(traces, plan.to_log.first, plan.to_log.weights, logs)
        forward(logs, fft.stages, fft.twiddles)
        _inverse_dmo(logs, fft.slots, plan.rates, inline, offsets[h])
        backward(logs, fft.stages, fft.conjugates)
        clear(corrected[h])
        resample(logs, plan.from_log.first, plan.from_log.weights, corrected[h])
        resample(traces, plan.bypass.first, plan.bypass.weights, corrected[h])


@kernel
def _inverse_dmo(
    spectrum: np.ndarray, slots: np.ndarray, rates: np.ndarray, inline: np.ndarray, offset: float
) -> None:
    """Undo Hale's (1984) DMO at each log-time frequency s.

    By stationary phase, with q = (1 + √(1 + 4k²h²/s²))/2, the factor is
    √(2 − 1/q) exp(i s (q − 1 − ln(q)/2)), and it multiplies times by √q.
    """
    count = rates.size
    response = np.empty((2 * LANES, count), np.float32)
    one, half, longest = np.float32(1), np.float32(0.5), np.float32(_LONGEST_DELAY**2)
    for lane in range(LANES):
        product, turns, sizes = (
            np.float32(inline[lane] * offset),
            response[lane],
            response[LANES + lane],
        )
        for j in range(count):
            square = (product / rates[j]) * (product / rates[j])
            q = half + np.sqrt(half * half + square)
            part = min(max((longest - q) / (half * longest), np.float32(0)), one)
            sizes[j] = np.sqrt(one + one - one / q) * part * part * (np.float32(3) - part - part)
            # q − 1 without cancellation, and ln q by a series, since `log` does not vectorise.
            excess = min(square / q, longest)
            root = np.sqrt(one + excess) + one
            z = excess / (root * root)
            series = np.float32(1 / 15)
            for odd in range(13, 0, -2):
                series = series * z * z + np.float32(1 / odd)
            turns[j] = rates[j] * (excess - (z + z) * series) * np.float32(0.5 / np.pi)
    rows = np.empty((2 * LANES, ROW), np.float32)
    clear(rows)
    for start in range(0, count, LANES):
        transpose(response, start, count, rows, 0, ROW)
        transpose(response, LANES * count + start, count, rows, LANES * ROW, ROW)
        for j in range(start, min(start + LANES, slots.size // 2 + 1)):
            factor = phasor(load(rows, j - start)) * load(rows, LANES + j - start)
            store(spectrum, slots[j], load(spectrum, slots[j]) * factor)
            if 0 < 2 * j < slots.size:
                store(spectrum, slots[-j], load(spectrum, slots[-j]) * conjugate(factor))
