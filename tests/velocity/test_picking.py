import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning, InputError

TIME, LINE = Axis(200, 0, 0.01, "Time", "s"), Axis(60, 0, 0.05, "Midpoint", "km")
VELOCITIES = Axis(31, 1.5, 0.05, "Velocity", "km/s")


def truth(time=TIME, line=LINE):
    return 1.8 + 0.35 * time.values + 0.08 * np.sin(1.5 * line.values[:, None])


def ridge(crest, time=TIME, velocities=VELOCITIES, line=LINE, noise=0.0):
    """Separate events, each with a peak at the velocity ``crest``."""
    events = np.maximum(np.sin(25 * time.values), 0) ** 2
    distance = (velocities.values[:, None] - crest[:, None, :]) / 0.08
    scan = events * np.exp(-0.5 * distance**2)
    return Grid(
        scan + noise * np.random.default_rng(0).random(scan.shape), [time, velocities, line]
    )


@pytest.mark.parametrize("noise", [0, 0.7])
def test_the_surface_is_finer_than_the_step(noise):
    picks = iw.pick_velocity(ridge(truth(), noise=noise))
    assert picks.velocity.unit == picks.uncertainty.unit == "km/s"
    assert np.median(abs(picks.velocity.data - truth())) < 0.2 * VELOCITIES.d


@pytest.mark.parametrize("part", [0, 0.25, 0.5, 0.75])
def test_a_scan_that_resolves_its_peaks_need_not_have_the_truth_on_a_node(part):
    axes = Axis(400, 0, 0.004), Axis(32, 0, 0.02), Axis(12, 0, 0.02)
    data = iw.plane_data(axes, [(0, t, 0) for t in (0.5, 0.65, 0.8, 0.95)], 1.7, 25)
    scan = iw.moveout_scan(iw.add_noise(data, 0.5), 0, Axis(21, 1.4 + 0.03 * part, 0.03))
    picks = iw.pick_velocity(scan.semblance).velocity.data[:, 125:240]
    assert np.median(picks) == pytest.approx(1.7, abs=0.03 / 10)


def test_the_surface_has_no_direction_but_the_sweep_lags():
    scan = ridge(truth(), noise=0.3)
    mirrored = scan.with_data(scan.data[::-1])
    differences = [
        abs(
            iw.pick_velocity(scan, **how).velocity.data
            - iw.pick_velocity(mirrored, **how).velocity.data[::-1]
        )
        for how in ({}, {"method": "sweep", "lambda_": 1.0})
    ]
    assert differences[0].max() < 1e-3
    assert differences[1].max() > 0.02


def test_sampling_and_order_do_not_change_the_picks():
    time, line = Axis(399, 1.99, -0.005), Axis(119, 0, 0.025)
    fine = ridge(truth(time, line), time, Axis(51, 3.0, -0.03), line)
    lengths = {"smooth_t": 0.2, "smooth_x": 1.0}
    coarse = iw.pick_velocity(ridge(truth()), **lengths).velocity.data
    assert abs(iw.pick_velocity(fine, **lengths).velocity.data[::2, ::-2] - coarse).max() < 0.01


def test_a_stronger_stray_peak_is_passed_over():
    scan = ridge(truth())
    scan.data[28:33, 2:5, 100:112] = 1.5
    assert abs(iw.pick_velocity(scan).velocity.data - truth())[25:35, 95:115].max() < 0.03


@pytest.mark.parametrize("method", ["surface", "sweep"])
def test_the_fairway_shuts_out_multiples(method):
    scan = ridge(truth() + 0.2)
    scan = scan.with_data(scan.data + 2 * ridge(np.full((LINE.n, TIME.n), 1.6)).data)
    picks = iw.pick_velocity(scan, method=method, vmin=1.8, gradient=0.3)
    assert np.median(abs(picks.velocity.data - truth() - 0.2)) < 0.03
    assert np.median(iw.pick_velocity(scan, method=method).velocity.data) < 1.7


