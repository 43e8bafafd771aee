"""What the verbs share: their files and options, how they print, and how they fail."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click
from attrs import evolve

from relkit.core.errors import RelkitError, RelkitWarning

if TYPE_CHECKING:
    from relkit.dsl.conditions import Condition
    from relkit.dsl.model import Model
    from relkit.formats.files import Study

F = TypeVar("F", bound=Callable[..., Any])

DISAGREEMENT, BAD_INPUT, INTERRUPTED = 1, 2, 130


def together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def model_options(command: F) -> F:
    return together(
        click.argument("files", nargs=-1, required=True, metavar="FILE..."),
        click.option("--group", "groups", multiple=True, help="Use only these groups of rules."),
    )(command)


top_option = click.option("--top", help='The feared condition, such as "not load.fed".')
top_or_gate_option = click.option(
    "--top", help="The feared condition or, in Open-PSA files, the top gate."
)
time_option = click.option("--time", type=float, help="The mission time.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def sampling_options(command: F) -> F:
    return together(
        click.option("--runs", type=float, metavar="N", help="The number of histories."),
        click.option("--seed", type=int, default=0, show_default=True, help="The random seed."),
        click.option("--workers", type=int, help="The number of threads.  [default: all cores]"),
    )(command)


def open_study(files: Sequence[str], groups: Sequence[str]) -> Study:
    from relkit.formats.files import load_study

    study = load_study(files)
    return evolve(study, model=study.model.select(*groups)) if groups else study


def are_trees(files: Sequence[str], groups: Sequence[str]) -> bool:
    """Whether the files are Open-PSA."""
    is_tree = files[0].lower().endswith(".xml")
    if is_tree and groups:
        raise RelkitError("--group selects the rules of a model, and a fault tree has none")
    return is_tree


def top_of(study: Study, top: str | None) -> Condition:
    condition = study.top if top is None else top
    if condition is None:
        raise RelkitError('name the feared condition with --top, as in --top "not load.fed"')
    return condition


def question(
    files: Sequence[str], groups: Sequence[str], top: str | None, time: float | None
) -> tuple[Model, Condition, float]:
    """The model, `top` and `time`: from the options, or else from a Python file."""
    study = open_study(files, groups)
    condition, horizon = top_of(study, top), study.time if time is None else time
    if horizon is None:
        raise RelkitError("give the mission time with --time, as in --time 8760")
    return study.model, condition, horizon


def show(result: Any, as_json: bool) -> None:
    if as_json:
        content = result if isinstance(result, dict) else result.to_dict()
        click.echo(json.dumps(content, indent=2, allow_nan=False))
    else:
        click.echo(str(result))


class Verbs(click.Group):
    """Turns relkit's errors and warnings into short messages."""

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", RelkitWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except RelkitError as error:
                click.echo(f"error: {error}", err=True)
                ctx.exit(BAD_INPUT)
            except KeyboardInterrupt:
                click.echo("interrupted", err=True)
                ctx.exit(INTERRUPTED)


def _show_warning(message: Warning | str, *place: Any, **more: Any) -> None:
    click.echo(f"warning: {message}", err=True)
