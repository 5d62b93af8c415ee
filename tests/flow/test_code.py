import functools

import pytest

from imagewave.flow._code import function_digest
from imagewave.programs import _digest

FIGURES = """
import numpy as np
import imagewave as iw
from imagewave import plot

LIMITS = {"velocity": (1.5, 2.5)}

class Style:
    def width(self):
        return 4

def helper(grid):
    return np.abs(iw.stack(grid).data) * Style().width()

def figure(grid, title="Stack"):
    return [plot.view(helper(one), limits=LIMITS["velocity"], title=title) for one in [grid]]

def other():
    return 7
"""


def figure_of(text):
    space = {"__name__": "figures"}
    exec(text, space)
    return space["figure"]


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("plot.view", "plot.compare", True),
        ("np.abs", "np.sign", True),
        ("2.5", "2.6", True),
        ('"Stack"', '"Mean"', True),
        ("return 4", "return 5", True),
        ("return 7", "return 8", False),
        ("def helper", "# A comment moves every line.\ndef helper", False),
    ],
)
def test_a_figure_depends_on_what_it_names(old, new, matters):
    digests = [function_digest(figure_of(text)) for text in (FIGURES, FIGURES.replace(old, new))]
    assert (digests[0] != digests[1]) == matters


def test_bound_arguments_count():
    figure = figure_of(FIGURES)
    assert len({function_digest(functools.partial(figure, title=text)) for text in "aab"}) == 2


@pytest.mark.parametrize(
    ("module", "matters"),
    [("plot._colours", True), ("processing._stack", True), ("synthetic._noise", False)],
)
def test_a_figure_depends_on_the_modules_behind_lazy_names(monkeypatch, module, matters):
    before, scan = function_digest(figure_of(FIGURES)), _digest._scan

    def edited(name):
        digest, reached = scan(name)
        return "edited" if name == f"imagewave.{module}" else digest, reached

    monkeypatch.setattr(_digest, "_scan", edited)
    assert (function_digest(figure_of(FIGURES)) != before) == matters
