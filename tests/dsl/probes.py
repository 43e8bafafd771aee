"""The numbers of a model's events, which `rk.Stepper` does not show."""

from relkit.dsl.model import runnable_network
from relkit.engine.reference import Evaluation, Reference


def _start(model):
    network = runnable_network(model)
    return network.events, Evaluation(list(Reference(network).initial()), "test", None).value


def laws_of(model):
    """The law of each timed event, enabled or not, with its arguments in the initial state."""
    events, value = _start(model)
    return {
        event.outcomes[0].name: (event.delay.kind.__name__, *map(value, event.delay.args))
        for event in events
        if event.delay
    }


def chances_of(model):
    """The probability of each branch in the initial state."""
    events, value = _start(model)
    return {o.name: value(o.probability) for e in events if not e.delay for o in e.outcomes}
