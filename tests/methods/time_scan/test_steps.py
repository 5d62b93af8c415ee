import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._signal import ricker
from measures import relative_error

TIME, X = Axis(200, 0, 0.004, "Time", "s"), Axis(32, 0, 0.01, "Midpoint", "km")


def test_stretch_puts_an_event_at_its_squared_time():
    stretched = iw.stretch_squared(iw.plane_data([TIME, X], [(0, 0.5, 0)], 2.0, 20))
    sigma = stretched.axes[0]
    assert sigma.unit == "s²"
    assert relative_error(stretched.data[0], ricker(np.sqrt(sigma.values) - 0.5, 20)) < 0.01


def test_spectrum_of_a_ricker_wavelet():
    spectrum = iw.amplitude_spectrum(iw.plane_data([TIME, X], [(0, 0.4, 0)], 2.0, 20))
    f = spectrum.axes[0].values / 20
    assert relative_error(spectrum, 2 / np.sqrt(np.pi) / 20 * f**2 * np.exp(-(f**2))) < 1e-4


def test_plane_wave_is_one_point_of_the_fk_spectrum_and_the_filter_has_its_phase():
    omega, k = 2 * np.pi * 10, 2 * np.pi * 3 / 0.32
    wave = Grid(np.cos(omega * TIME.values + k * X.values[:, None]), [TIME, X])
    spectrum = iw.fk_spectrum(wave)
    assert spectrum.at(1, k).at(0, omega).data == pytest.approx(0.5 * 0.8 * 0.32)
    shift = iw.continuation_filter(spectrum, 1.0, 2.0).at(1, k).at(0, omega)
    assert shift.data == pytest.approx(np.cos(3 * k**2 / (16 * omega)), abs=1e-6)


def test_salt_model_is_water_over_sediments_over_salt():
    model = iw.salt_model(120, 60)
    assert model.interval.at(1, 3.1).at(0, 1.5).data == pytest.approx(3.4)
    assert model.rms.at(0, 0.1).data == pytest.approx(1.5)
    assert (np.diff(model.rms.data) > -1e-5).all()
    assert model.rms.at(1, 3.1).at(0, 1.8).data > 1.1 * model.rms.at(1, 0.5).at(0, 1.8).data


def test_contrast_layers_the_sediments_of_the_salt_model_and_nothing_else():
    smooth, layered = (iw.salt_model(120, 60, contrast=each) for each in (0, 0.1))
    change = layered.interval.data / smooth.interval.data - 1
    assert 0.07 < abs(change).max() < 0.1 + 1e-6
    assert not change[np.isin(smooth.interval.data, np.float32([1.5, 3.4, 2.9]))].any()
    with pytest.raises(iw.InputError, match="contrast"):
        iw.salt_model(120, 60, contrast=1)


def test_padding_keeps_samples_at_their_coordinates():
    spike = iw.spike_data([TIME, X], [(0.1, 0.4)], 20)
    padded = iw.pad(iw.pad(spike, 1, before=5, after=2), 0, after=7)
    assert padded.data.shape == (39, 207)
    assert padded.at(1, 0.1).at(0, 0.4).data == pytest.approx(1)
    assert abs(padded.data).sum() == pytest.approx(abs(spike.data).sum())
    with pytest.raises(iw.InputError, match="axis 3"):
        iw.pad(spike, 2, after=1)
