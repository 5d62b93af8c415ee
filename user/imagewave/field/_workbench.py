"""What the report's workbench needs of an analysis, and the commands that take its edits."""

import base64
import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from imagewave.core._grid import Axis, Grid, ascending
from imagewave.field._evidence import Evidence, Site
from imagewave.field._result import Analysis, medium_of
from imagewave.plot._views import edges
from imagewave.plot._workbench import listed, panel, thinned

# The most samples and traces of a gather, and points of a profile.
_SAMPLES, _TRACES, _POINTS = 2000, 64, 500


def workbench(analysis: Analysis, sections: Sequence[Grid]) -> dict[str, Any]:
    """``sections`` are the data, the time image and any depth image, gained for display."""
    is_line = analysis.data.axes[1].n == analysis.velocity.axes[1].n
    in_time = [one for one in (analysis._depths, analysis.velocity) if one]
    sigma = analysis.depth_uncertainty
    in_depth = [one for one in (analysis._times, sigma and replace(sigma, label="± 1 s.d.")) if one]
    titles, readings = ("Data", "Time image", "Depth image"), (in_time * is_line, in_time, in_depth)
    shown = sections if sections[1].axes[1].n > 1 else sections[:1]
    content: dict[str, Any] = {
        "panels": [panel(*one) for one in zip(titles, shown, readings, strict=False)]
    }
    if analysis._evidence:
        content["shots"] = _shots(analysis, analysis._evidence)
    elif is_line:
        content["section"] = _section(analysis)
    return content


def reruns(command: str) -> dict[str, str]:
    """The commands that take a saved table, in place of any steering that ``command`` has."""
    try:
        words = shlex.split(command)
    except ValueError:
        words = []
    if words[:2] != ["imagewave", "analyze"]:
        words = ["imagewave", "analyze", "FILE", "FOLDER"]
    steering = "guide=", "velocity=", "permittivity="
    kept = words[:4] + [word for word in words[4:] if not word.startswith(steering)]
    return {
        f"with_{name}": shlex.join([*kept, f"{name}=guide.csv"]) for name in ("guide", "velocity")
    }


def _section(analysis: Analysis) -> dict[str, Any]:
    velocity = ascending(analysis.velocity)
    time, line = velocity.axes
    medium, usual = medium_of(time, line), float(np.median(velocity.data))
    # A radius that is not resolved must not come back as the user's word.
    radii = {
        one.x: one.radius for one in analysis.targets if one.radius > 2 * one.radius_uncertainty
    }
    curves = [
        {
            "x": one.x,
            "apex": float(np.interp(one.x, *curve)),
            "velocity": one.velocity,
            "radius": radii.get(one.x, 0.0),
            "use": {"ground": 1, "rejected": 0}.get(one.kind),
            "reason": one.reason,
        }
        for one, curve in zip(analysis.diffractors, analysis._curves, strict=False)
    ]
    ground = np.zeros(line.n) if analysis._ground is None else analysis._ground
    return {
        "curves": sorted(curves, key=lambda one: one["x"]),
        "usual": analysis.typical or usual,
        "velocities": [
            min(medium.allowed[0], usual / 2),
            max(medium.air or medium.allowed[1], usual),
        ],
        "radii": [0, usual * time.last / 8],
        "half": analysis.offset / 2,
        "x": line.bounds,
        "ground": listed(np.interp(np.linspace(*line.bounds, _POINTS), line.values, ground)),
        "units": {"velocity": velocity.unit, "radius": line.unit, "time": time.unit},
    }


def _shots(analysis: Analysis, evidence: Evidence) -> dict[str, Any] | None:
    if not evidence.sites:
        return None
    time, line = analysis.velocity.axes
    gathers = [
        thinned(site.gather, _SAMPLES, site.offsets.size, up=True) for site in evidence.sites
    ]
    return {
        "sites": [_site(analysis, *pair) for pair in zip(evidence.sites, gathers, strict=True)],
        "time": edges(gathers[0].axes[0]),
        "stretch": evidence.stretch,
        "units": {"x": line.unit, "time": time.unit, "velocity": analysis.velocity.unit},
    }


def _site(analysis: Analysis, site: Site, gather: Grid) -> dict[str, Any]:
    time, line = analysis.velocity.axes
    some = np.unique(np.linspace(0, site.offsets.size - 1, _TRACES).round().astype(int))
    samples = gather.data[some]
    clip = np.percentile(abs(samples), 99) or 1
    levels = np.rint(128 + 127 * (samples / clip).clip(-1, 1)).astype(np.uint8)
    times = np.unique(site.events["primaries"][:, 0].round(6))
    times = times if times.size else time.last * np.array([0.25, 0.5, 0.75])

    def profile(field: Grid | None, at: np.ndarray) -> list[Any]:
        values = field.at(1, np.clip(site.x, *line.bounds)).data if field else np.zeros(time.n)
        return list(zip(listed(at), listed(np.interp(at, time.values, values)), strict=True))

    return {
        "x": site.x,
        "semblance": panel("Semblance", site.semblance),
        "samples": base64.b64encode(levels.tobytes()).decode(),
        "offsets": listed(site.offsets[some]),
        "picks": profile(analysis.velocity, times),
        "eta": profile(analysis.eta, Axis(20, 0, time.last / 19).values),
    }
