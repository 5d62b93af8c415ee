"""Steps in Python, names with a dot, input files, and Madagascar's habits."""

import hashlib
import json
import os

import numpy as np
import pytest
from PIL import Image

import imagewave as iw


def test_a_function_writes_each_kind_of_target(flows, shell, folder, section):
    flows("""
        def work(grid):
            peak = grid.data.max()
            double = grid.with_data(2 * grid.data)
            return double, [{"x": 1, "peak": peak}], {"peak": peak}, grid, "a"

        Flow("sub/double peak.csv peak.json line.sgy word.txt", "data", work)
        Flow("copy", "sub/double", "mvawindow")
    """)
    shell("scons")
    peak = section().data.max()
    np.testing.assert_allclose(iw.read_rsf("sub/double.rsf").data, 2 * section().data)
    np.testing.assert_allclose(iw.read_survey("line.sgy").data.data, section().data)
    assert json.loads((folder / "peak.json").read_text()) == {"peak": pytest.approx(peak)}
    assert (folder / "peak.csv").read_text().split() == ["x,peak", f"1,{np.float32(peak)!s}"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [("1 / 0", "failed at SConstruct, line 2: ZeroDivisionError"), ("None", "returned nothing")],
)
def test_a_failing_function_is_told_in_a_line(flows, shell, folder, body, cause):
    flows(f'Flow("out", "data", lambda grid: {body})')
    error = shell("scons", status=2).stderr
    assert cause in error
    assert "Traceback" not in error
    assert not (folder / "out.rsf").exists()


def test_editing_an_imported_module_rebuilds_and_fails_the_claim(flows, shell, folder):
    paper = flows(
        """
        import lib.outer

        def late():
            from lib import outer
            return str(outer.factor())

        Flow("top.txt", None, lambda: str(lib.outer.factor()))
        Flow("late.txt", None, late)
        Flow("script.txt", None, "python 'my script.py'")
        Flow("module.txt", None, "python -m show")
        Flow("inline.txt", None, "python -c 'import os; import show'")
        Flow("shell.txt", None, "sh run.sh")
        Flow("path.txt", None, "python tools/far.py")
        Flow("alone.txt", None, lambda: "2")
        for name in "top late script module inline shell path alone".split():
            Claim(name, f"{name}.txt", lambda path: float(path.read_text()), at_most=2)
        """,
        "book/one",
    )
    files = {
        "lib/__init__.py": "",
        "lib/inner.py": "FACTOR = 2\n",
        "lib/outer.py": "from . import inner\ndef factor(): return inner.FACTOR\n",
        "show.py": "from lib.outer import factor\nprint(factor())\n",
        "my script.py": "import show\n",
        "run.sh": "python show.py\n",
        "tools/far.py": "import sys\nsys.path.insert(0, 'lib')\nimport inner\nprint(inner.FACTOR)",
        "../../SConstruct": "from imagewave.flow import Book\nBook()\n",
    }
    for name, text in files.items():
        (paper / name).parent.mkdir(exist_ok=True)
        (paper / name).write_text(text)
    shell("scons -j2 test")
    assert " > " not in shell("cd book/one && scons test").stdout
    (paper / "lib/inner.py").write_text("FACTOR = 30\n")
    done = shell("scons -j2 test", status=2)
    assert "7 of 8 checks failed" in done.stderr
    assert "alone.txt" not in done.stdout


def test_a_name_with_a_dot_is_rsf_all_the_same(flows, shell, folder):
    script = """
        from imagewave import plot
        Flow("picks-0.5", "data", "mvanoise level={} seed=1")
        Flow("sub/twice-0.5", "picks-0.5", lambda grid: grid.with_data(2 * grid.data))
        Result("view", "sub/twice-0.5", plot.view)
        Claim("Samples", "picks-0.5", lambda grid: grid.axes[0].n, at_least=120)
    """
    flows(script.format(0.5))
    before = set(folder.rglob("*"))
    shell("scons lock test")
    flows(script.format(0.6))
    assert "sub/twice-0.5 changed by" in shell("scons test", status=2).stdout
    shell("scons -c && rm -rf figs .cache .config")
    assert set(folder.rglob("*")) == before


