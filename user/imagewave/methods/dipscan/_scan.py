"""Dip-corrected coherence analysis of image gathers (Biloti and Schleicher)."""

import math
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from scipy import sparse

from imagewave.compute._intake import checked
from imagewave.compute._plan import peak_of, require_memory, workspace
from imagewave.core._checks import (
    check_choice,
    check_positive,
    check_stretch,
    check_times,
    check_velocity,
    half_offsets,
)
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid, ascending
from imagewave.core._units import velocity_unit
from imagewave.core._volume import Volume, slabs
from imagewave.methods.dipscan._coherence import margin
from imagewave.methods.dipscan._curves import (
    GAMMA,
    NOISE,
    PERIOD,
    STRONG,
    TILT,
    TILT_ERROR,
    TIME,
    dip_of,
    tabulate,
    vertical_fraction,
)
from imagewave.methods.dipscan._moveout import Moveout
from imagewave.methods.dipscan._samples import Limits, search_samples
from imagewave.methods.dipscan._search import find_events
from imagewave.processing._interpolation import sinc_matrix
from imagewave.processing._signal import dominant_period

_BLOCK = 16
_NEAR = 6  # offsets on which slopes are measured
# No dip is given where γ is this near 1, or where its standard error is this many degrees.
_NEAR_ONE = 0.03
_DIP_ERROR = 5.0
# Slopes are measured out to this many periods of 2x/v₀, within which an image is nearly straight.
_SLOPE_REACH = 1.5
# γ within this part of a limit is at it, and the user is warned from this share of such events.
_AT_END, _MANY = 0.01, 0.1


@dataclass(frozen=True)
class DipScan:
    """The result of `dipscan`: three sections (t0, x), where t0 is true vertical time.

    Attributes
    ----------
    gamma : Grid
        Migration velocity over true velocity. It has meaning only where the coherence is high.
    dip : Grid
        The size of the true dip in degrees; NaN where the moveout does not determine it.
    coherence : Grid
        From 0, for noise, to 1.
    """

    gamma: Grid
    dip: Grid
    coherence: Grid


