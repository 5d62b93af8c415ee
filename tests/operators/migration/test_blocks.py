"""Migration and modelling give one result in memory, under a small cap and on a cluster."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from measures import relative_error

TIME = Axis(90, 0.356, -0.004, "Time", "s")
OFFSETS = Axis(2, 0, 0.04, "Half-offset", "km")
LINE = Axis(200, 3, -0.02, "Midpoint", "km")
DEPTH = Axis(24, 0, 0.01, "Depth", "km")
RECORD = Axis(60, 0, 0.004, "Time", "s")


def noise(*axes):
    shape = [axis.n for axis in reversed(axes)]
    return Grid(np.random.default_rng(1).standard_normal(shape, np.float32), axes)


def velocity(down, line=LINE):
    values = 1.6 + down.values + 0.1 * np.sin(2 * line.values[:, None])
    return Grid(values.astype(np.float32), [down, line], unit="km/s")


def layered(line=LINE):
    smooth = velocity(DEPTH, line)
    return smooth.with_data(smooth.data * (1 + 0.1 * (DEPTH.values > 0.1)))


def mapped(grid, name):
    iw.write_rsf(name, grid)
    return iw.read_rsf(name, mapped=True)


CASES = {
    "migrate": lambda keep: iw.migrate(
        keep(noise(TIME, OFFSETS, LINE), "d.rsf"), keep(velocity(TIME), "v.rsf")
    ),
    "model": lambda keep: iw.demigrate(
        keep(noise(TIME, LINE), "d.rsf"), keep(velocity(TIME), "v.rsf"), offsets=OFFSETS
    ),
    "cigs": lambda keep: iw.image_gathers(keep(noise(TIME, OFFSETS, LINE), "d.rsf"), 2.0, count=3),
    "stack": lambda keep: iw.stack(keep(noise(TIME, OFFSETS, LINE, Axis(2)), "d.rsf")),
    "depthmigrate": lambda keep: iw.migrate_depth(
        keep(noise(RECORD, OFFSETS, LINE), "d.rsf"), keep(velocity(DEPTH), "v.rsf"), spacing=0.1
    ),
    "depthmodel": lambda keep: iw.demigrate_depth(
        keep(noise(DEPTH, OFFSETS, LINE), "d.rsf"), velocity(DEPTH), RECORD, spacing=0.1
    ),
    "born": lambda keep: iw.born_shots(
        keep(layered(), "v.rsf"), velocity(DEPTH), RECORD, OFFSETS, Axis(3, 0, 1), 25
    ),
    "twoway": lambda keep: iw.finite_difference_data(
        keep(layered(Axis(6, 1, -0.02)), "v.rsf"), RECORD, 15, offsets=Axis(2, 0, 0.02)
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_cap_or_a_cluster_changes_nothing(name, folder, cluster):
    expected = CASES[name](lambda grid, _: grid)
    assert expected.data.any()
    for space in iw.Workspace("100k"), iw.Workspace(scheduler=cluster.address):
        with space:
            found = CASES[name](mapped)
        assert all(a.matches(b) for a, b in zip(found.axes, expected.axes, strict=True))
        assert relative_error(found, expected) < 1e-4


@pytest.mark.parametrize("model", ["v0=2", "velocity=v.rsf"])
def test_the_program_migrates_on_a_cluster(model, shell, cluster):
    data = noise(TIME, OFFSETS, LINE)
    iw.write_rsf("data.rsf", data)
    iw.write_rsf("v.rsf", velocity(TIME))
    shell(f"sfmvamigrate < data.rsf {model} scheduler={cluster.address} memory=300k > image.rsf")
    expected = iw.migrate(data, 2.0 if model == "v0=2" else velocity(TIME))
    assert relative_error(iw.read_rsf("image.rsf"), expected) < 1e-4


def test_gather_iteration_leaves_the_data_in_their_file(folder):
    axes = [Axis(120, 0, 0.004), Axis(6, 0, 0.04), Axis(60, 0, 0.02)]
    data = iw.plane_data(axes, [(0, 0.2, 0), (0, 0.35, 0)], 2.0, 25)
    expected = iw.iterate_gathers(data, 1.7, iterations=1, count=6)
    with iw.Workspace("100k"):
        found = iw.iterate_gathers(mapped(data, "d.rsf"), 1.7, rounds=1, count=6)
    assert found.best == 1
    assert relative_error(found.velocity, expected.velocity) < 1e-4


def test_tables_within_reach_give_the_image_of_whole_tables():
    # A longer record reaches the whole line, and the event ends long before either does.
    line = Axis(80, 0, 0.02, unit="km")
    images = []
    for time in Axis(110, 0, 0.004), Axis(500, 0, 0.004):
        data = iw.plane_data([time, OFFSETS, line], [(0, 0.2, 0)], 1.7, 25)
        images.append(iw.migrate_depth(data, velocity(DEPTH, line), spacing=0.04))
    assert relative_error(*images) < 2e-3
