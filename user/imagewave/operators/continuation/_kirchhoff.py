"""Continuation by summation along hyperbolas or ellipses (Fomel, 2003, equation 3).

With σ = t² and w = v² − v0², the continuation equation is solved by

    P(σ, x) = 2/√(π|w|) ∫ (∓∂/∂σ)^½ P0(σ + 4ξ²/w, x + ξ) dξ,

with the upper sign for w > 0. A flat event is unchanged, so the sum is taken of
P0(x + ξ) − P0(x) and added to P0. That keeps it right however small w is.

The traces are interpolated to a finer spacing, and the steep parts of each curve read from copies
with fewer and fewer high frequencies, so that the sum does not alias. Migration's `FilterBank`
would not do: as w nears zero the curves grow steep without bound, so these copies go by octaves and
are thinned out.
"""

import numpy as np
from scipy import fft

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._fourier import fast_length
from imagewave.compute._kernel import kernel
from imagewave.compute._plan import workspace
from imagewave.core._grid import Axis
from imagewave.core._volume import Volume

_FINE_X, _FINE_T = 3, 4


def scan(
    data: np.ndarray, time: Axis, midpoint: Axis, change: np.ndarray, inside: slice, result: Volume
) -> None:
    """Continue (nx, nt) by each ``change`` of v², as `scan_line` describes."""
    space, peak = workspace(), abs(data).max()
    # The pyramid has twice the samples of its first level, on the line and its mirror image.
    need = 4.0 * data.size * (2 * _FINE_X * (2 * _FINE_T + 1) + 8)
    space.require(need, "method=kirchhoff", "use method=fourier")
    # In samples, so that the kernel knows no units.
    change = change * (time.d / midpoint.d) ** 2 * (peak > 0 and midpoint.n > 1)
    times, source = time.values / time.d, space.input(data)
    gain = ((2 * times[:, None]) ** 0.25).astype(np.float32)
    for slot in np.flatnonzero(change == 0):
        result[:, slot] = data[inside]

    def work(slots: np.ndarray) -> None:
        section = source[...]
        fine = _interpolated(section.T / peak * gain)
        bank, starts = _pyramid(fine, 1 if change[slots[0]] > 0 else -1)

        def add(block: tuple[int, slice]) -> None:
            slot, span = block
            total = np.zeros((span.stop - span.start, len(section)), np.float32)
            _sum(bank, starts, times[span], times[0], times[-1], change[slot], total)
            result[:, slot, span] = section[inside, span] + peak * total.T[inside]

        run_blocks(add, [(slot, span) for slot in slots for span in spans(time.n, 64)], "continue")

    # Threads share one pyramid for each direction, but each worker has to build its own.
    shares = space.slots if space.cluster else 1
    sides = np.flatnonzero(change > 0), np.flatnonzero(change < 0)
    blocks = [side[k::shares] for side in sides for k in range(min(shares, side.size))]
    space.run(work, blocks, need=need, threaded=False)


def _interpolated(rows: np.ndarray) -> np.ndarray:
    """(nt, _FINE_X, 2 nx): one period of the mirrored section, at fractions of a trace."""
    spectrum = fft.rfft(np.hstack([rows, rows[:, ::-1]]))
    k = np.linspace(0, np.pi, spectrum.shape[1])
    shifts = np.exp(1j * k * np.arange(_FINE_X)[:, None] / _FINE_X).astype(np.complex64)
    return fft.irfft(spectrum[:, None] * shifts)


def _pyramid(fine: np.ndarray, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """Half-derivatives, each with half the band and half the samples of the one before.

    They are stacked along the first index, and the second result says where each starts.
    """
    count = len(fine)
    levels = max(2, count.bit_length() - 2)
    size = 2**levels * fast_length(2 * count / 2**levels)
    omega = 2 * np.pi * fft.rfftfreq(size)
    responses = []
    for level in range(levels):
        samples = _FINE_T * size >> level
        kept = min(samples // 2 + 1, omega.size)
        # Level l passes all below π/2^l, and nothing above twice that.
        taper = np.sin(0.5 * np.pi * np.clip(2 - omega * 2**level / np.pi, 0, 1)) ** 2
        # The last factor undoes the mean loss of linear interpolation.
        response = (
            np.sqrt(-1j * sign * omega) * taper / np.sinc(omega * size / samples / 2 / np.pi) ** 2
        )
        responses.append((response[:kept] * samples / size).astype(np.complex64)[:, None])
    starts = np.cumsum([0, *((_FINE_T * count >> level) + 2 for level in range(levels))])
    traces = fine.reshape(count, -1)
    bank = np.empty((starts[-1], traces.shape[1]), np.float32)
    for part in spans(traces.shape[1], 256):
        spectrum = fft.rfft(traces[:, part], size, axis=0)
        for level, response in enumerate(responses):
            copy = fft.irfft(spectrum[: len(response)] * response, _FINE_T * size >> level, axis=0)
            bank[starts[level] : starts[level + 1], part] = copy[: np.diff(starts)[level]]
    return bank.reshape(-1, *fine.shape[1:]), starts


@kernel
def _sum(
    bank: np.ndarray,
    starts: np.ndarray,
    times: np.ndarray,
    first: float,
    last: float,
    w: float,
    result: np.ndarray,
) -> None:
    width, levels = result.shape[1], len(starts) - 1
    flat = np.zeros(len(bank), np.float32)
    for i in range(len(times)):
        total, t = result[i], times[i]
        flat[:] = 0
        for lag in range(1, 1 << 30):
            xi = lag / _FINE_X
            square = t * t + 4 * xi * xi / w
            if not first * first < square < last * last:
                break
            source = np.sqrt(square)
            # Keep the frequencies at which the curve's own wavenumber is below the data's limit.
            level = max(np.log2(4 * xi / (abs(w) * source)) - 0.5, 0.0)
            if level >= levels:
                break
            weight = 2 / (_FINE_X * np.sqrt(np.pi * abs(w))) * (2 * source) ** -0.75
            for step in range(int(level), min(int(level) + 2, levels)):
                share = weight * (1 - abs(level - step))
                if share == 0:
                    continue
                place = (source - first) * _FINE_T / (1 << step)
                row = starts[step] + int(place)
                late = np.float32(share * (place - int(place)))
                early = np.float32(share) - late
                flat[row] += 2 * early
                flat[row + 1] += 2 * late
                for side in (lag, -lag):
                    phase, start = side % _FINE_X, (side // _FINE_X) % (2 * width)
                    a, b = bank[row, phase], bank[row + 1, phase]
                    ahead = min(width, 2 * width - start)
                    _add(total[:ahead], a[start:], b[start:], early, late)
                    _add(total[ahead:], a, b, early, late)
        for row in range(len(bank)):
            if flat[row]:
                _add(total, bank[row, 0], bank[row, 0], -flat[row], np.float32(0))


@kernel
def _add(
    total: np.ndarray, a: np.ndarray, b: np.ndarray, of_a: np.float32, of_b: np.float32
) -> None:
    for x in range(len(total)):
        total[x] += of_a * a[x] + of_b * b[x]
