from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning, InputError
from imagewave.processing._signal import ricker

TIME, OFFSET = Axis(300, 0, 0.008, unit="s"), Axis(25, 0, 0.03, unit="km")


@cache
def plane(gamma, dip):
    """Gathers around where a plane is 0.5 km deep, migrated from analytic data at 2 km/s."""
    data = iw.plane_data((TIME, OFFSET, Axis(170, -0.7, 0.02, unit="km")), [(0, 0.5, dip)], 2, 20)
    return iw.migrate(data, 2 * gamma, midpoints=Axis(11, -0.1, 0.02))


def noisy(gathers):
    return iw.add_noise(gathers, 0.15 * gathers.data[:, 0].max() / gathers.data.std())


def strongest(scan):
    """The median γ, dip and time at the coherence maxima."""
    where = np.arange(scan.gamma.axes[1].n), scan.coherence.data.argmax(axis=1)
    times = scan.gamma.axes[0].values[where[1]]
    return np.median([scan.gamma.data[where], scan.dip.data[where], times], axis=1)


@pytest.mark.parametrize(
    ("gamma", "dip"), [(0.8, 10), (0.8, 40), (1.2, 40), (1.75, 10), (1.75, 28)]
)
def test_noisy_planes_give_ratio_dip_and_true_time(gamma, dip):
    found = strongest(iw.dipscan(noisy(plane(gamma, dip)), 2 * gamma))
    assert found[0] == pytest.approx(gamma, rel=0.005)
    assert found[1] == pytest.approx(dip, abs=2)
    assert found[2] == pytest.approx(0.5, abs=0.012)


def test_moveout_alone_finds_the_dip_and_ignoring_it_is_biased():
    exact, taylor, flat = (
        strongest(iw.dipscan(plane(1.75, 15), 3.5, moveout=moveout, slopes=False))
        for moveout in ("exact", "taylor", "flat")
    )
    assert exact[0] == pytest.approx(1.75, rel=0.002)
    assert exact[1] == pytest.approx(15, abs=1)
    assert taylor[0] == pytest.approx(1.75, rel=0.01)
    assert flat[0] < 0.99 * 1.75
    assert np.isnan(flat[1])


@pytest.mark.parametrize(("moveout", "gamma", "dip"), [("flat", 0.9, 0), ("taylor", 1.5, 12)])
@pytest.mark.parametrize("time", [TIME, Axis(280, 2.4, -0.008)])
def test_the_papers_search_finds_its_own_curve(moveout, gamma, dip, time):
    offset = Axis(41, 1.0, -0.025)
    times = iw.residual_moveout(0.8, offset.values, 3.0, gamma, dip, moveout=moveout)
    gather = Grid(ricker(time.values - times[:, None], 20)[None], (time, offset, Axis(1)))
    scan = iw.dipscan(gather, 3.0, moveout=moveout, search="samples")
    found = [float(section.at(0, 0.8).data[0]) for section in vars(scan).values()]
    assert found[0] == pytest.approx(gamma, rel=0.001)
    assert np.isnan(found[1]) if moveout == "flat" else found[1] == pytest.approx(dip, abs=0.2)
    assert found[2] > 0.97
    assert strongest(scan)[2] == pytest.approx(0.8, abs=0.02)


def test_the_papers_search_needs_the_papers_curves_and_an_event():
    silence = Grid(np.zeros((2, OFFSET.n, TIME.n)), (TIME, OFFSET, Axis(2, 0, 0.02)))
    with pytest.raises(InputError, match="moveout=taylor or flat"):
        iw.dipscan(silence, 3.0, search="samples")
    with pytest.warns(ImagewaveWarning, match="no event"):
        assert not iw.dipscan(silence, 3.0, moveout="flat", search="samples").coherence.data.any()


@pytest.mark.parametrize("count", [1, 5])
def test_moveout_overrules_a_level_image(count):
    offset = Axis(61, 0, 0.025)
    times = iw.residual_moveout(0.8, offset.values, 3.0, 1.5, 18)
    data = np.broadcast_to(ricker(TIME.values - times[:, None], 20), (count, 61, TIME.n))
    found = strongest(iw.dipscan(Grid(data, (TIME, offset, Axis(count, 0, 0.02))), 3.0))
    assert found == pytest.approx([1.5, 18, 0.8], rel=0.02)


@cache
def bend():
    """Gathers with long offsets, where a level reflector turns into a ramp."""
    axes = Axis(260, 0, 0.008), Axis(140, -1.5, 0.025)
    time = np.interp(axes[1].values, [0, 2], [0.7, 0.4])
    model = Grid(ricker(axes[0].values - time[:, None], 15), axes)
    data = iw.demigrate(model, 2.0, offsets=Axis(61, 0, 0.025))
    return iw.migrate(data, 3.5, midpoints=Axis(40, -0.5, 0.025))


