"""The error that statics leave in velocities, on lines of any length. The picks are made here."""

import numpy as np
import pytest

from imagewave import Axis, Grid, Traces
from imagewave.velocity.reflections._banded import BandedFactor
from imagewave.velocity.reflections._fit import Reflection
from imagewave.velocity.reflections._statics import explaining, joint_statics, static_errors

PERIOD, TIME, VELOCITY, NOISE, ROUGH = 0.04, 0.5, 2000, 0.001, 0.003


def line(shots):
    """Split spreads of 24 channels, 25 m apart, with a shot at every station."""
    source = np.repeat(25.0 * np.arange(shots), 24)
    receiver = source + np.tile(25.0 * np.r_[-12:0, 1:13], shots)
    data = Grid(np.ones((source.size, 2)), [Axis(2, 0, 0.004), Axis(source.size)])
    return Traces(data, source, receiver, unit="m")


def design_of(traces):
    """The places of the stations, sources first, and the two stations of each trace."""
    (sources, a), (receivers, b) = (
        np.unique(x, return_inverse=True) for x in (traces.source, traces.receiver)
    )
    return np.append(sources, receivers), np.stack([a, b + sources.size])


def picks_of(traces, places, delays, rng):
    """Least-squares hyperbolas through a level reflection whose traces have ``delays``; and the
    error of each one's ln v."""
    picks, errors = [], []
    for x in places:
        members = np.flatnonzero(abs(traces.midpoint - x) < 100)
        square, along = traces.offset[members] ** 2, (traces.midpoint[members] - x) / 100
        jacobian = PERIOD * np.column_stack([along**0, square / square.max(), along, along**2])
        fit = np.linalg.pinv(jacobian)
        # t ≈ t₀ + x²/(2v²t₀)
        influence = -fit[1] * PERIOD / square.max() * VELOCITY**2 * TIME
        late = delays[members] + rng.normal(0, NOISE, members.size)
        arrays = members, late - jacobian @ fit @ late, np.full(members.size, NOISE**-2.0)
        parameters, error = (
            np.array([TIME, VELOCITY**-2.0, 0, 0]),
            NOISE * np.hypot.reduce(influence),
        )
        shape = 0, np.zeros(2), False
        picks.append(
            Reflection(x, parameters, 60, 1, error, 0, *shape, *arrays, jacobian, influence)
        )
        errors.append(influence @ late)
    return picks, np.array(errors)


def weathering(x, rng):
    """Rough statics, and as large ones that change over about 100 m."""
    slow = np.zeros(int(np.ptp(x) / 25) + 1)
    for k in range(1, slow.size):
        slow[k] = np.exp(-0.25) * slow[k - 1] + np.sqrt(1 - np.exp(-0.5)) * rng.normal()
    return ROUGH * (rng.normal(size=x.size) + slow[((x - x.min()) / 25).astype(int)])


def test_the_factor_is_that_of_the_dense_matrix():
    rng = np.random.default_rng(0)
    upper = np.tril(np.triu(rng.normal(size=(23, 23)), 1), 5) + 3 * np.eye(23)
    matrix = upper.T @ upper
    factor = BandedFactor(matrix[k : k + 5, k : k + 10] for k in range(0, 23, 5))
    a, b = rng.normal(size=(2, 23))
    np.testing.assert_allclose(factor.backward(np.eye(23)), np.linalg.inv(upper), atol=1e-10)
    assert factor.forward(a) @ b == pytest.approx(a @ factor.backward(b))
    assert factor.log_determinant == pytest.approx(23 * np.log(3))


def test_the_statics_and_their_errors_are_those_of_dense_gaussian_conditioning():
    traces, rng = line(70), np.random.default_rng(0)
    x, ends = design_of(traces)
    true, hills = weathering(x, rng), 0.02 * np.sin(x / 70)
    have = true + rng.normal(0, ROUGH / 4, x.size)
    places = np.arange(-75, 1850, 105.0)
    picks = picks_of(traces, places, (true - have)[ends].sum(axis=0), rng)[0]
    found = joint_statics(traces, picks, have[ends], hills[ends], PERIOD)

    rows, data, effect = [], [], []
    for one in picks:
        design = np.eye(x.size)[ends[:, one.members]].sum(axis=0)
        free = np.column_stack([one.jacobian, one.jacobian[:, 1] ** 2])
        # The combinations of delays that no surface changes, with unit noise.
        blind = np.linalg.svd(free)[0][:, 5:].T / (2 * NOISE)
        rows.append(blind @ design)
        data.append(blind @ (one.lags + design @ have))
        effect.append(one.influence @ design)
    rows, data, effect = np.vstack(rows), np.concatenate(data), np.array(effect)
    fits = []
    for part in (0.3, 1, 3):
        prior = np.eye(x.size) + part**2 * np.exp(-abs(x[:, None] - x) / 100)
        prior = np.mean(np.diff(have) ** 2) / 2 * prior + np.outer(hills, hills) / 16
        covariance = np.linalg.inv(np.linalg.inv(prior) + rows.T @ rows)
        mean = covariance @ rows.T @ data
        volume = np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(prior)[1]
        fits.append((mean @ rows.T @ data + volume, mean, covariance))
    _, mean, covariance = max(fits, key=lambda fit: fit[0])

    np.testing.assert_allclose([found.source, found.receiver], (mean - have)[ends], atol=1e-6)
    root, shared = static_errors(traces, picks, found, 0), effect @ covariance @ effect.T
    np.testing.assert_allclose(root @ root.T, shared, atol=1e-4 * shared.max())
    misfit, own = rng.normal(0, 0.01, len(picks)), np.hypot([one.error for one in picks], 0.003)
    likeliest = covariance @ effect.T @ np.linalg.solve(shared + np.diag(own**2), misfit)
    np.testing.assert_allclose(explaining(traces, picks, found, misfit), likeliest[ends], atol=1e-6)


def fitted(shots, places):
    """The errors of ln v after the statics, their standard deviations, and the further statics."""
    traces, rng = line(shots), np.random.default_rng(1)
    x, ends = design_of(traces)
    true = rng.normal(0, ROUGH, x.size)
    have = true + rng.normal(0, ROUGH / 4, x.size)
    left = (true - have)[ends].sum(axis=0)
    found = joint_statics(
        traces, picks_of(traces, places, left, rng)[0], have[ends], 0 * have[ends], PERIOD
    )
    picks, errors = picks_of(traces, places, left - found.source - found.receiver, rng)
    statics = np.linalg.norm(static_errors(traces, picks, found, 0), axis=1)
    return errors, np.hypot(statics, [one.error for one in picks]), (traces, found)


def test_a_line_of_4100_stations_has_the_errors_of_a_short_one():
    errors, long, _ = fitted(2050, np.arange(200, 51000, 200.0))
    short = fitted(200, np.arange(200, 4800, 200.0))[1]
    assert np.median(long) == pytest.approx(np.median(short), rel=0.05)
    # The fit allows for correlated noise, which these picks lack, so it may double the error.
    assert 0.5 < np.sqrt(np.mean((errors / long) ** 2)) < 1.1


def test_stations_far_from_any_pick_keep_their_statics():
    traces, found = fitted(200, np.array([500.0, 650, 4300, 4450]))[2]
    between = abs(traces.source - 2500) < 1000
    assert not found.source[between].any()
    assert found.source[abs(traces.source - 600) < 100].all()
