"""The velocity analysis of `analyze` alone, for traces that the user has conditioned."""

from imagewave.compute._intake import checked_traces
from imagewave.core._errors import InputError
from imagewave.core._traces import Traces
from imagewave.core._units import in_si
from imagewave.field._conditioning import Conditioning
from imagewave.field._result import medium_of
from imagewave.field._shot_line import ShotLine
from imagewave.processing._moveout import STRETCH, midpoint_axis
from imagewave.velocity._picking import Picks


def moveout_velocity(
    traces: Traces,
    *,
    vmin: float | None = None,
    vmax: float | None = None,
    stretch: float = STRETCH,
) -> Picks:
    """The time-migration velocity (t, x) of conditioned traces, and its standard deviation.

    Reflections are found along the line in time, moveout and dip. Each is fitted with the surface
    of Fomel and Kazinnik (2013), whose slope p frees its moveout velocity of dip:
    1/v² = 1/v_nmo² + p²/4. Multiples and what no layers can make are set aside, and a Gaussian
    process joins the rest. ``vmin`` and ``vmax`` bound the velocity, and samples with t/t₀ over
    ``stretch`` are left out.

    If the headers hold statics, the standard deviation allows for what those cannot resolve. That
    of `analyze` also allows for the datum and the wavelet's phase. If no reflection is found, this
    is an error.
    """
    traces = checked_traces(traces)
    if not in_si(traces.velocity_unit):
        raise InputError("the traces need units of time and length, such as s and m; give them")
    off = [
        "edit",
        "linear",
        "mute",
        "bursts",
        "elevation",
        "band",
        "decon",
        "residual",
        "multiples",
    ]
    settings = Conditioning(stretch=stretch, **dict.fromkeys(off, False))
    line = midpoint_axis(traces)
    shots = ShotLine(traces, line, medium_of(traces.time, line, vmin, vmax, gathers=True), settings)
    if shots.trend.flat:
        raise InputError("the reflections have no moveout; give traces that are not corrected")
    if not shots.verdicts.primaries:
        raise InputError("no reflection is coherent across the offsets; condition the traces first")
    found = shots.field()
    return Picks(found.velocity, found.uncertainty)
