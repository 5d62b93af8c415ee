import numpy as np
import pytest

from imagewave import Axis, InputError
from imagewave.velocity._splines import fit_curve, fit_field

AXES = Axis(101, 0.2, 0.02), Axis(61, 3000, -50)
T, X = np.meshgrid(AXES[0].values, AXES[1].values)
FIELD = 2 + 0.5 * T + 0.2 * np.sin(X / 600) * T


def test_curve_follows_weights_and_is_constant_outside():
    x = np.linspace(-3, 5, 80)
    values, weights = x**3 - x, np.ones(80)
    values[10], values[20], weights[20] = np.nan, 1e6, 0
    curve = fit_curve(x, values, weights, stiffness=0)
    assert curve(x) == pytest.approx(x**3 - x, abs=1e-3)
    assert curve([-9, 9]) == pytest.approx([-24, 120], abs=1e-3)


def test_free_knots_gather_at_a_step():
    x = np.linspace(0, 1, 200)
    step = np.tanh((x - 0.37) / 0.03)
    fixed, free = (
        np.std(fit_curve(x, step, intervals=7, stiffness=1e-7, free_knots=flag)(x) - step)
        for flag in (False, True)
    )
    assert free < 0.1 * fixed


@pytest.mark.parametrize("seed", range(5))
def test_rounding_does_not_steer_free_knots(seed):
    rng, x = np.random.default_rng(seed), np.linspace(0, 1, 200)
    values = 1.75 + np.interp(x, [0.38, 0.42, 0.7, 0.74], [0, 0.02, 0.02, 0])
    values += rng.normal(0, 0.002, x.size)
    rounded = values * (1 + 1e-7 * rng.standard_normal((6, x.size)))
    curves = [fit_curve(x, row, stiffness=1e-6, free_knots=True)(x) for row in rounded]
    assert np.ptp(curves, axis=0).max() < 3e-5


def test_stiffness_halves_the_documented_wavelength():
    x = np.linspace(0, 100, 1001)
    wave = np.sin(x / 16**0.25)
    kept = fit_curve(x, wave, intervals=100, stiffness=16)(x)
    assert abs(kept[300:700]).max() == pytest.approx(0.5, abs=0.01)


def test_robust_fits_ignore_outliers():
    rng = np.random.default_rng(0)
    spoilt = FIELD + rng.normal(0, 0.01, T.shape) + 3 * (rng.random(T.shape) < 0.1)
    assert abs(fit_field(spoilt, 1, AXES, (0.4, 400), robust=True) - FIELD).max() < 0.03
    curve = fit_curve(T[0], spoilt[0], intervals=3, robust=True)
    assert abs(curve(T[0]) - FIELD[0]).max() < 0.03


def test_gridded_and_scattered_values_give_one_field():
    weights = np.random.default_rng(1).random(T.shape)
    weights[weights < 0.7] = 0
    live = weights > 0
    gridded = fit_field(FIELD, weights, AXES, (0.3, 300))
    scattered = fit_field(FIELD[live], weights[live], AXES, (0.3, 300), points=(T[live], X[live]))
    assert scattered == pytest.approx(gridded, abs=1e-8)
    supple = fit_field(FIELD, weights, AXES, (0.3, 300), stiffness=1e-4, tension=0)
    assert supple == pytest.approx(FIELD, abs=0.002)


def test_one_value_gives_a_constant_and_none_is_refused():
    one_trace = AXES[0], Axis(1)
    assert fit_field([2.5], 1, one_trace, (0.3, 1), points=([1], [0])) == pytest.approx(2.5, 1e-4)
    assert fit_curve([1.0], [2.5], free_knots=True, robust=True)([0, 4]) == pytest.approx(2.5)
    with pytest.raises(InputError, match="nothing to fit"):
        fit_field(FIELD, 0, AXES, (0.3, 300))
