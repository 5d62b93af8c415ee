"""Wave-equation migration velocity analysis by focusing: the outer loop."""

import math
import os
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._checks import check_choice, check_positive, check_velocity
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._units import conversion, velocity_unit
from imagewave.formats._checkpoint import Checkpoint
from imagewave.methods.wemva._inversion import (
    SMOOTHING,
    SmoothBasis,
    check_counts,
    free_cells,
    require_room,
    scaled_weights,
    solve,
)
from imagewave.methods.wemva._picks import (
    WIDEST,
    RatioPicks,
    find_foci,
    focusing_measure,
    normalised,
)
from imagewave.operators._depth_model import depth_slowness, downward, image_depth
from imagewave.operators.continuation._residual_stolt import image_perturbation
from imagewave.operators.migration._image_perturbation import BornOperator
from imagewave.operators.migration._one_way import one_way_migrate
from imagewave.processing._interpolation import sinc_matrix
from imagewave.processing._robust import weighted_quantile
from imagewave.processing._signal import dominant_period, highest_frequency, smooth, taper
from imagewave.processing._velocity_field import held_beyond

# The most that one iteration may change log slowness.
_LONGEST_STEP = 0.4
# A gain in the focusing measure below this is not worth another iteration.
_LEAST_GAIN = 0.004
# The next scan reaches this far in ln ρ beyond the scatter of the last picks, a few steps.
_SPARE_RATIO = 0.08
# Standard deviations in a median deviation, rounded.
_PER_MEDIAN = 1.5
# The top of the band, in dominant frequencies: a Ricker wavelet has 7% of its height there.
_BAND = 2.3
# The image goes this many times as deep as the record's end, in case the start is slow.
_DEEPER = 1.3
# Traces are thinned out only if that saves a quarter of them.
_LEAST_SKIP = 1.3
# Balancing leaves alone what has under this part of the greatest power.
_SILENCE = 1e-2


@dataclass(frozen=True)
class WemvaResult:
    """``velocity`` is the interval velocity (z, x). ``focusing`` holds the measure at the start
    and after each accepted update, and never falls. ``foci`` counts the picks behind each update.
    """

    velocity: Grid
    focusing: tuple[float, ...]
    foci: tuple[int, ...]


