import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.methods.wemva._picks import _focus, find_foci
from measures import correlation, relative_error

TIME, DEPTH, X = Axis(260, 0, 0.004), Axis(100, 0, 8), Axis(128, 5000, 10)
DATA = iw.diffraction_data((TIME, X), [(5640, 500)], 2000, 22)


def migrated(velocity, data=DATA, depth=DEPTH):
    return iw.one_way_migrate(data, velocity, depth=depth)


@pytest.mark.parametrize(("start", "depth"), [(1800, DEPTH), (2200, Axis(70, 752, -8))])
def test_residual_migration_equals_migration_at_the_new_velocity(start, depth):
    ratio = start / 2000
    image = migrated(start, depth=depth)
    moved = iw.residual_migrate(image, Axis(2, ratio, 1 - ratio), shift=True)
    assert relative_error(moved.data[:, 0], migrated(2000, depth=depth)) < 0.15
    assert relative_error(moved.data[:, 1], image) < 0.03
    still = iw.residual_migrate(image, Axis(1, ratio))
    stretched = migrated(2000, depth=Axis(depth.n, depth.o / ratio, depth.d / ratio))
    assert relative_error(still.data[:, 0], stretched) < 0.15


def test_prestack_residual_migration_equals_prestack_migration():
    axes = Axis(140, 0, 0.005), Axis(10, 0, 20), Axis(48, 0, 20)
    gathers = iw.diffraction_data(axes, [(480, 300)], 2000, 14)
    slow, right = (migrated(v, gathers, Axis(48, 0, 10)) for v in (1750, 2000))
    moved = iw.residual_migrate(slow, Axis(1, 0.875), shift=True)
    assert moved.data.shape == (48, 1, 19, 48)
    assert correlation(moved, right) > 0.97 > 0.5 > correlation(slow, right)


@pytest.mark.parametrize("shift", [True, False])
def test_the_linear_perturbation_is_the_derivative_with_the_sign_of_rho_minus_one(shift):
    image = migrated(1900)
    pair = iw.residual_migrate(image, Axis(2, 0.998, 0.004), shift=shift).data
    linear = iw.image_perturbation(image, 1.004, shift=shift)
    assert correlation(linear, pair[:, 1] - pair[:, 0]) > 0.95


def test_the_linear_perturbation_follows_the_born_operator_where_the_difference_skips_cycles():
    operator = iw.BornOperator(DATA, 1800, depth=DEPTH)
    born = operator @ (-0.1 * operator.slowness.data.ravel())
    assert relative_error(iw.image_perturbation(operator.image, 0.9).data.ravel(), born) < 0.15
    assert abs(correlation(iw.image_perturbation(operator.image, 0.9, linear=False), born)) < 0.3


@pytest.mark.parametrize(
    ("start", "noise", "scale"), [(1800, 0, 1), (2300, 1, 1e-25), (2000, 0, 1e25)]
)
def test_rho_is_picked(start, noise, scale):
    image = migrated(start, iw.add_noise(DATA, noise))
    picks = iw.pick_ratio(image.with_data(image.data * scale))
    best = picks.error.argmin()
    assert picks.ratio[best] == pytest.approx(start / 2000, abs=0.005)
    assert (picks.x[best], picks.z[best]) == pytest.approx((5640, start / 4), abs=12)
    heaviest = picks.weight.data.argmax()
    assert picks.ratio_map.data.flat[heaviest] == pytest.approx(start / 2000, abs=0.005)
    assert picks.weight.data[0].max() < 0.01 < 0.95 < picks.weight.data.max() <= 1


def test_planes_and_zeros_give_no_pick_and_noise_no_sure_one():
    flat = np.sinc((DEPTH.values - 300 - 0.2 * (X.values[:, None] - X.o)) / 25)
    noise = iw.add_noise(Grid(flat, (DEPTH, X)), 1e3).data
    assert (iw.pick_ratio(Grid(noise, (DEPTH, X))).error > 0.008).all()
    for values in (flat, 0 * flat):
        picks = iw.pick_ratio(Grid(values, (DEPTH, X)))
        assert picks.ratio.size == 0
        assert (picks.ratio_map.data == 1).all()


def test_the_response_predicts_how_a_pick_moves():
    operator = iw.BornOperator(DATA, 1900, depth=DEPTH)
    slowness = operator.slowness.data
    before = find_foci(operator.image, (0.9, 1.1))
    # A narrow slow lens delays the near traces most, so it acts as a faster medium would.
    for change, sign in ((1, -1), (np.exp(-(((X.values[:, None] - 5640) / 150) ** 2)), 1)):
        model = operator.slowness.with_data(1 / (slowness * (1 + 0.005 * change)))
        after = find_foci(
            iw.one_way_migrate(DATA, model, references=operator.references), (0.9, 1.1)
        )
        predicted = before._response @ (operator @ (0.005 * change * slowness).ravel())
        assert predicted[0] == pytest.approx(np.log(after.ratio / before.ratio)[0], rel=0.15)
        assert np.sign(predicted[0]) == sign


def test_bad_ratios_are_refused():
    with pytest.raises(iw.InputError, match="new slowness over the old"):
        iw.residual_migrate(migrated(2000), Axis(5, 1800, 100))
    with pytest.raises(iw.InputError, match="drho is zero"):
        iw.residual_migrate(migrated(2000), Axis(5, 1, 0))


def test_marked_points_are_picked_however_faint_and_no_others():
    faint = iw.diffraction_data((TIME, X), [(5900, 250)], 2100, 22)
    image = migrated(1900, DATA.with_data(DATA.data + 0.1 * faint.data))
    assert (abs(iw.pick_ratio(image).x - 5900) > 50).all()
    picks = iw.pick_ratio(image, points=[(5910, 235)])
    assert picks.ratio == pytest.approx([1900 / 2100], abs=0.005)
    assert picks.weight.at(1, 5900).data.max() == pytest.approx(1, abs=0.01)
    with pytest.warns(iw.ImagewaveWarning, match="1 of the 2 points"):
        iw.pick_ratio(image, points=[(5640, 475), (5640, 0)])
    for points, message in (([(500, 5640)], "outside the image"), ([5640, 475], "two numbers")):
        with pytest.raises(iw.InputError, match=message):
            iw.pick_ratio(image, points=points)


def test_rounding_does_not_choose_the_peak_that_newtons_method_reaches():
    image = migrated(1900, iw.add_noise(DATA, 1))
    images, differing = (image, iw.add_noise(image, 1e-5)), 0
    # Starts off any peak meet a curvature near zero on their way.
    for cell in np.random.default_rng(0).integers((20, 30), (108, 80), (300, 2)):
        foci = [_focus(each, tuple(cell), 1.0, 20, 45) for each in images]
        differing += np.ptp([focus[2] if focus else 0 for focus in foci]) > 0.01
    assert differing <= 2
