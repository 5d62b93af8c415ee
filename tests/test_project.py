"""The project's own rules: start-up, and docs that match the code."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import imagewave as iw

ROOT = Path(__file__).parents[1]
DOCS = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("book/*/README.md")]


def test_declaring_the_programs_loads_no_heavy_library():
    code = (
        "import sys; from imagewave.programs import _cli, _declare as d; "
        "[d.load_program(name) for name in d.program_names()]; "
        "print(*{'scipy', 'numba', 'matplotlib', 'segyio'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


@pytest.mark.parametrize("name", ["programs.md", "api.md"])
def test_the_reference_is_current(name):
    page = runpy.run_path(str(ROOT / "docs/reference.py"))["PAGES"][name]
    written = (ROOT / "docs" / name).read_text(encoding="utf-8")
    assert written == page(), "run python docs/reference.py"


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
    return anchor in {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


def test_links_in_the_docs_lead_somewhere():
    broken = [
        f"{path.name}: {link}"
        for path in DOCS
        for link in re.findall(r"\]\(([^):]+)\)", re.sub("`.*?`", "", path.read_text("utf-8")))
        if not leads_somewhere(path, link)
    ]
    assert broken == []


def test_no_purpose_in_the_api_page_is_cut_short():
    rows = re.findall(r"^\| `.*", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert rows
    assert [row for row in rows if not row.endswith(". |")] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {iw.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def follow(page, shell):
    """Run a page's code in order, and return what its Python defined."""
    text, names = (ROOT / "docs" / page).read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            shell(f"set -e\n{code}")
        else:
            exec(code, names)
    return names


def test_the_radar_tutorial_finds_its_pipes(shell):
    follow("tutorial-radar.md", shell)
    for folder, depths in (("results", [0.6, 1.3, 0.9]), ("guided", [0.6, 0.9])):
        targets = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))["targets"]
        assert [one["depth"] for one in targets] == pytest.approx(depths, rel=0.03)


def test_the_tutorial_of_shots_finds_its_velocity(shell):
    iw = follow("tutorial-shots.md", shell)["iw"]
    true = iw.field_line(seed=3, dip=15).velocity.at(1, 900).at(0, 0.8).data
    for folder in ("results", "guided"):
        found = iw.read_rsf(f"{folder}/velocity.rsf").at(1, 900).at(0, 0.8).data
        assert found == pytest.approx(true, rel=0.015)


def test_the_tutorial_runs_and_finds_its_velocity(shell):
    names = follow("time-scan.md", shell)
    for velocity in names["picks"].velocity, names["iw"].read_rsf("focused.rsf"):
        assert velocity.at(1, 0.8).at(0, 0.4).data == pytest.approx(1.5, rel=0.01)
