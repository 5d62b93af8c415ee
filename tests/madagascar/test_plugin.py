"""What can be checked with no Madagascar."""

import sys
from pathlib import Path

import numpy as np
import pytest

import imagewave as iw
from imagewave import madagascar
from imagewave.programs._plugin import main_script


def test_a_generated_main_runs_its_program(shell, folder):
    (folder / "Mmvastack.py").write_text(main_script("stack", str(Path(iw.__file__).parents[1])))
    iw.write_rsf("in.rsf", iw.Grid([[1.0, 2.0], [3.0, 6.0]], [iw.Axis(2), iw.Axis(2)]))
    shell("chmod +x Mmvastack.py && ./Mmvastack.py --dryrun=y < in.rsf > out.rsf")
    np.testing.assert_array_equal(iw.read_rsf("out.rsf").data, [2, 4])


def test_only_the_programs_of_stages_are_replaced():
    flow = "mvastack|put label=mvastack |\n omp split=3 sfmvanoise level=1 && mvatheirs"
    found = madagascar._STAGE.sub(madagascar._launched, flow).replace(madagascar._LAUNCHER, "RUN")
    assert found == "RUN stack|put label=mvastack |\n omp split=3 RUN noise level=1 && mvatheirs"


def test_without_madagascar_the_remedy_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "rsf.proj", None)
    with pytest.raises(iw.InputError, match=r"source its env\.sh"):
        madagascar.register()
