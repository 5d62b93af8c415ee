"""A local measure of focusing, for data that have no offsets to compare."""

import math

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import peak_of, workspace
from imagewave.compute._tiles import Tile, run_tiles, smoothing_halo
from imagewave.core._checks import check_positive, in_one_unit
from imagewave.core._grid import Grid
from imagewave.processing._envelope import quadrature
from imagewave.processing._signal import dominant_period, smooth

# Energy below this part of the scan's mean counts as silence, and has no focus.
_QUIET = 0.02
_BYTES = 16.0  # of work, for each sample of a tile


def focusing(scan: Grid, *, window: float | None = None, width: float | None = None) -> Grid:
    """How concentrated the energy is around each sample of a scan (t, v, x[, y]).

    The measure is the local varimax ⟨e²⟩ / ⟨e⟩², where e is the squared envelope and ⟨ ⟩ a
    triangular window, a third as wide in the numerator so that the peak lies on the focus. It is
    about 2 for noise and far larger at a focused diffraction. Half of ⟨e⟩ is taken as its mean over
    all velocities, so that a faint remnant left where the energy has moved away is no focus.

    Parameters
    ----------
    scan : Grid
        Images (t, v, x[, y]), as from `continue_section`.
    window : float, optional
        Half-length of the window in time. Default: 3 dominant periods.
    width : float, optional
        Half-width of the window along x and y. Default: the distance that the scan's middle
        velocity covers in ``window``.

    Returns
    -------
    Grid
        The measure, on the same axes, for `pick_velocity`.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(81, 0, 10)
    >>> data = iw.diffraction_data(axes, [(400, 400)], 2000, 25)
    >>> velocities = iw.Axis(9, 1600, 100)
    >>> focus = iw.focusing(iw.continue_section(data, 0, velocities))
    >>> float(velocities.values[focus.at(2, 400).at(0, 0.4).data.argmax()])
    2000.0
    """
    scan = checked(scan, "the scan", "t, v, x", "t, v, x, y", mapped=True)
    time, velocities, *space = scan.axes
    window = 3 * dominant_period(scan.data, time) if window is None else window
    width = window * abs(np.mean(velocities.bounds)) if width is None else float(width)
    check_positive(window, "window")
    check_positive(width, "width", zero=True)
    sideways = [width / (abs(axis.d) or math.inf) for axis in reversed(in_one_unit(space))]
    halos = [smoothing_halo(radius) for radius in sideways]
    radii = {-1: window / abs(time.d), **dict(enumerate(sideways))}
    inner = {index: radius / 3 for index, radius in radii.items()}
    peak = peak_of(scan.data)
    traces, nt = scan.data.shape[:-2], time.n
    # The widest windows are found too large for the cap here, before any work is spent.
    least = math.prod(min(3 * halo + 1, n) for halo, n in zip(halos, traces, strict=True))
    plan = workspace()
    plan.require(_BYTES * nt * least, "the window of focusing", "lower width=")
    source, result = plan.input(scan.data), plan.output(scan.data.shape, "the focusing")
    mean, usual = (plan.output((*traces, 1, nt), "the mean energy") for _ in range(2))

    # The envelope is found twice over, which costs less than to store it.
    def energy(key: tuple[slice, ...]) -> np.ndarray:
        images = source[key] / peak
        squares = quadrature(images, min(int(radii[-1]), nt))
        squares *= squares
        squares += np.square(images, out=images)
        # The small constant keeps the squares clear of slow subnormal numbers.
        squares += np.float32(1e-14)
        return squares

    def average(tile: Tile) -> None:
        mean[tile.core] = energy(tile.core).mean(axis=-2, keepdims=True)

    def spread(tile: Tile) -> np.ndarray:
        usual[tile.core] = block = smooth(mean[tile.padded], radii, tile.inner)
        return block.reshape(-1, nt).sum(axis=0, dtype=float)

    run_tiles(average, traces, _BYTES * velocities.n * nt, "focusing: energy")
    sums = run_tiles(spread, traces, _BYTES * nt, "focusing: background", halos=halos)
    # Data that have had no gain fade with time, so silence is judged time by time.
    level = smooth(np.sum(sums, axis=0) / math.prod(traces), {0: nt / 4})
    floor = (_QUIET * (level + 1e-3 * level.max()) + 1e-12).astype(np.float32)

    def measure(tile: Tile) -> None:
        local = energy(tile.padded)
        first = smooth(local, radii, tile.inner) + (usual[tile.core[:-1]] + floor)
        second = smooth(np.square(local, out=local), inner, tile.inner)
        second /= np.square(first, out=first)
        second *= 4
        result[tile.core] = second

    run_tiles(measure, scan.data.shape[:-1], _BYTES * nt, "focusing", halos=[*halos, 0])
    return Grid(result.array, scan.axes, "Focusing")
