"""From a field line to a velocity and an image, unaided."""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import workspace
from imagewave.compute._stages import stage
from imagewave.core._checks import as_grid, check_finite
from imagewave.core._errors import InputError, recorded_warnings, warn
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._labels import kind_of, names_half_offset
from imagewave.core._layout import in_order
from imagewave.core._traces import Traces
from imagewave.core._units import conversion, in_si, in_unit, velocity_unit
from imagewave.field._conditioning import Conditioning
from imagewave.field._in_depth import with_depths
from imagewave.field._result import Analysis, Medium, medium_of
from imagewave.field._steering import Steering, steering_of
from imagewave.formats._guide import Guide
from imagewave.formats._recording import Survey, current_traces, is_offset
from imagewave.formats._shot_cube import is_shot_cube
from imagewave.formats._survey import asked_for, survey_of_shots
from imagewave.processing._moveout import midpoint_axis
from imagewave.processing._sections import signal_period

_LEAST_SAMPLES, _LEAST_TRACES = 32, 12


def analyze(
    line: Survey | Grid | Traces,
    *,
    vmin: float | None = None,
    vmax: float | None = None,
    half: bool = True,
    conditioning: Conditioning | None = None,
    velocity: float | Grid | None = None,
    permittivity: float | None = None,
    guide: Guide | None = None,
    tmax: float | None = None,
) -> Analysis:
    """The velocity and the image of an unmigrated line, and how far to trust them.

    A section (t, x) gets its velocity from diffractions, and a radar sounding from its ground wave
    and its reflections. Shot records and gathers (t, h, x) are conditioned, as the data ask or as
    ``conditioning`` says, and get it from the moveout of their primary reflections.

    Parameters
    ----------
    line : Survey, Grid or Traces
        As `read_survey` gives it, or a section (t, x), gathers (t, h, x) or traces.
    vmin, vmax : float, optional
        Bounds of the velocity, in the units of the axes. By default they suit radar or seismic
        data, which the sample interval tells apart.
    half : bool
        False if the offset axis of gathers holds full offsets.
    conditioning : Conditioning, optional
        The steps for shot records.
    velocity : float or Grid, optional
        A time-migration velocity to image with as it is: a number, v(t) or v(t, x), against the
        time from time zero. The data are still measured, and a warning says if they contradict it.
    permittivity : float, optional
        For radar, the same as a relative permittivity.
    guide : Guide, optional
        Velocities to pick near, and targets to accept or reject.
    tmax : float, optional
        The last time that is used, on the time axis of ``line``.

    Returns
    -------
    Analysis
        Its ``typical`` velocity is None if the data cannot tell, and its ``warnings`` say why.

    Examples
    --------
    >>> axes = iw.Axis(250, 0, 0.004, unit="s"), iw.Axis(120, 0, 10, unit="m")
    >>> line = iw.diffraction_data(axes, [(300, 300), (600, 600), (900, 450)], 2000, 25)
    >>> round(iw.analyze(iw.add_noise(line, 0.3)).typical, -2)
    2000.0
    """
    survey = _as_survey(line)
    traces = current_traces(survey)
    if tmax is not None:
        survey = replace(survey, data=_until(survey.data, tmax))
        traces = None if traces is None else replace(traces, data=_until(traces.data, tmax))
    time, *others = survey.data.axes
    if traces is not None and others[-1].n > 1 and others[0].n > 2:
        # Of the bins only the axes are needed.
        few = [time, replace(others[0], n=2), others[-1]]
        blank = np.zeros([axis.n for axis in few[::-1]], np.float32)
        survey = replace(survey, data=replace(survey.data, data=blank, axes=few))
    if traces is not None and (conditioning is None or conditioning.edit is not False):
        # Editing kills the traces that hold NaN.
        survey = replace(survey, data=survey.data.with_data(np.nan_to_num(survey.data.data)))
    elif traces is not None:
        check_finite(traces.samples, "the line")
    if lacking := tuple(name for name in survey.missing if name != "units"):
        raise InputError(
            f"no velocity can be found, since the file does not give {asked_for(lacking)}"
        )
    given = checked(survey.data, "the line", "t, x|h", "t, h|x, x", "t, h, x, y")
    time, *others = given.axes
    if len(others) == 3 or (len(others) == 2 and not is_offset(others[0])):
        raise InputError("this is a 3-D survey; choose one line of it, in SEG-Y with inline=")
    if len(others) == 1 and kind_of(others[0]) == "offset":
        given = replace(
            given, data=given.data[None], axes=[*given.axes, Axis(1, unit=others[0].unit)]
        )
    elif len(others) == 2 and others[0].n == 1:
        distance = (
            abs(others[0].o) * (2 if half else 1) * conversion(others[0].unit, others[1].unit)
        )
        survey, given = replace(survey, offset=survey.offset or distance), given.at(1, others[0].o)
    count = given.data.size // time.n if traces is None else len(traces)
    if time.n < _LEAST_SAMPLES or count < _LEAST_TRACES:
        raise InputError(
            f"{count} traces of {time.n} samples are too few to find a velocity from; "
            f"it takes {_LEAST_TRACES} of {_LEAST_SAMPLES}"
        )
    with recorded_warnings() as doubts:
        data = _with_units(ascending(given, 0, len(given.axes) - 1))
        medium = medium_of(data.axes[0], data.axes[-1], vmin, vmax, gathers=len(data.axes) > 2)
        steering = steering_of((data.axes[0], data.axes[-1]), medium, velocity, permittivity, guide)
        sounding = _sounding(data, survey, medium, half, steering) if medium.air else None
        if sounding:
            result = sounding
        elif len(data.axes) == 2:
            if conditioning not in (None, Conditioning()):
                warn("this is a section, so the settings for conditioning shot records are unused")
            result = _analyze_section(data, survey, medium, steering)
        else:
            from imagewave.field._shots import analyze_traces

            if traces is None:
                exact = survey.half_offsets
                if exact is None and half:
                    _check_labels(*data.axes[1:])
                    # The doubt has been told, so the axis is now taken at its word.
                    halves = replace(data.axes[1], label="Half-offset")
                    data = replace(data, axes=[data.axes[0], halves, data.axes[2]])
                exact = exact[::-1] if exact is not None and given.axes[-1].d < 0 else exact
                traces = Traces.from_gathers(data, half=half, exact=exact)
            timed = replace(traces.data, axes=[data.axes[0], traces.data.axes[1]])
            traces = replace(traces, data=timed, unit=data.axes[-1].unit)
            with workspace().parking():
                result = analyze_traces(
                    traces, data.axes[-1], medium, conditioning or Conditioning(), steering
                )
        if not sounding:
            _check_sampling(result, medium)
        if result.typical:
            result = with_depths(result)
    if given.axes[-1].d < 0 and not sounding:
        result = _backwards(result)
    return replace(result, warnings=(*survey.warnings, *doubts))


