"""The user's scripts that a command names, and the modules beside them that those import."""

import ast
import contextlib
import hashlib
import itertools
import os
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from imagewave.programs._digest import modules_digest, modules_used


def scripts_digest(commands: Iterable[str], folder: Path) -> str:
    """Changes with the scripts that the commands name, and all that they import; else empty."""
    files, snippets = [], []
    for command in commands:
        words = _words(command)
        files += [folder / word for word in words if _is_script(folder / word)]
        if any(Path(word).name.startswith("python") for word in words):
            for flag, value in itertools.pairwise(words):
                snippets += {"-c": [value], "-m": [f"import {value}.__main__"]}.get(flag, [])
    return code_digest(files, snippets, folder) if files or snippets else ""


def code_digest(files: Iterable[Path], snippets: Iterable[str], folder: Path) -> str:
    """Of scripts and pieces of Python, the local modules that they reach, and ours."""
    waiting, sums, ours = [path.resolve() for path in files], {}, set()
    roots = [folder, *(path.parent for path in waiting)]
    roots += [folder / part for part in os.environ.get("PYTHONPATH", "").split(os.pathsep) if part]

    def follow(text: str, path: Path) -> None:
        if path.suffix != ".py" and not re.match("#!.*python", text):
            waiting.extend(folder / word for word in _words(text) if _is_script(folder / word))
            return
        ours.update(modules_used(text, path))
        waiting.extend(_imported(text, path.parent, roots))

    for snippet in snippets:
        follow(snippet.replace("; ", "\n").replace(";", "\n"), folder / "snippet.py")
    while waiting:
        if (path := waiting.pop().resolve()) not in sums:
            content = path.read_bytes()
            sums[path] = hashlib.sha256(content).hexdigest()
            follow(content.decode("utf-8-sig", "replace"), path)
    whole = [*sorted(sums.values()), modules_digest(ours) if ours else ""]
    return hashlib.sha256(" ".join(whole).encode()).hexdigest()


def module_files(name: str, roots: Sequence[Path]) -> Iterator[Path]:
    """The local files that importing a dotted name runs: each package on the way, and itself."""
    parts = name.split(".")
    if parts[0] == "imagewave" or not all(part.isidentifier() for part in parts):
        return
    for root in roots:
        for depth in range(1, len(parts) + 1):
            stem = root.joinpath(*parts[:depth])
            yield from filter(_is_file, (stem / "__init__.py", stem.with_suffix(".py")))


def _imported(text: str, home: Path, roots: list[Path]) -> Iterator[Path]:
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):  # Running it will tell.
        return
    # A string may be a folder for sys.path, or a name for importlib. Too many do no harm.
    strings = [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]
    if "sys.path" in text:
        places = [base / one for one in ["..", *strings] for base in (home, home.parent, roots[0])]
        roots += [place for place in places if os.path.isdir(place) and place not in roots]  # noqa: PTH112
    for name in strings if re.search("import_module|__import__", text) else ():
        yield from module_files(name, roots)
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (path for item in node.names for path in module_files(item.name, roots))
        elif isinstance(node, ast.ImportFrom):
            bases = [home.joinpath(*[".."] * (node.level - 1))] if node.level else roots
            for item in node.names:
                parts = filter(None, [node.module, item.name.strip("*")])
                yield from module_files(".".join(parts), bases)


def _words(command: str) -> list[str]:
    reader = shlex.shlex(command, posix=True, punctuation_chars=True)
    reader.whitespace_split = True
    with contextlib.suppress(ValueError):
        return list(reader)
    return command.split()


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # Any word of a command is tried, however long.
        return False


def _is_script(path: Path) -> bool:
    if not _is_file(path):
        return False
    with path.open("rb") as stream:
        return path.suffix in (".py", ".sh") or stream.read(2) == b"#!"
