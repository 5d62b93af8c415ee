"""From samples to colours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, ListedColormap

from imagewave.core._errors import InputError


@dataclass(frozen=True)
class Scale:
    """The values at the ends of a colour map. ``signed`` samples swing about zero, as waves do."""

    low: float
    high: float
    signed: bool


def scale_of(
    arrays: Sequence[np.ndarray], pclip: float | None, limits: tuple[float, float] | None
) -> Scale:
    """One scale for all the arrays, from ``limits`` or else a percentile of the finite samples."""
    if pclip is not None and not 0 < pclip <= 100:
        raise InputError(f"pclip is a percentile, above 0 and at most 100; got {pclip:g}")
    values = np.concatenate([array[np.isfinite(array)] for array in arrays]).astype(float)
    values = values if values.size else np.zeros(1)
    least, most = values.min(), values.max()
    # Rounding leaves semblance a little below zero, which does not make it a wave.
    signed = bool(min(-least, most) >= 0.02 * max(-least, most))
    if limits is not None:
        low, high = limits
        if not (math.isfinite(low) and math.isfinite(high) and low < high):
            raise InputError(f"the colour limits must rise; got {low:g} and {high:g}")
        return Scale(low, high, low < 0 < high)
    if signed:
        # Sparse events leave the percentile in the rounding noise, where it would clip them all.
        peak = max(-least, most)
        clip = np.percentile(np.abs(values), pclip or 99)
        clip = max(clip, 0 if pclip and clip else 0.02 * peak) or 1.0
        return Scale(-clip, clip, True)
    tail = (100 - (pclip or 100)) / 2
    low, high = np.percentile(values, [tail, 100 - tail])
    if high <= low:
        low, high = least, most
    margin = 0.01 * abs(high) if high - low <= 1e-6 * abs(high) else 0.0
    return Scale(low - margin, high + margin, False)


def colour_map(name: str | None, signed: bool) -> Colormap:
    """The map of that name; by default grey for waves and viridis for fields."""
    if name is None and signed:
        # Equal steps of CIE lightness L*, in sRGB.
        lightness = np.linspace(0, 100, 255)
        light = np.where(lightness > 8, ((lightness + 16) / 116) ** 3, lightness / 903.3)
        grey = np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)
        return ListedColormap(np.repeat(grey.clip(0, 1)[:, None], 3, 1), "lightness")
    if name is not None and name not in matplotlib.colormaps:
        raise InputError(f"matplotlib has no colour map {name!r}; try viridis, magma or RdBu_r")
    return matplotlib.colormaps[name or "viridis"]
