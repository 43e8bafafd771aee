"""`fault_tree`: the parts put together, and the judgement of whether the tree is exact."""

from __future__ import annotations

from attrs import evolve, frozen

from relkit.analysis.faulttree.behaviours import LawBehaviour
from relkit.analysis.faulttree.generation.chaining import Chaining, initial_value
from relkit.analysis.faulttree.generation.emission import emitted
from relkit.analysis.faulttree.generation.execution import Hazard
from relkit.analysis.faulttree.generation.leaves import Leaves
from relkit.analysis.faulttree.generation.transitions import Dynamics, possible_events
from relkit.analysis.faulttree.structure import Behaviour, Structure
from relkit.analysis.faulttree.tree import FaultTree, memory_budget
from relkit.core import laws
from relkit.core.errors import NotApplicable
from relkit.core.expressions import TRUE, Const, Expr, Statement, Type, parameters_of, writes
from relkit.core.network import Network
from relkit.core.preparation import ordered, refuse_rival_data, refuse_unsupported, substituted
from relkit.core.rewriting import Substitution, bound, parameter_value, unknown_symbols
from relkit.dsl.conditions import Condition, describe
from relkit.dsl.model import Model, expression_of, network_of, runnable_network


@frozen
class Generated:
    """A tree, and what else its probability tells where it has no assumptions.

    With `is_permanent`, the top stays once it holds, so its unreliability is its unavailability.
    With `is_gradual`, it comes about after time 0 only at the tree's `frequency`.
    """

    structure: Structure
    is_permanent: bool
    is_gradual: bool


def fault_tree(model: Model, top: Condition, *, memory: float | None = None) -> FaultTree:
    """The fault tree of `top`. Its `assumptions` say what it leaves out of a dynamic model.

    `memory` is the budget of its decision diagrams, in megabytes.
    """
    return FaultTree(generate(model, top, memory).structure, memory)


def generate(
    model: Model, top: Condition, memory: float | None = None, *, exact: bool = False
) -> Generated:
    """With `exact`, the first assumption is a refusal."""
    network, budget = network_of(model), memory_budget(memory)
    if None in network.parameters.values():  # symbols: only the rules are made ready to run
        runnable = substituted(network, Substitution(parameter_value))
        for data in runnable.failure_models:
            if advice := unknown_symbols(data.condition):
                raise NotApplicable(f"this condition tests a symbol: {advice}", data.where)
        refuse_unsupported(runnable)
        refuse_rival_data(runnable)
        runnable = ordered(runnable)
    else:
        runnable = runnable_network(model)
    condition = expression_of(model, top, Type.BOOL, is_bound=False)
    return from_network(network, runnable, condition, describe(top), budget, exact=exact)


def _logic_parameters(network: Network, condition: Expr) -> frozenset[str]:
    """The parameters that stand anywhere but in the arguments of laws."""
    code: list[Expr | Statement] = [condition, *(each.initial for each in network.variables)]
    code += [step.condition for step in network.steps]
    code += [statement for rule in network.rules for statement in rule.body]
    code += [data.condition for data in network.failure_models]
    for event in network.events:
        code += [event.guard, *(s for outcome in event.outcomes for s in outcome.actions)]
    return frozenset(parameters_of(*code))


