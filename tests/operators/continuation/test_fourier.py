import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, InputError
from imagewave.processing._signal import ricker
from measures import correlation, relative_error

TIME, LINE = Axis(250, 0, 0.004, "Time", "s"), Axis(150, 0, 0.01, "Midpoint", "km")


def one(section, v0, velocity):
    return iw.continue_section(section, v0, Axis(1, velocity)).at(1, velocity)


@pytest.mark.parametrize(("nt", "origin"), [(225, 0), (1000, 0), (600, 1.0), (300, -0.1)])
def test_the_whole_band_survives_at_every_time(nt, origin):
    spectrum = np.fft.rfft(np.random.default_rng(0).standard_normal((8, nt)))
    noise = np.fft.irfft(spectrum * (np.linspace(0, 1, nt // 2 + 1) < 0.7), nt)
    time = Axis(nt, origin, 0.004)
    back = one(Grid(noise, [time, Axis(8, 0, 0.01)]), 2, 2).data
    first = max(0, round(time.index(0)))
    for part in slice(first + 10, first + 40), slice(first + 40, -20):
        assert relative_error(back[:, part], noise[:, part]) < 0.03


@pytest.mark.parametrize("nt", [250, 700])
def test_a_plane_moves_as_migration_moves_it(nt):
    time, line, dip = Axis(nt, 0, 1 / nt), Axis(300, -1.5, 0.01), np.radians(25)
    image = one(iw.plane_data([time, line], [(0, 0.5, 25)], 2.0, 20), 0, 2.0).at(1, 0)
    # The equation conserves energy, so it raises a plane by 1/cos(dip).
    expected = ricker((time.values - 0.5) * np.cos(dip), 20) / np.cos(dip)
    assert relative_error(image, expected) < 0.04


@pytest.mark.parametrize("velocity", [0.5, 4.0])
def test_nothing_wraps_around(velocity):
    section = ricker(TIME.values - 0.5, 25) * np.exp(-(((LINE.values[:, None] - 0.1) / 0.02) ** 2))
    image = one(Grid(section, [TIME, LINE]), 2.0, velocity).data
    curve = 0.25 - 4 * (LINE.values[:, None] - 0.1) ** 2 / (velocity**2 - 4)
    away = abs(TIME.values**2 - curve) > 0.15
    assert abs(image[away]).max() < 0.03 * abs(image).max()


@pytest.mark.parametrize(
    "axes",
    [
        [Axis(250, 0.996, -0.004), LINE],
        [TIME, Axis(150, 1.49, -0.01)],
        [Axis(200, 0.2, 0.004), Axis(150, 0, 0.01)],
    ],
)
def test_origins_and_directions_do_not_move_the_focus(axes):
    scan = iw.continue_section(
        iw.diffraction_data(axes, [(0.6, 0.5)], 2, 25), 0, Axis(7, 2.3, -0.1)
    )
    assert scan.axes[0] == axes[0]
    peak = np.unravel_index(iw.focusing(scan).data.argmax(), scan.data.shape)[::-1]
    found = [axis.values[i] for axis, i in zip(scan.axes, peak, strict=True)]
    assert found == pytest.approx([0.5, 2.0, 0.6], abs=0.011)


@pytest.mark.parametrize(("nt", "origin", "nx"), [(700, 0, 101), (300, 0.5, 40), (150, -0.1, 150)])
def test_shallow_and_deep_diffractions_come_back_at_their_own_velocity(nt, origin, nx):
    axes = [Axis(nt, origin, 0.004), Axis(nx, 0, 0.01)]
    points = [(0.2, depth) for depth in (0.06, 0.15, 0.3, 0.7, 1.2, 2.0)]
    section, live = iw.diffraction_data(axes, points, 2.0, 25), axes[0].values > 0
    found = iw.continue_section(section, 1, Axis(4, 0, 1)).data
    assert relative_error(found[:, 1, live], section.data[:, live]) < 0.03


def test_a_diffraction_focuses_in_three_dimensions():
    time, x, y = (
        Axis(120, 0, 0.004, unit="s"),
        Axis(48, 0, 0.01, unit="km"),
        Axis(40, 0, 12.5, unit="m"),
    )
    distance = np.hypot(x.values - 0.2, y.values[:, None] / 1000 - 0.3)
    data = ricker(time.values - np.hypot(0.24, distance)[..., None], 25)
    scan = iw.continue_section(Grid(data, [time, x, y]), 0, Axis(5, 1.6, 0.2))
    picks = iw.pick_velocity(iw.focusing(scan))
    assert picks.velocity.data[24, 20, 60] == pytest.approx(2.0, rel=0.02)
    image = iw.slice_scan(scan, picks.velocity).data
    assert np.unravel_index(abs(image).argmax(), image.shape) == pytest.approx((24, 20, 60), abs=3)


@pytest.mark.parametrize("velocity", [1.7, 2.4])
def test_the_offset_term_has_the_sign_and_factor_of_true_velocity(velocity):
    offsets = Axis(1, 0.3, 1)
    gathers = Grid(np.tile(ricker(TIME.values - 0.6, 25), (1, 1, 1)), [TIME, offsets, Axis(1)])
    source = np.sqrt(np.maximum(TIME.values**2 + 4 * 0.3**2 * (velocity**-2 - 0.25), 0))
    expected = ricker(source - 0.6, 25)
    assert relative_error(iw.residual_nmo(gathers, 2, velocity).data[0, 0], expected) < 0.01
    for dmo in False, True:
        found = iw.continue_gathers(gathers, 2, Axis(1, velocity), dmo=dmo)
        assert relative_error(found.data[0, 0], expected) < 0.03


def test_matches_madagascar_at_every_stored_velocity(public_data):
    gathers = iw.read_rsf(public_data / "madagascar/sigmoid-gathers.rsf")
    theirs = iw.read_rsf(public_data / "madagascar/sigmoid-fourvc.rsf")
    ours = iw.continue_gathers(gathers, 2, theirs.axes[1], dmo=False)
    assert min(correlation(ours.data[:, j], theirs.data[:, j]) for j in range(5)) > 0.99


def test_silence_stays_silent():
    silent = Grid(np.zeros((6, 3, 40)), [Axis(40, 0, 0.004), Axis(3, 0, 0.1), Axis(6, 0, 0.01)])
    for dmo in False, True:
        scan = iw.scan_gathers(silent, 2, Axis(3, 1.5, 0.5), dmo=dmo)
        assert not scan.stack.data.any()
        assert not scan.semblance.data.any()
    assert iw.focusing(scan.stack).data.max() < 0.01


@pytest.mark.parametrize(
    ("v0", "velocities", "cause"),
    [
        (-1, Axis(3, 1, 0.1), "v0 must be zero or positive"),
        (0, Axis(30, 1, -0.1), "every velocity of the scan"),
        (0, Axis(3, 1, 0), "dv is zero"),
        (0, Axis(10**9, 1, 1e-9), "GB of memory"),
        (0, Axis(3, 1e7, 1), "faster than light"),
    ],
)
def test_impossible_scans_are_refused(v0, velocities, cause):
    with pytest.raises(InputError, match=cause):
        iw.continue_section(Grid(np.ones((150, 250)), [TIME, LINE]), v0, velocities)
