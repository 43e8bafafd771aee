"""Drawings of a fault tree: SVG, which needs no other program, and DOT for Graphviz."""

from relkit.formats.drawing.graphviz import dot
from relkit.formats.drawing.sheet import svg

__all__ = ["dot", "svg"]
