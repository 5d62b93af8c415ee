"""Checks of trace headers against each other. Each mends what it finds, and says so."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._traces import groups
from imagewave.core._units import FOOT
from imagewave.formats._claims import POINTS, Claims
from imagewave.formats._geometry import varied
from imagewave.formats._line import heading, is_straight

# Bends, and nominal offsets, leave the true ones within this part of the longest.
_AGREE = 0.2
# A point is astray if it is this many times farther from the middle than three quarters are. On
# an even line the farthest is 1.33 times.
ASTRAY = 20
# The origin is a real place if it is within this many of the line's widest gaps.
_ADJACENT = 3
# A word that is set on a smaller part of the traces holds only leftovers.
IN_USE = 0.25
# Fewer traces from one source are rather what stacking left in the headers.
LEAST_RECORD = 6
# The ratios of offset word to spread that come from feet, and from a word that holds half-offsets.
_FEET, _HALF = (FOOT, 1 / FOOT), 0.5


def unplaced(claims: Claims) -> np.ndarray:
    """The traces whose places are unset or wild, though the other traces have theirs."""
    lost = np.zeros(len(claims.live), bool)
    for name in POINTS:
        own = getattr(claims, name)
        lost |= np.isnan(own).any(axis=1)
        given = np.nan_to_num(own).any(axis=1)
        if max(given.mean(), np.mean(given[claims.live].tolist() or 0)) < IN_USE:
            continue
        pool = own if name == "centre" else np.vstack([claims.source, claims.receiver])
        pool = np.unique(pool[np.nan_to_num(pool).any(axis=1)], axis=0)
        middle = np.median(pool, axis=0)
        distance = np.hypot(*(pool - middle).T)
        if reach := ASTRAY * np.quantile(distance, 0.75, method="lower") * (len(pool) > 4):
            lost |= given & (np.hypot(*(own - middle).T) > reach)
            pool = pool[distance <= reach]
        gap = np.diff(np.sort(pool @ heading(pool))).max(initial=0)
        if gap and np.hypot(*pool.T).min() > _ADJACENT * gap:
            lost |= ~given
    for numbers in (claims.cdp, *claims.lines.T):
        if claims.live.any() and numbers[claims.live].min() > 0:
            lost |= numbers == 0
    return lost if (claims.live & ~lost).any() else np.zeros_like(lost)


def records(claims: Claims) -> np.ndarray:
    """Each trace's record, by its source, its record number, or where the offsets start again."""
    if np.ptp(claims.source, axis=0).any():
        return np.unique(claims.source, axis=0, return_inverse=True)[1].ravel()
    if np.ptp(claims.shot):
        return np.unique(claims.shot, return_inverse=True)[1]
    if np.ptp(claims.cdp) and len(np.unique(claims.cdp)) < len(claims.cdp):
        return np.unique(claims.cdp, return_inverse=True)[1]
    return np.cumsum(claims.offset == claims.offset[0]) - 1


def record_size(record: np.ndarray) -> float:
    """That of the typical trace's record."""
    return float(np.median(np.bincount(record)[record]))


def channel_step(record: np.ndarray, offsets: np.ndarray) -> float:
    """The usual distance between neighbouring receivers of a record; 0 if there is none."""
    order = np.lexsort((offsets, record))
    steps = np.diff(offsets[order])[np.diff(record[order]) == 0]
    return float(np.median(steps[steps > 0].tolist() or 0))


def ratio_of(claims: Claims) -> float | None:
    """Offset word over spread, if the two are in proportion on the live traces."""
    live = claims.live if claims.live.sum() > 1 else slice(None)
    spread, offsets = claims.spread[live], abs(claims.offset[live])
    if not varied(spread):
        return None
    ratio = float(spread @ offsets / (spread @ spread))
    misfit = np.quantile(abs(ratio * spread - offsets), 0.98)
    return ratio if misfit <= max(_AGREE * offsets.max(), 0.5) else None


