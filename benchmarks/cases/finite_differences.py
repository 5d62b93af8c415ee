"""Continuation by finite differences: a 1000 x 1000 section, from 0 to 2 km/s."""

from cases.time_scan import section
from harness import Case, lean

OURS = "sfmvacontinue < section.rsf v0=0 nv=1 ov=2 dv=1 method=fd"

CASES = [
    Case(
        "poststack-fd",
        f"{OURS} steps=32 > ours.rsf",
        f"sfvelcon < section.rsf v0=0 vel=1 nv=1000 adj=y {lean('nv=32')} > peer.rsf",
        prepare=section,
        least=0.9,
    ),
    # With its own steps and a finer grid, which is the default.
    Case("poststack-fd-refined", f"{OURS} > ours.rsf", prepare=section),
]
