"""Scans under a cap on memory, and on a cluster, against the same scans with neither."""

from dataclasses import replace

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, InputError
from imagewave.compute._tiles import run_tiles, smoothing_halo
from imagewave.processing._signal import ricker, smooth
from imagewave.velocity._screened_poisson import ScreenedPoisson
from measures import relative_error

TIME = Axis(80, 0.316, -0.004, "Time", "s")
X, Y = Axis(60, 1, -0.01, "Midpoint", "km"), Axis(14, 0, 0.02, "Crossline", "km")
OFFSET, VELOCITIES = Axis(8, 0.21, -0.03), Axis(9, 2.4, -0.1, "Velocity", "km/s")


def noise(*axes):
    values = np.random.default_rng(0).normal(size=[axis.n for axis in reversed(axes)])
    return Grid(smooth(values, {-1: 3}).astype(np.float32), axes)


def ridge(*space):
    crest = 1.8 + TIME.values + 0.1 * np.sin(9 * space[0].values)[:, None, None]
    scan = noise(TIME, VELOCITIES, *space)
    return scan.with_data(
        scan.data**2 + 2 * np.exp(-(((VELOCITIES.values[:, None] - crest) / 0.2) ** 2))
    )


def gathers():
    moveout = 4 * OFFSET.values[:, None] ** 2 * (2.0**-2 - 2.4**-2)
    lateral = replace(X, n=35)
    t0 = 0.18 + 0.1 * (1 - lateral.values[:, None, None])
    return Grid(ricker(TIME.values - np.sqrt(t0**2 + moveout), 30), (TIME, OFFSET, lateral))


def picked(scan, **options):
    picks = iw.pick_velocity(scan, **options)
    return picks.velocity, picks.uncertainty, iw.slice_scan(scan, picks.velocity)


def continued(method):
    return lambda data: [iw.continue_section(data, 2.0, VELOCITIES, method=method)]


CASES = {
    "focus": (noise(TIME, VELOCITIES, X), lambda scan: [iw.focusing(scan, width=0.05)]),
    "focus-3d": (
        noise(TIME, Axis(2, 2, 1), X, Y),
        lambda scan: [iw.focusing(scan, width=0.05)],
    ),
    "pick": (ridge(X), picked),
    "pick-3d": (ridge(replace(X, n=20), Y), lambda scan: picked(scan, smooth_x=0.07)),
    "sweep": (ridge(X, replace(Y, n=2)), lambda scan: picked(scan, method="sweep")),
    "cigcontinue": (gathers(), lambda data: [iw.continue_image_gathers(data, 2.4, VELOCITIES)]),
    "moveoutscan": (gathers(), lambda data: vars(iw.moveout_scan(data, 2.4, VELOCITIES)).values()),
    "dipscan": (gathers(), lambda data: vars(iw.dipscan(data, 2.4)).values()),
    "resmig": (
        noise(TIME, OFFSET, Y),
        lambda data: [iw.residual_migrate(data, Axis(3, 1.1, -0.1))],
    ),
    **{
        name: (noise(TIME, X), continued(name))
        for name in ("fd", "stolt", "kirchhoff", "chebyshev")
    },
}


@pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("where", ["threads", "cluster"])
def test_blocks_change_nothing(folder, request, monkeypatch, name, where):
    grid, work = CASES[name]
    expected = work(grid)
    iw.write_rsf("in.rsf", grid)
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    address = request.getfixturevalue("cluster").address if where == "cluster" else None
    with iw.Workspace("2M" if address else "100k", scheduler=address):
        found = work(iw.read_rsf("in.rsf", mapped=True))
    for ours, plain in zip(found, expected, strict=True):
        assert all(a.matches(b) for a, b in zip(ours.axes, plain.axes, strict=True))
        assert relative_error(np.nan_to_num(ours.data), np.nan_to_num(plain.data)) < 1e-4


