"""Continuation under a cap on memory, in tiles, and on a cluster."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._signal import ricker, smooth
from measures import relative_error

TIME, OFFSETS = Axis(70, 0.276, -0.004), Axis(3, 0, 0.03)
VELOCITIES = Axis(9, 1.6, 0.1)
SHAPES = {"line": [Axis(90, 0, 0.01)], "cube": [Axis(20, 1, -0.01), Axis(13, 0, 0.02)]}


def noise(*axes):
    values = np.random.default_rng(0).standard_normal([axis.n for axis in reversed(axes)])
    return Grid(smooth(values.astype(np.float32), {-1: 3, 0: 2}), axes)


def results(gathers, dmo):
    scan = iw.scan_gathers(gathers, 2, VELOCITIES, dmo=dmo)
    stack = iw.continue_gathers(gathers, 2, VELOCITIES, dmo=dmo)
    moved = iw.remigrate_gathers(gathers, 2, 1.7, dmo=dmo), iw.residual_nmo(gathers, 2, 1.7)
    return scan.stack, scan.semblance, stack, *moved


@pytest.mark.parametrize("dmo", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("where", ["10k", "5M", "cluster"])
def test_the_result_does_not_depend_on_where_it_is_made(folder, request, where, shape, dmo):
    gathers = noise(TIME, OFFSETS, *SHAPES[shape])
    iw.write_rsf("in.rsf", gathers, form="xdr")
    space = iw.Workspace(where if where != "cluster" else None)
    if where == "cluster":
        space = iw.Workspace(scheduler=request.getfixturevalue("cluster").address)
    with space:
        found = results(iw.read_rsf("in.rsf", mapped=True), dmo)
    for ours, expected in zip(found, results(gathers, dmo), strict=True):
        assert ours.axes == expected.axes
        assert relative_error(ours, expected) < 1e-5


@pytest.mark.parametrize("dmo", [False, True])
@pytest.mark.parametrize(
    "space", [[Axis(3000, 0, 0.01)], [Axis(30, 0, 0.02), Axis(600, 9, -0.02)]], ids=["x", "y"]
)
def test_tiles_leave_no_seams(space, dmo):
    # Planes cross the whole line, so every seam cuts events.
    time, line, velocities = Axis(64, 0, 0.004), space[-1], Axis(2, 1.5, 1.0)
    waves = np.zeros((line.n, 1, 64))
    for slope in -0.3, 0, 0.2:
        waves += ricker((time.values + slope * line.values[:, None, None]) % 0.2 - 0.1, 25)
    waves *= np.hanning(64)
    shape = [axis.n for axis in reversed(space)]
    data = np.broadcast_to(waves[:, None] if len(space) > 1 else waves, (*shape, 2, 64))
    gathers = Grid(data, [time, Axis(2, 0, 0.05), *space])
    tiled = iw.continue_gathers(gathers, 2, velocities, dmo=dmo).data
    # The middle of the line, with a seam in it, is too short to be cut.
    low, high = np.quantile(line.values, [0.28, 0.72])
    middle = iw.window(gathers, len(space) + 1, low=low, high=high)
    whole = iw.continue_gathers(middle, 2, velocities, dmo=dmo).data
    start = round(line.index(middle.axes[-1].o))
    errors = (tiled[start : start + len(whole)] - whole)[60:-60]
    assert 0 < np.sqrt(np.mean(errors**2, axis=(-2, -1))).max() < 0.02 * whole.std()
