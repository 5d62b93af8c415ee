"""The parameters of Madagascar's programs that have a counterpart among ours."""

from collections.abc import Collection

# These mean just what the first of their counterparts that a program has means.
_SAME = {"adj": ("adjoint",), "inv": ("inverse",), "eps": ("epsilon",), "flo": ("low",)}
_SAME |= {"fhi": ("high",), "tpow": ("power",), "scalebar": ("colorbar",), "semb": ("semblance",)}
_AXIS = "in the unit of that axis, not in samples"
# These differ in unit or meaning, so the user is told. Each counterpart comes with how it differs.
_AKIN = {
    "rect1": dict.fromkeys(("smooth_t", "window", "time_spacing", "resolution"), _AXIS)
    | dict.fromkeys(("length", "smoothing"), _AXIS),
    "rect2": dict.fromkeys(("smooth_x", "width", "lateral_spacing", "length", "smoothing"), _AXIS),
    "nb": {"window": _AXIS},
    "vel0": {"v0": "", "vmin": "which limits the picks"},
    "str": {"stretch": "the greatest factor of stretch that is kept"},
    "apt": {"aperture": "see --help for its unit"},
    "freq": {"frequency": ""},
    "h0": {"oh": "", "h": ""},
    "var": {"level": "the rms of the noise as a part of the data's"},
    "range": {"level": "the rms of the noise as a part of the data's"},
    "color": {"cmap": "a colour map of matplotlib"},
    "clip": {"limits": "the two ends of the scale"},
    "allpos": {"limits": "the two ends of the scale"},
    "bias": {"limits": "the two ends of the scale"},
    "screenratio": {"size": "width and height in inches"},
    "liter": {"nlinear": "", "niter": ""},
    "n1": {"nt": "", "nz": "", "max1": "a coordinate"},
    "d1": {"dt": "", "dz": ""},
    "o1": {"ot": "", "oz": ""},
    "n2": {"nx": "", "max2": "a coordinate"},
    "d2": {"dx": ""},
    "o2": {"ox": ""},
    "n3": {"max3": "a coordinate"},
    **{f"f{k}": {f"min{k}": "a coordinate"} for k in (1, 2, 3, 4)},
}
# Programs that are the adjoints of each other, the migration first.
_PAIRS = ("migrate", "model"), ("depthmigrate", "depthmodel"), ("oneway", "onewaymodel")


def same_parameter(key: str, is_number: bool, declared: Collection[str]) -> str:
    """Our name for a parameter that can be taken as it is; else ``key``."""
    if key in declared:
        return key
    if key == "vel":
        # Where a scan starts, v0= is not the medium's velocity; there it is only suggested.
        names = ("v0", "velocity") if is_number else ("velocity",)
        return next((name for name in names if name in declared and "ov" not in declared), key)
    return next((name for name in _SAME.get(key, ()) if name in declared), key)


def counterpart(key: str, program: str, declared: Collection[str]) -> str:
    """What to use for a parameter that cannot be taken; empty if nothing answers to it."""
    if key in ("adj", "inv"):
        if "model" in declared and program == "stolt":
            return "the counterpart is model=, which models where it is y"
        for pair in (pair for pair in _PAIRS if program in pair):
            return f"sfmva{pair[0]} migrates, and its adjoint sfmva{pair[1]} models"
    akin = _AKIN.get(key, {}) if key != "vel" else {"v0": "a number", "pick": "", "vmin": ""}
    for name, remark in akin.items():
        if name in declared:
            return ", ".join(filter(None, [f"the counterpart is {name}=", remark]))
    return ""
