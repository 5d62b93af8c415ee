import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis

H = np.linspace(0, 1, 11)


@pytest.mark.parametrize(("gamma", "dip"), [(0.8, 40), (1.0, 30), (1.3, 45), (1.75, 15)])
def test_exact_curve_is_the_deepest_isochron(gamma, dip):
    # Equations 4 and 10, for a reflector 1 km down at 2 km/s.
    y, m, v0 = np.linspace(-2, 20, 40001)[:, None], np.tan(np.radians(dip)), 2 * gamma
    a = v0 / 2 * np.sqrt((H**2 + (m * y + 1) ** 2) / (1 + m**2))
    depth2 = (a**2 - H**2).clip(0) * (1 - y**2 / a**2).clip(0)
    expected = 2 / v0 * np.sqrt(depth2.max(axis=0))
    assert iw.residual_moveout(1, H, v0, gamma, dip) == pytest.approx(expected, abs=1e-6)


def test_series_is_right_to_third_order():
    def error(dip, moveout):
        found = iw.residual_moveout(1, H, 3.5, 1.75, dip, moveout=moveout)
        return abs(found - iw.residual_moveout(1, H, 3.5, 1.75, dip)).max()

    assert error(4, "flat") / error(2, "flat") == pytest.approx(4, rel=0.05)
    assert error(4, "taylor") / error(2, "taylor") == pytest.approx(16, rel=0.05)


def test_no_image_is_nan():
    assert np.isnan(iw.residual_moveout(1, H, 3.5, 1.75, 35)).all()
    assert np.isnan(iw.residual_moveout(1, [1.3, 1.4], 1.6, 0.8, 0)).tolist() == [False, True]


def test_reflector_model_has_its_depths_and_rounds_its_corners():
    time, line = Axis(1500, 0, 0.001), Axis(7, -1, 1)
    model = iw.reflector_model(time, line, [(0, 1.2), (4, 0.4)], 2, 20, rounding=1)
    depths = time.values[model.data.argmax(axis=1)]
    assert depths == pytest.approx([1.2, 1.175, 1.0, 0.8, 0.6, 0.425, 0.4], abs=1e-3)
    with pytest.raises(iw.InputError, match="rising x"):
        iw.reflector_model(time, line, [(1, 1), (0, 1)], 2, 20)


@pytest.mark.parametrize("dip", [0, -20])
def test_stretched_gathers_demigrate_to_one_wavelet_at_all_offsets(dip):
    time, offsets, line = Axis(350, 0, 0.004), Axis(3, 0, 0.4), Axis(241, -1.5, 0.0125)
    ends = [(x, 0.6 + x * np.tan(np.radians(dip))) for x in (-1.5, 1.5)]
    gathers = iw.reflector_model(time, line, ends, 2, 20, offsets=offsets)
    exact = iw.plane_data((time, offsets, line), [(0, 0.6, dip)], 2, 20).at(2, 0).data
    misfit = np.linalg.norm(iw.demigrate(gathers, 2).at(2, 0).data - exact, axis=1)
    assert (misfit < 0.08 * np.linalg.norm(exact, axis=1)).all()
    with pytest.raises(iw.InputError, match="below the surface"):
        iw.reflector_model(time, line, [(0, 0)], 2, 20, offsets=offsets)
