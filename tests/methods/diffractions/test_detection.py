import numpy as np
import pytest
from scipy.signal import hilbert

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning, InputError
from imagewave.processing._signal import ricker

DEPTH, LINE = Axis(186, 0, 8, "Depth", "m"), Axis(161, 0, 15, "Midpoint", "m")
TIME = Axis(450, 0, 0.004, "Time", "s")
POINTS = [(750, 700), (1100, 1050), (1550, 800)]
HEIGHTS = [1, -0.7, 0.8]


def rows(found):
    return np.array([(d.x, d.z, d.velocity) for d in found])


def assert_found(found, tolerance=0.01):
    np.testing.assert_allclose(rows(found), [(*point, 2500) for point in POINTS], rtol=tolerance)


def event(depths):
    return np.nan_to_num(ricker(DEPTH.values - depths[:, None], 1 / 60))


def reflectors():
    x = LINE.values
    return 2 * event(300 + 0.05 * x) + 2 * event(
        np.where(x < 1400, 1330 + 15 * np.sin(x / 300), np.nan)
    )


@pytest.fixture(scope="module")
def drawn(moveout):
    def image(ratio, h, phase=0.0, noise=0.0):
        data = reflectors()
        for point, height in zip(POINTS, HEIGHTS, strict=True):
            depths = moveout(LINE.values, point, ratio, h)
            data += height * event(np.where(abs(np.gradient(depths, 15)) < 1.5, depths, np.nan))
        data = (hilbert(data) * np.exp(1j * phase)).real
        return Grid(data + np.random.default_rng(1).normal(0, noise, data.shape), (DEPTH, LINE))

    return image


@pytest.mark.parametrize(
    ("ratio", "h", "phase"), [(0.85, 0, 0), (1.15, 0, 1.6), (0.85, 525, 2.4), (1.15, 525, 4)]
)
def test_drawn_events_of_any_phase_among_reflectors_and_noise(drawn, ratio, h, phase):
    assert_found(iw.find_diffractors(drawn(ratio, h, phase, 0.15), 2500 * ratio, h))


@pytest.mark.parametrize(("ratio", "h"), [(0.85, 525), (1.15, 250)])
def test_an_image_from_time_migration(ratio, h):
    axes = TIME, Axis(1, h), LINE
    data = iw.diffraction_data(axes, POINTS, 2500, 22)
    data = data.with_data(data.data + 3 * iw.plane_data(axes, [(0, 900, 6)], 2500, 22).data)
    v0 = 2500 * ratio
    image = iw.migrate(iw.add_noise(data, 0.5), v0).data[:, 0, :380]
    assert_found(iw.find_diffractors(Grid(image, (Axis(380, 0, 0.002 * v0), LINE)), v0, h))


def test_units_origins_directions_and_amplitude_change_nothing(drawn):
    image = drawn(0.85, 300)
    depth, line = Axis(156, 1480, -8, unit="m"), Axis(161, 502.4, -0.015, unit="km")
    found = iw.find_diffractors(Grid(1e-25 * image.data[::-1, :29:-1], (depth, line)), 2.125, 0.3)
    expected = rows(iw.find_diffractors(image, 2125, 300))
    np.testing.assert_allclose(1000 * (rows(found) - [500, 0, 0]), expected, rtol=0.002)


def test_a_strong_smooth_background_is_ignored(drawn):
    image = drawn(0.85, 0)
    image = image.with_data(image.data + 20 * np.exp(-DEPTH.values / 400))
    assert_found(iw.find_diffractors(image, 2125, 0))


def test_the_range_of_velocities_bounds_the_search(drawn):
    with pytest.warns(ImagewaveWarning, match="no unfocused diffraction"):
        assert iw.find_diffractors(drawn(0.85, 0), 2125, 0, vmin=2800, vmax=3500) == []


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: np.zeros((161, 186)), "blank"),
        (lambda: np.random.default_rng(0).normal(size=(40, 186)), "no event|too faint"),
        (lambda: event(800 + 0.1 * LINE.values), "no event|too faint"),
        (lambda: event(LINE.values[:1] + 500), "four wavelengths"),
        (lambda: event(1000 + 80 * np.sin(LINE.values / 250)), "folded reflectors"),
        (reflectors, "ends of reflectors|in focus"),
    ],
)
def test_an_image_without_diffractions_says_why(make, reason):
    data = make()
    with pytest.warns(ImagewaveWarning, match=reason):
        assert iw.find_diffractors(Grid(data, (DEPTH, Axis(len(data), 0, 15))), 2500, 100) == []


def test_focused_diffractions_are_listed_on_request_and_reflector_ends_never():
    model = iw.GradientModel(2500, 0, 0, POINTS, [(0, 1300, 450), (1700, 2400, 1200)])
    data = model.data(TIME, LINE, h=200)
    assert_found(iw.find_diffractors(iw.migrate_depth(data, 2125, DEPTH, h=200), 2125, 200), 0.003)
    image = iw.migrate_depth(data, 2500, DEPTH, h=200)
    assert_found(iw.find_diffractors(image, 2500, 200, focused=True), 0.003)
    with pytest.warns(ImagewaveWarning, match="in focus"):
        assert iw.find_diffractors(image, 2500, 200) == []


GRADIENT = iw.GradientModel(diffractors=POINTS, reflectors=[])


def test_a_lateral_gradient_displaces_the_papers_focus_but_not_ours():
    image = iw.migrate_depth(GRADIENT.data(TIME, LINE, h=200), 2000, DEPTH, h=200)
    exact, short = (
        rows(iw.find_diffractors(image, 2000, 200, kinematics=k)) for k in ("exact", "short")
    )
    np.testing.assert_allclose(exact[:, :2], POINTS, rtol=0.005)
    assert (short[:, 0] - exact[:, 0] > 40).all()


def test_iteration_from_a_varying_model():
    start = iw.GradientModel(2300, 0.5, 0.2).velocity(DEPTH, Axis(200, -300, 15, unit="m"))
    velocity, found = iw.iterate_diffractors(GRADIENT.data(TIME, LINE, h=300), start, 300)
    assert velocity.unit == "m/s"
    np.testing.assert_allclose(velocity.data, GRADIENT.velocity(*velocity.axes).data, rtol=0.015)
    np.testing.assert_allclose(rows(found)[:, :2], POINTS, rtol=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"v0": 0}, "v0 must be positive"),
        ({"h": -1}, "h must be"),
        ({"vmin": 3000, "vmax": 2000}, "vmin must be below"),
        ({"kinematics": "paper"}, "exact, short"),
        ({"aperture": "wide"}, "balanced, best"),
        ({"narrowest": 100}, "aperture=best"),
        ({"aperture": "best", "narrowest": 0}, "narrowest must be positive"),
        ({"h": 5e5}, "unit"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        iw.find_diffractors(Grid(reflectors(), (DEPTH, LINE)), **{"v0": 2000, "h": 0} | options)
