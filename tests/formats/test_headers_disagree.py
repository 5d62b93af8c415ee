"""Shot records whose headers are incomplete or at odds. Each trace holds its true place."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid, ImagewaveWarning, InputError
from segy_files import sampling, write

pytestmark = pytest.mark.usefixtures("folder")
SPLIT = 30.0 * np.r_[-12:0, 1:13]


def shots(offsets=SPLIT, count=14, step=60.0):
    shot, channel = np.indices((count, len(offsets))).reshape(2, -1)
    source = 900 + step * shot
    receiver = source + offsets[channel]
    words = {"fldr": 101 + shot, "tracf": 1 + channel, "offset": receiver - source}
    words |= {"sx": 10 * source, "gx": 10 * receiver, "scalar": -10}
    return np.stack([source, receiver, np.ones(len(shot))], axis=1), words


def assert_placed(survey, step=15, within=0.01):
    """Up to the origin and the direction of the line."""
    traces = survey.traces
    true, found = traces.samples[:, :2], np.stack([traces.source, traces.receiver], axis=1)
    assert min(np.ptp(found - true), np.ptp(found + true)) < within
    np.testing.assert_allclose(traces.offset, abs(true[:, 1] - true[:, 0]), atol=within)
    line = survey.data.axes[2]
    assert abs(line.d) == pytest.approx(step, rel=0.02)
    assert line.n == pytest.approx(np.ptp(true.mean(axis=1)) / step + 1, abs=within / step + 0.1)
    assert not survey.missing


def cdp(w):
    return (w["sx"] + w["gx"]) / 300


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (lambda w: {}, None),
        (lambda w: {"cdp": cdp(w)}, None),
        (lambda w: {"cdp": 500 - cdp(w)}, None),
        (lambda w: {"cdp": 1}, None),
        (lambda w: {"offset": 0}, None),
        (lambda w: {"inline": w["fldr"], "crossline": w["tracf"]}, None),
        (lambda w: {"inline": w["sx"] / 300, "crossline": w["gx"] / 300}, None),
        (lambda w: {"sx": 0, "gx": 0, "cdp": cdp(w)}, None),
        (lambda w: {"sx": 0, "gx": 0, "cdp": 500 - cdp(w), "offset": abs(w["offset"])}, None),
        (lambda w: {"cdp": 1 + np.arange(len(w["sx"]))}, "CDP numbers .* do not follow"),
        (lambda w: {"cdp": w["fldr"]}, "CDP numbers .* do not follow"),
        (lambda w: {"cdp": w["tracf"]}, "CDP numbers .* do not follow"),
        (lambda w: {"x": w["sx"]}, "CDP coordinates .* unused"),
        (lambda w: {"gx": 0}, "receiver coordinates .* from the offsets"),
        (lambda w: {"gx": 0, "cdp": 1 + np.arange(len(w["sx"]))}, "from the offsets"),
        (lambda w: {"gx": w["sx"]}, "receiver coordinates .* from the offsets"),
        (lambda w: {"gx": 0, "offset": abs(w["offset"])}, "from the offsets"),
        (lambda w: {"gx": 0, "offset": -w["offset"], "cdp": cdp(w)}, "from the offsets"),
        (lambda w: {"sx": 0}, "source coordinates .* from the offsets"),
        (lambda w: {"sx": 150 * cdp(w), "gx": 150 * cdp(w), "cdp": cdp(w)}, "from the offsets"),
        (lambda w: {"scalar": 0}, "0.1 times .* offsets set the scale"),
        (lambda w: {"scalar": 10}, "0.01 times .* offsets set the scale"),
        (lambda w: {"scalar": -1000}, "100 times .* offsets set the scale"),
        (lambda w: {"scalar": -100}, "10 times .* offsets set the scale"),
        (lambda w: {"offset": 100 * w["offset"]}, "100 times .* coordinates set the scale"),
        (lambda w: {"offset": w["offset"] / 2}, "0.5 times .* coordinates set the scale"),
        (lambda w: {"offset": w["offset"] / 0.3048}, "3.281 times .* coordinates set the scale"),
        (lambda w: {"sx": w["sx"] / 30, "gx": w["gx"] / 30}, "30 times .* offsets set the scale"),
        (lambda w: {"offset": w["tracf"]}, "disagree with its coordinates"),
    ],
)
def test_the_consistent_words_are_used_and_the_user_is_told(change, doubt, recwarn):
    samples, words = shots()
    survey = iw.read_survey(write("a.sgy", samples, **words | change(words)))
    assert_placed(survey)
    if doubt:
        with pytest.warns(ImagewaveWarning, match=doubt):
            iw.read_survey("a.sgy")
    else:
        assert survey.warnings == ()


def test_offsets_alone_ask_for_the_spacing_of_the_shots():
    samples, words = shots()
    there = words["fldr"] != 105
    write("a.sgy", samples[there], fldr=words["fldr"][there], offset=words["offset"][there])
    for options in ({}, {"dx": 15}):
        with pytest.warns(ImagewaveWarning, match="ds="), pytest.raises(InputError, match="ds="):
            iw.analyze(iw.read_survey("a.sgy", **options))
    assert_placed(iw.read_survey("a.sgy", ds=60))
    assert_placed(iw.read_survey(write("b.su", samples, offset=words["offset"]), ds=60))


def test_a_stack_that_kept_the_headers_of_one_trace_of_each_gather_is_a_section():
    number = np.arange(60)
    source, middle = 60 * (number // 4), 50 + 15 * number
    write(
        "a.sgy",
        np.ones((60, 3)),
        cdp=1 + number,
        sx=source,
        gx=2 * middle - source,
        offset=2 * (middle - source),
    )
    assert sampling(iw.read_survey("a.sgy"))[1:] == [(60, 50, 15, "m")]


@pytest.mark.filterwarnings("ignore:.*straight line")
@pytest.mark.parametrize(("turn", "scatter"), [(0, 4), (1.2, 0.5), (3.5, 0.5)])
def test_a_scattered_or_bent_line_without_cdp_numbers_gets_its_natural_bins(turn, scatter):
    samples, words = shots(count=70)
    errors = np.random.default_rng(3).normal(0, scatter, (2, 400))
    for k, end in enumerate("sg"):
        along = samples[:, k]
        radius = 4800 / max(turn, 1e-4)
        point = radius * np.exp(1j * (along / radius + 0.7))
        point += [1, 1j] @ errors[:, (along // 30).astype(int)] - radius * np.exp(0.7j)
        words[f"{end}x"], words[f"{end}y"] = 10 * (point.real + 5e5), 10 * (point.imag + 6e6)
    assert_placed(iw.read_survey(write("a.sgy", samples, **words)), within=8 * scatter + 9 * turn)


def test_receivers_over_an_area_are_not_taken_for_a_line():
    samples, words = shots(np.tile(SPLIT, 6))
    write("a.sgy", samples, **words | {"gy": 2000 * ((words["tracf"] - 1) // 24), "offset": 0})
    with pytest.raises(InputError, match=r"cover an area.*bytes="):
        iw.read_survey("a.sgy")


@pytest.mark.parametrize(("kind", "value"), [(1, 0), (2, 1), (4, 1), (6, 1), (1, 1)])
@pytest.mark.parametrize("place", [0, 7])
def test_only_live_seismic_traces_set_the_geometry(kind, value, place, recwarn):
    def with_one_more(samples, words):
        blank = {
            name: np.insert(np.broadcast_to(v, len(samples)), place, 0) for name, v in words.items()
        }
        kinds = np.insert(np.ones(len(samples)), place, kind)
        return iw.read_survey(
            write("a.sgy", np.insert(samples, place, value, 0), kind=kinds, **blank)
        )

    samples, words = shots()
    words |= {"sx": words["sx"] + 5e6, "gx": words["gx"] + 5e6, "sy": 6e7, "gy": 6e7}
    assert_placed(with_one_more(samples, words))
    number = np.delete(np.arange(21), 7) if place else np.arange(20)
    section = with_one_more(np.outer(1 + number, [1, 1]), {"x": 5e5 + 20 * number, "y": 6e6})
    assert sampling(section)[1] == (number[-1] + 1, 5e5, 20, "m")
    np.testing.assert_array_equal(section.data.data[number, 0], 1 + number)
    assert section.data.data[7, 0] == (8 if not place else (kind, value) == (1, 1))


def test_components_are_not_averaged():
    with pytest.warns(ImagewaveWarning, match=r"several components.*12"):
        survey = iw.read_survey(
            write("a.sgy", np.outer([9, 1, 9, 2], [1, 1]), kind=[14, 12, 14, 12], x=[5, 5, 15, 15])
        )
    np.testing.assert_array_equal(survey.data.data[:, 0], [1, 2])


def test_the_user_may_name_the_bytes():
    samples, w = shots()
    write("a.sgy", samples, spare=w["sx"] / 10, crossline=w["gx"] / 10, cdp=w["tracf"])
    survey = iw.read_survey("a.sgy", bytes="sx:221:f4, GX:193, cdp:0, xline:0")
    assert_placed(survey)
    assert "bytes 221" in " ".join(survey.notes)
    for text, cause in [
        ("east:73", "the words are"),
        ("sx:239", "within the 240"),
        ("sx", "word:byte"),
    ]:
        with pytest.raises(InputError, match=cause):
            iw.read_survey("a.sgy", bytes=text)


@pytest.mark.parametrize("second", ["Offset", "Half-offset", "Receiver"])
def test_an_rsf_cube_of_shots_is_sorted_by_its_labels(second):
    source, offset = np.meshgrid(600 + 60.0 * np.arange(9), 30.0 * np.arange(-4, 20), indexing="ij")
    receiver = offset + (700 if second == "Receiver" else source)
    across = Axis(24, -120, 30, second, "m")
    across = {
        "Half-offset": Axis(24, -0.06, 0.015, second, "km"),
        "Receiver": Axis(24, 580, 30, second, "m"),
    }.get(second, across)
    axes = [Axis(3, 0, 0.004, "Time", "s"), across, Axis(9, 600, 60, "Shot", "m")]
    cube = Grid(np.stack([source, receiver, 1 + 0 * source], axis=-1), axes)
    iw.write_rsf("a.rsf", cube)
    assert_placed(iw.read_survey("a.rsf"))
    with pytest.raises(InputError, match=r"Shot\).*sortshots"):
        iw.migrate(cube, 2000)


def test_shots_in_a_grid_give_the_true_velocity_and_unlabelled_gathers_a_warning():
    from imagewave.processing._signal import ricker

    time, offset = Axis(200, 0, 0.004, "Time", "s"), Axis(32, 50, 25, "Offset", "m")
    record = sum(
        ricker(time.values - np.hypot(t, offset.values / 2000)[:, None], 25) for t in (0.4, 0.6)
    )
    data = np.tile(record, (16, 1, 1))
    found = iw.analyze(Grid(data, [time, offset, Axis(16, 0, 25, "Source", "m")]))
    assert found.typical == pytest.approx(2000, rel=0.01)
    with pytest.warns(ImagewaveWarning, match="half=n; if axis 3 holds shots"):
        iw.analyze(Grid(data, [time, offset, Axis(16, 0, 25, "", "m")]))
