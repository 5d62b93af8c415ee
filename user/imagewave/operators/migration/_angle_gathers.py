"""Subsurface offsets turned into reflection angles."""

from dataclasses import replace

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import conversion


def angle_gathers(image: Grid, angles: Axis | None = None) -> Grid:
    """Angle gathers (z, θ, x) from an image with subsurface half-offsets (z, h, x).

    This is the slant stack A(z, θ) = Σ R(z + h tan θ, h), that is tan θ = −kh / kz (Sava and Fomel,
    2003, as cited by Sava et al., 2005). An event is flat where the velocity is right.

    Parameters
    ----------
    image : Grid
        R (z, h, x), as `one_way_migrate` makes it of gathers.
    angles : Axis, optional
        In degrees, within ±80. Default: 0 to 45 in steps of 1.5.

    Returns
    -------
    Grid
        The gathers (z, θ, x).

    References
    ----------
    Sava, P., and S. Fomel, 2003, Geophysics 68, 1065.

    Sava, P., B. Biondi and J. Etgen, 2005, Geophysics 70, U19.

    Examples
    --------
    A reflector at 250 m has its energy there at every angle:

    >>> axes = iw.Axis(150, 0, 0.004), iw.Axis(32, 0, 12.5), iw.Axis(48, 0, 12.5)
    >>> data = iw.plane_data(axes, [(0, 250, 0)], 2000, 20)
    >>> image = iw.one_way_migrate(data, 2000, depth=iw.Axis(40, 0, 10))
    >>> gather = iw.angle_gathers(image, iw.Axis(3, 0, 15)).at(2, 300)
    >>> z = gather.axes[0].values
    >>> [round(float(np.average(z, weights=trace**2)), -1) for trace in gather.data]
    [250.0, 250.0, 250.0]
    """
    image = checked(image, "image", "z, h, x")
    depth, offset, midpoint = image.axes
    angles = replace(angles or Axis(31, 0, 1.5), label="Angle", unit="degrees")
    if max(map(abs, angles.bounds)) > 80:
        raise InputError("the angles must lie between -80 and 80 degrees")
    if offset.n == 1:
        raise InputError("the image has no subsurface offsets; migrate gathers (t, h, x) first")
    h = offset.values * conversion(offset.unit, depth.unit)
    shifts = np.outer(h, np.tan(np.radians(angles.values))) / depth.d
    length = depth.n + int(abs(shifts).max()) + 1
    size = 4.0 * angles.n * (depth.n * midpoint.n + 6 * length * offset.n)
    require_memory(size, "the angle gathers", "ask for fewer angles")
    turns = np.fft.rfftfreq(length)[:, None, None] * shifts
    # A slope that the offset step aliases would copy events to false angles.
    steep = abs(turns[:, 1] - turns[:, 0])[:, None]
    slant = (np.exp(2j * np.pi * turns) * np.clip(6 - 10 * steep, 0, 1)).astype(np.complex64)
    result = np.empty((midpoint.n, angles.n, depth.n), np.float32)

    def transform(part: slice) -> None:
        spectra = np.ascontiguousarray(np.fft.rfft(image.data[part], length).transpose(2, 0, 1))
        result[part] = np.fft.irfft((spectra @ slant).transpose(1, 2, 0), length)[..., : depth.n]

    run_blocks(transform, spans(midpoint.n, 64))
    return replace(image, data=result, axes=(depth, angles, midpoint))
