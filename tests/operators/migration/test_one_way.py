from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import hilbert
from scipy.sparse.linalg import LinearOperator

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.compute import _lane_fft
from imagewave.compute._lanes import from_rows, to_rows
from measures import correlation, dot_test, relative_error

TIME, DEPTH, X = (
    Axis(200, 0, 0.005, unit="s"),
    Axis(64, 0, 10, unit="m"),
    Axis(96, 0, 12.5, unit="m"),
)
TILTED = iw.linear_velocity(DEPTH, X, 1700, gx=0.4, gz=0.6, unit="m/s")
DATA = iw.diffraction_data((TIME, X), [(600, 400), (350, 250)], 2000, 18)


def brightest(image):
    envelope = abs(hilbert(image.data))
    i, k = np.unravel_index(envelope.argmax(), envelope.shape)
    return image.axes[1].values[i], image.axes[0].values[k]


def reversed_axes(grid):
    axes = [replace(axis, o=axis.last, d=-axis.d) for axis in grid.axes]
    return replace(grid, data=np.flip(grid.data), axes=axes)


@pytest.mark.parametrize("shape", [(1,), (2,), (96,), (81,), (6,), (54,), (128,), (576,), (18, 32)])
def test_lane_fft_is_numpys(shape):
    values = np.random.default_rng(0).standard_normal((*shape, 16)).astype(np.float32)
    stages, twiddles, frequencies = _lane_fft.plan(shape)
    rows = values.reshape(-1, 16).copy()
    _lane_fft.forward(rows, stages, twiddles)
    order = np.ix_(*(np.rint(f * n).astype(int) for f, n in zip(frequencies, shape, strict=True)))
    expected = np.fft.fftn(from_rows(values), axes=range(len(shape)))[order]
    assert relative_error(rows.reshape(values.shape), to_rows(expected)) < 1e-6
    product = np.empty_like(rows)
    turns = to_rows(np.full((len(rows), 8), 2j))
    _lane_fft.backward_product(product, rows, turns, stages, twiddles.conj())
    assert (
        relative_error(product / len(rows), to_rows(2j * from_rows(values.reshape(-1, 16)))) < 1e-6
    )
    _lane_fft.backward(rows, stages, twiddles.conj())
    assert relative_error(rows.reshape(values.shape) / len(rows), values) < 1e-6


def test_a_flat_event_keeps_its_wavelet():
    data = iw.plane_data((TIME, X), [(0, 300, 0)], 2000, 18)
    image = iw.one_way_migrate(data, 2000, depth=DEPTH)
    assert relative_error(image.data[48], data.data[48, :128:2]) < 0.02


def test_several_references_focus_better_than_one_in_a_tilted_gradient(diffractions):
    data = diffractions(TIME, X, [(600, 400)], 1700, 0.4, 0.6)
    image = iw.one_way_migrate(data, TILTED)
    assert brightest(image) == (600, 400)
    single = iw.one_way_migrate(data, TILTED, references=[1700])
    assert abs(image.data).max() > 1.2 * abs(single.data).max()


def test_the_sides_absorb():
    data = iw.diffraction_data((TIME, X), [(-250, 400)], 2000, 18)
    inside = iw.diffraction_data((TIME, X), [(50, 400)], 2000, 18)
    wrapped = abs(iw.one_way_migrate(data, 2000, depth=DEPTH).data[48:]).max()
    assert wrapped < 0.02 * abs(iw.one_way_migrate(inside, 2000, depth=DEPTH).data).max()


def test_origins_directions_and_units_change_nothing():
    image = iw.one_way_migrate(DATA, TILTED, fmax=50)
    back = iw.one_way_migrate(reversed_axes(DATA), reversed_axes(TILTED), fmax=50)
    assert relative_error(np.flip(back.data), image.data) < 1e-4
    in_km = Grid(
        TILTED.data / 1000, [replace(a, d=a.d / 1000, unit="km") for a in TILTED.axes], unit="km/s"
    )
    assert relative_error(iw.one_way_migrate(DATA, in_km, fmax=50), image) < 1e-3
    late = Grid(DATA.data[:, 20:], (replace(TIME, n=180, o=0.1), X))
    window = iw.one_way_migrate(late, 2000, depth=Axis(30, 203, 10), fmax=50)
    whole = iw.one_way_migrate(DATA, 2000, depth=Axis(500, 0, 1), fmax=50)
    assert relative_error(window.data, whole.data[:, 203::10]) < 0.03


@pytest.mark.parametrize("depth", [DEPTH, Axis(40, 104, 10)])
def test_modelling_is_the_adjoint_of_migration(depth):
    def model(image):
        return iw.one_way_model(Grid(image, (depth, X)), TILTED, TIME, fmax=40)

    def migrate(data):
        return iw.one_way_migrate(Grid(data, (TIME, X)), TILTED, depth=depth, fmax=40)

    assert dot_test(model, migrate, (X.n, depth.n)) < 1e-5


