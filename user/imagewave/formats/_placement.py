"""From what headers claim to one place for each trace, with a note of the words that gave it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.core._errors import InputError, recorded_warnings, warn
from imagewave.formats import _consistency as check
from imagewave.formats._claims import HEIGHTS, POINTS, Claims
from imagewave.formats._geometry import typical_step, varied
from imagewave.formats._heights import mended
from imagewave.formats._line import along_line, heading
from imagewave.formats._recording import Ends, Options, Recording

# Midpoints that span less than this part of the offsets are those of one gather.
_ONE_GATHER = 0.1


def placed(
    samples: np.ndarray, claims: Claims, options: Options, path: Path, unit: str
) -> Recording:
    """A recording with its geometry, in the ``unit`` of the claims, and as yet no time axis."""
    claims, kept = _without_unplaced(claims, path)
    bare = Recording(samples, None, "", unit, kept=None if kept.all() else kept)
    claims = _with_offsets(claims)
    if not varied(claims.offset) or _is_stack(claims, path):
        return _section(bare, claims, path)
    try:
        return _with_heights(_prestack(bare, claims, options, path), path)
    except InputError:
        # Traces that are only to be copied need no place.
        if options.bin:
            raise
        return bare


def is_section(claims: Claims) -> bool:
    """Whether each trace has a place of its own, as against one in a gather."""
    claims = _with_offsets(claims)
    with recorded_warnings(again=False):
        return not varied(claims.offset) or _is_stack(claims, Path())


def _with_heights(found: Recording, path: Path) -> Recording:
    """Mend the heights of the shots of a 2-D line."""
    if found.ends is None or found.offsets is None or found.lines is not None:
        return found
    if found.positions is not None:
        places = found.ends.places(found.positions, found.offsets)
    else:
        # Neighbours in the file are the best guess at neighbours on the ground.
        places = [np.arange(len(found.offsets)) * np.ptp(found.offsets)] * 2
    heights = mended(found.ends.heights, places, found.length_unit, path)
    return replace(found, ends=replace(found.ends, heights=heights))


def _without_unplaced(claims: Claims, path: Path) -> tuple[Claims, np.ndarray]:
    """Leave out the traces without a place. Those within a section go between their neighbours."""
    lost = check.unplaced(claims)
    if not lost.any():
        return claims, ~lost
    index, known = np.arange(len(lost)), np.flatnonzero(~lost)
    others = claims.rows(known)
    between = lost & claims.live & (index > known[0]) & (index < known[-1])
    between &= is_section(others) and not check.is_areal(others, midpoints_of(others)[0])
    if between.any():
        warn(
            f"{between.sum()} traces of {path} have no coordinates, and are put between "
            "their neighbours"
        )
        points: dict[str, Any] = {
            name: np.stack([np.interp(index, known, x[known]) for x in getattr(claims, name).T], 1)
            for name in POINTS
        }
        claims = replace(claims, **points)
    if left := np.sum(lost & claims.live & ~between):
        warn(f"{left} live traces of {path} have no coordinates, or wild ones, and are left out")
    return claims.rows(~lost | between), ~lost | between


def _paired(claims: Claims) -> bool:
    """A stack may keep only one end, and the source of a single shot may stand at the origin."""
    return bool(claims.receiver.any() and (claims.source.any() or np.ptp(claims.offset)))


def _with_offsets(claims: Claims) -> Claims:
    """The offset word holds whole numbers, so coordinates that bear it out are more exact."""
    spread, offsets = claims.spread, abs(claims.offset)
    if not (_paired(claims) and spread.any()):
        return claims
    borne_out = np.allclose(spread, offsets, 0, 1)
    if not (borne_out or varied(offsets)):
        tenfold = any(np.allclose(spread * k, offsets, 0.01, 1) for k in (10, 100, 1000))
        borne_out = tenfold or not offsets.any() or varied(spread)
    if not borne_out:
        return claims
    origins = claims.origins | ({} if offsets.any() else {"offset": "from the coordinates"})
    return replace(claims, offset=np.where(claims.offset < 0, -spread, spread), origins=origins)


def midpoints_of(claims: Claims) -> tuple[np.ndarray | None, str]:
    """The coordinates of the midpoints if they are known, and what gave them."""
    if np.ptp(claims.centre, axis=0).any():
        points, origin = claims.centre, claims.named("centre")
    elif _paired(claims):
        points = (claims.source + claims.receiver) / 2
        origin = f"{claims.named('source')} and {claims.named('receiver')}"
    else:
        end = "source" if np.ptp(claims.source, axis=0).any() else "receiver"
        points, origin = getattr(claims, end), claims.named(end)
    known = np.ptp(points, axis=0).any() or (points.any() and len(points) == 1)
    return (points, origin) if known else (None, "")


def _is_stack(claims: Claims, path: Path) -> bool:
    """Whether the offsets are only what stacking left of some trace of each gather."""
    if len(np.unique(claims.cdp)) < len(claims.cdp):
        return False
    record = check.records(claims)
    if not np.ptp(claims.source, axis=0).any() and (_paired(claims) and check.ratio_of(claims)):
        return False
    if claims.stacked or check.record_size(record) < check.LEAST_RECORD:
        return True
    if not record.any():
        return not claims.source.any()
    points = midpoints_of(claims)[0]
    if not (np.ptp(claims.centre, axis=0).any() or _paired(claims)) or points is None:
        return False
    steps = np.diff(points[claims.cdp.argsort()] @ heading(points))
    if steps.min() * steps.max() <= 0:
        return False
    warn(
        f"{path} has one trace for each CDP, and is taken as a stack; if it is not, "
        "give bytes=cdp:0"
    )
    return True


def _section(bare: Recording, claims: Claims, path: Path) -> Recording:
    points, origin = midpoints_of(claims)
    numbers = claims.cdp if np.ptp(claims.cdp) else None
    offsets = claims.offset if claims.offset.any() and not varied(claims.offset) else None
    found = replace(bare, numbers=numbers, offsets=offsets, coordinates=points)
    if check.is_areal(claims, points):
        return replace(found, lines=claims.lines, notes=(f"bins: {claims.named('lines')}",))
    if points is None:
        return found
    order = np.arange(len(points)) if numbers is None else numbers
    positions, notes = along_line(points, order, path), [f"positions: {origin}"]
    if numbers is not None and varied(claims.offset) and not np.ptp(claims.centre, axis=0).any():
        # The ends are those of some trace of each bin, whose midpoint is not the bin's centre.
        even = np.polynomial.Polynomial.fit(numbers, positions, 1)(numbers)
        if np.quantile(abs(even - positions), 0.98) < typical_step(even):
            positions = even - even.min() * (not positions.min())
            notes.append(f"bins: {claims.named('cdp')}")
    return replace(found, positions=positions, notes=tuple(notes))


def _prestack(bare: Recording, claims: Claims, options: Options, path: Path) -> Recording:
    if options.ds and not (claims.source.any() or claims.receiver.any()):
        claims = _at_even_shots(claims, options.ds)
    elif options.ds:
        warn(f"ds= is unused, since {path} has coordinates")
    ends = claims.source.any() or claims.receiver.any() or options.ds
    if ends:
        claims = _with_both_ends(claims, bare.length_unit, path)
        claims = check.without_centres(claims, (claims.source + claims.receiver) / 2, path)
    points, origin = midpoints_of(claims)
    if ends and not np.ptp(claims.centre, axis=0).any():
        points = (claims.source + claims.receiver) / 2
    heights = {name: getattr(claims, name) for name in (*HEIGHTS, "uphole_time")}
    found = replace(
        bare,
        offsets=claims.offset,
        coordinates=points,
        ends=Ends(np.where(claims.offset < 0, -1, 1), None, heights),
        notes=(f"offsets: {claims.named('offset')}",),
    )
    if check.is_areal(claims, points):
        return replace(
            found, lines=claims.lines, notes=(*found.notes, f"bins: {claims.named('lines')}")
        )
    if points is None:
        return _without_coordinates(found, claims, options, path)
    found = replace(found, notes=(f"positions: {origin or claims.named('source')}", *found.notes))
    return _along(found, claims, points, bool(ends), path)


def _along(
    found: Recording, claims: Claims, points: np.ndarray, ends: bool, path: Path
) -> Recording:
    """Positions on the line, the side of each receiver, and the bins."""
    record = check.records(claims) if ends else np.arange(len(points))
    order = claims.cdp if np.ptp(claims.cdp) else np.arange(len(points))
    arms = claims.receiver - claims.source
    if np.ptp(points, axis=0).max() <= _ONE_GATHER * np.ptp(claims.offset) and not np.ptp(
        claims.cdp
    ):
        centre = np.full(len(points), points.mean(axis=0)[np.ptp(claims.receiver, axis=0).argmax()])
        return replace(found, positions=centre * (np.ptp(points, axis=0).min() == 0))
    if not ends:
        positions, sides, stations = along_line(points, order, path), claims.offset, None
    else:
        stations = np.stack([claims.source, claims.receiver], axis=1)
        moving = claims.receiver if np.ptp(claims.receiver, axis=0).any() else claims.source
        # Two points just behind and ahead of each midpoint show which way its receiver lies.
        probes = np.vstack([points, points - 1e-3 * arms, points + 1e-3 * arms])
        along = along_line(probes, np.tile(order, 3), path, moving).reshape(3, -1)
        positions, sides = along[0], along[2] - along[1]
        if np.ptp(points, axis=0).min() > 1e-3 * np.ptp(points, axis=0).max():
            positions = positions - positions.min()
    numbers, note = None, "bins: found from the midpoints"
    if check.bins_hold(claims.cdp, positions, record):
        numbers, note = claims.cdp, f"bins: {claims.named('cdp')}"
    elif np.ptp(claims.cdp):
        warn(
            f"{claims.named('cdp')} of {path} do not follow the midpoints, so the coordinates "
            "set the bins"
        )
    sides = np.where(sides < 0, -1, 1)
    return replace(
        found,
        positions=positions,
        numbers=numbers,
        step=check.channel_step(record, sides * abs(claims.offset)) / 2 or None,
        ends=found.ends and replace(found.ends, sides=sides, points=stations),
        notes=(*found.notes, note),
    )


def _at_even_shots(claims: Claims, step: float) -> Claims:
    """Sources ``step`` apart. A record number that is skipped leaves a gap."""
    record = check.records(claims)
    index = (
        (claims.shot - claims.shot.min()) / typical_step(claims.shot)
        if np.ptp(claims.shot)
        else record
    )
    offset = check.signed_offsets(claims.offset, record)
    source, receiver = (np.outer(step * index + shift, (1, 0)) for shift in (0, offset))
    origins = claims.origins | {"source": "from ds=", "receiver": "from the offsets"}
    return replace(claims, source=source, receiver=receiver, offset=offset, origins=origins)


def _with_both_ends(claims: Claims, unit: str, path: Path) -> Claims:
    """Sources, receivers and offsets that agree with each other."""
    if ratio := check.ratio_of(claims):
        return _with_offsets(check.to_one_scale(claims, ratio, unit, path))
    if not (end := check.lone_end(claims)):
        warn(
            f"{claims.named('offset')} of {path} disagree with its coordinates, which are used; "
            "bytes=gx:0,gy:0 would use the offsets"
        )
        origins = claims.origins | {"offset": "from the coordinates"}
        return replace(claims, offset=claims.spread, origins=origins)
    known, other = getattr(claims, end), "receiver" if end == "source" else "source"
    record, direction = check.records(claims), heading(known)
    # Some programs write the midpoint into both ends.
    if end == "source" and check.bins_hold(claims.cdp, known @ direction, np.arange(len(known))):
        end = "centre"
    offset = check.signed_offsets(claims.offset, record) if end == "source" else claims.offset
    # The share of the offset by which source and receiver lie ahead of the known point.
    shares = {"source": (0, 1), "receiver": (-1, 0), "centre": (-0.5, 0.5)}[end]
    middle = [known @ direction + sign * offset * np.mean(shares) for sign in (1, -1)]
    fits = [check.bins_hold(claims.cdp, places, record) for places in middle]
    arms = np.outer(offset, direction) * (-1 if fits == [False, True] else 1)
    towards = ("east", "north")[abs(direction).argmax()]
    warn(
        f"{claims.named(other)} of {path} are unset, so they are found from the offsets"
        + ("" if any(fits) else f", with positive ones towards the {towards}")
    )
    source, receiver = (known + share * arms for share in shares)
    origins = claims.origins | {other: "from the offsets"}
    return replace(claims, source=source, receiver=receiver, offset=offset, origins=origins)


def _without_coordinates(
    found: Recording, claims: Claims, options: Options, path: Path
) -> Recording:
    """Bins from CDP numbers. Within a shot, the offsets show how wide those are."""
    record, numbers = check.records(claims), claims.cdp
    count, note = len(np.unique(numbers)), f"bins: {claims.named('cdp')}"
    several = record.any() and check.record_size(record) >= check.LEAST_RECORD
    channels = len(np.unique(np.stack([numbers, claims.offset]), axis=1).T) == count
    if several and (count == 1 or channels):
        if options.dx and not np.ptp(claims.shot):
            return replace(found, numbers=record, notes=(*found.notes, "bins: the runs of offsets"))
        return replace(found, numbers=record, missing=("ds",))
    found = replace(found, numbers=numbers, notes=(*found.notes, note))
    within = (np.diff(record) == 0) & (np.diff(numbers) != 0)
    if several and np.ptp(claims.shot) and not within.any():
        warn(
            f"{claims.named('cdp')} of {path} only count its records, which are taken as midpoint "
            "gathers; if they are shots, give ds="
        )
    if not (several and within.any() and found.ends):
        return found
    offset = check.signed_offsets(claims.offset, record)
    steps = np.diff(offset)[within] / np.diff(numbers)[within] / 2
    step = np.median(steps)
    if not step or np.mean(abs(steps / step - 1) < 0.1) < 0.8:
        return found
    # Offsets are rounded, so the mean of the steps is more exact than their median.
    step = steps[abs(steps / step - 1) < 0.1].mean()
    return replace(
        found,
        positions=(numbers - numbers.min()) * abs(step),
        ends=replace(found.ends, sides=np.where(offset * step < 0, -1, 1)),
        notes=(*found.notes, "positions: the CDP numbers, spaced as the offsets within a shot"),
    )
