"""Static corrections to a datum, from the headers."""

from dataclasses import replace
from typing import Any

import numpy as np

from imagewave.compute._intake import checked_traces
from imagewave.core._checks import check_velocity
from imagewave.core._errors import InputError
from imagewave.core._traces import Traces, stations
from imagewave.core._units import in_si
from imagewave.processing._moveout import shifted

# The speeds from a charge to the ground that can be believed, in m/s.
_UPHOLE = 100.0, 7000.0


def delayed_less(traces: Traces, source: Any, receiver: Any, step: str, **values: Any) -> Traces:
    """The traces with delays at both ends taken out, and noted in their headers."""
    total = np.broadcast_to(source + receiver, len(traces))
    moved = traces.with_samples(shifted(traces.samples, -total / traces.time.d), step, **values)
    return replace(
        moved,
        source_static=traces.source_static + source,
        receiver_static=traces.receiver_static + receiver,
    )


def elevation_statics(traces: Traces, replacement: float, *, datum: float | None = None) -> Traces:
    """Move sources and receivers vertically to a level ``datum``, by default their mean elevation.

    With the ``replacement`` velocity V, a source is late by (elevation − depth − datum)/V. A
    receiver is late by (elevation − datum)/V; or, where there are uphole times, by the uphole time
    plus a source's delay at its place, which takes out the weathered layer too (Yilmaz, 2001).

    Parameters
    ----------
    traces : Traces
        With elevations in their headers, and any depths and uphole times.
    replacement : float
        V, in the traces' units.
    datum : float, optional
        An elevation. At sea, where the cable lies below zero, the default is zero.

    Returns
    -------
    Traces
        Shifted, with the delays added to ``source_static`` and ``receiver_static``.

    References
    ----------
    Yilmaz, O., 2001, Seismic Data Analysis, Society of Exploration Geophysicists.

    Examples
    --------
    Both ends stand 40 m above the datum, which at 2000 m/s makes an event 0.04 s late:

    >>> data = iw.spike_data((iw.Axis(200, 0, 0.004), iw.Axis(1)), [(0, 0.44)], 25)
    >>> traces = iw.Traces(data, 0, 50, source_elevation=140, receiver_elevation=140)
    >>> round(0.004 * int(iw.elevation_statics(traces, 2000, datum=100).samples.argmax()), 3)
    0.4
    """
    traces = checked_traces(traces)
    check_velocity(replacement, "the replacement velocity", traces.velocity_unit)
    datum = default_datum(traces) if datum is None else datum
    source, receiver, uphole = heights_above(traces, datum)
    if abs(source + receiver).max() / replacement > traces.time.n * traces.time.d / 2:
        raise InputError(
            f"statics to the datum {datum:g} at {replacement:g} would move traces by over half "
            f"their length; the ground lies near {default_datum(traces):g} {traces.unit}"
        )
    return delayed_less(
        traces,
        source / replacement,
        receiver / replacement + uphole,
        "elevation statics",
        datum=float(datum),
        replacement_velocity=float(replacement),
        upholes=bool(uphole.any()),
    )


def ground(traces: Traces) -> tuple[np.ndarray, np.ndarray]:
    """The elevation at sources and at receivers. Where a header was left at zero among others far
    from it, as it often is for one end or a few stations, the ground nearby stands in."""
    places = np.append(traces.source, traces.receiver)
    heights = np.append(traces.source_elevation, traces.receiver_elevation)
    known = heights != 0
    if known.any() and not known.all():
        x, index = stations(places[known])
        profile = np.bincount(index, heights[known]) / np.bincount(index)
        # Zero is a true elevation if the ground comes near it, and at sea.
        if profile.min() > 0.25 * np.ptp(profile):
            heights = np.where(known, heights, np.interp(places, x, profile))
    return heights[: len(traces)], heights[len(traces) :]


def default_datum(traces: Traces) -> float:
    """The mean elevation of the ground; or the surface of the sea, if the cable lies below it."""
    source, receiver = ground(traces)
    if not source.any() and (receiver <= 0).all():
        return 0.0
    return float(np.mean(source + receiver) / 2)


def heights_above(traces: Traces, datum: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lengths to be replaced under each source and receiver, and the receiver's uphole time."""
    source, receiver = ground(traces)
    depth, time = traces.source_depth, traces.uphole_time
    speed = depth / np.where(time > 0, time, np.inf) * (in_si(traces.velocity_unit) or 1)
    known, uphole = (speed > _UPHOLE[0]) & (speed < _UPHOLE[1]), np.zeros(len(traces))
    if known.any():
        x, index = stations(traces.source[known])
        hole, uphole = (
            np.interp(traces.receiver, x, np.bincount(index, a[known]) / np.bincount(index))
            for a in (depth, time)
        )
        receiver = receiver - hole
    return source - depth - datum, receiver - datum, uphole
