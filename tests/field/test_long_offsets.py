"""η, on exact times of elastic VTI media, which no formula of the package made."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._envelope import analytic
from vti import Shale, by_way_of, gathers, one_way

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")


def level(eta, depth=1000, frequency=25, noise=0.1, midpoints=4):
    """Offsets to twice the depth."""
    rock, time = Shale.of(2200, eta), Axis(int(0.375 * depth) + 50, 0, 0.004, "Time", "s")
    axes = (
        time,
        Axis(41, 0, depth / 40, "Half-offset", "m"),
        Axis(midpoints, 0, 25, "Midpoint", "m"),
    )
    return gathers(axes, [2 * one_way([(rock, depth)], axes[1].values)], frequency, noise), rock


@pytest.mark.parametrize(
    ("eta", "depth", "frequency"),
    [(0, 1000, 25), (0.05, 1000, 25), (0.1, 600, 35), (0.2, 1000, 25), (0.2, 3000, 40)],
)
def test_velocity_and_eta_are_found(eta, depth, frequency):
    data, rock = level(eta, depth, frequency)
    picks = iw.pick_eta(data)
    found, error, own, doubt = (
        grid.at(1, 25).at(0, depth / 1100).data
        for grid in (picks.velocity, picks.uncertainty, picks.eta, picks.eta_uncertainty)
    )
    assert abs(found - rock.nmo) < min(0.005 * rock.nmo, 2 * error)
    assert abs(own - eta) < min(0.015, 2 * doubt) < 0.03


def test_layers_give_their_rms_velocities():
    layers = [
        (Shale.of(1900, 0.05), 500),
        (Shale.of(2400, 0.2, 0.1), 500),
        (Shale.of(2900, 0.1, 0), 600),
    ]
    axes = Axis(600, 0, 0.004, unit="s"), Axis(60, 20, 27, unit="m"), Axis(3, 0, 25, unit="m")
    arrivals = [2 * one_way(layers[:k], axes[1].values) for k in (1, 2, 3)]
    picks = iw.pick_eta(gathers(axes, arrivals, 30, 0.2))
    delays, squares = np.array([(2 * size / rock.vertical, rock.nmo**2) for rock, size in layers]).T
    for t, moment in zip(np.cumsum(delays), np.cumsum(delays * squares), strict=True):
        assert picks.velocity.at(1, 25).at(0, t).data == pytest.approx(
            np.sqrt(moment / t), rel=0.01
        )


@pytest.mark.parametrize(("dip", "most"), [(10, 0.01), (20, 0.02), (30, 0.1)])
def test_dip_is_allowed_for_and_where_it_hides_eta_the_error_says_so(dip, most):
    rock = Shale.of(2200, 0.15)
    axes = Axis(450, 0, 0.004, unit="s"), Axis(24, 20, 42, unit="m"), Axis(60, 0, 20, unit="m")
    x = np.arange(-1100, 2000, 5.0)
    middle, half = axes[2].values[:, None], axes[1].values
    times = by_way_of(
        rock, x, 1000 + np.tan(np.radians(dip)) * (x - 400), middle - half, middle + half
    )
    picks = iw.pick_eta(gathers(axes, [times], 28, 0.2))
    found, error = (g.at(1, 400).at(0, 0.91).data for g in (picks.velocity, picks.uncertainty))
    assert abs(found - rock.nmo) < min(most * rock.nmo, 2.5 * error)


def test_the_scan_peaks_at_both():
    data, rock = level(0.12, noise=0.3, midpoints=1)
    data.data[0, 3:6] = 0
    scan = iw.eta_scan(data, Axis(41, 2100, 10), Axis(16, 0, 0.02)).at(0, 1 / 1.1)
    _, e, v = np.unravel_index(scan.data.argmax(), scan.data.shape)
    assert (2100 + 10 * v, 0.02 * e) == (
        pytest.approx(rock.nmo, rel=0.01),
        pytest.approx(0.12, abs=0.021),
    )
    assert 0.6 < scan.data.max() <= 1


def test_moveout_with_eta_flattens_the_gather_and_is_undone():
    data, rock = level(0.2, noise=0, midpoints=1)
    traces = iw.Traces.from_gathers(data)
    flat, bent = (iw.correct_moveout(traces, rock.nmo, stretch=2, eta=eta) for eta in (0.2, 0))
    assert np.ptp(flat.samples.argmax(axis=1)) <= 1 < 12 < np.ptp(bent.samples.argmax(axis=1))
    back = iw.correct_moveout(flat, rock.nmo, stretch=2, eta=0.2, inverse=True)
    assert back.samples == pytest.approx(traces.samples, abs=0.02)


def test_migration_focuses_a_point_at_every_offset():
    rock = Shale.of(2200, 0.2)
    axes = Axis(400, 0, 0.004, unit="s"), Axis(2, 0, 700, unit="m"), Axis(241, -1200, 10, unit="m")
    middle, half = axes[2].values[:, None], axes[1].values
    data = gathers(
        axes, [by_way_of(rock, np.zeros(1), np.full(1, 704.0), middle - half, middle + half)], 25
    )
    right, wrong = (abs(analytic(iw.migrate(data, rock.nmo, eta=eta).data)) for eta in (0.2, 0))
    for k in range(2):
        assert divmod(right[:, k].argmax(), 400) == (120, 160)
        assert right[:, k].max() > 1.5 * wrong[:, k].max()


def test_a_field_of_eta_is_followed_and_modelling_is_the_adjoint():
    rng, axes = np.random.default_rng(1), [Axis(150, 0, 0.004), Axis(2, 0, 0.2), Axis(70, 0, 0.01)]
    data, image = (Grid(rng.normal(size=(70, 2, 150)).astype("f4"), axes) for _ in range(2))
    eta = Grid(np.where(np.arange(70)[:, None] < 41, 0.05, 0.2) * np.ones(150), axes[::2])
    found = iw.migrate(data, 2.0, eta=eta).data
    for part, value in ((slice(41), 0.05), (slice(41, None), 0.2)):
        assert found[part] == pytest.approx(iw.migrate(data, 2.0, eta=value).data[part], abs=1e-3)
    modelled = iw.demigrate(image, 2.0, eta=eta).data
    assert np.vdot(found, image.data) == pytest.approx(np.vdot(data.data, modelled), rel=1e-3)
    assert iw.migrate(data, 2.0, eta=1e-7).data == pytest.approx(
        iw.migrate(data, 2.0).data, abs=0.01
    )
    with pytest.raises(iw.InputError, match="eta must lie between"):
        iw.migrate(data, 2.0, eta=15)


def test_analyze_uses_eta_only_where_the_data_show_it():
    options = {"seed": 4, "shots": 20, "spread": "end", "duration": 1.4, "dip": 12}
    line = iw.field_line(eta=0.15, **options)
    found = iw.analyze(line.traces)
    plain = iw.analyze(line.traces, conditioning=iw.Conditioning(eta=False))
    k, t = line.horizons.shape[1] // 2, line.horizons[1, line.horizons.shape[1] // 2]
    x = line.velocity.axes[1].values[k]
    true, speed, biased, eta = (
        g.at(1, x).at(0, t).data for g in (line.velocity, found.velocity, plain.velocity, found.eta)
    )
    assert abs(speed / true - 1) < 0.01 < 0.03 < biased / true - 1
    assert (eta, plain.eta) == (pytest.approx(0.15, abs=0.03), None)
    assert any("tie them to a well" in one for one in found.warnings)
    assert iw.analyze(iw.field_line(**options).traces).eta is None
    short = iw.analyze(iw.field_line(eta=0.15, channels=24, **options | {"spread": "split"}).traces)
    assert short.typical
    assert short.eta is None


def test_the_programs_take_eta_as_a_file_or_a_number(shell):
    data, rock = level(0.1)
    iw.write_rsf("data.rsf", data)
    shell("sfmvaetapick < data.rsf eta=eta.rsf > v.rsf")
    assert iw.read_rsf("v.rsf").at(0, 0.91).data == pytest.approx(rock.nmo, rel=0.01)
    for word, eta in (("eta.rsf", iw.read_rsf("eta.rsf")), ("0.1", 0.1)):
        shell(f"sfmvamigrate < data.rsf v0=2300 eta={word} > image.rsf")
        assert iw.read_rsf("image.rsf").data == pytest.approx(iw.migrate(data, 2300, eta=eta).data)
    assert "decimal point" in shell("sfmvamigrate < data.rsf v0=2300 eta=0,1 > a.rsf", 1).stderr
