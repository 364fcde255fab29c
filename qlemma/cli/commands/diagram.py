"""``qlemma diagram``."""

from pathlib import Path
from typing import Annotated

import typer

from qlemma.cli import options
from qlemma.cli.console import show
from symbolic.errors import InputError


def command(
    model: options.ModelName,
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[name=value]...", help="Parameters without a value stay symbolic."),
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .png, .pdf or .svg picture, or TikZ in .tex."
        ),
    ] = None,
) -> None:
    """Draw the state-transition diagram. Without -o, print it as TikZ."""
    from qlemma.cli.batch import pairs
    from qlemma.model import load

    if output is not None and Path(output).resolve() == Path(model).resolve():
        raise InputError(f"-o {output}: that would overwrite the model")
    values: dict[str, str] = {}
    for name, value in pairs(words or ()):
        if name in values:
            raise InputError(f"{name} is given twice")
        values[name] = value
    diagram = load(model).diagram(**values)
    if output is None:
        show(diagram.tikz().removesuffix("\n"))
    else:
        diagram.save(output)
