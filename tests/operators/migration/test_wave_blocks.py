"""The wave-equation operators under a cap on memory, and on a cluster."""

import cloudpickle
import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.operators.migration._extrapolation import Extrapolator
from measures import relative_error

TIME, X = Axis(120, 0, 0.005), Axis(48, 0, 12.5)
VELOCITY = iw.linear_velocity(Axis(64, 0, 10), X, 1700, gx=0.4, gz=0.6)
POINTS = [(300, 400), (200, 250)]
DATA = iw.diffraction_data((TIME, X), POINTS, 2000, 18)
GATHERS = iw.diffraction_data((TIME, Axis(4, 75, -25), X), POINTS, 2000, 18)
# Upside down, and starting more than a slab and no whole number of steps below the surface.
WINDOW = Axis(40, 594, -10)


def mapped(grid, path):
    iw.write_rsf(path, grid)
    return iw.read_rsf(path, mapped=True)


@pytest.fixture
def slabs(monkeypatch):
    """The slabs of depths that were swept."""
    seen, sweep = [], Extrapolator.sweep

    def recorded(self, work, slab, *more, **options):
        seen.append(slab)
        return sweep(self, work, slab, *more, **options)

    monkeypatch.setattr(Extrapolator, "sweep", recorded)
    return seen


@pytest.mark.parametrize(("data", "depth"), [(DATA, None), (DATA, WINDOW), (GATHERS, WINDOW)])
def test_migration_in_slabs_over_files_changes_nothing(data, depth, folder, slabs):
    whole = iw.one_way_migrate(data, VELOCITY, depth=depth)
    assert len(slabs) == 1
    with iw.Workspace("100k"):
        image = iw.one_way_migrate(mapped(data, "data.rsf"), VELOCITY, depth=depth)
    assert len(slabs) == 5
    assert image.axes == whole.axes
    assert relative_error(image, whole) < 1e-5


def test_modelling_in_slabs_over_files_changes_nothing(folder, slabs):
    image = Grid(np.random.default_rng(0).standard_normal((X.n, WINDOW.n)), (WINDOW, X))
    whole = iw.one_way_model(image, VELOCITY, TIME, frequency=18)
    with iw.Workspace("100k"):
        data = iw.one_way_model(mapped(image, "image.rsf"), VELOCITY, TIME, frequency=18)
    assert len(slabs) == 5
    assert relative_error(data, whole) < 1e-5


def test_the_lens_is_exact_in_a_vertical_gradient():
    depth, trace = Axis(400, 0, 1.5), Grid(DATA.data[24], (TIME,))
    slowness = 1 / (1500 + 3 * depth.values)
    image = iw.one_way_migrate(trace, Grid(1 / slowness, (depth,)), references=[2000], fmax=100)
    times = np.cumsum(np.append(0, slowness[1:] + slowness[:-1])) * depth.d
    exact = np.sinc((times[:, None] - TIME.values) / TIME.d) @ trace.data
    assert relative_error(image.data[0], exact) < 1e-3


def test_the_cap_limits_the_background_wavefield(folder):
    whole = iw.BornOperator(DATA, VELOCITY)
    with iw.Workspace("4M"):
        capped = iw.BornOperator(DATA, VELOCITY)
        gradient = capped.apply(whole.image, adjoint=True)
    assert capped.wavefield_bytes < min(whole.wavefield_bytes, 2e6)
    assert relative_error(gradient, whole.apply(whole.image, adjoint=True)) < 1e-5
    with iw.Workspace("4M"), pytest.raises(iw.InputError, match="raise memory="):
        iw.BornOperator(DATA, VELOCITY, depth=Axis(30000, 0, 0.02))


def test_migration_and_modelling_on_a_cluster(cluster, folder):
    with iw.Workspace("1M", scheduler=cluster.address):
        images = [iw.one_way_migrate(data, VELOCITY) for data in (DATA, GATHERS)]
        modelled = iw.one_way_model(images[0], VELOCITY, TIME)
    for data, image in zip((DATA, GATHERS), images, strict=True):
        assert relative_error(image, iw.one_way_migrate(data, VELOCITY)) < 1e-5
    assert relative_error(modelled, iw.one_way_model(images[0], VELOCITY, TIME)) < 1e-5


def test_the_gradient_on_a_cluster_sends_no_wavefield(cluster, folder, monkeypatch):
    local = iw.BornOperator(DATA, VELOCITY)
    vector = np.random.default_rng(1).standard_normal(local.shape[1])
    expected = local.T @ vector, local @ vector
    sent, dumps = [], cloudpickle.dumps

    def measured(*given, **options):
        sent.append(len(text := dumps(*given, **options)))
        return text

    monkeypatch.setattr(cloudpickle, "dumps", measured)
    with iw.Workspace(scheduler=cluster.address):
        # The second was made here, so the workers must recompute its wavefield.
        for operator in iw.BornOperator(DATA, VELOCITY), local:
            assert relative_error(operator.image, local.image) < 1e-5
            assert relative_error(operator.T @ vector, expected[0]) < 1e-5
            assert relative_error(operator @ vector, expected[1]) < 1e-5
    assert 0 < max(sent) < local.wavefield_bytes / 30


def test_the_programs_take_a_cap(shell):
    iw.write_rsf("data.rsf", DATA)
    iw.write_rsf("v.rsf", VELOCITY)
    shell(
        "sfmvaoneway < data.rsf velocity=v.rsf memory=100k > image.rsf &&"
        "sfmvascatter < image.rsf data=data.rsf velocity=v.rsf adjoint=y memory=100k > out.rsf"
    )
    image = iw.one_way_migrate(DATA, VELOCITY)
    assert relative_error(iw.read_rsf("image.rsf"), image) < 1e-5
    gradient = iw.BornOperator(DATA, VELOCITY).apply(image, adjoint=True)
    assert relative_error(iw.read_rsf("out.rsf"), gradient) < 1e-4
