import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import imagewave as iw
from imagewave.flow._pipeline import cut, parse

SCONS = Path(sys.executable).with_name("scons")
NOTHING = "is up to date"


def tree(folder):
    return {path.relative_to(folder) for path in folder.rglob("*")}


def test_quotes_and_brackets_protect_pipes_and_spaces():
    text = "a  title=\"x  | y\" |\n b '&&' && (c | d) || e"
    assert cut(text) == [['a title="x  | y"', "b '&&'"], ["(c | d) || e"]]


def test_file_names_reach_the_shell_whole():
    text = 'cat $SOURCE ${SOURCES[1:]} "to ${TARGETS[0]}" $SOURCES_DIR'
    ((stage,),) = parse(text, ["a b.rsf", "c.rsf", "d.rsf"], ["e f.csv"])
    assert stage.text == "cat 'a b.rsf' c.rsf d.rsf \"to \"'e f.csv'\"\" $SOURCES_DIR"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mvanoize level=1", "did you mean mvanoise"),
        ("cat | | cat", "empty stage"),
        ('cat "open', "quote is left open"),
        ("cat ${SOURCES[3]}", "not among the 1 files"),
    ],
)
def test_mistakes_in_a_flow_are_named(text, message):
    with pytest.raises(iw.InputError, match=message):
        parse(text, ["a.rsf"], ["b.rsf"])


def test_a_mistake_is_reported_with_its_line(flows, shell):
    flows('Flow("a.txt", None, "echo")\nFlow("a.txt", None, "echo")')
    error = shell("scons", status=2).stderr
    assert "line 3: Flow: a.txt is made twice" in error
    assert "Traceback" not in error


def test_a_failure_in_any_stage_fails_and_leaves_no_target(flows, shell, folder):
    flows("""
        Flow("first.txt", None, "false | cat")
        Flow("middle.txt", None, "echo | (cat; exit 3) | cat")
        Flow("main.txt side.txt", None, "echo")
        Flow("unknown.txt", None, "no-such-program | cat")
        Flow("enough.txt", None, "yes | head -n 2")
    """)
    error = shell("scons -k", status=2).stderr
    for cause in ("false failed", "status 3", "did not write side.txt", "no program no-such"):
        assert cause in error
    assert [path.name for path in folder.glob("*.txt")] == ["enough.txt"]


def test_a_book_in_a_path_with_spaces(flows, shell, folder):
    top = folder / "my book"
    for name, size in (("one", 2), ("two", 3)):
        paper = flows(
            """
            import figures
            Flow("sub/mean", "data", "mvastack")
            Flow("out/size.txt", "sub/mean", "wc -c > $TARGET", stdout=0)
            Result("view", "sub/mean", figures.draw)
            """,
            top / "book" / name,
        )
        (paper / "figures.py").write_text(
            "from imagewave import plot\n"
            f"def draw(grid): return plot.view(grid, size=({size}, 2))\n"
        )
    (top / "SConstruct").write_text("from imagewave.flow import Book\nBook()\n")
    before = tree(top)

    # No activated environment, as when the user types .venv/bin/scons.
    alone = shell(f"cd 'my book' && PATH=/usr/bin:/bin '{SCONS}' one/view").stdout
    assert "[one]" in alone
    assert "[two]" not in alone
    assert "wc" not in alone
    shell("cd 'my book' && scons -j2")
    pictures = [(top / "book" / name / "Fig/view.png").read_bytes() for name in ("one", "two")]
    assert pictures[0] != pictures[1]
    assert NOTHING in shell("cd 'my book' && scons").stdout
    assert ">" not in shell("cd 'my book/book/two' && scons").stdout
    shell("cd 'my book' && scons -c")
    assert tree(top) == before


def test_binaries_go_under_the_datapath_and_are_cleaned(flows, shell, folder):
    flows('Flow("mean", "data", "mvastack")', "paper")
    store = folder / "store"
    store.mkdir()
    shell("cd paper && scons", DATAPATH=f"{store}/")
    (binary,) = store.rglob("*@")
    binary.unlink()
    assert "mvastack" in shell("cd paper && scons", DATAPATH=f"{store}/").stdout
    shell("cd paper && scons -c", DATAPATH=f"{store}/")
    assert not tree(store)


def test_edits_rebuild_what_reaches_them_and_no_more(flows, shell, folder):
    package = folder / "lib/imagewave"
    shutil.copytree(Path(iw.__file__).parent, package, ignore=shutil.ignore_patterns("*.nb?"))
    flows('Flow("mean", "data", "mvastack")\nFlow("size.txt", "mean", "wc -c")')

    def build_after(module, text):
        with (package / module).open("a") as stream:
            stream.write(text)
        return shell("scons", PYTHONPATH=str(package.parent)).stdout

    build_after("synthetic/_noise.py", "")
    assert NOTHING in build_after("synthetic/_noise.py", "# Not reached by mvastack.\n")
    same_samples = build_after("processing/_stack.py", "# Reached through iw.stack.\n")
    assert "mvastack" in same_samples
    assert "wc" not in same_samples
    assert "wc" in build_after("processing/_stack.py", "stack = lambda gathers: gathers\n")


def test_scripts_parameter_files_and_depends_count(flows, shell, folder):
    flows("""
        Flow("a.txt", None, "sh make.sh")
        Flow("b.txt", None, "echo par=scan.par")
        Flow("c.txt", None, "cat notes")
        Depends("c.txt", "notes")
    """)
    for text in ("echo 1", "echo 2"):
        for name in ("make.sh", "scan.par", "notes"):
            (folder / name).write_text(text)
        assert shell("scons").stdout.count(" > ") == 3
    assert NOTHING in shell("scons").stdout


def test_a_killed_build_resumes_at_its_step(flows, shell, folder):
    flows("""
        Flow("a.txt", None, "echo ran >> log && echo whole")
        Flow("b.txt", "a.txt", "(echo half; test -e go || { touch waits; sleep 60; }; cat)")
    """)
    # SCons has once seen both targets finished, and would trust the half-written one.
    shell("touch go && scons && rm go log a.txt b.txt")
    with subprocess.Popen([SCONS, "-s"], start_new_session=True) as build:
        while not (folder / "waits").exists() and build.poll() is None:
            time.sleep(0.05)
        os.killpg(build.pid, signal.SIGKILL)
    assert (folder / "b.txt").read_text() == "half\n"
    shell("touch go && scons")
    assert (folder / "b.txt").read_text() == "half\nwhole\n"
    assert (folder / "log").read_text() == "ran\n"


def test_a_missing_end_is_not_success(shell, folder):
    (folder / "SConstruct").write_text('from imagewave.flow import *\nFlow("a.txt", None, "echo")')
    assert "does not call End()" in shell("scons", status=2).stderr
