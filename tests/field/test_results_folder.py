"""A run replaces what an earlier run wrote, all of it, and nothing else."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
from dataclasses import replace
from pathlib import Path

import pytest

import imagewave as iw

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")
LIST = ".imagewave-files.json"
# What the two releases made of lines/, with the pictures cut from the reports.
RELEASED = Path(__file__).parents[1] / "releases" / "results.tar.xz"
BARE = {LIST, "velocity.rsf", "uncertainty.rsf", "image.rsf", "summary.json", "report.html"}


@pytest.fixture(scope="module")
def line():
    axes = iw.Axis(90, 0, 0.008, "Time", "s"), iw.Axis(64, 0, 16, "Midpoint", "m")
    return iw.diffraction_data(axes, [(250, 200), (500, 380), (750, 260)], 2000, 17)


@pytest.fixture(scope="module")
def found(line):
    return iw.analyze(line)


@pytest.fixture(scope="module")
def null(line):
    return iw.analyze(line.with_data(0 * line.data))


@pytest.fixture
def released(folder):
    with tarfile.open(RELEASED) as archive:
        archive.extractall(filter="data")


def contents(folder="."):
    # The folder is also the home, where Matplotlib keeps its list of fonts.
    files = (p for p in Path(folder).rglob("*") if p.is_file() and ".cache" not in p.parts)
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


@pytest.mark.parametrize(
    "name", ["targets.csv", "report.html", "summary.json", "eta.rsf", "depth.rsf", "image.sgy"]
)
@pytest.mark.parametrize("earlier", [False, True])
def test_a_file_with_the_name_of_a_result_is_refused_by_name(folder, found, null, name, earlier):
    if earlier:
        iw.write_analysis(".", null)
    Path(name).write_text('{"my": "own"}')
    before = contents()
    with pytest.raises(iw.InputError, match=f"files of your own.*: {name}"):
        iw.write_analysis(".", found, segy=True)
    assert contents() == before


def test_other_files_stay(folder, found, null):
    theirs = dict.fromkeys(["velocity.rsf@", "notes.txt", "image.sgy", ".1.part.notes"], b"mine")
    for name, content in theirs.items():
        Path(name).write_bytes(content)
    for result in (found, null):
        with pytest.warns(iw.ImagewaveWarning, match="image.sgy, not of this run"):
            iw.write_analysis(".", result)
        assert theirs.items() <= contents().items()


def test_a_result_that_was_edited_is_the_users(folder, found, null):
    iw.write_analysis("out", found)
    with Path("out/targets.csv").open("a") as table:
        table.write("dug up on Monday\n")
    with pytest.raises(iw.InputError, match=r"targets.csv \(changed since it was written\)"):
        iw.write_analysis("out", null)


def test_a_second_run_leaves_nothing_of_the_first(folder, found, null):
    iw.write_analysis("out", found, segy=True)
    Path("out").rename("moved")
    iw.write_analysis("moved", null)
    assert set(contents("moved")) == BARE


def test_a_list_reaches_no_further_than_its_folder(folder, found):
    iw.write_analysis("out", found)
    shutil.copy("out/targets.csv", "mine.csv")
    listed = json.loads(Path("out", LIST).read_text())
    listed["files"]["../mine.csv"] = listed["files"]["targets.csv"]
    Path("out", LIST).write_text(json.dumps(listed))
    iw.write_analysis("out", found)
    assert Path("mine.csv").exists()
    Path("out", LIST).write_text('{"version": 2}')
    with pytest.raises(iw.InputError, match="later imagewave"):
        iw.write_analysis("out", found)


@pytest.mark.parametrize("name", ["b9c3863", "f7fe621", "site", "site/a_rsf"])
@pytest.mark.parametrize("copied", [False, True])
def test_the_results_of_each_release_are_replaced(released, null, name, copied):
    if copied:
        os.utime(f"{name}/summary.json", (0, 0))
    iw.write_analysis(name, null)
    assert {path.name for path in Path(name).iterdir() if path.is_file()} == BARE


def test_a_flow_may_have_removed_some_results_of_a_release(released, null):
    for name in ("summary.json", "report.html", "targets.csv", "velocity.rsf"):
        Path("f7fe621", name).unlink()
    iw.write_analysis("f7fe621", null)
    assert not Path("f7fe621/depth_uncertainty.rsf").exists()


@pytest.mark.parametrize("release", ["b9c3863", "f7fe621"])
def test_the_users_files_are_known_among_those_of_a_release(released, found, line, release):
    Path(release, "report.html").write_text("<!DOCTYPE html><title>mine</title>")
    with Path(release, "targets.csv").open("a") as table:
        table.write("1,2,3,4,5,6\n")
    iw.write_rsf(f"{release}/eta.rsf", line, packed=True)
    iw.write_survey(f"{release}/image.sgy", line)
    before = contents()
    with pytest.raises(iw.InputError, match=r": eta.rsf, image.sgy, targets.csv, report.html;"):
        iw.write_analysis(release, found, segy=True)
    assert contents() == before


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("locked", ["targets.csv", "summary.json", "velocity.sgy"])
def test_a_locked_file_leaves_the_earlier_run_whole(folder, monkeypatch, found, locked, links):
    iw.write_analysis("out", found, segy=True)
    Path("out/depth.rsf").unlink()
    before = contents()

    def guarded(call):
        def run(*paths, **options):
            if any(Path(path).name == locked for path in paths):
                raise PermissionError(13, "used by another process")
            return call(*paths, **options)

        return run

    def no_link(*paths, **options):
        raise PermissionError(1, "not permitted")

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    if not links:
        monkeypatch.setattr(os, "link", no_link)
    with pytest.raises(iw.InputError, match=f"{locked}: it is open in another program"):
        iw.write_analysis("out", replace(found, warnings=("another run",)))
    assert contents() == before


@pytest.mark.parametrize("moves", [0, 1, 3])
def test_a_killed_run_is_cleared_away_by_the_next(released, null, moves):
    script = f"""
