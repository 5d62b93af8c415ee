import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.methods.gather_iteration import _iteration
from imagewave.processing._signal import ricker

TIME, OFFSET, LINE = Axis(200, 0, 0.008), Axis(8, 0.05, 0.1), Axis(60, -1, 0.04)
INNER = np.s_[:, 45:165]


def medium(t, x):
    return 1.8 + 0.55 * t + 0.12 * np.sin(1.5 * x)


@pytest.fixture(scope="module")
def data():
    """Four gently dipping reflectors, on hyperbolas that owe nothing to the migration."""
    h, x = OFFSET.values[:, None], LINE.values[:, None, None]
    samples = 0
    for start, slope in ((0.4, 0.03), (0.7, -0.04), (1.0, 0.05), (1.3, -0.02)):
        t0 = start + slope * x
        arrival = np.sqrt(t0**2 + h**2 * (4 / medium(t0, x) ** 2 - slope**2))
        samples += ricker(TIME.values - arrival, 12)
    return iw.add_noise(Grid(samples, (TIME, OFFSET, LINE)), 0.5)


def error(velocity):
    return np.median(abs(velocity / medium(TIME.values, LINE.values[:, None]) - 1)[INNER])


def small(data, v0=1.5, **options):
    return iw.iterate_gathers(data, v0, count=12, **options)


def test_recovers_a_smooth_model_from_water_velocity(data):
    reported = []
    found = iw.iterate_gathers(data, 1.5, report=lambda *row: reported.append(row))
    assert error(found.velocity.data) < 0.005
    assert found.converged
    assert len(found.flatness) < 6
    assert reported == list(enumerate(found.flatness))
    assert found.flatness[found.best] == max(found.flatness) > 3 * found.flatness[0]


def test_the_scan_takes_a_given_step(data):
    gathers = iw.image_gathers(data, 1.5, count=12)
    found = iw.flatten_gathers(gathers, 1.5, vmin=1.4, vmax=3.5, step=0.025)
    assert found.semblance.axes[1].values == pytest.approx(np.linspace(1.4, 3.5, 85))
    truth = medium(TIME.values, gathers.axes[2].values[:, None])
    assert np.median(abs(found.velocity.data / truth - 1)[INNER]) < 0.01
    with pytest.raises(iw.InputError, match="too long"):
        iw.flatten_gathers(gathers, 1.5, step=25)


def test_units_directions_and_amplitude_do_not_matter(data):
    feet = 1000 / 0.3048
    axes = (
        Axis(200, 1000 * TIME.last, -8, unit="ms"),
        Axis(8, -100, -200, unit="m"),
        Axis(60, feet * LINE.last, -feet * LINE.d, unit="ft"),
    )
    other = Grid(data.data[::-1, :, ::-1] * 1e25, axes)
    found = small(other, 1.5 * feet / 1000, half=False).velocity
    assert (found.axes, found.unit) == ((axes[0], axes[2]), "ft/ms")
    assert error(found.data[::-1, ::-1] * 1000 / feet) < 0.01


def test_a_start_that_is_too_fast_and_the_limits(data):
    assert error(small(data, 3.2).velocity.data) < 0.01
    limited = small(data, vmin=1.9, vmax=2.5, iterations=2).velocity.data
    assert (limited.min(), limited.max()) == pytest.approx((1.9, 2.5))


def test_heavy_noise(data):
    assert error(small(iw.add_noise(data, 2, seed=1), iterations=3).velocity.data) < 0.015


def test_a_worse_round_is_not_returned(data, monkeypatch):
    models = []

    def spoilt(*arguments, **options):
        found = iw.flatten_gathers(*arguments, **options)
        found.velocity.data[:] *= 1.2 if models else 1
        models.append(found.velocity)
        return found

    monkeypatch.setattr(_iteration, "flatten_gathers", spoilt)
    found = small(data, iterations=3)
    assert (found.best, len(found.flatness), found.converged) == (1, 4, False)
    assert error(found.velocity.data) < 0.02


def migrated(true, model):
    """One gather of flat reflectors under v = true(t), as migration with model(t) leaves it."""
    time, offset = Axis(500, 0, 0.004), Axis(16, 0, 0.06)
    t, h = time.values, offset.values[:, None]
    recorded = np.hypot(t, 2 * h / model(t))
    starts = np.arange(0.5, 1.9, 0.2)
    samples = sum(ricker(recorded - np.hypot(t0, 2 * h / true(t0)), 20) for t0 in starts)
    return Grid(samples, (time, offset)), Grid(model(t), (time,))


