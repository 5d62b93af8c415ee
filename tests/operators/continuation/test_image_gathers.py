import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._signal import ricker
from measures import relative_error

TIME = Axis(400, 0.2, 0.004, "Time", "s")
DEPTH = Axis(400, 0.2, 0.005, "Depth", "km")
OFFSET = Axis(7, 0, 0.1, "Half-offset", "km")
MIDPOINT = Axis(1, 0, 1, "Midpoint", "km")
METHODS = ["characteristics", "implicit"]


def migrated(domain, v, vertical=None):
    """A flat reflector 1 km down in a medium of 2 km/s, migrated at v: equations 19 and 23."""
    vertical = vertical or (TIME if domain == "time" else DEPTH)
    y, h = vertical.values, OFFSET.values[:, None]
    recorded = np.hypot(y, 2 * h / v) if domain == "time" else 2 * np.hypot(y, h) / v
    wavelets = ricker(recorded - np.hypot(1, h), 20) * (y > 0)
    return Grid(wavelets[None].astype(np.float32), (vertical, OFFSET, MIDPOINT))


@pytest.mark.parametrize("domain", ["time", "depth"])
@pytest.mark.parametrize(("method", "bound"), [("characteristics", 0.005), ("implicit", 0.2)])
def test_matches_the_exact_solution_up_and_down(domain, method, bound):
    scan = Axis(5, 2.4, -0.25)
    found = iw.continue_image_gathers(
        migrated(domain, 1.8), 1.8, scan, domain=domain, method=method
    )
    assert found.data.shape == (1, 5, 7, 400)
    for snapshot, v in zip(found.data[0], scan.values, strict=True):
        assert relative_error(snapshot, migrated(domain, v).data[0]) < bound


@pytest.mark.parametrize("method", METHODS)
def test_sign_and_factor_of_four_bring_an_event_to_its_true_time(method):
    time = Axis(2001, 0, 0.001)
    event = Grid(ricker(time.values - np.sqrt(0.91), 25)[None], (time, Axis(1, 0.4)))
    found = iw.continue_image_gathers(event, 1.6, Axis(1, 2.0), method=method)
    assert time.values[found.data.argmax()] == pytest.approx(1.0, abs=0.0011)


@pytest.mark.parametrize("step", [0.002, 0.01, -0.01])
def test_one_stepwise_step_turns_a_wave_by_equation_35(step):
    # So far down, β hardly changes along the trace.
    time, h, omega = Axis(600, 100, 0.004), 8.0, 2 * np.pi * 20
    lag = time.values - time.values.mean()
    packet = np.exp(1j * omega * lag - (lag / 0.4) ** 2)
    gather = Grid(packet.real[None], (time, Axis(1, h)))
    found = iw.continue_image_gathers(gather, 2.0, Axis(1, 2 + step), method="stepwise")
    alpha = 4 * h**2 / ((2 + step / 2) ** 3 * time.values.mean()) * step / (4 * time.d)
    turn = np.angle(found.data.ravel() @ packet.conj())
    assert turn == pytest.approx(-2 * np.arctan(2 * alpha * np.sin(omega * time.d)), rel=0.002)


@pytest.mark.parametrize("domain", ["time", "depth"])
def test_short_stepwise_steps_approach_the_exact_solution(domain):
    fine = Axis(3200, 0.2, 0.0005)
    gather, exact = (migrated(domain, v, fine) for v in (1.9, 2.0))
    errors = [
        relative_error(
            iw.continue_image_gathers(
                gather, 1.9, Axis(n + 1, 1.9, 0.1 / n), domain=domain, method="stepwise"
            ).data[0, -1],
            exact.data[0],
        )
        for n in (4, 100)
    ]
    assert errors[1] < 0.02 < errors[0]


@pytest.mark.parametrize("v", [1.0, 4.0])
def test_implicit_events_leave_the_gather_without_echo(v):
    gather = migrated("depth", 2.0, Axis(160, 0.6, 0.005))
    found = iw.continue_image_gathers(gather, 2.0, Axis(1, v), domain="depth", method="implicit")
    assert abs(found.data).max() < 0.01


@pytest.mark.parametrize("method", METHODS)
def test_units_directions_and_amplitude_do_not_matter(method):
    gather = migrated("time", 1.8, Axis(400, -0.1, 0.004, "Time", "s"))
    expected = iw.continue_image_gathers(gather, 1.8, Axis(2, 1.6, 0.4), method=method).data
    axes = Axis(400, 1496, -4, unit="ms"), Axis(7, 0, -200, unit="m")
    other = Grid(gather.data[0, :, ::-1] * 1e-30, axes)
    found = iw.continue_image_gathers(other, 1.8, Axis(2, 1.6, 0.4), method=method, half=False)
    assert relative_error(found.data[..., ::-1] * 1e30, expected) < 0.01
    assert relative_error(expected[0, 1], migrated("time", 2.0, gather.axes[0]).data[0]) < 0.2


@pytest.mark.parametrize("method", METHODS)
def test_silence_stays_silent(method):
    silence = Grid(np.zeros(400), (TIME,))
    found = iw.continue_image_gathers(silence, 2.0, Axis(2, 1.5, 1), method=method)
    assert not found.data.any()


def test_program(shell):
    iw.write_rsf("in.rsf", migrated("depth", 1.8))
    shell("sfmvacigcontinue <in.rsf v0=1.8 nv=3 ov=1.6 dv=0.2 domain=depth >out.rsf")
    found = iw.read_rsf("out.rsf").data.reshape(3, 7, 400)
    assert relative_error(found[2], migrated("depth", 2.0).data[0]) < 0.005
    failed = shell("sfmvacigcontinue <in.rsf v0=1.8 nv=3 ov=0 dv=0.2 >bad.rsf", status=1)
    assert "must be positive" in failed.stderr
