"""Distance along a line, from points on the map."""

from pathlib import Path

import numpy as np

from imagewave.core._errors import InputError, warn

# A line is straight if it is this narrow for its length. An arc so flat is 0.7% over its chord.
_STRAIGHT = 0.05
# Chords span this many points, since the scatter of satellite fixes lengthens short ones.
_CHORD = 10
# A crooked line is traced through at most so many stations, in at most so many pieces.
_STATIONS, _PIECES = 1500, 100


def heading(points: np.ndarray) -> np.ndarray:
    """The unit vector along which points spread most, towards its larger component."""
    centred = points - points.mean(axis=0)
    direction = (
        np.linalg.eigh(centred.T @ centred)[1][:, 1] if centred.any() else np.array([1.0, 0])
    )
    return direction * np.sign(direction[abs(direction).argmax()])


def is_straight(points: np.ndarray) -> bool:
    direction = heading(points)
    along, across = (np.ptp(points @ axis) for axis in (direction, direction[::-1] * (1, -1)))
    return bool(across <= _STRAIGHT * along)


def along_line(
    points: np.ndarray, order: np.ndarray, path: Path, stations: np.ndarray | None = None
) -> np.ndarray:
    """The distance of each point (easting, northing) along the line.

    A line along one coordinate keeps it. Any other starts at 0 where ``order`` is least, and is
    followed round its bends: through the ``stations`` if there are any, or else in that order.
    """
    extent = np.ptp(points, axis=0)
    if extent.min() <= 1e-3 * extent.max():
        return points[:, extent.argmax()]
    if is_straight(points if stations is None else stations):
        along = points @ heading(points if stations is None else stations)
    else:
        along = (
            _in_order(points, order) if stations is None else _by_stations(points, stations, path)
        )
        warn(f"the traces of {path} do not lie on a straight line; distances follow its bends")
    along = along if along @ (order - order.mean()) >= 0 else -along
    return along - along.min()


def _means(member: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.stack([np.bincount(member, column) / np.bincount(member) for column in points.T], 1)


def _lengths(knots: np.ndarray) -> np.ndarray:
    return np.append(0, np.hypot(*np.diff(knots, axis=0).T).cumsum())


def _in_order(points: np.ndarray, order: np.ndarray) -> np.ndarray:
    member = np.unique(order, return_inverse=True)[1]
    centres = _means(member, points)
    knots = np.linspace(0, len(centres) - 1, 2 + len(centres) // _CHORD).round().astype(int)
    return np.interp(member, knots, _lengths(centres[knots]))


def _by_stations(points: np.ndarray, stations: np.ndarray, path: Path) -> np.ndarray:
    """Project onto a curve through the stations, which their shortest tree puts in order."""
    from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
    from scipy.spatial.distance import cdist

    stations = np.unique(stations, axis=0)
    stations = stations[:: -(-len(stations) // _STATIONS)]
    tree = minimum_spanning_tree(cdist(stations, stations))
    reach = dijkstra(tree, False, int(dijkstra(tree, False, 0).argmax()))
    pieces = int(np.clip(len(stations) // 4, 2, _PIECES))
    piece = np.minimum(reach / reach.max() * pieces, pieces - 1).astype(int)
    knots = _means(np.unique(piece, return_inverse=True)[1], stations)
    if (
        np.quantile(_projected(stations, knots)[1], 0.9)
        > _STRAIGHT * np.ptp(stations, axis=0).max()
    ):
        raise InputError(
            f"the receivers of {path} cover an area, not a line; for a 3-D survey, name the words "
            "of its lines, as in bytes=iline:9,xline:21, and choose one with inline="
        )
    return _projected(points, knots)[0]


def _projected(points: np.ndarray, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distances along and from a broken line, whose end pieces go on for ever."""
    along, apart = np.zeros(len(points)), np.full(len(points), np.inf)
    lengths = _lengths(knots)
    for k, size in enumerate(np.diff(lengths)):
        direction = (knots[k + 1] - knots[k]) / size
        ahead = (points - knots[k]) @ direction
        # The distance is to the piece itself, or a prolonged end might cross the line elsewhere.
        distance = np.hypot(*(points - knots[k] - ahead.clip(0, size)[:, None] * direction).T)
        ahead = ahead.clip(0 if k else None, size if k < len(knots) - 2 else np.inf)
        nearer = distance < apart
        along[nearer], apart[nearer] = lengths[k] + ahead[nearer], distance[nearer]
    return along, apart