def dipscan(
    gathers: Grid,
    v0: float,
    *,
    moveout: Moveout = "exact",
    search: Literal["events", "samples"] = "events",
    slopes: bool = True,
    gamma_min: float = 0.5,
    gamma_max: float = 2.2,
    dip_max: float = 60.0,
    angle_max: float = 65.0,
    window: float | None = None,
    stretch: float = 3.0,
    half: bool = True,
) -> DipScan:
    """The velocity ratio γ = v0 / v and the dip that best explain the moveout of each event.

    Each gather is searched for γ with no dip, then for the dip, then for both by the simplex
    method. Every (t0, x) gets the values of the event that is most coherent there. The curves are
    those of plane reflectors under a constant velocity.

    Parameters
    ----------
    gathers : Grid
        Image gathers (t, h, x) of three offsets or more.
    v0 : float
        The constant velocity that they were time-migrated with.
    moveout : {"exact", "taylor", "flat"}
        The trial curves, as in `residual_moveout`.
    search : {"events", "samples"}
        "events" searches once for each event, with migration's stretch undone. "samples" is the
        paper's search: at every t0, on all offsets as they are, by coherence alone. It takes the
        paper's curves, "taylor" or "flat", and makes no use of ``slopes``, ``angle_max`` or
        ``stretch``.
    slopes : bool
        Let the slope of the image from gather to gather guide the dip, which short offsets alone
        leave open. The paper goes without.
    gamma_min, gamma_max : float
        The range of γ to search.
    dip_max : float
        The steepest dip to search, in degrees.
    angle_max : float
        Half-offsets beyond the image's depth times the tangent of this, in degrees, are left out.
    window : float, optional
        The length of time over which coherence is measured. Default: two dominant periods.
    stretch : float
        Samples that migration stretched by more than this factor are left out.
    half : bool
        False if the offset axis holds full offsets.

    Returns
    -------
    DipScan
        γ, dip and coherence (t0, x).

    References
    ----------
    Biloti, R., and J. Schleicher, Dip-correction for coherence-based migration velocity analysis.

    Examples
    --------
    A plane that dips at 15° in 2 km/s is migrated at 2.4 km/s:

    >>> axes = iw.Axis(250, 0, 0.004), iw.Axis(12, 0, 0.04), iw.Axis(161, 0, 0.0125)
    >>> data = iw.plane_data(axes, [(1.0, 0.5, 15)], 2.0, 20)
    >>> found = iw.dipscan(iw.migrate(data, 2.4, midpoints=iw.Axis(5, 0.95, 0.025)), 2.4)
    >>> gamma, dip = (float(one.at(1, 1.0).at(0, 0.5).data) for one in (found.gamma, found.dip))
    >>> round(gamma, 1), abs(dip - 15) < 2
    (1.2, True)
    """
    given = checked(gathers, "the gathers", "t, h, x", mapped=True)
    gathers = ascending(given, 0)
    time, offset, midpoint = gathers.axes
    check_velocity(v0, "v0", velocity_unit(time, midpoint))
    check_choice(moveout, "moveout", get_args(Moveout))
    check_choice(search, "search", ("events", "samples"))
    if search == "samples" and moveout == "exact":
        raise InputError("search=samples follows the paper's curves; give moveout=taylor or flat")
    _check_limits(gamma_min, gamma_max, dip_max, angle_max)
    check_times(time)
    check_stretch(stretch)
    if offset.n < 3:
        raise InputError(f"moveout needs 3 offsets or more, not {offset.n}; give gathers (t, h, x)")

    step = dominant_period(gathers.data, time) / PERIOD
    width = 2 * PERIOD
    if window is not None:
        check_positive(window, "window")
        width = max(round(min(window, time.n * time.d) / step), 3)
    offsets = 2 * half_offsets(offset, midpoint, half) / v0
    order = np.argsort(offsets, kind="stable")
    limits, matrices = _unstretching(time, offsets[order], step, margin(width), stretch)
    if (limits[2] < limits[3]).sum() < 3:
        raise InputError(
            f"at v0={v0:g} the offsets are too long for a record that ends at {time.last:g}; "
            "check the units of v0 and of the offset axis"
        )
    curves = tabulate(moveout, (gamma_min, gamma_max), dip_max, angle_max)
    span = time.o / step, time.last / step
    space, peak = workspace(), peak_of(given.data)
    source = space.input(gathers.data)
    sections = [space.output((midpoint.n, time.n), "the dip scan") for _ in range(3)]
    direction = -1 if given.axes[0].d < 0 else 1
    length = matrices[0].shape[0] + width
    guides = min(_NEAR, math.ceil(offset.n / 4)) if slopes and moveout != "flat" else 0
    spacing = 2 * abs(midpoint.d) / v0 / step

    def unstretched(places: np.ndarray, count: int) -> np.ndarray:
        """The ``count`` shortest offsets of some gathers."""
        result = np.zeros((len(places), count, length), np.float32)
        if count:
            chosen = order[:count] - order[:count].min()
            stored = slice(order[:count].min(), order[:count].max() + 1)
            data = np.stack([source[x, stored] for x in places])
            for n, h in enumerate(chosen):
                result[:, n, :-width] = (matrices[n] @ (data[:, h].T / peak)).T
        return result

    def by_samples(places: np.ndarray) -> np.ndarray:
        steepest = 0.0 if moveout == "flat" else math.tan(math.radians(dip_max))
        bounds = Limits(float(gamma_min), float(gamma_max), steepest, PERIOD * step / time.d)
        setting = offsets[order] / time.d, time.o / time.d, bounds, round(width * step / time.d)
        found = [search_samples(source[x][order] / peak, *setting) for x in places]
        return np.stack(found, axis=1).astype(np.float32)

    def by_events(places: np.ndarray) -> np.ndarray:
        around = [_neighbours(x, midpoint.n, spacing) for x in places]
        needed = np.unique(np.concatenate(around))
        near, painted = unstretched(needed, guides), np.empty((3, len(places), time.n), np.float32)
        for k, samples in enumerate(unstretched(places, offset.n)):
            neighbours = near[np.searchsorted(needed, around[k])]
            distances = (around[k] - places[k]) * spacing
            found = find_events(samples, neighbours, distances, limits, curves, span, width)
            painted[:, k] = _paint(*found, time.values / step, moveout)
        return painted

    def analyse(block: slice) -> float:
        painted = (by_events if search == "events" else by_samples)(np.r_[block])
        if moveout == "flat":
            painted[1] = np.nan
        for section, values in zip(sections, painted, strict=True):
            section[block] = values[:, ::direction]
        return float(painted[2].max())

    each = 4.0 * (offset.n + 7 * guides) * (length + 2 * time.n)
    # The matrices, the search's copies of one gather, and every event's coherence at every time.
    fixed = sum(8 * matrix.nnz for matrix in matrices) + 2 * each + 4.0 * length * time.n
    blocks = space.spans(midpoint.n, each, fixed=fixed, most=_BLOCK)
    highest = max(space.run(analyse, blocks, "dip scan", need=fixed + each))
    _warn_of_doubts(sections, highest, (gamma_min, gamma_max), moveout)
    names = ("Velocity ratio", ""), ("Dip", "degrees"), ("Coherence", "")
    return DipScan(
        *(
            Grid(section.array, (given.axes[0], midpoint), *name)
            for section, name in zip(sections, names, strict=True)
        )
    )


