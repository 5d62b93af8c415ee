"""Continuation by residual Stolt migration (Fomel, 2003, equation 4).

With a² = k² |v² − v0²| / 4, two forms of Stolt's map solve the continuation equation exactly.
Upwards it is P(ω) = P0(√(ω² + a²)) between cosine transforms, with no Jacobian. Downwards it is
the adjoint of Stolt migration between sine transforms.
"""

import numpy as np

from imagewave.core._grid import Axis
from imagewave.core._volume import Volume
from imagewave.operators.continuation._cosine import scan_by_wavenumber
from imagewave.operators.migration._stolt import StoltMap


def scan(
    data: np.ndarray, time: Axis, midpoint: Axis, change: np.ndarray, inside: slice, result: Volume
) -> None:
    """Continue (nx, nt) by each ``change`` of v², as `scan_line` describes."""
    even, odd = StoltMap(time, odd=False), StoltMap(time, odd=True)

    def changes(traces: np.ndarray, k: np.ndarray, added: np.ndarray) -> None:
        cosines, sines = even.analyse(traces), odd.analyse(traces, 2)
        for j, w in enumerate(change):
            a = 0.5 * k * np.sqrt(abs(w))
            if w:
                added[:, j] = even.migrate(cosines, a) if w > 0 else odd.model(sines, a)

    scan_by_wavenumber(data, midpoint, inside, result, changes, 64, 4096.0 * even.size)
