"""The verbs. Each mirrors a function of the package."""

from __future__ import annotations

from typing import Any

import click

from relkit.cli import options
from relkit.cli.game import game
from relkit.core.errors import RelkitError


@click.group(cls=options.Verbs, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="relkit-dsl", prog_name="relkit")
def main() -> None:
    """Analyse a reliability model, written in Python (.py) or in Figaro (.fi).

    A Python file is run. It supplies `model`, and may supply `top` and `time`.
    """


main.add_command(game)


@main.command()
@options.model_options
@options.top_option
@options.time_option
@options.sampling_options
@options.json_option
def analyse(
    files: tuple[str, ...],
    groups: tuple[str, ...],
    top: str | None,
    time: float | None,
    as_json: bool,
    **sampling: Any,
) -> None:
    """Run every method that fits, and compare their answers."""
    from relkit.analysis import overview

    report = overview.analyse(*options.question(files, groups, top, time), **sampling)
    options.show(report, as_json)
    if not report.agree:
        click.get_current_context().exit(options.DISAGREEMENT)


def _numbers(context: click.Context, option: click.Parameter, text: str | None) -> list[float]:
    try:
        return [float(part) for part in text.split(",")] if text else []
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers") from None


def _measures(context: click.Context, option: click.Parameter, texts: list[str]) -> dict[str, str]:
    """NAME=EXPRESSION, or an expression that is its own name."""
    found = {}
    for text in texts:
        name, _, expression = text.partition("=")
        is_named = name.strip().isidentifier() and expression[:1] not in ("", "=")
        name, expression = (name.strip(), expression) if is_named else (text, text)
        if name in found:
            raise RelkitError(f"two measures are named {name!r}")
        found[name] = expression
    return found


@main.command()
@options.model_options
@options.top_option
@options.time_option
@options.sampling_options
@click.option("--precision", type=float, help="Stop at this relative precision, such as 0.05.")
@click.option(
    "--precision-of", default="unreliability", show_default=True, help="What --precision is for."
)
@click.option("--times", callback=_numbers, metavar="T1,T2,...", help="More points for the curves.")
@click.option(
    "--measure",
    "measures",
    multiple=True,
    callback=_measures,
    metavar="NAME=EXPR",
    help="A numeric expression to average and integrate.",
)
@click.option("--redraw-fixed", is_flag=True, help="Restart a fixed delay whose length changes.")
@options.json_option
def simulate(
    files: tuple[str, ...],
    groups: tuple[str, ...],
    top: str | None,
    time: float | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Estimate unreliability, unavailability and more by Monte Carlo."""
    from relkit.analysis.simulation import monte_carlo

    result = monte_carlo.simulate(*options.question(files, groups, top, time), **settings)
    options.show(result, as_json)


@main.command()
@options.model_options
@options.top_or_gate_option
@options.time_option
@click.option("--max-order", type=int, help="Keep only the cut sets of so many events or fewer.")
@click.option("--cutoff", type=float, help="Keep only the cut sets of this probability or more.")
@click.option(
    "--limit",
    type=click.IntRange(0),
    default=10,
    show_default=True,
    help="How many cut sets and events to list. With 0, cut sets are not computed.",
)
@click.option("--memory", type=float, metavar="MB", help="The memory budget.  [default: 2048]")
@click.option("-o", "--output", multiple=True, help="Write the tree as .xml, .svg or .dot.")
@options.json_option
def tree(
    files: tuple[str, ...],
    groups: tuple[str, ...],
    top: str | None,
    time: float | None,
    memory: float | None,
    output: tuple[str, ...],
    as_json: bool,
    **listing: Any,
) -> None:
    """Generate a fault tree, or read one from Open-PSA files (.xml), and quantify it."""
    from relkit.analysis.faulttree.generation import fault_tree
    from relkit.analysis.faulttree.summary import summarise
    from relkit.formats.files import load_tree, save

    if options.are_trees(files, groups):
        found = load_tree(*files, top=top, memory=memory)
    else:
        study = options.open_study(files, groups)
        found = fault_tree(study.model, options.top_of(study, top), memory=memory)
        time = study.time if time is None else time
    for path in output:
        save(found, path, time=time)
    options.show(summarise(found, time, **listing), as_json)


@main.command()
@options.model_options
@options.top_or_gate_option
@click.option("--time", type=float, help="Average from new up to this time, not over a period.")
@click.option("--exact", is_flag=True, help="Print the whole closed form too.")
@click.option("--latex", is_flag=True, help="Print only the formula, as LaTeX.")
@click.option("--solve", metavar="PARAM", help="Find where this parameter only just meets --sil.")
@click.option("--sil", type=click.IntRange(1, 4), help="The SIL to meet, with --solve.")
@options.json_option
def pfd(
    files: tuple[str, ...],
    groups: tuple[str, ...],
    top: str | None,
    time: float | None,
    exact: bool,
    latex: bool,
    solve: str | None,
    sil: int | None,
    as_json: bool,
) -> None:
    """Derive PFDavg as a formula and a number. The `time` of a Python file is not used."""
    from relkit.analysis.symbolic.pfd import pfd as derive
    from relkit.formats.files import load_tree

    if (solve is None) != (sil is None):
        raise RelkitError("--solve and --sil go together")
    if options.are_trees(files, groups):
        found = derive(load_tree(*files, top=top), time=time)
    else:
        study = options.open_study(files, groups)
        found = derive(study.model, options.top_of(study, top), time=time)
    more: dict[str, Any] = {"exact": str(found.exact)} if exact and not latex else {}
    if solve is not None:
        more["solution"] = found.solve(solve, sil=sil)
    if as_json:
        typeset = {"latex": found.latex(exact=exact)} if latex else {}
        options.show({**found.to_dict(), **more, **typeset}, as_json)
        return
    click.echo(found.latex(exact=exact) if latex else found)
    if "exact" in more:
        click.echo(f"\nClosed form: {more['exact']}")
    if solve is not None:
        click.echo(f"\nSIL {sil} is only just met at {solve} = {more['solution']:.10g}")


@main.command()
@options.model_options
@options.top_option
@click.option(
    "--fire",
    "script",
    multiple=True,
    metavar="EVENT",
    help="Fire this, print the state and stop. Repeat it for a sequence.",
)
@options.json_option
def step(
    files: tuple[str, ...],
    groups: tuple[str, ...],
    top: str | None,
    script: tuple[str, ...],
    as_json: bool,
) -> None:
    """Fire events by hand and watch the state."""
    from relkit.cli.stepping import Console

    study = options.open_study(files, groups)
    console = Console(study.model, study.top if top is None else top, quiet=as_json)
    for line in script:
        console.fire(line)
    if as_json:
        options.show(console.to_dict(), as_json)
    elif script:
        console.show_events()
    else:
        console.converse()


@main.command()
@options.model_options
@click.option("-o", "--output", required=True, help="The file to write; its suffix is its format.")
@click.option("--order", type=int, default=0, show_default=True, help="The order of Figaro text.")
@click.option("--language", type=click.Choice(["en", "fr"]), default="en", show_default=True)
def convert(files: tuple[str, ...], groups: tuple[str, ...], output: str, **settings: Any) -> None:
    """Write a model as Figaro text."""
    from relkit.formats.files import save

    save(options.open_study(files, groups).model, output, **settings)
