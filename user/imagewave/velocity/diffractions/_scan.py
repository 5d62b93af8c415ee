"""A scan of a common-offset section for diffractions, by the mean along every trial curve.

Times are lengths here, τ = v₀t/2, and velocities are ratios v/v₀, for any reference v₀.
"""

import math
from typing import Any

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._kernel import kernel
from imagewave.core._grid import Axis
from imagewave.processing._robust import local_maxima

# Trial apexes in a wavelength; an envelope is about one long.
_APEXES = 3
# From one trial velocity to the next, the end of a flank moves by this part of a wavelength.
_VELOCITY_STEP = 0.35


def isochron_time(u: Any, z: Any, h: float) -> np.ndarray:
    """τ of a point at depth z, from a midpoint u to its side."""
    return (np.hypot(u - h, z) + np.hypot(u + h, z)) / 2


def scan_diffractions(
    balanced: np.ndarray,
    axes: tuple[Axis, Axis],
    h: float,
    wavelength: float,
    *,
    apexes: tuple[float, float],
    columns: slice,
    ratios: tuple[float, float],
    sine: float,
    traces: int,
    least: float,
    moveout: float = math.inf,
    smiles: bool = False,
) -> np.ndarray:
    """Rows of x, z and v/v₀ at which the mean has a peak over ``least``, the highest first.

    ``balanced`` holds complex traces (nτ, nm) of an even loudness, on the ``axes`` τ and midpoint.
    Apexes are sought between two times and under some ``columns``. A mean takes so many
    ``traces``, spread evenly in the sine of the angle from the vertical up to ``sine``, or
    up to a ``moveout`` in wavelengths. With ``smiles`` the curves are upside down.
    """
    time, midpoint = axes
    samples = np.ascontiguousarray(balanced, np.complex64).view(np.float32)
    times = np.arange(*apexes, wavelength / _APEXES)
    best = np.zeros((times.size, columns.stop - columns.start), np.float32)
    where = np.ones(best.shape)

    def scan(block: slice) -> None:
        for k in range(block.start, block.stop):
            widest = min(sine, math.sqrt(1 - (1 + moveout * wavelength / times[k]) ** -2))
            sines = np.linspace(-widest, widest, traces)
            tangents = sines / np.sqrt(1 - sines**2)
            # ∂τ/∂ln v = −τ₀ sin θ tan θ.
            travel = math.log(ratios[1] / ratios[0]) * times[k] * widest * tangents[-1]
            steps = travel / wavelength / _VELOCITY_STEP
            ratio = np.geomspace(*ratios, math.ceil(steps) + 2)
            ratio = ratio[ratio * times[k] > math.hypot(h, wavelength)][:, None]
            if not ratio.size:
                continue
            shifts = np.rint((ratio * times[k] + h / 2) * tangents / midpoint.d).astype(int)
            z = np.sqrt((ratio * times[k]) ** 2 - h**2)
            curves = isochron_time(shifts * midpoint.d, z, h) / ratio
            rows = np.rint(time.index(2 * times[k] - curves if smiles else curves))
            sums = np.zeros((ratio.size, best.shape[1]), np.complex64)
            _gather(samples, rows.astype(int), 2 * (shifts + columns.start), sums.view(np.float32))
            strength = abs(sums) / traces
            best[k], where[k] = strength.max(0), ratio[strength.argmax(0), 0]

    run_blocks(scan, spans(times.size, 8), "scanning")
    k, i = local_maxima(best, (1, 2), least)
    z = np.sqrt((where[k, i] * times[k]) ** 2 - h**2)
    return np.column_stack([midpoint.values[columns][i], z, where[k, i]])


@kernel
def _gather(section: np.ndarray, rows: np.ndarray, shifts: np.ndarray, out: np.ndarray) -> None:
    """out[k, i] += Σⱼ section[rows[k, j], i + shifts[k, j]]."""
    for k in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            shift = shifts[k, j]
            start, stop = max(0, -shift), min(out.shape[1], section.shape[1] - shift)
            if 0 <= rows[k, j] < section.shape[0] and start < stop:
                source, total = (
                    section[rows[k, j], start + shift : stop + shift],
                    out[k, start:stop],
                )
                for i in range(source.size):
                    total[i] += source[i]
