"""Every public name is documented, and the examples in its docstring run."""

import dataclasses
import doctest
import inspect
import re
import warnings

import numpy as np
import pytest

import imagewave as iw
from imagewave import flow, madagascar, plot


def _public(module, prefix=""):
    members = {prefix + name: getattr(module, name) for name in module.__all__}
    return {name: thing for name, thing in members.items() if callable(thing)}


LIBRARY = _public(iw) | _public(plot, "plot.")
# These work only inside SCons, or with Madagascar, so they need no example.
PUBLIC = LIBRARY | _public(flow, "flow.") | {"madagascar.register": madagascar.register}
FUNCTIONS = [name for name, thing in PUBLIC.items() if not inspect.isclass(thing)]
CLASSES = [
    name
    for name, thing in PUBLIC.items()
    if inspect.isclass(thing) and not issubclass(thing, BaseException)
]


def sections(thing):
    """The text under each heading of a NumPy docstring."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(thing), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(thing, heading):
    """The names that a section describes, each with an indented text below it."""
    heads = re.findall(r"^(\S.*)\n {4}\S", sections(thing).get(heading, ""), re.MULTILINE)
    return sorted(name.strip(" *") for head in heads for name in head.split(" : ")[0].split(","))


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in PUBLIC[name].__doc__])
def test_the_examples_give_what_they_show(name, folder):
    names = {"iw": iw, "np": np, "plot": plot}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, None, 0)
    report = []
    with warnings.catch_warnings():
        # A reader who copies an example should not be told to doubt its result.
        warnings.simplefilter("error", iw.ImagewaveWarning)
        result = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert result.attempted
    assert not result.failed, "".join(report)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_arguments_and_its_result(name):
    function = PUBLIC[name]
    signature = inspect.signature(function)
    assert entries(function, "Parameters") == sorted(signature.parameters)
    assert ("Returns" in sections(function)) == (signature.return_annotation not in (None, "None"))


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name in LIBRARY])
def test_a_function_has_an_example(name):
    assert ">>>" in sections(PUBLIC[name]).get("Examples", "")


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_fields_or_its_arguments(name):
    kind = PUBLIC[name]
    if dataclasses.is_dataclass(kind):
        fields = {field.name for field in dataclasses.fields(kind) if field.name[0] != "_"}
        assert not fields - {*entries(kind, "Attributes"), *entries(kind, "Parameters")}
    else:
        assert entries(kind, "Parameters") == sorted(inspect.signature(kind).parameters)