import os, imagewave as iw
moves, move = iter(range({moves})), os.replace
os.replace = lambda *names: move(*names) if next(moves, None) is not None else os._exit(9)
iw.write_site("f7fe621", iw.Site(0.1, 0.002, "m/ns", (iw.SiteLine("north", 0.1, 0.002),)))
"""
    killed = subprocess.Popen([sys.executable, "-c", script])
    assert killed.wait() == 9
    assert list(Path("f7fe621").glob(".*.part.*"))
    # As the releases named their parts; the second belongs to a run that is still going.
    going = f".{os.getpid()}.part.image.rsf"
    for name in (f".{killed.pid}.part.depth.rsf", going):
        Path("f7fe621", name).touch()
    iw.write_analysis("f7fe621", null)
    assert set(contents("f7fe621")) == BARE | {going}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("f7fe621/image.rsf f7fe621", "image.rsf"),
        ("f7fe621/image.sgy f7fe621 segy=y", "image.sgy"),
        ("link.rsf ./site/../f7fe621", "image.rsf"),
        ("lines/a.rsf f7fe621 velocity=f7fe621/velocity.rsf", "velocity.rsf"),
        ("lines/a.rsf f7fe621 guide=f7fe621/targets.csv", "targets.csv"),
        ("lines site velocity=site/b_rsf/velocity.rsf", "velocity.rsf"),
    ],
)
def test_an_input_is_never_replaced(shell, released, command, name):
    Path("link.rsf").symlink_to("f7fe621/image.rsf")
    before = contents()
    assert f"{name} is an input" in shell(f"imagewave analyze {command}", 1).stderr
    assert contents() == before


def test_an_input_is_not_removed_with_the_earlier_run(shell, released):
    before = Path("f7fe621/velocity.sgy").read_bytes()
    done = shell("imagewave analyze lines/a.rsf f7fe621 velocity=f7fe621/velocity.sgy")
    assert "velocity.sgy, not of this run" in done.stderr
    assert [path.read_bytes() for path in Path("f7fe621").glob("*.sgy")] == [before]


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ("mine", "files of your own"),
        ("mine/report.html/below", "report.html is a file"),
        ("fixed", "it is read-only"),
        ("fixed/new/er", "fixed is read-only"),
    ],
)
def test_a_folder_is_refused_before_the_line_is_read(shell, place, cause):
    for name in ("mine", "fixed"):
        Path(name).mkdir()
    Path("mine/report.html").touch()
    # No mode stops the superuser, so the answer of the system is given here.
    Path("run.py").write_text(
        "import os, sys\nfrom imagewave.programs._cli import main\n"
        "os.access = lambda path, mode, **_: not str(path).endswith('fixed')\nsys.exit(main())"
    )
    assert cause in shell(f"{sys.executable} run.py analyze absent.sgy {place}", 1).stderr


def test_a_site_keeps_no_results_of_lines_that_it_has_lost(shell, released):
    Path("lines/b.rsf").rename("lines/a.b.rsf")
    shutil.copy("lines/a.b.rsf", "lines/a_b.rsf")
    Path("lines/a.rsf").write_text("spoilt")
    Path("site/a_rsf/notes.txt").write_text("mine")
    assert "2 of 2 lines" in shell("imagewave analyze lines site").stdout
    assert contents("site/a_rsf") == {"notes.txt": b"mine"}
    assert {path.name for path in Path("site").glob("*_rsf*")} == {"a_rsf", "a_b_rsf", "a_b_rsf_"}
