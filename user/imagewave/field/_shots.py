"""The analysis of prestack traces, from raw records to a velocity and an image."""

import math
from dataclasses import replace

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.compute._plan import require_memory, workspace
from imagewave.compute._stages import stage
from imagewave.core._errors import recorded_warnings, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._parking import parked, release
from imagewave.core._traces import Step, Traces
from imagewave.field._conditioning import Conditioning, value_of
from imagewave.field._evidence import gather_evidence
from imagewave.field._imaging import LEAST_MIDPOINTS, migrated, moveout_stack, stacked
from imagewave.field._moveout_analysis import Measurement
from imagewave.field._result import BLIND, Analysis, Medium, digits
from imagewave.field._shot_line import ShotLine
from imagewave.field._steering import Steering
from imagewave.field._timing import with_timing_errors
from imagewave.operators.continuation._section import continue_section
from imagewave.operators.migration._kirchhoff_time import demigrate
from imagewave.processing._binning import regular_gathers
from imagewave.processing._gain import agc, balance_traces, trace_levels, trace_power
from imagewave.processing._sections import dewow, from_time_zero, gain
from imagewave.processing._velocity_field import resample_linear
from imagewave.velocity._dix import interval_velocity
from imagewave.velocity._moveout_scan import moveout_scan
from imagewave.velocity.reflections._doubts import cells_of
from imagewave.velocity.reflections._primaries import SLOWEST_LAYER

_VELOCITIES, _HEADLINE_TIMES = 41, 4
# Picks, or a field through them, with smaller errors in ln v gain nothing from migration.
_SHARP = 0.003
# At the peak there are about this many copies of the traces, or with the others in files; and of
# the image.
_COPIES, _COPIES_IN_FILES, _IMAGES = 12, 5, 110
# One grey scale shows amplitudes within about this factor of each other.
_VISIBLE = 6.0


