"""Sums of terms c * s**k * exp(-r * s), which products and integrals do not lead out of.

A term also has an *order*: its degree in the small quantities (failure rates and probabilities),
once a function has been expanded in them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy

from relkit.core.algebra import Formula

ZERO, ONE = sympy.S.Zero, sympy.S.One


class Shape(NamedTuple):
    order: int
    power: int
    rate: Formula


Wave = dict[Shape, Formula]


def total(terms: Iterable[tuple[Shape, Formula]]) -> Wave:
    """Like terms collected. Each sum is built once, since sympy sorts it every time."""
    found: dict[Shape, list[Formula]] = {}
    for shape, coefficient in terms:
        found.setdefault(shape, []).append(coefficient)
    sums = ((shape, sympy.Add(*each)) for shape, each in found.items())
    return {shape: coefficient for shape, coefficient in sums if coefficient != 0}


def decaying(*terms: tuple[Formula, Formula]) -> Wave:
    """The sum of (coefficient, rate) pairs."""
    return total((Shape(0, 0, sympy.sympify(rate)), sympy.sympify(c)) for c, rate in terms)


def product(first: Wave, second: Wave, highest: float = math.inf) -> Wave:
    """Without the terms whose order is above `highest`."""
    return total(
        (Shape(a.order + b.order, a.power + b.power, a.rate + b.rate), x * y)
        for a, x in first.items()
        for b, y in second.items()
        if a.order + b.order <= highest
    )


def scaled(wave: Wave, factor: Formula) -> Iterator[tuple[Shape, Formula]]:
    return ((shape, factor * coefficient) for shape, coefficient in wave.items())


def value(wave: Wave, s: Formula) -> Formula:
    return sympy.Add(
        *(c * s**shape.power * sympy.exp(-shape.rate * s) for shape, c in wave.items())
    )


def integrals(wave: Wave, length: Formula) -> Iterator[Formula]:
    """Of each term, from 0 to `length`."""
    for (_, power, rate), coefficient in wave.items():
        if rate == 0:
            yield coefficient * length ** (power + 1) / (power + 1)
        else:
            x = rate * length
            partial = sympy.Add(*(x**j / math.factorial(j) for j in range(power + 1)))
            rest = 1 - sympy.exp(-x) * partial
            yield sympy.Mul(coefficient, math.factorial(power), rest, rate ** -(power + 1))


def expanded(wave: Wave, small: Formula, highest: int) -> Wave:
    """Taylor's expansion in the symbol `small`, in which every rate is linear, at `small` = 1."""
    terms: list[tuple[Shape, Formula]] = []
    for (_, power, rate), coefficient in wave.items():
        fast, slow = rate.subs(small, 0), rate.diff(small)
        for n in range(highest + 1):
            taylor = coefficient.subs(small, 0) / math.factorial(n)
            for j in range(highest - n + 1):
                shape = Shape(n + j, power + j, fast)
                terms.append((shape, taylor * (-slow) ** j / math.factorial(j)))
            coefficient = coefficient.diff(small)
    tidy = ((shape, sympy.factor(each)) for shape, each in total(terms).items())
    return {shape: each for shape, each in tidy if each != 0}
