"""A few steps down the entropy of the image, to bring foci under a lens within half a cycle.

No single ρ describes such a focus, and its phase cannot yet be measured. Entropy needs neither.
"""

import numpy as np
from scipy import fft, ndimage, optimize

from imagewave.core._grid import Grid
from imagewave.methods.wemva._problem import LONGEST_STEP, Problem
from imagewave.methods.wemva._regression import hartley
from imagewave.operators.migration._image_perturbation import BornOperator
from imagewave.processing._envelope import analytic, quadrature

# The change is a Matérn field of this deviation, and this height and width in depths of the model.
# Its penalty has this weight. These only shape the first steps, after which the descent stops.
_SPREAD, _HEIGHT, _WIDTH, _WEIGHT, _STEPS = 0.03, 0.15, 0.45, 1e-3, 28
# Power is balanced over these wavelengths in x and z, but not below this part of its mean.
_AROUND, _FLOOR = (3.0, 1.8), 0.3
# Under this part of the mean power, entropy turns into a parabola.
_SOFT = 0.03


def descend(
    problem: Problem, change: np.ndarray, smoothing: float, memory: float | str | None
) -> np.ndarray:
    """A further change of log slowness (nx, nz), by L-BFGS with the Born operator's adjoint."""
    depth, midpoint = problem.axes
    shape = change.shape
    box = [fft.next_fast_len(n + n // 3, real=True) for n in shape]
    height, width = (max(part * depth.n * depth.d, smoothing) for part in (_HEIGHT, _WIDTH))
    kx = 2 * np.pi * width * fft.fftfreq(box[0], midpoint.d)[:, None]
    kz = 2 * np.pi * height * fft.fftfreq(box[1], depth.d)
    gains = (1 + (kx**2 + kz**2) / 4) ** -1.5
    gains *= _SPREAD / np.linalg.norm(gains)
    widths = problem.wavelength * np.array(_AROUND) / [midpoint.d, depth.d]

    def field(waves: np.ndarray) -> np.ndarray:
        values = hartley(gains * waves.reshape(box), box)[: shape[0], : shape[1]]
        return values.clip(-LONGEST_STEP, LONGEST_STEP)

    def cost(waves: np.ndarray) -> tuple[float, np.ndarray]:
        slowness = problem.slowness(change + field(waves))
        velocity = Grid(1 / slowness, problem.axes)
        operator = BornOperator(problem.whitened, velocity, fmax=problem.fmax, memory=memory)
        value, slope = entropy(operator.image.data.astype(float), widths)
        size = abs(slope).max() or 1
        gradient = size * operator.rmatvec((slope / size).ravel()).reshape(shape)
        gradient *= (
            slowness
            * problem.free
            * (problem.bounds[0] < slowness)
            * (slowness < problem.bounds[1])
        )
        return value + _WEIGHT * waves @ waves / 2, (
            gains * hartley(gradient, box)
        ).ravel() + _WEIGHT * waves

    options = {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "maxcor": _STEPS, "gtol": 0, "ftol": 0}
    return field(
        optimize.minimize(
            cost, np.zeros(gains.size), jac=True, method="L-BFGS-B", options=options
        ).x
    )


def entropy(image: np.ndarray, widths: np.ndarray) -> tuple[float, np.ndarray]:
    """−mean((p + ε) log(p + ε)) and its gradient, for the envelope's balanced power p of mean 1."""
    signal = analytic(image)
    power = abs(signal) ** 2
    if not power.any():
        return 0.0, np.zeros_like(image)
    around = ndimage.gaussian_filter(power, widths) + _FLOOR * power.mean()
    balanced = power / around
    share = balanced / balanced.mean()
    logarithm = np.log(share + _SOFT)
    slope = (np.mean(logarithm * share) - logarithm) / balanced.sum() / around
    slope -= ndimage.gaussian_filter(slope * balanced, widths) + _FLOOR * np.mean(slope * balanced)
    # The Hilbert transform's adjoint is its negative.
    gradient = 2 * (slope * signal.real - quadrature(slope * signal.imag))
    return float(-np.mean((share + _SOFT) * logarithm)), gradient
