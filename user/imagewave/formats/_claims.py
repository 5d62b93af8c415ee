"""What trace headers claim about places, before the claims are checked against each other."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

POINTS = ("source", "receiver", "centre")
HEIGHTS = ("source_elevation", "receiver_elevation", "source_depth")
_PAIRS = (*POINTS, "lines")
_NUMBERS = ("offset", "cdp", "shot", "channel", "uphole_time", *HEIGHTS)
_UNSET: Any = 0.0


@dataclass(frozen=True, eq=False)
class Claims:
    """A row for each trace, with 0 for what is unset. Points are (easting, northing)."""

    live: np.ndarray
    source: np.ndarray = _UNSET
    receiver: np.ndarray = _UNSET
    centre: np.ndarray = _UNSET  # of the trace's bin
    lines: np.ndarray = _UNSET  # (inline, crossline)
    offset: np.ndarray = _UNSET  # signed, or not
    cdp: np.ndarray = _UNSET
    shot: np.ndarray = _UNSET
    channel: np.ndarray = _UNSET
    source_elevation: np.ndarray = _UNSET
    receiver_elevation: np.ndarray = _UNSET
    source_depth: np.ndarray = _UNSET
    uphole_time: np.ndarray = _UNSET
    stacked: bool = False
    origins: dict[str, str] = field(default_factory=dict)  # where each claim stands in the file
    # The log-likelihood of a spacing of midpoints, which settles a dispute over the scale.
    usual: Callable[[float], float] | None = None

    def __post_init__(self) -> None:
        for name in (*_PAIRS, *_NUMBERS):
            shape = (len(self.live), 2) if name in _PAIRS else len(self.live)
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), shape))

    def rows(self, chosen: np.ndarray) -> "Claims":
        names = ("live", *_PAIRS, *_NUMBERS)
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def scaled(
        self, scale: float, names: tuple[str, ...] = (*POINTS, "offset", *HEIGHTS)
    ) -> "Claims":
        return replace(self, **{name: getattr(self, name) * scale for name in names})

    @property
    def spread(self) -> np.ndarray:
        """The distance from source to receiver, by their coordinates."""
        return np.hypot(*(self.receiver - self.source).T)

    def named(self, name: str) -> str:
        """A claim in words, with its place in the file."""
        words = {"centre": "CDP coordinates", "cdp": "CDP numbers", "offset": "offsets"}
        words |= {"shot": "record numbers", "lines": "inline and crossline numbers"}
        origin = f" ({self.origins[name]})" if name in self.origins else ""
        return f"the {words.get(name, f'{name} coordinates')}{origin}"
