"""Local slopes by plane-wave destruction (Fomel, 2002), and the separation of diffractions."""

from dataclasses import replace

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._intake import checked
from imagewave.compute._kernel import kernel
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.processing._signal import dominant_period, smooth
from imagewave.processing._subtraction import subtracted

_BLOCK = 64
_MOST_NEIGHBOURS = 48


def local_slopes(
    section: Grid, *, window: float | None = None, width: float | None = None, iterations: int = 5
) -> Grid:
    """The slope dt/dx of the strongest event at each point of a section (t, x).

    With B the five-point maximally flat filter for a delay of p/2, a plane wave of slope p makes r
    = B(1/Z) u(x + dx) − B(Z) u(x) vanish. Each Gauss–Newton iteration minimises r² under a
    triangle. The search starts from level, so a slope beyond half a period for each trace comes out
    as its alias.

    Parameters
    ----------
    section : Grid
        With the axes (t, x).
    window, width : float, optional
        The triangle's half-widths in time and along the line. Default: one dominant period, and a
        fiftieth of the line, held between 5 and 20 traces.
    iterations : int
        The number of those iterations.

    Returns
    -------
    Grid
        The slope (t, x), in the unit of t over that of x.

    References
    ----------
    Fomel, S., 2002, Geophysics 67, 1946.

    Examples
    --------
    A plane that dips at 30° in 2 km/s has the slope 2 sin(30°)/v = 0.5 s/km:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(41, -0.2, 0.01)
    >>> slopes = iw.local_slopes(iw.plane_data(axes, [(0, 0.46, 30)], 2.0, 25))
    >>> round(float(slopes.at(1, 0).at(0, 0.4).data), 2)
    0.5
    """
    section = checked(section, "the section", "t, *")
    check_positive(iterations, "iterations")
    time, midpoint = section.axes
    period = dominant_period(section.data, time) / abs(time.d)
    radii = {1: period, 0: float(np.clip(midpoint.n / 50, 5, 20))}
    for index, name, length, axis in ((1, "window", window, time), (0, "width", width, midpoint)):
        if length is not None:
            check_positive(length, name)
            radii[index] = length / abs(axis.d or 1)
    # Noise above the band of the signal would dominate the derivative, and stall the iteration.
    data = smooth(section.data / (abs(section.data).max() or 1), {1: period / 5})
    slope = np.zeros(data.shape, np.float32)
    sums = np.zeros((2, *data.shape), np.float32)
    for _ in range(iterations if midpoint.n > 1 else 0):
        run_blocks(
            lambda part: _linearise(data, slope, part.start, part.stop, sums),
            spans(midpoint.n - 1, _BLOCK),
        )
        pull, weight = run_blocks(lambda k: smooth(_on_traces(sums[k]), radii), (0, 1))
        slope[:] = (pull / (weight + 1e-6 * weight.mean() + 1e-30)).clip(-period, period)
    unit = f"{time.unit}/{midpoint.unit}" if time.unit and midpoint.unit else ""
    slope *= time.d / (midpoint.d or 1)
    return replace(section, data=slope, label="Slope", unit=unit)


def _on_traces(between: np.ndarray) -> np.ndarray:
    """Sums that belong halfway to the next trace, shared between the two."""
    result = between.copy()
    result[1:] += between[:-1]
    return result


@kernel
def _linearise(
    data: np.ndarray, slope: np.ndarray, first: int, stop: int, sums: np.ndarray
) -> None:
    """g²p − gr and g², where g = ∂r/∂p, halfway between each trace and the next."""
    count, real = data.shape[1], np.float32
    for x in range(first, stop):
        left, right = data[x], data[x + 1]
        for t in range(count):
            whole = real(0.5) * (slope[x, t] + slope[x + 1, t])
            # Whole samples of the delay are taken by shifting, which keeps the filter accurate.
            shift = int(np.floor(real(0.5) * whole + real(0.5)))
            if not 2 + abs(shift) <= t < count - 2 - abs(shift):
                sums[0, x, t] = sums[1, x, t] = 0
                continue
            p, a, b = whole - real(2 * shift), t + shift, t - shift
            outer, inner = right[a + 2] - left[b - 2], right[a + 1] - left[b - 1]
            outer_back, inner_back = right[a - 2] - left[b + 2], right[a - 1] - left[b + 1]
            even2, odd2 = outer + outer_back, outer - outer_back
            even1, odd1, centre = inner + inner_back, inner - inner_back, right[a] - left[b]
            # The filter's taps, times 1680, gathered by powers of p.
            c0 = real(24) * even2 + real(384) * even1 + real(864) * centre
            c1 = real(50) * odd2 + real(320) * odd1
            c2 = real(35) * even2 + real(40) * even1 - real(150) * centre
            c3 = real(10) * odd2 - real(20) * odd1
            c4 = even2 - real(4) * even1 + real(6) * centre
            r = c0 + p * (c1 + p * (c2 + p * (c3 + p * c4)))
            g = c1 + p * (real(2) * c2 + p * (real(3) * c3 + p * real(4) * c4))
            sums[0, x, t], sums[1, x, t] = g * (g * whole - r), g * g


