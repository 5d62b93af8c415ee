"""Image rays, against circles and against dynamic ray tracing in analytic media."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.ndimage import gaussian_filter

import imagewave as iw
from imagewave import Axis, Grid

pytestmark = pytest.mark.filterwarnings("error")
TIME, LINE = Axis(451, 0, 0.004, "Time", "s"), Axis(241, 0, 25, "Position", "m")


def circles(time=TIME, line=LINE, v0=1500, gx=0.35, gz=0.6):
    """x, z and v of the rays in a constant gradient: circles about the surface's point of v = 0."""
    g = np.hypot(gx, gz)
    turn = np.arctan2(gx, gz)
    angle = 2 * np.arctan(np.tan(turn / 2) * np.exp(g * time.values / 2)) - turn
    radius = (v0 / gx + line.values)[:, None]
    x, z = radius * np.cos(angle) - v0 / gx, radius * np.sin(angle)
    return x, z, v0 + gx * x + gz * z


def lens(size):
    return lambda x, z: (
        2000 + 0.4 * z + size * np.exp(-(((x - 3000) / 900) ** 2 + (z / 500 - 1.6) ** 2))
    )


def dynamic(speed):
    """x, z and Dix's velocity, by Q′ = v²P and P′ = −Q ∂²v/∂n² / v along each ray."""

    def rates(_, state):
        x, z, angle, q, p = state.reshape(5, -1)
        sin, cos = np.sin(angle), np.cos(angle)
        left, v, right = (speed(x + n * cos, z - n * sin) for n in (-1, 0, 1))
        bend = right - 2 * v + left
        return np.ravel([v * sin, v * cos, (left - right) / 2, v * v * p, -q * bend / v]) / 2

    start = np.outer([0, 0, 0, 1.0, 0], np.ones(LINE.n))
    start[0] = LINE.values
    found = solve_ivp(rates, TIME.bounds, start.ravel(), t_eval=TIME.values, rtol=1e-8, atol=1e-12)
    x, z, _, q, _ = found.y.reshape(5, LINE.n, -1)
    return x, z, speed(x, z) / q


def grid(values):
    return Grid(values, [TIME, LINE], unit="m/s")


def misses(model, speed, x, z):
    """The relative errors at the nodes that the rays x, z reach."""
    from matplotlib.path import Path

    points = np.stack([x, z], axis=-1)
    rim = Path(np.vstack([points[0], points[:, -1], points[-1, ::-1], points[::-1, 0]]))
    depth, along = np.meshgrid(model.axes[0].values, model.axes[1].values)
    reached = rim.contains_points(np.stack([along.ravel(), depth.ravel()], axis=1))
    assert reached.mean() > 0.4
    return abs(model.data / speed(along, depth) - 1).ravel()[reached]


def test_a_constant_gradient_is_right_everywhere_that_rays_reach():
    x, z, v = circles()
    found, plain = (iw.time_to_depth(grid(v), grid(v), rays=rays) for rays in ("image", "vertical"))

    def speed(x, z):
        return 1500 + 0.35 * x + 0.6 * z

    assert misses(found, speed, x, z).max() < 0.001
    assert misses(plain, speed, x, z).max() > 0.04
    rays = iw.image_rays(grid(v))
    assert np.hypot(rays.x.data - x, rays.z.data - z).max() < 2
    assert rays.spreading.data == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("size", [300, -150])
def test_spreading_is_taken_out_under_a_lens(size):
    x, z, dix = dynamic(lens(size))
    found, plain = (iw.time_to_depth(grid(dix), grid(dix), rays=r) for r in ("image", "vertical"))
    assert misses(found, lens(size), x, z).max() < 0.025
    assert misses(plain, lens(size), x, z).max() > 0.15


