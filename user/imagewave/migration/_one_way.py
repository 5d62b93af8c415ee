"""One-way depth migration and modelling, zero-offset and prestack."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imagewave.core._blocks import run_blocks
from imagewave.core._checks import (
    check_positive,
    check_velocity,
    checked,
    require_memory,
)
from imagewave.core._depth_model import depth_slowness, downward, image_depth
from imagewave.core._errors import InputError
from imagewave.core._fourier import highest_frequency, taper
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._interpolation import windowed_sinc
from imagewave.core._lanes import from_rows, to_rows
from imagewave.core._signal import ricker
from imagewave.core._units import conversion, velocity_unit
from imagewave.migration._extrapolation import (
    NO_FIELD,
    NO_MODEL,
    Extrapolator,
    ascend,
    descend,
    reference_ladder,
)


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

    Zero-offset data (t, x) give an image (z, x). Gathers (t, h, x) are continued by the double
    square root and give subsurface half-offsets (z, h, x), whose slice h = 0 is the image; see
    `angle_gathers`. Offsets of one sign are mirrored, by reciprocity, and the far third is tapered.

    ``velocity`` is the interval velocity: a number, v(z) or v(z, x). ``depth`` defaults to its
    first axis. The data lie at depth zero, or at the first depth if that is negative. ``fmax``
    (cycles per unit of t) defaults to the top of the data's band, and the ``references`` to
    velocities at most 8% apart. ``half=False`` declares full offsets.
    """
    given = checked(data, "data", "t, x", "t, h, x")
    data = ascending(given)
    time, midpoint = data.axes[0], data.axes[-1]
    depth = image_depth(depth, velocity, midpoint)
    slowness = depth_slowness(velocity, time, depth, midpoint)
    if fmax is None:
        fmax = highest_frequency(data.data, time)
    traces, offset = data.data[None], None
    if len(data.axes) == 3:
        traces, offset = _two_sided(data, half)
    engine = _engine(slowness, (time, depth, midpoint), fmax, references, offset)
    spectra = engine.spectra(traces)

    def migrate_block(block: int, image: np.ndarray) -> None:
        field, tables = engine.padded(spectra[:, :, block]), engine.tables(block)
        descend(field, engine.medium, tables, engine.cycles(block), NO_FIELD, NO_MODEL, image)

    image = engine.image_of(engine.summed(migrate_block, "migrating"))
    steps = [downward(depth), *([offset] if offset else []), midpoint]
    result = Grid(image.transpose(1, 0, 2) if offset else image[0], steps, data.label, data.unit)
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

    With a ``frequency``, the data are then convolved with a Ricker wavelet of that peak. ``fmax``
    defaults to three times that, or else to the Nyquist frequency.
    """
    given = checked(image, "image", "z, x")
    image = ascending(given)
    depth, midpoint = image.axes
    time = replace(time, label=time.label or "Time")
    if time.n < 2 or time.d <= 0:
        raise InputError("the time axis needs two or more samples and a positive step")
    if frequency is not None:
        check_positive(frequency, "frequency")
    if fmax is None:
        fmax = 3 * frequency if frequency else 0.5 / time.d
    require_memory(12.0 * time.n * midpoint.n, "this data set", "use fewer samples")
    slowness = depth_slowness(velocity, time, depth, midpoint)
    engine = _engine(slowness, (time, depth, midpoint), fmax, references, None)
    levels = engine.levels_of(image.data[None])

    def model_block(block: int) -> np.ndarray:
        tables, cycles = engine.tables(block), engine.cycles(block)
        field = np.zeros(tables.shape[1:], np.float32)
        ascend(field, levels, engine.medium, tables, cycles, NO_FIELD, NO_MODEL)
        return engine.cropped(field)

    spectra = np.stack(run_blocks(model_block, range(len(engine.frequencies)), "modelling"), axis=2)
    if frequency:
        lags = np.linspace(-1.5, 1.5, 97) / frequency
        wavelet = np.cos(engine.omega[..., None].conj() * lags) @ ricker(lags, frequency)
        spectra = to_rows(from_rows(spectra) * wavelet * ((lags[1] - lags[0]) / time.d))
    data = Grid(engine.spectra_adjoint(spectra)[0], (time, midpoint), image.label, image.unit)
    return oriented(data, (time, given.axes[1]))


def _engine(
    slowness: np.ndarray,
    axes: Sequence[Axis],
    fmax: float,
    references: Sequence[float] | None,
    offset: Axis | None,
) -> Extrapolator:
    time, depth, midpoint = axes
    check_positive(fmax, "fmax")
    if references is None:
        ladder = reference_ladder(slowness)
    elif len(references) == 0:
        raise InputError("references is empty; list one or more velocities")
    else:
        check_velocity(references, "every reference", velocity_unit(time, midpoint))
        ladder = np.unique(1 / np.asarray(references, float))
    axes = time, downward(depth, midpoint.unit), midpoint
    return Extrapolator(slowness, axes, fmax, ladder, offset=offset)


def _two_sided(gathers: Grid, half: bool) -> tuple[np.ndarray, Axis]:
    """Traces (nh, nx, nt) on half-offsets that are symmetric about zero, in the unit of x."""
    _, given, midpoint = gathers.axes
    if given.n == 1 and given.o != 0:
        raise InputError("one-way prestack migration needs several offsets, or zero offset alone")
    scale = conversion(given.unit, midpoint.unit) * (1 if half else 0.5)
    have, step = given.values * scale, (given.d or 1.0) * scale
    side = math.ceil(abs(have).max() / step - 1e-3)
    offset = Axis(2 * side + 1, -side * step, step, "Subsurface half-offset", midpoint.unit)
    size = 8.0 * offset.n * midpoint.n * gathers.axes[0].n
    require_memory(size, "mirroring the offsets", "use fewer offsets or traces")
    # An offset and its mirror image share the weight where both were recorded.
    shares = 1 / (1 + (abs(have[:, None] + have) < step / 2).any(axis=1))
    # A cut at the last offset would cross the angle gathers as a false event.
    shares *= taper(abs(have) / (step * (side + 1)), 2 / 3, 1)
    weights = sum(windowed_sinc((offset.values[:, None] - way * have) / step) for way in (1, -1))
    return np.tensordot((weights * shares).astype(np.float32), gathers.data, (1, 1)), offset
