"""Random networks, built straight from expressions so that no front end limits their shapes."""

from relkit.core import laws
from relkit.core.domains import BOOLEAN, INTEGER, REAL, Domain
from relkit.core.expressions import TRUE, Assign, Const, If, Local, Type
from relkit.core.network import Delay, Event, Network, Outcome, Rule, Step, Variable
from relkit.core.operators import apply, negate
from relkit.core.rewriting import branch

MODES = Domain(Type.SYMBOL, ("off", "on", "stuck"))


class Builder:
    """`tidy` is how often a rule is monotone or overwriting; the rest depend on their order."""

    def __init__(self, random, *, timed=False):
        self.random, self.timed = random, timed
        self.tidy = random.choice([0.0, 0.5, 0.85, 0.95, 1.0])
        self.variables = [self.variable(i) for i in range(random.randint(3, 16))]
        self.refs = [variable.at(i) for i, variable in enumerate(self.variables)]
        self.locals, self.first_written = 0, 1

    def variable(self, i):
        domain = self.random.choice([BOOLEAN] * 7 + [INTEGER, INTEGER, MODES, REAL])
        domain = BOOLEAN if i < 2 else domain
        reset = i == 1 or (i > 1 and self.random.random() < 0.6)
        return Variable("o", f"v{i}", domain, self.constant(domain.type), reset=reset)

    def constant(self, kind):
        options = {
            Type.BOOL: [False, False, True],
            Type.INT: [0, 1, 2, 3],
            Type.REAL: [0.0, 0.5, 2.0],
            Type.SYMBOL: MODES.symbols,
        }
        return Const(self.random.choice(options[kind]))

    def ref(self, *kinds):
        found = [ref for ref in self.refs if ref.type in kinds]
        return self.random.choice(found) if found else self.constant(kinds[0])

    def number(self, depth):
        choice = self.random.random()
        if depth == 0 or choice < 0.4:
            return self.ref(Type.INT, Type.BOOL) if choice < 0.8 else self.constant(Type.INT)
        if choice < 0.5:
            return apply("if", self.condition(depth - 1), self.number(0), self.number(0))
        name = self.random.choice(["add", "add", "add", "sub", "mul", "min", "max"] * 3 + ["quot"])
        count = self.random.randint(2, 3) if name in ("add", "mul", "min", "max") else 2
        return apply(name, *(self.number(depth - 1) for _ in range(count)))

    def condition(self, depth, *, positive=False):
        random, choice = self.random, self.random.random()
        if depth == 0 or choice < 0.25:
            index = random.choice([i for i, r in enumerate(self.refs) if r.type is Type.BOOL])
            starts_true = self.variables[index].initial == TRUE
            is_negated = starts_true if positive else random.random() < 0.4
            return negate(self.refs[index]) if is_negated else self.refs[index]
        count, depth = (random.randint(2, 3), depth) if random.random() < 0.85 else (7, 1)
        parts = [self.condition(depth - 1, positive=positive) for _ in range(count)]
        if choice < 0.7:
            return apply(random.choice(["and", "or", "or"]), *parts)
        if choice < 0.8:
            return apply("at_least", Const(2) if positive else self.number(0), *parts)
        if choice < 0.87:
            return apply(
                random.choice(["eq", "ne"]), self.ref(Type.SYMBOL), self.constant(Type.SYMBOL)
            )
        name = random.choice(["eq", "ne", "lt", "le", "gt", "ge"])
        left = random.choice([apply("add", *parts), self.number(1), self.ref(Type.REAL, Type.INT)])
        return apply(name, left, random.choice([self.constant(Type.INT), self.number(0)]))

    def value(self, kind):
        if self.random.random() < 0.5:
            return self.constant(kind)
        if kind is Type.BOOL:
            return self.condition(1)
        if kind is Type.SYMBOL:
            return self.ref(kind)
        bounded = apply("max", apply("min", self.number(2), Const(5)), Const(-2))
        return apply("div", bounded, Const(2)) if kind is Type.REAL else bounded

    def assignment(self, targets):
        target = self.random.choice(targets)
        return Assign(target, self.value(target.type))

    def block(self, targets, depth):
        statements = ()
        for _ in range(self.random.randint(1, 2)):
            choice = self.random.random()
            if depth and choice < 0.6:
                otherwise = self.block(targets, depth - 1) if choice < 0.2 else ()
                statements += branch(
                    self.condition(2), self.block(targets, depth - 1), otherwise, None
                )
            elif depth and choice < 0.7:
                self.locals += 1
                old = Local(self.locals, Type.BOOL)
                later = If(old, (self.assignment(targets),))
                statements += (Assign(old, self.condition(1)), self.assignment(targets), later)
            else:
                statements += (self.assignment(targets),)
        return statements

    def rule(self, number):
        random = self.random
        index = random.randrange(self.first_written, len(self.refs))
        target, variable = self.refs[index], self.variables[index]
        if random.random() >= self.tidy:
            body = self.block(self.refs[self.first_written :], 2)
        elif target.type is Type.BOOL and random.random() < 0.8:
            moved = (Assign(target, negate(variable.initial)),)
            body = branch(self.condition(2, positive=random.random() < 0.9), moved, (), None)
        elif target.type is Type.INT and random.random() < 0.3:
            counting = apply("and", apply("lt", target, Const(4)), self.condition(1))
            body = branch(counting, (Assign(target, apply("add", target, Const(1))),), (), None)
        else:
            body = (Assign(target, self.value(target.type)),)
        return Rule("o", f"r{number}", body)

    def step(self, number):
        random = self.random
        strata = [
            tuple(r for i in range(random.randint(1, 7)) if (r := self.rule(i)).body)
            for _ in range(random.randint(1, 2))
        ]
        condition = self.condition(1) if random.random() < 0.25 else TRUE
        return Step(f"s{number}", tuple(filter(None, strata)), condition)

    def event(self, number):
        random = self.random
        targets = [r for r, v in zip(self.refs, self.variables, strict=True) if not v.reset]
        targets = self.refs if random.random() < 0.1 else targets
        flag = random.choice([each for each in targets if each.type is Type.BOOL])
        toggle = Assign(flag, negate(flag))
        if random.random() < 0.2:
            chances = [1.0] if self.timed else random.choice([[1.0], [0.25, 0.75], [0.5, 0.0, 0.5]])
            outcomes = tuple(
                Outcome(
                    f"o.e{number}.{i}",
                    (*self.block(targets, 1), Assign(flag, Const(False))),
                    Const(p),
                )
                for i, p in enumerate(chances)
            )
            guard = apply("and", flag, self.condition(1))
            return Event("o", f"e{number}", guard, None, outcomes, retry=True)
        argument = apply("add", Const(random.choice([0.5, 1.0, 1.5, 4.0])), self.condition(0))
        kind = random.choice([laws.Fixed, laws.Uniform]) if self.timed else laws.Exponential
        args = (argument, argument) if kind is laws.Uniform else (argument,)
        delay = Delay(kind, args, self.timed and random.random() < 0.5)
        actions = (toggle,) if random.random() < 0.6 else self.block(targets, 1)
        guard = TRUE if random.random() < 0.4 else self.condition(1)
        return Event(
            "o", f"e{number}", guard, delay, (Outcome(f"o.e{number}", actions, Const(1.0)),)
        )

    def network(self):
        steps = tuple(self.step(i) for i in range(self.random.randint(1, 3)))
        events = tuple(self.event(i) for i in range(self.random.randint(1, 7)))
        return Network(tuple(self.variables), steps, events)
