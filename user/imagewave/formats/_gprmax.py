"""gprMax ``.out``: a modelled line in HDF5, merged from one run for each trace."""

from pathlib import Path
from typing import Any

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError
from imagewave.formats._recording import Recording


def read_gprmax(path: Path, channel: int | None) -> Recording:
    """The strongest electric component at the receiver numbered ``channel``."""
    import h5py

    try:
        with h5py.File(path) as file:
            return _recording(file, path, channel or 1)
    except (OSError, KeyError) as error:
        raise InputError(f"{path} is truncated, or is no output of gprMax: {error}") from error


def _recording(file: Any, path: Path, channel: int) -> Recording:
    if f"rx{channel}" not in file["rxs"]:
        raise InputError(f"channel={channel} is not among the {len(file['rxs'])} of {path}")
    receiver = file[f"rxs/rx{channel}"]
    fields = [receiver[name] for name in ("Ez", "Ey", "Ex") if name in receiver]
    if not fields:
        raise InputError(f"{path} holds no electric field; have gprMax write Ex, Ey or Ez")
    require_memory(16.0 * fields[0].size, str(path), "cut it into parts")
    strongest = max((np.asarray(field, np.float32) for field in fields), key=np.ptp)
    samples, positions = np.ascontiguousarray(np.atleast_2d(strongest.T)), None
    # The usual merge keeps no positions. Some versions keep them, or the steps in cells.
    if "Positions" in file.attrs:
        places = np.reshape(file.attrs["Positions"], (len(samples), -1, 3))[:, channel - 1]
        positions = places[:, np.ptp(places, axis=0).argmax()]
    elif "rxsteps" in file.attrs and "dx_dy_dz" in file.attrs:
        step = np.linalg.norm(file.attrs["rxsteps"] * file.attrs["dx_dy_dz"])
        positions = step * np.arange(len(samples)) if step else None
    title = f"gprMax {file.attrs.get('Title', '')}".strip()
    return Recording(
        samples,
        1e9 * float(file.attrs["dt"]),
        "ns",
        "m",
        None,
        positions,
        header=title,
        notes=("gprMax",),
    )
