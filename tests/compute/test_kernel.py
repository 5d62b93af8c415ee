"""Kernels: their arguments, their errors, and the cache that spares a run from loading Numba."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import imagewave
from imagewave.compute import _kernel, _kernel_cache
from imagewave.compute._entry import FALLBACK, NOTICE, announce
from imagewave.compute._kernel import kernel
from imagewave.compute._lane_fft import forward

CALLEE = """
from imagewave.compute._kernel import kernel
SCALE = {scale}
@kernel
def scaled(x):
    return SCALE * x + {shift}
"""
CALLER = """
import sys, numpy as np, callee
from imagewave.compute._kernel import kernel
@kernel
def total(x):
    work = np.empty(1)
    work[0] = callee.scaled(x)
    return work[0]
"""
RUN = CALLER + "print(total(1.0), total(2), 'numba' in sys.modules)"


class Pair(NamedTuple):
    values: np.ndarray
    more: tuple


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "imagewave-kernels"


@pytest.fixture
def native(monkeypatch):
    """Forbid the retreat to Numba's dispatcher."""
    monkeypatch.setattr("imagewave.compute._compiler.ordinary", None)


def doubler():
    return kernel(lambda x: 2 * x)


def test_a_read_only_install_with_no_home_compiles_once_and_says_so(tmp_path):
    package = tmp_path / "imagewave"
    shutil.copytree(Path(imagewave.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    # Files in the place of folders stop even the superuser.
    for blocked in (package / "compute/__pycache__", tmp_path / "home"):
        blocked.touch()
    (tmp_path / "callee.py").write_text(CALLEE.format(scale=3, shift=1))
    variables = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    options = {"cwd": tmp_path, "env": variables, "capture_output": True, "text": True}
    first, second = (subprocess.run([sys.executable, "-c", RUN], **options) for _ in range(2))
    assert (first.stdout, first.stderr) == ("4.0 7.0 True\n", NOTICE + "\n")
    assert (second.stdout, second.stderr) == ("4.0 7.0 False\n", "")
    assert len(list(tmp_path.glob(f"imagewave-kernels-{os.getuid()}/total-*"))) == 2


def test_kernels_run_where_numba_is_switched_off(shell, folder):
    (folder / "run.py").write_text(
        "import numba, numpy as np\n"
        "from imagewave.compute._rows import clear\n"
        "rows = np.ones((3, 16), 'f4')\n"
        "clear(rows)\n"
        "print(rows.sum(), numba.config.DISABLE_JIT)"
    )
    done = shell(f"{sys.executable} run.py", NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR=str(folder))
    assert done.stdout == "0.0 1\n"


AHEAD = """
import numpy as np, imagewave as iw
from imagewave.compute import _compiler, _entry
from imagewave.programs import _rehearsal
compile = _compiler.object_files
_compiler.object_files = lambda f, given: print(f.__name__) or compile(f, given)
data = iw.Grid(np.ones((300, 250), "f4"), [iw.Axis(250, 0, 0.004), iw.Axis(300, 0, 10)])
with _entry.compiling_ahead({module}, _rehearsal.PACKAGES):
    iw.{job}
"""


@pytest.mark.parametrize(
    ("module", "job", "own"),
    [
        ("_rehearsal.__name__", "continue_section(iw.migrate(data, 2e3), 0, iw.Axis(25, 2e3))", []),
        ("'no_such_module'", "migrate(data, 2e3)", ["_filter", "sum_curves"]),
    ],
)
def test_a_first_run_compiles_only_what_its_helpers_do_not(cache, monkeypatch, module, job, own):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    script = AHEAD.format(module=module, job=job)
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == own


def test_a_temporary_folder_that_others_can_write_is_not_used(cache, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    cache.touch()
    _kernel_cache.write("a.kernel", [b"code"])
    assert _kernel_cache.read("a.kernel") == [b"code"]
    (tmp_path / f"imagewave-kernels-{os.getuid()}").chmod(0o777)
    assert _kernel_cache.read("a.kernel") is None


def test_an_edit_to_a_callee_or_its_constant_is_noticed(cache, native, monkeypatch):
    for scale, shift in (3, 1), (4, 1), (4, 2), (3, 1):
        callee, caller = type(sys)("callee"), {"__name__": "caller"}
        exec(CALLEE.format(scale=scale, shift=shift), vars(callee))
        monkeypatch.setitem(sys.modules, "callee", callee)
        exec(CALLER, caller)
        assert caller["total"](1.0) == scale + shift
    assert len(list(cache.iterdir())) == 3


def test_a_damaged_file_is_compiled_again(cache, native):
    assert doubler()(2) == 4
    (path,) = cache.iterdir()
    whole = path.read_bytes()
    for damaged in b"", whole[:-100], whole[:200] + bytes(200) + whole[400:]:
        path.write_bytes(damaged)
        assert _kernel_cache.read(path.name) is None
    assert doubler()(3) == 6
    assert _kernel_cache.read(path.name)


def test_the_files_used_longest_ago_make_room(cache, monkeypatch):
    monkeypatch.setattr(_kernel_cache, "_LIMIT", 2500)
    for age, name in enumerate(["a.kernel", "b.kernel"]):
        _kernel_cache.write(name, [bytes(1000)])
        os.utime(cache / name, (age, age))
    _kernel_cache.read("a.kernel")
    _kernel_cache.write("c.kernel", [bytes(1000)])
    assert sorted(path.name for path in cache.iterdir()) == ["a.kernel", "c.kernel"]


def test_arguments_of_every_kind_arrive(native):
    @kernel
    def gather(out, pair, flag, nothing=None):
        a, b, c, d = pair.more
        out[0], out[1], out[2], out[3], out[4] = pair.values[1, 2], a, b, c, d
        return flag and nothing is None

    values = np.arange(24, dtype=np.float32).reshape(4, 6)[::-1, ::2]
    values.flags.writeable = False
    more = np.int32(-3), np.float32(0.5), np.complex64(1 - 2j), np.uint8(200)
    out = np.zeros(10, complex)
    assert gather(out[::2], Pair(values, more), flag=np.True_) is True
    assert list(out[::2]) == [values[1, 2], *more]
    assert not out[1::2].any()


def test_errors_reach_python(native):
    @kernel
    def allocate(count):
        if count == 1:
            raise ValueError("one is too few")
        return np.ones(count)[count // 2]

    assert allocate(2) == 1
    with pytest.raises(ValueError, match="too few"):
        allocate(1)
    with pytest.raises(MemoryError):
        allocate(2**58)


def test_numba_calls_what_cannot_be_linked_and_that_is_said_once(cache, monkeypatch, capsys):
    announce.cache_clear()
    ones = kernel(lambda count: np.ones(count))
    assert list(ones(2)) == [1, 1]
    monkeypatch.setattr(_kernel, "_HELPERS", {})
    assert kernel(lambda count: np.ones(count)[count // 2])(3) == 1
    assert capsys.readouterr().err.count(FALLBACK) == 1


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(forward)) is forward
