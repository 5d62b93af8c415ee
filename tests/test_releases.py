"""What a release offered goes on working. `surface.py` wrote each list in ``releases/``."""

import json
from pathlib import Path

import pytest

import surface
from imagewave.programs._declare import load_program

RELEASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in Path(__file__).with_name("releases").glob("*.json")
}
# A former keyword defaults to None, and the present one holds its default. The tests of each
# function call it by both.
RENAMED = {"imagewave.iterate_gathers": {"rounds": "iterations"}}


def faults_of_a_call(old, new, renamed):
    """How a call that suited the ``old`` arguments could fail or change under the ``new``."""
    placed = old[: old.index("*")] if "*" in old else old
    names = [word.partition("=")[0] for word in new]
    if [word.partition("=")[0] for word in placed] != names[: len(placed)]:
        yield "the positional arguments have changed"
    for word in old:
        name, equals, default = word.partition("=")
        if name not in names and name != "*":
            yield f"{name} has gone"
        elif equals and word not in new and f"{renamed.get(name)}={default}" not in new:
            yield f"{name} has another default"
    yield from (
        f"{word} is new and required" for word in set(new) - set(old) if word.isidentifier()
    )


def faults_of_a_program(old, new, former):
    """The same for a command line. ``former`` gives the present name of each former one."""

    def parsed(word):
        name, _, rest = word.partition(":")
        kinds, _, default = rest.partition("=")
        return former.get(name, name), (set(kinds.split("|")), default)

    before, now = dict(map(parsed, old)), dict(map(parsed, new))
    for name, (kinds, default) in before.items():
        if name not in now:
            yield f"{name} has gone"
        elif not kinds <= now[name][0] or default not in ("", now[name][1]):
            yield f"{name} has another kind or default"
    yield from (f"{name} is new and required" for name in now.keys() - before if not now[name][1])


@pytest.mark.parametrize("release", sorted({"b9c3863", "f7fe621", *RELEASES}))
def test_every_released_name_and_argument_remains(release):
    now, faults = surface.library() | surface.programs(), []
    for name, old in RELEASES[release].items():
        if name not in now:
            found = ["has gone"]
        elif name.startswith("sfmva"):
            items = load_program(name.removeprefix("sfmva")).parameters
            former = {item.former: item.name for item in items if item.former}
            found = faults_of_a_program(old, now[name], former)
        else:
            found = faults_of_a_call(old, now[name], RENAMED.get(name, {}))
        faults += [f"{name}: {fault}" for fault in found]
    assert faults == []


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        ("a b=1 e=0 * d=4 c=2", False),
        ("a b=1 c=2", False),
        ("a b=1", True),
        ("a * b=1 c=2", True),
        ("a e=0 b=1 * c=2", True),
        ("a b=1 * c=3", True),
        ("a b=1 * c=2 d", True),
    ],
)
def test_a_break_in_a_call_is_noticed(new, breaks):
    assert any(faults_of_a_call(["a", "b=1", "*", "c=2"], new.split(), {})) == breaks


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        ("< a:int=3 b:x|y|z='x' c:int=1", False),
        ("a:int b:x|y='x'", True),
        ("< a:int b:x='x'", True),
        ("< a:int b:x|y='y'", True),
        ("< a:int b:x|y='x' c:int", True),
    ],
)
def test_a_break_in_a_program_is_noticed(new, breaks):
    assert any(faults_of_a_program(["<", "a:int", "b:x|y='x'"], new.split(), {})) == breaks