def test_the_sweep_solves_equation_19():
    scan = Grid(np.random.default_rng(1).random((3, 31, 12)), [Axis(12), VELOCITIES, Axis(3)])
    scan.data[:, [0, -1]] = 0
    found = iw.pick_velocity(scan, method="sweep", epsilon=0.7, lambda_=0.4).velocity.data
    roughen = np.diff(np.eye(12), axis=0)
    before, pull = np.zeros(12), 0
    for panel, picks in zip(scan.data / scan.data.max(), found, strict=True):
        weight, blind = np.diag(panel.max(axis=0) ** 2), VELOCITIES.values[panel.argmax(axis=0)]
        matrix = weight + 0.7**2 * roughen.T @ roughen + pull * np.eye(12)
        before, pull = np.linalg.solve(matrix, weight @ blind + pull * before), 0.4**2
        assert picks == pytest.approx(before, rel=1e-5)


def test_the_uncertainty_grows_where_there_is_nothing_to_pick():
    scan = ridge(truth())
    scan.data[..., 100:] = 0
    uncertainty = iw.pick_velocity(scan).uncertainty.data
    assert np.median(uncertainty[:, :90]) < 0.02
    assert np.median(uncertainty[:, 150:]) > 0.3


def test_picks_on_the_edge_draw_a_warning():
    with pytest.warns(ImagewaveWarning, match="edge of the scan"):
        iw.pick_velocity(ridge(truth() + 0.8))


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda s: s - 0.5, {}, "like an image"),
        (lambda s: 0 * s, {}, "nothing to pick"),
        (lambda s: s, {"vmin": 4}, "fairway"),
        (lambda s: s, {"epsilon": 1}, "method=sweep"),
        (lambda s: s, {"smooth_t": -1}, "smooth_t"),
    ],
)
def test_what_cannot_be_picked_is_refused(change, options, cause):
    scan = ridge(truth())
    with pytest.raises(InputError, match=cause):
        iw.pick_velocity(scan.with_data(change(scan.data)), **options)


def test_scattered_diffractors_give_the_velocity_among_reflectors_and_noise():
    axes = [Axis(300, 0, 0.2, unit="ns"), Axis(200, 0, 0.15, unit="ft")]
    points = [(6, 3.5, 0.36), (13, 7.0, 0.33), (19, 5.0, 0.35), (24, 8.0, 0.32)]
    data = iw.plane_data(axes, [(0, 6, 2)], 0.34, 0.4).data
    data += sum(iw.diffraction_data(axes, [(x, z)], v, 0.4).data for x, z, v in points)
    scan = iw.continue_section(iw.add_noise(Grid(data, axes), 0.7), 0, Axis(21, 0.25, 0.01))
    velocity = iw.pick_velocity(iw.focusing(scan)).velocity
    for x, z, v in points:
        assert velocity.at(1, x).at(0, 2 * z / v).data == pytest.approx(v, rel=0.02)


@pytest.mark.parametrize(("interpolation", "error"), [("linear", 0.04), ("cubic", 0.004)])
def test_slicing_interpolates_along_velocity(interpolation, error):
    images = np.broadcast_to(np.sin(10 * VELOCITIES.values)[:, None], (LINE.n, 31, TIME.n))
    pick = Grid(1000 * truth(), [TIME, LINE], unit="m/s")
    image = iw.slice_scan(Grid(images, [TIME, VELOCITIES, LINE]), pick, interpolation=interpolation)
    assert abs(image.data - np.sin(10 * truth())).max() < error


def test_slicing_beyond_the_scan_is_not_silent():
    scan = ridge(truth())
    with pytest.warns(ImagewaveWarning, match="beyond the scan"):
        iw.slice_scan(scan, Grid(truth() + 0.6, [TIME, LINE]))
    with pytest.raises(InputError, match="wholly outside"):
        iw.slice_scan(scan, 5.0)
