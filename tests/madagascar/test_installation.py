"""Each route, against the Madagascar that RSFROOT names."""

import os
import shutil
import textwrap
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import imagewave as iw
from imagewave.flow import _vplot
from imagewave.programs._declare import load_program, program_names

ROOT = Path(os.environ.get("RSFROOT", ""))
pytestmark = pytest.mark.skipif(
    not os.environ.get("RSFROOT"), reason="RSFROOT is unset, so there is no Madagascar to try"
)
AXES = (
    iw.Axis(40, 0.1, 0.004, "Two-way time", "s"),
    iw.Axis(3, 0, 0.1, "Half-offset", "km"),
    iw.Axis(6, 2.5, -0.25, "Midpoint", "km"),
)
GATHERS = iw.Grid(np.random.default_rng(0).uniform(1, 9, (6, 3, 40)).astype(np.float32), AXES)
MEAN = GATHERS.data.mean(axis=1)


@pytest.fixture
def run(shell, folder):
    """A shell with Madagascar's environment, in a folder that holds data.rsf."""
    iw.write_rsf("data.rsf", GATHERS)
    (modules,) = (path.parent for path in ROOT.glob("lib*/**/m8r.py"))

    def command(text, status=0, path=(), **files):
        for name, content in files.items():
            (folder / name).write_text(textwrap.dedent(content))
        search = os.pathsep.join(map(str, [*path, modules]))
        return shell(f'PATH="$PATH:$RSFROOT/bin"; {text}', status, PYTHONPATH=search, DATAPATH="./")

    return command


@pytest.mark.parametrize("form", ["native", "xdr", "ascii"])
@pytest.mark.parametrize("packed", [False, True])
def test_madagascar_reads_what_we_write(run, form, packed):
    iw.write_rsf("a.rsf", GATHERS, form=form, packed=packed)
    assert 'label1="Two-way time"' in run("sfin a.rsf").stdout
    for feed in ("< a.rsf", "cat a.rsf |"):
        largest = float(run(f"{feed} sfattr want=max").stdout.split()[2])
        assert largest == pytest.approx(GATHERS.data.max(), rel=1e-5)
        run(f"{feed} sfdd form=native | sfwindow f3=2 n3=2 > part.rsf")
        np.testing.assert_array_equal(iw.read_rsf("part.rsf").data, GATHERS.data[2:4])


def test_programs_work_between_madagascars(run):
    run("sfwindow < data.rsf | sfmvastack | sfwindow n2=2 > a.rsf; sfmvastack < data.rsf > b.rsf")
    np.testing.assert_allclose(iw.read_rsf("a.rsf").data, MEAN[:2], rtol=1e-5)
    assert "240 elements" in run("sfmvastack < data.rsf | sfin").stdout
    run("sfgrey title=x < b.rsf > a.vpl && sfmvastack < data.rsf | sfgrey title=x | cmp a.vpl")


def test_register_in_an_rsf_project(run, folder):
    script = """
        from rsf.proj import *
        from imagewave.madagascar import register; register()

        Flow("piped", "data", "scale dscale=2 | mvastack | scale dscale=0.5")
        Flow("sub/deep", "data", "sfmvastack")
        Flow("split", "data", "mvastack", split=[3, 6], reduce="cat axis=2")
        Flow("omp", "data", "mvanoise level=0 | scale dscale=1", split=[3, "omp"])
        Flow("theirs", "data", "window n1=1")
        Result("piped", "grey")
        Result("ours", "piped", "mvaplot")
        End()
    """
    # Given one thread, sfomp cuts two chunks and runs only the first.
    run("OMP_NUM_THREADS=2 scons -j2", SConstruct=script)
    for name in ("piped", "sub/deep", "split"):
        np.testing.assert_allclose(iw.read_rsf(f"{name}.rsf").data, MEAN, rtol=1e-5)
    np.testing.assert_allclose(iw.read_rsf("omp.rsf").data, GATHERS.data, rtol=1e-5)
    assert (folder / "Fig/ours.png").read_bytes().startswith(b"\x89PNG")
    assert " > " not in run("scons -j2").stdout

    package = shutil.copytree(Path(iw.__file__).parent, folder / "lib/imagewave")
    version = package / "core/_version.py"
    version.write_text(version.read_text().replace(iw.__version__, "99.0"))
    again = run("scons piped.rsf theirs.rsf", path=[package.parent]).stdout
    assert "> piped.rsf" in again
    assert "> theirs.rsf" not in again
    assert "imagewave-99.0" in (folder / "piped.rsf").read_text()


