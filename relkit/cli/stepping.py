"""The dialogue of `relkit step`."""

from __future__ import annotations

import enum
import re
import sys
from typing import Any

import click

from relkit.core.errors import RelkitError
from relkit.core.expressions import Type
from relkit.core.params import symbol_of
from relkit.dsl.conditions import Condition, describe
from relkit.dsl.model import Model, expression_of
from relkit.engine.stepper import Stepper

_HELP = """\
  NUMBER or NAME   fire that event; several, with spaces or commas between, fire together
  back             undo the last step
  values           show every variable
  print EXPR       show an expression, such as: print not load.fed
  quit"""


def _plain(value: object) -> object:
    return symbol_of(value) if isinstance(value, enum.Enum) else value


class Console:
    """A Stepper that says what it does, unless it is `quiet`."""

    def __init__(self, model: Model, top: Condition | None, *, quiet: bool) -> None:
        self._run, self._top, self._quiet = Stepper(model), top, quiet
        if top is not None:
            expression_of(model, top, Type.BOOL)

    def to_dict(self) -> dict[str, Any]:
        run = self._run
        return {
            "history": [list(names) for names in run.history],
            "enabled": run.enabled,
            "values": {name: _plain(value) for name, value in run.values.items()},
            "top": None if self._top is None else run[self._top],
        }

    def fire(self, line: str) -> None:
        run = self._run
        numbered = {str(number): name for number, name in enumerate(run.enabled, 1)}
        words = [line] if line in run.enabled else re.findall(r"(?:\[[^]]*]|[^\s,])+", line)
        for word in words:
            if word.isdigit() and word not in numbered:
                raise RelkitError(f"no event has the number {word}: {len(numbered)} are enabled")
        before = run.values
        run.fire(*(numbered.get(word, word) for word in words))
        if not self._quiet:
            click.echo("Fired " + ", ".join(run.history[-1]))
            self._show_changes(before)

    def show_events(self) -> None:
        run = self._run
        if self._top is not None:
            click.echo(f"`{describe(self._top)}` is {run[self._top]}")
        if not run.enabled:
            click.echo("No event is enabled.")
            return
        click.echo("Instantaneous; take one branch of each rule:" if run.choices else "Enabled:")
        for number, name in enumerate(run.enabled, 1):
            click.echo(f"{number:4}  {name}")

    def converse(self) -> None:
        """Obey standard input. From a file or a pipe, a mistake ends the run."""
        at_terminal = sys.stdin.isatty()
        self.show_events()
        if at_terminal:
            click.echo("Type a number to fire that event, or help.")
        while True:
            try:
                line = input("> " if at_terminal else "").strip()
                if line in ("quit", "q", "exit"):
                    return
                self._obey(line)
            except EOFError:
                return
            except RelkitError as error:
                if not at_terminal:
                    raise
                click.echo(f"error: {error}", err=True)

    def _obey(self, line: str) -> None:
        run, (verb, _, rest) = self._run, line.partition(" ")
        if line in ("help", "?"):
            click.echo(_HELP)
        elif line == "values":
            for name, value in run.values.items():
                click.echo(f"  {name} = {_plain(value)}")
        elif verb == "print":
            click.echo(f"  {_plain(run[rest])}")
        elif line == "back":
            before = run.values
            run.back()
            self._show_changes(before)
            self.show_events()
        elif line:
            self.fire(line)
            self.show_events()

    def _show_changes(self, before: dict[str, Any]) -> None:
        for name, value in self._run.values.items():
            if value != before[name]:
                click.echo(f"  {name}: {_plain(before[name])} -> {_plain(value)}")
