"""Which picks of reflections are believed, and how a field joins them."""

import numpy as np

from imagewave import Axis
from imagewave.velocity.reflections import _field
from imagewave.velocity.reflections._field import reflection_field
from imagewave.velocity.reflections._fit import Reflection
from imagewave.velocity.reflections._primaries import feasible_chain

TIME = Axis(301, 0, 0.01)


def field_of(rows, line):
    """v and its relative error, from clear picks (x, t, v) with errors of 0.3%."""
    rest = 0, np.zeros(2), False, *[np.empty(0)] * 5
    picks = [
        Reflection(x, np.array([t, v**-2.0, 0, 0]), 40, 0.8, 0.003, 0, *rest) for x, t, v in rows
    ]
    none = np.zeros((len(picks), 2))
    found = reflection_field(picks, none.T, none, (TIME, line), 1000)
    return np.exp(found.values), found.errors


def test_a_pick_that_no_layer_could_make_is_not_saved_by_its_error():
    # Between the last two, v²t does not grow at all.
    times = np.array([0.8, 1.3, 2.0, 2.55])
    velocities = np.array([2000, 2300, 2800, 2800 * np.sqrt(2 / 2.55)])
    given = np.full(4, 0.02), np.array([30.0, 30, 30, 25]), 7000
    assert feasible_chain(times, velocities, *given).tolist() == [0, 1, 2]
    velocities[3] = 2680
    assert feasible_chain(times, velocities, *given).tolist() == [0, 1, 2, 3]


def test_the_top_of_a_fast_layer_in_one_gather_is_no_blunder():
    times = np.array([0.5, 0.7, 0.9, 1.1, 1.3, 1.5, 1.8, 2.1])
    layers = np.array([1800, 2000, 2100, 2200, 2300, 2350, 4800, 4800])
    rms = np.sqrt(np.cumsum(layers**2 * np.diff(times, prepend=0)) / times)
    velocity = field_of(np.column_stack([0 * times, times, rms]), Axis(1))[0][0]
    np.testing.assert_allclose(np.interp(times, TIME.values, velocity), rms, rtol=0.02)


def test_a_change_in_the_last_stretch_of_a_long_line_is_followed(monkeypatch):
    def true(x):
        return 2000 * (1 + 0.04 * np.sin(x / 300) * (x > 12250))

    monkeypatch.setattr(_field, "_MOST_PICKS", 120)
    line = Axis(100, 0, 150)
    rows = [(x, t, true(x) * t**0.2) for x in line.values for t in (0.5, 1, 2)]
    velocity, error = (one[:, 100] for one in field_of(rows, line))
    assert (abs(velocity / true(line.values) - 1) < np.minimum(3 * error, 0.012)).all()