def test_tiles_cover_the_grid_once_within_the_cap(folder):
    values = noise(Axis(50), Axis(70)).data
    found, radii = np.zeros_like(values), {0: 3.5, 1: 5}

    def work(tile):
        found[tile.core] += smooth(values[tile.padded], radii)[tile.inner]
        return values[tile.padded].nbytes

    with iw.Workspace(3000):
        sizes = run_tiles(work, values.shape, 4, "", halos=[*map(smoothing_halo, radii.values())])
    assert max(sizes) <= 3000
    assert relative_error(found, smooth(values, radii)) < 1e-6


@pytest.mark.parametrize(
    ("shape", "stiffness"),
    [((45, 21), (9, 9)), ((33, 30), (1e-4, 50)), ((9, 1, 8, 13), (1, 5, 9, 400))],
)
def test_multigrid_matches_a_direct_solution_across_gaps(shape, stiffness):
    random = np.random.default_rng(1)
    weight = 6.0 * (random.random(shape) < 0.02) + 1e-9
    target = weight * random.normal(size=shape)
    units = np.eye(weight.size).reshape(*shape, -1)
    matrix = np.diag(weight.ravel())
    for index, c in enumerate(stiffness):
        difference = np.diff(units, axis=index).reshape(-1, weight.size)
        matrix += c * difference.T @ difference
    found = ScreenedPoisson(weight, stiffness).solve(target, 1e-6)
    assert abs(found.ravel() - np.linalg.solve(matrix, target.ravel())).max() < 1e-5


def test_what_cannot_be_cut_is_refused_with_its_size(folder):
    line = noise(Axis(1000, 0, 0.004), Axis(1000, 0, 0.01))
    wide = Grid(
        np.broadcast_to(np.arange(3.0)[:, None], (2000, 3, 1000)),
        [line.axes[0], Axis(3, 1), Axis(2000)],
    )
    with iw.Workspace("1M"):
        with pytest.raises(InputError, match=r"kirchhoff needs 0\.\d+ GB"):
            iw.continue_section(line, 0, Axis(2, 2), method="kirchhoff")
        with pytest.raises(InputError, match=r"surface needs 0\.2 GB.*smooth_t"):
            iw.pick_velocity(wide, smooth_t=0, smooth_x=0)
        with pytest.raises(InputError, match=r"diffractions needs [\d.]+ GB"):
            iw.find_diffractors(line, 2.0, 0)


def test_the_chain_of_programs_takes_a_cap_and_picks_without_scipy(shell):
    data = iw.diffraction_data([TIME, X], [(0.7, 0.2)], 2.0, 30)
    iw.write_rsf("data.rsf", data)
    shell("sfmvacontinue < data.rsf v0=0 nv=9 ov=2.4 dv=-0.1 focus=f.rsf memory=200k > scan.rsf")
    done = shell(
        "sfmvapick < f.rsf memory=200k > v.rsf && "
        "sfmvaslice < scan.rsf pick=v.rsf memory=200k > image.rsf",
        PYTHONPROFILEIMPORTTIME="1",
    )
    assert "numpy" in done.stderr
    assert "scipy" not in done.stderr
    scan = iw.continue_section(data, 0, VELOCITIES)
    image = iw.slice_scan(scan, iw.pick_velocity(iw.focusing(scan)).velocity)
    assert relative_error(iw.read_rsf("image.rsf"), image) < 1e-3


@pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
@pytest.mark.parametrize("size", [1e-30, 1e30])
def test_one_trace_of_any_amplitude_is_focused_picked_and_sliced(size):
    scan = ridge(replace(X, n=1))
    other = scan.with_data((size * scan.data).astype(np.float32))
    assert relative_error(iw.focusing(other), iw.focusing(scan)) < 1e-4
    assert relative_error(picked(other)[0], picked(scan)[0]) < 1e-4


def test_a_cube_is_sliced_at_one_velocity():
    scan = ridge(X, Y)
    assert relative_error(iw.slice_scan(scan, 2.1), scan.at(1, 2.1)) < 1e-4
