"""What `analyze` reports of the things under a line, and of the ground's water."""

from dataclasses import dataclass

# Topp, Davis and Annan (1980): volumetric water content, by powers of the relative permittivity.
_TOPP = -5.3e-2, 2.92e-2, -5.5e-4, 4.3e-6

REASONS = {
    "ground": "",
    "air": "it has the velocity of air, so its source is above the ground",
    "outside": "its velocity is outside the range",
    "echo": "it repeats a curve above it",
    "fold": "it runs on as a bed, where a diffraction would fade",
    "crossing": "its flanks are straight, as where two planes cross",
    "unconfirmed": "noise and clutter on this line make curves as good",
    "outlier": "its velocity disagrees with the others'",
    "rejected": "the guide rejects it",
    "unguided": "its velocity is far from the guide's",
}


@dataclass(frozen=True)
class Diffraction:
    """A curve fitted by `analyze`, in the units of the axes.

    Attributes
    ----------
    x, time : float
        The position of the apex, and its vertical two-way time.
    depth : float
        Half the product of ``time`` and ``velocity``.
    velocity, uncertainty : float
        The curve's velocity, and one standard deviation of it.
    reach : float
        The half-width of the fitted curve.
    score : float
        By how many standard deviations it fits better than a plane.
    kind : str
        ``"ground"``, or why it is not used: ``"air"``, ``"echo"``, ``"fold"``, ``"crossing"``,
        ``"outside"``, ``"outlier"`` or ``"unconfirmed"``; and with a guide, ``"rejected"`` or
        ``"unguided"``.
    """

    x: float
    time: float
    depth: float
    velocity: float
    uncertainty: float
    reach: float
    score: float
    kind: str = "ground"

    @property
    def reason(self) -> str:
        """Why it is not used, in words."""
        return REASONS[self.kind]


@dataclass(frozen=True)
class Target:
    """What made a diffraction, placed with the velocity that all of them give together.

    Errors are standard deviations, and all lengths are in the unit of x.

    Attributes
    ----------
    x, x_uncertainty : float
        Its position along the line.
    depth, depth_uncertainty : float
        From the ground to its top.
    radius, radius_uncertainty : float
        A radius of under twice its error is not resolved.
    elevation : float or None
        That of its top, if the ground's is known.
    """

    x: float
    x_uncertainty: float
    depth: float
    depth_uncertainty: float
    radius: float
    radius_uncertainty: float
    elevation: float | None = None


def water_content(permittivity: float) -> float:
    """As a part of the volume. The relation is for mineral soils, and gives 0 below 1.9."""
    return min(max(sum(c * permittivity**k for k, c in enumerate(_TOPP)), 0.0), 1.0)
