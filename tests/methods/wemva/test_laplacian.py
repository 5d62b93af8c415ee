"""The inversion with the paper's own regulariser."""

import numpy as np
import pytest
from scipy import ndimage

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.methods.wemva._inversion import laplacian
from measures import relative_error

TIME, DEPTH, X = Axis(220, 0, 0.004), Axis(70, 0, 10), Axis(112, 0, 12.5)
DATA = iw.diffraction_data((TIME, X), [(700, 500)], 2000, 20)
# Migration at 1800 m/s puts the diffractor at 450 m.
APEX = 450


@pytest.fixture(scope="module")
def operator():
    return iw.BornOperator(DATA, 1800, depth=DEPTH)


def inverted(operator, **options):
    wanted = iw.image_perturbation(operator.image, 0.9)
    return 1800 * iw.invert_perturbation(operator, wanted, penalty="laplacian", **options).data


def test_each_ray_gets_its_true_delay_and_nothing_changes_beneath(operator):
    change, z = inverted(operator, iterations=15), np.arange(5, APEX, 10)
    for slope in np.tan(np.radians([-30, 0, 15, 40])):
        ray = ndimage.map_coordinates(change, [(700 + slope * (APEX - z)) / X.d, z / DEPTH.d])
        assert ray.mean() == pytest.approx(-0.1, abs=0.015)
    assert abs(change[40:72, DEPTH.values > APEX + 130]).mean() < 0.01


def test_epsilon_smooths_and_known_cells_stay(operator):
    known = Grid((DEPTH.values < 50) * 1.0, (DEPTH,))
    rough, smooth = (inverted(operator, epsilon=each, known=known) for each in (0.1, 10))
    assert not smooth[:, :5].any()
    bends = [np.linalg.norm(laplacian(each, (DEPTH, X))) for each in (rough, smooth)]
    assert bends[1] < bends[0] / 3


def test_a_cosine_is_an_eigenfunction_whatever_the_units():
    axes = Axis(20, 0, 50, unit="cm"), Axis(30, 7, -2, unit="m")
    x, z = (np.cos(np.pi * k * (np.arange(n) + 0.5) / n) for k, n in ((4, 30), (3, 20)))
    value = (np.sin(np.pi * 4 / 60) ** 2 / 4 + np.sin(np.pi * 3 / 40) ** 2 * 4) / (1 / 4 + 4)
    assert laplacian(np.outer(x, z), axes) == pytest.approx(-value * np.outer(x, z))


def test_the_result_ignores_the_scale_of_the_data_and_of_the_weights(operator):
    faint = iw.BornOperator(DATA.with_data(1e-12 * DATA.data), 1800, depth=DEPTH)
    weight = faint.image.with_data(np.full_like(faint.image.data, 7))
    expected = inverted(operator, iterations=5)
    assert relative_error(inverted(faint, iterations=5, weight=weight), expected) < 1e-3
    assert not inverted(operator, weight=weight.with_data(0 * weight.data)).any()


def test_options_that_do_not_apply_are_refused(operator):
    with pytest.raises(iw.InputError, match="no smoothing length"):
        inverted(operator, smoothing=300)
    with pytest.raises(iw.InputError, match="one of smooth"):
        iw.invert_perturbation(operator, operator.image, penalty="paper")


def test_programs_take_a_long_list_of_marks(operator, shell):
    iw.write_rsf("data.rsf", DATA)
    iw.write_rsf("image.rsf", operator.image)
    iw.write_rsf("start.rsf", iw.linear_velocity(DEPTH, X, 1800))
    marks = ",".join([f"700,{APEX}"] * 40)
    shell(f"sfmvapickrho < image.rsf points={marks} weight=w.rsf > rho.rsf")
    shell(
        "sfmvaperturb < image.rsf pick=rho.rsf | sfmvainvert data=data.rsf velocity=start.rsf "
        "weight=w.rsf penalty=laplacian > change.rsf"
    )
    above = iw.read_rsf("change.rsf").at(1, 700).data[DEPTH.values < APEX]
    assert 1800 * above.mean() == pytest.approx(-0.1, abs=0.015)
