import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._signal import ricker
from measures import correlation, dot_test, relative_error

TIME = Axis(300, 0, 0.004, "Time", "s")
LINE = Axis(240, -1.2, 0.01, "Midpoint", "km")
OFFSETS = Axis(3, 0, 0.15, "Half-offset", "km")


def varying(time, line):
    values = 1.6 + 0.6 * time.values + 0.2 * np.sin(3 * line.values[:, None])
    return Grid(values, [time, line], unit="km/s")


@pytest.mark.parametrize("options", [{}, {"antialias": False}, {"aperture": 0.2}])
@pytest.mark.parametrize(
    "time", [Axis(70, 0, 0.004), Axis(70, -0.02, 0.004), Axis(70, 0.5, -0.004)]
)
def test_modelling_is_the_adjoint_of_migration(time, options):
    axes = [time, Axis(2, -0.05, 0.08), Axis(37, 1, -0.02)]
    velocity = varying(time, axes[2])
    error = dot_test(
        lambda m: iw.demigrate(Grid(m, axes), velocity, **options),
        lambda d: iw.migrate(Grid(d, axes), velocity, **options),
        (37, 2, 70),
    )
    assert error < 1e-5


@pytest.mark.parametrize("dip", [0, 25, -35])
def test_a_plane_keeps_its_height_and_phase_at_every_offset(dip):
    data = iw.plane_data([TIME, OFFSETS, LINE], [(0, 0.5, dip)], 2.0, 20)
    gather = iw.migrate(data, 2.0).at(2, 0).data
    for trace, h in zip(gather, OFFSETS.values, strict=True):
        # The traveltime's derivative along τ at the specular midpoint gives the stretch.
        y = np.linspace(-1, 1, 4001)
        legs = np.hypot(0.5, y - h), np.hypot(0.5, y + h)
        slope = (y - h) / legs[0] + (y + h) / legs[1]
        vertical = 0.5 / legs[0] + 0.5 / legs[1]
        squeeze = vertical[abs(slope / vertical - np.tan(np.radians(dip))).argmin()] / 2
        assert relative_error(trace, ricker((TIME.values - 0.5) * squeeze, 20)) < 0.08


def test_a_flat_reflector_is_modelled_with_zero_phase():
    image = Grid(np.tile(ricker(TIME.values - 0.6, 20), (LINE.n, 1)), [TIME, LINE])
    assert relative_error(iw.demigrate(image, 2.0).at(1, 0), image.at(1, 0)) < 0.04


def test_a_diffraction_focuses_with_the_velocity_at_its_own_place():
    field = varying(TIME, LINE)
    velocity = float(field.at(1, 0.3).at(0, 0.6).data)
    data = iw.diffraction_data([TIME, OFFSETS, LINE], [(0.3, 0.3 * velocity)], velocity, 20)
    image = iw.stack(iw.migrate(data, field)).data
    x, t = np.unravel_index(abs(image).argmax(), image.shape)
    assert LINE.values[x] == pytest.approx(0.3)
    assert TIME.values[t] == pytest.approx(0.6, abs=0.009)
    assert abs(image).max() > 2 * abs(iw.migrate(data, 0.9 * velocity).data.mean(1)).max()


def test_antialiasing_cleans_the_image_above_a_flat_event():
    data = iw.plane_data([TIME, Axis(60, -1.5, 0.05)], [(0, 0.9, 0)], 2.0, 30)
    above = [abs(iw.migrate(data, 2.0, antialias=a).data[25:35, :200]).max() for a in (True, False)]
    assert above[0] < 0.15 * above[1]


def test_units_full_offsets_and_chosen_midpoints_change_nothing():
    data = iw.diffraction_data([TIME, OFFSETS, LINE], [(0, 0.5)], 2.0, 20)
    image = iw.migrate(data, varying(TIME, LINE))
    other = [Axis(300, 0, 4, unit="ms"), Axis(3, 0, 0.3, unit="km"), Axis(240, -1200, 10, unit="m")]
    chosen = iw.migrate(
        Grid(data.data, other), varying(TIME, LINE), half=False, midpoints=Axis(9, -400, 100)
    )
    assert relative_error(chosen.data, image.data[80:161:10]) < 2e-3


@pytest.mark.parametrize("roughness", [0, 0.002, 0.02, 0.1])
def test_columns_that_share_their_curves_match_columns_imaged_alone(roughness):
    rng = np.random.default_rng(0)
    data = Grid(rng.standard_normal((LINE.n, 1, TIME.n)), [TIME, Axis(1, 0.2), LINE])
    field = 1.6 + 0.6 * TIME.values + roughness * rng.standard_normal((LINE.n, 1))
    # The slowest velocity sets the filters, so every column gets the same one.
    field[:, 1] = 1.0
    velocity = Grid(field, [TIME, LINE])
    image = iw.migrate(data, velocity).data
    for column in 0, 77, 239:
        alone = iw.migrate(data, velocity, midpoints=Axis(1, LINE.values[column])).data[0]
        assert relative_error(image[column], alone) < 1e-3


def test_agrees_with_madagascar(public_data):
    image = iw.stack(iw.migrate(iw.read_rsf(public_data / "madagascar/sigmoid-data.rsf"), 1.5))
    assert correlation(image, iw.read_rsf(public_data / "madagascar/sigmoid-image.rsf")) > 0.9
