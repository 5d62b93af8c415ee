"""Continuation by implicit finite differences (Fomel, 2003, equation 5).

In w = v² the equation is ∂P/∂|w| = (1/8) ∫ t ∂²P/∂x² dt. The integral starts at the end of the
record for a rising velocity, and at its start for a falling one: these are the stable directions.
The trapezoid rule in both t and w gives equation 5. With s for the running integral, one cell is

    g = a T (I + (β − a) T)⁻¹ (P + s),   s′ = s + 2g,   P′ = P + s + s′,

where T is the second difference along x, and a = t Δt Δw / (32 Δx²). The scheme conserves
Σ t P², and a step down undoes a step up. If a wave turns by α in a time sample and by φ in a
velocity step, the plain scheme moves it too little by the fraction (α² + φ²)/12. Adding 2a/3 to β
leaves (α − φ)²/12, which the choice of step makes small for the steep events.

A cell needs the one before it in time and the one before it in velocity, so the cells on a
diagonal are independent. The kernel solves their tridiagonal systems side by side.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from imagewave.compute._blocks import run_blocks, thread_count
from imagewave.compute._kernel import kernel
from imagewave.compute._plan import require_memory, workspace
from imagewave.core._grid import Axis
from imagewave.core._volume import Volume
from imagewave.processing._interpolation import sinc_matrix
from imagewave.processing._signal import dominant_period

_LANES = 64
# The most images that wait in memory to be stored.
_HELD = 2 * _LANES
# T/(I + βT) is of fourth order at β = 1/12; a little more spreads the error over the band.
_BETA = 0.086
# I + βT is singular at the Nyquist wavenumber when β = 1/4.
_MOST_BETA = 0.24
# Radians per sample at the dominant frequency, and the most that the grid is refined to get them.
_TIME_PHASE, _FINEST_TIME = 0.3, 3
_SPACE_PHASE, _FINEST_SPACE = 0.3, 2
# Keeps the recursions clear of denormal numbers, which are slow.
_FLOOR = np.float32(1e-18)
# A recursion has forgotten its start when that has decayed to the rounding of float32.
_FORGOTTEN = 1e-7


def scan(
    data: np.ndarray,
    time: Axis,
    midpoint: Axis,
    change: np.ndarray,
    inside: slice,
    result: Volume,
    steps: int | None = None,
    plain: bool = False,
) -> None:
    """Continue (nx, nt) by each ``change`` of v², as `scan_line` describes.

    The grid is refined, and the steps are chosen, to suit the data's band. Given ``steps``, the
    scheme takes that many to the farthest velocity on each side of v0, on the data's own grid.
    The ``plain`` scheme keeps to that grid too, and has β = 0.
    """
    space, peak = workspace(), abs(data).max()
    change = change * (peak > 0 and midpoint.n > 1)
    for slot in np.flatnonzero(change == 0):
        result[:, slot] = data[inside]
    if not change.any():
        return
    fine_t = fine_x = 1
    if steps is None:
        frequency = 2 * np.pi / dominant_period(data, time)
        # Flat events would hide the steep ones, which are those that move.
        slopes = np.diff(data.T / peak, axis=1)
        wavenumber = 2 * np.pi / dominant_period(slopes, replace(midpoint, n=midpoint.n - 1))
        if not plain:
            fine_t = min(math.ceil(frequency * time.d / _TIME_PHASE), _FINEST_TIME)
            fine_x = min(math.ceil(wavenumber * midpoint.d / _SPACE_PHASE), _FINEST_SPACE)
        del slopes
    image = 4.0 * data.size
    need = image * (2 * fine_t * fine_x + fine_x + 4)
    space.require(need, "the grid of method=fd", "use method=fourier")
    times = replace(time, n=(time.n - 1) * fine_t + 1, d=time.d / fine_t).values
    scale = times * (time.d / fine_t) / (32 * (midpoint.d / fine_x) ** 2)
    source, most_beta = space.input(data), 0.0 if plain else _MOST_BETA

    def work(sign: int) -> None:
        slots = np.flatnonzero(sign * change > 0)
        targets, order = np.unique(abs(change[slots]), return_inverse=True)
        count = steps
        if count is None:
            # A wave at the angle θ turns by ωt sin²θ / 2 in all; the step aims at φ = α.
            sine = min(0.75 * wavenumber * math.sqrt(targets[-1]) / frequency, 0.75)
            turn = max(frequency * time.d / fine_t, 0.5 * _TIME_PHASE)
            count = _LANES * math.ceil(0.5 * sine**2 * frequency * time.last / turn / _LANES)
        sizes, ends = _steps(targets, count)
        rows = _refined(_refined(source[...] / peak, fine_x).T, fine_t)
        rows = np.array(rows[::-sign], order="C")
        held = int(np.clip((workspace().budget - need) / image + 1, 1, _HELD))
        for leg in _legs(ends, held):
            reached = np.flatnonzero((leg.start <= ends) & (ends < leg.stop))
            outputs = np.full(leg.stop - leg.start, -1)
            outputs[ends[reached] - leg.start] = np.arange(reached.size)
            images = np.empty((midpoint.n, reached.size, time.n), np.float32)
            _march(rows, scale[::-sign], sizes[leg], most_beta, outputs, images[:, :, ::-sign])
            for number, target in enumerate(reached):
                for slot in slots[order == target]:
                    result[:, slot] = images[inside, number] * peak
            del images

    # A march cannot be cut: each step needs the one before, on the whole line.
    signs = [sign for sign in (1, -1) if (sign * change > 0).any()]
    space.run(work, signs, need=need, threaded=False)


def _legs(ends: np.ndarray, held: int) -> Iterator[slice]:
    """Runs of steps that hold at most ``held`` of the ``ends``, in whole sweeps where they can."""
    start = 0
    while start <= ends[-1]:
        ahead = ends[ends >= start]
        count = ahead[:held][-1] + 1 - start
        if ahead.size > held and count > _LANES:
            count -= count % _LANES
        yield slice(start, start + count)
        start += count


def _refined(rows: np.ndarray, factor: int) -> np.ndarray:
    """Interpolate along the first index, keeping the first and last samples where they are."""
    if factor == 1:
        return rows
    margin = 6
    padded = np.pad(rows, ((margin, margin), (0, 0)), "symmetric")
    fine = np.empty(((len(rows) - 1) * factor + 1, rows.shape[1]), np.float32)
    block = 64
    weights = sinc_matrix(margin + np.arange(block * factor) / factor, block + 2 * margin)
    weights /= weights.sum(axis=1, keepdims=True)
    for start in range(0, len(rows), block):
        source, target = padded[start : start + block + 2 * margin], fine[start * factor :]
        target[: block * factor] = weights[: len(target), : len(source)] @ source
    return fine


def _steps(targets: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """About ``count`` steps in w that land on each target, and the steps that do land."""
    require_memory(64.0 * count, f"a march of {count} steps", "take fewer")
    gaps = np.diff(targets, prepend=0.0)
    counts = np.maximum(np.diff(np.rint(targets / targets[-1] * count), prepend=0), 1).astype(int)
    return np.repeat(gaps / counts, counts), np.cumsum(counts) - 1


def _march(
    rows: np.ndarray,
    scale: np.ndarray,
    sizes: np.ndarray,
    most_beta: float,
    outputs: np.ndarray,
    result: np.ndarray,
) -> None:
    """Take ``rows`` (time, x) through the steps, storing some in ``result[:, output]``."""
    count, width = rows.shape
    spare = -sizes.size % _LANES
    sizes = np.pad(sizes, (0, spare)).reshape(-1, _LANES)
    outputs = np.pad(outputs, (0, spare), constant_values=-1).reshape(-1, _LANES)
    diagonals = count + _LANES
    chunk = diagonals + len(sizes) * _LANES
    if thread_count() > 1:
        chunk = max(_LANES, diagonals // (2 * thread_count()))
    strides = (count - 1) // (result.shape[2] - 1), (width - 1) // (result.shape[0] - 1)
    scale = np.ascontiguousarray(scale)
    states: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def work(tile: tuple[int, int, int]) -> None:
        sweep, start, stop = tile
        if start == 0:
            size = (width + 1) * _LANES
            states[sweep] = np.zeros(size + diagonals, np.float32), np.zeros(size, np.float32)
        image, integral = states.pop(sweep) if stop == diagonals else states[sweep]
        _sweep(
            rows,
            scale,
            sizes[sweep],
            most_beta,
            outputs[sweep],
            image,
            integral,
            start,
            stop,
            strides,
            result,
        )

    for wave in _waves(len(sizes), diagonals, chunk):
        run_blocks(work, wave)


def _waves(sweeps: int, diagonals: int, chunk: int) -> Iterator[list[tuple[int, int, int]]]:
    """Groups of (sweep, first diagonal, stop) that touch different rows, so can run at once."""
    for wave in range(sweeps + (diagonals + sweeps * _LANES) // chunk + 1):
        starts = ((sweep, (wave - sweep) * chunk - sweep * _LANES) for sweep in range(sweeps))
        yield [
            (sweep, max(start, 0), min(start + chunk, diagonals))
            for sweep, start in starts
            if -chunk < start < diagonals
        ]


@kernel
def _sweep(
    rows: np.ndarray,
    scale: np.ndarray,
    sizes: np.ndarray,
    most_beta: float,
    outputs: np.ndarray,
    image: np.ndarray,
    integral: np.ndarray,
    start: int,
    stop: int,
    strides: tuple[int, int],
    result: np.ndarray,
) -> None:
    """Advance `_LANES` velocity steps along diagonals; lane l is at time sample n − l."""
    count, width = rows.shape
    work = np.zeros((4, _LANES), np.float32)
    pole, gain, carry, flux = work[0], work[1], work[2], work[3]
    # A descending range would keep the compiler from vectorising the loop inside it.
    backwards = np.arange(width - 1, 0, -1)
    for n in range(start, stop):
        # Moving the window by one sample hands each lane's output to the next lane.
        offset = count + _LANES - 1 - n
        p = image[offset : offset + (width + 1) * _LANES].reshape(width + 1, _LANES)
        s = integral.reshape(width + 1, _LANES)
        if n >= _LANES:
            for x in range(width):
                rows[n - _LANES, x] = p[x + 1, 0]
        for x in range(width):
            p[x, 0] = rows[min(n, count - 1), x] + _FLOOR

        # I + (β − a)T is a recursion from the left, then one from the right, with the same pole.
        for lane in range(_LANES):
            a = scale[n - lane] * sizes[lane] if 0 <= n - lane < count else 0.0
            root = math.sqrt(1 + 4 * (a - min(_BETA + 2 * a / 3, most_beta)))
            r = (root - 1) / (root + 1)
            pole[lane], gain[lane] = r, 2 * a * (1 - r) ** 2
            carry[lane], flux[lane] = 0, 0

        # The recursion comes in through the line's mirror image. Starting it at the edge would make
        # long steps unstable there.
        largest = max(pole.max(), -pole.min(), _FORGOTTEN)
        for k in range(math.ceil(math.log(_FORGOTTEN) / math.log(largest)), -2, -1):
            x = min(k % (2 * width), (-1 - k) % (2 * width))
            for lane in range(_LANES):
                carry[lane] = p[x, lane] + s[x, lane] + pole[lane] * carry[lane]
        for x in range(1, width):
            for lane in range(_LANES):
                left = carry[lane]
                carry[lane], p[x, lane] = p[x, lane] + s[x, lane] + pole[lane] * left, left
        for x in backwards:
            for lane in range(_LANES):
                here, left, old = carry[lane], p[x, lane], flux[lane]
                new = here - left + pole[lane] * old + _FLOOR
                total = s[x, lane] + gain[lane] * (old - new)
                p[x, lane] = here - pole[lane] * left + total
                carry[lane], flux[lane], s[x, lane] = left, new, total
        for lane in range(_LANES):
            total = s[0, lane] + gain[lane] * flux[lane]
            s[0, lane], p[0, lane] = total, p[0, lane] + s[0, lane] + total

        for lane in range(_LANES):
            i = n - lane
            if outputs[lane] >= 0 and 0 <= i < count and i % strides[0] == 0:
                for x in range(result.shape[0]):
                    result[x, outputs[lane], i // strides[0]] = p[x * strides[1], lane]