@pytest.mark.parametrize(
    ("moveout", "slopes"), [("flat", False), ("taylor", False), ("exact", False), ("exact", True)]
)
def test_the_last_bits_of_the_data_hardly_move_the_picks(moveout, slopes):
    def picks(data):
        scan = iw.dipscan(Grid(data, bend().axes), 3.5, moveout=moveout, slopes=slopes)
        return vars(iw.pick_horizon(scan.gamma, scan.coherence, scan.dip))

    data = bend().data
    before = picks(data)
    for seed in range(3):
        bits = np.random.default_rng(seed).integers(-2, 3, data.shape).astype(np.float32)
        for name, after in picks(data + bits * np.spacing(data)).items():
            assert np.array_equal(np.isnan(after), np.isnan(before[name])), name
            change, size = (np.linalg.norm(np.nan_to_num(v)) for v in (after - before[name], after))
            # The book's locks allow 2% in the picks, and 0.2% in the velocity that γ gives.
            assert change <= (1e-6 if "gamma" in name else 2e-4) * size, name


def test_no_dip_is_given_near_the_true_velocity():
    with pytest.warns(ImagewaveWarning, match="gamma is near 1"):
        gamma, dip, _ = strongest(iw.dipscan(noisy(plane(1.01, 25)), 2.02))
    assert gamma == pytest.approx(1.01, rel=0.005)
    assert np.isnan(dip)


def test_no_dip_is_given_from_short_offsets_alone():
    gathers = iw.window(noisy(plane(1.2, 40)), 1, high=0.3)
    with pytest.warns(ImagewaveWarning, match="too short"):
        assert np.isnan(strongest(iw.dipscan(gathers, 2.4, slopes=False))[1])


def test_radar_units_reversed_axes_dead_traces_and_huge_samples():
    data = 1e30 * plane(1.75, 10).data[::-1, ::-1, :20:-1]
    data[:, ::5] = 0
    axes = (
        Axis(279, 119.6, -0.4, unit="ns"),
        Axis(25, 288, -12, unit="cm"),
        Axis(11, 1, -0.04, unit="m"),
    )
    gamma, dip, time = strongest(iw.dipscan(Grid(data, axes), 0.14, half=False))
    assert gamma == pytest.approx(1.75, rel=0.002)
    assert (dip, time) == pytest.approx((10, 25), abs=0.5)


def test_two_or_three_live_traces_are_not_coherent():
    # Long offsets leave the record or are too stretched, so early curves meet few traces.
    data = np.broadcast_to(ricker(TIME.values - 0.1, 20), (1, 25, TIME.n))
    axes = TIME, replace(OFFSET, d=0.07), Axis(1)
    assert iw.dipscan(Grid(data, axes), 2.0, moveout="flat").coherence.data.max() < 0.65


@pytest.mark.parametrize("level", [0, 1])
def test_silence_and_noise_are_reported(level):
    data = level * np.random.default_rng(0).standard_normal((2, 120, 60))
    axes = Axis(60, 1, 0.004), Axis(120, 0, 0.005), Axis(2, 0, 0.02)
    with pytest.warns(ImagewaveWarning, match="no event is coherent"):
        scan = iw.dipscan(Grid(data, axes), 2.0)
    assert np.isfinite(scan.gamma.data).all()


def test_too_narrow_a_range_is_reported():
    with pytest.warns(ImagewaveWarning, match="end of the range"):
        iw.dipscan(plane(1.75, 10), 3.5, gamma_max=1.7, moveout="flat")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"v0": 0}, "v0 must be positive"),
        ({"v0": 0.03}, "offsets are too long"),
        ({"moveout": "cubic"}, "one of"),
        ({"gamma_min": 3}, "range of gamma"),
        ({"dip_max": 100}, "largest dip"),
        ({"window": -1}, "window"),
    ],
)
def test_bad_parameters(options, message):
    gathers = Grid(plane(1.75, 10).data, (TIME, replace(OFFSET, d=0.3), Axis(11)))
    with pytest.raises(InputError, match=message):
        iw.dipscan(gathers, **{"v0": 3.5} | options)


def test_programs(shell):
    iw.write_rsf("in.rsf", plane(1.75, 10))
    shell(
        "sfmvadipscan < in.rsf v0=3.5 dip=d.rsf coherence=c.rsf > g.rsf && "
        "sfmvadippick < g.rsf coherence=c.rsf dip=d.rsf > picks.csv && "
        "sfmvadipupdate < g.rsf coherence=c.rsf v0=3.5 > v.rsf"
    )
    picks = np.genfromtxt("picks.csv", delimiter=",", names=True)
    assert picks["smooth_dip"] == pytest.approx(np.full(11, 10), abs=0.5)
    assert iw.read_rsf("v.rsf").at(0, 0.5).data == pytest.approx(2, rel=0.003)
