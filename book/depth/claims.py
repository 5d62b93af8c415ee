"""Measures against the models."""

import numpy as np

import imagewave as iw


def misses(found, true):
    """In percent, where image rays from the whole window arrive."""
    found, true = (
        iw.window(iw.window(a, 0, high=2000), 1, low=1000, high=6700) for a in (found, true)
    )
    return iw.Grid(100 * (found.data / true.data - 1), found.axes, "Error", "%")


def error(found, true):
    return np.sqrt(np.mean(misses(found, true).data ** 2))


def _middle(horizons):
    line = horizons.axes[0]
    return [
        (line.values[k], a)
        for k in range(line.n // 4, line.n - line.n // 4)
        for a in horizons.data[:, k]
    ]


def _reflector_misses(image, sigma, depths):
    """Each reflector's median error, in standard deviations."""
    down, misses = image.axes[0].values, []
    for x, z in _middle(depths):
        seen = down[(abs(image.at(1, x).data) * (abs(down - z) < 50)).argmax()]
        misses.append(abs(seen - z) / sigma.at(1, x).at(0, seen).data)
    return np.median(np.reshape(misses, (-1, depths.axes[1].n)), axis=0)


def worst_miss(image, sigma, depths):
    return _reflector_misses(image, sigma, depths).max()


def outside(image, sigma, depths):
    """The number of reflectors that lie outside their 90% intervals."""
    return np.sum(_reflector_misses(image, sigma, depths) > 1.645)


def gain(image, other):
    return abs(image.data).max() / abs(other.data).max()


def on_reflectors(found, true, horizons):
    pairs = np.array(
        [[a.at(1, x).at(0, t).data for a in (found, true)] for x, t in _middle(horizons)]
    )
    return 100 * np.median(abs(pairs[:, 0] / pairs[:, 1] - 1))


def median(field):
    return np.median(field.data)