def to_one_scale(claims: Claims, ratio: float, unit: str, path: Path) -> Claims:
    """Make coordinates and offsets that are in proportion equal, by mending the less likely."""
    if abs(ratio - 1) < _AGREE or np.allclose(claims.spread, abs(claims.offset), 0, 0.5):
        return claims
    power = 10 ** np.rint(np.log10(ratio))
    ratio = next((k for k in (power, *_FEET, _HALF) if abs(ratio / k - 1) < 0.03), ratio)
    step = channel_step(records(claims), _signed_spread(claims)) / 2
    if ratio in _FEET:
        # The one that is in the file's own unit is right.
        coordinates_hold = (ratio > 1) != (unit == "ft")
    elif ratio == power and ratio > 1 and step and claims.usual:
        coordinates_hold = claims.usual(step) > claims.usual(step * ratio)
    else:
        coordinates_hold = ratio == _HALF
    used, other = ("coordinates", "offset") if coordinates_hold else ("offsets", "")
    warn(
        f"in {path}, {claims.named('offset')} are {ratio:.4g} times the distances between the "
        f"coordinates; the {used} set the scale, and "
        + (
            "dx= or bytes=scalco:0 would change it"
            if other
            else "bytes=offset:0 would leave it to the coordinates"
        )
    )
    return (
        claims.scaled(1 / ratio, ("offset",)) if coordinates_hold else claims.scaled(ratio, POINTS)
    )


def _signed_spread(claims: Claims) -> np.ndarray:
    return (claims.receiver - claims.source) @ heading(np.vstack([claims.source, claims.receiver]))


def lone_end(claims: Claims) -> str | None:
    """Which end has coordinates, if the other's are unset, constant or a copy."""
    moves = {name: np.ptp(getattr(claims, name), axis=0).any() for name in POINTS[:2]}
    if all(moves.values()) and claims.spread.any():
        return None
    return "receiver" if moves["receiver"] and not moves["source"] else "source"


def signed_offsets(offsets: np.ndarray, record: np.ndarray) -> np.ndarray:
    """Give signs to offsets that have none, if they fall and rise again as in a split spread."""
    members = groups(record)
    split = sum(0 < offsets[k].argmin() < len(k) - 1 for k in members)
    if offsets.min() < 0 or 4 * split < len(members):
        return offsets
    result = offsets.copy()
    for k in members:
        sizes, nearest = offsets[k], int(offsets[k].argmin())
        step = np.median(abs(np.diff(sizes)).tolist() or 0)
        # The nearest trace is on the side whose next trace is one usual step farther out.
        before, after = (
            abs(sizes[j] - sizes[nearest] - step) if 0 <= j < len(k) else step / 2
            for j in (nearest - 1, nearest + 1)
        )
        result[k[: nearest + int(before < after)]] *= -1
    return result


def bins_hold(numbers: np.ndarray, positions: np.ndarray, record: np.ndarray) -> bool:
    """Whether CDP numbers follow the midpoints smoothly, to within a bin, and name no shots."""
    count = len(np.unique(numbers))
    if count < 2:
        return False
    pairs = len(np.unique(np.stack([numbers, record]), axis=1).T)
    if pairs == record.max() + 1 < len(numbers) / 2:
        return False
    # A processor's own curve through a crooked line is not quite ours.
    fit = np.polynomial.Chebyshev.fit(numbers, positions, min(7, 1 + count // 20))
    step = np.ptp(fit(numbers)) / np.ptp(numbers) * np.diff(np.unique(numbers)).min()
    return bool((fit(numbers) - positions).std() < step)


def is_areal(claims: Claims, points: np.ndarray | None) -> bool:
    """Whether inline and crossline numbers span an area, and are no other use of those bytes."""
    lines = claims.lines
    counts = [len(np.unique(column)) for column in lines.T]
    cells = len(np.unique(lines, axis=0))
    if min(counts) < 2 or cells <= max(counts) or 4 * cells < counts[0] * counts[1]:
        return False
    if points is None:
        # Shot and channel numbers leave one trace in each cell, and an offset for each channel.
        return not (varied(claims.offset) and cells == len(lines))
    design = np.column_stack([lines - lines[0], np.ones(len(lines))])
    fit = np.linalg.lstsq(design, points - points[0])[0]
    sizes = np.hypot(*fit[:2].T)
    # A number that has no bearing on the place gets a step too, in any direction, but a tiny one.
    scatter = np.median(np.hypot(*(design @ fit - points + points[0]).T))
    if is_straight(points) and (sizes * np.ptp(lines, axis=0)).min() <= scatter:
        return False
    # The two directions of a grid are far from parallel: here, over 30 degrees apart.
    return bool(abs(np.linalg.det(fit[:2])) > 0.5 * np.prod(sizes))


def without_centres(claims: Claims, midpoints: np.ndarray, path: Path) -> Claims:
    """Drop CDP coordinates that are not where source and receiver put the midpoints."""
    miss = (claims.centre - midpoints) @ heading(midpoints)
    if not claims.centre.any() or np.median(abs(miss)) <= _AGREE * np.median(abs(claims.offset)):
        return claims
    warn(f"{claims.named('centre')} of {path} are not between source and receiver, and are unused")
    return replace(claims, centre=0 * claims.centre)
