"""Sections as the report's script takes them, and that script."""

import base64
import io
import json
import re
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib.image import imsave

from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.plot._colours import colour_map, scale_of
from imagewave.plot._figure import legend_of
from imagewave.plot._views import edges
from imagewave.processing._signal import smooth
from imagewave.processing._velocity_field import resample_linear

# The most samples and traces of a picture. Noise of this size makes a JPEG of 3 MB.
_PIXELS = 1500, 3000
_READINGS = 120, 100
# Each comes after those that it imports.
_MODULES = "viewer", "hyperbolas", "picks", "main"


def thinned(grid: Grid, samples: int, traces: int, *, up: bool = False) -> Grid:
    """Averaged down to about so many samples and traces; with ``up``, to no more than that."""
    data, axes = grid.data, list(grid.axes)
    for k, index, most in ((0, -1, samples), (-1, 0, traces)):
        stride = -(-axes[k].n // most) if up else max(1, axes[k].n // most)
        data = smooth(data, {index: stride}).take(range(0, axes[k].n, stride), index)
        axes[k] = replace(axes[k], n=data.shape[index], d=axes[k].d * stride)
    return replace(grid, data=data, axes=axes)


def data_uri(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def jpeg(samples: np.ndarray, low: float, high: float, *, signed: bool = True) -> str:
    """Traces (nx, nt) as the source of an image."""
    stream = io.BytesIO()
    imsave(
        stream, samples.T, low, high, colour_map(None, signed), "jpeg", pil_kwargs={"quality": 80}
    )
    return data_uri(stream.getvalue(), "jpeg")


def panel(title: str, section: Grid, readings: Sequence[Grid] = ()) -> dict[str, Any]:
    """A picture to zoom in, and fields over it whose values are shown under the pointer."""
    section = ascending(section)
    down, across = section.axes
    if down.label == "Elevation":
        section = oriented(section, [replace(down, o=down.last, d=-down.d), across])
    section = thinned(section, *_PIXELS, up=True)
    down, across = section.axes
    scale = scale_of([section.data], 99.7, None)
    coarse = [
        Axis(count, first, (last - first) / (count - 1))
        for count, (first, last) in zip(_READINGS, map(edges, section.axes), strict=True)
    ]
    tables = [resample_linear(one.data, one.axes, coarse) for one in readings]
    return {
        "title": title,
        "src": jpeg(section.data, scale.low, scale.high, signed=scale.signed),
        "x": edges(across),
        "y": edges(down),
        "xlabel": legend_of(replace(across, label=across.label or "x")),
        "ylabel": legend_of(replace(down, label=down.label or "Time")),
        "readings": [
            {
                "label": legend_of(one),
                "rows": listed(rows),
                "span": float(max(np.ptp(rows), abs(rows).max() / 10)) or 1,
            }
            for one, rows in zip(readings, tables, strict=True)
        ],
    }


def listed(values: np.ndarray) -> list[Any]:
    """With no more digits than single precision holds."""
    decimals = 6 - int(np.ceil(np.log10(abs(values).max() or 1)))
    return values.astype(float).round(decimals).tolist()


def embedded(content: dict[str, Any]) -> str:
    """JSON in which no text can end the element that holds it."""
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def script() -> str:
    """The modules as one, since a page from a file cannot import others."""
    folder = files("imagewave.plot").joinpath("workbench")
    text = "\n".join(folder.joinpath(f"{name}.js").read_text(encoding="utf-8") for name in _MODULES)
    return re.sub(r"^(import .*;\n|export )", "", text, flags=re.MULTILINE)
