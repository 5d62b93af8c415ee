"""What an axis measures, by its label as Madagascar and people write it."""

import functools
import re

from imagewave.core._grid import Axis
from imagewave.core._units import quantity

VERTICAL = frozenset({"time", "depth"})
PLACES = frozenset({"midpoint", "x", "y", "inline", "crossline"})

# Patterns for a label's words in lower case. The first that is found decides, so that
# "Source-receiver offset" is an offset, "Shot position" a shot and "Depth point" a midpoint.
_KINDS = {
    "velocity": r"veloc|speed|slowness|^v ?(el|rms|nmo|mig|stk|int|p|s|0)?$"
    # These are scanned, picked and sliced as velocities are.
    r"|\bratio\b|ellipticity|^(rho|ρ|gamma|γ|eta|η)$",
    "offset": r"offset|separation|(source|shot) (to )?receiver|^(half ?)?(h[xy]?|offs?)$",
    "angle": r"angle|azimuth|^(dip|theta|θ|slope|ray parameter)$",
    "frequency": r"^freq|wavenumber",
    "time": r"time(?! ?lapse)|^(t ?0?|tau|τ|twtt?)$",
    "shot": r"shot|source|ffid|record|^(s ?[xp]?|xs|src)$",
    "receiver": r"receiver|geophone|channel|^(rec|[gr] ?x|x[gr])$",
    "crossline": r"\b(cross|x) ?line|^xl$",
    "inline": r"\b(in?|sub) ?line|^(il|line( number| no)?)$",
    "y": r"\b(cmp|cdp|m)?y\b|northing",
    "midpoint": r"mid ?point|depth point|\b(cmp|cdp|cig|crp)|^(m ?x|xm)$",
    "depth": r"depth|elevation|^z$",
    "x": r"distance|lateral|position|location|horizontal|station|trace|easting|\bline\b|\bx\b",
}
_BY_UNIT = {"velocity": "velocity", "time": "time"}
_DOMAINS = {"time": "time", "length": "depth"}


def kind_of(axis: Axis) -> str:
    """A key of `_KINDS`, by the label or else by the unit; empty if neither tells."""
    return _named(axis.label) or _BY_UNIT.get(quantity(axis.unit), "")


def domain_of(vertical: Axis) -> str:
    """``time`` or ``depth``; empty if neither label nor unit tells, or if they disagree."""
    said = {_named(vertical.label), _DOMAINS.get(quantity(vertical.unit), "")} & VERTICAL
    return min(said) if len(said) == 1 else ""


def names_shots(axis: Axis) -> bool:
    """Whether an axis is labelled as one of sources."""
    return kind_of(axis) == "shot"


def names_half_offset(axis: Axis) -> bool:
    """Whether the label says that the offsets are halved, as "Half-offset" and "h" do."""
    return kind_of(axis) == "offset" and bool(re.search(r"half|^h[xy]?$", _words(axis.label)))


def _words(label: str) -> str:
    """Without case, punctuation or a unit in brackets."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]", " ", label).lower()))


@functools.lru_cache
def _named(label: str) -> str:
    words = _words(label)
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), "")