def from_network(
    network: Network, runnable: Network, condition: Expr, title: str, budget: int, *, exact: bool
) -> Generated:
    """The laws come from `network`, with their parameters, and the rules from `runnable`."""
    events = possible_events(network)
    models = {d.variable: d for d in network.failure_models if bound(d.condition) == TRUE}
    acted_on = {index for event in events for o in event.outcomes for index in writes(o.actions)}
    chaining = Chaining(runnable, acted_on | models.keys(), budget)
    assumptions: dict[str, None] = {}

    def assume(sentence: str) -> None:
        if exact:
            raise NotApplicable(
                f"the model is dynamic, and a tree would assume this: {sentence} "
                "Use rk.simulate, or see whether rk.fault_tree can list all that it must assume."
            )
        event, is_left_out, _ = sentence.partition(" is left out: ")
        if is_left_out:  # which makes void what was assumed of it so far
            for earlier in [each for each in assumptions if each.startswith(f"{event} ")]:
                del assumptions[earlier]
        assumptions[sentence] = None

    circuit, dynamics = chaining.circuit, Dynamics(chaining, events, models, assume)
    execution = chaining.execution(f"`{title}`", None)
    formula = execution.condition(condition)
    hazards = [*chaining.hazards, *execution.hazards]
    atoms = dynamics.moved(formula, *(hazard.formula for hazard in hazards))
    for index in dict.fromkeys(atom.variable for atom in atoms):
        _note_memory(dynamics, index)
    leaves = Leaves(dynamics, atoms)
    meanings = {circuit.atom(atom) >> 1: leaves.formula(atom) for atom in atoms}
    for atom in atoms:
        chaining.caption(atom, meanings[circuit.atom(atom) >> 1])
    for hazard in hazards:
        reached = circuit.replaced(hazard.formula, meanings)
        _refuse_hazard(chaining, evolve(hazard, formula=leaves.where_feasible(reached)), budget)
    structure = emitted(circuit, circuit.replaced(formula, meanings), title)
    is_coherent = not any(sign & 1 for sign in circuit.signs(formula))
    return Generated(
        evolve(
            structure,
            assumptions=tuple(assumptions),
            fixed=_logic_parameters(network, condition) | dynamics.fixed,
            requirements=tuple(dynamics.requirements),
        ),
        is_permanent=_is_permanent(dynamics, formula),
        is_gradual=is_coherent
        and leaves.is_plain
        and all(_is_gradual(event.behaviour) for event in structure.events),
    )


def _is_permanent(dynamics: Dynamics, formula: int) -> bool:
    """Whether `formula` stays once it holds."""
    if any(sign & 1 for sign in dynamics.circuit.signs(formula)):
        return False
    return all(dynamics.is_permanent(atom.variable) for atom in dynamics.moved(formula))


def _is_gradual(behaviour: Behaviour) -> bool:
    """Whether a basic event's probability never jumps up after time 0."""
    if not isinstance(behaviour, LawBehaviour):
        return True
    if behaviour.kind is laws.PeriodicTest:
        given = zip(laws.argument_names(behaviour.kind), behaviour.law.args, strict=True)
        zeros = {name for name, arg in given if bound(arg) in (Const(0), Const(0.0))}
        return zeros >= {"duration", "test_failure"} and "first" not in zeros
    return behaviour.kind is laws.Exponential or issubclass(behaviour.kind, laws.ReliabilityModel)


def _note_memory(dynamics: Dynamics, index: int) -> None:
    """The tree gives rules no memory. That is exact only for a latch whose causes all stay."""
    chaining, seen, pending = dynamics.chaining, {index}, [index]
    while pending:
        each = pending.pop()
        rules, variable = chaining.writers(each), chaining.variables[each]
        if not rules:
            continue
        settled = chaining.settled(each)
        moved = settled ^ (initial_value(variable) is True) if isinstance(settled, int) else None
        if (
            moved is not None
            and dynamics.is_permanent(each)
            and chaining.is_read_only_settled(each)
            and _is_permanent(dynamics, moved)
        ):
            new = {atom.variable for atom in dynamics.moved(moved)} - seen
            seen |= new
            pending += new
        else:
            dynamics.assume(
                f"{variable.name} follows from the failures of the moment; in the model, what "
                f"{rules[0].name} does to it is kept."
            )


def _refuse_hazard(chaining: Chaining, hazard: Hazard, budget: int) -> None:
    from relkit.analysis.faulttree.bdd import TooLarge

    try:
        if not chaining.circuit.is_possible(hazard.formula, budget):
            return
    except TooLarge:
        pass
    raise NotApplicable(
        f"{hazard.subject}: {hazard.cause}, for some combination of failures; guard against that "
        "case, or use rk.simulate if it cannot arise",
        hazard.where,
    )
