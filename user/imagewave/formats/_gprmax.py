"""gprMax's HDF5: a modelled line, merged or left as one file for each run and trace."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from os.path import commonprefix
from pathlib import Path
from string import digits
from typing import Any, NamedTuple

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError, recorded_warnings, warn
from imagewave.formats._geometry import varied
from imagewave.formats._line import along_line
from imagewave.formats._recording import Recording
from imagewave.formats._sidecars import by_number

GPRMAX_SUFFIXES = (".out", ".h5")


class _Run(NamedTuple):
    """A file of one trace. Those of one line share the ``model``; a ``place`` may be NaN."""

    path: Path
    model: tuple[Any, ...]
    place: tuple[float, ...]


def read_gprmax(path: Path, channel: int | None) -> Recording:
    """The strongest electric component at the receiver numbered ``channel``.

    A file of one trace stands for all the runs of its model that lie beside it.
    """
    if len(runs := _runs_with(path)) > 1:
        return _joined(runs, channel or 1)
    with _opened(path) as file:
        return _merged(file, path, channel or 1)


def is_b_scan(path: Path) -> bool:
    """Whether a file that `gprmax_lines` gave is one run of several."""
    with recorded_warnings(again=False), suppress(InputError):
        return path.suffix.lower() in GPRMAX_SUFFIXES and len(_runs_with(path)) > 1
    return False


def gprmax_lines(paths: Iterable[Path]) -> list[Path]:
    """One file for each line among these, and none for HDF5 that holds no receivers."""
    lines, runs, broken = [], [], []
    for path in paths:
        try:
            with _opened(path) as file:
                if "rxs" not in file:
                    continue
                if run := _run(file, path):
                    runs.append(run)
                else:
                    lines.append(path)
        except InputError:
            broken.append(path)
    for series in _series(runs):
        first = series[0]
        merged = first.with_name(f"{_shared_name(series)}_merged{first.suffix}")
        # A merge lacks the positions, so it serves only if it has more traces.
        if merged not in lines or _count(merged) <= len(series):
            lines = [path for path in lines if path != merged] + [first]
        broken = [path for path in broken if _family(path) != _family(first)]
    return lines + broken


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(path) as file:
            yield file
    except (OSError, KeyError) as error:
        raise InputError(f"{path} is truncated, or is no output of gprMax: {error}") from error


def _shape(file: Any) -> tuple[int, ...]:
    return next((tuple(field.shape) for field in file["rxs/rx1"].values()), ())


def _count(path: Path) -> int:
    with _opened(path) as file:
        return _shape(file)[-1]


def _family(path: Path) -> tuple[str, str]:
    return path.stem.rstrip(digits), path.suffix


def _shared_name(series: list[Path]) -> str:
    """The model's name, which may itself end in digits."""
    return commonprefix([path.stem[:-1] for path in series])  # noqa: RUF071 (names, not paths)


def _run(file: Any, path: Path) -> _Run | None:
    if len(shape := _shape(file)) != 1 or path.stem[-1] not in digits:
        return None
    model = *_family(path), shape, float(file.attrs["dt"])
    return _Run(path, model, tuple(_ends(file, 1)[1]))


def _ends(file: Any, channel: int) -> np.ndarray:
    """The places (2, 3) of the nearest source and of the receiver, or NaN."""
    unknown = np.full(3, np.nan)
    receiver = np.asarray(file[f"rxs/rx{channel}"].attrs.get("Position", unknown), float)
    # Antenna models are fed by transmission lines.
    groups = (group for kind in ("srcs", "tls") for group in file.get(kind, {}).values())
    sources = [np.asarray(group.attrs.get("Position", unknown), float) for group in groups]
    source = min(sources, key=lambda one: np.linalg.norm(one - receiver), default=unknown)
    return np.stack([source, receiver])


def _runs_with(path: Path) -> list[Path]:
    """The files of the line that ``path`` is a trace of, in their order."""
    with _opened(path) as file:
        if not _run(file, path):
            return [path]
    runs, broken = [], []
    for other in by_number(path.parent.iterdir()):
        if _family(other) == _family(path):
            try:
                with _opened(other) as file:
                    runs += [run] if (run := _run(file, other)) else []
            except InputError:
                broken.append(other.name)
    if broken:
        warn(f"{len(broken)} of the runs beside {path} cannot be read, such as {broken[0]}")
    return next((one for one in _series(runs) if any(map(path.samefile, one))), [path])


