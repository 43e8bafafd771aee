"""Safety integrity levels: the bands of IEC 61508-1, and the level that a hazard calls for.

The lower edge belongs to a band, so a PFDavg of 1e-3 is SIL 2. A value that rounds to an edge at
12 significant digits is on it. Level 0 stands for "no SIL".
"""

from __future__ import annotations

import math

from attrs import asdict, frozen

from relkit.core.errors import NotApplicable
from relkit.safety._arguments import amount, fraction, positive, rounded, whole

__all__ = [
    "Requirement",
    "from_pfd",
    "from_pfh",
    "pfd_limit",
    "pfh_limit",
    "required",
    "risk_reduction",
]

_PFD_LIMITS = (1e-1, 1e-2, 1e-3, 1e-4)
_PFH_LIMITS = (1e-5, 1e-6, 1e-7, 1e-8)
_LEAST_PFD = 1e-5


def from_pfd(pfd: float) -> int:
    """The SIL, 0 to 4, whose band holds this PFDavg. Below the band of SIL 4 it is still 4."""
    value = rounded(fraction(pfd, "a PFDavg"))
    return sum(value < limit for limit in _PFD_LIMITS)


def from_pfh(pfh: float) -> int:
    """The SIL, 0 to 4, whose band holds this frequency of dangerous failure, per hour."""
    value = rounded(amount(pfh, "a PFH"))
    return sum(value < limit for limit in _PFH_LIMITS)


def pfd_limit(sil: int) -> float:
    """The PFDavg that a function of this SIL, 1 to 4, must stay below."""
    return _PFD_LIMITS[whole(sil, "a SIL", 1, 4) - 1]


def pfh_limit(sil: int) -> float:
    """The PFH that a function of this SIL, 1 to 4, must stay below."""
    return _PFH_LIMITS[whole(sil, "a SIL", 1, 4) - 1]


def risk_reduction(pfd: float) -> float:
    """The risk reduction factor, 1/PFDavg. It is infinite for a PFDavg of 0."""
    value = fraction(pfd, "a PFDavg")
    return 1 / value if value else math.inf


@frozen
class Requirement:
    """What a hazard asks of a safety function in low demand mode.

    `sil` is the band that holds `pfd`. Being in that band is not enough: the function's PFDavg
    must be `pfd` or less.
    """

    risk_reduction: float
    pfd: float
    sil: int

    def to_dict(self) -> dict[str, float]:
        return asdict(self)

    def __str__(self) -> str:
        if self.pfd == 1:
            return "The risk is tolerable as it is."
        level = f"SIL {self.sil}" if self.sil else "below SIL 1"
        return (
            f"A risk reduction of {self.risk_reduction:.6g} is needed: "
            f"a PFDavg of at most {self.pfd:.6g}, which is {level}."
        )


def required(*, hazard: float, tolerable: float) -> Requirement:
    """What brings the frequency of a hazard down to the tolerable one. Both are in one unit.

    Raises `NotApplicable` if that is more than a function of SIL 4 can be credited with.
    """
    frequency = amount(hazard, "the frequency of the hazard")
    target = positive(tolerable, "the tolerable frequency")
    factor = max(1.0, frequency / target)
    if rounded(1 / factor) < _LEAST_PFD:
        raise NotApplicable(
            f"a risk reduction of {factor:,.7g} is beyond SIL 4, which ends at 100,000; make the "
            "hazard less frequent, or share the reduction among independent layers of protection"
        )
    return Requirement(rounded(factor), rounded(1 / factor), from_pfd(1 / factor))
