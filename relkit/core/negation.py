"""Refusing a loop of rules through the negation of a reset variable (manual 9.4).

While a loop settles, its reset variables move away from their reset values. The answer is single if
no such move can undo what a rule has done. So each rule is reduced to Boolean functions of its
tests ("is the variable assigned?", "does it end away from its reset value?"), and each function
must be monotone. That is judged on its meaning, be it written with `any`, `elif` or `break`.

Where a number is not compared directly with a constant, it is taken to rise from a reset value of 0
or less, as a flow does, and to fall from any other, as a distance or a stock does.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from attrs import Factory, define

from relkit.core.diagrams import ALWAYS, NEVER, Diagram, TooIntricate
from relkit.core.errors import ModelError
from relkit.core.expressions import (
    TRUE,
    Assign,
    Const,
    Do,
    Expr,
    Fail,
    If,
    Local,
    Op,
    Statement,
    Type,
    Var,
    assignments,
    reads,
    walk,
    writes,
)
from relkit.core.flow import depending_on, inputs, written_after_read
from relkit.core.monotony import FALLS, RISES, Trend, Trends, joined
from relkit.core.network import Rule, Variable
from relkit.core.operators import apply

#: A condition on the value that is assigned to a variable.
_Test = Callable[[Expr], Expr]


def refuse_negation(units: Sequence[Rule], variables: Sequence[Variable]) -> None:
    """Raise `ModelError` if the strongly connected `units` loop through a negation."""
    moving = {index for unit in units for index in writes(unit.body) if variables[index].reset}
    if len(units) == 1:
        moving &= written_after_read(units[0].body)
    needs = [inputs(unit.body) for unit in units]
    fed_back = _tests_on(units, set[int]().union(*needs), variables) if moving else {}
    for unit, needed in zip(units, needs, strict=True):
        if not (watched := moving & needed):
            continue
        found = next(_Judge(unit, watched, variables, len(units) > 1).faults(fed_back), None)
        if found is not None:
            index, statement = found
            raise ModelError(
                f"{variables[index].name} depends on its own negation, so the rules have no single "
                f"answer\nThe loop: {_loop(unit, index, units, variables)}\nBreak the loop, keep "
                "a running count or flag in a local name, or move what reads the negation to a "
                "rule of its own or to a later rk.Step.",
                statement.where or unit.where,
            )


def _tests_on(
    units: Sequence[Rule], needed: set[int], variables: Sequence[Variable]
) -> dict[int, list[_Test]]:
    """What the loop asks of the variables that it assigns and that are not reset."""
    kept = {i for unit in units for i in writes(unit.body) & needed if not variables[i].reset}
    found: dict[int, dict[Op, None]] = {index: {} for index in kept}
    for node in walk(s for unit in units for s in unit.body) if kept else ():
        match node:
            case Op("eq" | "ne" | "gt" | "ge", (Var(index), Const())) if index in kept:
                found[index][node] = None
    return {
        index: [partial(_compared, each.name, each.args[1]) for each in tests]
        if variables[index].domain.type is not Type.BOOL
        else [partial(_compared, "eq", TRUE)]
        for index, tests in found.items()
    }


def _compared(name: str, constant: Expr, value: Expr) -> Expr:
    """The comparison of `value` with `constant`; true where only a run could tell."""
    match value:
        case Op("if", args) if value.type is not Type.BOOL:
            parts = [_compared(name, constant, a) if i % 2 else a for i, a in enumerate(args[:-1])]
            return apply("if", *parts, _compared(name, constant, args[-1]))
        case Op("add", (flag, Const(0))) if flag.type is Type.BOOL:
            return apply("if", flag, *(_compared(name, constant, Const(n)) for n in (1, 0)))
    known = isinstance(value, Const) or value.type is Type.BOOL
    return apply(name, value, constant) if known else TRUE


@define
class _Target:
    """The assignments to one variable, each with the function under which it is reached."""

    statements: list[Assign] = Factory(list)
    paths: list[int] = Factory(list)
    results: list[list[int]] = Factory(list)


class _Judge:
    """Runs one unit symbolically. `watched` are the variables of the loop that it needs."""

    def __init__(
        self, unit: Rule, watched: set[int], variables: Sequence[Variable], shared: bool
    ) -> None:
        self._body, self._variables = unit.body, variables
        self._inputs = watched
        # A number that the unit computes from the loop, then reads, moves with the loop.
        computed = depending_on(unit.body, watched)
        self._watched = watched | {index for index in computed if variables[index].reset}
        self._counters = {
            each.target.index for each in assignments(unit.body) if _accumulates(each)
        } & watched
        self._directed = self._watched if shared else self._counters

    def faults(self, fed_back: dict[int, list[_Test]]) -> Iterator[tuple[int, Assign]]:
        """Each variable whose move can undo an assignment, with that assignment."""
        with suppress(TooIntricate, RecursionError):
            return iter(list(self._faults(fed_back)))
        # Judged by its form alone, the unit may be refused though it is sound.
        guessed = Trends(partial(self._movement, self._directed), unsigned=True)
        return (
            (index, statement)
            for statement, *trends in guessed.of_assignments(self._body, {})
            for index, way in joined(*trends).items()
            if way & FALLS
        )

    def _movement(
        self, directed: set[int], variable: Var, test: Callable[[object], bool] | None
    ) -> int:
        start = self._variables[variable.index].initial
        if variable.index not in self._watched or not isinstance(start, Const):
            return 0
        if test is not None or variable.type is Type.BOOL:
            return FALLS if (start.value if test is None else test(start.value)) else RISES
        if variable.index not in directed or isinstance(start.value, str):
            return 0
        return FALLS if start.value > 0 else RISES

    def _faults(self, fed_back: dict[int, list[_Test]]) -> Iterator[tuple[int, Assign]]:
        def tests(index: int) -> list[_Test]:
            variable = self._variables[index]
            if variable.reset:
                return [partial(_compared, "ne", variable.initial)]
            return fed_back.get(index, [])

        run = _Run(
            Trends(partial(self._movement, set())),
            Trends(partial(self._movement, self._directed), unsigned=True),
            tests,
        )
        run.block(self._body, ALWAYS)
        for index, target in run.targets.items():
            reset = self._variables[index].reset
            for function in run.outcomes(target, reset=reset):
                for atom, turns_true in run.diagram.influences(function):
                    for cause, way in self._trend(index, *run.trends[atom]).items():
                        if way & (FALLS if turns_true else RISES):
                            yield cause, run.blamed(target, atom)
                            return

    def _trend(self, target: int, plain: Trend, guessed: Trend) -> Trend:
        """A variable may guard its own improvement, as in a running maximum; a counter may not."""
        trend = {index: way for index, way in guessed.items() if index != target}
        own = guessed if target in self._counters else plain
        if target in own and target in self._inputs:
            trend[target] = own[target]
        return trend


def _accumulates(statement: Assign) -> bool:
    value = statement.value
    return isinstance(value, Op) and value.name in ("add", "sub") and statement.target in value.args


class _Run:
    """The conditions of one unit as a diagram. Each atom has two `trends`: plain, and guessed."""

    def __init__(self, plain: Trends, guessed: Trends, tests: Callable[[int], list[_Test]]) -> None:
        self.diagram = Diagram()
        self.targets: dict[int, _Target] = {}
        self.trends: list[tuple[Trend, Trend]] = []
        self._judges, self._tests = (plain, guessed), tests
        self._atoms: dict[tuple[Expr, int], int] = {}
        self._flags: dict[Expr, int] = {}
        self._temporaries: dict[Expr, Expr] = {}

    def block(self, block: Iterable[Statement], path: int) -> None:
        choose = self.diagram.choose
        for statement in block:
            if isinstance(statement, If):
                test = self._function(statement.condition)
                self.block(statement.then, choose(test, path, NEVER))
                if statement.otherwise:
                    self.block(statement.otherwise, choose(test, NEVER, path))
            elif isinstance(statement, Assign):
                self._assign(statement, path)

    def _assign(self, statement: Assign, path: int) -> None:
        place, value = statement.target, self._temporaries.get(statement.value, statement.value)
        if isinstance(place, Local):
            for judge in self._judges:
                list(judge.of_assignments((statement,), {}))
            if place.type is Type.BOOL:
                self._flags[place] = self._function(value)
            else:
                self._temporaries[place] = value
            return
        target = self.targets.setdefault(place.index, _Target())
        target.results.append([self._function(test(value)) for test in self._tests(place.index)])
        target.paths.append(path)
        target.statements.append(statement)
        if place.type is Type.BOOL:
            self._flags[place] = self.diagram.choose(
                path, self._function(value), self._function(place)
            )

    def outcomes(self, target: _Target, *, reset: bool) -> Iterator[int]:
        """The functions that must not fall."""
        choose = self.diagram.choose
        starts = (NEVER, ALWAYS) if reset else (NEVER,)
        columns = [(start, each) for each in zip(*target.results, strict=True) for start in starts]
        if not reset:
            columns.append((NEVER, (ALWAYS,) * len(target.paths)))
        for function, results in columns:
            for path, result in zip(target.paths, results, strict=True):
                function = choose(path, result, function)
            yield function

    def blamed(self, target: _Target, atom: int) -> Assign:
        """The first assignment that `atom` bears on."""
        rows = zip(target.statements, target.paths, target.results, strict=True)
        return next(
            statement
            for statement, path, results in rows
            if any(atom == a for f in (path, *results) for a, _ in self.diagram.influences(f))
        )

    def _function(self, expr: Expr) -> int:
        choose = self.diagram.choose
        if isinstance(expr, Const | Fail):
            return ALWAYS if expr == TRUE else NEVER
        if isinstance(expr, Var | Local) and expr in self._flags:
            return self._flags[expr]
        if isinstance(expr, Op) and expr.name == "not":
            return self.diagram.negation(self._function(expr.args[0]))
        if isinstance(expr, Do):
            self.block(expr.body, ALWAYS)
            return self._function(expr.value)
        if not (isinstance(expr, Op) and expr.name in ("and", "or", "if")):
            return self._atom(expr)
        parts = [self._function(arg) for arg in expr.args]
        if expr.name == "if":
            function = parts[-1]
            for test, value in zip(parts[-3::-2], parts[-2::-2], strict=True):
                function = choose(test, value, function)
            return function
        function = parts[0]
        for part in parts[1:]:
            function = choose(
                part, *((function, NEVER) if expr.name == "and" else (ALWAYS, function))
            )
        return function

    def _atom(self, expr: Expr) -> int:
        assigned = (self.targets[i].paths for i in reads(expr) if i in self.targets)
        key = expr, sum(map(len, assigned))
        if key not in self._atoms:
            self._atoms[key] = len(self.trends)
            self.trends.append((self._judges[0].of(expr), self._judges[1].of(expr)))
        return self.diagram.atom(self._atoms[key])


def _loop(start: Rule, negated: int, units: Sequence[Rule], variables: Sequence[Variable]) -> str:
    """The shortest way from the unit that reads `negated` back to that variable."""
    readers: dict[int, list[Rule]] = {}
    for unit in units:
        for index in reads(*unit.body):
            readers.setdefault(index, []).append(unit)
    came: dict[int, tuple[int | None, Rule]] = dict.fromkeys(writes(start.body), (None, start))
    queue = deque(came)
    while queue and negated not in came:
        index = queue.popleft()
        for unit in readers.get(index, ()):
            for target in writes(unit.body) - came.keys():
                came[target] = index, unit
                queue.append(target)
    steps, at = [], negated if negated in came else None
    while at is not None:
        steps.append(f"{variables[at].name} (rule {came[at][1].name})")
        at = came[at][0]
    shown = steps[::-1] if len(steps) <= 12 else [*steps[:-7:-1], "...", *steps[4::-1]]
    return " -> ".join([f"not {variables[negated].name}", *shown])
