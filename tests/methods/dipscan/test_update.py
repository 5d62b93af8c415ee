import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, InputError

TIME, LINE = Axis(200, 0, 0.008), Axis(120, 0, 0.025)
RIDGE = 0.5 + 0.2 * LINE.values
GAMMA = Grid(np.repeat(1.5 + 0.05 * LINE.values[:, None], TIME.n, axis=1), (TIME, LINE))


def ridge():
    return 0.8 * np.exp(-(((TIME.values - RIDGE[:, None]) / 0.02) ** 2))


def test_outliers_and_gaps_get_no_pick():
    coherence = ridge()
    coherence[20, 10] = 0.9  # another event
    coherence[40] *= 0.7  # below three quarters of the maximum
    coherence[60:75] = coherence[80:95] = 0  # five picks with too few neighbours between
    picks = iw.pick_horizon(GAMMA, GAMMA.with_data(coherence))
    kept = LINE.index(picks.x).round().astype(int)
    assert set(range(120)) - set(kept) == {20, 40, *range(60, 95)}
    assert picks.t0 == pytest.approx(RIDGE[kept], abs=TIME.d)
    assert np.isnan(picks.smooth_dip).all()


def test_horizon_velocity_is_the_same_at_all_times():
    velocity = iw.velocity_from_ratio(GAMMA, GAMMA.with_data(ridge()), 3.0, horizon=True)
    assert velocity.data == pytest.approx(3 / GAMMA.data, rel=1e-4)


def test_many_dipping_reflectors_give_a_velocity_that_varies():
    time, line = Axis(230, 0, 0.006), Axis(100, 0, 0.02)
    true = Grid(1.8 + 0.4 * time.values + 0.03 * line.values[:, None], (time, line))
    data = iw.demigrate(iw.sigmoid_model(time, line, frequency=20), true, offsets=Axis(16, 0, 0.04))
    gathers = iw.window(iw.migrate(data, 2.6), 2, low=0.5, high=1.5)

    def error(moveout):
        scan = iw.dipscan(gathers, 2.6, moveout=moveout)
        found = iw.velocity_from_ratio(scan.gamma, scan.coherence, 2.6).data
        return np.median(abs(found / true.data[25:76] - 1)[:, 40:180])

    assert error("exact") < min(0.01, error("flat"))


def test_nothing_coherent_and_other_axes_are_refused():
    silent = GAMMA.with_data(0 * GAMMA.data)
    for horizon in (False, True):
        with pytest.raises(InputError, match="coherent"):
            iw.velocity_from_ratio(GAMMA, silent, 3.0, horizon=horizon)
    with pytest.raises(InputError, match="different axes"):
        iw.pick_horizon(GAMMA, Grid(ridge(), (TIME, Axis(120, 1, 0.025))))


def test_the_former_name_of_the_lateral_spacing():
    wavy = GAMMA.with_data(GAMMA.data + 0.1 * np.sin(6 * LINE.values[:, None]))
    default, present, former = (
        iw.velocity_from_ratio(wavy, GAMMA.with_data(ridge()), 3.0, **given).data
        for given in ({}, {"lateral_spacing": 3}, {"space_spacing": 3})
    )
    assert (former == present).all()
    assert abs(former / default - 1).max() > 0.01
