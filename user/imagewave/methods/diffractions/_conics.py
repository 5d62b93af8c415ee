"""The short-offset residual moveout, a hyperbola or an ellipse: equations 2 to 5 of the paper."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

Aperture = Literal["balanced", "best"]
FEWEST_PICKS = 5
# This share of the dips at each end is left out of a flank's reach, since the last picks stray.
_STRAYS = 0.03
# The paper's rule tries this many apertures, evenly spaced in their number of picks.
_TRIALS = 10


@dataclass(frozen=True)
class Conic:
    """z²/b² + sign·(ξ − x)²/a² = 1 + epsilon·(ξ − x)·z, fitted to picks at (ξ, z).

    Attributes
    ----------
    x, z, velocity : float
        The diffractor's. The last two come from equation 4, and are NaN where that has no real
        solution.
    a, b : float
        The horizontal and the vertical half-axis.
    sign : int
        1 for an ellipse (overmigrated), and −1 for a hyperbola.
    epsilon : float
        The tilt of equation 5, per length squared; 0 for equation 2.
    left, right : float
        The range of ξ whose picks the fit used.
    misfit : float
        The rms depth by which it missed them.

    References
    ----------
    Coimbra, T. A., J. J. S. de Figueiredo, A. Novais, J. Schleicher and S. Arashiro, Migration
    velocity analysis using residual diffraction moveout in the pre-stack depth domain.
    """

    x: float
    z: float
    velocity: float
    a: float
    b: float
    sign: int
    epsilon: float
    left: float
    right: float
    misfit: float

    def curve(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The depth and the dip dz/dx at each x; NaN beyond the ends of an ellipse."""
        u, shape, turn = x - self.x, self.sign * (self.b / self.a) ** 2, self.epsilon * self.b**2
        square = (turn * u / 2) ** 2 + self.b**2 - shape * u**2
        root = np.sqrt(np.where(square > 0, square, np.nan))
        z = turn * u / 2 + root
        return z, (turn * z / 2 - shape * u) / root


def balanced_conics(
    x: np.ndarray, z: np.ndarray, dip: np.ndarray, v0: float, h: float
) -> tuple[Conic, Conic]:
    """Equations 2 and 5, each in the aperture where it misses by the least share of the moveout.

    An aperture reaches the same dip on both flanks, so that the errors of a tilted event cancel.
    That dip is from half to all of what the shorter flank has.
    """
    reach = min(np.quantile(dip, 1 - _STRAYS), -np.quantile(dip, _STRAYS))
    apertures = [abs(dip) <= share * reach for share in np.linspace(0.5, 1, 6)]
    apertures = [k for k in apertures if k.sum() >= 2 * FEWEST_PICKS] or [np.isfinite(dip)]

    def best(rotated: bool) -> Conic:
        fits = [(fit_conic(x[k], z[k], v0, h, rotated=rotated), np.ptp(z[k])) for k in apertures]
        return min(fits, key=lambda pair: (math.isnan(pair[0].z), pair[0].misfit / (pair[1] or 1)))[
            0
        ]

    return best(False), best(True)


def best_conics(
    x: np.ndarray, z: np.ndarray, apex: float, fewest: int, v0: float, h: float
) -> tuple[Conic, Conic]:
    """The paper's rule: equations 2 and 5, each in the aperture where its rms misfit is least.

    An aperture holds the picks that are nearest in x to ``apex``, from ``fewest`` to all of them.
    """
    nearest = np.argsort(abs(x - apex), kind="stable")
    counts = np.unique(np.linspace(min(fewest, x.size), x.size, _TRIALS).round().astype(int))

    def best(rotated: bool) -> Conic:
        fits = [fit_conic(x[nearest[:n]], z[nearest[:n]], v0, h, rotated=rotated) for n in counts]
        return min(fits, key=lambda conic: (math.isnan(conic.z), conic.misfit))

    return best(False), best(True)


def fit_conic(x: np.ndarray, z: np.ndarray, v0: float, h: float, *, rotated: bool) -> Conic:
    """The least-squares fit of equation 2, or of equation 5 if ``rotated``."""
    # About a given centre, z² = b² − sign·(b/a)²u² + epsilon·b²uz is linear in its coefficients.
    scale, root = z.mean(), 1 / (2 * z)
    depth = z / scale

    def solve(*columns: np.ndarray) -> tuple[np.ndarray, float]:
        matrix = np.column_stack([np.ones_like(z), *columns])
        coefficients = np.linalg.lstsq(matrix * root[:, None], depth**2 * root)[0]
        return coefficients, float(np.linalg.norm((matrix @ coefficients - depth**2) * root))

    def about(centre: float) -> tuple[np.ndarray, float]:
        u = (x - centre) / scale
        return solve(-(u**2), u * depth * rotated)

    u = (x - x.mean()) / scale
    (_, linear, quadratic), _ = solve(u, u**2)
    centre = x.mean() - scale * linear / (2 * quadratic or math.inf)
    if rotated:
        from scipy.optimize import minimize_scalar

        shift = minimize_scalar(lambda s: about(centre + s * scale)[1], bounds=(-0.5, 0.5))
        centre += shift.x * scale
    (square, shape, turn), misfit = about(centre)
    b = scale * _root(square)
    ratio = _root(1 - 1 / shape) if shape else math.nan
    return Conic(
        x=float(centre),
        z=_root(ratio**2 * (h**2 + b**2) - h**2),
        velocity=v0 * ratio,
        a=b / _root(abs(shape)),
        b=float(b),
        sign=1 if shape > 0 else -1,
        epsilon=float(turn / b**2),
        left=float(x.min()),
        right=float(x.max()),
        misfit=float(misfit * scale**2 / math.sqrt(x.size - 3 - rotated)),
    )


def _root(square: float) -> float:
    return math.sqrt(square) if square > 0 else math.nan
