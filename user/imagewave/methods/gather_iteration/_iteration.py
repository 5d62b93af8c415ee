"""A time-migration velocity from scratch, by rounds of migration and gather continuation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import workspace
from imagewave.core._checks import check_positive
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Grid
from imagewave.core._units import velocity_unit
from imagewave.methods.gather_iteration._flatness import STRETCH, gather_flatness
from imagewave.methods.gather_iteration._update import flatten_gathers
from imagewave.operators.migration._kirchhoff_time import migrate
from imagewave.processing._velocity_field import VelocityField

# As many as the paper uses.
_GATHERS = 95
# A judgement: gathers must go this part of the way from noise's flatness to 1 to be trusted.
_LEAST_FLATNESS = 0.15


@dataclass(frozen=True)
class GatherIteration:
    """What `iterate_gathers` finds.

    Attributes
    ----------
    velocity : Grid
        The model (t, x) whose gathers were flattest, on the data's axes.
    gathers : Grid
        The chosen gathers (t, h, x), migrated with it.
    flatness : tuple of float
        `gather_flatness` of the start and of each round, all under the first round's mute.
    best : int
        The round that gave the model; 0 if none improved on the start.
    converged : bool
        Whether the last round changed the model by less than the tolerance.
    """

    velocity: Grid
    gathers: Grid
    flatness: tuple[float, ...]
    best: int
    converged: bool


def image_gathers(
    data: Grid,
    velocity: Grid | float,
    *,
    count: int = _GATHERS,
    aperture: float | None = None,
    half: bool = True,
) -> Grid:
    """`migrate` data (t, h, x) to at most ``count`` gathers, spaced evenly along the whole line.

    Parameters
    ----------
    data : Grid
        Unmigrated, with the axes (t, h, x).
    velocity : Grid or float
        Time-migration velocity: a number, v(t) or v(t, x).
    count : int
        The most gathers.
    aperture : float, optional
        As in `migrate`.
    half : bool
        False if the offset axis holds full offsets.

    Returns
    -------
    Grid
        Image gathers (t, h, x), at some of the data's midpoints.

    Examples
    --------
    At the right velocity, a reflector has the same time at every offset:

    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(4, 0, 80), iw.Axis(101, 0, 15)
    >>> gathers = iw.image_gathers(iw.plane_data(axes, [(0, 500, 0)], 2000, 25), 2000, count=3)
    >>> gathers.data[1].argmax(axis=1).tolist()
    [125, 125, 125, 125]
    """
    data = checked(data, "the data", "t, h, x", mapped=True)
    check_positive(count, "the number of gathers")
    line = data.axes[2]
    step = math.ceil(line.n / (count + 1))
    count = min(count, (line.n - 1) // step + 1)
    first = (line.n - 1 - (count - 1) * step) // 2
    chosen = replace(line, n=count, o=line.o + first * line.d, d=step * line.d)
    return migrate(data, velocity, half=half, aperture=aperture, midpoints=chosen)


def iterate_gathers(
    data: Grid,
    v0: Grid | float,
    *,
    iterations: int = 5,
    tolerance: float = 0.002,
    count: int = _GATHERS,
    aperture: float | None = None,
    update: str = "slowness",
    reference: float | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    stretch: float = STRETCH,
    time_spacing: float | None = None,
    lateral_spacing: float | None = None,
    method: str = "characteristics",
    half: bool = True,
    report: Callable[[int, float], None] | None = None,
    rounds: int | None = None,
) -> GatherIteration:
    """Build a time-migration velocity (t, x) from unmigrated data (t, h, x), with no picking.

    Each round is `flatten_gathers` followed by `image_gathers` (Schleicher, Costa and Novais,
    2008). The flattest model is returned, not the last.

    Parameters
    ----------
    data : Grid
        Unmigrated (t, h, x), with several offsets and midpoints.
    v0 : Grid or float
        The start: a constant, such as the velocity of water, or a model to refine.
    iterations : int
        The most rounds that are run.
    tolerance : float
        Stop once a round changes the model by less than this fraction, on an average weighted by
        confidence.
    count : int
        The most gathers that are migrated and flattened.
    aperture : float, optional
        As in `migrate`.
    update, method : str
        As in `flatten_gathers`.
    reference, vmin, vmax, stretch, time_spacing, lateral_spacing : float, optional
        As in `flatten_gathers`.
    half : bool
        False if the offset axis holds full offsets.
    report : callable, optional
        Called with the number and the flatness of each round as it ends; the start is round 0.
    rounds : int, optional
        The former name of ``iterations``.

    Returns
    -------
    GatherIteration
        The model, its gathers, and the flatness of each round.

    References
    ----------
    Schleicher, J., J. C. Costa and A. Novais, 2008, Time migration velocity analysis by image-wave
    propagation of common-image gathers.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(10, 0, 40), iw.Axis(101, 0, 15)
    >>> data = iw.plane_data(axes, [(0, 300, 0), (0, 550, 0)], 2000, 25)
    >>> found = iw.iterate_gathers(data, 1500, count=9)
    >>> round(float(found.velocity.at(1, 750).at(0, 0.55).data), -2)
    2000.0
    """
    data = checked(data, "the data", "t, h, x", mapped=True)
    time, offset, midpoint = data.axes
    if offset.n < 2 or midpoint.n < 2:
        raise InputError(
            f"the data must be (t, h, x) with several offsets and midpoints, but are "
            f"{time.n} x {offset.n} x {midpoint.n}; for one section, use continuation and focusing"
        )
    iterations = iterations if rounds is None else rounds
    check_positive(iterations, "the number of rounds")
    check_positive(tolerance, "tolerance", zero=True)
    # A cluster needs the data in a file, and one copy serves all rounds.
    data = data.with_data(workspace().input(data.data).array)
    flatness: list[float] = []
    model = v0
    gathers = image_gathers(data, model, count=count, aperture=aperture, half=half)
    best = 0, model, gathers

    def measure(gathers: Grid, mute: Grid) -> None:
        flatness.append(gather_flatness(gathers, mute, stretch=stretch, half=half))
        if report:
            report(len(flatness) - 1, flatness[-1])

    for number in range(1, iterations + 1):
        found = flatten_gathers(
            gathers,
            model,
            update=update,
            reference=reference,
            vmin=vmin,
            vmax=vmax,
            stretch=stretch,
            time_spacing=time_spacing,
            lateral_spacing=lateral_spacing,
            method=method,
            half=half,
        )
        if number == 1:
            # A mute that followed the model would reward slow models, which keep fewer offsets.
            mute = found.velocity
            measure(gathers, mute)
        change = abs(found.velocity.data / VelocityField(model, time, gathers.axes[2])[:] - 1)
        weights = found.confidence.data.astype(float)
        converged = bool(np.sum(weights * change) <= tolerance * weights.sum())
        model = found.velocity
        del found  # its semblance is the largest array of a round
        gathers = image_gathers(data, model, count=count, aperture=aperture, half=half)
        measure(gathers, mute)
        if flatness[number] > flatness[best[0]]:
            best = number, model, gathers
        if converged:
            break

    number, model, gathers = best
    # Random signs leave the flatness that noise would have at this fold.
    signs = np.random.default_rng(0).choice([-1, 1], (*gathers.data.shape[:2], 1))
    noise = checked(gathers, "the gathers", "t, h, x").data * signs.astype(np.float32)
    chance = gather_flatness(gathers.with_data(noise), mute, stretch=stretch, half=half)
    if flatness[number] - chance < _LEAST_FLATNESS * (1 - chance):
        warn("the gathers are little flatter than noise; do not trust the model")
    field = VelocityField(model, time, midpoint)
    result = workspace().output((midpoint.n, time.n), "the velocity")
    for part in field.pieces():
        result[part] = field[part]
    velocity = Grid(result.array, (time, midpoint), "Velocity", velocity_unit(time, midpoint))
    return GatherIteration(velocity, gathers, tuple(flatness), number, converged)
