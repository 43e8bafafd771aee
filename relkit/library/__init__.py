"""Ready-made component classes, written with the public DSL alone."""

from relkit.library.common_cause import CommonCause, Susceptible
from relkit.library.factors import MGL, AlphaFactors, BetaFactor, PhiFactors

__all__ = ["MGL", "AlphaFactors", "BetaFactor", "CommonCause", "PhiFactors", "Susceptible"]