def share_of_the_step(true, model, **options):
    gather, velocity = migrated(true, model)
    new = iw.flatten_gathers(gather, velocity, **options).velocity.data[0]
    old = velocity.data
    return np.median(((new - old) / (true(velocity.axes[0].values) - old))[150:350])


@pytest.mark.parametrize("v", [1.6, 3.0])
def test_equation_30_missteps_by_the_fourth_power_and_slowness_does_not(v):
    media = (lambda t: 1.02 * v + 0 * t), (lambda t: v + 1e-3 * (t - 1))
    assert share_of_the_step(*media, reference=2) == pytest.approx(1, abs=0.05)
    paper = share_of_the_step(*media, reference=2, update="velocity")
    assert paper == pytest.approx((2 / v) ** 4, rel=0.08)


def test_the_update_allows_for_the_models_slope():
    media = (lambda t: 1.03 * (1.2 + t)), (lambda t: 1.2 + t)
    assert share_of_the_step(*media) == pytest.approx(1, abs=0.05)


def test_the_implicit_scheme_finds_the_same_velocity():
    gather, _ = migrated(lambda t: 2.0, lambda t: 1.8 + 0 * t)
    found = iw.flatten_gathers(gather, 1.8, vmin=1.7, vmax=2.3, method="implicit")
    assert found.velocity.data[0, 150:400] == pytest.approx(2.0, rel=0.005)


def test_flatness_is_one_for_flat_events_and_one_over_the_fold_for_noise():
    axes = Axis(400, 1, 0.004), OFFSET, LINE
    noise = np.random.default_rng(0).standard_normal((60, 8, 400))
    assert iw.gather_flatness(Grid(noise, axes), 2) == pytest.approx(1 / 8, rel=0.05)
    assert iw.gather_flatness(Grid(noise[:, [0] * 8], axes), 2) == pytest.approx(1)


def test_the_mute_begins_at_the_given_stretch():
    ones = Grid(np.ones((1, 200)), (TIME, Axis(1, 0.75)))
    kept = iw.mute_stretch(ones, 2.0, stretch=1.25).data.ravel() > 0
    assert TIME.values[kept].min() == pytest.approx(1, abs=0.0081)


def test_silence_and_noise_are_flagged(data):
    with pytest.warns(iw.ImagewaveWarning):
        assert (small(data.with_data(0 * data.data)).velocity.data == 1.5).all()
    with pytest.warns(iw.ImagewaveWarning, match="little flatter than noise"):
        small(iw.add_noise(data, 100), iterations=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rounds": 0}, "rounds must be positive"),
        ({"stretch": 0.5}, "must exceed 1"),
        ({"vmin": 3, "vmax": 2}, "below vmax"),
        ({"update": "newton"}, "one of slowness, velocity"),
        ({"time_spacing": -1}, "time_spacing must be positive"),
    ],
)
def test_bad_options(data, options, message):
    with pytest.raises(iw.InputError, match=message):
        small(data, **options)


def test_a_section_is_refused(data):
    with pytest.raises(iw.InputError, match="several offsets"):
        small(data.at(1, 0.05))


def test_flow_steps_repeat_the_program(data, shell):
    iw.write_rsf("data.rsf", data)
    done = shell("sfmvaiterate <data.rsf v0=1.5 niter=1 count=12 history=h.csv >all.rsf")
    shell("sfmvacigs <data.rsf v0=1.5 count=12 | sfmvaflatten v0=1.5 >one.rsf")
    steps = shell("sfmvacigs <data.rsf velocity=one.rsf count=12 | sfmvaflatness velocity=one.rsf")
    history = np.loadtxt("h.csv", delimiter=",", skiprows=1)
    assert float(steps.stdout) == pytest.approx(history[1, 1], abs=1e-4)
    assert "round 1: flatness" in done.stderr
    assert iw.read_rsf("all.rsf").data.shape == (60, 200)


def test_window(data):
    part = iw.window(data, 2, low=-0.61, high=0.3, step=3)
    assert part.axes[2].matches(Axis(8, -0.6, 0.12))
    assert np.array_equal(part.data, data.data[10:33:3])
    with pytest.raises(iw.InputError, match="holds no sample"):
        iw.window(data, 0, low=5)