def test_a_fetched_header_finds_its_binary(flows, shell, folder, section):
    (folder / "sets").mkdir()
    os.chdir("sets")
    iw.write_rsf("line.rsf", section())
    os.chdir(folder)
    digest = hashlib.sha256((folder / "sets/line.rsf").read_bytes()).hexdigest()
    flows(f"""
        line = Fetch("line.rsf", url="http://127.0.0.1:1/line.rsf", sha256="{digest}")
        Flow("copy", line, "tee /dev/null | mvawindow")
        Claim("Samples", line, lambda grid: grid.axes[0].n, at_least=120)
    """)
    shell("scons public test && cp copy.rsf@ kept && scons -c", IMAGEWAVE_DATA="sets")
    assert (folder / "kept").read_bytes() == (folder / "sets/line.rsf@").read_bytes()
    assert not (folder / "fetched").exists()


def test_local_inputs_are_used_without_public(flows, shell, folder):
    for name in "inputs/a.txt", "far/b.txt", "far/c.txt", "far/d.txt", "e.txt":
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("1")
    one = hashlib.sha256(b"1").hexdigest()
    flows(f"""
        Fetch("d.txt", "far", server="local", top=".")
        Fetch("e.txt", "far", server="local", top=".")
        files = [Fetch("inputs/a.txt"), Fetch("b.txt", url="{(folder / "far/b.txt").as_uri()}")]
        for name in [*files, Fetch("c.txt", sha256="{one}"), "d.txt", "e.txt"]:
            Claim(name, name, lambda path: int(path.read_text()), at_most=1)
        Claim("Public", Fetch("gpr/testdata.mrk"), len, at_most=1)
    """)
    told = shell("scons test", IMAGEWAVE_DATA="far").stdout
    assert "All 5 checks passed" in told
    assert "1 more need public data" in told
    (folder / "inputs/a.txt").write_text("2")
    assert "1 of 5 checks failed" in shell("scons test", 2, IMAGEWAVE_DATA="far").stderr
    (folder / "far/c.txt").write_text("0")
    assert "has the SHA-256" in shell("scons", 2, IMAGEWAVE_DATA="far").stderr
    shell("scons -c", IMAGEWAVE_DATA="far")
    assert len([*folder.glob("**/*.txt")]) == 5


def test_split_runs_parts_at_once_and_joins_them(flows, shell, folder):
    axes = iw.Axis(8, 0, 0.1, "Time"), iw.Axis(3, 0, 1, "h"), iw.Axis(5, 2, 0.5, "Midpoint")
    cube = iw.Grid(np.random.default_rng(0).random((5, 3, 8), "f"), axes)
    iw.write_rsf("cube.rsf", cube)
    flows("""
        Flow("same", "cube", "(echo >> log; imagewave window)", split=[2, 3])
        Flow("mean", "cube", "mvastack", split=[3, 5], reduce="cat axis=2")
        Flow("omp", "cube", "mvawindow", split=[3, "omp"])
        Flow("odd", "cube", "mvastack", split=[3, 5])
    """)
    assert 'reduce="cat axis=2"' in shell("scons -k -j2", 2, OMP_NUM_THREADS="2").stderr
    assert (folder / "log").read_text() == "\n\n"
    for name, expected in {"same": cube, "omp": cube, "mean": iw.stack(cube)}.items():
        found = iw.read_rsf(f"{name}.rsf")
        assert found.axes == expected.axes
        np.testing.assert_allclose(found.data, expected.data, rtol=1e-6)


def test_plots_are_combined_locked_and_viewed(flows, shell, folder):
    script = """
        from imagewave import plot

        def curve(grid):
            figure, (ax,) = plot.panels()
            ax.plot([0.2, 0.6], [{0}, {0}], color="red", linewidth=4)
            return figure

        Plot("data", "mvaplot size=4,3")
        Plot("curve", "data", curve)
        Plot("both", "data curve", "Overlay")
        Result("over", "data curve", "Overlay")
        Result("beside", "data both", "SideBySideAniso")
        Result("under", "data data data", "OverUnderAniso")
    """
    flows(script.format(0.12))
    shell("scons -j2 lock")
    sizes = [Image.open(folder / f"Fig/{name}.png").size for name in ("over", "beside", "under")]
    assert sizes == [(440, 330), (880, 330), (440, 990)]
    red, green, _ = np.asarray(Image.open(folder / "Fig/over.png").convert("RGB"), int).T
    # In the section's frame 0.12 s is a quarter of the way down; in its own, it is half way.
    assert np.nonzero(red - green > 200)[1].mean() == pytest.approx(0.22 * 330, abs=12)
    assert "Fig/over.png" in shell("scons -Q over.view", IMAGEWAVE_VIEWER="echo").stdout
    flows(script.format(0.2))
    assert "2 of 3 checks failed" in shell("scons -j2 test", status=2).stderr
