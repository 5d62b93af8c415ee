"""What is measured, and where on each model."""

from dataclasses import dataclass

import numpy as np

import imagewave as iw
from imagewave.processing._velocity_field import velocity_field


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    samples: int
    gathers: tuple[float, ...]
    full_fold: tuple[float, float]
    times: tuple[float, float]

    @property
    def gather(self):
        return self.gathers[2]


FAULTED = Model(
    "faulted",
    "Generated model, not Marmousi",
    451,
    (1525, 2125, 2725, 3325, 3925),
    (1350, 4050),
    (0.3, 1.4),
)
MARMOUSI = Model(
    "marmousi", "Marmousoft", 751, (2800, 4000, 5200, 6400, 7600), (2900, 7690), (0.3, 2.0)
)


def measured(model, field):
    """The samples of a field (t, x) that have full fold and lie in the model's range of times."""
    field = iw.window(field, 0, low=model.times[0], high=model.times[1])
    return iw.window(field, 1, low=model.full_fold[0], high=model.full_fold[1]).data


def error_map(velocity, rms):
    percent = 100 * (velocity.data / velocity_field(rms, *velocity.axes) - 1)
    return iw.Grid(percent, velocity.axes, "Difference", "%")


def rounds(history):
    return np.loadtxt(history, delimiter=",", skiprows=1)[:, 1]


def numbers(*files):
    return [float(file.read_text()) for file in files]


def agreement(model, implicit, exact):
    return np.corrcoef(implicit.data.ravel(), exact.data.ravel())[0, 1]


def difference(model, velocity, rms):
    return np.median(abs(measured(model, error_map(velocity, rms))))


def near_reference(model, picks):
    return 100 * np.mean(abs(measured(model, picks) - 2000) <= 200)


def against_truth(model, history, truth):
    return rounds(history).max() / numbers(truth)[0]


def plain_semblance(model, ours, truth, rms):
    """A measure that the iteration never sees."""

    def semblance(gathers):
        muted = iw.mute_stretch(gathers, rms).data.astype(float)
        fold = np.count_nonzero(muted, axis=1)
        return np.sum(muted.sum(axis=1) ** 2) / np.sum(fold * (muted**2).sum(axis=1))

    return semblance(ours) / semblance(truth)


def against_equation_30(model, history, truth, *paper):
    return rounds(history)[2] / max(numbers(*paper))
