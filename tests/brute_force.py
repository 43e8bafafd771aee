"""Exact answers for small Markov models, by walking the reference interpreter's states."""

import itertools
import math

import numpy as np
from scipy import linalg

from relkit.engine.reference import Evaluation, Reference


class TooMany(Exception):
    pass


class Chain:
    """The lasting states of a runnable network, and the generator between them."""

    def __init__(self, network, limit=300):
        self.reference, self.events = Reference(network), network.events
        start = self.lasting(self.reference.initial())
        self.states, moves = list(start), []
        for source, state in enumerate(self.states):
            for number, (rate,) in self.reference.enabled(state).items():
                event = self.events[number]
                fired = self.reference.fire(state, [(event, event.outcomes[0])])
                for target, share in self.lasting(fired).items() if rate else ():
                    if target not in self.states:
                        self.states.append(target)
                    moves.append((source, self.states.index(target), rate * share))
            if len(self.states) > limit:
                raise TooMany
        self.initial = np.array([start.get(state, 0.0) for state in self.states])
        self.rates = np.zeros((len(self.states),) * 2)
        for source, target, rate in moves:
            self.rates[source, target] += rate * (source != target)
        self.generator = self.rates - np.diag(self.rates.sum(axis=1))

    def lasting(self, state, depth=0):
        due = {n: p for n, p in self.reference.enabled(state).items() if not self.events[n].delay}
        if not due:
            return {state: 1.0}
        if depth > 6:
            raise TooMany
        found = {}
        for picks in itertools.product(*(range(len(p)) for p in due.values())):
            weight = math.prod(p[i] for p, i in zip(due.values(), picks, strict=True))
            chosen = [
                (self.events[n], self.events[n].outcomes[i])
                for n, i in zip(due, picks, strict=True)
            ]
            after = self.lasting(self.reference.fire(state, chosen), depth + 1) if weight else {}
            for target, share in after.items():
                found[target] = found.get(target, 0.0) + weight * share
        return found

    def where(self, condition):
        values = (Evaluation(list(state), "", None).value(condition) for state in self.states)
        return np.array(list(values), bool)

    def at(self, time):
        return self.initial @ linalg.expm(self.generator * time)

    def unavailability(self, condition, time):
        return self.at(time)[self.where(condition)].sum()

    def frequency(self, condition, time):
        down = self.where(condition)
        return self.at(time)[~down] @ self.rates[~down][:, down].sum(axis=1)

    def unreliability(self, condition, time):
        """Leaves out the states that take no time."""
        up = ~self.where(condition)
        return 1 - (self.initial[up] @ linalg.expm(self.generator[up][:, up] * time)).sum()
