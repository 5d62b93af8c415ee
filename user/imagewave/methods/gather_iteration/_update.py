"""One round of gather iteration: continue, pick the flattening velocity, correct and smooth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from imagewave.core._checks import check_choice, check_positive, check_velocity
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid, oriented
from imagewave.core._units import velocity_unit
from imagewave.methods.gather_iteration._flatness import STRETCH, MutedGathers
from imagewave.velocity._picking import ridge_of
from imagewave.velocity._splines import fit_field

UPDATES = ("slowness", "velocity")
_MOST_VELOCITIES = 160
# How far on either side of a peak its contrast is measured, as a part of the velocity.
_FLANK = 0.06
# Below this typical semblance, noise and not geology is taken to scatter the picks.
_COHERENT = 0.45
# The scan's ends, over the model. From water velocity, the first pair reaches 5100 m/s.
_FROM_CONSTANT, _FROM_MODEL = (0.5, 3.4), (0.75, 1.3)
# No pick may change a squared velocity by more than the inverse of this.
_LEAST_RATIO = 0.01
# Beyond these limits the slope's factor is no small correction, and its derivation fails.
_SLOPE_FACTORS = 0.3, 1.5
# By the rule in `_splines`, these halve a wave of 2 knot intervals, and barely level a slope.
_STIFFNESS, _TENSION = 1e-2, 3e-4


@dataclass(frozen=True)
class GatherUpdate:
    """What `flatten_gathers` finds. All fields lie at the gathers' times and midpoints.

    Attributes
    ----------
    velocity : Grid
        The new migration velocity (t, x).
    semblance : Grid
        Flatness (t, v, x) of the continued gathers.
    picks : Grid
        The flattening velocity (t, x), on the semblance's velocity axis.
    confidence : Grid
        The weight (t, x) of each pick, from 0 to 1.
    """

    velocity: Grid
    semblance: Grid
    picks: Grid
    confidence: Grid


def flatten_gathers(
    gathers: Grid,
    velocity: Grid | float,
    *,
    update: str = "slowness",
    reference: float | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    step: float | None = None,
    stretch: float = STRETCH,
    time_spacing: float | None = None,
    lateral_spacing: float | None = None,
    method: str = "characteristics",
    half: bool = True,
) -> GatherUpdate:
    """Find the velocity that would flatten gathers (t, h, x) time-migrated with ``velocity``.

    The gathers are continued as if the constant v_c had been used. The velocities v_f that
    flatten them are picked and turned into corrections of the model v_j, and cubic B-splines are
    fitted to the result, weighted by confidence (Schleicher, Costa and Novais, 2008).

    The continuation is exact for horizontal reflectors only, so dipping ones take several rounds of
    `iterate_gathers`.

    Parameters
    ----------
    gathers : Grid
        Image gathers (t, h, x).
    velocity : Grid or float
        v_j: a number, v(t) or v(t, x).
    update : str
        ``"slowness"``: 1/v² = 1/v_j² + k (1/v_f² − 1/v_c²), where k allows for the change of v_j
        with time, and is 1 without any. ``"velocity"``: v² = v_j² + v_f² − v_c², the paper's
        equation 30, whose step is wrong by about (v_c/v_j)⁴.
    reference : float, optional
        v_c. Default: the median of the model. A constant model is always its own reference.
    vmin, vmax : float, optional
        Limits of the new model. Default: 0.5 and 3.4 times a constant model, all of which is
        scanned; otherwise 0.75 times the least velocity and 1.3 times the greatest.
    step : float, optional
        Between the velocities of the scan. Default: what moves an event by a quarter of a period.
    stretch : float
        Mute where the model lengthens a wavelet by more than this factor.
    time_spacing, lateral_spacing : float, optional
        Between the knots. Default: four periods, and half of the largest half-offset.
    method : str
        As in `continue_image_gathers`.
    half : bool
        False if the offset axis holds full offsets.

    Returns
    -------
    GatherUpdate
        The new velocity, and the scan and the picks behind it.

    References
    ----------
    Schleicher, J., J. C. Costa and A. Novais, 2008, Time migration velocity analysis by image-wave
    propagation of common-image gathers.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(10, 0, 40), iw.Axis(101, 0, 15)
    >>> data = iw.plane_data(axes, [(0, 500, 0)], 2000, 25)
    >>> update = iw.flatten_gathers(iw.image_gathers(data, 1800, count=5), 1800)
    >>> round(float(update.velocity.at(1, 750).at(0, 0.5).data), -2)
    2000.0
    """
    check_choice(update, "update", UPDATES)
    panel = MutedGathers(gathers, velocity, stretch, half)
    axes, current = (panel.time, panel.midpoint), panel.velocity.astype(float)
    unit = velocity_unit(*axes)
    constant = np.ptp(current) < 1e-5 * current.max()
    lowest, highest = _FROM_CONSTANT if constant else _FROM_MODEL
    low = lowest * current.min() if vmin is None else vmin
    high = highest * current.max() if vmax is None else vmax
    centre = float(np.median(current)) if reference is None else reference
    check_velocity(centre, "reference", unit)
    check_positive(low, "vmin")
    check_positive(high, "vmax")
    if low >= high:
        raise InputError(f"vmin must be below vmax; they are {low:g} and {high:g}")
    spacing = (
        4 * panel.period if time_spacing is None else time_spacing,
        panel.offsets.max() / 2 if lateral_spacing is None else lateral_spacing,
    )
    check_positive(spacing[0], "time_spacing")
    check_positive(spacing[1], "lateral_spacing")
    if constant:
        centre = float(current.mean())
    ends = (low, high) if constant else (lowest * centre, highest * centre)
    scan = _scan_axis(panel, centre, *ends, unit) if step is None else _stepped(*ends, step, unit)
    semblance = panel.scan(centre, scan, method)
    picks, confidence = _pick(semblance, panel.fold())

    if confidence.any():
        if update == "slowness":
            ratio = 1 + _slope_factor(panel) * current**2 * (picks**-2 - centre**-2)
            change = -0.5 * np.log(ratio.clip(min=_LEAST_RATIO))
        else:
            change = 0.5 * np.log((1 + (picks**2 - centre**2) / current**2).clip(min=_LEAST_RATIO))
        model = np.exp(_fit(np.log(current) + change, confidence, semblance, spacing))
    else:
        warn("no event is flat at any velocity of the scan, so the model is unchanged")
        model = current

    def field(values: np.ndarray, label: str, unit: str = "") -> Grid:
        grid = Grid(values.astype(np.float32), axes, label, unit)
        return oriented(grid, (panel.given_time, panel.midpoint))

    return GatherUpdate(
        field(model.clip(low, high), "Velocity", unit),
        oriented(semblance, (panel.given_time, *semblance.axes[1:])),
        field(picks, "Flattening velocity", unit),
        field(confidence, "Confidence"),
    )


def _slope_factor(panel: MutedGathers) -> np.ndarray:
    """The true error in s = 1/v² over the one that the residual moveout shows.

    An event that strays from τ₀ was migrated with the model where it landed, so
    τ² − τ₀² = 4h²(s_true − s(τ)), and its moveout grows by 1/(1 + 2h² s′/τ). A least-squares fit
    over half-offsets up to H sees this at h² = 6H²/7.
    """
    slope = np.gradient(panel.velocity.astype(float) ** -2, panel.time.d, axis=1)
    times = np.maximum(panel.time.values, panel.time.d)
    return np.clip(1 + 12 / 7 * panel.longest_offsets() ** 2 * slope / times, *_SLOPE_FACTORS)


def _scan_axis(panel: MutedGathers, reference: float, low: float, high: float, unit: str) -> Axis:
    """Velocities whose step moves no event by more than a quarter period, unless too many."""
    times = np.maximum(panel.time.values, panel.period)
    beta = np.max(4 * panel.longest_offsets() ** 2 / times) / reference**3
    steps = max(4 * beta / panel.period, 50 / reference) * (high - low)
    steps = math.ceil(np.clip(steps, 8, _MOST_VELOCITIES))
    return Axis(steps + 1, low, (high - low) / steps, "Velocity", unit)


def _stepped(low: float, high: float, step: float, unit: str) -> Axis:
    check_positive(step, "the scan's step")
    steps = round((high - low) / step)
    if steps < 2:
        raise InputError(f"a step of {step:g} is too long for a scan from {low:g} to {high:g}")
    return Axis(steps + 1, low, step, "Velocity", unit)


def _fit(
    values: np.ndarray, weights: np.ndarray, semblance: Grid, spacing: Sequence[float]
) -> np.ndarray:
    """Splines through the values. Incoherent gathers give scattered picks, so stiffer splines."""
    coherence = np.average(semblance.data.max(axis=1), weights=weights)
    stiffness = _STIFFNESS * np.clip(_COHERENT / coherence, 1, 3) ** 6
    axes = semblance.axes[::2]
    return fit_field(
        values, weights, axes, spacing, stiffness=stiffness, tension=_TENSION, robust=True
    )


def _pick(semblance: Grid, fold: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flattening velocity and its confidence at each (x, t).

    A smooth surface passes beside the peaks that it smooths over. Here the splines do the
    smoothing, so the surface only says which peak to climb.
    """
    scan = semblance.axes[1]
    ridge, at_edge = ridge_of(semblance)
    if at_edge > 0.5:
        warn(
            f"most events are flattest at an end of the scan, {scan.o:g} to {scan.last:g}; start "
            "nearer the medium's velocity, widen vmin and vmax, or check the offsets"
        )
    return _peaks(semblance.data, np.rint(ridge).astype(int), scan, 4 / (fold + 2))


