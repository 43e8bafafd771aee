"""Transient probabilities of Markov chains of a few states, at many times at once.

Only non-negative numbers are added and multiplied, so a tiny probability keeps its relative
accuracy. The cost grows with the logarithm of rate times duration.
"""

from __future__ import annotations

import numpy as np

from relkit.analysis.faulttree.structure import Floats

#: More steps than any chain of doubles needs to settle.
FOR_EVER = 2.0**100


def after_steps(matrix: Floats, states: Floats, steps: Floats) -> Floats:
    """Each row of `states` after its own whole number of `steps` of a stochastic `matrix`."""
    states, left = states.copy(), steps.copy()
    while left.any():
        odd = left % 2 == 1
        states[odd] = states[odd] @ matrix
        left //= 2
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)
    return states


def after_durations(rates: Floats, states: Floats, durations: Floats) -> Floats:
    """Each row of `states` after its own duration. `rates[i, j]` leads from i to another j."""
    leaving = rates.sum(axis=1)
    fastest = float(leaving.max())
    if fastest == 0:
        return states
    jumps = (rates + np.diag(fastest - leaving)) / fastest

    def briefly(rows: Floats, expected: Floats) -> Floats:
        """By uniformisation, where at most one jump is expected."""
        term, total = rows, rows.copy()
        for count in range(1, len(rates) + 19):
            term = (term @ jumps) * (expected[:, None] / count)
            total += term
        result: Floats = total * np.exp(-expected)[:, None]
        return result

    whole, rest = np.divmod(durations * fastest, 1.0)
    unit = briefly(np.eye(len(rates)), np.ones(len(rates)))
    return briefly(after_steps(unit, states, whole), rest)


def in_the_long_run(rates: Floats, states: Floats) -> Floats:
    fastest = float(rates.sum(axis=1).max()) or 1.0
    return after_durations(rates, states, np.full(len(states), FOR_EVER / fastest))
