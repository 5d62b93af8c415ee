"""One-way depth migration and modelling, zero-offset and prestack."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory, workspace
from imagewave.core._checks import check_domain, check_positive, check_velocity, half_offset_axis
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._units import velocity_unit
from imagewave.core._volume import Volume
from imagewave.operators._depth_model import depth_slowness, downward, image_depth
from imagewave.operators.migration._extrapolation import Extrapolator, reference_ladder
from imagewave.operators.migration._extrapolation_kernels import (
    NO_FIELD,
    NO_MODEL,
    Medium,
    ascend,
    descend,
)
from imagewave.processing._interpolation import windowed_sinc
from imagewave.processing._signal import highest_frequency, ricker, taper


def one_way_migrate(
    data: Grid,
    velocity: Grid | float,
    *,
    depth: Axis | None = None,
    fmax: float | None = None,
    references: Sequence[float] | None = None,
    half: bool = True,
) -> Grid:
    """Depth migration by split-step extrapolation with several reference velocities.

    Gathers are continued by the double square root. Offsets of one sign are mirrored, by
    reciprocity, and the far third is tapered. Waves that turn upwards are not imaged.

    Parameters
    ----------
    data : Grid
        A zero-offset section (t, x), or gathers (t, h, x). They lie at depth zero, or at the first
        depth if that is negative.
    velocity : Grid or float
        Interval velocity: a number, v(z) or v(z, x).
    depth : Axis, optional
        The image's depths. Default: the velocity's first axis.
    fmax : float, optional
        The top frequency, in cycles per unit of t. Default: the top of the data's band.
    references : sequence of float, optional
        The reference velocities. By default they are at most 8% apart.
    half : bool
        False if the offset axis holds full offsets.

    Returns
    -------
    Grid
        The image (z, x). Gathers give subsurface half-offsets (z, h, x), whose slice h = 0 is the
        image; see `angle_gathers`.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(81, 0, 10)
    >>> data = iw.plane_data(axes, [(400, 400, 15)], 2000, 25)
    >>> depth = iw.Axis(120, 0, 5)
    >>> image = iw.one_way_migrate(data, 2000, depth=depth)
    >>> float(depth.values[image.at(1, 400).data.argmax()])
    400.0
    """
    given = checked(data, "data", "t, x", "t, h, x", mapped=True)
    data = ascending(given)
    time, midpoint = data.axes[0], data.axes[-1]
    depth = image_depth(depth, velocity, midpoint)
    slowness = depth_slowness(velocity, time, depth, midpoint)
    if fmax is None:
        fmax = highest_frequency(data.data, time)
    mixing, offset = two_sided(data, half) if len(data.axes) == 3 else (None, None)
    engine = _engine(slowness, (time, depth, midpoint), fmax, references, offset)
    del slowness
    image = workspace().output((midpoint.n, engine.inner[0], depth.n), "this image")
    wavefield = engine.spectra(data.data if offset else data.data[:, None], mixing)
    for slab in engine.slabs():
        wavefield = _migrate_slab(engine, wavefield, image, slab)
    steps = [downward(depth), *([offset] if offset else []), midpoint]
    result = Grid(image.array if offset else image.array[:, 0], steps, data.label, data.unit)
    return oriented(result, [depth, *steps[1:-1], given.axes[-1]])


def one_way_model(
    image: Grid,
    velocity: Grid | float,
    time: Axis,
    *,
    frequency: float | None = None,
    fmax: float | None = None,
    references: Sequence[float] | None = None,
) -> Grid:
    """Zero-offset data (t, x) from reflectivity (z, x): the adjoint of `one_way_migrate`.

    The reflectors explode, so there are no multiples.

    Parameters
    ----------
    image : Grid
        Reflectivity (z, x).
    velocity : Grid or float
        Interval velocity: a number, v(z) or v(z, x).
    time : Axis
        The two-way times of the data.
    frequency : float, optional
        Convolve the data with a Ricker wavelet of this peak, in cycles per unit of t.
    fmax : float, optional
        The top frequency. Default: three times that peak, or else the Nyquist frequency.
    references : sequence of float, optional
        As in `one_way_migrate`.

    Returns
    -------
    Grid
        The section (t, x).

    Examples
    --------
    >>> axes = iw.Axis(120, 0, 5), iw.Axis(81, 0, 10)
    >>> image = iw.sketch_model(*axes, segments=[(0, 400, 800, 400)])
    >>> time = iw.Axis(150, 0, 0.004)
    >>> trace = iw.one_way_model(image, 2000, time, frequency=25).at(1, 320)
    >>> round(float(time.values[trace.data.argmax()]), 3)
    0.4
    """
    given = checked(image, "image", "z, x", mapped=True)
    image = ascending(given)
    depth, midpoint = image.axes
    time = replace(time, label=time.label or "Time")
    if time.n < 2 or time.d <= 0:
        raise InputError("the time axis needs two or more samples and a positive step")
    if frequency is not None:
        check_positive(frequency, "frequency")
    if fmax is None:
        fmax = 3 * frequency if frequency else 0.5 / time.d
    require_memory(100.0 * time.n, "a trace", "use fewer samples")
    slowness = depth_slowness(velocity, time, depth, midpoint)
    engine = _engine(slowness, (time, depth, midpoint), fmax, references, None)
    del slowness
    wavefield = engine.wavefield()
    for slab in engine.slabs(upward=True):
        wavefield = _model_slab(engine, wavefield, Volume(image.data[:, None]), slab)
    wavelet = None
    if frequency:
        lags = np.linspace(-1.5, 1.5, 97) / frequency
        wavelet = np.cos(engine.omega[..., None].conj() * lags) @ ricker(lags, frequency)
        wavelet *= (lags[1] - lags[0]) / time.d
    data = Grid(engine.traces(wavefield, wavelet), (time, midpoint), image.label, image.unit)
    return oriented(data, (time, given.axes[1]))


def _migrate_slab(engine: Extrapolator, top: Volume, image: Volume, slab: slice) -> Volume:
    """Write a slab of the image, and return the wavefield for the next, if there is one."""
    bottom = engine.wavefield() if slab.stop < engine.whole.stop else None

    def migrate(block: int, medium: Medium, levels: np.ndarray) -> None:
        field = engine.field(top, block)
        descend(field, medium, engine.tables(block), NO_FIELD, NO_MODEL, levels)
        if bottom:
            bottom[block] = field.reshape(bottom.shape[1:])

    engine.put(engine.sweep(migrate, slab, "migrating"), image, slab)
    return bottom or top


def _model_slab(engine: Extrapolator, bottom: Volume, image: Volume, slab: slice) -> Volume:
    """The wavefield at the top of a slab."""
    levels, top = workspace().input(engine.levels_of(image, slab)), engine.wavefield()

    def model(block: int, medium: Medium, _: np.ndarray) -> None:
        field = engine.field(bottom, block)
        ascend(field, medium, engine.tables(block), NO_FIELD, NO_MODEL, levels[...])
        top[block] = field.reshape(top.shape[1:])

    engine.sweep(model, slab, "modelling", summed=False)
    return top


def _engine(
    slowness: np.ndarray,
    axes: Sequence[Axis],
    fmax: float,
    references: Sequence[float] | None,
    offset: Axis | None,
) -> Extrapolator:
    time, depth, midpoint = axes
    check_domain(time, "the data", "time")
    check_positive(fmax, "fmax")
    if references is None:
        ladder = reference_ladder(slowness)
    elif len(references) == 0:
        raise InputError("references is empty; list one or more velocities")
    else:
        check_velocity(references, "every reference", velocity_unit(time, midpoint))
        ladder = np.array(sorted({1 / float(reference) for reference in references}))
    axes = time, downward(depth, midpoint.unit), midpoint
    return Extrapolator(slowness, axes, fmax, ladder, offset=offset)


def two_sided(gathers: Grid, half: bool) -> tuple[np.ndarray, Axis]:
    """Weights (nh, n) that make half-offsets symmetric about zero, and these in the unit of x."""
    _, given, midpoint = gathers.axes
    if given.n == 1 and given.o != 0:
        raise InputError("one-way prestack migration needs several offsets, or zero offset alone")
    halves = half_offset_axis(replace(given, d=given.d or 1.0), midpoint, half)
    have, step = halves.values, halves.d
    side = math.ceil(abs(have).max() / step - 1e-3)
    offset = Axis(2 * side + 1, -side * step, step, "Subsurface half-offset", midpoint.unit)
    size = 64.0 * offset.n * given.n
    require_memory(size, "mirroring the offsets", "use fewer offsets")
    # An offset and its mirror image share the weight where both were recorded.
    shares = 1 / (1 + (abs(have[:, None] + have) < step / 2).any(axis=1))
    # A cut at the last offset would cross the angle gathers as a false event.
    shares *= taper(abs(have) / (step * (side + 1)), 2 / 3, 1)
    weights = sum(windowed_sinc((offset.values[:, None] - way * have) / step) for way in (1, -1))
    return (weights * shares).astype(np.float32), offset