def _peaks(
    semblance: np.ndarray, start: np.ndarray, scan: Axis, chance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The velocity and the confidence of the peaks uphill from the sample numbers ``start``.

    Confidence is the peak's height squared, times its rise above its flanks. It fades for peaks
    below the height ``chance``, which noise reaches.
    """

    def at(index: np.ndarray) -> np.ndarray:
        return np.take_along_axis(semblance, index.clip(0, scan.n - 1)[:, None], 1)[:, 0]

    index = start
    for _ in range(scan.n):
        before, peak, after = at(index - 1), at(index), at(index + 1)
        climb = np.where(np.maximum(before, after) > peak, np.where(after > before, 1, -1), 0)
        if not climb.any():
            break
        index = index + climb
    bend = np.maximum(2 * peak - before - after, 1e-12)
    picks = scan.o + scan.d * (index + 0.5 * (after - before) / bend).clip(0, scan.n - 1)
    reach = np.ceil(_FLANK * picks / scan.d).astype(int)
    # The last factors undo the rounding of the reach.
    contrast = (
        (peak - (at(index - reach) + at(index + reach)) / 2) * _FLANK * picks / scan.d / reach
    )
    inside = (index > 0) & (index < scan.n - 1)
    return picks, inside * peak**6 / (peak**4 + chance**4) * np.maximum(contrast, 0)
