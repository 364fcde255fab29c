"""``qlemma latex``."""

from pathlib import Path
from typing import Annotated

import typer

from qlemma.cli import options
from qlemma.cli.console import show, tell
from symbolic.errors import InputError
from symbolic.limits import MAX_SOLVING_SECONDS


def command(
    model: options.ModelName,
    measures: Annotated[
        list[str] | None,
        typer.Argument(metavar="[MEASURE...]", help="Default: all.", show_default=False),
    ] = None,
    format: Annotated[
        str,
        typer.Option(
            metavar="equations|macros|document|markdown",
            help="Labelled equations, a file of macros, the whole derivation, or $$ blocks.",
        ),
    ] = "equations",
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")
    ] = None,
    prefix: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Goes into labels and macro names; by default the model's."
        ),
    ] = None,
    time_limit: options.TimeLimit = MAX_SOLVING_SECONDS,
) -> None:
    """Write the results as LaTeX."""
    from qlemma.model import load
    from symbolic.files import write_atomically
    from symbolic.latex import export

    if output is not None and Path(output).resolve() == Path(model).resolve():
        raise InputError(f"-o {output}: that would overwrite the model")
    derivation = load(model).derive(time_limit=time_limit).derivation
    prefix = Path(model).stem if prefix is None else prefix
    latex = export(derivation, measures or (), format, prefix=prefix)
    if not measures:
        for name, reason in derivation.unsolved.items():
            tell(f"{name} has no closed form, and is left out: {reason}")
    if output is None:
        show(latex.removesuffix("\n"))
    else:
        write_atomically(output, latex)