def _as_survey(line: Survey | Grid | Traces) -> Survey:
    if not isinstance(line, Traces):
        survey = line if isinstance(line, Survey) else Survey(in_order(as_grid(line, "the line")))
        return survey_of_shots(survey.data) if is_shot_cube(survey.data) else survey
    axes = (
        line.time,
        Axis(2, 0, line.offset.max() / 2 or 1, "Half-offset", line.unit),
        midpoint_axis(line),
    )
    return Survey(Grid(np.zeros([axis.n for axis in axes[::-1]], np.float32), axes), traces=line)


def _until(data: Grid, tmax: float) -> Grid:
    time = data.axes[0]
    # A time that is typed for a sample must reach it, however the two are rounded.
    (kept,) = np.nonzero(time.values <= tmax + abs(time.d) / 1000)
    if kept.size < min(time.n, _LEAST_SAMPLES):
        first, last = sorted((time.o, time.last))
        raise InputError(
            f"tmax={tmax:g} leaves {kept.size} samples, and it takes {_LEAST_SAMPLES}; the times "
            f"run from {first:g} to {last:g} {time.unit}".rstrip()
        )
    time = replace(time, n=kept.size, o=float(time.values[kept[0]]))
    samples = data.data[..., kept[0] : kept[-1] + 1]
    return replace(data, data=samples, axes=[time, *data.axes[1:]])


