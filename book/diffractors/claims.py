"""Errors against the true models. Each is the largest, and NaN fails a claim."""

import numpy as np
from scipy import signal, stats

import imagewave as iw

MODEL = iw.GradientModel()
POINTS = sorted(MODEL.diffractors)
# The lone diffractor of figure 1, and the velocity of the constant models.
POINT, SPEED = [(1500, 800)], 2500
FREQUENCY = 20


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, ndmin=1)


def mean_velocity(model, x, z):
    """The slowness average of a constant gradient, straight down to a point."""
    return model.gz * z / np.log1p(model.gz * z / (model.v0 + model.gx * x))


def image_ray_shift(x, z):
    """How far beside a point its vertical ray emerges: that is a circle about where v = 0."""
    lever = x + MODEL.v0 / MODEL.gx
    return np.hypot(lever, z) - lever


def _wavelength(x, z):
    return (MODEL.v0 + MODEL.gx * x + MODEL.gz * z) / FREQUENCY


# Tables of diffractors.


def _error(found, points, columns):
    if len(found) != len(points):
        return np.nan
    true = dict(zip("xz", np.transpose(points), strict=True), velocity=SPEED)
    return max(100 * abs(found[name] / true[name] - 1).max() for name in columns)


def position_error(path, column):
    return _error(table(path), POINTS, [column])


def constant_error(*paths):
    return np.max([_error(table(path), POINTS, ["x", "z", "velocity"]) for path in paths])


def point_velocity_error(*paths):
    return np.max([_error(table(path), POINT, ["velocity"]) for path in paths])


def _place(rows):
    (row,) = rows
    return complex(row["x"], row["z"])


def _from_point(rows):
    return abs(_place(rows) - complex(*POINT[0])) * FREQUENCY / SPEED


def point_miss(*paths):
    """In wavelengths."""
    return max(_from_point(table(path)) for path in paths)


def point_spread(*paths):
    """The greatest distance between two foci, in wavelengths."""
    foci = np.array([_place(table(path)) for path in paths])
    return abs(foci - foci[:, None]).max() * FREQUENCY / SPEED


def _fits(path, equation):
    rows = table(path)
    return rows[rows["equation"] == equation]


def conic_miss(*paths):
    """Of the paper's equation 4, in wavelengths."""
    return max(_from_point(_fits(path, 2)) for path in paths)


def right_kind(*paths):
    """The share of hyperbolas and ellipses that are so, for under- and overmigration in turn."""
    signs = [_fits(path, 2)["sign"].item() for path in paths]
    return 100 * np.mean(signs == np.resize([-1, 1], len(signs)))


def conic_x_error(path, equation):
    return _error(_fits(path, equation), POINTS, ["x"])


def tilt_gain(path):
    """The misfit of the paper's equation 5 over that of its equation 2."""
    return (_fits(path, 5)["misfit"] / _fits(path, 2)["misfit"]).max()


# Velocity models.


def under_the_line(true, grid):
    """The part of a model that lies under the midpoints, without its margins."""
    first = round(grid.axes[1].index(true.axes[1].o))
    return true.with_data(grid.data[first : first + true.axes[1].n])


def relative_error(true, found):
    error = 100 * (under_the_line(true, found).data / true.data - 1)
    return iw.Grid(error, true.axes, "Error", "%")


def velocity_error(true, found):
    return abs(relative_error(true, found).data).max()


def error_ratio(true, found, other):
    return velocity_error(true, found) / velocity_error(true, other)


def deep_over_top(true, found):
    """The rms error in the lower two thirds, over that in the top third."""
    top, deep = np.split(relative_error(true, found).data, [true.axes[0].n // 3], axis=1)
    return np.sqrt(np.mean(deep**2) / np.mean(top**2))


def printed_error(true, plane):
    """Of a model a + bx + cz that the paper prints."""
    return velocity_error(true, iw.GradientModel(*plane).velocity(*true.axes))


# Images.


def _envelope(image, left, right, z, reach):
    envelope = image.with_data(abs(signal.hilbert(image.data)))
    return iw.window(iw.window(envelope, 1, low=left, high=right), 0, low=z - reach, high=z + reach)


def _focusing(image, ideal):
    """Each diffractor's peak intensity over that with the true model, from left to right."""
    ratios = []
    for x, z in POINTS:
        reach = _wavelength(x, z)
        near = (_envelope(a, x - 2 * reach, x + 2 * reach, z, reach) for a in (image, ideal))
        peak, best = (part.data.max() for part in near)
        ratios.append((peak / best) ** 2)
    return ratios


def focusing(image, ideal):
    return min(_focusing(image, ideal))


def left_over_others(image, ideal):
    left, *others = _focusing(image, ideal)
    return left / max(others)


def reflector_miss(image):
    """Along the middle half of each reflector, in wavelengths."""
    misses = []
    for left, right, z in MODEL.reflectors:
        reach, quarter = _wavelength((left + right) / 2, z), (right - left) / 4
        near = _envelope(image, left + quarter, right - quarter, z, reach)
        misses.append(abs(near.axes[0].values[near.data.argmax(1)] - z).max() / reach)
    return max(misses)


# The rows of `sweeps.experiments`.


def swept(*paths, h=None, iteration=1):
    rows = np.concatenate([table(path) for path in paths])
    return rows[(rows["iteration"] == iteration) & ((rows["h"] == h) | (h is None))]


def swept_error(path, columns, h, iteration):
    """In x, z or the model; NaN if the search did not find all three."""
    rows = swept(path, h=h, iteration=iteration)
    if not rows.size:
        return np.nan
    if columns == ["model"]:
        return rows["model_error"][0]
    return max(100 * abs(rows[name] / rows[f"true_{name}"] - 1).max() for name in columns)


def cell(*paths, source=0, **case):
    error = swept_error(paths[source], **case)
    return "" if np.isnan(error) else error


def least_error(*paths, **case):
    return np.nanmin([swept_error(path, **case) for path in paths])


def runs_within(*paths, bound, **case):
    return sum(swept_error(path, **case) <= bound for path in paths)


def shift_over_image_ray(path):
    rows = table(path)
    return (rows["shift"] / image_ray_shift(rows["x"], rows["z"])).min()


def scatter_correlation(*paths):
    """Between the ranks of the scatter, as a part of the depth, and of the velocity's error."""
    rows = swept(*paths)
    error = abs(rows["velocity"] / rows["true_velocity"] - 1)
    return stats.spearmanr(rows["scatter"] / rows["z"], error).statistic
