"""ISO 13849-1, for machinery: the risk graph and the performance levels "a" to "e"."""

from __future__ import annotations

from typing import Literal

from relkit.core.errors import ModelError
from relkit.safety._arguments import amount, rounded

__all__ = ["from_pfh", "pfh_limit", "required", "to_sil"]

_PFH_LIMITS = {"a": 1e-4, "b": 1e-5, "c": 3e-6, "d": 1e-6, "e": 1e-7}
_SILS = {"a": 0, "b": 1, "c": 1, "d": 2, "e": 3}


def required(
    *,
    severity: Literal["S1", "S2"],
    frequency: Literal["F1", "F2"],
    avoidance: Literal["P1", "P2"],
) -> str:
    """The performance level that the risk graph asks for.

    severity: "S1" for a slight injury that heals, "S2" for a lasting one or death.
    frequency: "F1" for rare or brief exposure, "F2" for frequent or long.
    avoidance: "P1" if the harm can be avoided in some conditions, "P2" if it hardly can.
    """
    serious = _rank(severity, "severity", ("S1", "S2"))
    frequent = _rank(frequency, "frequency", ("F1", "F2"))
    unavoidable = _rank(avoidance, "avoidance", ("P1", "P2"))
    return "abcde"[2 * serious + frequent + unavoidable]


def from_pfh(pfh: float) -> str | None:
    """The level whose band holds this PFH, or None from 1e-4 per hour. Edges are as for a SIL."""
    value = rounded(amount(pfh, "a PFH"))
    return max((level for level, limit in _PFH_LIMITS.items() if value < limit), default=None)


def pfh_limit(level: str) -> float:
    """The PFH that a function of this performance level must stay below."""
    _rank(level, "a performance level", tuple(_PFH_LIMITS))
    return _PFH_LIMITS[level]


def to_sil(level: str) -> int:
    """The SIL that matches a performance level. Level "a" has none, and gives 0."""
    _rank(level, "a performance level", tuple(_SILS))
    return _SILS[level]


def _rank(value: object, name: str, choices: tuple[str, ...]) -> int:
    if not isinstance(value, str) or value not in choices:
        raise ModelError(f"{name} is one of {', '.join(map(repr, choices))}, not {value!r}")
    return choices.index(value)
