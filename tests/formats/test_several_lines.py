"""Files with two lines, and single lines that might pass for two. Map points are complex."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import ImagewaveWarning, InputError
from segy_files import spread, write

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("ignore:.*straight")]
SOURCE, RECEIVER, WORDS = spread(14)
SOURCE, RECEIVER = SOURCE - 1000, RECEIVER - 1000
STACK = 12.5 * np.arange(100)
# The second line, where the first runs from 0 to about 1250.
SECOND = {
    "parallel": lambda x: x + 50j,
    "parallel and back": lambda x: 1237.5 - x + 25j,
    "staggered": lambda x: x + 700 + 200j,
    "crossing": lambda x: 600 + (x - 600) * 1j,
    "crossing at a low angle": lambda x: 600 + (x - 600) * np.exp(0.3j),
    "a branch": lambda x: 600 + 100j + x * 1j,
    "far ahead": lambda x: x + 9000,
    "far away": lambda x: x * 1j + 3e5,
}


def on_map(azimuth, **ends):
    points = {end: 100 * (5e5 + 4e6j + z * np.exp(1j * azimuth)) for end, z in ends.items()}
    words = {f"{end}x": z.real for end, z in points.items()}
    return words | {f"{end}y": z.imag for end, z in points.items()} | {"scalar": -100}


def marked(count):
    """Each trace holds the number of its line."""
    return np.outer(np.repeat([1, 2], count), [1, 1])


def assert_apart(count, step):
    with pytest.warns(ImagewaveWarning, match="holds 2 lines, and only line 1 .* inline=2"):
        surveys = [iw.read_survey("a.sgy"), iw.read_survey("a.sgy", inline=2)]
    for number, survey in enumerate(surveys, 1):
        samples = survey.traces.samples if survey.traces else survey.data.data
        assert samples[:, 0].tolist() == [number] * count
        assert abs(survey.data.axes[-1].d) == pytest.approx(step, rel=0.01)


@pytest.mark.parametrize("azimuth", [0, 2.2])
@pytest.mark.parametrize("layout", SECOND)
def test_two_lines_of_shots(layout, azimuth):
    s, g = (np.append(x, SECOND[layout](x)) for x in (SOURCE, RECEIVER))
    words = {name: np.tile(WORDS[name], 2) for name in ("fldr", "tracf", "offset")}
    words |= {"inline": words["fldr"], "crossline": words["tracf"]} if azimuth else {}
    write("a.sgy", marked(len(SOURCE)), **words | on_map(azimuth, s=s, g=g))
    assert_apart(len(SOURCE), 12.5)


@pytest.mark.parametrize("numbers", [0, np.tile(np.arange(1, 101), 2), np.arange(1, 201)])
@pytest.mark.parametrize("layout", SECOND)
def test_two_stacked_lines(layout, numbers):
    z = np.append(STACK, SECOND[layout](STACK))
    write("a.sgy", marked(100), cdp=numbers, **on_map(0.6, s=z, g=z))
    assert_apart(100, 12.5)


def test_lines_whose_traces_were_sorted_together():
    z = np.stack([STACK, STACK + 50j], axis=1).ravel()
    write("a.sgy", np.tile(marked(1), (100, 1)), **on_map(1, s=z, g=z))
    assert_apart(100, 12.5)


def test_lines_end_to_end_are_told_by_their_numbers_or_else_doubted():
    z = np.append(STACK, 1250 + STACK * 1j)
    write("a.sgy", marked(100), cdp=np.tile(np.arange(1, 101), 2), **on_map(1, s=z, g=z))
    assert_apart(100, 12.5)
    s, g = (np.append(x, x + 1800) for x in (SOURCE, RECEIVER))
    write("a.sgy", marked(len(SOURCE)), **on_map(1, s=s, g=g))
    with pytest.warns(ImagewaveWarning, match="gap of 575; if it holds 2 lines"):
        assert len(iw.read_survey("a.sgy").traces) == len(s)
    assert (iw.read_survey("a.sgy", inline=2, bin=False).data.data == 2).all()
    assert iw.read_survey("a.sgy", inline=0).warnings == ()
    with pytest.raises(InputError, match="no line 3; give inline=1 or inline=2"):
        iw.read_survey("a.sgy", inline=3)


def test_lines_that_are_each_measured_from_their_own_start():
    words = {name: np.resize(value, 2 * len(SOURCE)) for name, value in WORDS.items()}
    write("a.sgy", marked(len(SOURCE)), **words)
    write("b.su", marked(100), cdp=np.tile(np.arange(1, 101), 2))
    for name, sign in (("a.sgy", "same ground"), ("b.su", "CDP numbers start again")):
        with pytest.warns(ImagewaveWarning, match=f"{sign}.* 2 lines"):
            iw.read_survey(name, dx=12.5)
        assert (iw.read_survey(name, inline=2, bin=False).data.data == 2).all()


def streamer(seed):
    rng = np.random.default_rng(seed)
    source = np.repeat(25 * np.arange(40) + rng.normal(0, 1, (40, 2)) @ [1, 1j], 24)
    feather = np.repeat(np.exp(1j * rng.normal(0.1, 0.03, 40)), 24)
    return source, source - np.tile(100 + 25 * np.arange(24), 40) * feather


def test_two_sail_lines():
    (s, g), (other_s, other_g) = streamer(0), streamer(1)
    ends = on_map(1, s=np.append(s, other_s + 100j), g=np.append(g, other_g + 100j))
    write("a.sgy", marked(len(s)), **ends)
    with pytest.warns(ImagewaveWarning, match="holds 2 lines"):
        assert iw.read_survey("a.sgy").traces.samples[:, 0].tolist() == [1] * len(s)


def horseshoe(x):
    return 400 * np.exp(1j * x / 400)


FIXED = [x.ravel() for x in np.meshgrid(50.0 * np.arange(12), 25.0 * np.arange(24), indexing="ij")]
WALK = 0.04 * np.arange(1500)
ONE = {
    "feathered": streamer(2),
    "shots beside the line": (SOURCE + 150j, RECEIVER),
    "shots on both sides": (SOURCE + np.where(SOURCE < 350, 100j, -100j), RECEIVER),
    "a horseshoe": (horseshoe(SOURCE), horseshoe(RECEIVER)),
    "spreads end to end": [np.append(x, x + 600) for x in FIXED],
    "spreads between each other": [np.append(x, x + 312.5) for x in FIXED],
    "a stack with a gap": [np.delete(STACK, np.s_[40:50])] * 2,
    "a stack with its halves exchanged": [np.roll(STACK, 40)] * 2,
    "a stack that was spliced": [np.append(STACK[:60], STACK[50:] + 3)] * 2,
    "a shuffled stack": [np.random.default_rng(0).permutation(STACK)] * 2,
    "a stack round a corner": [np.append(STACK, 1275 + 40j + STACK * 1j)] * 2,
    "scattered fixes": [WALK + np.random.default_rng(0).normal(0, 0.3, (1500, 2)) @ [1, 1j]] * 2,
    "fixes that jump": [WALK + (0.8j - 0.3) * (WALK > 25)] * 2,
    "a bent stack": [horseshoe(np.delete(STACK, np.s_[40:50]))] * 2,
}


@pytest.mark.parametrize("layout", ONE)
def test_one_line_is_not_taken_apart(layout, recwarn):
    s, g = ONE[layout]
    survey = iw.read_survey(write("a.sgy", np.ones((len(s), 2)), **on_map(0.4, s=s, g=g)))
    assert " lines" not in iw.describe(survey)


def test_a_wide_gap_across_which_the_cdp_numbers_count_on_is_within_one_line():
    number = np.r_[1:41, 201:241]
    survey = iw.read_survey(write("a.sgy", np.ones((80, 2)), cdp=number, sx=25 * number))
    assert (survey.data.axes[1].n, survey.warnings) == (240, ())
