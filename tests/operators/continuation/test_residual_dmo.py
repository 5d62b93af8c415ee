import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, InputError
from imagewave.processing._signal import ricker
from measures import correlation, relative_error

# A plane of 30 degrees, 1000 m under the middle of the line, with half-offsets as large.
TIME = Axis(240, 0, 0.008, "Time", "s")
OFFSETS = Axis(6, 0, 200, "Half-offset", "m")
LINE = Axis(150, -1500, 25, "Midpoint", "m")
VELOCITIES = Axis(13, 1770, 40)
MIDDLE = abs(LINE.values) <= 250


@pytest.fixture(scope="module")
def data():
    return iw.plane_data([TIME, OFFSETS, LINE], [(0, 1000, 30)], 2000, 12)


def pick_error(scan):
    reflector = (1000 + LINE.values[:, None] * np.tan(np.radians(30))) / 1000
    on_it = (abs(TIME.values - reflector) < 0.02) & MIDDLE[:, None]
    return np.median(abs(iw.pick_velocity(scan.semblance).velocity.data[on_it] / 2000 - 1))


@pytest.mark.parametrize("v0", [1500, 2500])
def test_a_dipping_plane_is_picked_without_bias(data, v0):
    gathers = iw.migrate(data, v0)
    scan = iw.scan_gathers(gathers, v0, VELOCITIES)
    assert pick_error(scan) < 0.003
    assert relative_error(iw.continue_gathers(gathers, v0, VELOCITIES), scan.stack) < 0.05
    direct = iw.stack(iw.migrate(data, 2000)).data[MIDDLE]
    exact, paper = (
        iw.continue_gathers(gathers, v0, Axis(1, 2000), dmo=dmo).data[MIDDLE, 0]
        for dmo in (True, False)
    )
    assert relative_error(exact, direct) < 0.1
    assert correlation(exact, direct) > 0.995
    assert correlation(paper, direct) < 0.98


def test_the_papers_method_is_biased_there(data):
    assert pick_error(iw.scan_gathers(iw.migrate(data, 2500), 2500, VELOCITIES, dmo=False)) > 0.006


def test_each_offset_matches_its_own_direct_migration():
    axes = [
        Axis(300, -2, 0.1, unit="ns"),
        Axis(3, -1.2, 0.8, unit="m"),
        Axis(240, 4, -0.015, unit="m"),
    ]
    data = iw.diffraction_data(axes, [(2.2, 0.7)], 0.1, 0.5)
    found = iw.remigrate_gathers(iw.migrate(data, 0.085, half=False), 0.085, 0.1, half=False)
    direct = iw.migrate(data, 0.1, half=False)
    assert min(correlation(found.data[:, h], direct.data[:, h]) for h in range(3)) > 0.97


@pytest.mark.parametrize("velocity", [1.7, 2.5])
def test_the_cascade_moves_a_plane_as_theory_says(velocity):
    time, line, h, slope = Axis(350, 0, 0.004), Axis(300, -1.5, 0.01), 0.4, 0.6
    # After NMO and DMO, a plane t0 = 0.8 + slope·x came from t² = t0² + h²(4/v0² − slope²).
    gathers = Grid(
        ricker(time.values - 0.8 - slope * line.values[:, None, None], 20), [time, Axis(1, h), line]
    )
    # The envelope of its DMO ellipses, after the change of NMO.
    y = np.linspace(-h, h, 2001)
    corrected = (0.8 + slope * y) ** 2 - (h * slope) ** 2 + 4 * h**2 * (1 / 4 - velocity**-2)
    expected = np.sqrt((corrected * (1 - y**2 / h**2)).max())
    whole = iw.residual_dmo(gathers, 2.0, velocity, nmo=True).at(2, 0).data[0]
    assert time.values[whole.argmax()] == pytest.approx(expected, abs=0.003)
    moved = iw.residual_nmo(gathers, 2.0, velocity)
    assert relative_error(iw.residual_dmo(moved, 2.0, velocity).at(2, 0).data[0], whole) < 0.03
    assert relative_error(moved.at(2, 0).data[0], whole) > 0.15


@pytest.mark.parametrize("dmo", [False, True])
def test_common_azimuth_gathers_flatten_in_three_dimensions(dmo):
    # A plane that dips across the line has the moveout of a flat one, so its gathers at a wrong
    # velocity are the zero-offset image at that velocity, with residual NMO.
    time, offsets = Axis(200, 0, 0.004), Axis(3, 0, 0.1)
    x, y = Axis(1, 0, 0.01), Axis(100, -0.5, 0.01)
    section = iw.plane_data([time, y], [(0, 0.4, 20)], 2.0, 20)
    image = iw.continue_section(section, 0, Axis(1, 2.3)).data
    flat = Grid(np.repeat(image, 3, axis=1), [time, offsets, y])
    curved = iw.residual_nmo(flat, 2.0, 2.3)
    cube = Grid(curved.data[:, None], [time, offsets, x, y])
    found = iw.remigrate_gathers(cube, 2.3, 2.0, dmo=dmo).data[50, 0]
    assert time.values[found.argmax(axis=1)] == pytest.approx(0.4, abs=0.005)


@pytest.mark.parametrize("dmo", [False, True])
def test_semblance_is_that_of_the_continued_offsets(dmo):
    axes = [Axis(100, 0, 0.004), Axis(4, 0, 0.04), Axis(30, 0, 0.01)]
    gathers = iw.add_noise(iw.plane_data(axes, [(0, 0.2, 5)], 2, 25), 3)
    gathers = gathers.with_data(gathers.data * 1e20)
    scan = iw.scan_gathers(gathers, 2, Axis(1, 2.2), dmo=dmo, window=0)
    traces = iw.remigrate_gathers(gathers, 2, 2.2, dmo=dmo).data.astype(float)
    power = (traces**2).mean(axis=1)
    loud = power > power.mean()
    expected = traces.mean(axis=1) ** 2 / power
    assert scan.semblance.data[:, 0][loud] == pytest.approx(expected[loud], abs=0.02)
    assert relative_error(scan.stack.data[:, 0].astype(float), traces.mean(axis=1)) < 1e-5


def test_semblance_needs_offsets_and_gathers_a_velocity(data):
    with pytest.raises(InputError, match="several offsets"):
        iw.scan_gathers(Grid(data.data[:, :1], [TIME, Axis(1), LINE]), 2000, VELOCITIES)
    with pytest.raises(InputError, match="migrated with"):
        iw.continue_gathers(data, 0, VELOCITIES)
