"""What is measured on the two models, and where."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

import imagewave as iw
from imagewave.processing._velocity_field import velocity_field

REFERENCE = 2000
STRETCH = 1.5


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    samples: int
    full_fold: tuple[float, float]
    times: tuple[float, float]


FAULTED = Model("faulted", "Generated model", 451, (1350, 4050), (0.3, 1.4))
MARMOUSI = Model("marmousi", "Marmousoft", 751, (2900, 7690), (0.3, 2.0))
# The gathers that the paper shows, and the one that it follows.
GATHERS, GATHER = (2800, 4000, 5200, 6400, 7600), 5200
LEFT, CENTRE, RIGHT = (np.linspace(*MARMOUSI.full_fold, 4)[k : k + 2] for k in range(3))
UPPER, LOWER = (np.linspace(*MARMOUSI.times, 3)[k : k + 2] for k in range(2))


def part(grid, times=MARMOUSI.times, places=MARMOUSI.full_fold):
    grid = iw.window(grid, 0, low=times[0], high=times[1])
    return iw.window(grid, len(grid.axes) - 1, low=places[0], high=places[1])


def error_map(velocity, rms):
    percent = 100 * (velocity.data / velocity_field(rms, *velocity.axes) - 1)
    return iw.Grid(percent, velocity.axes, "Difference", "%")


def difference(velocity, rms, model=MARMOUSI):
    return np.median(abs(part(error_map(velocity, rms), model.times, model.full_fold).data))


def right_over_left(velocity, rms):
    right, left = (part(error_map(velocity, rms), places=side).data for side in (RIGHT, LEFT))
    return np.median(abs(right)) / np.median(abs(left))


def improvement(last, first, rms):
    return difference(last, rms) / difference(first, rms)


def lateral_match(velocity, rms):
    """The correlation of the two fields, once each has lost its mean at every time."""
    found = part(velocity)
    fields = found.data, velocity_field(rms, *found.axes)
    return np.corrcoef([(field - field.mean(axis=0)).ravel() for field in fields])[0, 1]


def match(velocity, rms):
    found = part(velocity)
    return np.corrcoef(found.data.ravel(), velocity_field(rms, *found.axes).ravel())[0, 1]


def pick_range(picks):
    """Between the 10th and 90th percentiles of the flattening velocity in one gather."""
    return np.ptp(np.percentile(part(picks).at(1, GATHER).data, [10, 90]))


def near_reference(picks):
    return 100 * np.mean(abs(part(picks).data - REFERENCE) <= 200)


def flat_share(limit, picks, velocity, gathers, model=MARMOUSI):
    """The percentage of picks whose moveout at the longest live offset is within ``limit`` ms."""
    picks = part(picks, model.times, model.full_fold)
    t = picks.axes[0].values
    unmuted = velocity_field(velocity, *picks.axes) * t * np.sqrt(STRETCH**2 - 1) / 2
    h = np.minimum(unmuted, gathers.axes[1].last)
    return 100 * np.mean(1000 * abs(2 * h**2 * (picks.data**-2 - REFERENCE**-2.0) / t) <= limit)


def flatter(first, second, mute, **where):
    """The ratio of the flatness of two sets of gathers; ``where`` is as in `part`."""
    one, other = (part(each, **where) if where else each for each in (first, second))
    return iw.gather_flatness(one, mute) / iw.gather_flatness(other, mute)


def upper_over_lower(gathers, mute):
    upper, lower = (iw.gather_flatness(part(gathers, times), mute) for times in (UPPER, LOWER))
    return upper / lower


def hardest(gathers, mute):
    """The flatness at 6400 m over the least of the paper's other four gathers."""
    flatness = {x: iw.gather_flatness(part(gathers, places=(x, x)), mute) for x in GATHERS}
    return flatness.pop(6400) / min(flatness.values())


def continuity(image):
    """The local correlation of traces 100 m apart in the upper half, along the best slope."""
    data = part(image, UPPER).data.astype(float)
    # Windows of 125 m by 0.1 s, and slopes to 0.8 s/km, which is 45° at 2.5 km/s.
    apart, size, lags = 4, (5, 25), range(-20, 21)

    def correlation(a, b):
        ab, aa, bb = (uniform_filter(product, size) for product in (a * b, a * a, b * b))
        return ab / np.sqrt(aa * bb)

    pairs = [correlation(data[apart:], np.roll(data[:-apart], lag, axis=1)) for lag in lags]
    return np.max(pairs, axis=0).mean()


def more_continuous(last, first):
    return continuity(last) / continuity(first)


def central_change(last, first):
    """The relative change of the image in the centre, over the greater of those at the sides."""

    def change(places):
        after, before = (part(image, places=places).data for image in (last, first))
        return np.linalg.norm(after - before) / np.linalg.norm(before)

    return change(CENTRE) / max(change(LEFT), change(RIGHT))


def plain_semblance(ours, truth, rms):
    """A measure that the iteration never sees."""

    def semblance(gathers):
        muted = iw.mute_stretch(gathers, rms).data.astype(float)
        fold = np.count_nonzero(muted, axis=1)
        return np.sum(muted.sum(axis=1) ** 2) / np.sum(fold * (muted**2).sum(axis=1))

    return semblance(ours) / semblance(truth)


def flatness_rows(mute, *rounds):
    return [{"round": k, "flatness": iw.gather_flatness(one, mute)} for k, one in enumerate(rounds)]


def by_round(history):
    return np.loadtxt(history, delimiter=",", skiprows=1)[:, 1]


def against_equation_30(ours, paper):
    return by_round(ours).max() / by_round(paper).max()
