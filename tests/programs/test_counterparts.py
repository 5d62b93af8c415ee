"""Parameters by Madagascar's names are accepted, or the error names ours."""

from pathlib import Path

import pytest

from imagewave import InputError
from imagewave.programs import _counterparts
from imagewave.programs._arguments import parse_arguments
from imagewave.programs._declare import load_program, program_names


def parsed(command):
    name, *words = command.split()
    return parse_arguments(load_program(name), words).values


@pytest.mark.parametrize(
    ("command", "values"),
    [
        ("migrate vel=2.5 verb=y", {"v0": 2.5}),
        ("migrate vel=v.rsf", {"velocity": Path("v.rsf")}),
        ("gain tpow=2", {"power": 2}),
        ("iterate v0=2 verb=n", {"v0": 2, "verb": False}),
        (
            "bornoperator data=d vel=v adj=y",
            {"data": Path("d"), "velocity": Path("v"), "adjoint": True},
        ),
    ],
)
def test_a_parameter_with_the_same_meaning_is_accepted(command, values):
    assert parsed(command) == values


@pytest.mark.parametrize(
    ("command", "hint"),
    [
        ("pick rect1=10", "smooth_t=, in the unit of that axis"),
        ("pick rect2=10", "smooth_x="),
        ("migrate v0=2 adj=n", "sfmvamodel models"),
        ("stolt vel=2 inv=y", "model="),
        ("continue vel=2 nv=1 ov=1 dv=1", "v0="),
        ("plot color=j", "cmap="),
    ],
)
def test_the_error_for_any_other_names_its_counterpart(command, hint):
    with pytest.raises(InputError, match=hint):
        parsed(command)


def test_every_counterpart_exists():
    ours = {item.name for name in program_names() for item in load_program(name).parameters}
    tables = *_counterparts._SAME.values(), *_counterparts._AKIN.values()
    assert {name for table in tables for name in table} <= ours
