"""``qlemma derive``."""

from typing import Annotated

import typer

from qlemma.cli import options
from qlemma.cli.console import show, show_json
from symbolic.limits import MAX_SOLVING_SECONDS


def command(
    model: options.ModelName,
    steps: Annotated[bool, typer.Option("--steps", help="Show each step of the working.")] = False,
    as_json: options.Json = False,
    time_limit: options.TimeLimit = MAX_SOLVING_SECONDS,
) -> None:
    """Derive the balance equations, the stationary law and the measures."""
    from qlemma.model import load

    result = load(model).derive(time_limit=time_limit)
    if as_json:
        show_json(result.to_json(steps=steps))
    else:
        show(result.text(steps=steps))