def _check_labels(offset: Axis, midpoint: Axis) -> None:
    """Shots or full offsets would pass for gathers of half-offsets, at twice the velocity."""
    if not names_half_offset(offset):
        warn(
            f"axis 2 ({offset.label or 'unlabelled'}) is taken as half-offset; if it is the full "
            "offset, the velocity is twice too high, so give half=n"
            + "; if axis 3 holds shots, label it Shot"
            * (not midpoint.label)
        )


def _sounding(
    data: Grid, survey: Survey, medium: Medium, half: bool, steering: Steering
) -> Analysis | None:
    """The analysis of one radar gather, or of a section that turns out to be one."""
    from imagewave.field._sounding import analyze_sounding, as_sounding

    declared, place = len(data.axes) == 3, data.axes[-1]
    if declared and place.n > 1:
        return None
    if declared:
        offset = in_unit(data.axes[1], place.unit)
        offset = replace(offset, o=offset.o * (1 + half), d=offset.d * (1 + half))
        data = ascending(Grid(data.data[0], (data.axes[0], offset)))
        if data.axes[1].o < 0:
            return None
    data = data.with_data(data.data / (abs(data.data).max() or np.float32(1)))
    found = as_sounding(data, medium, survey.offset, declared=declared)
    return analyze_sounding(found, medium, replace(place, n=1), steering) if found else None


def _analyze_section(data: Grid, survey: Survey, medium: Medium, steering: Steering) -> Analysis:
    from imagewave.field._section import Line

    peak = abs(data.data).max() or np.float32(1)
    stage("measuring")
    line = Line(data.with_data(data.data / peak), survey, medium, steering)
    stage("imaging")
    result = line.analysis()
    if medium.air:
        return result
    grids = {
        name: grid for name in ("data", "image", "depth_image") if (grid := getattr(result, name))
    }
    scaled: dict[str, Any] = {name: g.with_data(g.data * peak) for name, g in grids.items()}
    return replace(result, **scaled)


def _backwards(result: Analysis) -> Analysis:
    """The sections in the order in which the line was recorded."""
    line = result.velocity.axes[1]
    midpoint = replace(line, o=line.last, d=-line.d)
    grids = {item.name: getattr(result, item.name) for item in fields(result)}
    grids = {name: g for name, g in grids.items() if isinstance(g, Grid) and len(g.axes) == 2}
    turned: dict[str, Any] = {name: oriented(g, [g.axes[0], midpoint]) for name, g in grids.items()}
    return replace(result, **turned)


def _with_units(data: Grid) -> Grid:
    """Units for axes that have none, from the sizes of their steps."""
    time, *others, midpoint = data.axes
    if in_si(velocity_unit(time, midpoint)):
        return data
    if not in_si(time.unit):
        unit = "s" if time.d < 0.02 else "ms" if time.d >= 0.25 and midpoint.d >= 2 else "ns"
        time = replace(time, unit=unit)
    if not in_si(midpoint.unit):
        step = midpoint.d if midpoint.n > 1 else abs(others[0].d)
        small = step < 0.2 and time.d * (in_si(time.unit) or 1) > 9e-4
        midpoint = replace(
            midpoint, unit=next((a.unit for a in others if in_si(a.unit)), "km" if small else "m")
        )
    unit = velocity_unit(time, midpoint)
    if not in_si(unit):
        raise InputError(
            f"the axes are in {time.unit} and {midpoint.unit}, but must be time and distance; "
            "give unmigrated data in time"
        )
    warn(
        f"the axes have no known units, so velocities are taken to be in {unit}; if not, give "
        "units="
    )
    return replace(data, axes=[time, *others, midpoint])


def _check_sampling(result: Analysis, medium: Medium) -> None:
    time, midpoint = result.data.axes
    period, velocity = signal_period(result.data), result.typical or medium.usual
    # The spacing at which a flank of 60° steps by half a period from trace to trace.
    widest = velocity * period / (2 * math.sqrt(3))
    if midpoint.n > 1 and midpoint.d > widest and result.data.data.any():
        warn(
            f"the data are spatially aliased: traces are {midpoint.d:.3g} {midpoint.unit} apart, "
            f"and steep dips at {velocity:.3g} {medium.unit} need {widest:.2g} or less"
        )
    if result.typical and period < 3.5 * time.d:
        warn(f"the data may be aliased in time: a period has only {period / time.d:.1f} samples")
