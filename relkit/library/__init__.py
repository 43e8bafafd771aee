"""Ready-made component classes, written with the public DSL alone."""

from relkit.library.assessment import Assessment
from relkit.library.common_cause import CommonCause, Susceptible
from relkit.library.factors import MGL, AlphaFactors, BetaFactor, PhiFactors
from relkit.library.safety_functions import Channel, SafetyFunction, VotedGroup

__all__ = [
    "MGL",
    "AlphaFactors",
    "Assessment",
    "BetaFactor",
    "Channel",
    "CommonCause",
    "PhiFactors",
    "SafetyFunction",
    "Susceptible",
    "VotedGroup",
]
