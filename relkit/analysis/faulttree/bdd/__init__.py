"""Solves the logic of a fault tree with binary decision diagrams."""

from relkit.analysis.faulttree.bdd.bounding import bounds
from relkit.analysis.faulttree.bdd.budget import TooLarge
from relkit.analysis.faulttree.bdd.cutsets import CutSets
from relkit.analysis.faulttree.bdd.diagram import Diagram, PlainModule

__all__ = ["CutSets", "Diagram", "PlainModule", "TooLarge", "bounds"]
