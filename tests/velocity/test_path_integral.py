import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis
from imagewave.processing._envelope import analytic

AXES = Axis(300, 0, 0.004, unit="s"), Axis(301, 0, 0.01, unit="km")
SPEEDS = Axis(61, 1.3, 0.025)
T, X = AXES[0].values, AXES[1].values


def test_a_plane_is_the_sum_of_its_analytic_images():
    """Migration at v turns t = t₀ + px into (t₀ + px)/√(1 − v²p²/4), and keeps its height."""
    slope = 0.2
    section = iw.plane_data(AXES, [(0, 0.3, np.degrees(np.arcsin(slope)))], 2.0, 25)
    arrival = 0.3 * np.sqrt(1 - slope**2) + slope * 1.5
    lags = np.pi * 25 * (T * np.sqrt(1 - (SPEEDS.values[:, None] * slope / 2) ** 2) - arrival)
    expected = np.mean((1 - 2 * lags**2) * np.exp(-(lags**2)), axis=0)
    image = iw.path_integral(iw.continue_section(section, 0, SPEEDS), taper=0)
    assert 0.3 < expected.max() < 0.8
    assert image.data[150] == pytest.approx(expected, abs=0.03)


@pytest.fixture(scope="module")
def scan():
    """Two points at 0.6 s, each in a velocity of its own."""
    parts = [iw.diffraction_data(AXES, [(x, 0.3 * v)], v, 25) for x, v in ((0.9, 1.8), (2.1, 2.3))]
    return iw.continue_section(parts[0].with_data(parts[0].data + parts[1].data), 0, SPEEDS)


def test_points_stand_at_their_apexes_and_the_taper_removes_their_tails(scan):
    plain, tapered = (abs(analytic(iw.path_integral(scan, taper=a).data)) for a in (0, 0.25))
    for k in (90, 210):
        assert divmod(tapered[k - 50 : k + 50].argmax(), T.size) == (50, pytest.approx(150, abs=1))
    # The frown that the lowest velocity leaves of the first point, on its outer flank.
    x = np.arange(50, 70)
    frown = np.hypot(0.6, 2 * (X[x] - 0.9) / np.sqrt(1.8**2 - 1.3**2))
    on_it = x, np.rint(frown / 0.004).astype(int)
    assert tapered[on_it].mean() < plain[on_it].mean() / 3


def test_focusing_makes_them_nearly_as_sharp_as_their_own_velocities_do(scan):
    weighted, plain = (
        abs(analytic(iw.path_integral(scan, f).data)) for f in (iw.focusing(scan), None)
    )
    best = abs(analytic(scan.data)).max(axis=(1, 2))
    for k in (90, 210):
        assert weighted[k].max() > max(0.7 * best[k], 2 * plain[k].max())


def test_silence_and_a_cap_on_memory_change_nothing(scan):
    plain = iw.path_integral(scan)
    assert iw.path_integral(scan, scan.with_data(0 * scan.data)).data == pytest.approx(
        plain.data, abs=1e-5
    )
    with iw.Workspace("20M"):
        assert iw.path_integral(scan).data == pytest.approx(plain.data, abs=1e-6)


def test_bad_input_is_named(scan):
    with pytest.raises(iw.InputError, match="swings negative"):
        iw.path_integral(scan, scan)
    with pytest.raises(iw.InputError, match="axes of the scan"):
        iw.path_integral(scan, iw.window(scan, 1, low=2))
    with pytest.raises(iw.InputError, match="taper"):
        iw.path_integral(scan, taper=0.6)