def _check_limits(gamma_min: float, gamma_max: float, dip_max: float, angle_max: float) -> None:
    if not 0 < gamma_min < gamma_max < math.inf:
        raise InputError(
            f"the range of gamma must be positive and rising; got {gamma_min:g} to {gamma_max:g}"
        )
    for name, angle in (("dip", dip_max), ("angle of incidence", angle_max)):
        if not 0 < angle <= 90:
            raise InputError(f"the largest {name} must be between 0 and 90 degrees; got {angle:g}")


def _neighbours(x: int, count: int, spacing: float) -> np.ndarray:
    """The gathers that show an event's slope: up to seven, within about a wavelength of x."""
    reach = max(round(_SLOPE_REACH * PERIOD / (spacing or math.inf)), 2)
    places = np.linspace(max(x - reach, 0), min(x + reach, count - 1), 7)
    return np.unique(places.round().astype(int))


def _unstretching(
    time: Axis, offsets: np.ndarray, step: float, extra: int, stretch: float
) -> tuple[np.ndarray, list[Any]]:
    """The limits of each trace in steps of T = √(t² + b²), and matrices that resample it to T."""
    first = np.maximum(np.hypot(max(time.o, 0), offsets), offsets / math.sqrt(1 - stretch**-2))
    last = np.hypot(time.last, offsets)
    origin = first - extra * step
    count = math.ceil(max((last - first).max(), 0) / step) + 2 * extra
    require_memory(
        count * (offsets.size * 200 + 4 * time.n),
        "the dip scan",
        "use fewer offsets or shorter traces",
    )
    matrices = []
    for start, b in zip(origin, offsets, strict=True):
        recorded = start + step * np.arange(count)
        migrated = np.sqrt(np.maximum(recorded**2 - b**2, 0))
        places = np.where(recorded > b, time.index(migrated), -np.inf)
        slope = np.minimum(recorded / np.maximum(migrated, step), min(stretch, 10))
        matrices.append(sparse.csr_array(sinc_matrix(places, time.n, slope * step / time.d)))
    return np.array([offsets, origin, first, last]) / step, matrices


def _paint(events: np.ndarray, profiles: np.ndarray, t0: np.ndarray, moveout: Moveout) -> Any:
    """γ, dip and coherence along one trace, each sample from the event most coherent there."""
    if not len(events):
        return np.array([[1], [np.nan], [0]])
    gamma, tilt, error = (events[:, k] for k in (GAMMA, TILT, TILT_ERROR))
    dip = dip_of(gamma, tilt)
    fraction = np.nan_to_num(vertical_fraction(gamma, dip, moveout), nan=1.0)
    lags = t0 / fraction[:, None] - events[:, TIME, None]
    reach = np.arange(profiles.shape[1]) - profiles.shape[1] // 2
    coherence = np.array(
        [np.interp(lag, reach, profile, 0, 0) for lag, profile in zip(lags, profiles, strict=True)]
    ).clip(0, 1)
    best = np.where(coherence.any(axis=0), coherence.argmax(axis=0), abs(lags).argmin(axis=0))
    low, high = (dip_of(gamma, (tilt + side * error).clip(0, 1)) for side in (-1, 1))
    known = (abs(gamma - 1) > _NEAR_ONE) & (high - low < 2 * _DIP_ERROR)
    return gamma[best], np.where(known, dip, np.nan)[best], coherence.max(axis=0)


def _warn_of_doubts(
    sections: list[Volume], highest: float, limits: tuple[float, float], moveout: Moveout
) -> None:
    """``highest`` is the greatest coherence, and ``limits`` are those of γ."""
    if highest < NOISE:
        warn("no event is coherent across the offsets, so gamma means nothing; check the gathers")
        return
    (low, high), counts = limits, np.zeros(4)
    for key in slabs(sections[0].shape, 1 << 20):
        strong = sections[2][key] > STRONG * highest
        gamma, dip = sections[0][key][strong], sections[1][key][strong]
        at_end = (gamma < (1 + _AT_END) * low) | (gamma > (1 - _AT_END) * high)
        kinds = strong, at_end, np.isnan(dip), abs(gamma - 1) < 3 * _NEAR_ONE
        counts += [np.count_nonzero(kind) for kind in kinds]
    at_ends, unknown, near_one = counts[1:] / counts[0]
    if at_ends > _MANY:
        warn(f"many events are at an end of the range of gamma, {low:g} to {high:g}; widen it")
    if moveout != "flat" and unknown > 0.5:
        cause = "gamma is near 1" if near_one > 0.5 else "the offsets are too short for the noise"
        warn(f"the dip cannot be found, and is NaN, on {unknown:.0%} of the strong events: {cause}")