def wemva(
    data: Grid,
    velocity: Grid,
    *,
    iterations: int = 8,
    linear_iterations: int = 12,
    known: Grid | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    smoothing: float | None = None,
    epsilon: float = 1.0,
    weighting: Literal["focus", "diagonal"] = "focus",
    fmax: float | None = None,
    memory: float | str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> WemvaResult:
    """Interval velocity from the diffractions of zero-offset data (Sava et al., 2005).

    ``data`` is unmigrated (t, x), and ``velocity`` is the start, v(z) or v(z, x). Each of at
    most ``iterations`` migrates, runs `pick_ratio`, and solves the problem of
    `invert_perturbation` with ``linear_iterations`` steps, penalising the whole change from the
    start. Of several more or less damped updates the best focused is kept, and the loop ends
    if none improves the image.

    The velocity stays between ``vmin`` and ``vmax`` (in the data's units), and as it was where
    ``known`` is 1. ``weighting="diagonal"`` fits the image perturbation sample by sample, as the
    paper does; ``"focus"`` fits only its effect on each picked ρ, which ignores the movement of
    events that focusing cannot measure. ``memory`` is as in `BornOperator`. The state is saved
    to ``checkpoint`` after each iteration, and a run that finds that file goes on from it.
    """
    given = checked(data, "data", "t, x")
    velocity = checked(velocity, "velocity", "z, x")
    time, midpoint = ascending(given).axes
    unit = velocity_unit(time, midpoint)
    check_counts(iterations=iterations, linear_iterations=linear_iterations)
    check_choice(weighting, "weighting", ("focus", "diagonal"))
    for name, value in (("epsilon", epsilon), ("smoothing", smoothing), ("fmax", fmax)):
        if value is not None:
            check_positive(value, name)
    for name, value in (("vmin", vmin), ("vmax", vmax)):
        if value is not None:
            check_velocity(value, name, unit)
    bounds = 1 / (vmax or math.inf), 1 / vmin if vmin else math.inf
    if bounds[0] >= bounds[1]:
        raise InputError(f"vmin must be below vmax; got {vmin:g} and {vmax:g}")
    depth = image_depth(None, velocity, midpoint)
    outer = depth, velocity.axes[1] if velocity.axes[1].n > 1 else given.axes[1]

    require_memory(28 * given.data.size, "balancing the data", "window them")
    section, axes, fmax = _working_grid(ascending(given), velocity, fmax)
    # With a diagonal W, each of LSQR's predictions is a whole image, and the refit copies them.
    require_room(axes, 24 * linear_iterations if weighting == "diagonal" else 0)
    start, free = depth_slowness(velocity, time, *axes).T, free_cells(known, axes)
    settings = linear_iterations, bounds, smoothing, epsilon, weighting, fmax
    inputs = given.data, given.axes, start, free, axes, settings
    store = None if checkpoint is None else Checkpoint(checkpoint, *inputs)
    state = store.load() if store else {}
    focusing, foci = list(state.get("focusing", [])), list(state.get("foci", []))
    done, span = bool(state.get("done", False)), float(state.get("span", WIDEST))
    smoothing = float(state["smoothing"]) if state else smoothing
    basis = SmoothBasis(axes, smoothing) if state and smoothing else None
    coefficients = state.get("coefficients", np.zeros(()))

    def slowness(p: np.ndarray, base: np.ndarray, mask: np.ndarray, on: tuple) -> np.ndarray:
        changed = base * np.exp(mask * basis.field(p, on)) if basis else base
        return np.where(mask > 0, changed.clip(*bounds), base).astype(np.float32)

    def measure(model: np.ndarray) -> float:
        # The depths stretch with the velocity, so that every model is judged on the same events.
        stretch, velocity = float(start.mean() / model.mean()), Grid(1 / model, axes)
        depths = replace(axes[0], d=axes[0].d * stretch)
        with held_beyond():
            image = one_way_migrate(section, velocity, depth=depths, fmax=fmax)
            cells = depth_slowness(velocity, time, depths, axes[1]).T
        return focusing_measure(image, cells / cells.mean(), wavelength * stretch)

    wavelength = dominant_period(section.data, time) / 2 / float(np.median(start))
    focusing = focusing or [measure(slowness(coefficients, start, free, axes))]
    while not done and len(foci) < iterations:
        model = slowness(coefficients, start, free, axes)
        operator = BornOperator(section, Grid(1 / model, axes), fmax=fmax, memory=memory)
        picks = find_foci(operator.image, (1 / span, span))
        if picks.ratio.size == 0:
            break
        error = _robust_errors(picks)
        if basis is None:
            mean_depth = np.average(picks.z - axes[0].o, weights=1 / error)
            smoothing = smoothing or SMOOTHING * float(mean_depth)
            basis = SmoothBasis(axes, smoothing)
            coefficients = np.zeros(basis.shape)
        rows, target = _equations(operator, picks, error, weighting)
        scale = model * free
        fit = solve(operator, rows, target, basis, scale, coefficients, linear_iterations, epsilon)
        del operator

        steps = [
            step * min(1, _LONGEST_STEP / (abs(free * basis.field(step, axes)).max() or 1))
            for step in fit.robust_steps(target, coefficients, epsilon)
        ]
        done = True
        for trials in (steps, [step / 3 for step in steps[:1]]):
            values = [measure(slowness(coefficients + step, start, free, axes)) for step in trials]
            if values and max(values) > focusing[-1]:
                coefficients = coefficients + trials[np.argmax(values)]
                done = max(values) < focusing[-1] + _LEAST_GAIN
                focusing.append(max(values))
                foci.append(picks.ratio.size)
                break
        reach = math.exp(
            _SPARE_RATIO + _PER_MEDIAN * weighted_quantile(abs(np.log(picks.ratio)), error**-2)
        )
        span = min(reach, WIDEST)
        if store:
            store.save(coefficients=coefficients, smoothing=smoothing, focusing=focusing,
                       foci=foci, span=span, done=done)  # fmt: skip

    if iterations and not foci:
        warn(
            "the velocity is unchanged: "
            + ("no update focused better than the start" if basis else "no diffraction focuses")
        )
    elif foci and max(foci) < 3:
        warn("fewer than three diffractions focus, so the velocity is poorly constrained")
    final = downward(depth), downward(outer[1], midpoint.unit)
    base = depth_slowness(velocity, time, *final).T
    speed = 1 / slowness(coefficients, base, free_cells(known, final), final)
    speed *= np.float32(conversion(unit, velocity.unit))
    result = oriented(Grid(speed, final, "Velocity", velocity.unit or unit), outer)
    return WemvaResult(result, tuple(map(float, focusing)), tuple(map(int, foci)))


def _working_grid(
    data: Grid, velocity: Grid, fmax: float | None
) -> tuple[Grid, tuple[Axis, Axis], float]:
    """Balanced data and image axes, as coarse as the band allows, and the top of that band."""
    time, midpoint = data.axes
    traces = normalised(data.data)
    period = dominant_period(traces, time)
    fmax = fmax or min(highest_frequency(traces, time), _BAND / period)
    slowness = depth_slowness(velocity, time, velocity.axes[0], midpoint)
    depth = downward(image_depth(None, velocity, midpoint), midpoint.unit)
    step = 1 / (4 * fmax * float(slowness.max()))
    top = min(depth.o, 0)
    reached = int(np.sum(2 * depth.d * slowness.min(axis=1).cumsum() < _DEEPER * time.last))
    bottom = depth.values[min(reached, depth.n - 1)]
    depth = Axis(max(math.ceil((bottom - top) / step), 4) + 1, top, step, "Depth", midpoint.unit)

    skip = min(step / midpoint.d, midpoint.n / 16) if midpoint.n > 1 else 1
    if skip > _LEAST_SKIP:
        places = np.arange(0, midpoint.n - 1, skip)
        traces = sinc_matrix(places, midpoint.n, skip) @ traces
        midpoint = Axis(places.size, midpoint.o, midpoint.d * skip, midpoint.label, midpoint.unit)
    # Late diffractors should count as early ones do, and the ends of the line should not diffract.
    power = smooth(np.mean(traces**2, axis=0), {0: 8 * period / time.d})
    index = np.arange(midpoint.n) + 0.5
    width = min(max(12 * step / (midpoint.d or 1), 4), midpoint.n / 8)
    traces = traces * taper(np.minimum(index, index[::-1]), width, 0)[:, None]
    traces /= np.sqrt(power + _SILENCE * power.max() + 1e-30)
    return Grid(traces.astype(np.float32), (time, midpoint)), (depth, midpoint), fmax


def _robust_errors(picks: RatioPicks) -> np.ndarray:
    """The errors of log ρ, enlarged where a pick disagrees with its neighbours.

    Crossing tails and curved reflectors also come to a focus, but each at a ρ of its own.
    """
    value, error = np.log(picks.ratio), picks.error / picks.ratio
    distance = np.hypot(picks.x - picks.x[:, None], picks.z - picks.z[:, None])
    reach = np.sort(distance)[:, min(4, value.size - 1)] + 1e-30
    nearness = 1 / (1 + (distance / reach[:, None]) ** 2) ** 2
    misfit = value - [weighted_quantile(value, near / error) for near in nearness]
    error = error * max(1, _PER_MEDIAN * weighted_quantile(abs(misfit) / error, 1 / error))
    return error * (1 + (misfit / (3 * error)) ** 2)


def _equations(
    operator: BornOperator, picks: RatioPicks, error: np.ndarray, weighting: str
) -> tuple[sparse.sparray, np.ndarray]:
    """W and WΔR of equation 7."""
    if weighting == "focus":
        rows = sparse.diags_array((-1 / error).astype(np.float32)) @ picks._response
        return rows, np.log(picks.ratio) / error
    image = operator.image
    depth, midpoint = image.axes
    reach = 4 * dominant_period(image.data, depth)
    energy = image_perturbation(image, 2.0).data ** 2
    energy = smooth(energy, {0: reach / midpoint.d, 1: reach / depth.d})
    weights = picks.weight.data / np.sqrt(energy + _SILENCE * energy.max())
    weights = scaled_weights(operator, weights, np.sum(error**-2) ** -0.5).ravel()
    return sparse.diags_array(weights), weights * image_perturbation(
        image, picks.ratio_map
    ).data.ravel()
