"""The paper's equations, and the fits to picks that are given."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, InputError
from imagewave.methods.diffractions._conics import fit_conic
from imagewave.methods.diffractions._kinematics import to_image
from imagewave.synthetic._gradient import gradient_time


def equation_1(x, point, ratio, h):
    square = point[1] ** 2 - (x - point[0]) ** 2 / (ratio**2 - 1) + h**2 * (1 - ratio**-2)
    return ratio * np.sqrt(square)


@pytest.mark.parametrize("h", [0, 200, 600])
def test_system_11_traces_circles(h):
    x0, z0, dip = 100.0, 900.0, np.linspace(-0.6, 0.6, 7)[:, None]
    ratio = np.linspace(0.85, 1.3, 10)
    x, z = iw.remigration_trajectories(x0, z0, dip, 2000, h, 2000 * ratio, kinematics="short")
    # With ζ = √(z² + h²) for depth, a point keeps its zero-offset time and slope.
    zeta = np.hypot(z0, h)
    angle = np.arctan(dip * z0 / zeta)
    radius, sine = ratio * zeta / np.cos(angle), ratio * np.sin(angle)
    np.testing.assert_allclose(x, x0 + z0 * dip - radius * sine, atol=1e-3)
    np.testing.assert_allclose(np.hypot(z, h), radius * np.sqrt(1 - sine**2), atol=1e-3)


@pytest.mark.parametrize("kinematics", ["exact", "short"])
def test_a_trajectory_ends_at_the_surface(kinematics):
    _, z = iw.remigration_trajectories(0, 500, [0, 2], 2, 400, [1, 2, 4], kinematics=kinematics)
    assert np.isnan(z).tolist() == [[True, False, False], [False, False, True]]


@pytest.mark.parametrize("ratio", [0.8, 1.2])
def test_exact_trajectories_meet_at_the_diffractor(moveout, ratio):
    x = np.linspace(850, 1150, 6)
    z, left, right = (moveout(x + shift, (1000, 900), ratio, 500) for shift in (0, -1, 1))
    ends = iw.remigration_trajectories(x, z, (right - left) / 2, 2500 * ratio, 500, [2500])
    np.testing.assert_allclose(np.hstack(ends), np.tile([1000, 900], (6, 1)), atol=0.5)


@pytest.mark.parametrize("aperture", ["balanced", "best"])
@pytest.mark.parametrize(("ratio", "sign"), [(0.8, -1), (1.2, 1)])
def test_the_papers_method_inverts_its_equation_1(ratio, sign, aperture):
    x = np.linspace(700, 1350, 40)
    picks = np.column_stack([x, equation_1(x, (1000, 900), ratio, 300)])
    (found,) = iw.fit_diffractors([picks], 2500 * ratio, 300, kinematics="short", aperture=aperture)
    for estimate in (found, *found.conics):
        assert (estimate.x, estimate.z, estimate.velocity) == pytest.approx((1000, 900, 2500), 1e-3)
    assert found.conics[0].sign == sign
    assert found.scatter < 0.5
    np.testing.assert_allclose(found.trajectories[:, 0, 2], 2500 * ratio)


def test_the_best_aperture_leaves_out_flanks_that_are_no_conic():
    x = np.linspace(500, 1500, 101)
    z = equation_1(x, (1000, 900), 0.8, 0) + np.maximum(abs(x - 1000) - 250, 0) ** 2 / 2000
    options = {"kinematics": "short", "aperture": "best"}
    (found,) = iw.fit_diffractors([np.c_[x, z]], 2000, 0, **options, narrowest=300)
    assert 280 <= found.conics[1].right - found.conics[1].left <= 520
    assert (found.x, found.z, found.velocity) == pytest.approx((1000, 900, 2500), 2e-3)
    (wide,) = iw.fit_diffractors([np.c_[x, z]], 2000, 0, **options, narrowest=5000)
    assert wide.conics[1].right - wide.conics[1].left > 950
    assert abs(wide.velocity / 2500 - 1) > 0.01


@pytest.mark.parametrize(("x", "z"), [(800, 500), (1500, 1500)])
def test_in_a_lateral_gradient_the_papers_focus_lies_under_the_image_ray(x, z):
    def time(m):
        speeds = 2000 + 0.4 * m, 2000 + 0.4 * (x + z)
        return 2000 * gradient_time(np.hypot(m - x, z), *speeds, np.hypot(0.4, 0.4))

    m = x + z * np.linspace(-0.6, 0.8, 141)
    picks = np.transpose(to_image(m, time(m), time(m + 0.5) - time(m - 0.5), 0)[:2])
    (found,) = iw.fit_diffractors(
        [picks], 2000, 0, kinematics="short", aperture="best", narrowest=z / 10
    )
    # The ray that leaves the surface vertically is a circle about the point where v = 0.
    assert found.x - x == pytest.approx(np.hypot(x + 5000, z) - (x + 5000), rel=0.03)


def test_equation_5_is_recovered():
    u, (a, b, epsilon) = np.linspace(-400, 500, 50), (600, 700, 2e-7)
    z = np.array([np.roots([b**-2, -epsilon * k, -1 - (k / a) ** 2]).max() for k in u])
    conic = fit_conic(u + 1000, z, 2000, 0, rotated=True)
    assert (conic.x, conic.a, conic.b, conic.epsilon) == pytest.approx((1000, a, b, epsilon), 1e-3)
    np.testing.assert_allclose(conic.curve(u + 1000)[0], z, atol=0.01)


def test_equation_1_fails_at_a_long_offset_where_the_exact_moveout_holds(moveout):
    x = np.linspace(850, 1150, 31)
    picks = [np.column_stack([x, moveout(x, (1000, 700), 2000 / 2800, 600)])]
    (short,) = iw.fit_diffractors(picks, 2000, 600, kinematics="short")
    (exact,) = iw.fit_diffractors(picks, 2000, 600)
    assert abs(short.velocity / 2800 - 1) > 0.05
    assert (exact.x, exact.z, exact.velocity) == pytest.approx((1000, 700, 2800), 1e-3)


@pytest.mark.parametrize("ratio", [0.85, 1.15])
def test_nine_rough_picks_suffice_and_their_roughness_shows_as_scatter(moveout, ratio):
    x = np.linspace(750, 1250, 9)
    z = moveout(x, (1000, 1000), ratio, 400)
    rough = z + np.random.default_rng(0).normal(0, 1, 9)
    clean, found = (iw.fit_diffractors([np.c_[x, d]], 2500 * ratio, 400)[0] for d in (z, rough))
    assert (found.x, found.z, found.velocity) == pytest.approx((1000, 1000, 2500), 0.01)
    assert found.scatter > 2 * clean.scatter


@pytest.mark.parametrize(
    ("picks", "message"),
    [
        ([[0, 5], [1, 4], [2, 5]], "5 or more"),
        ([[k, 500] for k in range(8)], "not curved"),
        ([[k, -1 - k**2] for k in range(8)], "positive"),
        ([1, 2, 3], "rows of two"),
    ],
)
def test_unusable_picks_are_refused(picks, message):
    with pytest.raises(InputError, match=message):
        iw.fit_diffractors([picks], 2000, 0)


AXES = Axis(91, 0, 20), Axis(61, 0, 50)


def means(speed, places):
    fractions = (np.arange(2000) + 0.5) / 2000
    return [(x, z, 1 / np.mean(1 / speed(z * fractions, x))) for x, z in places]


def plane(z, x):
    return 2000 + 0.4 * x + 0.6 * z


@pytest.mark.parametrize("model", ["linear", "smooth"])
def test_slowness_averages_give_back_a_plane(model):
    points = means(plane, [(800, 800), (2200, 1000), (1500, 1500)])
    found = iw.diffractor_velocity(points, AXES, model=model, margin=120)
    assert found.axes[1].bounds == (-150, 3150)
    expected = plane(AXES[0].values, found.axes[1].values[:, None])
    np.testing.assert_allclose(found.data, expected, rtol=0.002)


@pytest.mark.parametrize("depth", [AXES[0], Axis(80, 1800, -20)])
def test_the_smooth_model_follows_an_anomaly_that_a_plane_misses(depth):
    def speed(z, x):
        return plane(z, x) + 300 * np.exp(-(((x - 1500) / 700) ** 2) - ((z - 800) / 600) ** 2)

    points = means(speed, [(x, z) for x in range(0, 3001, 500) for z in range(200, 1801, 400)])
    expected = speed(depth.values, AXES[1].values[:, None])
    linear, smooth = (
        abs(iw.diffractor_velocity(points, (depth, AXES[1]), model=model).data / expected - 1).max()
        for model in ("linear", "smooth")
    )
    assert smooth < 0.025 < 0.06 < linear


def test_one_point_gives_a_constant_or_shifts_a_starting_model():
    assert iw.diffractor_velocity([(100, 500, 2345)], AXES).data == pytest.approx(2345)
    start = iw.GradientModel(1900, 0.4, 0.6).velocity(*AXES)
    found = iw.diffractor_velocity(means(plane, [(900, 700)]), AXES, start=start)
    np.testing.assert_allclose(found.data, start.data + 100, rtol=1e-3)


def test_a_wild_extrapolation_is_clipped_with_a_warning():
    with pytest.warns(iw.ImagewaveWarning, match="clipped"):
        found = iw.diffractor_velocity([(0, 100, 3000), (100, 100, 2000)], AXES)
    assert found.data.min() > 0
