"""A paper's claim gets one of three verdicts, and a miss is never shown as a pass."""

import math
from pathlib import Path

import pytest

from imagewave.flow._measures import Measure, Statement, written

CLAIMS = """
    def error(path):
        return float(path.read_text())

    paper = dict(at_most=0.5, unit="%", published="0.5%")
    Claim("First", "good.txt", error, **paper)
    Claim("Second", "poor.txt", error, extension="good.txt", verdict="extension", **paper)
    Claim("Third", "poor.txt", error, verdict="not reproduced", no_worse_than=16, **paper)
    Claim("Ours", "good.txt", error, at_most=1)
"""


@pytest.fixture
def tested(flows, shell, folder):
    def run(good, poor, status):
        flows(CLAIMS)
        (folder / "good.txt").write_text(str(good))
        (folder / "poor.txt").write_text(str(poor))
        lines = shell("scons -Q test", status=status).stdout.splitlines()
        words = {line.split()[2].strip(":"): line.split()[0] for line in lines if "must be" in line}
        return [words[name] for name in ("First", "Second", "Third", "Ours")], lines[-1]

    return run


def test_the_test_ends_with_the_three_counts(tested):
    words, last = tested(0.4, 15, 0)
    assert words == ["ok", "missed", "missed", "ok"]
    assert "1 reproduced, 1 reproduced only with our extension, 1 not reproduced" in last


@pytest.mark.parametrize(
    ("good", "poor", "expected", "counts"),
    [
        (0.6, 15, ["FAILED", "FAILED", "missed", "ok"], "0 reproduced, 0 repro"),
        (0.4, 0.3, ["ok", "FAILED", "FAILED", "ok"], "3 reproduced, 0 repro"),
        (0.4, 17, ["ok", "missed", "FAILED", "ok"], "1 not reproduced"),
        (0.4, math.nan, ["ok", "FAILED", "FAILED", "ok"], "2 not reproduced"),
    ],
)
def test_another_verdict_a_worse_miss_or_no_number_fails(tested, good, poor, expected, counts):
    words, last = tested(good, poor, 2)
    assert words == expected
    assert counts in last


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("verdict='not reproduced'", "give published="),
        ("published='1', verdict='extension'", "as extension="),
        ("published='1', no_worse_than=0.9", "outside the bounds"),
    ],
)
def test_a_verdict_that_could_not_be_tested_is_refused(flows, shell, options, cause):
    flows(f"Claim('A', 'data', len, at_most=1, {options})")
    assert cause in shell("scons", status=2).stderr


def test_rounding_never_carries_a_miss_across_its_bound():
    measure = Measure(Path(), [], lambda: 0.99962)
    assert Statement("Gain", measure, 1, math.inf).printed(measure) == "0.9996"
    assert written(0.99962) == "1.00"
    assert [written(value) for value in (2047.6, 999.7, 0.012345, 3)] == [
        "2048",
        "1000",
        "0.0123",
        "3",
    ]