def test_noise_in_the_velocity_grows_little():
    x, z, dix = dynamic(lens(300))
    noise = gaussian_filter(np.random.default_rng(5).normal(size=dix.shape), (10, 30))
    noisy = grid(dix * (1 + 0.03 * noise / noise.std()))
    errors = misses(iw.time_to_depth(noisy, noisy, rays="image"), lens(300), x, z)
    assert np.sqrt(np.mean(errors**2)) < 0.04


def test_a_model_in_depth_gives_its_dix_velocity():
    depth = Axis(301, 0, 10, "Depth", "m")
    model = Grid(lens(300)(LINE.values[:, None], depth.values), [depth, LINE], unit="m/s")
    found = iw.depth_to_time(model, model, TIME, rays="image")
    assert found.data == pytest.approx(dynamic(lens(300))[2], rel=0.003)


def picture(x, z):
    return np.cos((z - 0.2 * x) / 25) * np.exp(-(((x - 3000) / 900) ** 2) - ((z - 1300) / 300) ** 2)


def test_an_image_goes_to_its_place_and_back():
    x, z, v = circles()
    image = Grid(picture(x, z), [TIME, LINE])
    found = iw.time_to_depth(image, grid(v), rays="image")
    along, depth = LINE.values[:, None], found.axes[0].values
    assert found.data == pytest.approx(picture(along, depth), abs=0.03)
    model = Grid(1500 + 0.35 * along + 0.6 * depth, found.axes, unit="m/s")
    assert iw.depth_to_time(found, model, TIME, rays="image").data == pytest.approx(
        image.data, abs=0.03
    )


def test_units_direction_origin_and_gathers_do_not_matter():
    x, z, v = circles()
    depth = Axis(400, 0, 5, unit="m")
    usual = iw.time_to_depth(Grid(picture(x, z), [TIME, LINE]), grid(v), depth, rays="image").data
    line = Axis(LINE.n, LINE.last / 1000, -LINE.d / 1000, unit="km")
    late = Axis(TIME.n - 5, 20, 4, unit="ms")
    gathers = np.stack([picture(x, z)[::-1, 5:] * k for k in (1, -2)], axis=1)
    found = iw.time_to_depth(Grid(gathers, [late, Axis(2), line]), grid(v), depth, rays="image")
    assert found.axes[2] == line
    assert found.data[::-1, 1] == pytest.approx(-2 * usual, abs=0.02)


def test_level_layers_and_numbers_are_stretched_as_ever():
    layers = Grid(np.where(TIME.values < 0.7, 1800.0, 3000.0), [TIME], unit="m/s")
    image = Grid(picture(*circles()[:2]), [TIME, LINE])
    for velocity in (2000, layers, grid(np.tile(layers.data, (LINE.n, 1)))):
        bent, plain = (iw.time_to_depth(image, velocity, rays=r) for r in ("image", "vertical"))
        assert bent.data == pytest.approx(plain.data, abs=1e-4)


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_few_traces_are_enough(count):
    line = replace(LINE, n=count, d=1000)
    x, _, v = circles(line=line)
    rays = iw.image_rays(Grid(v, [TIME, line]))
    assert rays.x.data == pytest.approx(x if count > 1 else 0 * x, abs=5)


def test_crossing_rays_are_named():
    depth = Axis(301, 0, 10, "Depth", "m")
    model = Grid(lens(-1000)(LINE.values[:, None], depth.values), [depth, LINE], unit="m/s")
    with pytest.warns(iw.ImagewaveWarning, match=r"rays cross.*under 2\d\d\d to 3\d\d\d m"):
        dix = iw.depth_to_time(model, model, replace(TIME, n=700), rays="image")
    with pytest.warns(iw.ImagewaveWarning, match="rays cross"):
        found = iw.time_to_depth(dix, dix, rays="image")
    assert 0 < found.data.min() < found.data.max() < np.inf


def test_a_cube_is_refused():
    cube = Grid(np.full((3, 4, TIME.n), 2000.0), [TIME, Axis(4), Axis(3)])
    with pytest.raises(iw.InputError, match="for a line"):
        iw.time_to_depth(cube, cube, rays="image")
