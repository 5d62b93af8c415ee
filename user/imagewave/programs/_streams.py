"""Running a program: reading its inputs, and storing its outputs together or not at all."""

import functools
import os
import signal
import stat
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from imagewave.compute._plan import Plan, workspace
from imagewave.compute._workspace import Workspace
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.core._layout import in_order
from imagewave.formats import _rsf_header
from imagewave.formats._atomic import Transaction
from imagewave.formats._rsf_places import stream_path
from imagewave.formats._rsf_read import Dataset, FromText, read_dataset
from imagewave.formats._rsf_write import Encoded, binary_path, find_datapath
from imagewave.formats._writable import check_not_input, check_writable
from imagewave.programs._arguments import Arguments
from imagewave.programs._declare import Output, Program


def execute(program: Program, arguments: Arguments) -> None:
    """Read, call, write."""
    values = dict(arguments.values)
    if program.stdin and sys.stdin.isatty():
        raise InputError(f"no input; give {program.stdin.help} as < FILE or through a pipe")
    if program.stdout and program.stdout.kind is Grid and sys.stdout.isatty():
        raise InputError("the output is an RSF dataset; send it to a file with > FILE, or a pipe")
    datapath = arguments.datapath or find_datapath()
    memory = scheduler = None
    if program.heavy:
        memory, scheduler = values.pop("memory", None), values.pop("scheduler", None)
    # An orderly end removes the hidden files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if memory is None and scheduler is None:
        stores = program.heavy and program.stdout and program.stdout.kind is Grid
        binary = _main_file(arguments.out, datapath) if stores else None
        plan = Plan(folder=binary.resolve().parent, storing=True) if binary else workspace()
        plan.call(lambda given: _call(program, given, arguments.out, datapath), values)
        return
    folder = _scratch_folder(arguments.out, datapath)
    with Workspace(memory, scheduler=scheduler, folder=folder):
        _call(program, values, arguments.out, datapath)


def _main_file(out: str | None, datapath: str | None) -> Path | None:
    """Where the main output's samples go, if that is an ordinary file."""
    binary = _Writer("scratch", "", datapath, []).main_binary(out)
    return None if binary is None or (binary.exists() and not binary.is_file()) else binary


def _scratch_folder(out: str | None, datapath: str | None) -> Path:
    """The folder of the main output's samples, so that a finished result need not be copied."""
    if (binary := _main_file(out, datapath)) is None:
        binary = binary_path(Path("scratch"), datapath)
        if not os.access(binary.parent, os.W_OK):
            import tempfile

            return Path(tempfile.gettempdir())
    check_writable(binary.resolve())
    return binary.resolve().parent


def _call(program: Program, values: dict[str, Any], out: str | None, datapath: str | None) -> None:
    read = functools.partial(read_dataset, mapped=workspace().bounded)
    inputs: dict[str, Dataset] = {}
    main, history = None, ""
    # Standard input comes first: an earlier stage of the pipe may still be writing the others.
    if program.stdin:
        otherwise = _picks(None) if program.stdin.picks else None
        main = read(
            sys.stdin.buffer, ndim=program.stdin.rank, name="standard input", otherwise=otherwise
        )
        inputs[program.stdin.argument], history = main, main.history
    for item in program.parameters:
        if item.kind is Grid and isinstance(values.get(item.argument), Path):
            otherwise = _picks(main) if item.picks else None
            inputs[item.argument] = read(values[item.argument], ndim=item.rank, otherwise=otherwise)
    kept = [value for value in values.values() if isinstance(value, Path)]
    outputs = [value for value in values.values() if isinstance(value, Output)]
    if program.words and (outputs or (program.stdout and program.stdout.kind is Grid)):
        from imagewave.formats._inputs import files_read

        kept = files_read(*kept)
    kept += [path for one in inputs.values() for path in (one.header, one.binary) if path]
    writer = _Writer(f"sfmva{program.name}", history, datapath, kept)
    for output in outputs:
        check_not_input(output.path, kept)
    binary = writer.main_binary(out)
    if binary and program.stdout and program.stdout.kind is Grid:
        check_not_input(binary, kept)
        check_writable(binary)
    result = program.function(**values | {name: item.grid for name, item in inputs.items()})
    writer.write(result, binary, outputs)


def _picks(data: Dataset | None) -> FromText:
    """A reader of picks for the data on standard input, if there are any."""

    def read(text: str, name: str) -> Grid:
        from imagewave.formats._picks import picks_field
        from imagewave.formats._recording import cdp_numbering
        from imagewave.formats._table import plain_text

        numbering = cdp_numbering(_rsf_header.parse(data.history)) if data else None
        axes = in_order(data.grid).axes if data else ()
        return picks_field(plain_text(text.encode(), name), name, axes, numbering)

    return read


@dataclass(frozen=True)
class _Writer:
    program: str
    history: str
    datapath: str | None
    inputs: list[Path]

    def main_binary(self, out: str | None) -> Path | None:
        """Where the main output's samples go; None if they follow the header."""
        mode = os.fstat(sys.stdout.fileno()).st_mode
        if stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) or out == "stdout":
            return None
        header = stream_path(sys.stdout.buffer)
        if out:
            if header == Path(out).resolve():
                raise InputError(f"out={out} is the header itself; use out=stdout for one file")
            return Path(out)
        if not stat.S_ISREG(mode):
            return None
        header = header or Path(self.program + os.urandom(3).hex())
        return binary_path(header, self.datapath, self.inputs)

    def write(self, result: Grid | str | None, binary: Path | None, outputs: list[Output]) -> None:
        main = self._encode(result) if isinstance(result, Grid) else None
        # A file's name that is not UTF-8 goes out as it came in.
        text = result.encode(errors="surrogateescape") if isinstance(result, str) else b""
        header = stream_path(sys.stdout.buffer)
        with Transaction() as files:
            for output in outputs:
                if output.path.resolve() == header:
                    raise InputError(f"{output.path} is also the standard output; name them apart")
                if isinstance(output.content, Grid):
                    samples = binary_path(output.path, self.datapath, self.inputs)
                    self._encode(output.content).stage(files, output.path, samples)
                elif output.content is not None:
                    files.stage(output.path).write_bytes(output.content.encode(errors="replace"))
            if main and binary:
                main.stage_binary(files, binary)
                text = main.header_naming(binary, header)
        try:
            # With PYTHONUNBUFFERED, Python's own stream would take a short write for a whole one.
            with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
                if main and not binary:
                    main.stream(stream)
                else:
                    stream.write(text)
        except OSError:
            # The first part of a header is its history, which would pass for the input itself.
            if header:
                os.ftruncate(sys.stdout.fileno(), 0)
            raise

    def _encode(self, grid: Grid) -> Encoded:
        return Encoded.of(grid, history=self.history, program=self.program)
