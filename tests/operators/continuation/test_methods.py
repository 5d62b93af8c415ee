"""Every method of `continue_section` against analytic answers, and against the others."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._signal import ricker
from measures import correlation, relative_error

METHODS = ["fourier", "fd", "stolt", "kirchhoff", "chebyshev"]
TIME = Axis(200, 0, 0.004, "Time", "s")
X = Axis(128, 0, 0.01, "Midpoint", "km")
every_method = pytest.mark.parametrize("method", METHODS)


def image_at(section, v0, velocity, method, **options):
    scan = iw.continue_section(section, v0, Axis(1, velocity), method=method, **options)
    return scan.at(1, velocity)


def patches(time=TIME):
    """Short reflectors of both dips, which stay in the record from 0 to 2.4 km/s."""
    planes = iw.plane_data([time, X], [(0.64, 0.42, 20), (0.64, 0.55, -12)], 2.0, 20)
    return planes.with_data(planes.data * np.exp(-(((X.values[:, None] - 0.64) / 0.15) ** 2)))


@every_method
@pytest.mark.parametrize(
    ("time", "x", "velocity", "frequency", "v0"),
    [
        (TIME, X, 2.0, 20, 0.0),
        (TIME, X, 2.0, 20, 2.5),
        (Axis(180, 4.1, 0.2, unit="ns"), Axis(120, 12.0, -0.025, unit="m"), 0.1, 0.35, 0.0),
    ],
    ids=["up", "down", "radar"],
)
def test_diffraction_focuses_at_its_place_and_velocity(method, time, x, velocity, frequency, v0):
    apex, position = time.values[90], x.values[55]
    data = iw.diffraction_data([time, x], [(position, velocity * apex / 2)], velocity, frequency)
    if v0:
        data = iw.migrate(data, v0)
    speeds = Axis(9, 0.92 * velocity, 0.02 * velocity)
    scan = iw.continue_section(data, v0, speeds, method=method).data
    # Summing a plain wavelet along a hyperbola turns its phase by 45°, so the envelope is taken.
    spectrum = np.fft.rfft(scan)
    envelope = abs(np.fft.ifft(spectrum, time.n))
    trace, speed, sample = np.unravel_index(envelope.argmax(), scan.shape)
    assert (trace, speed) == (55, 4)
    assert abs(sample - 90) <= 1


@every_method
def test_dipping_plane_takes_its_analytic_time_height_and_phase(method):
    """Migration takes t to t/cos θ on a trace, and the equation multiplies heights by 1/cos θ."""
    x, cos = Axis(220, 0, 0.01), np.cos(np.radians(20))
    data = iw.plane_data([TIME, x], [(1.1, 0.35, 20)], 2.0, 20)
    arrival = 0.35 * cos + (x.values[:, None] - 1.1) * np.sin(np.radians(20))
    expected = ricker(TIME.values * cos - arrival, 20) / cos
    assert relative_error(image_at(data, 0, 2.0, method).data[90:130], expected[90:130]) < 0.03


@every_method
def test_flat_event_is_unchanged(method):
    flat = iw.plane_data([TIME, Axis(240, 0, 0.01)], [(0, 0.4, 0)], 2.0, 20)
    scan = iw.continue_section(flat, 1.5, Axis(5, 0, 0.5), method=method)
    assert abs(scan.data[110:130] - flat.data[0]).max() < 0.01


@pytest.mark.parametrize("time", [TIME, Axis(150, 0.201, 0.004), Axis(210, 0.8, -0.004)])
@pytest.mark.parametrize(
    ("method", "error"), [("fourier", 0.01), ("fd", 0.03), ("stolt", 0.003), ("kirchhoff", 0.02)]
)
def test_methods_agree_on_both_sides_of_v0(method, error, time):
    speeds = Axis(7, 2.4, -0.4)
    expected = iw.continue_section(patches(time), 2.0, speeds, method="chebyshev")
    found = iw.continue_section(patches(time), 2.0, speeds, method=method)
    assert found.axes == expected.axes
    assert max(relative_error(found.data[:, j], expected.data[:, j]) for j in range(7)) < error


@pytest.mark.parametrize(
    ("method", "error"),
    [("fourier", 0.01), ("fd", 0.01), ("stolt", 0.003), ("kirchhoff", 0.01), ("chebyshev", 0.005)],
)
def test_there_and_back_restores_the_input_and_two_steps_equal_one(method, error):
    image = patches()
    data = image_at(image, 2.0, 0.0, method)
    assert correlation(data, image) < 0.5
    assert relative_error(image_at(data, 0.0, 2.0, method), image) < error
    twice = image_at(image_at(image, 2.0, 1.4, method), 1.4, 0.0, method)
    assert relative_error(twice, data) < 2 * error


@every_method
def test_nothing_wraps_round(method):
    """A point near the corner spreads out of the record, and must not come back."""
    spike = iw.spike_data([TIME, X], [(0.1, 0.65)], 20)
    data = image_at(spike, 2.0, 0.0, method).data
    # The Fourier method is periodic, and only tapers what would return.
    limit = (0.04 if method == "fourier" else 0.01) * abs(data).max()
    assert max(abs(data[:, :140]).max(), abs(data[80:]).max()) < limit


def test_fd_is_as_accurate_on_a_coarse_scan_as_on_a_fine_one():
    data = iw.diffraction_data([TIME, X], [(0.64, 0.4)], 2.0, 15)
    fine = iw.continue_section(data, 0, Axis(41, 0, 0.05), method="fd").at(1, 2.0)
    exact = image_at(data, 0, 2.0, "stolt")
    assert correlation(image_at(data, 0, 2.0, "fd"), exact) > 0.995
    assert correlation(fine, exact) > 0.995
    assert correlation(image_at(data, 0, 2.0, "fd", steps=8), exact) < 0.8


def test_fd_inverts_itself_however_few_the_steps():
    data = iw.continue_section(patches(), 2.0, Axis(1, 1.5), method="fd", steps=10)
    assert relative_error(image_at(data, 1.5, 2.0, "fd", steps=10), patches()) < 1e-3


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("velocity", [0.0, 6.0])
def test_fd_gains_no_energy_in_one_long_step(velocity, plain):
    def energy(section):
        return (TIME.values * section.data.astype(float) ** 2).sum()

    noise = Grid(np.random.default_rng(0).normal(size=(X.n, TIME.n)), [TIME, X])
    stepped = image_at(noise, 3.0, velocity, "fd", steps=1, plain=plain)
    assert 0.5 < energy(stepped) / energy(noise) <= 1


def test_plain_fd_turns_a_wave_as_the_three_point_difference_does():
    """The phase is κ²Δ(v²)/16Ω, where κ = (2/Δx) sin(kΔx/2) stands for k."""
    time, k, omega = Axis(800, 0, 0.001), 1.2 / X.d, 150.0

    def wave(wavenumber):
        sigma = time.values**2 + wavenumber**2 * 0.1 / (16 * omega**2)
        packet = np.exp(-(((sigma - 0.3) / 0.1) ** 2))
        phase = omega * time.values**2 - wavenumber**2 * 0.1 / (16 * omega)
        return np.cos(k * X.values[:, None]) * packet * np.cos(phase)

    start, middle = Grid(wave(0), [time, X]), slice(40, 88)
    plain, default = (
        image_at(start, 0, 0.1**0.5, "fd", steps=64, plain=each).data[middle]
        for each in (True, False)
    )
    assert relative_error(plain, wave(2 / X.d * np.sin(k * X.d / 2))[middle]) < 0.01
    assert relative_error(default, wave(k)[middle]) < 0.01
    assert relative_error(plain, default) > 0.05


def test_fd_is_the_same_on_any_number_of_threads(monkeypatch):
    scans = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        scans.append(iw.continue_section(patches(), 2.0, Axis(4, 0, 1), method="fd", steps=300))
    np.testing.assert_array_equal(*scans)


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("scale", [0, 1e-30, 1e30])
def test_extreme_amplitudes_scale(method, scale):
    small = Grid(patches().data[48:80], [TIME, Axis(32, 0, 0.01)])
    found = image_at(small.with_data(small.data * scale), 2.0, 1.6, method).data.astype(float)
    np.testing.assert_allclose(
        found, scale * image_at(small, 2.0, 1.6, method).data, atol=2e-3 * scale
    )


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize(("nt", "nx"), [(50, 1), (3, 2), (4, 30)])
def test_tiny_sections(method, nt, nx):
    data = np.random.default_rng(0).standard_normal((nx, nt))
    scan = iw.continue_section(
        Grid(data, [Axis(nt, 0, 0.01), Axis(nx, 0, 0.02)]), 1, Axis(3, 0, 1), method=method
    )
    np.testing.assert_allclose(scan.data[:, 1], data, atol=1e-5)
    assert abs(scan.data).max() < 10 * abs(data).max()


def test_bad_requests_are_refused():
    cube = Grid(np.ones((3, 4, 20)), [Axis(20), Axis(4), Axis(3)])
    with pytest.raises(iw.InputError, match="method=fourier"):
        image_at(cube, 1, 2, "fd")
    with pytest.raises(iw.InputError, match="method=fd"):
        image_at(patches(), 1, 2, "stolt", steps=5)
    with pytest.raises(iw.InputError, match="plain"):
        image_at(patches(), 1, 2, "stolt", plain=True)
    with pytest.raises(iw.InputError, match="steps"):
        image_at(patches(), 1, 2, "fd", steps=0)
    with pytest.raises(iw.InputError, match="units"):
        image_at(
            Grid(np.ones((9, 200)), [Axis(200, 0, 0.004), Axis(9, 0, 0.01)]), 0, 2000, "chebyshev"
        )


def test_program_passes_the_method_on(shell):
    iw.write_rsf("in.rsf", patches())
    shell("sfmvacontinue < in.rsf v0=2 nv=1 ov=1 dv=1 method=fd steps=4 plain=y > out.rsf")
    expected = image_at(patches(), 2.0, 1.0, "fd", steps=4, plain=True)
    assert relative_error(iw.read_rsf("out.rsf").data[:, 0], expected) < 1e-5
