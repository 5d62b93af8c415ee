import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from measures import relative_error

TIME, OFFSET, X = (
    Axis(130, 0, 0.006, unit="s"),
    Axis(10, 0, 20, unit="m"),
    Axis(48, 0, 20, unit="m"),
)
DEPTH = Axis(36, 0, 15, unit="m")
VELOCITY = iw.linear_velocity(DEPTH, X, 1800, gx=0.15, gz=0.4, unit="m/s")
LENS = np.exp(-(((X.values[:, None] - 400) / 150) ** 2) - ((DEPTH.values - 150) / 90) ** 2)


@pytest.fixture(scope="module")
def gathers():
    return iw.diffraction_data((TIME, OFFSET, X), [(350, 300), (600, 400)], 1950, 14)


@pytest.fixture(scope="module")
def operator(gathers):
    return iw.BornOperator(gathers, VELOCITY, fmax=30)


def test_dot(operator):
    rng = np.random.default_rng(0)
    change = rng.standard_normal(operator.shape[1])
    image = operator @ change
    image += image.std() * rng.standard_normal(image.size)
    assert operator.rmatvec(image) @ change == pytest.approx(
        image @ (operator @ change).astype(float), rel=1e-4
    )


def test_taylor_against_the_migration(gathers, operator):
    def remainder(size):
        change = size * LENS / VELOCITY.data
        velocity = VELOCITY.with_data(1 / (1 / VELOCITY.data + change))
        moved = iw.one_way_migrate(gathers, velocity, fmax=30, references=operator.references)
        linear = operator.apply(VELOCITY.with_data(change))
        return relative_error(moved.data - operator.image.data, linear.data)

    assert remainder(0.002) < 0.03
    assert remainder(0.008) / remainder(0.002) == pytest.approx(4, rel=0.2)


def test_full_offsets_reversed_axes_and_little_memory_change_nothing(gathers, operator):
    change = VELOCITY.with_data(1e-6 * LENS)
    line = Axis(X.n, X.last, -X.d, unit="m")
    turned = Grid(gathers.data[::-1], (TIME, Axis(10, 0, 40, unit="m"), line))
    other = iw.BornOperator(
        turned, VELOCITY, fmax=30, half=False, memory=operator.wavefield_bytes / 2
    )
    image = other.apply(Grid(change.data[::-1], (DEPTH, line)))
    assert relative_error(image.data[::-1], operator.apply(change).data) < 1e-4
    expected = operator.apply(operator.image, adjoint=True).data
    assert relative_error(other.apply(other.image, adjoint=True).data[::-1], expected) < 1e-4


def test_the_linear_inversion_takes_offsets(operator):
    change = operator.slowness.with_data(0.02 * operator.slowness.data)
    found = iw.invert_perturbation(operator, operator.apply(change), iterations=4)
    assert relative_error(found.data[15:33, :20], change.data[15:33, :20]) < 0.1


def test_program(gathers, operator, shell):
    change = VELOCITY.with_data(1e-6 * LENS)
    for name, grid in (("data", gathers), ("v", VELOCITY), ("ds", change)):
        iw.write_rsf(f"{name}.rsf", grid)
    born = "sfmvabornoperator data=data.rsf velocity=v.rsf fmax=30"
    shell(f"{born} < ds.rsf | {born} adjoint=y > back.rsf")
    expected = operator.apply(operator.apply(change), adjoint=True)
    assert relative_error(iw.read_rsf("back.rsf"), expected) < 1e-4
