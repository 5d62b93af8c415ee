"""Several lines of one site."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from radar_lines import Site

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")


def line(velocity, unit="m/ns"):
    grid = iw.Grid(np.ones(2), [iw.Axis(2)], unit=unit)
    return iw.Analysis(velocity, velocity and 0.02 * velocity, *[grid] * 5)


def test_lines_in_other_units_share_a_velocity_and_part_of_its_error():
    site = iw.analyze_site(
        {str(k): line(0.1 / 0.3048, "ft/ns") if k else line(0.1) for k in range(50)}
    )
    assert (site.typical, site.unit) == (pytest.approx(0.1), "m/ns")
    assert 0.0014 < site.typical_uncertainty < 0.0015


@pytest.mark.parametrize(
    ("velocities", "shared", "statuses"),
    [
        ([0.1, 0.15, 0.1, None], 0.1, ["agrees", "disagrees", "agrees", "no velocity"]),
        ([0.1, 0.15], None, ["disagrees"] * 2),
        ([0.1, 0.1, 0.15, 0.15], None, ["disagrees"] * 4),
        ([None, 0.1], 0.1, ["no velocity", "alone"]),
        ([None], None, ["no velocity"]),
    ],
)
def test_only_a_majority_gives_a_velocity(velocities, shared, statuses):
    site = iw.analyze_site((str(k), line(v)) for k, v in enumerate(velocities))
    assert site.typical == pytest.approx(shared)
    assert [one.status for one in site.lines] == statuses
    assert bool(site.warnings) == (shared is None or "disagrees" in statuses)


def test_names_stay_text(folder):
    iw.write_site("out", iw.analyze_site({'=1,"<b>$a': line(0.1)}), title="<b>")
    assert "<b>" not in Path("out/report.html").read_text(encoding="utf-8")
    assert list(csv.reader(Path("out/lines.csv").read_text().splitlines()))[1][0] == "'=1,\"<b>$a"


def test_the_command_takes_a_folder_with_a_wetter_line_and_a_broken_one(shell):
    Path("site").mkdir()
    assert "holds no line" in shell("imagewave analyze site out", 1).stderr
    for number, velocity in {2: 0.1, 9: 0.07, 10: 0.1}.items():
        targets = [(x * velocity, 5 * velocity, 0, 0) for x in (8, 17, 26)]
        site = Site(velocity, traces=120, periods=12, targets=targets, seed=number)
        iw.write_survey(f"site/line{number}.rsf", site.survey())
    Path("site/broken.DZT").write_bytes(b"x")
    assert "2 of 3 lines" in shell("imagewave analyze site out").stdout
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["velocity"] == pytest.approx(0.1, rel=0.02)
    assert [one["status"] for one in summary["lines"]] == ["agrees", "disagrees", "agrees"]
    assert "broken.DZT is left out" in summary["warnings"][0]
    assert Path("out/line9_rsf/targets.csv").is_file()