def analyze_traces(
    given: Traces, line: Axis, medium: Medium, settings: Conditioning, steering: Steering
) -> Analysis:
    """The results have the midpoints of the ascending axis ``line``."""
    copy, section = (4.0 * given.time.n * count for count in (len(given), line.n))
    size = _COPIES * copy + _IMAGES * section
    if workspace().cap:
        size = max(_COPIES_IN_FILES * copy, _IMAGES * section)
    require_memory(
        size,
        "the analysis of this line",
        "analyse a part of it" + ", or give memory=" * (not workspace().cap),
    )
    stage("conditioning")
    raw, level = _normalised(given, medium)
    if not medium.air and raw.offset.any():
        # A spread is laid out about as long as its targets are deep.
        usual = min(medium.usual, 3 * raw.offset.max() / raw.time.last)
        medium = replace(medium, usual=float(np.clip(usual, *medium.allowed)))
    if steering.velocity is not None and settings.eta is None:
        # A velocity that comes without η was picked with hyperbolas.
        settings = replace(settings, eta=False)
    shots = ShotLine(raw, line, medium, settings, steering.fairway)
    stretch = settings.stretch
    imaged = line.n >= LEAST_MIDPOINTS and not shots.trend.flat
    if line.n < LEAST_MIDPOINTS:
        warn(
            f"too few midpoints to migrate ({line.n}): the velocity is that of moveout, which dip "
            "raises, and the image is a stack"
        )
    steps: tuple[Step, ...] = ()
    eta = shots.eta.values if shots.eta else 0.0
    etas = shots.eta.values.data if shots.eta else None
    if shots.eta:
        steps += (Step("long offsets", {"eta": shots.eta.typical}),)
    if shots.verdicts.primaries:
        picks = shots.verdicts.primaries
        with recorded_warnings(again=False) as doubts:
            found = shots.field()
        errors = found.uncertainty.data[cells_of(picks, shots.axes)] / found.at(picks)
        vague = min(np.median(errors), np.median([one.error for one in picks])) > _SHARP
        # Migrated gathers would not show what the error of η does to the velocity.
        refine = imaged and bool(
            vague and not shots.eta if settings.refine is None else settings.refine
        )
        if refine:
            stage("refining")
            count = shots.refine(migrated(shots.gained(), found.velocity, shots.period, eta), found)
            steps += (
                Step("migrated refinement", {"picks": count, "of": len(shots.verdicts.primaries)}),
            )
            found, doubts = shots.field(), []
        for doubt in doubts:
            warn(doubt)
        shots.reconcile(found)
        found = with_timing_errors(found, shots)
        velocity, uncertainty = found.velocity, found.uncertainty
    else:
        found, velocity = None, _guess(shots, steering)
        uncertainty = replace(velocity, data=BLIND * velocity.data, label="Uncertainty")
    cells = cells_of(found.picks, shots.axes) if found else None
    if imposed := steering.imposed(velocity, uncertainty, cells):
        velocity, uncertainty = imposed.velocity, imposed.uncertainty
    stage("imaging")
    shown, rough = _for_the_image(shots)
    steps = (*shown.steps, Step("stretch mute", {"stretch": stretch}), *steps)

    low = max(0.75 * velocity.data.min(), medium.allowed[0])
    high = min(1.3 * velocity.data.max(), medium.allowed[1])
    if imposed:
        low, high = 0.75 * velocity.data.min(), 1.3 * velocity.data.max()
    speeds = Axis(_VELOCITIES, low, (high - low) / (_VELOCITIES - 1))
    if imaged:
        dip = _steepest(found) if rough else 90.0
        result = migrated(shown, velocity, shots.period, eta)
        image, nearest = stacked(result, velocity, dip, stretch), result.nearest
        steps += (Step("migration", {"offsets": result.gathers.axes[1].n, "dip": dip}),)
        del result
        release()
        scan = continue_section(demigrate(image, velocity), 0, speeds)
    else:
        gathers = regular_gathers(shown, velocity.data, line, eta=etas)[0]
        nearest = gathers.at(1, gathers.axes[1].o)
        # Corrected traces are stacked as they are.
        image = moveout_stack(
            shown,
            velocity.with_data(velocity.data * (1e4 if shots.trend.flat else 1)),
            stretch,
            eta,
        )
        scan = moveout_scan(gathers, 0, speeds).stack
    scale = 1 if rough or medium.air else level
    scan = gain(scan)
    scan = scan.with_data(parked(scan.data))
    limits = min(low, 0.85 * shots.trend.slowest) if shots.trend else low, high
    evidence = gather_evidence(
        raw, shots.gained(), velocity, shots.verdicts, shots.period, stretch, limits, etas
    )
    analysis = Analysis(
        found.typical if found else None,
        found.typical_uncertainty if found else None,
        velocity,
        uncertainty,
        nearest.with_data(nearest.data * scale),
        image.with_data(image.data * scale),
        scan,
        interval=_interval(velocity, uncertainty, medium) if found or imposed else None,
        profile=_profile(found) if found else (),
        steps=steps,
        eta=shots.eta.values if shots.eta else None,
        eta_uncertainty=shots.eta.errors if shots.eta else None,
        _evidence=evidence,
    )
    return imposed.headline(analysis) if imposed else analysis


def _normalised(given: Traces, medium: Medium) -> tuple[Traces, np.float32]:
    """The traces from time zero on, over their usual level; and that level."""
    parts, samples = spans(len(given), 1024), np.empty(given.samples.shape, np.float32)
    levels = np.empty(len(given))
    for part in parts:
        finite = np.nan_to_num(given.samples[part], posinf=0, neginf=0)
        levels[part] = np.maximum(trace_levels(finite), 1e-6 * abs(finite).max(axis=1))
    level = np.float32(np.median(levels[levels > 0]) if levels.any() else 1)
    # Squares of samples must stay within single precision, whatever their unit or their spikes.
    with np.errstate(over="ignore"):
        for part in parts:
            own = given.samples[part]
            samples[part] = np.where(np.isinf(own), np.nan, (own / level).clip(-1e12, 1e12))
    data = given.data.with_data(samples)
    data = from_time_zero(dewow(data) if medium.air else data)
    return replace(given, data=data.with_data(parked(data.data))), level


