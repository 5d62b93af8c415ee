"""Semblance across offsets."""

from dataclasses import dataclass

import numpy as np

from imagewave.core._blocks import run_blocks, spans
from imagewave.core._grid import Grid
from imagewave.core._signal import smooth

# Energy below this part of the usual energy at that time counts as silence, and has no semblance.
_QUIET = 0.01
_SILENT = 1e-6


@dataclass(frozen=True)
class Scan:
    """The stacked images of a velocity scan and their semblance, both (t, v, x[, y])."""

    stack: Grid
    semblance: Grid


def semblance(mean: np.ndarray, power: np.ndarray, window: float) -> np.ndarray:
    """⟨mean²⟩ / ⟨power⟩, between 0 and 1 (Neidell and Taner, 1971), stored over ``power``.

    ``mean`` and ``power`` are the means over offset of the traces and of their squares, with the
    shape (traces, nv, nt). ⟨ ⟩ is a triangle in time of half-width ``window`` samples.
    """
    usual = smooth(power.mean(axis=(0, 1), dtype=float), {0: max(8 * window, power.shape[-1] / 8)})
    floor = (_QUIET * usual + _SILENT * usual.max() + 1e-30).astype(np.float32)

    def work(part: slice) -> None:
        coherent, total = smooth(mean[part] ** 2, {-1: window}), smooth(power[part], {-1: window})
        power[part] = np.minimum(coherent / (total + floor), 1)

    run_blocks(work, spans(len(power), (1 << 20) // power[0].size))
    return power
