"""The conventional velocity scan, and the dip scan."""

from harness import Case

GATHERS = '"$IMAGEWAVE_DATA"/madagascar/sigmoid-gathers.rsf'

CASES = [
    Case(
        "moveout-scan",
        f"sfmvamoveoutscan < {GATHERS} v0=2 nv=100 ov=1 dv=0.01 semblance=ours.rsf > stack.rsf",
        f"sfvscan < {GATHERS} v1=2 nv=100 v0=1 dv=0.01 semblance=y > peer.rsf",
        least=0.8,
        public=True,
    ),
    Case("dipscan", f"sfmvadipscan < {GATHERS} v0=2 > ours.rsf", public=True),
]