def _for_the_image(shots: ShotLine) -> tuple[Traces, bool]:
    """The traces to migrate, and whether they were gained. Even data keep their amplitudes."""
    traces, settings = shots.traces, shots.settings
    live = traces.live
    if not live.any():
        return traces, False
    parts = np.array_split(traces.samples, 3, axis=1)
    thirds = [np.sqrt(trace_power(part).sum() / part.shape[1]) for part in parts]
    noisy = {"linear noise", "bursts"} & {step.name for step in traces.steps}
    # Silence after the last event is no decay.
    decays = 1e-3 * max(thirds) < thirds[-1] < max(thirds) / _VISIBLE
    if settings.agc or (settings.agc is None and (noisy or decays)):
        return agc(
            balance_traces(traces) if settings.balance else traces, value_of(settings.agc)
        ), True
    weak, strong = np.quantile(np.sqrt(trace_power(traces.samples)[live]), [0.1, 0.9])
    if settings.balance or (settings.balance is None and strong > _VISIBLE * weak):
        return balance_traces(traces), False
    return traces, False


def _guess(shots: ShotLine, steering: Steering) -> Grid:
    """A velocity to make an image with, and the reason why it is no more than that."""
    (time, line), medium, trend = shots.axes, shots.medium, shots.trend
    usable = trend.clear and not trend.flat
    values = (trend.profile(time).data if usable else np.full(time.n, medium.usual)).clip(
        *medium.allowed
    )
    guess = f"{digits(float(np.median(values)), 3)} {medium.unit}, which is no measurement"
    field = np.tile(values.astype(np.float32), (line.n, 1))
    if steering.velocity is not None:
        if trend.flat:
            warn("the reflections have no moveout, so the image is their plain stack")
    elif steering.fairway and not trend.flat:
        field = resample_linear(
            steering.fairway.field.data, steering.fairway.field.axes, shots.axes
        )
        warn(
            "no reflection lies near the guide, so the image is made at the guide's velocity, "
            "which is no measurement; velocity= takes the same table as it is"
        )
    elif trend.flat:
        warn(
            "the reflections have no moveout, so the traces are already corrected for it, or their "
            "offsets are too short or wrong; give the uncorrected traces. The image is their plain "
            f"stack, and the velocity is set to {guess}"
        )
    else:
        warn(
            "too few reflections to give a velocity: none is coherent across the offsets at one "
            f"velocity and not at the others; the image is made at {guess}"
        )
    return Grid(field, shots.axes, "Velocity", medium.unit)


def _steepest(found: Measurement | None) -> float:
    """Noise migrates into all dips, and reflections only into those that they were seen to have."""
    seen = np.quantile([abs(one.sine) for one in found.picks], 0.97) if found else 0.5
    return float(np.clip(5 * math.ceil(math.degrees(math.asin(seen)) / 5) + 10, 20, 70))


def _interval(velocity: Grid, uncertainty: Grid, medium: Medium) -> Grid:
    slowest = SLOWEST_LAYER * float(velocity.data.min())
    fastest = max(medium.searched[1], float(velocity.data.max()))
    resolution = (velocity.axes[0].last - velocity.axes[0].o) / 6
    return interval_velocity(
        velocity, uncertainty=uncertainty, resolution=resolution, minimum=slowest, maximum=fastest
    )


def _profile(found: Measurement) -> tuple[tuple[float, float, float], ...]:
    """At the times of reflections, evenly from the first to the last."""
    time = found.velocity.axes[0]
    times = np.sort([one.migrated[0] for one in found.picks])
    wanted = np.linspace(np.quantile(times, 0.03), np.quantile(times, 0.97), _HEADLINE_TIMES)
    decimals = 1 - math.floor(math.log10(time.last / 5))
    chosen = np.unique(times[abs(times - wanted[:, None]).argmin(axis=1)].round(decimals))
    chosen = chosen[np.append(True, np.diff(chosen) > 0.04 * time.last)]
    columns = np.rint(time.index(chosen)).astype(int).clip(0, time.n - 1)
    speeds, errors = (
        np.median(grid.data[:, columns], axis=0) for grid in (found.velocity, found.uncertainty)
    )
    return tuple(zip(chosen.tolist(), speeds.tolist(), errors.tolist(), strict=True))