def _series(runs: list[_Run]) -> list[list[Path]]:
    """The runs by line, each in the order of its numbers."""
    models, named = defaultdict(list), {run.path: run for run in runs}
    for path in by_number(named):
        models[named[path].model].append(named[path])
    return [one for model, own in models.items() for one in _parted(own, len(model[0]))]


def _parted(runs: list[_Run], known: int) -> list[list[Path]]:
    """gprMax appends a run's number to the model's name, so line1 and line2 give line11 and line21.

    They are told apart by further digits than the ``known`` characters, until a run has a number
    of one digit or the receivers advance in one direction.
    """
    places = np.array([run.place for run in runs])
    onward = (np.diff(places, axis=0) @ (places[-1] - places[0]) > 0).all()
    if onward or any(len(run.path.stem) <= known + 1 for run in runs):
        return [[run.path for run in runs]]
    parts = defaultdict(list)
    for run in runs:
        parts[run.path.stem[known]].append(run)
    return [one for part in parts.values() for one in _parted(part, known + 1)]


def _fields(file: Any, path: Path, channel: int, count: int) -> dict[str, np.ndarray]:
    """The electric components at a receiver, in one of ``count`` files."""
    if f"rx{channel}" not in file["rxs"]:
        raise InputError(f"channel={channel} is not among the {len(file['rxs'])} of {path}")
    receiver = file[f"rxs/rx{channel}"]
    if not (names := [name for name in ("Ez", "Ey", "Ex") if name in receiver]):
        raise InputError(f"{path} holds no electric field; have gprMax write Ex, Ey or Ez")
    require_memory(16.0 * count * receiver[names[0]].size, str(path), "cut it into parts")
    return {name: np.asarray(receiver[name], np.float32) for name in names}


def _recording(file: Any, samples: np.ndarray) -> Recording:
    title = f"gprMax {file.attrs.get('Title', '')}".strip()
    dt = 1e9 * float(file.attrs["dt"])
    return Recording(samples, dt, "ns", "m", header=title, notes=("gprMax",))


def _merged(file: Any, path: Path, channel: int) -> Recording:
    strongest = max(_fields(file, path, channel, 1).values(), key=np.ptp)
    samples, positions = np.ascontiguousarray(np.atleast_2d(strongest.T)), None
    # The usual merge keeps no positions. Some versions keep them, or the steps in cells.
    if "Positions" in file.attrs:
        places = np.reshape(file.attrs["Positions"], (len(samples), -1, 3))[:, channel - 1]
        positions = places[:, np.ptp(places, axis=0).argmax()]
    elif "rxsteps" in file.attrs and "dx_dy_dz" in file.attrs:
        step = np.linalg.norm(file.attrs["rxsteps"] * file.attrs["dx_dy_dz"])
        positions = step * np.arange(len(samples)) if step else None
    return replace(_recording(file, samples), positions=positions)


def _joined(runs: list[Path], channel: int) -> Recording:
    """One trace from each file, at the midpoint of its source and its receiver."""
    fields, ends = [], []
    for path in runs:
        with _opened(path) as file:
            fields.append(_fields(file, path, channel, len(runs)))
            ends.append(_ends(file, channel))
    with _opened(runs[0]) as file:
        name = max(fields[0], key=lambda name: max(np.ptp(one[name]) for one in fields))
        found = _recording(file, np.stack([one[name] for one in fields]))
    found = replace(found, notes=(f"gprMax, {len(runs)} runs: {runs[0].name} to {runs[-1].name}",))
    sources, receivers = np.swapaxes(ends, 0, 1)
    # Places are whole cells, with the rounding of a product.
    offsets = np.linalg.norm(receivers - sources, axis=1).round(9)
    if np.isfinite(offsets).all():
        found, receivers = replace(found, offsets=offsets), (sources + receivers) / 2
        if varied(offsets):
            return replace(found, positions=np.zeros(len(runs)))
    extent = np.ptp(receivers.round(9), axis=0)
    if extent.max() > 0:
        points = receivers.round(9)[:, np.argsort(extent)[1:]]
        return replace(found, positions=along_line(points, np.arange(len(runs)), runs[0]))
    # The target may move under a fixed antenna. The numbers then show if a run is missing.
    known = len(_shared_name(runs))
    numbers = np.array([int(path.stem[known:]) for path in runs])
    return replace(found, numbers=numbers if np.ptp(numbers) >= len(runs) else None)
