"""The velocity at which a whole line is most focused: a guess for lines without fitted curves."""

import math

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._fourier import fast_length
from imagewave.core._errors import recorded_warnings
from imagewave.core._grid import Axis, Grid
from imagewave.field._preparation import thinned
from imagewave.operators.continuation._section import continue_section
from imagewave.processing._signal import smooth, taper
from imagewave.processing._slopes import separate_diffractions
from imagewave.velocity._picking import pick_velocity

_VELOCITIES_PER_OCTAVE = 9
# Judgements. A peak of the covariance stands out from this height, and what has under this part of
# the mean power is not raised by balancing.
_LEAST_COVARIANCE, _SILENCE = 0.08, 0.1
# The tangents of dip over which the flanks are tapered in, and out.
_GENTLE, _STEEP = (0.2, 0.02), (1, 1.7)


def sharpest(section: Grid, period: float, low: float, high: float) -> Grid | None:
    """The v(t) between two velocities, if any stands out.

    Diffractions too crowded to be fitted still put the rising and the falling dips of the image at
    the same points, so the measure is the covariance of their powers. It has no error bar.
    """
    section = thinned(separate_diffractions(section), low * period)
    samples = period / section.axes[0].d
    time, midpoint = section.axes
    energy = smooth(section.data**2, {1: 6 * samples, 0: 40})
    section = section.with_data(section.data / np.sqrt(energy + _SILENCE * energy.mean() + 1e-30))
    count = max(8, round(_VELOCITIES_PER_OCTAVE * math.log2(high / low)))
    levels = Axis(count, 1, math.log(high / low) / (count - 1))
    panel = np.empty((count, time.n), np.float32)
    for part in spans(count, 5):
        wanted = low * np.exp(levels.values[part] - 1)
        velocities = Axis(wanted.size, wanted[0], np.ptp(wanted) / max(1, wanted.size - 1))
        scan = continue_section(section, 0, velocities).data
        for j, velocity in enumerate(velocities.values):
            flanks = _flanks(scan[:, j], time, midpoint, velocity)
            radii = {
                2: 5 * samples,
                1: max(10, 4 * velocity * period / midpoint.d),
            }
            left, right = usual = smooth(flanks, radii)
            floor = _SILENCE * usual.mean() + 1e-15
            covariance = (flanks[0] * flanks[1] - left * right) / ((left + floor) * (right + floor))
            panel[part.start + j] = covariance.mean(axis=0)
    panel = smooth(panel, {1: 5 * samples})
    peaks = np.maximum(panel - smooth(panel, {0: 8}), 0) * (time.values > 4 * period)
    peaks[[0, -1]] = 0
    if peaks.max() < _LEAST_COVARIANCE:
        return None
    with recorded_warnings(again=False):
        picks = pick_velocity(
            Grid(peaks[None] ** 2, [time, levels, Axis(1)]), smooth_t=time.last / 3
        )
    return Grid(low * np.exp(picks.velocity.data[0] - 1), [time])


def _flanks(image: np.ndarray, time: Axis, midpoint: Axis, velocity: float) -> np.ndarray:
    """The squared envelopes (2, nx, nt) of the rising and the falling dips, up to about 55°."""
    from scipy import fft

    size = fast_length(midpoint.n + 16), fast_length(time.n + 16)
    # `resampled` has left nothing above this frequency.
    f = np.fft.rfftfreq(size[1], time.d)[: size[1] * 3 // 8].astype(np.float32)
    k = np.fft.fftfreq(size[0], midpoint.d)[:, None]
    tangent = abs(0.5 * velocity * k).astype(np.float32) / np.maximum(f, f[1] / 1000)
    spectrum = fft.fft(fft.rfft(image, size[1])[:, : f.size], size[0], axis=0)
    spectrum *= taper(tangent, *_GENTLE) * taper(tangent, *_STEEP)
    halves = fft.ifft(spectrum * np.array([k > 0, k < 0]), axis=1)[:, : midpoint.n]
    return abs(fft.ifft(halves, size[1])[..., : time.n]) ** 2
