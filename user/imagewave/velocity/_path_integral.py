"""An image without picking: a weighted sum over all the images of a scan."""

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import extremes, workspace
from imagewave.compute._tiles import Tile, run_tiles
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.processing._signal import taper as smooth_step


def path_integral(
    scan: Grid, focus: Grid | None = None, *, taper: float = 0.25, power: float = 4.0
) -> Grid:
    """The image I = Σ w P / Σ w, summed over the velocities of a scan P.

    The apex of a diffraction stays in place as the velocity changes, and its flanks move and
    cancel. So it is imaged at its place with no velocity known, though less sharply than at its
    own. Level events keep their height. Dipping ones move with the velocity, and fade unless
    ``focus`` singles out theirs.

    Parameters
    ----------
    scan : Grid
        Images (t, v, x[, y]). A coarse step leaves the flanks of single velocities; 2% serves.
    focus : Grid, optional
        `focusing` or semblance, on the same axes. The weight w is then multiplied by a power of it,
        so each place is imaged mostly at the velocities that focus it.
    taper : float
        The part of the scan at each end over which w falls to zero, from 0 to 0.5. Without it the
        two end velocities leave a frown and a smile on every diffraction.
    power : float
        That power. A high one tends to the image at the best velocity of each sample.

    Returns
    -------
    Grid
        The image (t, x[, y]).

    References
    ----------
    Landa, E., S. Fomel and T. J. Moser, 2006, Geophysical Prospecting 54, 491.

    Burnett, W., and S. Fomel, 2011, SEG Technical Program Expanded Abstracts.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(101, 0, 0.01)
    >>> data = iw.diffraction_data(axes, [(0.4, 0.5)], 2.0, 25)
    >>> scan = iw.continue_section(data, 0, iw.Axis(41, 1.4, 0.04))
    >>> image = iw.path_integral(scan, iw.focusing(scan))
    >>> int(abs(image.data).max(axis=1).argmax())
    40
    """
    layouts = "t, v, x", "t, v, x, y"
    scan = checked(scan, "the scan", *layouts, mapped=True)
    time, velocities, *space = scan.axes
    if not 0 <= taper <= 0.5:
        raise InputError(f"taper is a part of the scan, from 0 to 0.5; got {taper:g}")
    check_positive(power, "power")
    plan, traces = workspace(), scan.data.shape[:-2]
    if focus is not None:
        focus = checked(focus, "the focusing", *layouts, mapped=True, like=scan.axes)
        if len(focus.axes) != len(scan.axes) or not all(map(Axis.matches, scan.axes, focus.axes)):
            raise InputError("the focusing must be on the axes of the scan; make them together")
        low, high = extremes(focus.data)
        if low < -0.5 * high:
            raise InputError("the focusing swings negative, like an image; give the file of focus=")
    measure = None if focus is None else plan.input(focus.data)
    inward = (
        np.minimum(np.arange(velocities.n), np.arange(velocities.n)[::-1]) + 0.5
    ) / velocities.n
    window = (smooth_step(inward, taper, 0) if taper else 1 + 0 * inward).astype(np.float32)[
        :, None
    ]
    source, image = plan.input(scan.data), plan.output((*traces, time.n), "the image")

    def add(tile: Tile) -> None:
        weight = window
        if measure is not None:
            own = np.maximum(measure[tile.core], 0)
            # Where nothing focuses, the sum is the plain one.
            weight = window * ((own / (own.max(axis=-2, keepdims=True) + 1e-30)) ** power + 1e-9)
        image[tile.core] = (weight * source[tile.core]).sum(axis=-2) / weight.sum(axis=-2)

    run_tiles(add, traces, 20.0 * velocities.n * time.n, "summing")
    return Grid(image.array, [time, *space], scan.label, scan.unit)