def test_our_flows_use_madagascars_programs(run, folder):
    before = {*folder.rglob("*"), folder / "SConstruct"}
    script = """
        from imagewave.flow import *

        Flow("sub/mean", "data", "sfwindow n3=4 | mvastack | scale dscale=3")
        Result("mean", "sub/mean", "window n2=3 | grey title=Mean")
        End()
    """
    run("scons", SConstruct=script)
    np.testing.assert_allclose(iw.read_rsf("sub/mean.rsf").data, 3 * MEAN[:4], rtol=1e-5)
    assert b"Mean" in (folder / "Fig/mean.vpl").read_bytes()
    run("scons lock test && scons -c && rm -rf figs .cache .config")
    assert set(folder.rglob("*")) == before


def test_vplot_panels_are_combined_and_shown_as_their_pen_draws_them(run, folder):
    script = """
        from {} import *

        Flow("mean", "data", "stack", split=[3, 6], reduce="cat axis=2")
        for _ in "twice":
            Plot("mean", "grey color=j title=Mean")
        Plot("trace", "mean", "window n2=1 | graph title={}")
        Plot("both", "mean trace", "Overlay")
        Result("all", "mean trace both", "SideBySideAniso", vppen="txscale=1.5")
        End()
    """
    run("scons && mv Fig/all.vpl theirs && scons -c", SConstruct=script.format("rsf.proj", "A"))
    run(
        "scons -j2 lock report && cmp Fig/all.vpl theirs",
        SConstruct=script.format("imagewave.flow", "A"),
    )
    if not _vplot.pen():
        pytest.skip("this Madagascar has no pen for rasters")
    # A default view of these data would have no red, as color=j has.
    red, green, blue = np.asarray(Image.open(folder / "Fig/all.png"), int).T
    assert ((red > 200) & (green < 60) & (blue < 60)).mean() > 0.01
    edited = script.format("imagewave.flow", "A").replace("color=j", "color=g clip=1000")
    assert "pixels" in run("scons test", 2, SConstruct=edited).stdout


@pytest.mark.parametrize("swig", [True, False])
def test_m8r_objects_go_in_and_come_out(run, swig):
    script = f"""
        import sys
        if not {swig}:
            sys.modules["c_m8r"] = None
        import m8r
        import imagewave as iw
        from imagewave.madagascar import to_m8r

        m8r.Par()
        files = dict(a=m8r.File("data.rsf"), b=m8r.Input("data.rsf"), c=m8r.Input("tag"))
        for name, file in (files | dict(d=m8r.Input())).items():
            iw.write_rsf(name + ".rsf", iw.stack(file))
        doubled = m8r.Filter("scale")(dscale=2).apply(to_m8r(iw.stack(files["a"])))
        iw.write_rsf("doubled.rsf", doubled)
    """
    run("sfwindow < data.rsf | python script tag=data.rsf", script=script)
    for name in "abcd":
        found = iw.read_rsf(f"{name}.rsf")
        np.testing.assert_allclose(found.data, MEAN, rtol=1e-5)
        assert found.axes[1] == AXES[2]
    np.testing.assert_allclose(iw.read_rsf("doubled.rsf").data, 2 * MEAN, rtol=1e-5)


def test_madagascar_makes_a_whole_manual_of_every_program(run, folder):
    shutil.copy(Path(__file__).parents[2] / "user/SConstruct", folder)
    script = """
        import glob, io, rsf.doc

        for path in glob.glob("Mmva*.py"):
            code = io.StringIO()
            rsf.doc.getprog(path, code, "python")
            exec(code.getvalue())
        for name, manual in rsf.doc.progs.items():
            print(name, *sorted(key for key, par in manual.pars.items() if par.desc.strip()))
    """
    lines = run("scons -s && python script", script=script).stdout.splitlines()
    for name in program_names():
        keys = sorted(item.name for item in load_program(name).parameters)
        assert " ".join([f"sfmva{name}", *keys]) in lines
