"""Remigration of a zero-offset depth image, in velocity and in elliptic anisotropy.

With vertical velocity v and horizontal velocity u = κv, a depth image is the time image at the
velocity u, drawn against z = vτ/2. So equations 5 and 16 to 18 of Schleicher, Costa and Novais
are each continuation in time, a vertical stretch, or the one after the other.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import require_scan_memory
from imagewave.core._checks import check_choice, check_positive, checked_scan
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._units import conversion
from imagewave.operators.continuation._section import Method, continue_section
from imagewave.processing._interpolation import sinc_matrix

# Beyond this ratio of velocities the likelier cause is a slip of units.
_WIDEST_RATIO = 10.0


def continue_depth(
    image: Grid,
    v0: float,
    velocities: Axis,
    *,
    ellipticity: float = 1.0,
    method: Method = "fourier",
) -> Grid:
    """The depth images that migration would give at each of the constant ``velocities``.

    Solves κ² p_xx + p_zz + (v/z) p_vz = 0. The equation would multiply a flat reflector by v/v0;
    that factor is left out.

    Parameters
    ----------
    image : Grid
        A zero-offset depth image (z, x[, y]).
    v0 : float
        The constant vertical velocity that it was migrated with.
    velocities : Axis
        Vertical velocities, within a factor of 10 of ``v0``. Only their ratios to it matter.
    ellipticity : float
        κ, horizontal over vertical velocity, which stays fixed.
    method : {"fourier", "fd", "stolt", "kirchhoff", "chebyshev"}
        As in `continue_section`.

    Returns
    -------
    Grid
        The images (z, v, x[, y]).

    References
    ----------
    Schleicher, J., J. C. Costa and A. Novais, 2008, Time migration velocity analysis by image-wave
    propagation of common-image gathers.

    Examples
    --------
    A flat reflector at 400 m sinks in proportion to the velocity:

    >>> depth = iw.Axis(150, 0, 5)
    >>> image = iw.sketch_model(depth, iw.Axis(64, 0, 10), segments=[(0, 400, 630, 400)])
    >>> scan = iw.continue_depth(image, 2000, iw.Axis(2, 2000, 500))
    >>> depth.values[scan.at(2, 320).data.argmax(axis=1)].tolist()
    [400.0, 500.0]
    """
    check_positive(v0, "v0")
    check_positive(ellipticity, "ellipticity")
    velocities = checked_scan(velocities, "")
    ratios = _ratios(velocities, v0, "velocities", "v0")
    return _remigrate(image, velocities, ellipticity, ratios, ratios.values, method)


def continue_ellipticity(
    image: Grid,
    ellipticities: Axis,
    *,
    start: float = 1.0,
    fixed: Literal["vertical", "horizontal"] = "horizontal",
    method: Method = "fourier",
) -> Grid:
    """The depth images (z, κ, x[, y]) at each ellipticity κ, horizontal over vertical velocity.

    Parameters
    ----------
    image : Grid
        A zero-offset depth image (z, x[, y]).
    ellipticities : Axis
        The values of κ, within a factor of 10 of ``start``.
    start : float
        The κ that the image was migrated with.
    fixed : {"vertical", "horizontal"}
        The velocity that is held; its value is not needed. Holding the horizontal one, which is
        what focusing measures, only stretches depth by ``start``/κ: that ties a focused image to a
        well. Holding the vertical one keeps flat reflectors in place and refocuses the rest.
    method : {"fourier", "fd", "stolt", "kirchhoff", "chebyshev"}
        As in `continue_section`.

    Returns
    -------
    Grid
        The images (z, κ, x[, y]).

    References
    ----------
    Schleicher, J., J. C. Costa and A. Novais, 2008, Time migration velocity analysis by image-wave
    propagation of common-image gathers.

    Examples
    --------
    >>> depth = iw.Axis(150, 0, 5)
    >>> image = iw.sketch_model(depth, iw.Axis(64, 0, 10), segments=[(0, 500, 630, 500)])
    >>> scan = iw.continue_ellipticity(image, iw.Axis(2, 1, 0.25))
    >>> depth.values[scan.at(2, 320).data.argmax(axis=1)].tolist()
    [500.0, 400.0]
    """
    check_choice(fixed, "fixed", ("vertical", "horizontal"))
    check_positive(start, "the starting ellipticity")
    check_positive(ellipticities.bounds[0], "every ellipticity")
    if ellipticities.n > 1 and ellipticities.d == 0:
        raise InputError("the step of the ellipticities is zero; give a step, or ask for one")
    scan = replace(ellipticities, label=ellipticities.label or "Ellipticity")
    ratios = _ratios(scan, start, "ellipticities", "the starting one")
    if fixed == "vertical":
        return _remigrate(image, scan, start, ratios, np.ones(scan.n), method)
    return _remigrate(image, scan, start, None, 1 / ratios.values, method)


def _ratios(scan: Axis, start: float, name: str, reference: str) -> Axis:
    ratios = Axis(scan.n, scan.o / start, scan.d / start)
    low, high = ratios.bounds
    if max(high, 1 / low) > _WIDEST_RATIO:
        raise InputError(
            f"the {name} are {low:g} to {high:g} times {reference}; "
            f"keep them within a factor of {_WIDEST_RATIO:g} of it, and in its unit"
        )
    return ratios


def _remigrate(
    image: Grid,
    scan: Axis,
    ellipticity: float,
    horizontal: Axis | None,
    vertical: np.ndarray,
    method: Method,
) -> Grid:
    """Multiply the two velocities by these factors, one pair for each sample of ``scan``."""
    image = checked(image, "the image", "z, x", "z, x, y")
    upright = ascending(image, 0)
    depth, *space = upright.axes
    if depth.last <= depth.d:
        raise InputError(f"the image ends at depth {depth.last:g}, not below zero; correct o1=")
    require_scan_memory(image.data.size, scan, 2)
    # Depth is the time of a medium whose vertical velocity is 2. The record is lengthened to all
    # the times that will be stretched into view.
    above = math.floor(max(depth.o, 0) * max(1 - 1 / vertical.max(), 0) / depth.d)
    below = math.ceil(depth.last * max(1 / vertical.min() - 1, 0) / depth.d)
    time = Axis(depth.n + above + below, depth.o - above * depth.d, depth.d)
    data = np.pad(upright.data, [*((0, 0) for _ in space), (above, below)])
    if horizontal is None:
        images = np.broadcast_to(data[..., None, :], (*data.shape[:-1], scan.n, time.n))
    else:
        lateral = [
            Axis(a.n, 0, a.d * conversion(a.unit, depth.unit or space[0].unit)) for a in space
        ]
        u0 = 2 * ellipticity
        speeds = Axis(scan.n, u0 * horizontal.o, u0 * horizontal.d)
        images = continue_section(Grid(data, [time, *lateral]), u0, speeds, method=method).data
    result = np.empty((*images.shape[:-1], depth.n), np.float32)
    for j, factor in enumerate(vertical):
        weights = sinc_matrix(time.index(depth.values / factor), time.n, 1 / factor)
        result[..., j, :] = images[..., j, :] @ weights.T
    grid = replace(image, data=result, axes=[depth, scan, *space])
    return oriented(grid, [image.axes[0], scan, *space])
