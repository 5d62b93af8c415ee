"""Traces cut into pieces, each of which surely lies on one line."""

import math

import numpy as np

from imagewave.formats import _consistency as check
from imagewave.formats._claims import Claims

# So many stations show a direction. Fewer are strays, and no line.
LEAST = 8
# A step of this many usual ones may be the way to another line.
LEAP = 4
# Directions within 20° are one, whatever the scatter of stations does to them.
PARALLEL = math.cos(math.radians(20))
# Stations lie on one track if they are within this part of a step: half, and some scatter.
ON_TRACK = 0.75
# Of two lines in random order, every other trace changes the line.
_IN_TURNS = 0.4


def linked(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The number of the group that each item is in, by links between pairs."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first)), (first, second)), (count, count))
    return connected_components(links, directed=False)[1]


def of_shots(claims: Claims) -> tuple[np.ndarray, np.ndarray]:
    """The points that mark the line, and each trace's piece.

    On land, shots belong together if they share receivers, wherever they were fired. A streamer
    never lies in the same place twice and may feather, so there the sources mark the line.
    """
    # Lines that cross may each have a shot in the same place, but not in the same run of traces.
    record = runs(claims.source)
    if not record.any() or check.record_size(record) < check.LEAST_RECORD:
        record = check.records(claims)
    if check.record_size(record) < check.LEAST_RECORD:
        return claims.source, 0 * record
    station = np.unique(claims.receiver @ (1, 1j), return_inverse=True)[1]
    if not claims.spread.any() or not 0 < station.max() < len(station) / 2:
        sources, first, own = np.unique(
            claims.source @ (1, 1j), return_index=True, return_inverse=True
        )
        order = np.lexsort((first, claims.shot[first] * _are_unique(claims.shot[first])))
        piece = np.empty(len(sources), int)
        piece[order] = _of_path(claims.source[first[order]])
        return claims.source, piece[own]
    # Each shot is tied to the last one that had the same receiver. Lines that cross may share one.
    pairs = np.unique(station * (record.max() + 1) + record)
    at, shot = np.divmod(pairs, record.max() + 1)
    again = np.diff(at) == 0
    links, shared = np.unique([shot[:-1][again], shot[1:][again]], axis=1, return_counts=True)
    return claims.receiver, linked(record.max() + 1, *links[:, shared > 1])[record]


def runs(points: np.ndarray) -> np.ndarray:
    """The number of each trace's run of equal points, from 0."""
    return np.append(0, np.diff(points, axis=0).any(axis=1).cumsum())


def _are_unique(numbers: np.ndarray) -> bool:
    return len(np.unique(numbers)) == len(numbers)


def of_section(points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Each trace's piece, by the file's order unless that is not the order along the lines."""
    from scipy.spatial import KDTree

    places, own = np.unique(points, axis=0, return_inverse=True)
    steps = np.hypot(*np.diff(points, axis=0).T)
    if len(places) < LEAST:
        return np.zeros(len(points), int)
    distances, nearest = KDTree(places).query(places, LEAST)
    step, closest = np.median(steps[steps > 0]), np.median(distances[:, 1])
    if step > 1.5 * closest:
        # Lines that were sorted together are closer within themselves than the traces in the file.
        first, rank = np.nonzero(distances < max(ON_TRACK * step, 1.25 * closest))
        piece = linked(len(places), first, nearest[first, rank])[own.ravel()]
        # Satellite fixes scatter as widely, but do not take turns between two tracks.
        if np.mean(np.diff(piece) != 0) > _IN_TURNS:
            return piece
    # Numbers that start again may mean a new line, though it starts where the last one ends.
    again = abs(np.diff(numbers)) > LEAST * np.median(abs(np.diff(numbers)))
    return _of_path(points) + np.append(0, again.cumsum())


def _of_path(points: np.ndarray) -> np.ndarray:
    """Cut points in order where they leap, or double back."""
    from scipy.ndimage import median_filter

    moves = np.append(True, np.diff(points, axis=0).any(axis=1))
    path = points[moves] @ (1, 1j)
    steps = abs(np.diff(path))
    if steps.size < 2 * LEAST - 1:
        return np.zeros(len(points), int)
    usual = median_filter(steps, 2 * LEAST + 1, mode="mirror")
    cuts = steps > LEAP * usual
    # The chords before and after each step, which count only where the path is fairly straight.
    reach = LEAST - 1
    chords = path[reach:] - path[:-reach]
    walked = np.convolve(steps, np.ones(reach), "valid")
    ahead = chords / walked
    turns = (ahead[:-LEAST] * ahead[LEAST:].conj()).real
    cuts[reach:-reach] |= turns < -PARALLEL
    return np.append(0, cuts.cumsum())[moves.cumsum() - 1]
