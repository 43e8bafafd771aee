"""Reliability models as Python classes, with the semantics of the Figaro language."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from relkit.core.errors import ModelError, NotApplicable, RelkitError, RelkitWarning
from relkit.core.laws import (
    GLM,
    Beta,
    Erlang,
    Exponential,
    Fixed,
    Frechet,
    Frequency,
    Gamma,
    Gumbel,
    Law,
    LogNormal,
    Mission,
    Normal,
    OnDemand,
    Pareto,
    PeriodicTest,
    RandomTest,
    Triangular,
    Uniform,
    Weibull,
)
from relkit.core.params import Param
from relkit.dsl.component import Component
from relkit.dsl.declarations import (
    attribute,
    constant,
    effect,
    failure,
    interaction,
    interface,
    occurrence,
    parameter,
    repair,
)
from relkit.dsl.markers import after, at_least, chance, choice, objects, the
from relkit.dsl.model import Model
from relkit.dsl.steps import Step

__version__ = "0.1.0"

# What needs numpy or numba is imported on first use, which keeps `import relkit` quick.
if TYPE_CHECKING:
    from relkit.analysis.faulttree.generation import fault_tree
    from relkit.analysis.faulttree.tree import FaultTree
    from relkit.analysis.overview import Report, analyse
    from relkit.analysis.simulation.estimates import Estimate
    from relkit.analysis.simulation.monte_carlo import simulate
    from relkit.analysis.simulation.results import Simulation
    from relkit.analysis.symbolic.pfd import Pfd, pfd
    from relkit.engine.stepper import Stepper
    from relkit.formats.files import load, load_tree, save
    from relkit.report.plots import plot
else:
    _LAZY = {
        "fault_tree": "analysis.faulttree.generation",
        "FaultTree": "analysis.faulttree.tree",
        "load_tree": "formats.files",
        "Report": "analysis.overview",
        "analyse": "analysis.overview",
        "Estimate": "analysis.simulation.estimates",
        "simulate": "analysis.simulation.monte_carlo",
        "Simulation": "analysis.simulation.results",
        "pfd": "analysis.symbolic.pfd",
        "Pfd": "analysis.symbolic.pfd",
        "Stepper": "engine.stepper",
        "load": "formats.files",
        "save": "formats.files",
        "plot": "report.plots",
    }

    def __getattr__(name):
        if name not in _LAZY:
            raise AttributeError(f"module 'relkit' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"relkit.{_LAZY[name]}"), name)
        return globals()[name]

    def __dir__():
        return list(__all__)


__all__ = [
    "GLM",
    "Beta",
    "Component",
    "Erlang",
    "Estimate",
    "Exponential",
    "FaultTree",
    "Fixed",
    "Frechet",
    "Frequency",
    "Gamma",
    "Gumbel",
    "Law",
    "LogNormal",
    "Mission",
    "Model",
    "ModelError",
    "Normal",
    "NotApplicable",
    "OnDemand",
    "Param",
    "Pareto",
    "PeriodicTest",
    "Pfd",
    "RandomTest",
    "RelkitError",
    "RelkitWarning",
    "Report",
    "Simulation",
    "Step",
    "Stepper",
    "Triangular",
    "Uniform",
    "Weibull",
    "after",
    "analyse",
    "at_least",
    "attribute",
    "chance",
    "choice",
    "constant",
    "effect",
    "failure",
    "fault_tree",
    "interaction",
    "interface",
    "load",
    "load_tree",
    "objects",
    "occurrence",
    "parameter",
    "pfd",
    "plot",
    "repair",
    "save",
    "simulate",
    "the",
]