def separate_diffractions(
    section: Grid, *, width: float | None = None, slopes: Grid | None = None
) -> Grid:
    """What is left of a section (t, x) when its reflections are taken away.

    The reflections are the mean along the slopes, under a triangle. Unlike the residual of
    plane-wave destruction, this leaves diffractions their amplitude and phase. A diffraction that
    no stronger reflection crosses sets the slopes itself, and loses part of its flanks. A trace
    that holds less than half of that mean loses less, so that none gains energy.

    Parameters
    ----------
    section : Grid
        Unmigrated, with the axes (t, x).
    width : float, optional
        The triangle's half-width, which should span several Fresnel zones. Default: a twentieth of
        the line, held between 10 and 40 traces.
    slopes : Grid, optional
        dt/dx of the reflections, on the same axes. Default: `local_slopes`.

    Returns
    -------
    Grid
        The diffractions, on the same axes.

    References
    ----------
    Fomel, S., 2002, Geophysics 67, 1946.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(101, 0, 10)
    >>> beds = iw.plane_data(axes, [(500, z, 3) for z in range(200, 800, 80)], 2000, 25)
    >>> point = iw.diffraction_data(axes, [(500, 320)], 2000, 25)
    >>> left = iw.separate_diffractions(beds.with_data(beds.data + 0.1 * point.data), width=300)
    >>> bool(np.corrcoef(left.data.ravel(), point.data.ravel())[0, 1] > 0.7)
    True
    """
    section = checked(section, "the section", "t, *")
    time, midpoint = section.axes
    step = abs(midpoint.d or 1)
    width = step * float(np.clip(midpoint.n / 20, 10, 40)) if width is None else width
    check_positive(width, "width")
    if slopes is None:
        # A tall window lets the reflections outvote the diffractions between them.
        slopes = local_slopes(section, window=3 * dominant_period(section.data, time), width=width)
    slopes = checked(slopes, "the slopes", "t, *")
    if not all(a.matches(b) for a, b in zip(slopes.axes, section.axes, strict=True)):
        raise InputError("the slopes must be on the axes of the section; find them from it")
    delay = slopes.data * np.float32(midpoint.d / time.d)
    live = np.count_nonzero(section.data, axis=1) > 0
    radius = min(width / step, midpoint.n)
    stride = int(np.ceil(radius / _MOST_NEIGHBOURS))
    taps = (1 - np.arange(stride, radius, stride) / radius).astype(np.float32)
    result = np.empty(section.data.shape, np.float32)

    def work(part: slice) -> None:
        scratch = np.empty((4, time.n), np.float32)
        _mean_along(section.data, delay, taps, live, stride, part.start, scratch, result[part])
        result[part] = subtracted(section.data[part], result[part])

    run_blocks(work, spans(midpoint.n, _BLOCK), "separating")
    return section.with_data(result)


@kernel
def _mean_along(
    data: np.ndarray,
    delay: np.ndarray,
    taps: np.ndarray,
    live: np.ndarray,
    stride: int,
    first: int,
    scratch: np.ndarray,
    result: np.ndarray,
) -> None:
    (traces, count), real = data.shape, np.float32
    total, weights, place, slope = scratch[0], scratch[1], scratch[2], scratch[3]
    for x in range(first, first + result.shape[0]):
        for t in range(count):
            total[t], weights[t] = data[x, t], 1
        for side in range(-stride, stride + 1, 2 * stride):
            for t in range(count):
                place[t], slope[t] = t, delay[x, t]
            for k in range(taps.size):
                y = x + (k + 1) * side
                if not 0 <= y < traces:
                    break
                weight, trace, ahead = taps[k] * real(live[y]), data[y], delay[y]
                for t in range(count):
                    guess = place[t] + real(side) * slope[t]
                    after = ahead[int(guess + real(0.5))] if 0 <= guess < count - 1 else slope[t]
                    place[t] += real(0.5 * side) * (slope[t] + after)
                    slope[t] = after
                    i = int(place[t])
                    if 1 <= i < count - 2:
                        f = place[t] - real(i)
                        a, b, c, d = trace[i - 1], trace[i], trace[i + 1], trace[i + 2]
                        cubic = real(2) * a - real(5) * b + real(4) * c - d
                        cubic += f * (real(3) * (b - c) + d - a)
                        total[t] += weight * (b + real(0.5) * f * (c - a + f * cubic))
                        weights[t] += weight
        for t in range(count):
            result[x - first, t] = total[t] / weights[t]
