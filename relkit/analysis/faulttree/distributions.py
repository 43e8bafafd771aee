"""The laws of a delay as distributions, for failures that are never repaired."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import frozen

from relkit.analysis.faulttree.structure import Floats
from relkit.core import laws

_LEVELS = (
    0,
    1e-12,
    1e-8,
    1e-5,
    1e-3,
    0.02,
    0.15,
    0.5,
    0.85,
    0.98,
    1 - 1e-3,
    1 - 1e-7,
    1 - 1e-13,
    1,
)


@frozen
class Spread:
    """A continuous law of scipy's, given that the delay is not negative."""

    law: Any

    def probability(self, times: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            result: Floats = (self.law.cdf(times) - self.law.cdf(0)) / self.law.sf(0)
        return np.clip(result, 0, 1)

    def density(self, times: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            result: Floats = self.law.pdf(times) / self.law.sf(0)
        return np.where(np.isnan(result), 0.0, result)

    def landmarks(self) -> Floats:
        """Quantiles, between which the law is smooth on the scale of their distance."""
        result: Floats = self.law.ppf(_LEVELS)
        return result

    def mean(self) -> float:
        is_cut = self.law.cdf(0) > 0
        return float(self.law.expect(lb=0, conditional=True) if is_cut else self.law.mean())


def distribution(kind: type[laws.Law], given: Mapping[str, float]) -> Spread | float:
    """The law with these arguments, or its delay if that is certain."""
    if kind is laws.Fixed:
        return given["delay"]
    low, width = given.get("low", 0.0), given.get("high", 1.0) - given.get("low", 0.0)
    if width == 0:
        return low
    if given.get("sigma") == 0:
        return given["mu"] if kind is laws.Normal else math.exp(given["mu"])
    if given.get("rate") == 0:
        return math.inf
    from scipy import stats

    match kind:
        case laws.Weibull | laws.Frechet:
            family = stats.weibull_min if kind is laws.Weibull else stats.invweibull
            return Spread(family(given["shape"], given["shift"], given["scale"]))
        case laws.Uniform:
            return Spread(stats.uniform(low, width))
        case laws.Triangular:
            return Spread(stats.triang((given["mode"] - low) / width, low, width))
        case laws.Normal:
            return Spread(stats.norm(given["mu"], given["sigma"]))
        case laws.LogNormal:
            return Spread(stats.lognorm(given["sigma"], scale=math.exp(given["mu"])))
        case laws.Gamma:
            return Spread(stats.gamma(given["shape"], scale=given["scale"]))
        case laws.Erlang | laws.Exponential:
            return Spread(stats.gamma(given.get("k", 1.0), scale=1 / given["rate"]))
        case laws.Beta:
            return Spread(stats.beta(given["alpha"], given["beta"], low, width))
        case laws.Gumbel:
            return Spread(stats.gumbel_r(given["location"], given["scale"]))
    return Spread(stats.pareto(given["shape"], scale=given["scale"]))
