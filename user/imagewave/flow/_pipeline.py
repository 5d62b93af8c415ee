"""The text of a flow, cut into stages and run so that a failure in any of them counts."""

import os
import re
import shlex
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from imagewave.core._errors import InputError
from imagewave.flow._files import checksum
from imagewave.programs._arguments import suggestion
from imagewave.programs._declare import program_names
from imagewave.programs._digest import program_digest

_TOKEN = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*"|\|\||&&|\s+|[^\s\\'"|&()]+|.""", re.DOTALL)
_READ = re.compile(r"\bpar=([\w./-]+)")
_FILE = re.compile(r"\$(?:\{(SOURCE|TARGET)(S(?:\[(.*?)\])?)?\}|(SOURCE|TARGET)(S)?\b)")


@dataclass(frozen=True)
class Stage:
    """One command of a pipe, as shell text."""

    text: str

    @property
    def word(self) -> str:
        return self.text.partition(" ")[0]

    @property
    def program(self) -> str | None:
        """The name in our catalog that it calls."""
        ours = re.match(r"(?:(?:sf)?mva|imagewave )(\w+)(?: |$)", self.text)
        return ours[1] if ours and ours[1] in program_names() else None

    @property
    def madagascar(self) -> Path | None:
        """The program of Madagascar's that it calls."""
        return None if self.program else madagascar_program(self.word)

    def command(self) -> str:
        """The text for the shell. Our programs run in this interpreter, whatever PATH holds."""
        arguments = self.text.removeprefix("imagewave ").partition(" ")[2]
        if self.program:
            return f"{shlex.quote(sys.executable)} -P -m imagewave {self.program} {arguments}"
        if path := self.madagascar:
            return f"{shlex.quote(str(path))} {arguments}"
        return self.text

    def digest(self, folder: Path) -> str:
        """Stands for the program that it runs, and the parameter files that it names."""
        files = [self.madagascar, *(folder / name for name in _READ.findall(self.text))]
        sums = [checksum(path) for path in files if path and path.is_file()]
        return " ".join([program_digest(self.program), *sums] if self.program else sums)


def madagascar_program(word: str) -> Path | None:
    """``$RSFROOT/bin/sfWORD``, if there is one."""
    root = os.environ.get("RSFROOT")
    if not (root and re.fullmatch(r"[\w-]+", word)):
        return None
    # The pens have no prefix.
    names = [word] if word.startswith("sf") else [f"sf{word}", *[word] * word.endswith("pen")]
    return next(filter(Path.is_file, (Path(root, "bin", one).absolute() for one in names)), None)


def cut(text: str) -> list[list[str]]:
    """The pipes between ``&&``, each as its stages. Quotes and brackets protect their content."""
    pipes, depth = [[""]], 0
    for token in _TOKEN.findall(text):
        depth += (token == "(") - (token == ")")
        if token in ("'", '"'):
            raise InputError(f"a quote is left open in {text.strip()!r}; close it")
        if token == "&&" and not depth:
            pipes.append([""])
        elif token == "|" and not depth:
            pipes[-1].append("")
        else:
            pipes[-1][-1] += " " if token.isspace() else token
    pipes = [[stage.strip() for stage in pipe] for pipe in pipes]
    if not all(all(pipe) for pipe in pipes):
        raise InputError(f"the flow {text.strip()!r} has an empty stage; remove the spare | or &&")
    return pipes


def parse(text: str, sources: Sequence[str], targets: Sequence[str]) -> list[list[Stage]]:
    """The stages, with file names in place of ``${SOURCES[k]}``, ``$TARGET`` and the like."""
    files = {"SOURCE": sources, "TARGET": targets}
    pipes = [[Stage("".join(_filled(stage, files))) for stage in pipe] for pipe in cut(text)]
    for stage in (stage for pipe in pipes for stage in pipe):
        if re.fullmatch(r"(sf)?mva\w+", stage.word) and not (stage.program or stage.madagascar):
            known = [f"mva{name}" for name in program_names()]
            hint = suggestion(stage.word.removeprefix("sf"), known) or "run imagewave to list them"
            raise InputError(f"there is no program {stage.word}; {hint}")
    return pipes


def _filled(stage: str, files: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for token in _TOKEN.findall(stage):
        quote = token[0] if token[0] in "'\"" else ""

        def name(found: re.Match[str], quote: str = quote) -> str:
            names = files[found[1] or found[4]]
            try:
                chosen = _chosen(names, found[3] or (":" if found[2] or found[5] else "0"))
            except (IndexError, ValueError):
                raise InputError(f"{found[0]} is not among the {len(names)} files given") from None
            return quote + shlex.join(chosen) + quote

        yield _FILE.sub(name, token)


def _chosen(names: Sequence[str], index: str) -> Sequence[str]:
    if ":" not in index:
        return [names[int(index)]]
    return names[slice(*(int(end) if end else None for end in index.split(":")))]


def run(
    pipes: Sequence[Sequence[Stage]],
    folder: Path,
    variables: Mapping[str, str],
    stdin: Path | None,
    stdout: Path | None,
) -> None:
    """Run the pipes in turn. The first reads ``stdin``, and the last writes ``stdout``."""
    for pipe in pipes:
        with ExitStack() as stack:
            source = stdin if stdin and pipe is pipes[0] else Path(os.devnull)
            reading: IO[bytes] | None = stack.enter_context(source.open("rb"))
            last = stack.enter_context(stdout.open("wb")) if stdout and pipe is pipes[-1] else None
            running = []
            for number, stage in enumerate(pipe, 1):
                process = subprocess.Popen(
                    stage.command(),
                    shell=True,
                    cwd=folder,
                    env=variables,
                    stdin=reading,
                    stdout=last if number == len(pipe) else subprocess.PIPE,
                )
                running.append(stack.enter_context(process))
                # While this end stays open here, a writer never learns that its reader has gone.
                if reading:
                    reading.close()
                reading = process.stdout
        _check(pipe, [process.returncode for process in running])


def _check(pipe: Sequence[Stage], statuses: list[int]) -> None:
    for number, (stage, status) in enumerate(zip(pipe, statuses, strict=True), 1):
        # A stage whose reader had all it wanted, as `head` does, has not failed.
        cut_off = status in (-signal.SIGPIPE, 128 + signal.SIGPIPE) and number < len(pipe)
        if status == 127:
            raise InputError(
                f"there is no program {stage.word}; put it on PATH, or set RSFROOT if it is "
                "one of Madagascar's"
            )
        if status and not cut_off:
            raise InputError(f"{stage.word} failed with status {status}")
