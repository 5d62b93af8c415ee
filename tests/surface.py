"""The public surface of the installed package. Run at a release, it prints that release's list."""

import dataclasses
import importlib
import inspect
import json

from imagewave.programs._declare import load_program, program_names

MODULES = "imagewave", "imagewave.plot", "imagewave.flow", "imagewave.madagascar"


def arguments(thing):
    """Each as ``name`` or ``name=default``, with a ``*`` before those that go by keyword only."""
    try:
        signature = inspect.signature(thing)
    except ValueError:
        return []
    words = []
    for item in signature.parameters.values():
        if item.kind is item.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        if not item.name.startswith("_"):
            words.append(str(item.replace(annotation=item.empty)))
    return words


def library():
    """The arguments of each function, class and method. An attribute has none."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, name = getattr(module, name), f"{module.__name__}.{name}"
            found[name] = arguments(thing)
            if dataclasses.is_dataclass(thing):
                fields = (field.name for field in dataclasses.fields(thing))
                found |= {f"{name}.{field}": [] for field in fields if field[0] != "_"}
            for member in vars(thing) if inspect.isclass(thing) else ():
                if member[0] != "_":
                    value = getattr(thing, member)
                    found[f"{name}.{member}"] = arguments(value) if inspect.isroutine(value) else []
    return found


def parameter(item):
    kind = "|".join(item.choices) or getattr(item.kind, "__name__", "")
    default = "" if item.default is inspect.Parameter.empty else f"={item.default!r}"
    return f"{item.name}:{kind}{default}"


def programs():
    """The streams, the words and the parameters of each program."""
    found = {}
    for name in program_names():
        program = load_program(name)
        streams = [mark for mark, item in (("<", program.stdin), (">", program.stdout)) if item]
        found[f"sfmva{name}"] = [*streams, *map(parameter, [*program.words, *program.parameters])]
    return found


if __name__ == "__main__":
    items = sorted((library() | programs()).items())
    print("{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in items))
    print("}")
