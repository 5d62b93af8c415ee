"""The analyses of moveout of `analyze` alone, for traces that the user has conditioned."""

from dataclasses import dataclass, replace

from imagewave.compute._intake import checked, checked_traces
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid, ascending
from imagewave.core._traces import Traces
from imagewave.core._units import in_si
from imagewave.field._conditioning import Conditioning
from imagewave.field._result import medium_of
from imagewave.field._shot_line import ShotLine
from imagewave.processing._moveout import STRETCH, midpoint_axis
from imagewave.velocity._picking import Picks


@dataclass(frozen=True)
class EtaPicks(Picks):
    """The `Picks` of `pick_eta`, with η (t, x) and its standard deviation.

    Attributes
    ----------
    eta, eta_uncertainty : Grid
        The anellipticity and its standard deviation, on the same axes.
    velocity, uncertainty : Grid
        The velocity (t, x) of moveout at short offsets, and its standard deviation.
    """

    eta: Grid
    eta_uncertainty: Grid


def moveout_velocity(
    traces: Traces,
    *,
    vmin: float | None = None,
    vmax: float | None = None,
    stretch: float = STRETCH,
) -> Picks:
    """The time-migration velocity (t, x) of conditioned traces, and its standard deviation.

    Reflections are found along the line in time, moveout and dip. Each is fitted with the surface
    of Fomel and Kazinnik (2013), whose slope p frees its moveout velocity of dip: 1/v² = 1/v_nmo² +
    p²/4. Multiples and what no layers can make are set aside, and a Gaussian process joins the
    rest. If no reflection is found, this is an error.

    Parameters
    ----------
    traces : Traces
        Conditioned, and not corrected for moveout.
    vmin, vmax : float, optional
        Bounds of the velocity.
    stretch : float
        Samples with t/t₀ over this are left out.

    Returns
    -------
    Picks
        If the headers hold statics, the standard deviation allows for what those cannot resolve.
        That of `analyze` also allows for the datum and the wavelet's phase.

    References
    ----------
    Fomel, S., and R. Kazinnik, 2013, Geophysical Prospecting 61, 21.

    Examples
    --------
    >>> line = iw.field_line(shots=8, channels=48, duration=1.0, v0=2000, gradient=0)
    >>> picks = iw.moveout_velocity(line.traces)
    >>> round(float(np.median(picks.velocity.data)), -2)
    2000.0
    """
    found = _measured(traces, vmin, vmax, stretch, eta=False).field()
    return Picks(found.velocity, found.uncertainty)


def pick_eta(
    data: Traces | Grid,
    *,
    vmin: float | None = None,
    vmax: float | None = None,
    stretch: float = STRETCH,
    half: bool = True,
) -> EtaPicks:
    """The velocity and the anellipticity η of unmigrated reflections with long offsets.

    With r² = x²/(v²(1 + 2η)) and H = t₀² + r², a level reflection at the offset x comes at

        4(1 + η) t² = (3 + 4η) H + √(H² + 16η(1 + η) t₀² r²).

    An `eta_scan` of a few gathers gives the start. Each reflection is then fitted as in
    `moveout_velocity`, with what η does to its dip, and Gaussian processes join the picks. η is an
    effective value, of anisotropy and layering together. It shows only where offsets exceed about
    1.5 times the depth; elsewhere the error says so.

    Parameters
    ----------
    data : Traces or Grid
        Conditioned traces, or midpoint gathers (t, h, x).
    vmin, vmax : float, optional
        Bounds of the velocity.
    stretch : float
        Samples with t/t₀ over this are left out. The default keeps offsets of twice the depth.
    half : bool
        False if the offset axis of gathers holds full offsets.

    Returns
    -------
    EtaPicks
        Velocity and η (t, x), each with one standard deviation, as `migrate` takes them.

    References
    ----------
    Alkhalifah, T., and I. Tsvankin, 1995, Geophysics 60, 1550.

    Fomel, S., and A. Stovas, 2010, Geophysics 75, U9.

    Examples
    --------
    >>> line = iw.field_line(shots=8, spread="end", dip=0, eta=0.15, duration=1.2, noise=0.05)
    >>> picks = iw.pick_eta(line.traces)
    >>> round(float(np.median(picks.eta.data)), 2)
    0.15
    """
    if not isinstance(data, Traces):
        gathers = checked(data, "the gathers", "t, h, x")
        _, offset, line = gathers.axes
        axes = *gathers.axes[:2], replace(line, unit=line.unit or offset.unit)
        data = Traces.from_gathers(ascending(replace(gathers, axes=axes), 0), half=half)
    shots = _measured(data, vmin, vmax, stretch, eta=True)
    if shots.eta is None:
        raise InputError("no reflection fits a curve of long offsets; try moveout alone")
    found = shots.field()
    return EtaPicks(found.velocity, found.uncertainty, shots.eta.values, shots.eta.errors)


def _measured(
    traces: Traces, vmin: float | None, vmax: float | None, stretch: float, *, eta: bool
) -> ShotLine:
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
    settings = Conditioning(stretch=stretch, eta=eta, **dict.fromkeys(off, False))
    line = midpoint_axis(traces)
    shots = ShotLine(traces, line, medium_of(traces.time, line, vmin, vmax, gathers=True), settings)
    if shots.trend.flat:
        raise InputError("the reflections have no moveout; give traces that are not corrected")
    if not shots.verdicts.primaries:
        raise InputError("no reflection is coherent across the offsets; condition the traces first")
    return shots
