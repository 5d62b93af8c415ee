"""Picking ρ where residual migration brings energy to a focus, and how each pick would move.

The other methods find diffractions by their curves. Here a pick must be a differentiable function
of the image, in any velocity, so it is a peak of the image itself.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import fft, sparse

from imagewave.compute._blocks import run_blocks, spans, thread_count
from imagewave.compute._fourier import fast_length, phasor
from imagewave.compute._intake import checked
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.operators._depth_model import downward
from imagewave.operators.continuation._residual_stolt import (
    ImageSpectrum,
    checked_ratios,
    without_steep_dips,
)
from imagewave.processing._robust import local_maxima
from imagewave.processing._signal import dominant_period, smooth, taper

# A focus counts from this many times the power around it. Noise alone seldom reaches it.
_CONTRAST = 14.0
# No pick is trusted to better than this: the moveout is never exactly that of one ρ.
_LEAST_ERROR = 0.002
_MOST_ERROR = 0.03
# Degrees of dip that a focus needs for full trust, and the bins in which they are counted.
_FAN, _DIP_BIN = 60.0, 6.0
WIDEST = 1.5
# A step of ρ moves the deepest event by this part of a wavelength, but lies between these.
_STEP, _STEPS = 0.6, (0.008, 0.025)
# Band-pass ends at this many times the dominant wavenumber, where a wavelet has nothing left.
_TOP = 3.5
# A patch holds the unfocused event, which reaches these parts of |u| z across and down; and it is
# padded by this factor against wrap-around.
_ACROSS, _DOWN, _PADDING = 1.3, 0.7, 1.3
# Waves that would turn beyond 82°, where cos² is this, are held there; and u stays below ρ = 3.2.
_LEAST_COSINE2, _MOST_U = 0.02, 0.9
# Newton's method has settled at a step of this many widths of the peak, and failed at the second.
_SETTLED, _UNSETTLED = 0.05, 0.2
# A step turns the phase by no more than a quarter of a cycle each way. Where the curvature passes
# zero it would otherwise leap, and the last bits of the image would choose the peak it reaches.
_LONGEST_TURN = math.pi / 2
# Judgements. What has under these parts of the mean power, or of the greatest, is not raised by
# balancing; and the filter passes nothing below the last.
_MEAN_FLOOR, _PEAK_FLOOR, _PASSED = 0.3, 1e-3, 1e-3
# This quantile of the fans counts as full, and this part of the least contrast as noise.
_FULL_FANS, _CHANCE = 0.8, 0.7
# The map returns to ρ = 1 where the picks' squared weights fall to this.
_FAR = 1e-4

Cell = tuple[int, int]


@dataclass(frozen=True)
class RatioPicks:
    """The foci of an image, and maps made from them on the image's axes.

    Attributes
    ----------
    x, z : ndarray
        One entry for each focus, in the units of the image's axes.
    ratio, error : ndarray
        Its ρ, the new slowness over the old, and the standard error of that.
    ratio_map : Grid
        The picks, spread over the image (z, x).
    weight : Grid
        From 0, far from any focus, to 1 at the most certain.
    """

    x: np.ndarray
    z: np.ndarray
    ratio: np.ndarray
    error: np.ndarray
    ratio_map: Grid
    weight: Grid
    _response: sparse.csr_array = field(repr=False)


def pick_ratio(
    image: Grid, ratios: Axis | None = None, *, points: Sequence[Sequence[float]] | None = None
) -> RatioPicks:
    """Find the slowness ratio ρ that focuses each diffractor of a depth image (z, x).

    A focus is a peak of the envelope of `residual_migrate` over z, x and ρ together, after flat
    events are removed. It must stand out from its surroundings, and it is refined between the
    samples by Newton's method. Its error follows from the curvature of the peak and the power
    around it, so a plane reflector, whose envelope does not depend on ρ, is given no pick.

    Parameters
    ----------
    image : Grid
        A zero-offset depth image (z, x).
    ratios : Axis, optional
        The values of ρ to scan. Default: 1/1.5 to 1.5, in steps that suit the depth and the
        wavelength.
    points : sequence of (x, z), optional
        The diffractors, as an interpreter marks them in the paper. Only the peak within half a
        wavelength of each is picked, however faint, and all get a weight of 1. A point with no
        peak is left out, with a warning.

    Returns
    -------
    RatioPicks
        The foci, and maps of ρ and of its weight.

    References
    ----------
    Sava, P., B. Biondi and J. Etgen, 2005, Geophysics 70, U19.

    Examples
    --------
    Data of 2000 m/s are migrated at 1800 m/s:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(96, 0, 12.5)
    >>> data = iw.diffraction_data(axes, [(600, 400)], 2000, 20)
    >>> picks = iw.pick_ratio(iw.one_way_migrate(data, 1800, depth=iw.Axis(60, 0, 10)))
    >>> round(float(picks.ratio[picks.error.argmin()]), 2)
    0.9
    """
    given = checked(image, "image", "z, x")
    depth, midpoint = ascending(given).axes
    inner = Grid(normalised(ascending(given).data), (downward(depth, midpoint.unit), midpoint))
    marks = None if points is None else _marked_cells(points, depth, midpoint)
    scanned = (1 / WIDEST, WIDEST) if ratios is None else checked_ratios(ratios).values
    picks = find_foci(inner, scanned, marks)
    if marks is not None and picks.x.size < len(marks):
        warn(f"{len(marks) - picks.x.size} of the {len(marks)} points have no focus of their own")
    ratio_map, weight = (
        oriented(replace(grid, axes=(depth, midpoint)), given.axes)
        for grid in (picks.ratio_map, picks.weight)
    )
    z = picks.z * depth.d / inner.axes[0].d
    return replace(picks, z=z, ratio_map=ratio_map, weight=weight)


def _marked_cells(points: Sequence[Sequence[float]], depth: Axis, midpoint: Axis) -> list[Cell]:
    cells = []
    for point in points:
        if np.shape(point) != (2,):
            raise InputError("each of the points needs two numbers, x and z")
        x, z = point
        if not (midpoint.o <= x <= midpoint.last and depth.o <= z <= depth.last):
            raise InputError(f"the point x={x:g}, z={z:g} lies outside the image")
        cells.append((int(abs(midpoint.values - x).argmin()), int(abs(depth.values - z).argmin())))
    return cells


def normalised(values: np.ndarray) -> np.ndarray:
    """Scaled to a peak of 1, so that powers of it neither overflow nor vanish."""
    return values / (abs(values).max() or 1)


def focusing_measure(image: Grid, slowness: np.ndarray, wavelength: float) -> float:
    """How concentrated the dipping energy is: the entropy of its envelope, negated.

    Bright regions are first turned down, lest one false focus outvote many true ones. Cells
    count by their vertical time, so that stretching the image gains nothing.
    """
    spectrum = _diffractions(image, (1.0, 1.0), wavelength)
    power = abs(spectrum.image(spectrum.remapped(1.0, shift=False))).astype(float) ** 2
    if not power.any():
        return 0.0
    depth, midpoint = image.axes
    radii = {0: 8 * wavelength / (midpoint.d or 1), 1: 6 * wavelength / depth.d}
    cells = slowness / slowness.size
    power /= smooth(power, radii) + _MEAN_FLOOR * np.average(power, weights=cells)
    density = power / (power * cells).sum()
    return float((cells * density * np.log(density + 1e-30)).sum())


def find_foci(
    image: Grid, ratios: np.ndarray | tuple[float, float], marks: list[Cell] | None = None
) -> RatioPicks:
    """`pick_ratio` on ascending axes of one unit; a pair of ratios stands for their range."""
    depth, midpoint = image.axes
    wavelength = dominant_period(image.data, depth)
    if isinstance(ratios, tuple):
        step = np.clip(_STEP * wavelength / (depth.last - min(depth.o, 0)), *_STEPS)
        ratios = np.geomspace(*ratios, 3 + int(math.log(ratios[1] / ratios[0]) / step))
    ratios = np.sort(ratios)
    peak, best, mean = _scan(image, ratios, wavelength)

    def cells(x: float, z: float) -> tuple[float, float]:
        return max(x * wavelength / (midpoint.d or 1), x), z * wavelength / depth.d

    around = smooth(np.sqrt(mean), dict(enumerate(cells(6, 4)))) ** 2 + _PEAK_FLOOR * peak.max()
    if marks is None:
        reach = [round(count) for count in cells(2, 2)]
        i, k = local_maxima(peak, reach, _CONTRAST * around)
        # The ends of the line diffract too, but whatever the velocity.
        inside = (i >= reach[0]) & (i < midpoint.n - reach[0])
        inside &= depth.values[k] - min(depth.o, 0) >= 3 * wavelength
        peaks = set(zip(i[inside], k[inside], strict=True))
    else:
        peaks = {_highest(peak, mark, cells(0.5, 0.5)) for mark in marks}
        peaks = {cell for cell in peaks if depth.values[cell[1]] - min(depth.o, 0) >= wavelength}
    chosen = sorted(cell for cell in peaks if 0 < best[cell] < len(ratios) - 1)

    def refine(cell: Cell) -> tuple | None:
        contrast = max(peak[cell] / around[cell], _CONTRAST)
        return _focus(image, cell, ratios[best[cell]], contrast, wavelength)

    foci = [focus for focus in run_blocks(refine, chosen) if focus]
    x, z, ratio, error, fan = np.array([focus[:5] for focus in foci]).reshape(-1, 5).T
    # On a short line or record even the best foci have narrow fans.
    full = np.clip(np.quantile(fan, _FULL_FANS), _FAN / 2, _FAN) if foci else _FAN
    error = error * np.maximum(full / fan, 1) ** 3
    (kept,) = np.nonzero(error < (_MOST_ERROR if marks is None else np.inf))
    x, z, ratio, error = x[kept], z[kept], ratio[kept], error[kept]
    rows = [foci[k][5] for k in kept] or [sparse.csr_array((0, peak.size), dtype=np.float32)]
    response = sparse.vstack(rows, format="csr")

    total, weighted, weight = np.zeros((3, *peak.shape))
    for xi, zi, rho, sigma in zip(x, z, ratio, error, strict=True):
        width = 3 * wavelength + abs(1 - rho) * (zi - min(depth.o, 0))
        bell = np.outer(*(np.exp(-(((axis.values - centre) / width) ** 2))
                          for axis, centre in ((midpoint, xi), (depth, zi))))  # fmt: skip
        bell *= error.min() / sigma if marks is None else 1
        total += bell**2
        weighted += bell**2 * (rho - 1)
        weight = np.maximum(weight, bell)
    return RatioPicks(
        x,
        z,
        ratio,
        error,
        Grid((1 + weighted / (total + _FAR)).astype(np.float32), image.axes, "Slowness ratio"),
        Grid(weight.astype(np.float32), image.axes, "Weight"),
        response,
    )


def _highest(values: np.ndarray, cell: Cell, reach: tuple[float, float]) -> Cell:
    """The cell of the greatest value within ``reach`` samples of ``cell``."""
    x, z = (slice(max(i - round(n), 0), i + round(n) + 1) for i, n in zip(cell, reach, strict=True))
    i, k = np.unravel_index(values[x, z].argmax(), values[x, z].shape)
    return x.start + int(i), z.start + int(k)


def _dip_filter(kz: np.ndarray, kx: np.ndarray, wavelength: float) -> np.ndarray:
    """Passes the dips and the band that tell of focusing."""
    size = np.hypot(kz, kx) * (wavelength / (2 * np.pi))
    notch = 1 - np.exp(-((np.arctan2(kx, kz) / math.radians(10)) ** 2))
    return notch * without_steep_dips(kz, kx) * np.clip(_TOP - size, 0, 1) * np.minimum(2 * size, 1)


def _diffractions(image: Grid, ratios: tuple[float, float], wavelength: float) -> ImageSpectrum:
    spectrum = ImageSpectrum(image.with_data(normalised(image.data)), ratios, shift=False)
    band = spectrum.kz[: max(np.count_nonzero(spectrum.kz * wavelength < 2 * _TOP * np.pi), 2)]
    spectrum.values = spectrum.values[:, : band.size] * _dip_filter(band, spectrum.kx, wavelength)
    return spectrum


def _scan(image: Grid, ratios: np.ndarray, wavelength: float) -> tuple[np.ndarray, ...]:
    """The greatest power over ρ at each point, the number of that ρ, and the mean power."""
    spectrum = _diffractions(image, (ratios[0], ratios[-1]), wavelength)

    def power(ratio: float) -> np.ndarray:
        return abs(spectrum.image(spectrum.remapped(ratio, shift=False))) ** 2

    peak, total = np.zeros((2, *image.data.shape), np.float32)
    best = np.zeros(peak.shape, int)
    for part in spans(len(ratios), 4 * thread_count()):
        for index, panel in enumerate(run_blocks(power, list(ratios[part])), part.start):
            best[panel > peak] = index
            peak = np.maximum(peak, panel)
            total += panel
    return peak, best, total / len(ratios)


def _focus(
    image: Grid, cell: Cell, ratio: float, contrast: float, wavelength: float
) -> tuple[float, float, float, float, float, sparse.csr_array] | None:
    """Refine one peak: x, z, ρ, its error, its fan of dips, and the row from ΔR to Δ log ρ.

    The analytic image at q = (x, z, u), with u = 1 − 1/ρ², is a = Σ S exp(iφ) over the spectrum
    S of a patch, with φ = kx x + z √(kz² + u kx²). Under the weights S exp(iφ)/a, log|a| has the
    gradient −Im mean(∇φ) and the curvature −Re cov(∇φ). Newton's step and the movement of the
    peak under a change of S both follow, and neither depends on a shift or rotation of phase.
    """
    depth, midpoint = image.axes
    surface = min(depth.o, 0)
    x, z, u = midpoint.values[cell[0]], depth.values[cell[1]] - surface, 1 - ratio**-2
    reaches = _ACROSS * abs(u) * z + 6 * wavelength, _DOWN * abs(u) * z + 3 * wavelength
    windows, tapers = [], []
    for axis, centre, reach in zip((midpoint, depth), cell, reaches, strict=True):
        count = max(math.ceil(reach / axis.d), 6)
        window = np.arange(max(centre - count, 0), min(centre + count + 1, axis.n))
        windows.append(window)
        tapers.append(taper(abs(window - centre), count / 2, count))
    patch = np.outer(*tapers).astype(np.float32)
    shape = [fast_length(_PADDING * size) for size in patch.shape]
    kx, kz = np.broadcast_arrays(
        (2 * np.pi * fft.fftfreq(shape[0], midpoint.d)).astype(np.float32)[:, None],
        (2 * np.pi * fft.rfftfreq(shape[1], depth.d)).astype(np.float32),
    )
    passed = _dip_filter(kz, kx, wavelength)
    passed *= np.clip(10 * (1 + float(u) * (kx / np.maximum(kz, kz[0, 1])) ** 2) - 1, 0, 1)
    live = passed > _PASSED
    kx, kz, passed = kx[live], kz[live], passed[live]
    values = fft.rfft2(image.data[np.ix_(*windows)] * patch, shape)[live]
    x0, z0 = midpoint.values[windows[0][0]], depth.values[windows[1][0]] - surface

    for _ in range(10):
        vertical = np.sqrt(np.maximum(kz**2 + float(u) * kx**2, _LEAST_COSINE2 * kz**2))
        phase = kx * float(x - x0) + vertical * float(z) - kz * float(z0)
        wave = phasor(phase, passed)
        wave /= (wave @ values) or 1
        rates = np.stack([kx, vertical, float(z) * kx**2 / (2 * vertical)])
        mean = rates @ (wave * values)
        scatter = rates - mean[:, None]
        curvature = ((scatter * (wave * values)) @ scatter.T).real.astype(float)
        # Away from the peak the curvature may be negative; its size still gives a way uphill.
        scale = np.array([wavelength, wavelength, wavelength / z]) / (2 * np.pi)
        bends, ways = np.linalg.eigh(curvature * np.outer(scale, scale))
        ways *= scale[:, None]
        slack = ways / np.maximum(abs(bends), 1e-9)
        inverse = slack @ ways.T
        step = -ways @ np.clip(mean.imag @ slack, -_LONGEST_TURN, _LONGEST_TURN)
        length = math.sqrt(-step @ mean.imag)
        x, z, u = np.array([x, z, u]) + step * min(1, 0.5 / (length or 1))
        if length < _SETTLED or z < wavelength or u > _MOST_U:
            break
    if length > _UNSETTLED or bends[0] <= 0 or z < wavelength or u > _MOST_U:
        return None

    ratio = (1 - u) ** -0.5
    width = math.sqrt(inverse[2, 2]) * ratio**2 / 2
    # A diffractor draws on a whole fan of dips. Two tails that cross make a peak from two dips.
    bins = ((np.degrees(np.arctan2(kx, kz)) + 90) / _DIP_BIN).astype(int)
    fan = _DIP_BIN / (np.bincount(bins, (wave * values).real) ** 2).sum()
    error = math.hypot(width / math.sqrt(contrast - _CHANCE * _CONTRAST), _LEAST_ERROR)
    pattern = np.zeros(shape, np.complex64)
    pattern[:, : live.shape[1]][live] = wave * (inverse[2] @ scatter)
    row = -fft.fft2(pattern).imag[: len(patch), : patch.shape[1]] * patch * float(ratio**2 / 2)
    columns = (windows[0][:, None] * depth.n + windows[1]).ravel()
    response = sparse.csr_array((row.ravel(), columns, [0, row.size]), (1, image.data.size))
    return x, z + surface, ratio, error * ratio, fan, response
