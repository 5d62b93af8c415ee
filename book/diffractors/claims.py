"""Errors against the true models, in per cent. Each is the largest, and NaN fails a claim."""

import numpy as np

import imagewave as iw

POINT = [(1500, 800)]
POINTS = sorted(iw.GradientModel().diffractors)


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, ndmin=1)


def _error(path, points, columns):
    found = table(path)
    if len(found) != len(points):
        return np.nan
    true = dict(zip("xz", np.transpose(points), strict=True), velocity=2500)
    return max(100 * abs(found[name] / true[name] - 1).max() for name in columns)


def point_error(*paths):
    return np.max([_error(path, POINT, ["x", "z", "velocity"]) for path in paths])


def constant_error(*paths):
    return np.max([_error(path, POINTS, ["x", "z", "velocity"]) for path in paths])


def position_error(path, column):
    return _error(path, POINTS, [column])


def under_the_line(true, grid):
    """The part of a model that lies under the midpoints, without its margins."""
    first = round(grid.axes[1].index(true.axes[1].o))
    return true.with_data(grid.data[first : first + true.axes[1].n])


def relative_error(true, found):
    error = 100 * (under_the_line(true, found).data / true.data - 1)
    return iw.Grid(error, true.axes, "Error", "%")


def velocity_error(true, found):
    return abs(relative_error(true, found).data).max()
