"""Fingerprints: a few numbers from which the size of any change in an array can be found.

Each sample is added, with a pseudo-random sign, to one of 128 sums (the count sketch of Charikar,
Chen and Farach-Colton). The sketch is linear and keeps norms, so the distance between two
sketches is that between the arrays, with a standard error of 6%. Shorter arrays are kept whole.
"""

import csv
import json
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.compute._blocks import spans
from imagewave.core._grid import Axis
from imagewave.flow._files import is_rsf
from imagewave.formats._rsf_read import read_rsf
from imagewave.formats._text import decode

Print = dict[str, Any]
_SUMS, _DRAWN_SUMS = 128, 32


def fingerprints(path: Path) -> dict[str, Print]:
    """One for each part of a file: a column, a key, an array. Empty if it holds no numbers."""
    if is_rsf(path):
        grid = read_rsf(path)
        axes = [[axis.n, axis.o, axis.d, axis.unit] for axis in grid.axes]
        return {"": {"axes": axes} | fingerprint(grid.data)}
    return {part: fingerprint(np.asarray(values)) for part, values in _parts(path).items()}


def fingerprint(array: np.ndarray, count: int = _SUMS) -> Print:
    """The count of samples and of those not finite, the norm, and the sketch over the norm."""
    values = np.ascontiguousarray(array).reshape(-1)
    values = values.view(values.real.dtype) if np.iscomplexobj(values) else values
    sums, energy, blank = np.zeros(min(values.size, count)), 0.0, 0
    for span in spans(values.size, 1 << 16):
        block = values[span].astype(float)
        finite = np.isfinite(block)
        block[~finite] = 0
        blank += int(block.size - finite.sum())
        energy += float(np.square(block).sum())
        sums += block if values.size <= count else _sketch(block, span).reshape(-1, count).sum(0)
    norm = math.sqrt(energy)
    sketch = " ".join(f"{value:.7g}" for value in sums / (norm or 1.0))
    return {"count": values.size, "blank": blank, "norm": float(f"{norm:.8g}"), "sketch": sketch}


def drawn_fingerprints(arrays: dict[str, np.ndarray]) -> dict[str, str]:
    """Each in a line. A figure has many parts, so each has fewer sums, of fewer digits."""
    lines = {}
    for name, array in arrays.items():
        whole = fingerprint(array, _DRAWN_SUMS)
        sums = " ".join(f"{round(float(word), 4) + 0.0:g}" for word in whole["sketch"].split())
        lines[name] = f"{whole['count']} {whole['blank']} {whole['norm']:.5g} {sums}".strip()
    return lines


def drawn_difference(old: str, new: str, tolerance: float) -> str:
    """As `difference`, for two such lines. A few samples may pass a threshold, and go blank."""
    before, after = _parsed(old), _parsed(new)
    if abs(before["blank"] - after["blank"]) <= tolerance**2 * before["count"]:
        after["blank"] = before["blank"]
    return difference(before, after, tolerance)


def _parsed(line: str) -> Print:
    count, blank, norm, *sums = line.split()
    return {"count": int(count), "blank": int(blank), "norm": float(norm), "sketch": " ".join(sums)}


def difference(old: Print, new: Print, tolerance: float) -> str:
    """How the new numbers differ from the old; empty if they agree within ``tolerance``."""
    before, after = ([Axis(n, o, d, "", u) for n, o, d, u in p.get("axes", [])] for p in (old, new))
    for number, (was, now) in enumerate(zip(before, after, strict=False), 1):
        if not was.matches(now) or was.unit != now.unit:
            return f"has axis {number} changed from {_sampling(was)} to {_sampling(now)}"
    if old["count"] != new["count"]:
        return f"has {new['count']} values, and had {old['count']}"
    if old["blank"] != new["blank"]:
        return f"has {new['blank']} NaN or infinite values, and had {old['blank']}"
    a, b = (np.array(p["sketch"].split(), float) * p["norm"] for p in (old, new))
    distance = max(float(np.linalg.norm(a - b)), abs(old["norm"] - new["norm"]))
    change = distance / (old["norm"] or new["norm"] or 1.0)
    if change <= tolerance:
        return ""
    return f"changed by {100 * change:.3g}% (tolerance {100 * tolerance:g}%)"


def _sketch(block: np.ndarray, span: slice) -> np.ndarray:
    # SplitMix64 of the sample's number, since NumPy's random streams may change with its version.
    mixed = np.arange(span.start + 1, span.stop + 1, dtype=np.uint64) * 0x9E3779B97F4A7C15
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EB
    signed = np.bincount((mixed >> 56).astype(np.intp), block, 2 * _SUMS)
    return signed[:_SUMS] - signed[_SUMS:]


def _sampling(axis: Axis) -> str:
    return f"n={axis.n} o={axis.o:g} d={axis.d:g} {axis.unit}".strip()


def _parts(path: Path) -> dict[str, Any]:
    if path.suffix == ".npy":
        return {"": np.load(path)}
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            return {name: array for name, array in arrays.items() if array.dtype.kind in "biufc"}
    parts = defaultdict(list)
    for name, value in _numbers(path):
        parts[name].append(value)
    return parts


def _numbers(path: Path) -> Iterator[tuple[str, float]]:
    if path.suffix == ".json":
        yield from _leaves(json.loads(path.read_bytes()), "")
    elif path.suffix in (".csv", ".txt", ".asc"):
        lines = [line for line in decode(path.read_bytes()).split("\n") if line[:1] not in "#"]
        rows = list(csv.reader(lines)) if path.suffix == ".csv" else [s.split() for s in lines]
        heads = rows[0] if rows and all(_number(cell) is None for cell in rows[0]) else []
        for row in rows:
            for k, cell in enumerate(row):
                if (value := _number(cell)) is not None:
                    yield heads[k] if k < len(heads) else f"column {k + 1}", value


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _leaves(node: Any, name: str) -> Iterator[tuple[str, float]]:
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _leaves(value, f"{name}.{key}" if name else key)
    elif isinstance(node, list):
        for value in node:
            yield from _leaves(value, name)
    elif isinstance(node, int | float | None):
        yield name, math.nan if node is None else float(node)