def test_one_way_and_two_way_modelling_agree():
    reflectivity = iw.sketch_model(DEPTH, X, segments=[(200, 300, 1000, 450)])
    one = iw.one_way_model(reflectivity, TILTED, TIME, frequency=18)
    two = iw.finite_difference_data(TILTED, TIME, 18, reflectivity=reflectivity)
    assert correlation(one, two) > 0.98
    assert np.linalg.norm(two.data) == pytest.approx(np.linalg.norm(one.data), rel=0.3)


def test_shots_reflect_at_the_analytic_time_without_a_direct_wave():
    depth, x, time = Axis(32, 0, 15), Axis(40, 0, 15), Axis(130, 0, 0.004)
    velocity = Grid(np.where(depth.values > 300, 2200.0, 2000.0) * np.ones((x.n, 1)), (depth, x))
    gathers = iw.finite_difference_data(velocity, time, 20, offsets=Axis(3, 0, 45))
    exact = iw.plane_data(gathers.axes, [(0, 307.5, 0)], 2000, 20)
    assert min(correlation(gathers.data[20, k], exact.data[20, k]) for k in range(3)) > 0.95
    with pytest.raises(iw.InputError, match="multiple of the trace spacing"):
        iw.finite_difference_data(velocity, time, 20, offsets=Axis(3, 0, 20))


@pytest.mark.parametrize(
    ("velocity", "offsets"), [(2000, Axis(20, 0, 25)), (1800, Axis(20, 10, 25))]
)
def test_angle_gathers_have_the_analytic_moveout(velocity, offsets):
    gathers = iw.plane_data((TIME, offsets, Axis(40, 0, 25)), [(0, 400, 0)], 2000, 15)
    image = iw.one_way_migrate(gathers, velocity, depth=Axis(100, 0, 5))
    angles = iw.angle_gathers(image, Axis(3, 0, 15))
    found = abs(hilbert(angles.data[20])).argmax(axis=1) * 5
    ratio, tan = velocity / 2000, np.tan(np.radians([0, 15, 30]))
    assert found == pytest.approx(400 * np.sqrt(ratio**2 + (ratio**2 - 1) * tan**2), abs=5.1)


@pytest.mark.parametrize("depth", [None, Axis(40, 490, -10)])
def test_born_operator_passes_the_dot_test(depth):
    operator = iw.BornOperator(DATA, TILTED, depth=depth)
    assert isinstance(operator, LinearOperator)
    assert dot_test(operator.matvec, operator.rmatvec, operator.shape[1]) < 1e-5


@pytest.mark.parametrize("velocity", [TILTED, TILTED.with_data(np.full((X.n, DEPTH.n), 2000.0))])
def test_born_operator_leaves_an_error_of_second_order(velocity):
    operator = iw.BornOperator(DATA, velocity)
    slowness = operator.slowness.data
    bump = slowness * np.exp(-((DEPTH.values - 200) ** 2 + (X.values[:, None] - 550) ** 2) / 200**2)
    predicted = operator.apply(velocity.with_data(bump)).data
    sizes, errors = [0.016, 0.008, 0.004, 0.002], []
    for size in sizes:
        model = velocity.with_data(1 / (slowness + size * bump))
        image = iw.one_way_migrate(DATA, model, references=operator.references)
        errors.append(np.linalg.norm(image.data - operator.image.data - size * predicted))
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(2, abs=0.1)


def test_memory_limits_the_wavefield_and_changes_no_result(monkeypatch):
    whole = iw.BornOperator(DATA, TILTED)
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    vector = np.random.default_rng(1).standard_normal(whole.shape[1])
    for memory, limit in (("2M", 2e6), (7e5, 7e5)):
        small = iw.BornOperator(DATA, TILTED, memory=memory)
        assert small.wavefield_bytes <= limit < whole.wavefield_bytes
        assert small._background.fields.array.nbytes < limit
        assert relative_error(small @ vector, whole @ vector) < 1e-5
        assert relative_error(small.T @ vector, whole.T @ vector) < 1e-5
    for memory, message in (("1k", "too small"), ("lots", "such as 500M")):
        with pytest.raises(iw.InputError, match=message):
            iw.BornOperator(DATA, TILTED, memory=memory)


def test_degenerate_data_migrate():
    assert not iw.one_way_migrate(DATA.with_data(0 * DATA.data), TILTED).data.any()
    trace = iw.one_way_migrate(Grid(DATA.data[48], (TIME,)), 2000, depth=DEPTH)
    assert brightest(trace)[1] == 400
    with pytest.raises(iw.InputError, match="needs a depth axis"):
        iw.one_way_migrate(DATA, 2000)
    with pytest.raises(iw.InputError, match="convert the velocity to depth"):
        iw.one_way_migrate(DATA, Grid(np.full(200, 2000.0), (TIME,)))
